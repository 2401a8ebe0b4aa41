"""bigstatsr, which maps a file with a byte for each call, and fits a path for each fold."""

from pathlib import Path

import numpy as np

from ..context import CORES, output

ABSENT = "bigstatsr was skipped: it needs Rscript and that package."
MISSING = 255
# Hundredths of the first allele's count, for each of PLINK's codes.
DOSAGES = np.array([200, MISSING, 100, 0], np.uint8)


def _write_dosages(bed: Path, people: int, file: Path) -> int:
    """A missing call gets its variant's mean, to two decimals, as bigsnpr gives it."""
    table = DOSAGES[np.arange(256)[:, None] >> [0, 2, 4, 6] & 3].view(np.uint32).ravel()
    calls = np.memmap(bed, np.uint8, "r", offset=3).reshape(-1, (people + 3) // 4)
    with file.open("wb") as out:
        for first in range(0, len(calls), step := 1000):
            block = table[calls[first : first + step]].view(np.uint8)[:, :people]
            known = block != MISSING
            means = block.mean(axis=1, where=known, keepdims=True).round().astype(np.uint8)
            out.write(np.where(known, block, means).tobytes())
    return len(calls)


def cross_validate(bed: Path, scratch: Path, *sweep: float) -> tuple[float, float]:
    """Seconds and the least held-out squared error, given the folds, points and least ratio."""
    fam, stem = bed.with_suffix(".fam"), scratch / "dosages"
    variants = _write_dosages(bed, len(fam.read_text().splitlines()), stem.with_suffix(".bk"))
    numbers = map(str, (variants, CORES, *sweep))
    text = output("Rscript", Path(__file__).with_suffix(".R"), stem, fam, *numbers)
    stem.with_suffix(".bk").unlink()
    seconds, score = map(float, text.split())
    return seconds, score
