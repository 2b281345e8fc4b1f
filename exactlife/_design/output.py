"""A design as text, HTML or JSON."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from fractions import Fraction
from itertools import compress

from exactlife._base.numbers import DEFAULT_DIGITS, show
from exactlife._base.table import Table, table_text
from exactlife._design.setting import Setting
from exactlife._design.solution import Optimum, Solution
from exactlife._report.tables import notebook_html

_LEGEND = (
    "C: n × variance of the log mean life at the use stress, minimized.",
    "D: determinant of the information per unit, maximized.",
    "A: trace of the information per unit, maximized.",
)


def design_text(design: Solution) -> str:
    """Return the setting in words, the table of optima, and the notes."""
    blocks = (_description(design._setting), [table_text(_table(design))], _LEGEND, design.notes)
    return "\n\n".join("\n".join(lines) for lines in blocks)


def design_html(design: Solution) -> str:
    """Return the same for a notebook."""
    return notebook_html(_description(design._setting), [_table(design)], [*_LEGEND, *design.notes])


def design_json(design: Solution) -> str:
    """Return the setting, the optima and the notes. Infinity is "inf", and a missing figure is null."""
    setting = design._setting
    longest = {
        "conditional" if key else "unconditional": it.longest for key, it in design._landscapes.items()
    }
    content = {
        "format": 1,
        "stresses": setting.stresses,
        "use_stress": setting.use_stress,
        "means": setting.means,
        "withdraw" if setting.overall else "withdraw_survivors": setting.withdrawals,
        "units": setting.units,
        "longest_step": {key: "inf" if math.isinf(step) else step for key, step in longest.items()},
        "optima": [asdict(optimum) for optimum in design.optima],
        "notes": design.notes,
    }
    return json.dumps(content, indent=2, default=float)


def _table(design: Solution) -> Table:
    head = ["criterion", "design", "optimum", "step length", "value", "efficiency", "survivors withdrawn"]
    shown = [True] * 5 + [design._setting.units is not None, any(design._setting.withdrawals)]
    header, *rows = (list(compress(cells, shown)) for cells in (head, *map(_row, design.optima)))
    return Table("", header, rows, labels=3)


def _row(optimum: Optimum) -> list[str]:
    def cell(value: float | None, digits: int) -> str:
        return "-" if value is None else show(value, digits)

    return [
        optimum.criterion,
        "conditional" if optimum.conditional else "unconditional",
        optimum.status,
        cell(optimum.step, DEFAULT_DIGITS),
        cell(optimum.value, DEFAULT_DIGITS),
        cell(optimum.efficiency, 4),
        ", ".join(cell(proportion, 4) for proportion in optimum.proportions or [None]),
    ]


def _description(setting: Setting) -> list[str]:
    def listed(values: Iterable[Fraction]) -> str:
        return ", ".join(f"{float(value):.10g}" for value in values)

    lines = [
        f"Equal steps at stresses {listed(setting.stresses)}; the use stress is {show(setting.use_stress)}.",
        f"Planning mean lives: {listed(setting.means)}.",
    ]
    if any(setting.withdrawals):
        base = "all units, on average" if setting.overall else "the survivors"
        lines.append(f"Withdrawn at the changes of stress: {listed(setting.withdrawals)} of {base}.")
    if setting.units is not None:
        lines.append(
            f"Conditional: given that at least one of {setting.units} units reaches the last stress."
        )
    return lines
