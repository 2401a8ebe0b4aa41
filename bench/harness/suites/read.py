"""Time to read 30 million nonzeros of text that the kernel has cached."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import scipy.io
from sklearn.datasets import load_svmlight_file

from .. import ours
from ..context import Context
from ..generated import Generated
from ..judge import Entry, repeat
from ..report import Contest, Section, contest_line, seconds, table
from ..worker import clock, in_child

Reader = Callable[[str], object]
FORMATS: dict[str, tuple[str, str, Reader]] = {
    "mtx": ("Matrix Market", "scipy.io.mmread", scipy.io.mmread),
    "svm": ("LIBSVM", "scikit-learn", load_svmlight_file),
}


def run(context: Context) -> Iterator[Section]:
    matrix, contests = Generated(context, 30), []
    for extension, (name, _, _) in FORMATS.items():
        if not context.wants(name):
            continue
        labels, file = matrix.files("npy", extension)
        contests.append(_contest(context, file, labels, matrix.nnz))
        rows = [
            (c.name, seconds(c.ours), c.peers[0].solver, seconds(c.peers[0]), c.verdict)
            for c in contests
        ]
        header = f"{matrix.nnz:,} nonzeros", "gpusolve, s", "peer", "peer, s", "speed-up"
        yield Section(table(header, rows) + "\n" + contest_line("the peer", contests), contests)


def _contest(context: Context, file: Path, labels: Path, nnz: int) -> Contest:
    name, peer, reader = FORMATS[file.suffix[1:]]
    with file.open("rb") as stream:
        while stream.read(1 << 24):
            pass

    def read_ours() -> float:
        rhs = [f"-rhs={labels}"] if file.suffix == ".mtx" else []
        result = ours.run(context, f"-data={file}", *rhs, "-l1-frac=1", "-max-iter=1")
        if result["nnz"] != nnz:
            context.fault(f"{name}: gpusolve read {result['nnz']} nonzeros of {nnz}")
        return float(result["read_seconds"])

    def read_peer() -> float:
        return in_child(partial(clock, partial(reader, str(file))))

    peers = context.peers(f"read {file}", lambda: [Entry.timed(peer, repeat(read_peer))])
    return Contest(name, Entry.timed("gpusolve", repeat(read_ours)), peers)
