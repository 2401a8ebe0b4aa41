"""Every kind of matrix gives the same answer, is left alone, and is copied only if it must be."""

import pickle
import tracemalloc
from collections.abc import Callable

import gpusolve
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from problems import THREE, X, Y
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

WHOLE = np.maximum(0, np.round(3 * X))


def unaligned(a: np.ndarray) -> np.ndarray:
    return np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)


def untidy(a: np.ndarray) -> scipy.sparse.csr_matrix:
    """Each entry in two halves, in falling order."""
    columns = np.tile(np.arange(a.shape[1])[::-1], 2 * len(a))
    offsets = np.arange(len(a) + 1) * 2 * a.shape[1]
    return scipy.sparse.csr_matrix((np.tile(a[:, ::-1] / 2, 2).ravel(), columns, offsets))


def wide_indices(a: np.ndarray) -> scipy.sparse.csr_array:
    s = scipy.sparse.csr_array(a)
    s.indices, s.indptr = s.indices.astype(np.int64), s.indptr.astype(np.int64)
    return s


KINDS: dict[str, Callable[[np.ndarray], object]] = {
    **{
        f"{dtype} {order}": lambda a, dtype=dtype, order=order: a.astype(dtype, order)
        for dtype in ("f8", "f4", "f2", "g", ">f8", "i1", "u1", "i2", "i8", "u8", "O")
        for order in "CF"
    },
    **{
        f"{form}_{kind}": getattr(scipy.sparse, f"{form}_{kind}")
        for form in ("csr", "csc", "coo", "lil", "dok", "bsr")
        for kind in ("matrix", "array")
    },
    "some columns": lambda a: np.hstack([a, a])[:, : a.shape[1]],
    "some rows by columns": lambda a: np.asfortranarray(np.vstack([a, a]))[: len(a)],
    "every other": lambda a: a.repeat(2, axis=0).repeat(2, axis=1)[::2, ::2],
    "backwards": lambda a: a[::-1].copy()[::-1],
    "unaligned": unaligned,
    "lists": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "mixed frame": lambda a: pd.DataFrame(a).astype({0: "int32", 1: "Int64", 2: "float32"}),
    "untidy": untidy,
    "wide indices": wide_indices,
    "sparse integers": lambda a: scipy.sparse.csr_array(a.astype(np.int16)),
}


def contents(a: object) -> bytes | str:
    return a.to_csv() if isinstance(a, pd.DataFrame) else pickle.dumps(a)


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_matrix(kind: str) -> None:
    expected = gpusolve.Lasso(0.1).fit(WHOLE, Y).coef_
    a = KINDS[kind](WHOLE)
    before = contents(a)
    assert_allclose(gpusolve.solve(a, Y, l1=0.1, intercept=True, tol=1e-12).x, expected, atol=1e-6)
    assert contents(a) == before
    assert_allclose(gpusolve.Lasso(0.1).fit(a, Y).coef_, expected, atol=1e-6)
    assert contents(a) == before


@pytest.mark.parametrize(
    "a", [X > 0, np.round(9 * X).astype(np.int8), (X * 2**40).astype(np.int64), X[:1], X[:, :1]]
)
def test_values_survive_in_either_order(a: np.ndarray) -> None:
    flags = {"l1_frac": 0.1, "tol": 1e-12}
    expected = gpusolve.solve(scipy.sparse.csr_array(a.astype(float)), Y[: len(a)], **flags)
    for order in "CF":
        result = gpusolve.solve(a.copy(order), Y[: len(a)], **flags)
        assert result.objective == pytest.approx(expected.objective, rel=1e-11)


@pytest.mark.parametrize(
    "kind", ["f8 C", "f8 F", "f4 C", "u1 C", "some columns", "frame", "csr_matrix", "csr_array"]
)
def test_python_makes_no_copy(kind: str) -> None:
    random = np.random.default_rng(1)
    whole = random.integers(1, 200, (1003, 517)).astype(float)
    a, y = KINDS[kind](whole), whole[:, 500] + random.normal(size=1003)
    model = gpusolve.Lasso(100).fit(a, y)
    assert np.flatnonzero(model.coef_).tolist() == [500]
    tracemalloc.start()
    model.fit(a, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < whole.size / 2


def damaged(form: str, part: str, value: int) -> scipy.sparse.spmatrix:
    a = scipy.sparse.csr_matrix(X).asformat(form)
    getattr(a, part)[3] = value
    return a


def with_entry(value: float, order: str) -> np.ndarray:
    a = X.copy(order)
    a[7, 2] = value
    return a


@pytest.mark.parametrize(
    ("a", "b", "flags", "cause"),
    [
        (with_entry(np.nan, "C"), Y, {}, "row 7, column 2: NaN"),
        (with_entry(np.inf, "F"), Y, {}, r"row 7, column 2: \+Inf"),
        (scipy.sparse.csc_array(with_entry(np.nan, "C")), Y, {}, "row 7, column 2"),
        (damaged("csr", "indices", 10**6), Y, {}, "outside"),
        (damaged("csr", "indices", -5), Y, {}, "outside"),
        (damaged("csr", "indptr", 10**8), Y, {}, "indptr"),
        (damaged("csc", "indices", 10**6), Y, {}, "ind"),
        (damaged("coo", "row", 10**6), Y, {}, "ind"),
        (X + 1j, Y, {}, "real numbers"),
        (X.astype(str), Y, {}, "real numbers"),
        (np.ma.masked_less(X, 0), Y, {}, "masked"),
        (X[:0], Y[:0], {}, "empty"),
        (Y, Y, {}, "2 dimensions"),
        (X, Y[1:], {}, "b: 149 values for 150 rows"),
        (X, np.ones((75, 2)), {}, "75 rows"),
        (X, None, {}, "b cannot"),
        (X, THREE, {}, "real numbers"),
        (X, ["a", None] * 75, {"loss": "logistic"}, "missing labels"),
        (X, Y, {"loss": "poisson"}, r"b\[\d+\]"),
        (X, Y, {"weights": -np.ones(150)}, r"weights\[0\]"),
        (X, Y, {"weights": np.zeros(150)}, "weights"),
        (X, Y, {"lower": [0]}, "1 values for 12 columns"),
        (X, Y, {"lower": "bounds.csv"}, "files are not read"),
        (X, Y, {"group": 1}, "groups"),
        (X, Y, {"l1": -1}, "0 or more"),
        (X, Y, {"l1": 1, "l1_frac": 0.5}, "give one"),
        (X, Y, {"lasso": 1}, "not defined: -lasso"),
        (X, Y, {"loss": "a\0b"}, "null"),
    ],
)
def test_bad_input_names_its_cause(a: object, b: object, flags: dict, cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        gpusolve.solve(a, b, **flags)


def test_a_search_over_a_pipeline_keeps_names_and_labels() -> None:
    frame = pd.DataFrame(X).add_prefix("x")
    scaler = StandardScaler().set_output(transform="pandas")
    pipeline = make_pipeline(scaler, gpusolve.LogisticRegression())
    search = GridSearchCV(pipeline, {"logisticregression__C": [1e-4, 1]}, n_jobs=2)
    best = pickle.loads(pickle.dumps(search.fit(frame, pd.Series(THREE)))).best_estimator_
    assert best[-1].C == 1
    assert list(best[-1].feature_names_in_) == list(frame)
    assert (best.predict(frame) == THREE).mean() > 0.7


def test_a_valid_fit_does_not_vouch_for_other_parameters_or_targets() -> None:
    model = gpusolve.Lasso(alpha=0.1, fit_intercept=True).fit(X, Y)
    for bad in ({"alpha": -0.1}, {"fit_intercept": 1}):
        with pytest.raises(ValueError, match=f"'{next(iter(bad))}' parameter"):
            gpusolve.Lasso(**{"alpha": 0.1, **bad}).fit(X, Y)
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X, np.where(Y > 0, Y, np.nan))
    with pytest.raises(ValueError, match="inconsistent numbers of samples"):
        model.fit(X, Y[1:])
