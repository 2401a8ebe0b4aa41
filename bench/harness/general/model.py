"""Such a problem as gpusolve's flags, as NumPy's arithmetic, and as a model for CVXPY."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ..problem import Array

Matrix = Any
CLASSIFIERS = ("logistic", "squared-hinge", "hinge")
KINKED = ("hinge", "absolute", "quantile", "epsilon-insensitive")
PARAMETERS = {"huber": "huber-delta", "quantile": "quantile", "epsilon-insensitive": "epsilon"}


def differences(n: int, order: int = 1) -> Matrix:
    d = scipy.sparse.eye_array(n, format="csr")
    for _ in range(min(order, n)):
        d = d[1:] - d[:-1]
    return d


@dataclass
class Model:
    """The flags are those of gpusolve.solve, with arrays for files. No matrix is the identity."""

    a: Matrix | None
    b: Array
    flags: dict[str, Any] = field(default_factory=dict)

    @property
    def cols(self) -> int:
        return len(self.b) if self.a is None else int(self.a.shape[1])

    @property
    def loss(self) -> str:
        return str(self.flags.get("loss", "squared"))

    @property
    def shares(self) -> Array:
        weights: Array = self.flags.get("weights", np.ones(len(self.b)))
        return weights / float(weights.sum())

    @property
    def shape(self) -> tuple[int, int] | None:
        height, _, width = self.flags.get("tv_shape", "").partition("x")
        return (int(height), int(width)) if width else None

    def arguments(self, folder: Path) -> list[str]:
        """Saves the arrays, and returns the command's flags."""
        words = ["-identity"] if self.a is None else []
        for name, value in {"data": self.a, "rhs": self.b, **self.flags}.items():
            flag, text = name.replace("_", "-"), str(value)
            if scipy.sparse.issparse(value):
                scipy.sparse.save_npz(text := f"{folder}/{flag}.npz", value)
            elif isinstance(value, np.ndarray):
                np.save(text := f"{folder}/{flag}.npy", value)
            words += [f"-{flag}={text}"] * (value is not None)
        return words

    def difference_matrices(self) -> list[Matrix]:
        """D, or for isotropic variation those down and across."""
        flags, order = self.flags, self.flags.get("tv_order", 1)
        if "tv_matrix" in flags:
            return [flags["tv_matrix"]]
        if "tv_edges" in flags:
            edges = flags["tv_edges"]
            nodes, ends = scipy.sparse.eye_array(self.cols, format="csr"), edges.astype(int) - 1
            weights = edges[:, 2] if edges.shape[1] == 3 else np.ones(len(edges))
            return [scipy.sparse.diags_array(weights) @ (nodes[ends[:, 1]] - nodes[ends[:, 0]])]
        if self.shape is None:
            return [differences(self.cols, order)]
        down, across = (differences(side, order) for side in self.shape)
        if isotropic := flags.get("tv_isotropic"):
            down, across = (
                scipy.sparse.vstack([d, np.zeros((1, d.shape[1]))]) for d in (down, across)
            )
        rows, columns = (scipy.sparse.eye_array(side) for side in self.shape)
        both = [scipy.sparse.kron(down, columns, "csr"), scipy.sparse.kron(rows, across, "csr")]
        return both if isotropic else [scipy.sparse.vstack(both, "csr")]

    def limits(self) -> list[tuple[Matrix, Array, Array]]:
        """Each linear constraint's matrix and its two limits."""
        flags, found = self.flags, []
        if "constraints" in flags:
            lower, upper = flags.get("constraints_lower"), flags.get("constraints_upper")
            found.append((flags["constraints"], lower, upper))
        if "sum" in flags:
            found.append((np.ones((1, self.cols)), flags["sum"], flags["sum"]))
        if "monotone" in flags:
            sign = 1 if flags["monotone"] == "increasing" else -1
            found.append((sign * differences(self.cols), 0, None))
        return [
            (c, _spread(low, -np.inf, c.shape[0]), _spread(up, np.inf, c.shape[0]))
            for c, low, up in found
        ]

    def bounds(self) -> tuple[Array, Array]:
        lower = _spread(self.flags.get("lower"), -np.inf, self.cols)
        if "simplex" in self.flags:
            lower = np.maximum(lower, 0)
        return lower, _spread(self.flags.get("upper"), np.inf, self.cols)

    def violation(self, x: Array) -> float:
        excesses = (np.maximum(low - c @ x, c @ x - up) for c, low, up in self.limits())
        return max((float(excess.max(initial=0)) for excess in excesses), default=0)

    def objective(self, x: Any, intercept: Any = 0, lib: Any = np) -> Any:
        """The value in NumPy, or with lib=cvxpy the expression."""
        flags, z = self.flags, (x if self.a is None else self.a @ x) + intercept
        live = np.flatnonzero(self.shares)
        if self.loss == "cox":
            total = self._partial_likelihood(z, lib)
        else:
            z = z if len(live) == len(self.b) else z[live]
            total = self._fit(z, self.b[live], self.shares[live], lib)
        penalised = np.ones(self.cols)
        penalised[
            np.array(flags.get("unpenalized", "").split(",") if "unpenalized" in flags else [], int)
            - 1
        ] = 0
        norm = np.linalg.norm if lib is np else lib.norm
        if "l1" in flags:
            total += flags["l1"] * norm(x[np.flatnonzero(penalised)], 1)
        if "l2" in flags:
            total += flags["l2"] / 2 * _squares(x[np.flatnonzero(penalised)], lib)
        for label in np.unique(flags.get("groups", [])):
            members = np.flatnonzero(flags["groups"] == label)
            total += flags["group"] * np.sqrt(len(members)) * norm(x[members], 2)
        if "tv" in flags and (parts := self.difference_matrices())[0].shape[0]:
            lengths = (
                norm(lib.vstack([d @ x for d in parts]), 2, axis=0)
                if len(parts) > 1
                else lib.abs(parts[0] @ x)
            )
            total += flags["tv"] * lib.sum(lengths)
        return total

    def _partial_likelihood(self, z: Any, lib: Any) -> Any:
        flags, stop, weights = self.flags, self.b, self.flags.get("weights", np.ones(len(self.b)))
        start, strata = flags.get("start", stop - np.inf), flags.get("strata", 0 * stop)
        log_sum = np.logaddexp.reduce if lib is np else lib.log_sum_exp
        events = flags["event"] * self.shares
        total = -(events @ z)
        for i in np.flatnonzero(events):
            at_risk = (start < stop[i]) & (stop[i] <= stop) & (strata == strata[i]) & (weights > 0)
            tied = at_risk & (stop == stop[i]) & (events > 0)
            gone = tied[:i].sum() / tied.sum() * (flags["ties"] == "efron")
            logs = np.log((weights * (1 - gone * tied))[at_risk])
            total += events[tied].mean() * log_sum(z[np.flatnonzero(at_risk)] + logs)
        return total

    def _fit(self, z: Any, b: Array, shares: Array, lib: Any) -> Any:
        k, r = self.flags.get(PARAMETERS.get(self.loss, "").replace("-", "_"), 0), z - b
        match self.loss:
            case "squared":
                return _squares(lib.multiply(np.sqrt(shares / 2), r), lib)
            case "logistic":
                margin = -lib.multiply(b, z)
                rows = np.logaddexp(0, margin) if lib is np else lib.logistic(margin)
            case "hinge" | "squared-hinge":
                rows = lib.maximum(0, 1 - lib.multiply(b, z)) ** (1 if self.loss == "hinge" else 2)
            case "huber":
                rows = (
                    lib.huber(r, k) / 2
                    if lib is not np
                    else np.clip(r, -k, k) * (r - np.clip(r, -k, k) / 2)
                )
            case "poisson":
                rows = lib.exp(z) - lib.multiply(b, z)
            case "quantile":
                rows = lib.maximum(-k * r, (1 - k) * r)
            case _:
                rows = lib.maximum(0, lib.abs(r) - k)
        return shares @ rows

    def in_cvxpy(self, cvxpy: Any, size: float, units: Array | None = None) -> tuple[Any, Any, Any]:
        """The problem over a size, its x, and its intercept. The solver sees x over the units."""
        x = cvxpy.Variable(self.cols)
        x = x if units is None else cvxpy.multiply(units, x)
        intercept = cvxpy.Variable() if self.flags.get("intercept") else cvxpy.Constant(0)
        rules = [cvxpy.sum(x) == self.flags["simplex"]] if "simplex" in self.flags else []
        if "l1_ball" in self.flags:
            rules.append(cvxpy.norm1(x) <= self.flags["l1_ball"])
        for c, lower, upper in [(None, *self.bounds()), *self.limits()]:
            rows, equal = x if c is None else c @ x, lower == upper
            above, below = ~equal & (lower > -np.inf), ~equal & (upper < np.inf)
            rules += [rows[equal] == lower[equal]] if equal.any() else []
            rules += [rows[above] >= lower[above]] if above.any() else []
            rules += [rows[below] <= upper[below]] if below.any() else []
        return (
            cvxpy.Problem(cvxpy.Minimize(self.objective(x, intercept, cvxpy) / size), rules),
            x,
            intercept,
        )


def _spread(values: Any, absent: float, length: int) -> Array:
    return np.broadcast_to(np.asarray(absent if values is None else values, float), length)


def _squares(v: Any, lib: Any) -> Any:
    return v @ v if lib is np else lib.sum_squares(v)
