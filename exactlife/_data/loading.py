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
    table = _tidy(read_table(data, settings), layout, settings)
    columns = Columns(table, layout.columns, plan, settings)
    numbers = [] if "count" in columns.places or not table.headed else columns.unexplained
    numbers = [place for place in numbers if holds_whole_numbers(table, place)]
    try:
        in_force, sample, status = _read(table, columns, layout, plan, settings)
    except DataError as error:
        raise DataError(f"{error}{_count_hint(table, numbers, layout, plan, settings)}") from None
    for place in numbers:
        doubtful = place != status and looks_like_counts(table, place)
        if doubtful and (plan is None or _fits_as_counts(table, place, layout, plan, settings)):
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


def _fits_as_counts(table: Table, place: int, layout: Layout[Noted], plan: Plan, options: Options) -> bool:
    table = replace(table, notes=[])
    options = replace(options, columns={**options.columns, "count": table.names[place]})
    try:
        _read(table, Columns(table, layout.columns, plan, options), layout, plan, options)
    except DataError:
        return False
    return True


def _count_hint(
    table: Table, numbers: list[int], layout: Layout[Noted], plan: Plan | None, options: Options
) -> str:
    """Point to an ignored column that could explain why the data contradict the plan."""
    if plan is None:
        return ""
    likely = [place for place in numbers if looks_like_counts(table, place)]
    tried = list(dict.fromkeys([*likely, *numbers]))[:_MOST_TRIED]
    fitting = next((place for place in tried if _fits_as_counts(table, place, layout, plan, options)), None)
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


def _tidy(table: Table, layout: Layout[Noted], options: Options) -> Table:
    """Return the rows that the user wants, with one time to a row."""
    stacks = (stacked(table, role, labels) for role, labels in layout.labels.items())
    table = next(filter(None, stacks), table)
    if not options.columns and not options.ignore_columns:
        table = stacked_by_fate(table) or table
    check_lengths(table)
    return filtered(table, options.where)
