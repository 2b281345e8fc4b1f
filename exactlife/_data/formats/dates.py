"""Columns of dates and date-times, read exactly as seconds since 1970.

Every cell is taken as the text that it prints as, which for the objects of datetime, pandas and numpy is ISO
8601. Each distinct *day* and *clock* of `date_forms` is parsed once. `days` gives the date that each day
stands for in each *order*, such as "dmy", that suits it.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cache

from exactlife._base.errors import DataError
from exactlife._data.cells import label
from exactlife._data.formats import date_forms
from exactlife._data.formats.date_forms import COMPACT, NO_DATE, ORDERS, dates_of, day_and_clock, in_words
from exactlife._data.formats.table import Table
from exactlife._data.questions import Ambiguity, Choice

_Days = Mapping[str, Mapping[str, date]]
_SAMPLE = 100  # So many cells show whether a column holds dates.
_EPOCH = date(1970, 1, 1)


class _Cells:
    """The cells of some columns, one column after another, each with its day and its clock as text."""

    def __init__(self, table: Table, places: Sequence[int]) -> None:
        self.rows = table.rows
        self.cells = [cell for place in places for cell in table.columns[place]]
        parts = list(map(cache(day_and_clock), map(str, self.cells)))
        self.days, self.clocks = [day for day, _ in parts], [clock for _, clock in parts]

    def name(self, place: int) -> str:
        """Return a cell's row and text, for a message."""
        return f"row {self.rows[place % len(self.rows)]} ({label(self.cells[place])[:60]!r})"

    def first(self, day: str) -> str:
        """Return the name of the first cell with this day."""
        return self.name(self.days.index(day))


def holds_dates(cells: Sequence[object]) -> bool:
    """Whether most filled cells look like dates. Numbers do only if all of them are valid as YYYYMMDD."""
    sample = _filled(cells[:: len(cells) // _SAMPLE + 1]) or _filled(cells)[:_SAMPLE]
    if sample and all(map(COMPACT.fullmatch, sample)):
        return all(dates_of(day_and_clock(text)[0]) for text in set(_filled(cells)))
    return 2 * sum(map(_looks_like_date, sample)) > len(sample)


def _looks_like_date(text: str) -> bool:
    # The first word is tried too, so that a clock time in an unknown form is refused rather than overlooked.
    return not text.isdigit() and any(map(dates_of, (day_and_clock(text)[0], text.partition(" ")[0])))


def _filled(cells: Sequence[object]) -> list[str]:
    """Return the plain text of each cell that is not empty."""
    return [text for text in map(cache(date_forms.plain), map(str, cells)) if text not in NO_DATE]


def read_dates(
    table: Table, places: Sequence[int], order: str | None, entry: int | None = None
) -> list[list[int | Fraction | None]]:
    """Return each cell of some columns as seconds since 1970, or None if it is empty.

    One order of day and month holds for all the columns. Times without an offset are taken as they stand.
    `entry` is that one of the `places` whose dates come first in their rows, if there is one.
    """
    cells, size = _Cells(table, places), len(table.rows)
    days = {text: dates_of(text) for text in dict.fromkeys(cells.days) if text not in NO_DATE}
    for text, dates in days.items():
        if not dates:
            raise DataError(
                f"{cells.first(text)} is not a valid date with a day, a month and a year; "
                "write it as in 2022-03-25 or 2022-03-25 14:30"
            )
        if order and order not in dates:
            raise DataError(
                f"{cells.first(text)} is no date in the order {ORDERS[order]}; "
                f"correct it, or give --date-order {next(iter(dates))}"
            )
    clocks = _clocks(cells)
    _check_half_converted(cells, days)
    if order is None:
        entries = [] if entry is None else cells.days[places.index(entry) * size :][:size]
        order = _only_order(cells, days, entries * len(places))
        if unclear := [text for text, dates in days.items() if list(dates.values()) != [dates[order]] * 3]:
            table.notes.append(f"Read {cells.first(unclear[0])} as {in_words(days[unclear[0]][order])}.")
    _check_century(cells, {text: dates[order] for text, dates in days.items()})
    starts = {text: (dates[order] - _EPOCH).days * date_forms.DAY for text, dates in days.items()}
    seconds = [
        starts[day] + clocks[clock] if day in starts else None
        for day, clock in zip(cells.days, cells.clocks, strict=True)
    ]
    return [seconds[number * size : (number + 1) * size] for number in range(len(places))]


def _clocks(cells: _Cells) -> dict[str, int | Fraction]:
    """Return the seconds from midnight of each clock time, in UTC if they have offsets."""
    seconds, zoned = {}, set()
    for text in dict.fromkeys(cells.clocks):
        try:
            seconds[text], has_zone = date_forms.seconds_of(text) if text else (0, False)
        except ValueError as problem:
            raise DataError(f"{cells.name(cells.clocks.index(text))} {problem}") from None
        if has_zone:
            zoned.add(text)
    if zoned:
        pairs = enumerate(zip(cells.days, cells.clocks, strict=True))
        # The last date that has a zone, and the last that has none.
        last = {clock in zoned: place for place, (day, clock) in pairs if day not in NO_DATE}
        if False in last:
            raise DataError(
                f"{cells.name(last[True])} has a time zone but {cells.name(last[False])} has none; "
                "give every date an offset such as +01:00, or none"
            )
    return seconds


def _check_half_converted(cells: _Cells, days: _Days) -> None:
    """Refuse a mix of text and date cells that suggests that a spreadsheet swapped day and month.

    A spreadsheet that expects the other order misreads the dates whose day is up to 12, and leaves the rest
    as text.
    """
    texts = [text for text in days if (found := date_forms.NUMERIC.fullmatch(text)) and len(found[1]) < 4]
    if not texts or any({"dmy", "mdy"} <= days[text].keys() for text in texts):
        return
    # pandas' missing date is a date too, but is not equal to itself.
    real = {place: cell for place, cell in enumerate(cells.cells) if isinstance(cell, date) and cell == cell}
    swapped = [place for place, cell in real.items() if cell.day != cell.month]
    if swapped and all(cell.day <= 12 for cell in real.values()):
        raise DataError(
            f"{cells.first(texts[0])} is text but {cells.name(swapped[0])} is a date cell, as when a "
            "spreadsheet has swapped day and month wherever it could; check the date cells, "
            "and write all the dates one way"
        )


def _check_century(cells: _Cells, dates: Mapping[str, date]) -> None:
    """Refuse a two-digit year that would still follow the earliest date if it were a century earlier."""
    earliest = min(dates.values(), default=_EPOCH)
    for text, when in dates.items():
        if when.year - 100 >= earliest.year and not re.search("[0-9]{4}", text):
            raise DataError(
                f"{cells.first(text)} may be in {when.year - 100} or {when.year}; write the year in full"
            )


def _only_order(cells: _Cells, days: _Days, entries: Sequence[str]) -> str:
    """Return an order that suits every day. Raise if none does, or if another gives other lives.

    `entries` holds, for each cell, the day on which its row starts. It is empty if that is not known.
    """
    against: dict[str, str] = {}  # The first day that rules out each order.
    for text, dates in days.items():
        if dates.keys() <= against.keys():
            other = against[next(iter(dates))]
            raise DataError(
                f"{cells.first(other)} is in the order {ORDERS[next(iter(days[other]))]} but "
                f"{cells.first(text)} is in the order {ORDERS[next(iter(dates))]}; write all dates one way"
            )
        against |= {order: text for order in ORDERS if order not in dates and order not in against}
    by_spans: dict[tuple[object, ...], str] = {}  # Orders that only shift the calendar give the same lives.
    for order in [order for order in ORDERS if order not in against]:
        calendar = [dates[order] for dates in days.values()]
        by_spans.setdefault(tuple(when - calendar[0] for when in calendar), order)
    orders = list(by_spans.values())
    if len(orders) > 1:
        # One row that ends before it starts may be a slip, and several rule an order out.
        lives = [
            (days[a], days[b])
            for a, b in set(zip(entries, cells.days, strict=False))
            if {a, b} <= days.keys()
        ]
        orders = [order for order in orders if sum(a[order] > b[order] for a, b in lives) < 2] or orders
    if len(orders) == 1:
        return orders[0]
    example = max(days, key=lambda text: len({days[text][order] for order in orders}))
    shown = label(cells.cells[cells.days.index(example)])[:60]
    raise Ambiguity(
        f"the dates do not show the order of day, month and year, as in {cells.first(example)}",
        [Choice(f"{shown} is {in_words(days[example][order])}", {"date_order": order}) for order in orders],
    )
