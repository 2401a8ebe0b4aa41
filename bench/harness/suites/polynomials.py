"""The lassos of Li, Sun and Toh (2018), on all monomials of a few columns up to degree 7."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..context import Context
from ..data import Case, listed_cases
from ..generated import saved
from ..race import race_each
from ..report import Section
from .solve import race

STEMS, DEGREE, SHARES = ("housing_scale", "abalone_scale"), 7, ("1e-3", "1e-4")


def run(context: Context) -> Iterator[Section]:
    sources = {case.stem: case for case in listed_cases(context) if case.stem in STEMS}
    cases = [case for source in sources.values() for case in _lassos(context, source)]
    return race_each(context, cases, partial(race, context))


def _lassos(context: Context, source: Case) -> Iterator[Case]:
    from sklearn.preprocessing import PolynomialFeatures

    problem, name = source.load(), f"{source.stem.partition('_')[0]}{DEGREE}"
    a = np.ascontiguousarray(PolynomialFeatures(DEGREE).fit_transform(problem.a.toarray()))
    data, rhs = saved(context, name, a), saved(context, f"{name}_b", problem.b)
    largest = np.abs(a.T @ problem.b).max() / problem.rows
    for share in SHARES:
        yield Case(f"{name}-{share}", data, rhs, {"l1": float(f"{float(share) * largest:.6g}")})
