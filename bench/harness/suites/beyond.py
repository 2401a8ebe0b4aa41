"""Data ten times the size of -memory, against the same in memory; genotypes against peers."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import genotypes, ours
from ..context import CORES, Context, digest, log, output
from ..generated import Generated
from ..peers import adelie, bigstatsr, r
from ..report import Section, table, times
from .mpi import launcher_of

TIMES_MEMORY = 10
MEGABYTE = 1 << 20
# Less than this leaves too little beside the program itself.
LEAST_MEMORY = 64 * MEGABYTE
# The text has short rows, so their vectors and its commonest words need far more than a tenth.
TEXT_MEMORY = 1000 * MEGABYTE
PEOPLE, VARIANTS = 20_000, 140_000
POINTS, LEAST_RATIO, FOLDS = 50, 0.1, 5
PATH = "-intercept", f"-points={POINTS}", f"-min-ratio={LEAST_RATIO}"
DENSE = {"wide": (1_500, 170_000), "tall": (1_000_000, 1_000)}
HEADER = "case", "file, MB", "-memory, MB", "peak, MB", "passes", "s", "in memory, s", "ratio"


def _cached(context: Context, name: str) -> Path:
    folder = context.cache / "data" / digest(Path(__file__), Path(genotypes.__file__))
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{context.shrink}-{name}"


def _bed(context: Context) -> Path:
    bed = _cached(context, "genotypes.bed")
    if not bed.with_suffix(".fam").exists():  # which is written last
        log(f"generating {bed.name}")
        genotypes.write(bed, PEOPLE, VARIANTS // context.shrink)
    return bed


def _packed(context: Context, name: str, rows: int, cols: int) -> Path:
    """Dense float32 columns, each correlated with the last, of which a hundred decide b."""
    packed, rows = _cached(context, f"{name}.gsm"), rows // context.shrink
    if packed.exists():
        return packed
    log(f"generating {packed.name}")
    random, data, rhs = (
        np.random.default_rng(1),
        context.scratch / "a.npy",
        context.scratch / "b.npy",
    )
    a = np.lib.format.open_memmap(data, "w+", np.float32, (rows, cols))
    used, x = random.choice(cols, 100, replace=False), random.normal(size=100)
    b = random.normal(0, 5, rows)
    for first in range(0, rows, step := (1 << 22) // cols):
        block = random.standard_normal((min(step, rows - first), cols), np.float32)
        block += np.roll(block, 1, axis=1) / 2
        a[first : first + step] = block
        b[first : first + step] += block[:, used] @ x
    np.save(rhs, b)
    a.flush()
    _pack(context, data, rhs, packed)
    data.unlink()
    return packed


def _pack(context: Context, data: Path, rhs: Path, packed: Path) -> None:
    flags = f"-data={data}", f"-rhs={rhs}", f"-out={packed}", f"-memory={LEAST_MEMORY}"
    _, (peak,) = ours.watch(context, (ours.program(context), "pack", *flags, "-json", "-quiet"))
    if peak > LEAST_MEMORY:
        context.fault(f"packing {data.name} took {peak / MEGABYTE:.0f} MB")


def _text(context: Context) -> Path:
    if not (packed := _cached(context, "text.gsm")).exists():
        data, rhs = Generated(context, 100).files("npz", "npy")
        _pack(context, data, rhs, packed)
    return packed


def _file(context: Context, name: str) -> Path:
    if name in DENSE:
        return _packed(context, name, *DENSE[name])
    return _bed(context) if name == "genotypes" else _text(context)


def _compare(context: Context, name: str, file: Path, arguments: Sequence[str]) -> list[object]:
    memory = max(LEAST_MEMORY, file.stat().st_size // TIMES_MEMORY)
    if name.startswith("text"):
        memory = TEXT_MEMORY
    flags = f"-data={file}", f"-timeout={18 * context.cap}s", *ours.common(context)
    command = str(ours.program(context)), *arguments, *flags
    held, _ = ours.watch(context, command)  # which also brings the file into the system's cache
    streamed, (peak,) = ours.watch(context, (*command, f"-memory={memory}"))
    pairs = zip(streamed.get("points", [streamed]), held.get("points", [held]), strict=False)
    if {held["status"], streamed["status"]} != {"optimal"} or not all(
        ours.agree(*pair) for pair in pairs
    ):
        context.fault(f"{name}: the answers differ, or are not optimal")
    if peak > memory:
        context.fault(f"{name}: the peak is above -memory")
    sizes = (round(size / MEGABYTE) for size in (file.stat().st_size, memory, peak))
    own, other = streamed["solve_seconds"], held["solve_seconds"]
    return [name, *sizes, streamed["passes"], f"{own:.3g}", f"{other:.3g}", f"{own / other:.2f}"]


def memory(context: Context) -> Iterator[Section]:
    cases = (
        ("wide", "path", PATH),
        ("wide", "cv", PATH),
        ("tall", "solve", ("-intercept", "-l2=0.01")),
        ("genotypes", "path", PATH),
        ("text", "path", PATH),
    )
    rows = []
    for data, command, flags in cases:
        if context.wants(name := f"{data}, {command}"):
            rows.append(_compare(context, name, _file(context, data), (command, *flags)))
            yield Section(table(HEADER, rows))


def ranks(context: Context) -> Iterator[Section]:
    rows = []
    for data in "wide", "genotypes", "text":
        if not context.wants(name := f"{data}, ranks"):
            continue
        arguments = "path", f"-data={_file(context, data)}", *PATH, "-threads=1"
        runs = [ours.run_with_peaks(context, arguments, launcher_of(n), "mpi") for n in (1, 2, 4)]
        if any(run["status"] != "optimal" or not ours.agree(run, runs[0][0]) for run, _ in runs):
            context.fault(f"{name}: the answers differ, or are not optimal")
        rows.append((data, *(round(max(peaks) / MEGABYTE) for _, peaks in runs)))
        yield Section(table(("a rank's peak, MB", "1 rank", "2 ranks", "4 ranks"), rows))


def against_bigstatsr(context: Context) -> Iterator[Section]:
    if not context.wants("genotypes, bigstatsr"):
        return
    if not r.version("bigstatsr"):
        yield Section(bigstatsr.ABSENT)
        return
    bed, folds = _bed(context), context.scratch / "folds.npy"
    np.save(folds, np.arange(PEOPLE) % FOLDS)
    flags = f"-data={bed}", f"-fold-file={folds}", "-standardize", "-score=mse"
    own = ours.run(context, "cv", *flags, *PATH)
    seconds, score = bigstatsr.cross_validate(bed, context.scratch, FOLDS, POINTS, LEAST_RATIO)
    total, best = (
        own["read_seconds"] + own["solve_seconds"],
        min(p["cv_mean"] for p in own["points"]),
    )
    if own["status"] != "optimal" or abs(score / best - 1) > 0.01:
        context.fault(f"genotypes: we end {own['status']} with {best}, and bigstatsr with {score}")
    header = "gpusolve cv with reading, s", "its error", "bigstatsr, s", "its error", "speed-up"
    row = f"{total:.3g}", f"{best:.4f}", f"{seconds:.3g}", f"{score:.4f}", times(seconds / total)
    yield Section(table(header, [row]))


def against_adelie(context: Context) -> Iterator[Section]:
    if not context.wants("genotypes, adelie") or not adelie.PYTHON:
        return
    bed = _bed(context)
    own = ours.run(context, "path", f"-data={bed}", *PATH)
    values = json.dumps([point["l1"] for point in own["points"]])
    script = Path(adelie.__file__).with_name("adelie_snp.py")
    peer = json.loads(output(adelie.PYTHON, "-I", script, bed, context.scratch, str(CORES), values))
    if (
        own["status"] != "optimal"
        or own["lower_bound"] > peer["objective"]
        or peer["points"] != len(own["points"])
    ):
        context.fault(
            f"genotypes: we end {own['status']} above {own['lower_bound']}, and adelie with {peer}"
        )
    seconds, error = (
        own["read_seconds"] + own["solve_seconds"],
        peer["objective"] / own["objective"] - 1,
    )
    header = (
        "genotypes",
        "gpusolve with reading, s",
        "adelie without, s",
        "its error at the end",
        "speed-up",
    )
    row = (
        f"{own['rows']} × {own['cols']}",
        f"{seconds:.3g}",
        f"{peer['seconds']:.3g}",
        f"{error:.0e}",
        times(peer["seconds"] / seconds),
    )
    yield Section(table(header, [row]))
