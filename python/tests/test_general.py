"""Constraints, total variation, operators, and the user's own f, prox and callback."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gpusolve
import numpy as np
import pylops
import pytest
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose
from problems import TWO, X, Y
from scipy.sparse.linalg import LinearOperator, aslinearoperator

STEP = [0, 0, 4, 4]
ROWS = np.array([[1, 1, 0, 0], [0, 0, 1, -1]])
IMAGE = np.array([[0, 0, 8], [0, 0, 8]])
L1 = 0.05


def squares(x: np.ndarray) -> tuple[float, np.ndarray]:
    residual = X @ x - Y
    return residual @ residual / (2 * len(Y)), X.T @ residual / len(Y)


def shrink(v: np.ndarray, step: float) -> np.ndarray:
    return np.sign(v) * np.maximum(np.abs(v) - step * L1, 0)


def norm(x: np.ndarray) -> float:
    return L1 * np.abs(x).sum()


@pytest.mark.parametrize(
    ("b", "flags", "x"),
    [
        (STEP, {"tv": 0.25}, [0.5, 0.5, 3.5, 3.5]),
        (STEP, {"tv": 9, "tv_order": 2}, [-0.4, 1.2, 2.8, 4.4]),
        (STEP, {"tv": 0.125, "tv_edges": [(1, 3, 2), (2, 4, 1)]}, [1, 0.5, 3, 3.5]),
        (STEP, {"tv": 0.25, "tv_edges": [(1, 4)]}, [1, 0, 4, 3]),
        (STEP, {"tv": 0.25, "tv_matrix": scipy.sparse.coo_array([[1, 0, 0, -1]])}, [1, 0, 4, 3]),
        (STEP, {"sum": 4, "lower": -0.5}, [-0.5, -0.5, 2.5, 2.5]),
        (STEP, {"constraints": [1, 1, 1, 1], "constraints_upper": 4}, [-1, -1, 3, 3]),
        (STEP, {"constraints": ROWS, "constraints_lower": [2, -np.inf]}, [1, 1, 4, 4]),
        (IMAGE, {"tv": 0.1, "tv_shape": IMAGE.shape}, [0.3, 0.3, 7.4] * 2),
        (IMAGE.ravel(), {"tv": 0.1, "tv_shape": "2x3", "tv_isotropic": True}, [0.3, 0.3, 7.4] * 2),
        (IMAGE, {"tv": 0.1, "tv_shape": (2, 3), "weights": IMAGE == 0}, [0] * 6),
        (
            np.dstack([IMAGE, -IMAGE]),
            {"tv": 0.1, "tv_shape": (2, 3)},
            [[0.3, -0.3], [0.3, -0.3], [7.4, -7.4]] * 2,
        ),
    ],
)
def test_signals_with_known_answers(b: Any, flags: dict[str, Any], x: Any) -> None:  # noqa: ANN401
    result = gpusolve.solve(None, b, tol=1e-10, **flags)
    assert (result.status, result.violation < 1e-9) == ("optimal", True)
    assert_allclose(result.x, x, atol=1e-4)


def test_monotone_is_scipys_isotonic_regression() -> None:
    weights = 1 + np.arange(len(Y)) % 3
    want = scipy.optimize.isotonic_regression(Y, weights=weights, increasing=False).x
    got = gpusolve.solve(None, Y, weights=weights, monotone="decreasing")
    assert_allclose(got.x, want, atol=1e-12)


def test_multipliers_and_infeasibility() -> None:
    result = gpusolve.solve(None, STEP, constraints=ROWS, constraints_lower=[2, -9], tol=1e-10)
    assert_allclose(result.multipliers, [-0.25, 0], atol=1e-5)
    assert gpusolve.solve(None, STEP, sum=9, upper=2).status == "infeasible"


def test_cv_chooses_the_variation() -> None:
    chosen = gpusolve.cv(X, TWO, loss="logistic", vary="tv", points=6, l2=0.01)
    assert (chosen.status, chosen.tv) == ("optimal", chosen.best_tv)
    assert chosen.tv > 0


@pytest.mark.parametrize("wrap", [aslinearoperator, pylops.MatrixMult])
@pytest.mark.parametrize("command", [gpusolve.solve, gpusolve.path, gpusolve.cv])
def test_an_operator_gives_its_matrixs_answer(wrap: Callable, command: Callable) -> None:
    flags = {"l1": L1} if command is gpusolve.solve else {"points": 4}
    got, want = (command(a, Y, intercept=True, tol=1e-10, **flags) for a in (wrap(X), X))
    assert (got.status, got.lower_bound is None) == ("optimal", False)
    assert_allclose(got.x, want.x, atol=1e-4)


def test_an_image_is_deblurred_through_an_operator() -> None:
    blur = pylops.Smoothing2D((3, 3), (12, 10))
    sharp = np.kron([[0, 1], [2, 0]], np.ones((6, 5)))
    flags = {"tv": 1e-4, "tv_shape": sharp.shape, "tv_isotropic": True}
    got, want = (gpusolve.solve(a, blur @ sharp, **flags) for a in (blur, blur.todense()))
    assert got.status == "optimal"
    assert got.lower_bound <= want.objective <= got.objective * (1 + 2e-6)
    assert np.linalg.norm(got.x - sharp.ravel()) < np.linalg.norm(blur @ sharp - sharp) / 3


def test_own_f_and_prox() -> None:
    want, start = gpusolve.solve(X, Y, l1=L1, tol=1e-12), np.zeros(X.shape[1])
    floored = gpusolve.minimize(squares, start, l1=L1, floor=0)
    assert floored.lower_bound <= want.objective
    for result in (
        floored,
        gpusolve.minimize(squares, start, prox=shrink, h=norm),
        gpusolve.solve(X, Y, prox=shrink, h=norm),
        gpusolve.solve(aslinearoperator(X), Y, prox=shrink, h=norm),
    ):
        assert result.status == "optimal"
        assert_allclose(result.objective, want.objective, rtol=2e-6)


def test_x_keeps_the_shape_of_the_start() -> None:
    def distance(x: np.ndarray) -> tuple[float, np.ndarray]:
        return ((x - IMAGE) ** 2).sum() / 2, x - IMAGE

    upper = np.full(IMAGE.shape, 7.0)
    result = gpusolve.minimize(distance, 0 * upper, tv=0.6, tv_shape=(2, 3), upper=upper, tol=1e-10)
    assert_allclose(result.x, [[0.3, 0.3, 7]] * 2, atol=1e-4)


def test_the_cuts_weights_recover_a_primal_point() -> None:
    gains, sizes, answers = np.array([6, 5, 1]), np.array([3, 4, 2]), []

    def dual(y: np.ndarray) -> tuple[float, list[float]]:
        answers.append(z := gains > y * sizes)
        return gains @ z + y[0] * (4 - sizes @ z), [4 - sizes @ z]

    result = gpusolve.minimize(dual, [0], nonsmooth=True, lower=0, upper=10)
    mixed = sum(weight * answers[call] for call, weight in result.cuts.items())
    assert_allclose(mixed, [1, 0.25, 0], atol=1e-3)


def test_an_f_with_no_least_value() -> None:
    assert gpusolve.minimize(lambda x: (x.sum(), np.ones(3)), np.zeros(3)).status == "unbounded"


@pytest.mark.parametrize("command", [gpusolve.solve, gpusolve.path, gpusolve.cv])
def test_a_callback_runs_on_this_thread_and_can_stop(command: Callable) -> None:
    seen = []

    def third(progress: Any) -> bool:  # noqa: ANN401
        seen.append((threading.get_ident(), progress))
        return len(seen) == 3

    flags = {"l1": 1e-3} if command is gpusolve.solve else {}
    result = command(X, TWO, loss="logistic", method="fista", tol=1e-13, callback=third, **flags)
    assert result.status == "interrupted"
    assert {thread for thread, _ in seen} == {threading.get_ident()}
    assert seen[-1][1].objective > 0


class OwnError(Exception):
    pass


@pytest.mark.parametrize("calls", [0, 1, 4, 9])
@pytest.mark.parametrize("part", ["f", "prox", "h", "matvec", "rmatvec", "callback"])
@pytest.mark.parametrize("kind", [OwnError, KeyboardInterrupt])
def test_an_exception_comes_back_as_itself(part: str, calls: int, kind: type) -> None:
    error, left = kind("mine"), iter(range(calls))
    parts = {"f": squares, "prox": shrink, "h": norm, "callback": lambda _: False}
    parts |= {"matvec": X.__matmul__, "rmatvec": X.T.__matmul__}
    sound = parts[part]

    def failing(*arguments: Any) -> Any:  # noqa: ANN401
        if next(left, None) is None:
            raise error
        return sound(*arguments)

    parts[part] = failing
    a = LinearOperator(X.shape, parts.pop("matvec"), parts.pop("rmatvec"), dtype=float)
    f, flags = parts.pop("f"), {"method": "fista", "tol": 1e-14, **parts}
    with pytest.raises(kind) as raised:
        if part == "f":
            gpusolve.minimize(f, np.zeros(X.shape[1]), **flags)
        else:
            gpusolve.solve(a, Y, **flags)
    assert raised.value is error
    assert gpusolve.solve(X, Y).status == "optimal"


def test_a_callback_may_itself_solve() -> None:
    inner = []
    gpusolve.solve(X, Y, l1=L1, callback=lambda _: inner.append(gpusolve.solve(None, STEP).status))
    assert set(inner) == {"optimal"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gpusolve.minimize(lambda x: x @ x, [1, 2]), "its value and its gradient"),
        (lambda: gpusolve.minimize(lambda x: (0, [1]), [1, 2]), "gave 1 numbers, and 2 are"),
        (lambda: gpusolve.minimize(lambda x: (None, x), [1, 2]), "must give real numbers"),
        (lambda: gpusolve.minimize(lambda x: (np.nan, x), [1, 2]), "NaN at the start"),
        (lambda: gpusolve.minimize(lambda x: (x @ x, -x), [1, 2]), "gradient"),
        (lambda: gpusolve.minimize(squares, [], l1=1), "x0"),
        (lambda: gpusolve.minimize(squares, [0], loss="huber"), "loss is for a loss on data"),
        (lambda: gpusolve.minimize(squares, [0], prox=shrink), "prox and h go together"),
        (lambda: gpusolve.solve(X, Y, prox=shrink, h=norm, l1=1), "replaces the Penalty"),
        (lambda: gpusolve.solve(X, Y, callback=3), "callback must be a function"),
        (lambda: gpusolve.solve(aslinearoperator(X * 1j), Y), "must be real"),
        (lambda: gpusolve.solve(aslinearoperator(X), Y[1:]), "values for"),
        (lambda: gpusolve.solve(aslinearoperator(X), Y, na="?"), "A is an operator"),
        (lambda: gpusolve.solve(X, Y, identity=True), "pass None for A"),
        (lambda: gpusolve.solve(X, Y, tv=1, ordered="a"), "ordered is for a table"),
        (lambda: gpusolve.solve(None, STEP, tv=1, tv_edges=[(0, 1)]), "not a column from 1 to 4"),
        (lambda: gpusolve.solve(None, STEP, tv=1, tv_edges=[1, 2]), "a row of 2 or 3"),
        (lambda: gpusolve.solve(None, STEP, tv=1, tv_shape=(2, 3)), "6 pixels"),
        (lambda: gpusolve.solve(None, STEP, tv=1, tv_shape=4), "tv_shape must be"),
        (lambda: gpusolve.solve(None, STEP, tv=1, tv_matrix=IMAGE), "tv_matrix.*3 columns"),
        (lambda: gpusolve.solve(None, STEP, tv=1, tv_matrix=[[np.nan] * 4]), "tv_matrix"),
        (
            lambda: gpusolve.solve(
                None, STEP, constraints=ROWS, constraints_lower=[0, 2], constraints_upper=1
            ),
            r"constraints_lower\[1\].*above its upper limit",
        ),
    ],
)
def test_bad_input_is_named(call: Callable, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        call()


def test_genotypes_are_read_from_their_file(tmp_path: Path) -> None:
    counts = np.random.default_rng(1).integers(3, size=(40, 9))
    codes = np.array([3, 2, 0])[counts.T].reshape(9, 10, 4) @ [1, 4, 16, 64]
    y = counts[:, 2] + np.arange(40) / 50
    (tmp_path / "g.bed").write_bytes(b"\x6c\x1b\x01" + codes.astype(np.uint8).tobytes())
    (tmp_path / "g.bim").write_text("".join(f"1 rs{j} 0 {j} A C\n" for j in range(9)))
    (tmp_path / "g.fam").write_text("".join(f"f p{i} 0 0 1 NA\n" for i in range(40)))
    (tmp_path / "y").write_text("".join(f"f p{i} {y[i]}\n" for i in range(39, 0, -1)))
    flags = {"l1": L1, "intercept": True, "tol": 1e-10}
    given = gpusolve.solve(tmp_path / "g.bed", y, **flags)
    assert_allclose(given.x, gpusolve.solve(counts, y, **flags).x, atol=1e-6)
    matched = gpusolve.solve(tmp_path / "g.bed", None, pheno=tmp_path / "y", memory="50M", **flags)
    assert_allclose(matched.x, gpusolve.solve(counts[1:], y[1:], **flags).x, atol=1e-6)
    assert (matched.rows, matched.passes) == (39, None)
    with pytest.raises(ValueError, match="neither a packed file nor"):
        gpusolve.solve(tmp_path / "y", y)
