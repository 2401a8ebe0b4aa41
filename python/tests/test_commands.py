"""solve, path and cv take the command's flags, and give its JSON."""

import re
from collections.abc import Callable

import gpusolve
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from problems import AMOUNTS, COUNTS, ROOT, TASKS, THREE, TWO, WEIGHTS, X, Y


@pytest.mark.parametrize(
    ("flags", "x"),
    [
        ({}, [4, 2]),
        ({"l1": np.float32(1), "intercept": False, "quiet": True, "x0": [9, 9]}, [2, 1.5]),
        ({"l1_frac": 0.25, "timeout": 60, "method": "fista", "threads": 1}, [2, 1.5]),
        ({"l1": 1, "penalty_weights": [0, 1]}, [4, 1.5]),
        ({"l1": 0.75, "weights": [1, 3]}, [1, 1.75]),
        ({"group": 1, "groups": ["u", "v"]}, [2, 1.5]),
        ({"group": 1, "groups": ["v", "u"], "group_weights": [2, 0.5]}, [3, 1]),
        ({"lower": 3}, [4, 3]),
        ({"lower": -np.inf, "upper": [np.inf, 1]}, [4, 1]),
        ({"offset": [1, 2]}, [3, 1]),
        ({"loss": "huber", "huber_delta": 1, "l2": 1}, [0.5, 1]),
    ],
)
def test_flags_describe_the_problem(flags: dict, x: list[float]) -> None:
    result = gpusolve.solve([[1, 0], [0, 2]], [4, 4], tol=1e-12, **flags)
    assert result.status == result["status"] == "optimal"
    assert (result.rows, result.cols, result.nnz, result.device) == (2, 2, 2, "cpu")
    assert_allclose(result.x, x, atol=1e-5)


def test_an_early_stop_is_no_error() -> None:
    result = gpusolve.solve(X, Y, l1=0.01, method="fista", max_iter=2)
    assert result.status == "iteration-limit"
    assert result.lower_bound <= gpusolve.solve(X, Y, l1=0.01).objective < result.objective


def test_several_outputs_and_classes_have_a_column_each() -> None:
    flags = {"l2": 0.1, "intercept": True, "tol": 1e-12}
    outputs = gpusolve.solve(X, np.asfortranarray(TASKS), **flags)
    classes = gpusolve.solve(X, THREE, loss="logistic", multiclass=True, **flags)
    assert classes.labels == [fit.label for fit in classes.classes] == ["ash", "elm", "oak"]
    for k, label in enumerate(classes.labels):
        for whole, one in (
            (outputs, gpusolve.solve(X, TASKS[:, k], **flags)),
            (classes, gpusolve.solve(X, label == THREE, loss="logistic", **flags)),
        ):
            assert_allclose(whole.x[:, k], one.x, atol=1e-5)
            assert whole.intercepts[k] == pytest.approx(one.intercept, abs=1e-5)


def test_a_path_holds_every_point() -> None:
    path = gpusolve.path(X, Y, values=[0.1, 1], tol=1e-12)
    assert [point.l1 for point in path.points] == [1, 0.1]
    for point, x in zip(path.points, path.xs.toarray(), strict=True):
        assert_allclose(x, gpusolve.solve(X, Y, l1=point.l1, tol=1e-12).x, atol=1e-6)


def test_cv_takes_folds_and_a_score() -> None:
    folds = np.array(["a", "b", "c"] * 50)
    cv = gpusolve.cv(X, TWO, loss="logistic", points=8, fold_file=folds, score="auc")
    best = max(cv.points, key=lambda point: point.cv_mean)
    assert (cv.best_l1, cv.labels, len(best.cv_scores)) == (best.l1, ["no", "yes"], 3)


def test_rows_of_fold_minus_one_are_never_held_out() -> None:
    folds, flags = np.where(np.arange(150) < 100, -1, 7), {"intercept": True, "tol": 1e-12}
    fit = gpusolve.solve(X[:100], Y[:100], l1=0.1, **flags)
    loss = np.mean((X[100:] @ fit.x + fit.intercept - Y[100:]) ** 2) / 2
    for given in (folds, folds.astype(float), folds.astype(str)):
        cv = gpusolve.cv(X, Y, values=[0.1], fold_file=given, **flags)
        assert cv.points[0].cv_scores == pytest.approx([loss], rel=1e-5)


@pytest.mark.parametrize("labels", [[2019, 2020, 2021], ["north", "east", "west"]])
def test_a_note_names_a_fold_by_its_label(labels: list[object]) -> None:
    counts = np.where(np.arange(150) % 3 == 0, COUNTS, 0)
    cv = gpusolve.cv(X, counts, loss="poisson", intercept=True, points=3, fold_file=labels * 50)
    assert f'no score for the fold labelled "{labels[0]}"' in " ".join(cv.notes)


@pytest.mark.parametrize("command", [gpusolve.solve, gpusolve.path, gpusolve.cv])
def test_unpenalized_columns_escape_every_penalty(command: Callable[..., gpusolve.Result]) -> None:
    frame = pd.DataFrame(X).add_prefix("x")
    strength = {"l1": 100} if command is gpusolve.solve else {"values": [200, 100]}
    wanted = np.zeros(12)
    wanted[[0, 3]] = np.linalg.lstsq(X[:, [0, 3]], Y)[0]
    for a, chosen in ((X, [1, 4]), (X, "1,4"), (frame, ["x0", 4]), (frame, "x0,x3")):
        result = command(a, Y, l2=5, unpenalized=chosen, tol=1e-12, **strength)
        assert_allclose(result.x, wanted, atol=1e-5)
    with pytest.raises(ValueError, match='no column "age"'):
        command(frame, Y, unpenalized="age", **strength)


@pytest.mark.parametrize("command", [gpusolve.solve, gpusolve.path, gpusolve.cv])
def test_shares_fit_as_their_trials_would(command: Callable[..., gpusolve.Result]) -> None:
    trials = COUNTS + AMOUNTS.astype(int) + 1
    strength = {"l1": 0.01} if command is gpusolve.solve else {"values": [0.01]}
    flags = {"intercept": True, "tol": 1e-12}
    shares = command(X, COUNTS / trials, loss="binomial", weights=trials, **strength, **flags)
    outcomes, weights = np.repeat([1, 0], 150), np.r_[COUNTS, trials - COUNTS]
    each = gpusolve.solve(np.r_[X, X], outcomes, loss="logistic", weights=weights, l1=0.01, **flags)
    assert_allclose(shares.x, each.x, atol=1e-5)
    assert shares.objective == pytest.approx(each.objective)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array, pd.DataFrame])
@pytest.mark.parametrize("command", [gpusolve.solve, gpusolve.path, gpusolve.cv])
def test_na_and_skip_treat_arrays_as_a_table(
    command: Callable[..., gpusolve.Result], form: Callable[..., object]
) -> None:
    a, b, kept = X.copy(), Y.copy(), np.r_[2:9, 10:150]
    a[:2], a[5, 1], a[6, 1], a[7, 4], b[9] = 1e6, -999, np.nan, -999, -999
    filled = np.where(a == -999, np.nan, a)[kept]
    means = np.nanmean(filled, axis=0)
    flags = {"l1": 0.1} if command is gpusolve.solve else {"values": [0.1]}
    wanted = command(
        np.where(np.isnan(filled), means, filled), b[kept], weights=WEIGHTS[kept], **flags
    )
    result = command(form(a), b, weights=WEIGHTS, na=-999, skip=2, **flags)
    assert_allclose(result.x, wanted.x, atol=1e-9)
    assert_allclose(result.means, means)
    assert (result.rows, a[5, 1]) == (147, -999)
    assert "3 missing cells" in " ".join(result.notes)


def test_na_may_be_text() -> None:
    a = [[1], ["unknown"], [3], [None], [5]]
    result = gpusolve.solve(a, ["no", "yes", "yes", "no", "?"], loss="hinge", l2=1, na="unknown,?")
    assert (result.rows, result.labels, list(result.means)) == (4, ["no", "yes"], [2])


def test_a_result_is_a_warm_start_with_its_intercepts() -> None:
    flags = {"loss": "multinomial", "intercept": True, "l2": 0.01}
    first = gpusolve.solve(X + 2, THREE, tol=1e-12, **flags)
    again = gpusolve.solve(X + 2, THREE, x0=first, **flags)
    assert (again.status, again.iterations) == ("optimal", 0)


def test_the_manuals_examples_run() -> None:
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text())
    names: dict = {}
    exec("\n".join(blocks), names)
    assert names["result"].status == names["chosen"].status == "optimal"
    assert names["shares"].status == names["own"].status == "optimal"
