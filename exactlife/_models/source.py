"""Reading the data of a plan with a life-stress link, a Weibull shape or a threshold.

The data are read as those of the *plain test*, the plan without those keys: an exponential test with a free
mean at each stress. A *cell* is one of its means. An *owner* is a cause or a group with a life of its own,
and its cells differ only in their stress. Under a shape, lives are exponential in the time raised to the
shape.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

from exactlife._base.errors import DataError, ExactlifeError, LimitError
from exactlife._base.numbers import DEFAULT_DIGITS, show
from exactlife._base.precision import flint_bits
from exactlife._data.cells import code
from exactlife._data.code_pages import require_same_labels
from exactlife._data.formats.table import Table
from exactlife._data.layouts import layout_of
from exactlife._data.loading import only_reading, open_table
from exactlife._data.meaning.records import Rows
from exactlife._data.meaning.unplanned import ADVICE
from exactlife._data.options import Options
from exactlife._data.reading import Attempt
from exactlife._data.sample import Inspections, Sample, Totals
from exactlife._data.stresses import check_filled, group_stresses, is_stress
from exactlife._models.life.result import describe
from exactlife._plan.editing import on_test, plain_test_of, with_censoring, with_keys
from exactlife._plan.keys import in_group_order
from exactlife._plan.plan import Plan
from exactlife._plan.wording import lifetime_words
from exactlife.numeric.arithmetic.arb_functions import ball, fraction

# A plain test, or None if no plan describes the data, and its sample.
Evidence = tuple[Plan | None, Sample]
_GUARD_DIGITS = 20  # Exposures are differences of times, which can cancel.
_MOST_EXPONENT = 90  # Of ten. A plan's times must lie between 1e-100 and 1e100.
_FREEZING_IN_KELVIN = 273
_KELVIN = "CAUTION: the Arrhenius link takes °C, and the use stress is high enough to be in kelvin."


class Cell(NamedTuple):
    """The index of a cell's owner, and its stress if there is a link."""

    owner: int
    stress: Fraction | None


@dataclass(frozen=True)
class Source:
    """The `plan`, completed from the data, and the `sample` of its plain test.

    Under a shape, `retimed(digits)` gives the plain test and its sample with every time raised to the shape.
    """

    plan: Plan
    sample: Sample
    retimed: Callable[[int | None], Evidence] | None = None

    def evidence(self, digits: int | None) -> Evidence:
        """Return the plain test and its sample, with the times raised to any shape and good for `digits`."""
        if self.retimed is None:
            return plain_test_of(self.plan), self.sample
        test, sample = self.retimed(digits)
        return test, replace(sample, notes=self.sample.notes)

    @cached_property
    def cells(self) -> list[Cell]:
        """The owner and the stress of each of the sample's means."""
        return cells_of(self.plan, len(self.sample.names))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        if plain_test_of(self.plan):
            return self.plan.parameters
        # With no plan, the cells at the first stress name the owners, less the words for that stress.
        link = self.plan.parts.lifetime.link
        count = self.cells[-1].owner + 1
        shared = f"group {link.groups[0]}" if link and link.groups else "mean life"
        owners = (name.removeprefix(shared).removeprefix(", ") for name in self.sample.names[:count])
        return self.plan.parts.lifetime.names(owners)

    def description(self) -> list[str]:
        """Return sentences that describe the test, the counts, and the link, shape or threshold."""
        test, sample = plain_test_of(self.plan), self.sample
        if isinstance(sample, Totals | Inspections):
            return [*sample.words, *lifetime_words(self.plan)]
        return [*describe(test, sample), *lifetime_words(self.plan)]


def cells_of(plan: Plan, count: int) -> list[Cell]:
    """Return the cells of a plain test with `count` means.

    They are in order of group, then stress, then cause. A `block` is one group, or all if they are stresses.
    """
    link = plan.parts.lifetime.link
    if link is None:
        return [Cell(index, None) for index in range(count)]
    stresses = len(link.given_stresses())
    causes = len(plan.parts.hazards.unit.means) if link.by_level else count // stresses
    blocks = count // (stresses * causes)
    return [
        Cell(block * causes + cause, link.stresses[level])
        for block, level, cause in product(range(blocks), range(stresses), range(causes))
    ]


def read_source(plan: Plan, data: object, reading: Options) -> Source:
    """Read data under a plan's plain test, and add to the plan the groups and stresses that they show."""
    link, test = plan.parts.lifetime.link, plain_test_of(plan)
    table, options = open_table(data, reading)
    column = _stress_column(plan, table, options) if link else None
    if column:
        check_filled(table, column, options)
        options = _grouping(test, column, options)
        test = _grouped(test, table, options)
    attempt = only_reading(table, layout_of(test), test, options)
    if table.page_guessed:
        require_same_labels(attempt, plan)
    rows, sample = attempt.rows, attempt.sample
    notes = list(sample.notes)
    keys: dict[str, object] = {}  # Those that the data add to the plan.
    assert rows is not None
    if plan.shape or plan.threshold:
        _check_ages(plan, rows)
        if _entered_late(rows):  # No plan can then be given.
            notes = [note for note in notes if not note.startswith(ADVICE)]
    if plan.threshold and len(sample.names) > 1:
        raise DataError(
            f"with threshold a test has one pool and one cause. {attempt.pooling_note}".rstrip(".")
        )
    if link and link.by_group:
        groups = test.parts.groups if test else _groups(sample)
        if column:
            stresses: Sequence[object] = group_stresses(rows, column, groups, link)
        else:
            stresses = in_group_order(dict(zip(link.groups, link.stresses, strict=True)), groups, "stresses")
        keys["stresses"] = dict(zip(groups, stresses, strict=True)) if groups else stresses[0]
        notes = [note for note in notes if note != attempt.pooling_note]
    if link and link.kind == "arrhenius" and link.use > _FREEZING_IN_KELVIN:
        notes.append(_KELVIN)
    retimed = None
    if plan.shape:
        retimed = partial(_reread, table.uncached(), test, attempt.given, plan.shape)
    return Source(
        on_test(plan, attempt.in_force or test, **keys), replace(sample, notes=tuple(notes)), retimed
    )


@lru_cache(maxsize=16)
def on_clock(test: Plan, shape: Fraction | None, digits: int | None) -> Plan:
    """Return a plain test with each time in its plan raised to a shape, or unchanged if there is none."""
    if not shape:
        return test
    return with_censoring(test, test.parts.censoring.retimed(partial(powered, shape, digits)))


def powered(shape: Fraction, digits: int | None, time: Fraction) -> Fraction:
    """Return a time raised to a shape, as a decimal with digits to spare."""
    if not time:
        return time
    exponent = math.floor(math.log10(time) * float(shape))
    if abs(exponent) > _MOST_EXPONENT:
        raise LimitError(
            f"the time {show(time, 4)} to the power {show(shape)} is out of range; choose a unit of time in "
            "which lives are nearer to 1"
        )
    kept = (digits or DEFAULT_DIGITS) + _GUARD_DIGITS
    unit = Fraction(10) ** (exponent - kept)
    with flint_bits(4 * kept + 40):
        return round(fraction(ball(time) ** ball(shape) / ball(unit))) * unit


def _reread(
    table: Table, test: Plan | None, options: Options, shape: Fraction, digits: int | None
) -> Evidence:
    """Read a table again, with its times and those of its test raised to a shape."""
    test = test and on_clock(test, shape, digits)
    options = replace(options, ageing=partial(powered, shape, digits))
    attempt = Attempt(table.uncached(), layout_of(test), test, options)
    if attempt.error:
        raise DataError(f"with the times raised to the power {show(shape)}, {attempt.error}")
    return attempt.in_force, attempt.sample


def _stress_column(plan: Plan, table: Table, options: Options) -> str | None:
    """Return the column of the stresses, or None if the plan gives them."""
    column = options.columns.get("stress")
    if column and plan.stresses is not None:
        raise ExactlifeError("--stresses and --stress-column both give the stresses; leave out one of them")
    if not column and plan.stresses is None:
        raise ExactlifeError(
            "the link needs the stress of each unit; name its column with --stress-column, or give --stresses"
        )
    return column and table.argument(table.find(column, "--stress-column"))


def _grouping(test: Plan | None, column: str, options: Options) -> Options:
    """Return options under which the stresses are the groups, unless the user has groups of another name."""
    columns = {role: name for role, name in options.columns.items() if role != "stress"}
    if "group" in columns or (test and not all(map(is_stress, test.parts.groups))):
        return replace(options, columns=columns, ignore_columns=(*options.ignore_columns, code(column)))
    return replace(options, columns=columns | {"group": column})


def _grouped(test: Plan | None, table: Table, options: Options) -> Plan | None:
    """Return the test with its units divided among the groups in the data, if it names no groups itself."""
    if test is None or test.parts.groups:
        return test
    rows = Attempt(table, layout_of(test), test, options).rows
    if not rows:
        return test
    sizes: Counter[str] = Counter()
    for name, count in zip(rows.labels("group"), rows.counts, strict=True):
        sizes[name] += count
    if len(sizes) < 2:
        return test
    if rows.kind != "lives" or sizes.total() != test.units or "" in sizes:
        example = ",".join(f"{name}=N" for name in sizes if name)
        raise DataError(
            f"the rows do not show how many of the units ran at each stress; give --units {example}"
        )
    return with_keys(test, units=dict(sizes))


def _groups(sample: Sample) -> tuple[str, ...]:
    """Return the groups of a sample that has no plan."""
    groups = (name.partition(", cause ")[0] for name in sample.names if name.startswith("group "))
    return tuple(dict.fromkeys(group.removeprefix("group ") for group in groups))


def _entered_late(rows: Rows) -> bool:
    """Whether some unit was already aged when its observation began."""
    return "entry" in rows.clock.times and not rows.clock.dated and any(rows.clock.times["entry"].ticks)


def _check_ages(plan: Plan, rows: Rows) -> None:
    """Refuse rows that do not give each unit's age, which a shape or a threshold needs."""
    key = "threshold" if plan.threshold else "shape"
    if "exposure" in rows.places:
        fault = "a total exposure hides the ages; give the time and the count of units in each row"
    elif rows.kind == "repairs" or (plan.threshold and rows.kind != "lives"):
        fault = f"these rows are {rows.kind}; list each life with its time and its status"
    elif _entered_late(rows) and (plan.threshold or plain_test_of(plan) or rows.removed):
        way = "list only the units that were watched from new" if plan.threshold else "leave out the plan"
        fault = f"units that entered late have other ages than the test; {way}"
    else:
        return
    raise DataError(f"with {key} the hazard depends on a unit's age, and {fault}, or leave out --{key}")
