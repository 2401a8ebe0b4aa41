"""Checks what docs/translate.md says of the models, by fitting small problems both ways."""

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .. import ours
from ..context import Context, output
from ..peers import glmnet
from ..problem import LOSSES, Array, Problem
from ..report import Section, table

ROWS, COLS, CLASSES = 240, 8, 4
AGREEMENT, ROUNDING = 1e-6, 1e-11
SCORE_AGREEMENT = 1e-4  # a score moves with x, which is as accurate as the objective's square root
LAMBDAS = np.array([0.1, 0.03, 0.01, 0.003])
R_SCRIPT = Path(glmnet.__file__).with_name("glmnet_check.R")


def variables() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    a, e = rng.normal(size=(ROWS, COLS)), rng.uniform(0.2, 2, ROWS)
    z = a[:, :5] @ rng.normal(size=(5, CLASSES)) / 3
    counts = rng.poisson(e * np.exp(z[:, 0])).astype(np.float64)
    amounts = rng.gamma(2, np.exp(z[:, 0]) / 2)
    return {
        "a": a,
        "e": e,
        "o": np.log(e),
        "w": rng.uniform(0.5, 2, ROWS),
        "folds": rng.integers(1, 5, ROWS),
        "lambdas": LAMBDAS,
        "outputs": z + rng.normal(size=z.shape),
        "classes": np.argmax(z + np.arange(CLASSES) / 3 + rng.gumbel(size=z.shape), axis=1),
        "binary": (z[:, 0] + rng.logistic(size=ROWS) > 0.8).astype(np.float64),
        "counts": counts,
        "amounts": amounts,
        "claims": counts * amounts,
    }


@dataclass(frozen=True)
class Translation:
    """A peer's call, and the flags that are said to match it. A file's flag names a variable."""

    call: str
    # Gives the intercepts in the first row, and x below. None means that the call is glmnet's.
    fit: Callable[[], Array] | None
    flags: dict[str, Any] = field(default_factory=dict)


def _python_fits(v: dict[str, Any]) -> Iterator[Translation]:
    from glum import GeneralizedLinearRegressor, TweedieDistribution
    from sklearn import linear_model as lm

    def fitted(model: Any, flags: dict[str, Any], b: Any = None, **given: Any) -> Translation:  # noqa: ANN401
        def fit() -> Array:
            tolerance = "gradient_tol" if hasattr(model, "gradient_tol") else "tol"
            model.set_params(max_iter=100_000, **{tolerance: 1e-10})
            model.fit(v["a"], v[flags["rhs"]] if b is None else b, **given)
            return np.vstack([model.intercept_, model.coef_.T.reshape(COLS, -1)])

        shown = re.sub(r"<.*\.(\w+) object.*>", r"\1", " ".join(repr(model).split()))
        return Translation(shown + "".join(f", {name}" for name in given), fit, flags)

    multinomial, strength = {"loss": "multinomial", "rhs": "classes"}, 1 / (0.1 * ROWS)
    balanced = {"l2": strength, "class-weight": "balanced"}
    yield fitted(lm.LogisticRegression(C=0.1), multinomial | {"l2": strength})
    yield fitted(
        lm.LogisticRegression(C=0.1, l1_ratio=0.7, solver="saga", random_state=0),
        multinomial | {"l1": 0.7 * strength, "l2": 0.3 * strength},
    )
    yield fitted(lm.LogisticRegression(C=0.1, class_weight="balanced"), multinomial | balanced)
    yield fitted(
        lm.LogisticRegression(C=0.1, class_weight="balanced"),
        {"loss": "logistic", "rhs": "binary"} | balanced,
    )
    yield fitted(lm.Lasso(0.05), {"rhs": "outputs", "l1": 0.05})
    yield fitted(lm.MultiTaskLasso(0.2), {"rhs": "outputs", "group": 0.2 / CLASSES**0.5})
    yield fitted(
        lm.MultiTaskElasticNet(0.2, l1_ratio=0.7),
        {"rhs": "outputs", "group": 0.14 / CLASSES**0.5, "l2": 0.06},
    )
    poisson, gamma = {"loss": "poisson", "rhs": "counts"}, {"loss": "gamma", "rhs": "amounts"}
    tweedie = {"loss": "tweedie", "power": 1.3, "rhs": "claims"}
    yield fitted(lm.GammaRegressor(alpha=0.1), gamma | {"l2": 0.1})
    yield fitted(lm.TweedieRegressor(power=1.3, alpha=0.1), tweedie | {"l2": 0.1})
    yield fitted(
        lm.PoissonRegressor(alpha=0.1),
        poisson | {"offset": "o", "l2": 0.1 * v["e"].mean()},
        v["counts"] / v["e"],
        sample_weight=v["e"],
    )
    net = {"offset": "o", "weights": "w", "l1": 0.03, "l2": 0.07}
    for family, flags in (
        ("poisson", poisson),
        ("gamma", gamma),
        (TweedieDistribution(1.3), tweedie),
    ):
        model = GeneralizedLinearRegressor(family=family, alpha=0.1, l1_ratio=0.3)
        yield fitted(model, flags | net, offset=v["o"], sample_weight=v["w"])


def _glmnet_fits() -> Iterator[Translation]:
    def fitted(b: str, arguments: str, **flags: Any) -> Translation:  # noqa: ANN401
        named = {name.replace("_", "-"): value for name, value in flags.items()}
        return Translation(f"glmnet(a, {b}, {arguments})", None, named | {"rhs": b})

    path: dict[str, Any] = {"values": LAMBDAS, "l1_ratio": 0.6}
    net, group = "lambda=lambdas, alpha=0.6", 0.05 / CLASSES**0.5
    yield fitted("classes", f"'multinomial', w, {net}", loss="multinomial", weights="w", **path)
    grouped = "'multinomial', type.multinomial='grouped', lambda"
    yield fitted("classes", f"{grouped}=0.05", loss="multinomial", group=group)
    yield fitted(
        "classes",
        f"{grouped}=lambdas",
        loss="multinomial",
        vary="group",
        values=LAMBDAS / CLASSES**0.5,
    )
    yield fitted("outputs", "'mgaussian', lambda=0.05", group=group)
    yield fitted("amounts", "offset=o, lambda=0.05", offset="o", l1=0.05)
    yield fitted("binary", f"'binomial', offset=o, {net}", loss="logistic", offset="o", **path)
    yield fitted("counts", f"'poisson', offset=o, {net}", loss="poisson", offset="o", **path)
    yield fitted("amounts", f"Gamma('log'), {net}", loss="gamma", **path)
    yield fitted("claims", f"tweedie_family(1.3), {net}", loss="tweedie", power=1.3, **path)


def objective(v: dict[str, Any], flags: dict[str, Any], point: ours.Result, w: Array) -> float:
    """Of the intercepts and x in w, at the penalties of a point."""
    loss, b, x = flags.get("loss", "squared"), v[flags["rhs"]], w[1:]
    z = w[0] + v["a"] @ x + (v[flags["offset"]][:, None] if "offset" in flags else 0)
    weights = v[flags["weights"]] if "weights" in flags else np.ones(ROWS)
    if "class-weight" in flags:
        weights = weights / np.bincount(b.astype(int), weights)[b.astype(int)]
    targets = 2 * b - 1 if loss == "logistic" else b
    problem = Problem(v["a"], targets, loss, power=flags.get("power", 1.5))
    losses = LOSSES[loss](problem, z.squeeze()).reshape(ROWS, -1).sum(axis=1)
    penalty = point["l1"] * np.abs(x).sum() + point["l2"] / 2 * (x * x).sum()
    penalty += point["group"] * np.sqrt(x.shape[1]) * np.linalg.norm(x, axis=1).sum()
    return float(np.average(losses, weights=weights) + penalty)


def penalties(flags: dict[str, Any]) -> list[dict[str, float]]:
    """At each point, by the documented rules and not by what gpusolve reports."""
    fixed = {name: flags.get(name, 0.0) for name in ("l1", "l2", "group")}
    if "values" not in flags:
        return [fixed]
    if "l1-ratio" in flags:
        share = flags["l1-ratio"]
        return [fixed | {"l1": share * v, "l2": (1 - share) * v} for v in flags["values"]]
    return [fixed | {flags.get("vary", "l1"): v} for v in flags["values"]]


class Checker:
    def __init__(self, context: Context) -> None:
        self.context, self.v = context, variables()
        self.folder = Path(tempfile.mkdtemp())
        for name, values in self.v.items():
            np.savetxt(self.folder / f"{name}.csv", values, delimiter=",")
            np.save(self.folder / f"{name}.npy", values)

    def ours(self, command: str, flags: dict[str, Any], *more: str) -> ours.Result:
        def shown(name: str, value: object) -> object:
            if name in ("data", "rhs", "offset", "weights", "fold-file"):
                return self.folder / f"{value}.npy"
            return ",".join(map(str, value)) if isinstance(value, np.ndarray) else value

        flags = flags | {"data": "a", "intercept": True}
        arguments = (f"-{name}={shown(name, value)}" for name, value in flags.items())
        result = ours.run(self.context, command, *arguments, *more)
        if result["status"] != "optimal":
            self.context.fault(f"{flags}: {result['status']}")
        return result

    def glmnet(self, call: str) -> Array:
        output("Rscript", R_SCRIPT, self.folder, glmnet.FAMILIES, call)
        return np.loadtxt(self.folder / "answer", ndmin=2)

    def row(self, call: str, difference: float, limit: float) -> tuple[str, str]:
        if not difference <= limit:
            self.context.fault(f"{call}: the difference is {difference:.1e}")
        return f"`{call}`", f"{difference:.0e}"

    def compare_fits(self, t: Translation) -> tuple[str, str]:
        is_path, out = "values" in t.flags, self.folder / "x.mtx"
        command, flag = ("path", "-path-out") if is_path else ("solve", "-out")
        result = self.ours(command, t.flags, f"{flag}={out}")
        points, x = result.get("points", [result]), scipy.io.mmread(out)
        intercepts = np.ravel([point.get("intercepts", point["intercept"]) for point in points])
        own = np.vstack([intercepts, x.toarray() if is_path else x])
        theirs = t.fit() if t.fit else self.glmnet(t.call)
        differences = []
        for point, penalty, *answers in zip(
            points,
            penalties(t.flags),
            np.hsplit(own, len(points)),
            np.hsplit(theirs, len(points)),
            strict=True,
        ):
            mine, peer = (objective(self.v, t.flags, penalty, w) for w in answers)
            if point["lower_bound"] is None or point["lower_bound"] > peer + ROUNDING * abs(peer):
                self.context.fault(f"{t.call}: the bound {point['lower_bound']} against {peer}")
            if not np.isclose(point["objective"], mine, 1e-9, 0):
                self.context.fault(f"{t.call}: the reported objective is not that of the x written")
            differences.append(abs(mine / peer - 1))
        return self.row(t.call, max(differences), AGREEMENT)

    def compare_folds(self) -> Iterator[tuple[str, str]]:
        for b, arguments, flags in (
            ("binary", "'binomial', type.measure='auc'", {"loss": "logistic", "score": "auc"}),
            (
                "counts",
                "'poisson', offset=o",
                {"loss": "poisson", "score": "deviance", "offset": "o"},
            ),
            ("amounts", "type.measure='mae', weights=w", {"score": "mae", "weights": "w"}),
            (
                "classes",
                "'multinomial', type.measure='class'",
                {"loss": "multinomial", "score": "accuracy"},
            ),
        ):
            family = arguments if arguments[0] != "'" else f"family={arguments}"
            call = f"cv.glmnet(a, {b}, {family}, foldid=folds, lambda=lambdas)"
            mean, error, best, simplest = self.glmnet(call).T
            given = {"rhs": b, "fold-file": "folds", "values": LAMBDAS, "tol": 1e-11}
            result = self.ours("cv", flags | given, "-select=one-se")
            own = np.array([[point["cv_mean"], point["cv_stderr"]] for point in result["points"]])
            theirs = np.column_stack([1 - mean if flags["score"] == "accuracy" else mean, error])
            chosen = result["best_l1"], result["one_se_l1"], result["l1"]
            if chosen != tuple(LAMBDAS[marks.argmax()] for marks in (best, simplest, simplest)):
                self.context.fault(f"{call}: gpusolve chose {chosen}")
            yield self.row(call, float(np.abs(own - theirs).max()), SCORE_AGREEMENT)


def run(context: Context) -> Iterator[Section]:
    checker = Checker(context)
    translations = [*_python_fits(checker.v), *(_glmnet_fits() if glmnet.installed() else [])]
    rows = [checker.compare_fits(translation) for translation in translations]
    parts = [table(("the peer's fit", "relative difference of the objectives"), rows)]
    if glmnet.installed():
        header = "the peer's cross-validation", "difference of the means and standard errors"
        parts.append(table(header, checker.compare_folds()))
    yield Section("\n".join(parts if glmnet.installed() else [*parts, f"{glmnet.ABSENT}\n"]))
