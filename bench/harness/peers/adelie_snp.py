"""Runs in adelie's environment: times its lasso path on its own SNP matrix, and prints JSON.

The arguments are a .bed, a folder for adelie's file, the threads, and a JSON list of l1 values.
"""

import json
import sys
import time
from pathlib import Path

import adelie
import numpy as np

# What each of PLINK's codes is to adelie, which takes a negative call for a missing one.
CALLS = np.array([2, -9, 1, 0], np.int8)


def main() -> None:
    stem, stored, threads = Path(sys.argv[1]), Path(sys.argv[2], "adelie.snpdat"), int(sys.argv[3])
    y = np.loadtxt(stem.with_suffix(".fam"), usecols=5)
    table = CALLS[np.arange(256)[:, None] >> [0, 2, 4, 6] & 3].view(np.uint32).ravel()
    bed = np.fromfile(stem.with_suffix(".bed"), np.uint8, offset=3).reshape(-1, (len(y) + 3) // 4)
    calls = np.ascontiguousarray(table[bed].view(np.int8)[:, : len(y)]).T
    io = adelie.io.snp_unphased(str(stored))
    io.write(calls, n_threads=threads)
    del bed, calls
    io.read()
    matrix, values = adelie.matrix.snp_unphased(io, n_threads=threads), json.loads(sys.argv[4])
    started = time.perf_counter()
    state = adelie.grpnet(
        matrix,
        adelie.glm.gaussian(y),
        lmda_path=values,
        n_threads=threads,
        early_exit=False,
        progress_bar=False,
    )
    seconds, last, z = time.perf_counter() - started, state.betas[-1], np.zeros((1, len(y)))
    matrix.sp_tmul(last, z)
    objective = np.mean((y - z[0] - state.intercepts[-1]) ** 2) / 2 + values[-1] * abs(last).sum()
    stored.unlink()
    print(json.dumps({"seconds": seconds, "objective": objective, "points": state.betas.shape[0]}))


if __name__ == "__main__":
    main()
