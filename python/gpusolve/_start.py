"""The point that a fit starts from."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ._arrays import Floats
from ._result import Result


@dataclass(frozen=True)
class Start:
    """An earlier fit, with a row of coef and an intercept for each class or output."""

    coef: Floats
    intercepts: Floats

    def of(self, outputs: ArrayLike) -> "Start":
        """The part for some outputs. A class that had no weight starts from an intercept of 0."""
        intercepts = self.intercepts[np.asarray(outputs)]
        return Start(self.coef[np.asarray(outputs)], np.where(np.isinf(intercepts), 0, intercepts))


def back_at_start(result: Result, start: Start | None, lower: ArrayLike | None) -> Result:
    """Takes back a result's steps, to zero if there is no start. Nothing is proven there."""
    for fit in (result, *getattr(result, "points", []), *getattr(result, "classes", [])):
        fit.status, fit.iterations, fit.gap, fit.residual = "iteration-limit", 0, None, None
        if "intercepts" in fit:
            fit.intercepts = list(start.intercepts) if start else [0.0] * len(fit.intercepts)
        else:
            fit.intercept = start.intercepts[0] if start else 0.0
    x = start.coef.T.reshape(result.x.shape) if start else np.zeros_like(result.x)
    result.x = np.maximum(x, -np.inf if lower is None else lower, dtype=np.float64)
    if "xs" in result:
        result.xs = scipy.sparse.csr_array(result.xs.shape)
    return result
