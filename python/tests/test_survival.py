"""Cox's model, standard errors, relaxed fits and validation rows."""

import pickle
from pathlib import Path

import gpusolve
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import ROOT, TWO, X, Y

TRIAL = pd.read_csv(ROOT / "examples/trial.csv")
FEATURES = TRIAL[["age", "weight"]].to_numpy(float)
OUTCOMES = np.rec.fromarrays([TRIAL.died == 1, TRIAL.days], names="event,time")
AT_RISK = TRIAL.days.to_numpy() >= TRIAL.days.to_numpy()[TRIAL.died == 1, None]  # for each event


def test_coxph_solves_the_score_equations() -> None:
    model = gpusolve.CoxPH(ties="breslow", std_errors="model").fit(FEATURES, OUTCOMES)
    risks = AT_RISK * np.exp(model.predict(FEATURES))
    chances = risks / risks.sum(axis=1, keepdims=True)
    means = chances @ FEATURES
    assert_allclose(means.sum(axis=0), FEATURES[OUTCOMES.event].sum(axis=0), 1e-7)
    information = FEATURES.T * chances.sum(axis=0) @ FEATURES - means.T @ means
    assert_allclose(model.std_errors_, np.sqrt(np.diag(np.linalg.inv(information))), 1e-6)

    hazard = ((TRIAL.days[OUTCOMES.event] <= 200) / risks.sum(axis=1)).sum()
    want = np.exp(-hazard * np.exp(model.predict(FEATURES[:3])))
    assert_allclose(model.predict_survival(FEATURES[:3], 200).ravel(), want)
    assert_allclose([f(200) for f in model.predict_survival_function(FEATURES[:3])], want)
    assert 0.55 < model.score(FEATURES, OUTCOMES) < 0.8


def test_survival_is_the_same_from_every_kind_of_model(tmp_path: Path) -> None:
    frame, times = TRIAL[["arm", "age", "site"]], [50, 400]
    table = TRIAL.drop(columns=["visits", "weight"])
    result = gpusolve.solve(table, "days", loss="cox", event="died", strata="site", l2=0.1)
    want = result.predict_survival(frame, times)
    assert np.ptp(want) > 0.5
    result.save(tmp_path / "result.json")
    assert_allclose(gpusolve.load(tmp_path / "result.json").predict_survival(frame, times), want)

    frame = frame.drop(columns="site")
    model = gpusolve.CoxPH(alpha=0.1, tol=1e-10).fit(frame, OUTCOMES, strata=TRIAL.site)
    model.save(tmp_path / "model.json")
    for own in model, pickle.loads(pickle.dumps(model)), gpusolve.load(tmp_path / "model.json"):
        assert_allclose(own.predict_survival(frame, times, TRIAL.site), want, atol=1e-3)
    with pytest.raises(ValueError, match="south"):
        model.predict_survival(frame[:1], times, ["south"])


def test_impossible_outcomes_are_refused() -> None:
    with pytest.raises(ValueError, match="not after its start"):
        gpusolve.CoxPH().fit(FEATURES, OUTCOMES, start=TRIAL.days)


def test_the_table_of_errors_names_its_rows() -> None:
    given = {"loss": "negative-binomial", "intercept": True, "baseline": "first"}
    result = gpusolve.solve(TRIAL[["arm", "age"]], TRIAL.visits, std_errors="model", **given)
    table = result.table()
    assert list(table.index) == ["(intercept)", "arm=drug", "age"]
    assert abs(table.value["arm=drug"] + 0.6) < 3 * table.std_error["arm=drug"] < 0.5
    assert table.p["age"] < 1e-6
    assert 1.4 < result.theta < 3


def test_relax_is_least_squares_on_the_support() -> None:
    support = gpusolve.solve(X, Y, l1_frac=0.3).x != 0
    x = gpusolve.solve(X, Y, l1_frac=0.3, relax=True).x
    assert not x[~support].any()
    assert_allclose(x[support], np.linalg.lstsq(X[:, support], Y)[0], 1e-4)


def test_validation_rows_score_the_path() -> None:
    given = {"loss": "logistic", "score": "accuracy", "points": 5}
    result = gpusolve.cv(X[:100], TWO[:100], validation=(X[100:], TWO[100:]), **given)
    best = max(point["cv_mean"] for point in result.points)
    assert best == pytest.approx(np.mean(result.predict(X[100:]) == TWO[100:]))

    table = TRIAL.drop(columns="visits")
    held = {"A": table[300:], "b": "days", "event": "died", "strata": "site"}
    given = {"loss": "cox", "event": "died", "strata": "site", "score": "concordance"}
    result = gpusolve.cv(table[:300], "days", validation=held, points=10, **given)
    assert max(point["cv_mean"] for point in result.points) > 0.55
