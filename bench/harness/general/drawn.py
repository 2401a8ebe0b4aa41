"""Seeded problems that mix every loss, penalty, constraint and form of D, on awkward data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from ..problem import Array
from .model import CLASSIFIERS, KINKED, Matrix, Model

LOSSES = ("squared",) * 5 + ("huber", "poisson", *CLASSIFIERS, *KINKED[1:])


@dataclass
class Drawn:
    model: Model
    feasible: bool  # by construction, either way with a margin
    units: Array  # about the size of each coefficient


def draw(seed: int) -> Drawn:
    return _Drawing(np.random.default_rng(seed)).problem()


def draw_survival(seed: int) -> Drawn:
    return _Drawing(np.random.default_rng([seed, 1]), ("cox",)).problem()


class _Drawing:
    def __init__(self, random: np.random.Generator, losses: tuple[str, ...] = LOSSES) -> None:
        self.random, self.losses = random, losses
        self.flags: dict[str, Any] = {}
        most = random.choice([4, 7, 16], p=[0.4, 0.45, 0.15])
        most = min(most, 6) if "cox" in losses else most  # a risk set is a cone for each row
        self.height, self.width = map(int, random.integers(2, most, 2))
        self.n = self.height * self.width

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def decades(self, low: float, high: float) -> float:
        return float(10 ** self.random.uniform(low, high))

    def problem(self) -> Drawn:
        random, flags = self.random, self.flags
        a, scales = self.matrix()
        flags["loss"] = loss = str(random.choice(self.losses))
        unitless = loss in (*CLASSIFIERS, "poisson", "cox")
        unit = 1 if unitless else float(random.choice([1e-3, 1, 1, 1e4]))
        units = unit / scales
        truth = units * np.cumsum(random.normal(size=self.n) * (random.random(self.n) < 0.3))
        b = self.targets(truth if a is None else a @ truth, unit)
        flags["intercept"] = loss != "cox" and self.chance(0.1 if a is None else 0.5)
        if self.chance(0.3):
            flags["weights"] = random.lognormal(size=len(b)) * (
                random.random(len(b)) > random.choice([0, 0.4])
            )
            flags["weights"][[b.argmin(), b.argmax()]] = 1

        size = float(np.median(units))
        slope = (unit if loss == "squared" else 1) * unit / size / (self.n if a is None else 1)
        point = self.penalty(slope, size)
        varies = self.chance(0.6)
        if varies:
            self.variation(slope)
        feasible = self.constraints(point, size) if self.chance(0.35) or not varies else True
        return Drawn(Model(a, b, flags), feasible, units)

    def matrix(self) -> tuple[Matrix | None, Array]:
        random, n = self.random, self.n
        if self.chance(0.35):
            return None, np.ones(n)
        m, shared = (
            int(random.integers(max(4, n // 3), 4 * n + 20)),
            random.choice([0, 0, 0.9, 0.999]),
        )
        a = np.sqrt(1 - shared) * random.normal(size=(m, n)) + np.sqrt(shared) * random.normal(
            size=(m, 1)
        )
        if self.chance(0.3):
            a *= random.random((m, n)) < 3 / n
        for oddity in a[:, 0], 0, 1, random.integers(1990, 2025, m):
            if self.chance(0.1):
                a[:, random.integers(n)] = oddity
        scales = self.decades(-2, 3) * 10 ** (
            random.choice([0, 0, 1, 2]) * random.uniform(-1, 1, n)
        )
        return a * scales, scales

    def targets(self, signal: Array, unit: float) -> Array:
        random, flags = self.random, self.flags
        z = (signal - signal.mean()) / (signal.std() or 1)
        if flags["loss"] in CLASSIFIERS:
            z += random.logistic(size=len(z))
            return np.where(z > np.median(z), 1.0, -1.0)
        if flags["loss"] == "cox":
            return self.times(z)
        if flags["loss"] == "poisson":
            counts = random.poisson(np.exp(z.clip(-3, 3) + random.choice([0, 2, 5])))
            return np.asarray(counts + (np.arange(len(z)) == 0), float)
        parameters = {"huber": {"huber_delta": unit}, "epsilon-insensitive": {"epsilon": unit / 10}}
        flags |= {**parameters, "quantile": {"quantile": random.uniform(0.05, 0.95)}}.get(
            flags["loss"], {}
        )
        noise = random.choice([0.01, 0.3, 1]) * random.standard_t(3, len(z))
        b: Array = unit * (z + noise + random.choice([0, 0, 20]))
        return b

    def times(self, z: Array) -> Array:
        random, flags = self.random, self.flags
        times = random.exponential(np.exp(-z * random.choice([0.3, 1, 3])))
        times = np.ceil(3 * times) if self.chance(0.5) else times
        flags["event"] = 1.0 * ((random.random(len(z)) < 0.7) | (times == times.min()))
        flags["ties"] = str(random.choice(["efron", "breslow"]))
        if self.chance(0.3):
            flags["start"] = np.floor(3 * times * random.random(len(z))) / 3
        if self.chance(0.3):
            flags["strata"] = random.integers(0, 3, len(z))
        return np.asarray(times)

    def penalty(self, slope: float, size: float) -> Array:
        """Returns a point in its domain."""
        random, flags, n = self.random, self.flags, self.n
        point = size * random.normal(size=n) / np.sqrt(n)
        if self.chance(0.4):
            flags["l1"] = slope * self.decades(-3, -0.7)
        if self.chance(0.25):
            flags["l2"] = slope / size * self.decades(-5, 0)
        match random.choice(
            ["free", "sign", "box", "group", "simplex", "ball"],
            p=[0.5, 0.15, 0.15, 0.1, 0.05, 0.05],
        ):
            case "sign":
                flags["lower"], point = 0, abs(point)
            case "box":
                flags["lower"], flags["upper"] = (
                    float(point.min()) - size / n,
                    float(point.max()) + size / n,
                )
            case "group":
                flags["group"], flags["groups"] = (
                    slope * self.decades(-3, -1),
                    random.integers(0, max(2, n // 3), n),
                )
            case "simplex":
                flags["simplex"], point = float(abs(point).sum()), abs(point)
            case "ball":
                flags["l1_ball"] = 1.5 * float(abs(point).sum())
        if "l1" in flags and "group" not in flags and self.chance(0.3):
            flags["unpenalized"] = ",".join(map(str, 1 + random.choice(n, 2)))
        return np.asarray(point)

    def variation(self, slope: float) -> None:
        random, flags, n = self.random, self.flags, self.n
        flags["tv"] = slope * self.decades(-2.5, 1)
        match random.integers(7):
            case 0:
                flags["tv_order"] = int(random.integers(2, 4))
            case 1 | 2 as form:
                flags["tv_shape"], flags["tv_isotropic"] = (
                    f"{self.height}x{self.width}",
                    bool(form == 2),
                )
            case 3:
                count = int(random.integers(2, 3 * n))
                flags["tv_edges"] = np.c_[
                    random.integers(1, n + 1, (count, 2)), random.lognormal(size=count)
                ]
            case 4:
                flags["tv_matrix"] = scipy.sparse.csr_array(
                    self.rows(int(random.integers(2, 2 * n)))
                )

    def rows(self, count: int) -> Array:
        shape = count, self.n
        rows: Array = self.random.normal(size=shape) * (
            self.random.random(shape) < self.random.choice([0.2, 1])
        )
        return rows

    def constraints(self, point: Array, size: float) -> bool:
        """Adds some that the point meets, and perhaps one that contradicts them."""
        random, flags = self.random, self.flags
        if self.chance(0.25):
            flags["monotone"] = str(random.choice(["increasing", "decreasing"]))
            point = np.sort(point)[:: 1 if flags["monotone"] == "increasing" else -1]
        if self.chance(0.35):
            flags["sum"] = float(point.sum())
        if flags.keys() & {"monotone", "sum"} and self.chance(0.6):
            return True
        count = int(random.integers(1, random.choice([4, self.n + 2])))
        c = self.rows(count) * 10 ** (random.choice([0, 2]) * random.uniform(-1, 1, (count, 1)))
        if self.chance(0.2):
            c[-1] = 3 * c[0]
        reach = size * np.linalg.norm(c, axis=1) / np.sqrt(self.n)
        kind = random.choice(4, count, p=[0.3, 0.3, 0.2, 0.2])  # equal, at most, at least, between
        lower = c @ point - np.choose(kind, [0, np.inf, *reach * random.random((2, count))])
        upper = c @ point + np.choose(kind, [0, reach * random.random(count), np.inf, reach])
        feasible = not (self.chance(0.2) and reach[kind != 2].any())
        if not feasible:  # a mixture of the rows is asked to exceed what their upper limits allow
            mixture = random.random(count) * (kind != 2) / (reach + (reach == 0))
            least = mixture @ np.where(kind != 2, upper, 0) + self.decades(-3, 1)
            c, lower, upper = np.vstack([c, mixture @ c]), np.r_[lower, least], np.r_[upper, np.inf]
        flags |= {
            "constraints": scipy.sparse.csr_array(c),
            "constraints_lower": lower,
            "constraints_upper": upper,
        }
        return feasible
