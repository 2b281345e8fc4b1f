"""The sample of a test of two-component load-sharing systems."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import MISSING, code, counted, label
from exactlife._data.formats.decimals import marks_survivor, read_time
from exactlife._data.meaning.planned import total_time
from exactlife._data.meaning.records import MOST_LISTED, Record, Rows
from exactlife._data.meaning.replay import Replay
from exactlife._data.sample import Event, Sample, SystemSample
from exactlife._plan.plan import Plan

_COMPONENT = re.compile(r"(?:component|comp|c)?[ _]?([12])|([ab])")


class _System(NamedTuple):
    """The systems of one row. A failure that was not seen is None; `watched` is a survivor's stated time."""

    row: int
    units: int
    first: Fraction | None
    component: int
    second: Fraction | None
    watched: Fraction | None


def system_sample(plan: Plan, rows: Rows, failed: Sequence[bool], apply_stop: bool) -> Sample | SystemSample:
    """Replay the failures of whole systems, and return what the plan observes."""
    columns = (rows.cells(role) for role in ("first_time", "first_component", "second_time"))
    lines = zip(rows.table.rows, rows.counts, failed, *columns, strict=True)
    systems = [system for line in lines if (system := _read_system(rows, *line)).units]
    total = plan._schedule.units[0]
    if (listed := sum(system.units for system in systems)) > total:
        raise DataError(
            f"row {systems[-1].row}: the data have {listed} systems, but the plan has only {total}; "
            "correct units"
        )
    # Tied systems are interchangeable only if their first failures are the same too.
    failures = [
        Record(system.row, system.second, True, system.units, str(system.first), str(system.component))
        for system in systems
        if system.second is not None
    ]
    replay = Replay(plan._schedule, failures)
    notes = replay.check_late(apply_stop)
    systems = _as_seen(systems, replay, apply_stop)
    if plan.observe == "systems":
        return _whole_systems(systems, replay, notes)
    return _components(plan, systems, replay, notes)


def _read_system(
    rows: Rows, row: int, units: int, failed: bool, first: object, component: object, second: object
) -> _System:
    times = [
        None if code(cell) in MISSING else read_time(cell, rows.mark, row, name)
        for cell, name in ((first, "first_time"), (second, "second_time"))
    ]
    start, finish = times
    if code(component) in MISSING | {"0"} and (start is None or marks_survivor(first) or not failed):
        if finish is not None and rows.fails(row, second, failed):
            raise DataError(f"row {row}: the system has a second_time but no first failure; fill that in")
        return _System(row, units, None, 0, None, start if finish is None else finish)
    found = _COMPONENT.fullmatch(code(component))
    if not found:
        raise DataError(f"row {row}: first_component must be 1 or 2, not {label(component)[:40]!r}")
    if start is None or marks_survivor(first):
        raise DataError(f"row {row}: a component failed first, so first_time must say when; fill it in")
    if finish is not None and finish < start:
        raise DataError(
            f"row {row}: second_time ({show(finish)}) is before first_time ({show(start)}); "
            "both count from the start of the test"
        )
    if finish is None and failed and "status" in rows.places:
        raise DataError(f"row {row}: the status is a failure, but second_time is missing; fill it in")
    number = 1 if (found[1] or found[2]) in "1a" else 2
    if rows.fails(row, second, failed):
        return _System(row, units, start, number, finish, None)
    return _System(row, units, start, number, None, finish)


def _as_seen(systems: Sequence[_System], replay: Replay, apply_stop: bool) -> list[_System]:
    """Return the systems with a failure before the end, without whatever happened after it."""
    end, seen = replay.end, []
    late = {record.row: record.units for record in replay.late}
    for system in systems:
        if system.watched is not None and (system.watched < end if apply_stop else system.watched != end):
            raise DataError(
                f"row {system.row}: the system was last seen working at {show(system.watched)}, but by the "
                f"plan the test ended at {show(end)}; correct the row or the stop rule"
            )
        if system.first is not None and system.first > end and not apply_stop:
            raise DataError(
                f"row {system.row}: the first failure at {show(system.first)} comes after the test ended at "
                f"{show(end)}; correct the row or the stop rule"
            )
        if system.first is not None and system.first <= end:
            cut = late.get(system.row, 0)
            seen += [system._replace(units=system.units - cut), system._replace(units=cut, second=None)]
    return [system for system in seen if system.units]


def _whole_systems(systems: Sequence[_System], replay: Replay, notes: list[str]) -> SystemSample:
    if sum(system.units for system in systems) > MOST_LISTED:
        raise DataError(f'observe = "systems" takes at most {MOST_LISTED} failed systems')
    failed = [
        (system.first, system.component, system.second)
        for system in systems
        if system.first is not None and system.second is not None
        for _ in range(system.units)
    ]
    if partial := sum(system.units for system in systems if system.second is None):
        notes.append(
            f'With observe = "systems", the first failures in {counted(partial, "system")} that still worked '
            "at the end are not used."
        )
    failed.sort(key=lambda system: (system[2], system))
    return SystemSample(tuple(failed), replay.running, replay.end, tuple(notes))


def _components(plan: Plan, systems: Sequence[_System], replay: Replay, notes: list[str]) -> Sample:
    end = replay.end
    stays: list[list[tuple[Fraction, int]]] = [[], [], [], []]
    stays[0].append((end, plan._schedule.units[0] - sum(system.units for system in systems)))
    events, failures = [], [0, 0, 0, 0]
    for system in systems:
        first, alone = system.first or Fraction(0), 4 - system.component
        stays[0].append((first, system.units))
        stays[alone] += [
            (end if system.second is None else system.second, system.units),
            (first, -system.units),
        ]
        for time, parameter in ((first, system.component - 1), (system.second, alone)):
            if time is not None:
                events.append(Event(time, 0, parameter, system.units))
                failures[parameter] += system.units
    events.sort(key=lambda event: (event.time, event.parameter))
    if replay.running:
        events.append(Event(end, 0, None, replay.running))
    exposures = tuple(total_time(stays[parameter]) for parameter in (0, 0, 2, 3))
    return Sample(plan.parameters, tuple(failures), exposures, tuple(events), end, tuple(notes))
