"""solve, path and cv take the command's flags, and give its JSON."""

import re

import gpusolve
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import ROOT, TASKS, THREE, TWO, X, Y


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


def test_the_manuals_examples_run() -> None:
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "docs/python.md").read_text())
    names: dict = {}
    exec("\n".join(blocks), names)
    assert names["result"].status == names["chosen"].status == "optimal"
