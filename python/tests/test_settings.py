"""Limits, warm starts, settings with no effect, and what a pickle records."""

import pickle
from typing import Any

import gpusolve
import numpy as np
import pytest
import sklearn.linear_model
from numpy.testing import assert_allclose, assert_array_equal
from problems import AMOUNTS, COUNTS, TASKS, THREE, TWO, X, Y
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold

NAMES = [name for name in gpusolve.__all__ if hasattr(getattr(gpusolve, name), "fit")]
WARM = [
    (gpusolve.Lasso(0.01), TASKS),
    (gpusolve.MultiTaskLasso(0.1), TASKS),
    (gpusolve.GroupLasso(3, 0.1), Y),
    (gpusolve.PoissonRegressor(), COUNTS),
    (gpusolve.LogisticRegression(), TWO),
    (gpusolve.LogisticRegression(), THREE),
    (gpusolve.LogisticRegression(l1_ratio=0.5, class_weight={"ash": 3}), THREE),
]


def targets_for(model: BaseEstimator) -> np.ndarray:
    if type(model).__name__.startswith("MultiTask"):
        return TASKS
    return THREE if is_classifier(model) else AMOUNTS


@pytest.mark.parametrize("name", NAMES)
def test_no_iterations_give_the_zero_model(name: str) -> None:
    model = getattr(gpusolve, name)(max_iter=0)
    y = targets_for(model)
    with pytest.warns(ConvergenceWarning, match="iteration-limit"):
        model.fit(X, y)
    assert not (np.any(model.coef_) or np.any(model.intercept_) or np.any(model.n_iter_))
    assert model.dual_gap_ == np.inf
    assert model.predict(X).shape == y.shape
    with pytest.raises(ValueError, match="NaN"):
        model.fit(np.where(X > 2, np.nan, X), y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("model", "y"), WARM)
def test_a_warm_start_keeps_every_intercept(model: BaseEstimator, y: np.ndarray) -> None:
    model = clone(model).set_params(warm_start=True).fit(X + 2, y)
    coef, intercept = model.coef_, model.intercept_
    model.set_params(max_iter=0).fit(X + 2, y)
    assert_array_equal(model.coef_, coef)
    assert_array_equal(model.intercept_, intercept)
    model.set_params(max_iter=1).fit(X + 2, y)
    assert_allclose(model.coef_, coef, atol=1e-6)
    assert_allclose(model.intercept_, intercept, atol=1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("model", "y"), WARM)
def test_warm_fits_of_one_step_reach_the_optimum(model: BaseEstimator, y: np.ndarray) -> None:
    whole, steps = clone(model).fit(X + 2, y), clone(model).set_params(warm_start=True, max_iter=1)
    for _ in range(30):
        steps.fit(X + 2, y)
    assert_allclose(steps.intercept_, whole.intercept_, atol=0.02)


def test_a_warm_start_that_needs_no_step_counts_none() -> None:
    model = gpusolve.ElasticNet(0.01, warm_start=True).fit(X, Y)
    assert model.n_iter_ > 0
    assert model.set_params(tol=1e-4).fit(X, Y).n_iter_ == 0


def test_a_warm_start_may_gain_a_class() -> None:
    model = gpusolve.LogisticRegression(warm_start=True).fit(X, THREE, THREE != "ash")
    cold = gpusolve.LogisticRegression().fit(X, THREE)
    assert_allclose(model.fit(X, THREE).intercept_, cold.intercept_, atol=1e-6)


@pytest.mark.parametrize("settings", [{"tol": 1e-7}, {"max_iter": 1000}])
def test_a_tight_tol_or_a_high_limit_costs_no_digits(settings: dict[str, float]) -> None:
    theirs = sklearn.linear_model.PoissonRegressor(solver="newton-cholesky", tol=1e-14)
    ours = gpusolve.PoissonRegressor(**settings).fit(X, COUNTS)
    assert_allclose(ours.coef_, theirs.fit(X, COUNTS).coef_, atol=1e-8)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_limit_covers_all_steps() -> None:
    for limit in range(1, 30):
        assert gpusolve.PoissonRegressor(max_iter=limit).fit(X, COUNTS).n_iter_ <= limit


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("name", NAMES)
def test_an_intercept_is_numpys(name: str, intercept: bool) -> None:
    model = getattr(gpusolve, name)(fit_intercept=intercept)
    assert model.fit(X, targets_for(model)).intercept_.dtype == np.float64


@pytest.mark.parametrize(
    ("model", "extra", "message"),
    [
        (gpusolve.LogisticRegression(None, C=4), {}, "will ignore the C"),
        (gpusolve.LogisticRegression(None, alpha=4), {}, "will ignore the C and alpha"),
        (gpusolve.LogisticRegression(None, l1_ratio=1), {}, "l1_ratio parameter is only"),
        (gpusolve.LogisticRegression("l2", l1_ratio=1), {}, "l1_ratio parameter is only"),
        (gpusolve.LogisticRegression("l1", l1_ratio=0.5), {}, "l1_ratio parameter is only"),
        (gpusolve.LogisticRegression(intercept_scaling=9), {}, "intercept_scaling has no"),
        (gpusolve.LinearSVC(intercept_scaling=9, fit_intercept=False), {}, "intercept_scaling"),
        (gpusolve.LogisticRegressionCV(Cs=1, penalty="l1", l1_ratios=[0.5]), {}, "l1_ratios"),
        (gpusolve.LassoCV(alphas=[1, 2], eps=0.1), {}, "eps have no effect"),
        (gpusolve.LassoCV(alphas=[1, 2], n_alphas=5), {}, "n_alphas and eps"),
        (gpusolve.LassoCV(alphas=3, n_alphas=5), {}, "alphas has no effect"),
        (gpusolve.LassoCV(alphas=3), {"groups": TWO}, "groups parameter is ignored"),
        (gpusolve.LassoCV(cv=list(KFold(2).split(X))), {"groups": TWO}, "groups has no effect"),
    ],
)
def test_a_setting_with_no_effect_warns(model: BaseEstimator, extra: dict, message: str) -> None:
    with pytest.warns(UserWarning, match=message):
        model.fit(X, TWO if is_classifier(model) else Y, **extra)


@pytest.mark.filterwarnings("error")
def test_settings_that_agree_or_tune_another_solver_do_not_warn() -> None:
    gpusolve.LogisticRegression("l1", solver="saga", random_state=0, n_jobs=2).fit(X, TWO)
    gpusolve.LogisticRegression("l1", l1_ratio=1).fit(X, TWO)
    gpusolve.LassoCV(n_alphas=3, eps=0.1).fit(X, Y)


def pickled_by(version: str, model: BaseEstimator, monkeypatch: pytest.MonkeyPatch) -> bytes:
    with monkeypatch.context() as patch:
        patch.setattr("gpusolve._base.VERSION", version)
        return pickle.dumps(model)


@pytest.mark.filterwarnings("error")
def test_a_pickle_records_its_version(monkeypatch: pytest.MonkeyPatch) -> None:
    model = gpusolve.Lasso(0.1).fit(X, Y)
    assert gpusolve.__version__.encode() in pickle.dumps(model)
    opened: Any = pickle.loads(pickled_by("0.1.1", model, monkeypatch))
    assert vars(opened).keys() == vars(model).keys()
    with pytest.warns(UserWarning, match="pickled by gpusolve 10.0"):
        opened = pickle.loads(pickled_by("10.0", model, monkeypatch))
    assert_array_equal(opened.predict(X), model.predict(X))


def test_a_tight_tol_gives_the_defaults_digits_on_a_wide_matrix() -> None:
    default, tight = (gpusolve.Ridge(10, tol=tol).fit(X[:4], 100 * Y[:4]) for tol in (None, 1e-7))
    assert_array_equal(tight.coef_, default.coef_)
