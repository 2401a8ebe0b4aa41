"""DataFrames are read as the command reads tables, and one model serves all front ends."""

import json
import pickle
import re
import subprocess
from pathlib import Path
from typing import Any

import gpusolve
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import ROOT, THREE, TWO, X, Y

_random = np.random.default_rng(1)
FRAME = pd.DataFrame(
    {
        "dose": np.where(_random.random(150) < 0.1, np.nan, X[:, 0]),
        "ward": _random.choice(["east", 'the "west"', "NA", None], 150),
        "zone": pd.Categorical(_random.choice([3, 10, 7], 150), [99, 10, 7, 3]),
        "smokes": X[:, 3] > 0,
        "visits": pd.array(_random.choice([0, 1, 4, None], 150), "Int64"),
        "day": pd.to_datetime("2020-01-01") + pd.to_timedelta(_random.integers(0, 3, 150), "D"),
        "stay": pd.to_timedelta(_random.integers(0, 9, 150), "s"),
        "age": X[:, 6],
    }
)
NEW = FRAME.iloc[:40, ::-1].assign(ward=["north", None, "east", "NA"] * 10, note="spare")
EXPOSURE = _random.uniform(0.5, 2, 150)
COUNTS = _random.poisson(EXPOSURE * np.exp(Y / 4))
PROBLEMS = {"squared": Y, "poisson": COUNTS, "logistic": TWO, "multinomial": THREE}


@pytest.fixture(scope="module")
def programs(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("programs")
    packages = "./cmd/gpusolve", "./python/tests/gomodel"
    subprocess.run(["go", "build", "-o", folder, *packages], cwd=ROOT, check=True)
    NEW.to_parquet(folder / "new.parquet")
    return folder


def output(*command: Any, given: str = "") -> str:  # noqa: ANN401
    done = subprocess.run(command, input=given, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_alike(got: Any, want: Any) -> None:  # noqa: ANN401
    if np.asarray(want).dtype.kind == "f":
        assert_allclose(np.array(got, float), want, atol=1e-9)
    else:
        assert list(got) == list(want)


@pytest.mark.parametrize("loss", PROBLEMS)
def test_a_model_from_any_front_end_serves_in_all(programs: Path, loss: str) -> None:
    table, file = FRAME.assign(y=PROBLEMS[loss]), programs / "train.parquet"
    table.to_parquet(file)
    flags = {"loss": loss, "l2": 0.05, "intercept": True, "tol": 1e-12}
    result = gpusolve.solve(table, "y", **flags)
    result.save(programs / "python.json")
    spelled = [f"-{name}={value}" for name, value in flags.items()]
    output(programs / "gpusolve", f"-data={file}", *spelled, f"-model={programs}/command.json")
    output(programs / "gomodel", "fit", programs / "go.json", file, loss)
    files = [json.loads((programs / f"{n}.json").read_text()) for n in ("python", "command", "go")]
    assert files[0]["table"] == files[1]["table"] == files[2]["table"]
    assert files[0]["version"] == files[1]["version"]
    assert {"zone=10", "ward=NA", "ward=(missing)", "day=2020-01-02"} < result.coefficients.keys()
    cells = NEW.assign(day=NEW.day.astype(str), stay=NEW.stay.dt.total_seconds())
    for name in "python", "command", "go":
        path = programs / f"{name}.json"
        want = gpusolve.load(path).predict(NEW)
        assert_alike(result.predict(pl.from_pandas(NEW)), want)
        arguments = "predict", f"-model={path}", f"-data={programs}/new.parquet"
        assert_alike(output(programs / "gpusolve", *arguments).split(), want)
        rows = cells.to_json(orient="records", double_precision=15)
        assert_alike(output(programs / "gomodel", "serve", path, given=rows).split(), want)


def test_polars_and_pandas_give_one_answer() -> None:
    theirs = pl.from_pandas(FRAME.assign(zone=FRAME.zone.astype(str).astype("category")))
    one, other = (gpusolve.solve(a, Y, l2=0.1, intercept=True) for a in (FRAME, theirs))
    assert one.coefficients == pytest.approx(other.coefficients)
    assert any("filled with the mean" in note for note in one.notes)


def test_the_flags_for_tables() -> None:
    table = FRAME.assign(n=COUNTS, years=EXPOSURE, w=1 + np.arange(150) % 2, f=np.arange(150) % 3)
    roles = {"exposure_column": "years", "weights_column": "w", "fold_column": "f"}
    flags = {"loss": "poisson", "intercept": True, "points": 4, "tol": 1e-10}
    named = gpusolve.cv(table, "n", features="dose,zone", missing="drop", **roles, **flags)
    kept = table[table.dose.notna()]
    arrays = {"offset": np.log(kept.years), "weights": kept.w, "fold_file": kept.f}
    given = gpusolve.cv(kept[["dose", "zone"]], kept.n, **arrays, **flags)
    assert_allclose(named.scores().cv_mean, given.scores().cv_mean)
    assert_allclose(named.predict(kept), given.predict(kept, exposure=kept.years))
    with pytest.raises(ValueError, match="fitted with offsets"):
        given.predict(kept)
    lacking = gpusolve.solve(FRAME, np.where(np.arange(150) < 9, np.nan, Y), weights=EXPOSURE, l2=1)
    assert lacking.rows == 141
    steps = gpusolve.solve(FRAME[["visits"]], Y, ordered="visits", monotone="increasing", l2=0.1)
    assert steps.coefficients["visits=0"] <= steps.coefficients["visits=4"] + 1e-9


def test_values_by_name() -> None:
    bounded = gpusolve.solve(FRAME, Y, l2=0.01, lower={"zone": 5, "zone=3": 6}, upper={"age": -1})
    assert [bounded.coefficients[n] for n in ("zone=7", "zone=3", "age")] >= [5, 6, -1e9]
    assert bounded.coefficients["age"] <= -1
    freed = gpusolve.solve(FRAME, Y, l1=1e3, penalty_weights={"ward": 0}, unpenalized="dose")
    assert {name.split("=")[0] for name, v in freed.coefficients.items() if v} == {"ward", "dose"}
    grouped = gpusolve.solve(FRAME, Y, group=0.05, intercept=True, groups={"age": 1, "stay": 1})
    assert (grouped.coefficients["age"] == 0) == (grouped.coefficients["stay"] == 0)
    with pytest.raises(ValueError, match=r'no column "agee".*nearest is "age"'):
        gpusolve.solve(FRAME, Y, lower={"agee": 0})


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.drop(columns="zone"), 'no column named "zone"'),
        (FRAME.assign(age="old"), r'row 1: .*"old" is not a number'),
        (FRAME.assign(age=np.inf), "row 1"),
        (FRAME.assign(ward=[[1]] * 150), "holds lists"),
        (FRAME[:0], "no rows"),
        (X, "the model has 15 columns, and X has 12"),
    ],
)
def test_faulty_new_data_are_named(frame: Any, message: str) -> None:  # noqa: ANN401
    with pytest.raises(ValueError, match=message):
        gpusolve.Ridge().fit(FRAME, Y).predict(frame)


def test_a_path_is_usable_at_every_point(capsys: pytest.CaptureFixture[str]) -> None:
    frame = FRAME.rename(columns={"age": "<b>$age"})
    flags = {"loss": "logistic", "intercept": True, "tol": 1e-10}
    result = pickle.loads(pickle.dumps(gpusolve.cv(frame, TWO, points=6, verbose=True, **flags)))
    assert "gpusolve: " in capsys.readouterr().err
    point = result.points[2]
    alone = gpusolve.solve(frame, TWO, l1=point.l1, **flags)
    assert point.coefficients["dose"] == pytest.approx(alone.coefficients["dose"], abs=1e-4)
    assert_allclose(point.predict_proba(frame), alone.predict_proba(frame), atol=1e-4)
    assert result.scores().shape[0] == 6
    assert result.scores().fold_5[2] == point.cv_scores[4]
    assert "&lt;b&gt;$age" in result.report()
    assert "<b>" not in result._repr_html_()
    path = gpusolve.path(X, Y, points=5)
    assert len(path.plot().lines) == np.count_nonzero(path.x)
    assert result.plot().get_ylabel() == "held-out loss"
    assert alone.plot().patches
    assert not hasattr(path, "predict_proba")
    assert "optimal" in path.report()


ESTIMATORS = [
    (gpusolve.Lasso(0.05), Y),
    (gpusolve.RidgeCV(), Y),
    (gpusolve.LinearSVR(epsilon=0.1), Y),
    (gpusolve.MultiTaskElasticNet(0.05), np.column_stack([Y, COUNTS])),
    (gpusolve.GroupLasso({}, 0.05), Y),
    (gpusolve.TweedieRegressor(power=1.5), COUNTS),
    (gpusolve.PoissonRegressorCV(alphas=4), COUNTS),
    (gpusolve.LogisticRegression(), THREE),
    (gpusolve.LogisticRegressionCV(Cs=2), Y > 1),
    (gpusolve.LinearSVC(), THREE),
    (gpusolve.RidgeClassifier(), TWO),
]


@pytest.mark.parametrize(("model", "y"), ESTIMATORS, ids=lambda v: type(v).__name__)
def test_estimators_take_tables_and_save_them(model: Any, y: Any, tmp_path: Path) -> None:  # noqa: ANN401
    frame = FRAME.drop(columns=["day", "stay", "visits"])
    for a, new in (X, X[:9]), (frame, NEW):
        want = pickle.loads(pickle.dumps(model.fit(a, y))).predict(new)
        assert model.n_features_in_ == a.shape[1]
        model.save(tmp_path / "m.json")
        loaded, theirs = gpusolve.load(tmp_path / "m.json"), model.to_sklearn()
        assert type(theirs).__module__.startswith("sklearn")
        for other in loaded, theirs:
            assert_alike(other.predict(new), want)
            assert hasattr(other, "predict_proba") == hasattr(model, "predict_proba")
            if hasattr(model, "predict_proba"):
                assert_allclose(other.predict_proba(new), model.predict_proba(new))
    assert "zone=10" in model.coefficients_


def test_numeric_frames_are_matched_by_name_too() -> None:
    frame = pd.DataFrame(X, columns=list("abcdefghijkl"))
    model = gpusolve.Ridge().fit(frame, Y)
    assert_array_equal(model.feature_names_in_, frame.columns)
    assert_allclose(model.predict(frame.iloc[:, ::-1].assign(z="z")), model.predict(frame))
    filled = frame.assign(a=frame.a.mean())
    assert_allclose(model.predict(frame.assign(a=np.nan)), model.predict(filled))


def test_a_column_that_is_left_out_gives_a_warning() -> None:
    with pytest.warns(UserWarning, match='nearly all distinct: "id"'):
        gpusolve.Ridge().fit(FRAME.assign(id=[f"u{k}" for k in range(150)]), Y)


@pytest.mark.parametrize(("model", "y"), ESTIMATORS, ids=lambda v: type(v).__name__)
def test_onnx_runtime_predicts_the_same(model: Any, y: Any) -> None:  # noqa: ANN401
    import onnxruntime
    import skl2onnx

    rows, y = X.astype(np.float32), y * 1 if y.dtype == bool else y
    graph = skl2onnx.to_onnx(model.fit(X, y).to_sklearn(), rows[:1])
    got = onnxruntime.InferenceSession(graph.SerializeToString()).run(None, {"X": rows})[0]
    want = model.predict(X)
    if want.dtype.kind == "f":
        assert_allclose(got.reshape(want.shape), want, atol=1e-4)
    else:
        assert_array_equal(got, want)


def test_the_tutorial_runs_as_written(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    page = (ROOT / "docs/tutorial.md").read_text()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names: dict[str, Any] = {}
    for block in re.findall(r"(?ms)^```python\n(.*?)^```", page):
        exec(block, names)
    (tmp_path / "main.go").write_text(re.findall(r"(?ms)^```go\n(.*?)^```", page)[0])
    output("go", "build", "-C", ROOT, "-o", tmp_path / "service", tmp_path / "main.go")
    label, chance = output(tmp_path / "service").split()
    assert label == names["model"].predict(names["customer"])[0]
    assert float(chance) == pytest.approx(names["model"].predict_proba(names["customer"])[0, 1])
