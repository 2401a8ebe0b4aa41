"""The page of results, which has the latest tables of each suite."""

from pathlib import Path

HEAD = """# Results

Each section has what `bench/run SUITE` measured. With `--page docs/results.md` a run replaces it.
[Benchmarks](benchmarks.md) has the summary and the method.
"""


def put(page: Path, title: str, text: str) -> None:
    """Replaces the section of that title, or adds it."""
    old = page.read_text().split("\n## ")[1:] if page.exists() else []
    sections = dict(section.split("\n", 1) for section in old) | {title: f"\n{text}"}
    page.write_text("\n## ".join([HEAD, *(f"{name}\n{body}" for name, body in sections.items())]))
