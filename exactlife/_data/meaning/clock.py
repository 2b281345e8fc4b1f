"""The times of each row, from numbers or dates: its entry, when it was last seen working, and its own."""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from fractions import Fraction
from operator import sub

from exactlife._base.errors import DataError
from exactlife._base.time_units import SECONDS, YEAR_NOTE, unit_in
from exactlife._data.cells import MISSING, label
from exactlife._data.formats.decimals import Times, decimal_mark, is_number, read_times
from exactlife._data.formats.table import Table
from exactlife._data.options import Options, flag

_NAMES = {
    "time": "the time",
    "exposure": "the exposure",
    "entry": "the entry",
    "last_seen": "the time last seen",
}
_SERIALS = (32874, 51136)  # The numbers that spreadsheets store for the years 1990 to 2039.


@dataclass(frozen=True)
class Clock:
    """The times of each role that has any, all in ticks of which `scale` make one unit of time."""

    times: Mapping[str, Times]
    scale: int
    mark: str
    dated: bool = False
    unit: str | None = None

    def since_entry(self, ticks: Sequence[int]) -> Sequence[int]:
        """Return some times, each counted from its row's entry."""
        return list(map(sub, ticks, self.times["entry"].ticks)) if "entry" in self.times else ticks

    def gaps(self, role: str) -> Set[int]:
        """Return the positions of the rows whose cell of a role is empty or an open end."""
        return self.times[role].open if role in self.times else frozenset()

    def latest(self) -> Sequence[int]:
        """Return each row's time, or when it was last seen if it has none."""
        if "time" not in self.times or not self.gaps("time"):
            return self.times["time"].ticks if "time" in self.times else ()
        ticks, seen = list(self.times["time"].ticks), self.times["last_seen"].ticks
        for index in self.gaps("time"):
            ticks[index] = seen[index]
        return ticks


def read_clock(table: Table, places: Mapping[str, int], options: Options) -> Clock:
    """Read the columns of times, and the options that stand for such a column."""
    own = {role: places[role] for role in _NAMES if role in places}
    for role, value in options.constants.items():
        if role in ("entry", "last_seen"):
            own[role] = len(table.names)
            names, columns = [*table.names, flag(role)], [*table.columns, [value] * len(table.rows)]
            table = replace(table, names=names, columns=columns)
    plain = len(own) == 1 and all(map(is_number, table.columns[min(own.values())][:1]))
    if "time" in own and not plain and (dated := _dated(table, own)):
        clock = _dates(table, own, dated, options)
    else:
        others = [place for role, place in places.items() if role.endswith("_time")]
        clock = _numbers(table, own, decimal_mark(table, [*own.values(), *others], options.decimal), options)
    if len(own) > 1:
        _check_order(table, own, clock, "unit" in places, options)
    return _aged(clock, options.ageing) if options.ageing else clock


def is_dated(table: Table, place: int) -> bool:
    """Whether a column holds dates."""
    from exactlife._data.formats.dates import holds_dates

    return table.once(place, "dated", holds_dates)


def _aged(clock: Clock, ageing: Callable[[Fraction], Fraction]) -> Clock:
    """Return the ages by another clock. A date of entry is a unit's birth, and a number its age then."""
    ages = {
        role: [max(age, 0) for age in clock.since_entry(times.ticks)] if clock.dated else times.ticks
        for role, times in clock.times.items()
    }
    moved = {age: ageing(Fraction(age, clock.scale)) for age in set().union(*ages.values())}
    scale = math.lcm(*{time.denominator for time in moved.values()})
    ticks = {age: time.numerator * (scale // time.denominator) for age, time in moved.items()}
    times = {
        role: clock.times[role]._replace(ticks=list(map(ticks.__getitem__, own)), scale=scale)
        for role, own in ages.items()
    }
    return replace(clock, times=times, scale=scale)


def _numbers(table: Table, own: Mapping[str, int], mark: str, options: Options) -> Clock:
    gaps = {"entry", "last_seen", "exposure", *["time"] * ("last_seen" in own)}
    times = {role: read_times(table, place, mark, _NAMES[role], role in gaps) for role, place in own.items()}
    scale = math.lcm(*(column.scale for column in times.values()))
    for role, column in times.items():
        if column.marked and role != "time":
            row = table.rows[min(column.marked)]
            raise DataError(f"row {row}: {_NAMES[role]} is marked as a survivor's; write a plain number")
        if factor := scale // column.scale - 1:
            times[role] = column._replace(ticks=[tick + tick * factor for tick in column.ticks], scale=scale)
    stated = {unit: table.names[place] for place in own.values() if (unit := unit_in(table.names[place]))}
    if len({*stated, *filter(None, [options.time_unit])}) > 1:
        units = [f"{name!r} is in {unit}" for unit, name in stated.items()]
        raise DataError(
            f"the times are in different units ({', '.join(units)}"
            + f", --time-unit says {options.time_unit}" * bool(options.time_unit)
            + "); exactlife converts only dates, so give them all in one"
        )
    unit = options.time_unit or next(iter(stated), None)
    entries = times["entry"].ticks if "entry" in times and unit not in (None, "days") else ()
    if entries and _SERIALS[0] * scale <= min(entries) and max(entries) < _SERIALS[1] * scale:
        table.notes.append(
            f"CAUTION: the times are taken to be in {unit}, but the entries could be a spreadsheet's serial "
            "dates, which count days. If they are, format them as dates."
        )
    return Clock(times, scale, mark, unit=unit)


def _dated(table: Table, own: Mapping[str, int]) -> list[str]:
    return [role for role, place in own.items() if is_dated(table, place)]


def _dates(table: Table, own: Mapping[str, int], dated: Sequence[str], options: Options) -> Clock:
    from exactlife._data.formats.dates import read_dates

    for role, place in own.items():
        if role not in dated and not table.present(place) <= MISSING | {"*"}:
            raise DataError(
                f"{table.names[own[dated[0]]]!r} holds dates but {table.names[place]!r} does not; a life is "
                "the difference of two dates or of two numbers"
            )
    if "entry" not in own:
        raise DataError(
            "the times are dates, so each unit needs the date at which it started; give --entry-column, or "
            "--entry DATE if all started together"
        )
    columns = read_dates(table, list(own.values()), options.date_order)
    split = math.lcm(*{moment.denominator for column in columns for moment in column if moment is not None})
    unit = options.time_unit or "days"
    scale = split * SECONDS[unit]
    table.notes.extend([YEAR_NOTE] * (unit in ("months", "years")))
    times = {
        role: Times(
            [int(moment * split) if moment else 0 for moment in column],
            scale,
            {index for index, moment in enumerate(column) if moment is None},
        )
        for role, column in zip(own, columns, strict=True)
    }
    if "last_seen" not in own and times["time"].open:
        raise DataError(
            f"row {table.rows[min(times['time'].open)]}: {table.names[own['time']]!r} has no date. If such "
            "units were still working, say until when: --last-seen DATE, or --last-seen-column"
        )
    return Clock(times, scale, options.decimal or ".", True, unit)


def _check_order(table: Table, own: Mapping[str, int], clock: Clock, traced: bool, options: Options) -> None:
    """Refuse a row that has no time at all, or one before its entry."""
    if empty := clock.gaps("time") & clock.gaps("last_seen"):
        raise DataError(
            f"row {table.rows[min(empty)]}: both {table.names[own['time']]!r} and "
            f"{table.names[own['last_seen']]!r} are empty; fill in one, or give --last-seen"
        )
    if "last_seen" in options.constants and "time" in own and not options.inspections and table.rows:
        times, end = clock.latest(), clock.times["last_seen"].ticks[0]
        if max(times) > end:
            row = table.rows[times.index(max(times))]
            raise DataError(
                f"row {row}: the time comes after --last-seen, when observation ended; correct one"
            )
    if "entry" not in own or "time" not in own:
        return
    blank = clock.gaps("entry")
    for index in sorted(blank):
        if (found := table.codes(own["entry"])[index]) not in MISSING | {"*"}:
            raise DataError(
                f"row {table.rows[index]}: the entry cannot be {found!r}; give a time, or leave it empty"
            )
    if blank and clock.dated and not traced:
        raise DataError(f"row {table.rows[min(blank)]}: the date of entry is missing; fill it in")
    if blank and not traced:
        table.notes.append(f"An empty cell in {table.names[own['entry']]!r} is taken as entry at time 0.")
    for index, life in (
        enumerate(lives) if min(lives := clock.since_entry(clock.latest()), default=0) < 0 else ()
    ):
        if life < 0 and index not in blank:
            role = "last_seen" if index in clock.gaps("time") else "time"
            left, entered = (label(table.columns[own[name]][index]) for name in (role, "entry"))
            raise DataError(
                f"row {table.rows[index]}: {_NAMES[role]} ({left}) comes before the entry ({entered}); both "
                "must count from one origin, so correct the row or the columns"
            )
