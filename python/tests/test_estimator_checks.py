"""scikit-learn's own checks, of which none is expected to fail."""

import inspect

import gpusolve
import pytest
import sklearn.linear_model
import sklearn.svm
from sklearn.base import BaseEstimator
from sklearn.utils.estimator_checks import check_estimator

NAMES = [name for name in gpusolve.__all__ if hasattr(getattr(gpusolve, name), "fit")]
OURS_ALONE = "GroupLasso", "CoxPH"
VARIANTS = [
    gpusolve.LogisticRegression(l1_ratio=0.5),
    gpusolve.LinearSVC(loss="hinge"),
    gpusolve.TweedieRegressor(power=1.5),
]
# Under Efron's rule a repeated row is a tie, which a weight is not.
DEFAULTS = {"CoxPH": {"ties": "breslow", "alpha": 0.01}}
MODELS = [getattr(gpusolve, name)(**DEFAULTS.get(name, {})) for name in NAMES]


@pytest.mark.parametrize("model", MODELS + VARIANTS, ids=repr)
def test_check_estimator(model: BaseEstimator) -> None:
    results = check_estimator(model, on_fail=None, on_skip=None)
    failed = [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"]
    assert not failed
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("name", [n for n in NAMES if n not in OURS_ALONE and "orCV" not in n])
def test_parameters_and_defaults_are_scikit_learns(name: str) -> None:
    theirs = getattr(sklearn.svm if name.startswith("LinearSV") else sklearn.linear_model, name)
    own = inspect.signature(getattr(gpusolve, name)).parameters
    assert "device" in own
    for parameter in inspect.signature(theirs).parameters.values():
        assert own[parameter.name].kind == parameter.kind
        if parameter.name not in ("tol", "max_iter") and parameter.default != "warn":
            assert own[parameter.name].default == parameter.default
