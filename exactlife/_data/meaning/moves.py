"""Data with a row for each move: the unit, the time, and the state that it entered."""

from collections.abc import Sequence

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import MISSING, code, listing
from exactlife._data.meaning.histories import Entry, History
from exactlife._data.meaning.records import Rows
from exactlife._data.vocabulary import LEAVING_STATES
from exactlife._plan.keys import WITHDRAWN
from exactlife._plan.plan import Plan
from exactlife._plan.unit import Unit


def move_histories(plan: Plan, rows: Rows, moved: Sequence[bool]) -> list[History]:
    """Return each unit's rows in the order of time. A unit is known by its group and its name."""
    unit, histories = plan._hazards.unit, dict[tuple[str, str], History]()
    states: dict[str, int | None] = {code(name): place for place, name in enumerate(unit.states)}
    if len(states) < len(unit.states):
        raise DataError(f"the states {listing(unit.states)} are too alike to tell apart in data; rename them")
    states = dict.fromkeys(LEAVING_STATES) | states
    columns = (rows.labels("unit"), rows.labels("group"), rows.labels("state"), rows.cells("time"))
    for row, time, count, by_status, name, group, state, cell in zip(
        rows.table.rows, rows.times, rows.counts, moved, *columns, strict=True
    ):
        if code(name) in MISSING:
            raise DataError(f"row {row}: the unit is missing; every row must say which unit it is about")
        is_move = rows.fails(row, cell, by_status)
        if is_move and code(state) not in states:
            fault = "is missing" if code(state) in MISSING else f"{state[:60]!r} is unknown"
            raise DataError(
                f"row {row}: the state {fault}; write one of the plan's states, {listing(unit.states)}, "
                f"or {WITHDRAWN!r} for a unit that left alive"
            )
        history = histories.setdefault((group, name), History(f"unit {name[:40]!r}", group, count, []))
        if count != history.units:
            raise DataError(f"row {row}: {history.name} has another count in an earlier row; make them equal")
        history.entries.append(Entry(row, time, states[code(state)] if is_move else None))
    return [
        history._replace(entries=_in_order(history, unit, plan.replacement)) for history in histories.values()
    ]


def _in_order(history: History, unit: Unit, replacement: bool) -> list[Entry]:
    """Sort a unit's entries, and read those that only restate its state.

    At time 0 the first state says nothing. In a unit's last row, its state says that it was last seen then.
    """
    last = len(unit.states)
    entries = sorted(
        history.entries, key=lambda entry: (entry.time, last if entry.state is None else entry.state)
    )
    kept: list[Entry] = []
    for entry in (entry for entry in entries if entry.time or entry.state != 0):
        state = kept[-1].state if kept else 0
        state = 0 if replacement and (state or 0) >= unit.working else state
        if state is None or entry.state != state or state >= unit.working:
            kept.append(entry)
        elif entry is entries[-1] and not (kept and kept[-1].time == entry.time):
            kept.append(entry._replace(state=None))
        else:
            raise DataError(
                f"row {entry.row}: {history.name} is already in the state {unit.states[state]!r} at "
                f"{show(entry.time)}; each row must be a move at its exact time, so delete the rows that "
                "repeat a state. Times of inspection cannot stand for those of moves"
            )
    return kept
