"""Han's step-stress examples, and the example of Cho, Park and Lee."""

import math
from collections.abc import Callable
from functools import cache

import exactlife
from papers.tables import Comparison, case, markdown

# The exact 95% limits of Han's Tables 4.12 and 5.12, by stress level and then cause.
HAN = {
    "4.12": ("step-stress-type2", ["3.647 16.912", "4.635 28.457", "1.633 19.177", "1.633 19.177"]),
    "5.12": ("step-stress-type1", ["4.186 19.482", "5.250 33.818", "1.749 11.435", "1.554 8.424"]),
}
# Table 1 of Cho, Park and Lee: failures, estimate and 95% limits.
CHO = [
    (12, "7144.417", "4057.341 12580.330"),
    (16, "5358.312", "3282.644 8746.460"),
    (12, "8294.250", "4710.336 14605.030"),
    (16, "6220.688", "3810.957 10154.130"),
    (11, "7970.455", "4057.341 14392.450"),
    (16, "5479.688", "3357.001 8944.583"),
]


@cache
def _han_result(table: str) -> exactlife.Result:
    return exactlife.fit(*case(HAN[table][0]), unconditional=False)


def han_limits(table: str, index: int) -> Comparison:
    """Compare the exact limits of one mean."""
    return Comparison(HAN[table][1][index], tuple(_han_result(table).interval(parameter=index)))


def cho_limits(failures: int, estimate: str, printed: str) -> Comparison:
    """Compare printed limits with the Wald limits on the log scale, which need no data."""
    spread = 1.96 / math.sqrt(failures)
    return Comparison(printed, [float(estimate) * math.exp(sign * spread) for sign in (-1, 1)])


def _han_table() -> str:
    names = ("θ11", "θ12", "θ21", "θ22")
    rows = [[table, name, *han_limits(table, i).cells()] for table in HAN for i, name in enumerate(names)]
    return markdown(["table", "mean", "printed", "recomputed"], rows)


def _cho_table() -> str:
    rows = [[*row[:2], *cho_limits(*row).cells()] for row in CHO]
    return markdown(["failures", "estimate", "printed", "Wald on the log scale"], rows)


TABLES: dict[str, Callable[[], str]] = {"han": _han_table, "cho": _cho_table}
