"""Rewrite the tables by method of docs/coverage.md, from conditional studies like those of the sources.

usage: python scripts/coverage_tables.py [--workers N] [--checkpoints FOLDER]
"""

import argparse
import sys
from pathlib import Path

from coverage_designs import FURTHER, SOURCES, Design
from coverage_page import rewrite, table

import exactlife
from exactlife._study.outcome import Study
from exactlife._study.rows import Row

LEVEL = 0.95


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--checkpoints", type=Path, help="a folder in which to save and resume the studies")
    arguments = parser.parse_args()
    studies, further = (
        [(design, _run(design, arguments.workers, arguments.checkpoints)) for design in designs]
        for designs in (SOURCES, FURTHER)
    )
    parts = _plug_in(studies)
    parts += [part for design, found in studies + further for part in _every_method(design, found)]
    rewrite("scripts/coverage_tables.py", "\n\n".join(parts))


def _run(design: Design, workers: int | None, folder: Path | None) -> Study:
    print(design.name, file=sys.stderr)
    return exactlife.study(
        design.plan,
        design.means,
        replicates=design.replicates,
        level=LEVEL,
        unconditional=False,
        workers=workers,
        checkpoint=folder and folder / f"{design.name}.jsonl",
        progress=True,
        **{"method": "all", **design.options},
    )


def _plug_in(studies: list[tuple[Design, Study]]) -> list[str]:
    lines = []
    for design, found in studies:
        rows = [row for row in found.rows if row.method == "exact"]
        for row, published in zip(rows, design.published or [""] * len(rows), strict=True):
            assert row.coverage is not None
            shift, noise = row.coverage - LEVEL, (LEVEL * (1 - LEVEL) / row.used) ** 0.5
            moved = f"**{100 * shift:+.1f}**" if abs(shift) > 3 * noise else f"{100 * shift:+.1f}"
            shares = [_percent(row, name) for name in ("lower_miss", "upper_miss", "infinite")]
            lines.append([design.name, row.parameter, _percent(row, "coverage"), moved, *shares, published])
    head = ["design", "parameter", "coverage", "off 95", "lower miss", "upper miss", "infinite", "published"]
    legend = (
        "Shifts of more than three standard errors are in bold. The last column is the source's coverage."
    )
    return ["### The conditional exact interval", legend, table(head, lines, 2)]


def _every_method(design: Design, found: Study) -> list[str]:
    limits = [row for row in found.rows if row.truth is not None]
    truths = {row.parameter: row.truth for row in limits}
    methods = dict.fromkeys(row.method for row in limits)
    cells = {(row.method, row.parameter): _percent(row, "coverage") for row in limits}
    lines = [[f"`{method}`", *(cells.get((method, name), "") for name in truths)] for method in methods]
    head = ["method", *(f"{name} = {truth:.4g}" for name, truth in truths.items())]
    keys = ", ".join(f"{key}={value!r}" for key, value in design.plan.items())
    notes = [note for note in found.notes if "estimate was infinite" not in note]  # No bias is shown here.
    words = " ".join([design.source, f"{design.replicates} replicates of `Plan({keys})`.", *notes])
    tests = [row for row in found.rows if row.truth is None]
    sizes = " and ".join(f"{_percent(row, 'size')} by its {row.method} p-value" for row in tests)
    tested = [f'The 5% test of "{row.parameter}", which is true, rejects it in {sizes}.' for row in tests[:1]]
    return [f"### {design.name}", words, table(head, lines, 1), *tested]


def _percent(row: Row, name: str) -> str:
    error = getattr(row, f"{name}_error", None)
    return f"{100 * getattr(row, name):.1f}" + ("" if error is None else f" ({100 * error:.1f})")


if __name__ == "__main__":
    main()
