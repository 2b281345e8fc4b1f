"""Rewrite the tables of docs/coverage.md from `exactlife.study`.

usage: python scripts/coverage_tables.py [--workers N] [--checkpoints FOLDER]
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import exactlife
from exactlife._base.files import write_whole
from exactlife._study.outcome import Study
from exactlife._study.rows import Row

PAGE = Path(__file__).resolve().parent.parent / "docs" / "coverage.md"
MARK = "<!-- scripts/coverage_tables.py writes everything below this line. -->"
LEVEL = 0.95


@dataclass(frozen=True)
class Design:
    """`published` is the source's coverage of the exact interval, in per cent."""

    name: str
    source: str
    plan: dict[str, object]
    means: list[float]
    replicates: int
    published: tuple[float, ...] = ()
    samples: dict[str, dict[str, int]] | None = None


DESIGNS = [
    Design(
        "One mean",
        "A Type-I test, as a control: there is nothing to plug in.",
        {"units": 10, "stop": 50},
        [100],
        4000,
    ),
    Design(
        "Load sharing",
        "Zhang (2009), Table 2.7: complete samples of 10 systems.",
        {"model": "load-sharing", "units": 10},
        [20, 25, 9, 14],
        2000,
        (94.8, 94.1, 95.3, 94.5),
    ),
    Design(
        "Joint samples",
        "Su (2012), Table 2.2: three groups under joint Type-II censoring.",
        {"units": {"A": 5, "B": 4, "C": 5}, "stop": "failure(8)"},
        [2, 4, 7],
        2000,
        (96, 93, 94),
    ),
    Design(
        "Step stress",
        "Han's thesis, Table 5.1: two causes, a stress change at 3, and Type-I censoring.",
        {"units": 15, "causes": ["1", "2"], "stress_changes": [3], "stop": 6},
        [6, 12, 3, 6],
        2000,
        (95.2, 94.1, 98.4, 95.1),
    ),
    Design(
        "Competing risks",
        "Cho, Park and Lee's generalized Type-II progressive hybrid scheme, with the times and the rounded "
        "estimates of the second row of their Table 1. They print no removals; these are ours.",
        {
            "units": 36,
            "causes": ["1", "2"],
            "removals": [2, 0, 0, 2, 0, 0, 2, *[0] * 20, 2],
            "stop": "max(3000, min(failure(28), 7000))",
        },
        [8294, 6221],
        400,
    ),
    Design(
        "Stress-strength",
        "Fisher (2016), Table 5.3: a 1-out-of-3 system with the alphas 4 and 2, n = 10 and a known scale, "
        "here with complete samples. The interval has no plug-in.",
        {"model": "stress-strength", "family": "inverted-rayleigh", "scale": 3, "need": 1, "of": 3},
        [4, 2],
        1000,
        samples={
            "strength": {"samples": 3, "units": 10, "failures": 10},
            "stress": {"units": 10, "failures": 10},
        },
    ),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--checkpoints", type=Path, help="a folder in which to save and resume the studies")
    arguments = parser.parse_args()
    studies = [(design, _run(design, arguments.workers, arguments.checkpoints)) for design in DESIGNS]
    prose = PAGE.read_text("utf-8").partition(MARK)[0]
    parts = [prose + MARK, *_plug_in(studies), "## Every method"]
    parts += [part for design, found in studies for part in _every_method(design, found)]
    write_whole(PAGE, "\n\n".join(parts) + "\n")


def _run(design: Design, workers: int | None, folder: Path | None) -> Study:
    print(design.name, file=sys.stderr)
    return exactlife.study(
        design.plan,
        design.means,
        samples=design.samples,
        replicates=design.replicates,
        level=LEVEL,
        method="all",
        workers=workers,
        checkpoint=folder and folder / f"{design.name}.jsonl",
        progress=True,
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
    return ["## The exact interval", legend, _table(head, lines, 2)]


def _every_method(design: Design, found: Study) -> list[str]:
    truths = {row.parameter: row.truth for row in found.rows}
    methods = dict.fromkeys(row.method for row in found.rows)
    lines = [
        [f"`{method}`", *(_percent(row, "coverage") for row in found.rows if row.method == method)]
        for method in methods
    ]
    head = ["method", *(f"{name} = {truth:.4g}" for name, truth in truths.items())]
    keys = ", ".join(f"{key}={value!r}" for key, value in design.plan.items())
    words = " ".join([design.source, f"{design.replicates} replicates of `Plan({keys})`.", *found.notes])
    return [f"### {design.name}", words, _table(head, lines, 1)]


def _percent(row: Row, name: str) -> str:
    error = getattr(row, f"{name}_error", None)
    return f"{100 * getattr(row, name):.1f}" + ("" if error is None else f" ({100 * error:.1f})")


def _table(head: list[str], lines: Sequence[Sequence[object]], words: int) -> str:
    rule = ["---"] * words + ["---:"] * (len(head) - words)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in [head, rule, *lines])


if __name__ == "__main__":
    main()
