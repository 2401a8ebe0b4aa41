"""Checks what docs/translate.md says of R's coxph, glm and glm.nb, on a small table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .. import ours
from ..context import ROOT, Context, output
from ..peers import r
from ..problem import UnsupportedError
from ..report import Section, table

AGREEMENT = 1e-6
SCRIPT = Path(r.__file__).with_name("errors_check.R")
COX = "-loss=cox -target=days -event-column=died"
TIGHT = "control=glm.control(1e-14, 100)"
CALLS = {
    "coxph(Surv(days, died) ~ arm + age, d, eps=1e-11)": COX,
    "coxph(Surv(from, days, died) ~ arm + age + strata(site), d, ties='breslow', eps=1e-11)": (
        f"{COX} -start-column=from -strata-column=site -ties=breslow"
    ),
    "coxph(Surv(days, died) ~ arm + age + offset(o), d, w, robust=TRUE, eps=1e-11)": (
        f"{COX} -offset-column=o -weights-column=w -std-errors=robust"
    ),
    f"glm(weight ~ arm + age, gaussian, d, w, {TIGHT})": "-target=weight -weights-column=w",
    f"glm(died ~ arm + age, binomial, d, {TIGHT})": "-target=died -loss=logistic",
    f"glm(share ~ arm + age, binomial, d, trials, {TIGHT})": (
        "-target=share -loss=binomial -weights-column=trials"
    ),
    f"glm(visits ~ arm + age + offset(log(w)), poisson, d, {TIGHT})": (
        "-target=visits -loss=poisson -exposure-column=w"
    ),
    f"glm(days ~ arm + age, Gamma('log'), d, {TIGHT})": "-target=days -loss=gamma",
    f"glm.nb(visits ~ arm + age, d, {TIGHT})": "-target=visits -loss=negative-binomial",
}


def run(context: Context) -> Iterator[Section]:
    if not (r.version("survival") and r.version("MASS")):
        raise UnsupportedError("the standard errors need Rscript, with survival and MASS")
    d, random = pd.read_csv(ROOT / "examples/trial.csv"), np.random.default_rng(0)
    d["from"], d["w"] = np.floor(d.days * random.random(len(d))), random.uniform(0.5, 2, len(d))
    d["o"], d["trials"] = random.normal(size=len(d)), d.visits + random.integers(1, 9, len(d))
    d["share"] = d.visits / d.trials
    data, out = context.scratch / "table.csv", context.scratch / "coefficients.csv"
    d.to_csv(data, index=False)
    shared = f"-data={data} -features=arm,age -baseline=first -tol=1e-13 -coefficients={out}"
    rows = []
    for call, flags in CALLS.items():
        words = [*shared.split(), f"-intercept={COX not in flags}", *flags.split()]
        words += ["-std-errors=model"] * ("std-errors" not in flags)
        aic = ours.run(context, *words)["aic"]
        own = np.append(pd.read_csv(out)[["value", "std_error"]], aic)
        theirs = np.array(output("Rscript", SCRIPT, data, call).split(), float)
        if not (difference := np.abs(own / theirs - 1).max()) <= AGREEMENT:
            context.fault(f"{call}: the difference is {difference:.1e}")
        rows.append((f"`{call}`", f"{difference:.0e}"))
    yield Section(table(("R's fit", "relative difference of coefficients, errors and AIC"), rows))
