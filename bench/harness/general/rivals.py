"""The peers for those problems: general solvers, and those made for images or for sequences."""

import importlib
import importlib.util
import time
from functools import partial
from typing import Any

import cvxpy
import numpy as np
import pylops
import pyproximal
import scipy.optimize
from skimage.restoration import denoise_tv_chambolle

from ..context import CORES
from ..judge import LADDER
from ..problem import Answer, Array
from ..worker import Clocked, Peer, Solve
from .model import Model
from .public import Known

HAS_PROX_TV = importlib.util.find_spec("prox_tv") is not None
ENDLESS = 10**9


def _settings(solver: str, tolerance: float) -> dict[str, Any]:
    both = {"eps_abs": tolerance, "eps_rel": tolerance}
    match solver:
        case "Clarabel":
            return dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        case "OSQP":
            return both | {"max_iter": ENDLESS, "polishing": True}
        case "SCS":
            return both | {"max_iters": ENDLESS}
    return both | {"eps_duality_gap_abs": tolerance, "eps_duality_gap_rel": tolerance}


class _Modelled:
    """CVXPY's form of a problem for one solver. It is made once, before the worker forks."""

    def __init__(self, solver: str) -> None:
        self.solver = solver

    def build(self, known: Known) -> None:
        # As a sum over the rows, which is how such a problem is usually written.
        self.problem, self.x, self.intercept = known.model.in_cvxpy(cvxpy, 1 / len(known.model.b))
        self.data, self.chain, self.inverse = self.problem.get_problem_data(
            self.solver.upper(), solver_opts={}
        )

    def solve(self, tolerance: float) -> Clocked:
        settings, started = _settings(self.solver, tolerance), time.perf_counter()
        raw = self.chain.solve_via_data(self.problem, self.data, solver_opts=settings)
        return Clocked(time.perf_counter() - started, partial(self._answer, raw))

    def _answer(self, raw: Any) -> Answer:
        try:
            self.problem.unpack_results(raw, self.chain, self.inverse)
        except cvxpy.SolverError:
            self.x.value = None
        if self.x.value is None:
            return Answer(np.full(self.x.size, np.nan), 0.0)
        return Answer(self.x.value, float(self.intercept.value))


def general(model: Model) -> list[Peer]:
    def peer(solver: str) -> Peer:
        form = _Modelled(solver)
        return Peer(solver, lambda _: form.solve, form.build)

    quadratic = () if model.flags.get("tv_isotropic") else ("PIQP", "OSQP")
    return [peer(solver) for solver in ("Clarabel", *quadratic, "SCS")]


def _iterations(tolerance: float) -> int:
    """These peers have no test that sees the objective, so each rung is a fifth more iterations."""
    return round(30 * 1.2 ** LADDER.index(tolerance))


def _strength(model: Model, name: str) -> float:
    """A penalty, beside half the sum of squares."""
    return float(model.flags.get(name, 0) * np.sum(model.flags.get("weights", len(model.b))))


def _primal_dual(known: Known, step: float) -> Solve:
    model, strength = known.model, _strength(known.model, "tv")
    k = pylops.Gradient(model.shape, kind="forward")
    isotropic, size = model.flags.get("tv_isotropic"), 8.0  # which bounds K's squared norm
    g = pyproximal.L21(2, strength) if isotropic else pyproximal.L1(strength)
    f: Any = _WeightedSquares(model.b, model.flags.get("weights", 1.0))
    if model.a is not None:  # whose least squares have no simple prox, and so join K
        g = pyproximal.VStack([g, pyproximal.L2(b=model.b)], [k.shape[0], len(model.b)])
        f, k, size = pyproximal.Box(), pylops.VStack([k, pylops.MatrixMult(model.a)]), size + 1
    start = model.b * model.flags.get("weights", 1.0)
    run = partial(
        pyproximal.optimization.primaldual.PrimalDual, f, g, k, start, step, 1 / (size * step)
    )
    return lambda tolerance: Answer(run(niter=_iterations(tolerance)), 0.0)


class _WeightedSquares(pyproximal.ProxOperator):  # type: ignore[misc]
    def __init__(self, b: Array, weights: Array | float) -> None:
        super().__init__(None, False)
        self.b, self.weights = b, weights

    def __call__(self, x: Array) -> float:
        return float(np.sum(self.weights * (x - self.b) ** 2) / 2)

    def prox(self, x: Array, tau: float) -> Array:
        return (x + tau * self.weights * self.b) / (1 + tau * self.weights)


def _chambolle(known: Known) -> Solve:
    image, strength = known.model.b.reshape(known.model.shape or -1), _strength(known.model, "tv")
    return lambda tolerance: Answer(
        denoise_tv_chambolle(image, strength, 0, _iterations(tolerance)), 0.0
    )


def _by_lines(known: Known, method: str) -> Solve:
    image, strength = known.model.b.reshape(known.model.shape or -1), _strength(known.model, "tv")
    run = partial(importlib.import_module("prox_tv").tv1_2d, image, strength, CORES, method=method)
    return lambda tolerance: Answer(run(max_iters=_iterations(tolerance)), 0.0)


def for_images(model: Model) -> list[Peer]:
    if model.shape is None:
        return []
    denoises = model.a is None and "weights" not in model.flags
    # The first of each pair is the step that the references were found with.
    steps = (0.01, 0.03) if denoises else (1.0, 0.3)
    peers = [Peer(f"PyProximal, step {step}", partial(_primal_dual, step=step)) for step in steps]
    if denoises and model.flags.get("tv_isotropic"):
        return [*peers, Peer("scikit-image", _chambolle)]
    methods = ("kolmogorov", "dr") if denoises and HAS_PROX_TV else ()
    return [
        Peer(f"prox_tv {method}", partial(_by_lines, method=method)) for method in methods
    ] + peers


def _taut_string(known: Known, method: str) -> Solve:
    model, direct = known.model, importlib.import_module("prox_tv").tv1_1d
    strength, threshold = _strength(model, "tv"), _strength(model, "l1")

    def solve(_: float) -> Answer:
        x = direct(model.b, strength, method=method)
        return Answer(x - np.clip(x, -threshold, threshold) if threshold else x, 0.0)

    return solve


def _pooling(known: Known) -> Solve:
    return lambda _: Answer(scipy.optimize.isotonic_regression(known.model.b).x, 0.0)


def for_sequences(model: Model) -> list[Peer]:
    if model.a is not None or model.flags.keys() & {"tv_order", "tv_edges", "tv_shape"}:
        return []
    if "monotone" in model.flags:
        return [Peer("SciPy", _pooling)]
    methods = ("condat", "dp", "hybridtautstring") if HAS_PROX_TV else ()
    return [Peer(f"prox_tv {method}", partial(_taut_string, method=method)) for method in methods]
