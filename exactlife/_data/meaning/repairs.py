"""Repairable units, with a row for each failure and one for the end of their observation."""

from collections.abc import Sequence

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import counted, label
from exactlife._data.meaning.records import Rows
from exactlife._data.meaning.tally import Tally, stop_time
from exactlife._data.meaning.totals import counted_sample, rows_by_unit
from exactlife._data.sample import Totals
from exactlife._plan.plan import Plan


def repairs_sample(plan: Plan | None, rows: Rows, by_status: Sequence[bool]) -> Totals:
    """Return the failures, and the time for which the units were watched. A plan may give that time."""
    stop = stop_time(plan, "repairs", timed=True)
    if rows.removed:
        raise DataError("a repairable unit leaves in a row of its own; dismiss the column of withdrawals")
    failed = rows.failing(by_status)
    _check_counts(rows, failed)
    tally = Tally(rows, [count * fails for count, fails in zip(rows.counts, failed, strict=True)], plan)
    ages, units, unended = rows.clock.latest(), rows_by_unit(rows, tally), 0
    end = None if stop is None else stop * rows.clock.scale
    unlisted = list(tally.sizes or ())
    for own in units:
        watched, span, ended = _watch(rows, own, ages, failed)
        if end is not None and span > end:
            raise DataError(
                f"{_name(rows, own)} outlasts the stop at {show(stop or 0)}; correct its rows or --stop"
            )
        tally.expose(tally.groups[own[0]], watched if ended or end is None else watched + end - span)
        unended += not ended and end is None
        if unlisted:
            unlisted[tally.groups[own[0]]] -= 1
    for group, count in enumerate(unlisted):
        if count < 0 or (count and end is None):
            raise DataError(
                f"{tally.owner(group)} has {(tally.sizes or ())[group]} units by the plan and "
                f"{(tally.sizes or ())[group] - count} in the data; "
                + ("correct --units" if count < 0 else "say with --stop how long the others were watched")
            )
        tally.expose(group, count * (end or 0))
    if unended:
        rows.table.notes.append(
            f"The rows of {counted(unended, 'unit')} end with a failure, so the exposure ends there. If they "
            "were watched for longer, add a survivor's row at the end, or give --last-seen."
        )
    return counted_sample(rows, tally, _words(rows, sum(tally.sizes or [len(units)])))


def _watch(
    rows: Rows, own: Sequence[int], ages: Sequence[int], failed: Sequence[bool]
) -> tuple[int, int, bool]:
    """Return how long a unit was watched, the time from its entry to its end, and if a row marks that."""
    times = list(map(ages.__getitem__, own))
    ends = [ages[index] for index in own if not failed[index]]
    ends += _given(rows, "last_seen", own).values()
    starts, last = _given(rows, "entry", own), max(times)
    if len(set(starts.values())) < 2 and ends and max(ends) < last and sorted(times) != times:
        raise DataError(
            f"{_name(rows, own)} fails after the end of its observation, so its times are not its age; if "
            "each counts from the repair before, leave out --unit-column and dismiss the column with "
            "--ignore-columns"
        )
    ended, end = bool(ends) and max(ends) >= last, max([last, *ends])
    if not starts and not rows.clock.dated:
        return end, end, ended
    first = min(starts.values(), default=None)
    if first is None or first > min(times):
        raise DataError(f"{_name(rows, own)} has no entry before its first time; fill it in")
    spells = [(starts.get(index, first), ages[index]) for index in own]
    return _length([*spells, (last, end)]), end - first, ended


def _given(rows: Rows, role: str, own: Sequence[int]) -> dict[int, int]:
    """Return a unit's times in a role, by the positions of the rows that have one."""
    times = rows.clock.times.get(role)
    return {index: times.ticks[index] for index in own if index not in times.open} if times else {}


def _length(spells: Sequence[tuple[int, int]]) -> int:
    """Return the time that lies in any of some intervals."""
    total, reached = 0, min(spells)[0]
    for start, end in sorted(spells):
        total += max(end - max(start, reached), 0)
        reached = max(reached, end)
    return total


def _check_counts(rows: Rows, failed: Sequence[bool]) -> None:
    """A count is that of a row's failures, since a name is one unit's."""
    for row, count, fails in zip(rows.table.rows, rows.counts, failed, strict=True):
        if count > 1 and not fails:
            raise DataError(f"row {row}: one name cannot stand for {count} repairable units; give each a row")


def _name(rows: Rows, own: Sequence[int]) -> str:
    return f"row {rows.table.rows[own[-1]]}: the unit {label(rows.cells('unit')[own[0]])[:40]!r}"


def _words(rows: Rows, units: int) -> str:
    since = f", watched from {rows.source('entry')}" if "entry" in rows.clock.times else ""
    return (
        f"The rows are those of {counted(units, 'repairable unit')}, each named by {rows.source('unit')}, "
        f"and {rows.source('time')} is {'the date' if rows.clock.dated else 'its age'}{since}."
    )
