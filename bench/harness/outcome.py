"""Runs gpusolve on a problem, and works out the objectives of what it wrote."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.io

from . import ours
from .context import Context
from .data import Case
from .judge import Trial
from .problem import Answer, Array, Problem


@dataclass(frozen=True)
class Outcome:
    """One run of gpusolve."""

    trial: Trial
    claimed: Array  # the objectives that it reported
    lower_bounds: Array  # NaN where there is none
    status: str
    method: str

    @classmethod
    def of(cls, context: Context, case: Case, problem: Problem, *flags: str) -> Self:
        is_path = len(problem.l1s) > 1
        out = context.scratch / ("path.mtx" if is_path else "x.npy")
        out.unlink(missing_ok=True)
        command = "cv" if problem.folds else "path" if is_path else "solve"
        writes = f"-path-out={out}" if is_path else f"-out={out}"
        result = ours.run(context, command, *case.arguments(), writes, *flags)
        fits = result.get("points") or result.get("classes") or [result]

        def column(key: str) -> Array:
            return np.array([fit[key] for fit in fits], dtype=np.float64)

        if len(fits) < problem.fits:  # it stopped on the way
            objectives = claimed = np.full(problem.fits, np.inf)
            bounds = np.full(problem.fits, np.nan)
        else:
            intercepts = np.ravel(
                [fit.get("intercepts") or fit["intercept"] or 0.0 for fit in fits]
            )
            answer = (
                Answer.from_sparse(scipy.io.mmread(out), intercepts)
                if is_path
                else Answer(np.load(out), intercepts)
            )
            objectives = problem.objectives(answer)
            claimed, bounds = column("objective"), column("lower_bound")
        trial = Trial(result["solve_seconds"], objectives)
        return cls(trial, claimed, bounds, result["status"], fits[-1]["method"])
