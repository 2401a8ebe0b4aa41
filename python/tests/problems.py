"""Seeded data, and a way to run a script in an interpreter of its own."""

import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]

_random = np.random.default_rng(0)
X = _random.normal(size=(150, 12)) + 0.3
_truth = _random.normal(size=(12, 3)) * (np.arange(12) % 3 == 0)[:, None]
TASKS = X @ _truth + _random.normal(size=(150, 3)) + 1
Y = TASKS[:, 0]
AMOUNTS = _random.gamma(2, np.exp(Y / 4))
COUNTS = _random.poisson(np.exp(Y / 4))
TWO = np.where(np.quantile(Y, 0.7) < Y, "yes", "no")
THREE = np.array(["ash", "elm", "oak"])[TASKS.argmax(axis=1)]
WEIGHTS = _random.integers(0, 4, 150) * 0.7


def run_script(script: str, *launcher: str | Path, timeout: float = 120) -> str:
    done = subprocess.run(
        [*launcher, sys.executable, "-c", textwrap.dedent(script)],
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
