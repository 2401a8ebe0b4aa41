"""The baseline hazard of a Cox model, and the chances of survival that it gives."""

import json
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Floats, as_labels

# A dict for each stratum, with the keys of a model file: stratum, times and log_cumulative.
Baseline: TypeAlias = list[dict[str, Any]]


def baseline_of(outputs: Mapping[str, NDArray[Any]]) -> Baseline | None:
    if "baseline.strata" not in outputs:
        return None
    strata = json.loads(outputs["baseline.strata"].tobytes())
    times = outputs.get("baseline.times", np.empty(0))
    logs = outputs.get("baseline.log_cumulative", np.empty(0))
    return [
        {"stratum": stratum, "times": times[start:end], "log_cumulative": logs[start:end]}
        for stratum, (start, end) in zip(strata, pairwise(outputs["baseline.offsets"]), strict=True)
    ]


def named_labels(given: ArrayLike, name: str) -> tuple[list[str], Floats]:
    """Returns the distinct labels as a file would spell them, and each row's place among them."""
    labels, places = as_labels(given, name)
    return [str(label).removesuffix(".0") for label in labels.tolist()], places


def survival_of(baseline: Baseline, z: Floats, times: Floats, strata: ArrayLike | None) -> Floats:
    """Has a row for each z, and a column for each time."""
    hazards = {hazard["stratum"]: hazard for hazard in baseline}
    names, places = [""], np.zeros(len(z))
    if [*hazards] != [""]:
        if strata is None:
            raise ValueError("the model has strata, so survival needs each row's: give strata")
        names, places = named_labels(strata, "strata")
    if len(places) != len(z):
        raise ValueError(f"there are {len(places)} strata for {len(z)} rows")
    logs = np.empty((len(names), len(times)))
    for row, name in zip(logs, names, strict=True):
        if name not in hazards:
            raise ValueError(f"the model has no stratum {name!r}")
        passed = np.searchsorted(hazards[name]["times"], times, side="right")
        row[:] = np.append(-np.inf, hazards[name]["log_cumulative"])[passed]
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-np.exp(z[:, None] + logs[places.astype(np.intp)])))
