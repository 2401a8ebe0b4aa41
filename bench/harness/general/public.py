"""Sixteen problems on public data, from a folder that has their optima in references.json."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
from skimage.io import imread

from ..problem import Answer, Array
from .model import Model


@dataclass
class Known:
    """A Model and its optimum."""

    model: Model
    optimum: float

    def objectives(self, answer: Answer) -> Array:
        """The optimum, made worse by the point's relative error or violation, whichever is more."""
        x, (lower, upper) = answer.x.ravel(), self.model.bounds()
        error = abs(self.model.objective(x, answer.intercept) / self.optimum - 1)
        breach = max(self.model.violation(x), np.max(lower - x), np.max(x - upper))
        return np.array([self.optimum * (1 + np.nan_to_num(max(error, breach), nan=np.inf))])


def load(folder: Path, name: str) -> Known:
    references = json.loads((folder / "references.json").read_text())
    optimum = (references["constrained"] | references["images"])[name]["optimum"]
    model, terms = MODELS[name](folder)
    return Known(model, optimum / terms)


# A model, and the number of terms in the sum that its reference has in place of a mean.
Scaled = tuple[Model, float]


def _table(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / "constrained" / f"{name}.csv")


def _compositions(folder: Path, by_phylum: bool) -> Scaled:
    people = _table(folder, "combo")
    counts = people.iloc[:, 3:].to_numpy() + 0.5
    a = np.column_stack([np.log(counts / counts.sum(1, keepdims=True)), people.calorie, people.fat])
    phyla = pd.get_dummies(_table(folder, "combo_taxa").phylum).to_numpy(float).T
    sums = np.pad(phyla if by_phylum else phyla.sum(0, keepdims=True), ((0, 0), (0, 2)))
    flags = {"intercept": True, "l1": 0.5, "unpenalized": f"{a.shape[1] - 1},{a.shape[1]}"}
    limits = {"constraints": sums, "constraints_lower": 0, "constraints_upper": 0}
    return Model(np.ascontiguousarray(a), people.bmi.to_numpy(), flags | limits), 1


def _portfolio(folder: Path, tracks: bool) -> Scaled:
    days = _table(folder, "sp500_2010")
    returns = np.ascontiguousarray(100 * days.iloc[:, 2:].to_numpy())
    if tracks:
        return Model(returns, 100 * days.SP500.to_numpy(), {"sum": 1, "lower": 0}), 1
    means = returns.mean(0, keepdims=True)
    flags = {"sum": 1, "lower": 0, "upper": 0.05, "constraints": means, "constraints_lower": 0.15}
    return Model(returns - means, np.zeros(len(days)), flags), 1


def summed(b: Array, a: Any = None, **flags: Any) -> Scaled:
    """Takes penalties that go with a sum of squares."""
    terms = float(np.sum(flags["weights"])) if "weights" in flags else b.size
    flags |= {name: flags[name] / terms for name in ("tv", "l1") if name in flags}
    if b.ndim == 2:
        flags["tv_shape"] = "x".join(map(str, b.shape))
    return Model(a, b.ravel(), flags), terms


def _signal(folder: Path, file: str, column: str, unit: float = 1, **flags: Any) -> Scaled:
    return summed(_table(folder, file)[column].to_numpy(float) / unit, **flags)


def _counties(folder: Path) -> Scaled:
    edges = _table(folder, "counties_edges").to_numpy(float)
    return _signal(folder, "counties", "pc_turnout", tv=0.02, tv_edges=np.ascontiguousarray(edges))


def _image(folder: Path, name: str) -> Array:
    pixels: Array = imread(folder / "images" / f"{name}.png")
    return pixels / (1 if pixels.dtype == bool else 255)


def _denoising(folder: Path, name: str, **flags: Any) -> Scaled:
    return summed(_image(folder, name), tv=0.1, **flags)


def _inpainting(folder: Path) -> Scaled:
    mask = _image(folder, "astronaut256_mask").ravel()
    return summed(_image(folder, "astronaut256"), tv=0.01, tv_isotropic=True, weights=mask)


def _deblurring(folder: Path) -> Scaled:
    """The blur is the mean of 3 × 3 pixels, with the border repeated."""
    b = _image(folder, "astronaut256_blurred")
    along = scipy.sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=b.shape).tolil()
    along[0, 0] = along[-1, -1] = 2
    blur = scipy.sparse.kron(along / 3, along / 3, "csr")
    blur.eliminate_zeros()
    return summed(b, blur, tv=0.002, tv_isotropic=True)


MODELS: dict[str, Callable[[Path], Scaled]] = {
    "combo_zero_sum": partial(_compositions, by_phylum=False),
    "combo_phylum_sums": partial(_compositions, by_phylum=True),
    "index_tracking": partial(_portfolio, tracks=True),
    "markowitz": partial(_portfolio, tracks=False),
    "monotone": partial(_signal, file="temperature", column="annual", monotone="increasing"),
    "fused_cgh": partial(_signal, file="cgh_gbm31", column="GBM31", tv=2, l1=0.05),
    "fused_gc": partial(_signal, file="gc_chr1", column="gc", unit=1000, tv=1),
    "trend_sp500": partial(_signal, file="sp500_log", column="log_price", tv=50, tv_order=2),
    "trend_wave": partial(_signal, file="wave_height", column="height", tv=10, tv_order=2),
    "graph_fused": _counties,
    "denoise256_iso": partial(_denoising, name="astronaut256_noisy", tv_isotropic=True),
    "denoise256_aniso": partial(_denoising, name="astronaut256_noisy"),
    "denoise512_iso": partial(_denoising, name="camera512_noisy", tv_isotropic=True),
    "denoise512_aniso": partial(_denoising, name="camera512_noisy"),
    "inpaint256_iso": _inpainting,
    "deblur256_iso": _deblurring,
}
