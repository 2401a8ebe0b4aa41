"""A·x and Aᵀ·y on three shapes of 30 million nonzeros."""

import json
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import scipy.sparse

from ..context import Context, log, output
from ..data import compact
from ..generated import MILLION, Generated
from ..judge import Entry
from ..peers import mkl
from ..product import RUNS, fastest, milliseconds, ramp, time_product
from ..report import Contest, Section, mean_line, ratio, table, times
from ..worker import in_child

UNIFORM_COLUMNS = {"sparse-tall": 4000, "sparse-wide": MILLION, "sparse-power-law": 0}
OPERATIONS = {"plain": "A·x", "transposed": "Aᵀ·y"}
PEERS = "MKL", "SciPy", "james-bowman/sparse"
BYTES_A_NONZERO = 12


def run(context: Context) -> Iterator[Section]:
    contests, rows, raw = [], [], []
    for shape, cols in UNIFORM_COLUMNS.items():
        if not context.wants(shape):
            continue
        matrix = Generated(context, 30, cols)
        (file,) = matrix.files("npz")
        log(f"products: {shape}")
        program = context.build_for_device("./bench/products")
        go = json.loads(output(program, f"-device={context.device}", f"-runs={RUNS}", file))
        raw.append({"shape": shape} | go)
        for operation, formula in OPERATIONS.items():
            name, timed, bowman = f"{shape} {formula}", go[operation], go[f"sparse_{operation}"]
            sums = [timed["checksum"], bowman["checksum"]]
            measure = partial(in_child, partial(_time_peers, file, operation == "transposed", sums))
            peers = context.peers(f"{name} {file}", measure)
            peers.append(Entry.timed(PEERS[2], bowman["runs"]))
            ours = Entry.timed("gpusolve", timed["runs"])
            contests.append(Contest(name, ours, peers))
            rate = BYTES_A_NONZERO * matrix.nnz / statistics.median(ours.runs)
            share = f"{rate / go['bandwidth']:.0%} of {go['bandwidth'] / 1e9:.1f} GB/s"
            # The bandwidth measured is the host's, which says nothing of a card.
            reading = f"{rate / 1e9:.3g} GB/s" if context.on_card else share
            against = (f"{milliseconds(peer)}: {times(ratio(peer, ours))}" for peer in peers)
            rows.append((name, milliseconds(ours), reading, *against))
        header = "product", "gpusolve, ms", "read bandwidth", *(f"{peer}, ms" for peer in PEERS)
        means = (
            mean_line(peer, {c.name: ratio(c.peers[k], c.ours) for c in contests})
            for k, peer in enumerate(PEERS)
        )
        remarks = {f"MKL chose its `{contest.peers[0].note}` kernels.\n" for contest in contests}
        yield Section("\n".join([table(header, rows), *means, *remarks]), contests, raw)


def _time_peers(file: Path, transposed: bool, checksums: list[float]) -> list[Entry]:
    """Times each peer with the matrix stored by rows and by columns, and keeps the faster."""
    stored = compact(scipy.sparse.load_npz(file))
    operator = stored.T if transposed else stored
    by_rows, by_columns, x = operator.tocsr(), operator.tocsc(), ramp(operator.shape[1])
    # SciPy goes first, since MKL's threads spin for a while after a product.
    theirs = [time_product("SciPy", partial(a.dot, x), checksums) for a in (by_rows, by_columns)]
    intel = fastest(
        time_product("MKL", mkl.product(a, flip, x), checksums)
        for a, flip in ((by_rows, False), (by_columns.T, True))
    )
    intel.note = mkl.kernels()
    return [intel, fastest(theirs)]
