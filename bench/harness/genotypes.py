"""Made-up genotypes with linkage and missing calls, and a trait that some of them decide."""

from pathlib import Path

import numpy as np

BLOCK, FOUNDERS, MISSING = 20, 12, 0.01
CAUSAL, HERITABILITY = 200, 0.5
MAGIC = b"\x6c\x1b\x01"
# PLINK's code for each count of the first allele, and then for a missing call.
CODES = np.array([3, 2, 0, 1], np.uint8)


def write(stem: Path, people: int, variants: int) -> None:
    """In each block of variants, a person has two of a few founders' haplotypes."""
    random, trait = np.random.default_rng(1), np.zeros(people)
    causal = set(random.choice(variants, min(CAUSAL, variants), replace=False).tolist())
    with stem.with_suffix(".bed").open("wb") as bed:
        bed.write(MAGIC)
        for first in range(0, variants, BLOCK):
            size = min(BLOCK, variants - first)
            founders = (
                random.random((size, FOUNDERS)) < random.uniform(0.1, 0.5, (size, 1))
            ).astype(np.uint8)
            pairs = (founders[:, :, None] + founders[:, None, :]).reshape(size, -1)
            counts = pairs.take(random.integers(FOUNDERS**2, size=people), axis=1)
            for j in causal.intersection(range(first, first + size)):
                trait += random.normal() * counts[j - first]
            counts.ravel()[random.integers(counts.size, size=int(MISSING * counts.size))] = 3
            codes = np.pad(CODES[counts], ((0, 0), (0, -people % 4))).view(np.uint32)
            bed.write(
                ((codes | codes >> 6 | codes >> 12 | codes >> 18) & 255).astype(np.uint8).tobytes()
            )
    trait = (trait - trait.mean()) / trait.std() + random.normal(
        0, (1 / HERITABILITY - 1) ** 0.5, people
    )
    stem.with_suffix(".bim").write_text(
        "".join(f"1\trs{j}\t0\t{j + 1}\tA\tG\n" for j in range(variants))
    )
    stem.with_suffix(".fam").write_text(
        "".join(f"f{i} p{i} 0 0 1 {y:.6f}\n" for i, y in enumerate(trait))
    )
