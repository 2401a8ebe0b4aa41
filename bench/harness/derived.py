"""The paths, group lassos and problems with several classes that follow from a list of cases."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .data import Case
from .layout import is_dense
from .problem import Problem, UnsupportedError

POINTS = 100
MULTINOMIAL_POINTS = 20
HEAVY_NONZEROS = 5_000_000
LOSS_NAMES = {"squared": "lasso", "logistic": "logistic"}


def l1_fits(cases: Iterable[Case], one_a_file: bool = False) -> list[Case]:
    """For each file and loss that has an l1 case, that loss with an intercept and no penalty."""
    fits: dict[object, Case] = {}
    for case in cases:
        loss = case.flags.get("loss", "squared")
        if case.flags.get("l1") and loss in LOSS_NAMES:
            flags = {"loss": loss, "intercept": True}
            fit = Case(f"{case.stem}-{LOSS_NAMES[loss]}", case.data, case.rhs, flags)
            fits.setdefault(case.data if one_a_file else (case.data, loss), fit)
    return list(fits.values())


def with_path(p: Problem) -> Problem:
    """A path ends sooner where supports would grow to most of the rows."""
    wide_ratio = 0.05 if p.a.nnz > HEAVY_NONZEROS else 0.01
    ratio = 0.001 if p.rows > p.cols else wide_ratio
    l1s = p.largest_penalty() * np.geomspace(1, ratio, POINTS)
    return replace(p, l1s=tuple(float(f"{l1:.10g}") for l1 in l1s))


def with_groups(p: Problem) -> Problem:
    size, share = (10, 0.2) if is_dense(p.a) else (5, 0.03)
    p = replace(p, group_size=size)
    return replace(p, group=float(f"{share * p.largest_penalty():.3g}"))


def class_fits(cases: Iterable[Case]) -> list[Case]:
    """One for each file NAME that has NAME_classes.npy beside it."""
    fits = {}
    for case in cases:
        if (labels := case.data.with_name(f"{case.stem}_classes.npy")).exists():
            fits[case.data] = Case(f"{case.stem}-classes", case.data, labels, {})
    return list(fits.values())


def with_multinomial_path(p: Problem) -> Problem:
    """Each point is a fit for every class, so there are fewer than on other paths."""
    ratio = 0.05 if p.a.nnz > HEAVY_NONZEROS or p.rows < p.cols else 0.01
    l1s = p.largest_penalty() * np.geomspace(1, ratio, MULTINOMIAL_POINTS)
    return replace(p, l1s=tuple(float(f"{l1:.10g}") for l1 in l1s))


def with_classes(p: Problem) -> Problem:
    """Turns the labels in b into a column for each class against the rest."""
    labels = np.unique(p.b)
    if len(labels) < 3:
        raise UnsupportedError("it has fewer than three classes")
    signs = np.where(p.b[:, None] == labels, 1.0, -1.0)
    return replace(p, b=signs, loss="squared-hinge", l2=1 / p.rows)
