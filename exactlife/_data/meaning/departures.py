"""Who left a test alive: what the plan implies, checked against what the data list."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import counted
from exactlife._data.meaning.records import Record
from exactlife._data.meaning.replay import Replay
from exactlife._data.sample import Event
from exactlife._plan.plan import Plan


def check_survivors(replay: Replay, survivors: Sequence[Record]) -> dict[Fraction, list[Record]]:
    """Return the listed survivors by time. Those at one time must be as many as the plan lets go then."""
    listed: dict[Fraction, list[Record]] = {}
    for record in survivors:
        listed.setdefault(record.time, []).append(record)
    left = replay.running - sum(record.units for record in replay.outlasting)
    for time, records in listed.items():
        units, due = sum(record.units for record in records), replay.withdrawn[time]
        allowed = {due}
        if time == replay.end:
            allowed |= {0, due + min(replay.forgone, left), due + left}
            due += left
        if units not in allowed:
            row = next((record.row for record in records if record.units), records[0].row)
            raise DataError(
                f"row {row}: the data have {counted(units, 'unit')} leaving alive at {show(time)}, but "
                f"{_expectation(replay, time, due)}; correct the row or the plan"
            )
    return listed


def _expectation(replay: Replay, time: Fraction, due: int) -> str:
    if time > replay.end:
        return f"by the plan the test ended at {show(replay.end)}"
    if time == replay.end:
        return f"the plan leaves {due} when the test ends there"
    return f"the plan withdraws {due or 'none'} then and runs on to {show(replay.end)}"


class Roster:
    """The units of each group that are on test, as failures and withdrawals take them."""

    def __init__(self, plan: Plan, groups: Mapping[str, int | None]) -> None:
        self._plan, self._groups = plan, groups
        self._left = list(plan._schedule.units)

    def fail(self, record: Record, group: int) -> None:
        """Take a failure's units from their group, which with replacement only has to have one."""
        if not (self._plan.replacement and self._left[group]):
            self._take(record, group)

    def withdraw(self, time: Fraction, due: int, listed: Sequence[Record]) -> list[Event]:
        """Take `due` units, from the groups that the rows name or else from the only ones possible."""
        before = list(self._left)
        for record in listed:
            if (group := self._groups[record.group]) is not None:
                self._take(record, group)
                due -= record.units
        if due == sum(self._left):
            self._left = [0] * len(before)
        elif due and sum(map(bool, self._left)) == 1:
            self._left = [left and left - due for left in self._left]
        elif due:
            place = f"row {listed[0].row}: " if listed else ""
            raise DataError(
                f"{place}the plan withdraws {counted(due, 'unit')} at {show(time)} at random across groups, "
                "and the data do not say from which; add rows with that time, status = removed and the "
                f"group, or a column for each group, such as {'removed_' + self._plan._groups[0]!r}"
            )
        gone = (earlier - left for earlier, left in zip(before, self._left, strict=True))
        return [Event(time, group, None, units) for group, units in enumerate(gone) if units]

    def finish(self, end: Fraction, listed: Sequence[Record]) -> list[Event]:
        """Take every unit that is left."""
        return self.withdraw(end, sum(self._left), listed)

    def _take(self, record: Record, group: int) -> None:
        if record.units > self._left[group]:
            raise DataError(
                f"row {record.row}: group {self._plan._groups[group]!r} has {self._left[group]} of its "
                f"{counted(self._plan._schedule.units[group], 'unit')} left at {show(record.time)}, so "
                f"{record.units} more cannot {'fail' if record.failed else 'leave'}; correct the row or units"
            )
        self._left[group] -= record.units
