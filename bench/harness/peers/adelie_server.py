"""Runs in adelie's environment, as external.py describes, over two named pipes in the folder.

Each line of standard input holds a process group and a folder. A forked process serves that
problem from within that group, so that it is killed with the worker that asked for it.
"""

import logging
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import adelie
import numpy as np
import scipy.sparse

NO_CAP = 10**9
Fit = Callable[[float], tuple[Any, Any]]  # from a threshold to a row of x and an intercept a point


class Task:
    def __init__(self, folder: Path) -> None:
        lines = (line.split(": ", 1) for line in (folder / "settings").read_text().splitlines())
        self.settings: dict[str, Any] = {k: int(v) if v.isdigit() else v for k, v in lines}
        self.b, self.penalties = np.fromfile(folder / "b"), np.fromfile(folder / "penalties")
        matrix, shape = Path(self.settings["matrix"]), (len(self.b), self.settings["cols"])
        self.a: Any = np.fromfile(matrix / "values")
        if self.settings["dense"]:
            self.a = self.a.reshape(shape, order="F")
        else:
            structure = (np.fromfile(matrix / name, np.int32) for name in ("indices", "offsets"))
            self.a = scipy.sparse.csc_matrix((self.a, *structure), shape)
        self.offset = np.fromfile(folder / "offset") if (folder / "offset").exists() else None
        self.event = np.fromfile(folder / "event") if (folder / "event").exists() else None
        self.options = {
            "groups": np.arange(0, shape[1], self.settings["group_size"]),
            "max_iters": NO_CAP,
            "early_exit": False,
            "progress_bar": False,
            "n_threads": self.settings["threads"],
        }

    def naive(self) -> Fit:
        settings, threads = self.settings, self.settings["threads"]
        wrap = adelie.matrix.dense if settings["dense"] else adelie.matrix.sparse
        a = wrap(self.a, method="naive", n_threads=threads)
        glm, points, penalties = self.glm(), len(self.penalties), self.penalties
        options = self.options | {"intercept": bool(settings["intercept"]), "offsets": self.offset}
        if settings["ridge"]:
            options |= {"alpha": 0.0, "penalty": np.ones(settings["cols"])}
        if glm.is_multi:
            penalties = penalties / glm.y.shape[1]  # as it divides the loss
        if settings["warm_starts"]:
            largest = adelie.grpnet(a, glm, lmda_path_size=0, **options).lmda_max
            penalties = np.geomspace(largest, penalties[0], settings["warm_starts"])

        def fit(threshold: float) -> tuple[Any, Any]:
            given = options | {"tol": threshold, "irls_tol": threshold}
            if settings["folds"]:
                # This only scores the grid. The others also fit it on all rows, as follows.
                ratio = penalties[-1] / penalties[0]
                grid = {"min_ratio": ratio, "lmda_path_size": points}
                scored = adelie.cv_grpnet(
                    a, glm, n_folds=settings["folds"], seed=0, **grid, **given
                )
                if not np.allclose(scored.lmdas, penalties, 1e-6, 0):
                    raise ValueError("cv_grpnet chose another grid")
            state = adelie.grpnet(a, glm, lmda_path=penalties, **given)
            if glm.is_multi:
                return state.betas[-1].reshape(-1, glm.y.shape[1]).T, state.intercepts[-1]
            return state.betas[-points:], state.intercepts[-points:]

        return fit

    def glm(self) -> Any:  # noqa: ANN401
        match self.settings["loss"]:
            case "logistic":
                return adelie.glm.binomial((self.b + 1) / 2)
            case "poisson":
                return adelie.glm.poisson(self.b)
            case "cox":
                return adelie.glm.cox(np.zeros(len(self.b)), self.b, self.event)
            case "multinomial":
                return adelie.glm.multinomial(np.eye(int(self.b.max()) + 1)[self.b.astype(int)])
        return adelie.glm.gaussian(self.b)

    def covariance(self) -> Fit:
        def fit(threshold: float) -> tuple[Any, Any]:
            rows, centred = len(self.b), self.settings["intercept"]
            centre, mean = centred * self.a.mean(axis=0), centred * self.b.mean()
            gram = np.asfortranarray(self.a.T @ self.a / rows - np.outer(centre, centre))
            moments = self.a.T @ (self.b - mean) / rows
            x = adelie.gaussian_cov(
                gram, moments, lmda_path=self.penalties, tol=threshold, **self.options
            ).betas
            return x, mean - x @ centre

        return fit


def serve(folder: Path) -> None:
    # Neither open waits for the worker, which may have been killed already.
    requests = os.fdopen(os.open(folder / "requests", os.O_RDONLY | os.O_NONBLOCK))
    os.set_blocking(requests.fileno(), True)
    replies = os.fdopen(os.open(folder / "replies", os.O_RDWR), "w")
    task = Task(folder)
    fit = task.covariance() if task.settings["method"] == "covariance" else task.naive()
    print("ready", file=replies, flush=True)
    for line in requests:
        started = time.perf_counter()
        x, intercepts = fit(float(line))
        print(time.perf_counter() - started, file=replies, flush=True)
        w = scipy.sparse.hstack([scipy.sparse.coo_matrix(intercepts[:, None]), x], "coo")
        np.concatenate([w.col, w.row, w.data]).tofile(folder / "answer")
        print("ready", file=replies, flush=True)


def main() -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the kernel reaps the children
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    adelie.logger.logger.setLevel(logging.ERROR)
    print("ready", flush=True)
    os.dup2(2, 1)
    for line in sys.stdin:
        group, name = line.rstrip("\n").split(" ", 1)
        if os.fork() == 0:
            try:
                os.setpgid(0, int(group))
                serve(Path(name))
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(0)


if __name__ == "__main__":
    main()
