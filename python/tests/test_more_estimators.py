"""The estimators and functions beyond the first release's, against scikit-learn's."""

from typing import Any

import gpusolve
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from problems import COUNTS, TASKS, THREE, TWO, WEIGHTS, X, Y
from sklearn import linear_model, svm
from sklearn.model_selection import KFold, ShuffleSplit

SQUARED = {"loss": "squared_epsilon_insensitive", "fit_intercept": False}
EXPOSURE = np.linspace(0.5, 2, len(Y))


@pytest.mark.parametrize(
    ("name", "parameters", "y"),
    [
        ("LinearRegression", {}, Y),
        ("LinearRegression", {"positive": True}, TASKS),
        ("RidgeCV", {"alphas": [1, 30, 900]}, Y),
        ("RidgeCV", {"alphas": [1, 30, 900], "cv": 3}, TASKS),
        ("RidgeCV", {"alphas": [1, 3, 9], "alpha_per_target": True}, TASKS),
        ("RidgeClassifier", {"alpha": 3}, TWO),
        ("RidgeClassifier", {"class_weight": {"ash": 3}}, THREE),
        ("MultiTaskElasticNet", {"alpha": 0.2}, TASKS),
        ("LinearSVR", {"epsilon": 0.3, "fit_intercept": False}, Y),
        ("LinearSVR", SQUARED, Y),
        ("LinearSVR", SQUARED | {"epsilon": 0.7}, Y),
    ],
)
def test_the_fit_is_scikit_learns(name: str, parameters: dict[str, Any], y: Any) -> None:  # noqa: ANN401
    theirs = getattr(svm if name == "LinearSVR" else linear_model, name)(**parameters)
    if name.startswith(("LinearSVR", "Multi")):
        theirs.set_params(tol=1e-10, max_iter=10**6)
    weights = {} if name.startswith("Multi") else {"sample_weight": WEIGHTS + 0.1}
    ours = getattr(gpusolve, name)(**parameters).fit(X, y, **weights)
    theirs.fit(X, y, **weights)
    assert ours.coef_.shape == theirs.coef_.shape
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-5)
    assert np.max(ours.dual_gap_) < 1e-4


@pytest.mark.parametrize("y", [Y, TASKS], ids=["one target", "several"])
def test_paths_are_scikit_learns(y: Any) -> None:  # noqa: ANN401
    for name in "lasso_path", "enet_path":
        a = scipy.sparse.csc_array(X) if y.ndim == 1 else X
        alphas, coefs, gaps = getattr(gpusolve, name)(a, y, alphas=7)
        want = getattr(linear_model, name)(X, y, alphas=7, tol=1e-12, max_iter=10**5)
        assert_allclose(alphas, want[0], rtol=1e-6)
        assert_allclose(coefs, want[1], atol=1e-4)
        assert gaps.shape == (7,)


def test_exposures_are_rates_with_weights() -> None:
    ours = gpusolve.PoissonRegressor(alpha=0.1).fit(X, COUNTS, exposure=EXPOSURE)
    theirs = linear_model.PoissonRegressor(alpha=0.1 / EXPOSURE.mean(), tol=1e-12, max_iter=999)
    theirs.fit(X, COUNTS / EXPOSURE, sample_weight=EXPOSURE)
    assert_allclose(ours.predict(X, np.log(EXPOSURE)), EXPOSURE * theirs.predict(X), rtol=1e-6)
    frame = pd.DataFrame(X).add_prefix("x").assign(years=EXPOSURE)
    named = gpusolve.PoissonRegressor(alpha=0.1).fit(frame, COUNTS, exposure="years")
    assert_allclose(named.predict(frame), ours.predict(X, exposure=EXPOSURE), rtol=1e-6)
    assert_allclose(named.predict(frame, offset=np.zeros(len(X))), ours.predict(X), rtol=1e-6)
    held = named.set_params(lower_bounds={"x1": 0.5}, upper_bounds=0.6).fit(frame, COUNTS)
    assert held.coef_[1] == 0.5
    with pytest.raises(ValueError, match="above 0"):
        ours.fit(X, COUNTS, exposure=EXPOSURE - 1)


@pytest.mark.parametrize("cv", [KFold(3), ShuffleSplit(2, random_state=0)], ids=repr)
def test_a_cross_validated_glm_scores_its_folds(cv: Any) -> None:  # noqa: ANN401
    from sklearn.metrics import mean_poisson_deviance

    chosen = gpusolve.PoissonRegressorCV(alphas=5, l1_ratio=[0, 0.5], cv=cv, tol=1e-10)
    chosen.fit(X, COUNTS, exposure=EXPOSURE)
    train, test = next(cv.split(X))
    for k, ratio in enumerate(chosen.l1_ratio):
        one = gpusolve.PoissonRegressor(alpha=chosen.alphas_[k, 2], l1_ratio=ratio)
        one.fit(X[train], COUNTS[train], exposure=EXPOSURE[train])
        want = mean_poisson_deviance(COUNTS[test], one.predict(X[test], exposure=EXPOSURE[test]))
        assert chosen.deviance_path_[k, 2, 0] == pytest.approx(want, rel=1e-4)
    assert chosen.alpha_ == chosen.alphas_.flat[chosen.deviance_path_.mean(axis=2).argmin()]
