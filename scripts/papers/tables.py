"""Printed figures beside recomputed ones, and their layout as Markdown."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Comparison:
    """Some figures as they are printed, separated by spaces, and as exactlife computes them."""

    printed: str
    values: Sequence[float]

    @property
    def numbers(self) -> list[float]:
        """The printed figures."""
        return [float(figure) for figure in self.printed.split()]

    @property
    def gaps(self) -> list[float]:
        """The size of each difference."""
        return [abs(number - value) for number, value in zip(self.numbers, self.values, strict=True)]

    def cells(self, extra: int = 0) -> list[str]:
        """Return both as table cells, the recomputed figures with `extra` more decimals than the print."""
        decimals = max(len(figure.partition(".")[2]) for figure in self.printed.split())
        return [", ".join(self.printed.split()), figures(self.values, decimals + extra)]


def figures(values: Iterable[float], decimals: int) -> str:
    """Return numbers as one table cell."""
    return ", ".join(f"{value:.{decimals}f}" if value else "0" for value in values)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def printed_in(source: str) -> dict[str, Any]:
    """Return the figures copied from one paper."""
    return tomllib.loads(Path(__file__).with_name(f"{source}.toml").read_text("utf-8"))


def lines_of(grid: str) -> list[list[str]]:
    """Return the cells of a table that is stored as lines of text."""
    return [line.split() for line in grid.splitlines()]


def case(name: str) -> tuple[Path, Path]:
    """Return the plan and the data of a reference case."""
    folder = ROOT / "tests" / "cases" / name
    return folder / "plan.toml", folder / "data.csv"
