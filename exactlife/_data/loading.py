"""From whatever the user gave to a sample that agrees with the plan."""

from dataclasses import replace
from shlex import quote
from typing import cast

from exactlife._base.errors import DataError
from exactlife._data.formats.sources import check_lengths, read_table
from exactlife._data.formats.table import Table, filtered, stacked, stacked_by_fate
from exactlife._data.layout import AnySample, Layout, Noted
from exactlife._data.meaning.columns import Columns, doubtful_counts
from exactlife._data.meaning.ignored import holds_whole_numbers, looks_like_counts, stress_steps
from exactlife._data.meaning.records import Rows
from exactlife._data.meaning.status import Reading, readings, settle
from exactlife._data.meaning.unplanned import sample_without_plan
from exactlife._data.options import Options, as_argument, flag
from exactlife._data.sample import Sample
from exactlife._data.vocabulary import MOVE_HEADERS, plain_name
from exactlife._plan.plan import Plan

_MOST_TRIED = 3


def load(
    plan: Plan | None, data: object, layout: Layout[AnySample], settings: Options
) -> tuple[Plan | None, AnySample]:
    """Read data, check them against the plan, and return the plan in force with the sample.

    Without a plan, a `removed` column implies a progressive one and failures alone a complete sample.
    The plan stays None if the data list survivors in any other way.
    """
    if settings.apply_stop and (plan is None or plan.units is None):
        raise DataError("--apply-stop needs a plan with a stop rule; give --units and --stop")
    given = read_table(data, settings)
    try:
        table, columns = _arranged(given, layout, plan, settings)
    except DataError:
        if layout.simpler is None:
            raise
        layout = layout.simpler
        table, columns = _arranged(given, layout, plan, settings)
    numbers = [] if "count" in columns.places or not table.headed else columns.unexplained
    numbers = [place for place in numbers if holds_whole_numbers(table, place)]
    try:
        in_force, sample, status = _read(table, columns, layout, plan, settings)
    except DataError as error:
        hint = _moves_hint(table, columns) or _count_hint(table, numbers, layout, plan, settings)
        raise DataError(f"{error}{hint}") from None
    _check_unit_column(table, columns, layout, plan, settings)
    for place in numbers:
        doubtful = place != status and looks_like_counts(table, place)
        if doubtful and (plan is None or _fits_as("count", table, place, layout, plan, settings)):
            raise doubtful_counts(table.names[place], settings)
    return in_force, sample


def _read(
    table: Table, columns: Columns, layout: Layout[AnySample], plan: Plan | None, options: Options
) -> tuple[Plan | None, AnySample, int | None]:
    """Return the plan in force, the sample, and the column that told failures from survivors."""
    rows = Rows(table, columns, options)

    def attempt(reading: Reading) -> tuple[Plan | None, AnySample, list[str], int | None]:
        steps = _step_notes(rows, [place for place in columns.unexplained if place != reading.column], plan)
        notes = [*columns.notes(plan, reading.column), *steps]
        if plan is not None:
            return plan, layout.sample(plan, rows, reading.failed, options.apply_stop), notes, reading.column
        records = rows.records(reading.failed)
        implied, sample, note = sample_without_plan(records, bool(rows.removed), bool(steps))
        pooling = _pooling_note(rows, reading, sample, options)
        return implied, cast(AnySample, sample), [*notes, pooling, note], reading.column

    candidates = readings(table, columns, plan, options)
    (in_force, sample, notes, status), meaning = settle(candidates, attempt, plan is not None)
    told = dict.fromkeys(filter(None, (*table.notes, meaning, *notes, *sample.notes)))
    return in_force, replace(sample, notes=tuple(told)) if told else sample, status  # type: ignore[type-var]


def _fits_as(
    role: str, table: Table, place: int, layout: Layout[Noted], plan: Plan, options: Options
) -> bool:
    """Whether the data would fit the plan with one more column in a role."""
    table = replace(table, notes=[])
    options = replace(options, columns={**options.columns, role: table.names[place]})
    try:
        _read(table, Columns(table, layout.columns, plan, options), layout, plan, options)
    except DataError:
        return False
    return True


def _check_unit_column(
    table: Table, columns: Columns, layout: Layout[Noted], plan: Plan | None, options: Options
) -> None:
    """Ask if the names of the units may only number the rows, while another column tells the units apart."""
    own = columns.places.get("unit")
    if plan is None or own is None or plan._hazards.unit.working == 1 or "unit" in options.columns:
        return
    if _repeats(table, own) or plain_name(table.names[own]) == "unit":
        return
    for place in columns.unexplained:
        if _repeats(table, place) and _fits_as("unit", table, place, layout, plan, options):
            raise DataError(
                f"each of the columns {table.names[own]!r} and {table.names[place]!r} could name the units; "
                "choose one with --unit-column"
            )


def _repeats(table: Table, place: int) -> bool:
    return len(set(table.codes(place))) < len(table.rows)


def _moves_hint(table: Table, columns: Columns) -> str:
    """Point out rows that follow units through states, where the plan declares none."""
    roles = {MOVE_HEADERS.get(plain_name(name), ("",))[0]: place for place, name in enumerate(table.names)}
    if "unit" in columns.places or not {"unit", "state"} <= set(roles) or not _repeats(table, roles["unit"]):
        return ""
    return "\nSome units have several rows. If each row is a move between states, declare them with --moves"


def _count_hint(
    table: Table, numbers: list[int], layout: Layout[Noted], plan: Plan | None, options: Options
) -> str:
    """Point to an ignored column that could explain why the data contradict the plan."""
    if plan is None:
        return ""
    likely = [place for place in numbers if looks_like_counts(table, place)]
    tried = list(dict.fromkeys([*likely, *numbers]))[:_MOST_TRIED]
    fitting = next((place for place in tried if _fits_as("count", table, place, layout, plan, options)), None)
    if fitting is None and not likely:
        return ""
    name = table.names[likely[0] if fitting is None else fitting]
    return (
        f"\nThe column {name!r} was ignored. If it says how many units a row stands for, "
        f"give --count-column {quote(name)}" + "; the rows then fit the plan" * (fitting is not None)
    )


def _step_notes(rows: Rows, ignored: list[int], plan: Plan | None) -> list[str]:
    if plan and (plan.units is None or plan.stress_changes or not rows.times):
        return []
    return [
        f"The ignored column {rows.table.names[place]!r} changes {'once' if steps == 1 else f'{steps} times'}"
        " along the time axis, which looks like a step-stress test. These estimates pool its levels; "
        "for a mean at each, give the planned times of change with --stress-changes."
        for place in ignored
        if (steps := stress_steps(rows.table, place, rows.times))
    ]


def _pooling_note(rows: Rows, reading: Reading, sample: Sample, options: Options) -> str:
    """Say how to get one mean from data that their own columns have split."""
    names = {role: rows.table.names[rows.places[role]] for role in ("group", "cause") if role in rows.places}
    split = {role: name for role, name in names.items() if f", {role} " in f", {sample.names[0]}"}
    if not split:
        return ""
    # A cause column that marks the survivors must still be read.
    kept = "cause" in split and rows.places["cause"] in (reading.column, rows.places.get("status"))
    ignored = [name for role, name in split.items() if role == "group" or not kept]
    flags = [f"--ignore-columns {as_argument([*options.ignore_columns, *ignored])}"] * bool(ignored)
    flags += ["--rename-cause '*=all'"] * kept
    named = split.keys() & options.columns.keys() - ({"cause"} if kept else set())
    dropped = [flag(f"{role}_column") for role in sorted(named)] + ["other renamings"] * bool(
        kept and options.rename_cause
    )
    return (
        f"There is a mean for each {' and '.join(split)} in the data. For one overall mean, give "
        f"{' '.join(flags)}{' in place of ' * bool(dropped)}{' and '.join(dropped)}."
    )


def _arranged(
    table: Table, layout: Layout[Noted], plan: Plan | None, options: Options
) -> tuple[Table, Columns]:
    """Return the rows that the user wants, with one time to a row, and the role of each column."""
    stacks = (stacked(table, role, labels) for role, labels in layout.labels.items())
    table = next(filter(None, stacks), table)
    if not options.columns and not options.ignore_columns:
        table = stacked_by_fate(table) or table
    check_lengths(table)
    table = filtered(table, options.where)
    return table, Columns(table, layout.columns, plan, options)
