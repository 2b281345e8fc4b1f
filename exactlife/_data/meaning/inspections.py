"""Failures that are found at inspections: rows of intervals, or the readouts of one set of units."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress, groupby, pairwise
from typing import NamedTuple

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import MISSING, counted
from exactlife._data.meaning.records import Rows
from exactlife._data.meaning.tally import Tally, stop_time
from exactlife._data.meaning.totals import rows_by_unit
from exactlife._data.questions import Ambiguity, Choice
from exactlife._data.sample import Inspections
from exactlife._data.vocabulary import BEFORE_WORDS, plain_name, role_of
from exactlife._plan.plan import Plan


class _Span(NamedTuple):
    """Units of a group that worked until `start`, and then failed by `end` or, if that is None, left."""

    group: int
    units: int
    start: int | Fraction
    end: int | None = None


def inspections_sample(plan: Plan | None, rows: Rows, by_status: Sequence[bool]) -> Inspections:
    """Return the failures by the length of their intervals, and the time that units are known to work."""
    stop = stop_time(plan, "inspections", timed=True)
    failed = rows.failing(by_status)
    found = rows.whole_numbers("failures") if "failures" in rows.places else rows.counts
    found = [count * fails for count, fails in zip(_new_failures(rows, found), failed, strict=True)]
    tally, listed = Tally(rows, found, plan), "last_seen" in rows.clock.times
    spans = list(_intervals(rows, tally, found) if listed else _readouts(rows, tally, found))
    spans += _unlisted(rows, tally, spans, None if stop is None else stop * rows.clock.scale)
    gaps = [Counter[Fraction]() for _ in tally.group_names or [""]]
    shapes = [Counter[tuple[int | Fraction, int | None]]() for _ in gaps]
    for span in spans:
        tally.expose(span.group, span.units * span.start)
        shapes[span.group][span.start, span.end] += span.units
    for own, counts in zip(gaps, shapes, strict=True):
        widths = Counter[int | Fraction]()
        for (start, end), units in counts.items():
            if end is not None and units:
                widths[end - start] += units
        own.update({Fraction(width, rows.clock.scale): units for width, units in widths.items()})
    return Inspections(
        tally.names,
        tally.failures,
        tally.exposures,
        words=(_words(rows, listed), _counts_read(spans)),
        gaps=tally.by_mean(gaps),
        single=tally.by_mean(_single(+counts, rows.clock.scale) for counts in shapes),
    )


def _new_failures(rows: Rows, found: list[int]) -> list[int]:
    """Refuse counts that their header calls cumulative, as each row must hold the new failures."""
    place = rows.places.get("failures", rows.places.get("count"))
    if place is None or "last_seen" in rows.clock.times or len(set(rows.ticks)) < 2 or not any(found):
        return found
    if any(word.startswith(("cum", "kum", "acum")) for word in plain_name(rows.table.names[place]).split()):
        raise DataError(
            f"{rows.table.names[place]!r} seems to be cumulative, but each row must hold the new failures "
            "since the inspection before; give their differences, under another header"
        )
    if len(found) > 3 and found == sorted(found) and rows.ticks == sorted(rows.ticks):
        rows.table.notes.append(
            f"CAUTION: {rows.table.names[place]!r} never falls. It is read as the new failures at each "
            "inspection; if it is cumulative, give its differences."
        )
    return found


def _intervals(rows: Rows, tally: Tally, found: Sequence[int]) -> Iterator[_Span]:
    """Yield the units of rows that each say when they were last seen working."""
    clock, table = rows.clock, rows.table
    seen, unseen = clock.since_entry(clock.times["last_seen"].ticks), clock.gaps("last_seen")
    fates = table.codes(rows.places["status"]) if "status" in rows.places else []
    if {"failures", "count", "cause"} <= rows.places.keys():
        raise DataError(
            "it is unclear whether the rows for several causes count the same units; give the failures and "
            "the survivors their own rows, with one column of counts"
        )
    if rows.removed or ("unit" in rows.places and len(rows_by_unit(rows, tally)) < len(found)):
        raise DataError(
            "each row with a time last seen stands for its own units, so it takes no column of withdrawals "
            "and no repeated unit; give survivors their own rows, with an open end"
        )
    # A column of failures on its own says nothing of the units that did not fail.
    sizes = found if "failures" in rows.places and "count" not in rows.places else rows.counts
    starts = list(seen)
    for index in (*unseen, *compress(range(len(fates)), map(BEFORE_WORDS.__contains__, fates))):
        starts[index] = 0
    lines = list(zip(tally.groups, found, sizes, starts, rows.ticks, strict=True))
    for line, alike in Counter(lines).items():
        group, failures, units, start, end = line
        if failures and (fault := _fault(failures, units, start, end)):
            raise DataError(f"row {table.rows[lines.index(line)]}: {fault}")
        yield _Span(group, alike * failures, start, end)
        yield _Span(group, alike * (units - failures), end)


def _fault(failures: int, units: int, start: int, end: int) -> str:
    if not 0 <= start <= end:
        return (
            f"the unit was last seen working {'before its entry' if start < 0 else 'after its failure'}; "
            "correct the row, or give --no-inspections if each failure's own time is known"
        )
    if failures > units:
        return f"{failures} of {units} cannot fail; correct the row"
    return "" if end else "a failure is found at time 0; give when it was found"


def _readouts(rows: Rows, tally: Tally, found: Sequence[int]) -> Iterator[_Span]:
    """Yield the units of rows that are inspections, one after another, of each group or lot."""
    series: dict[int, list[int]] = {}
    for index, group in enumerate(tally.groups):
        series.setdefault(group, []).append(index)
    for own in rows_by_unit(rows, tally) if "unit" in rows.places else series.values():
        own.sort(key=rows.ticks.__getitem__)
        visits = [(time, list(same)) for time, same in groupby(own, rows.ticks.__getitem__)]
        yield from _visited(rows, tally, found, visits)


def _visited(
    rows: Rows, tally: Tally, found: Sequence[int], visits: Sequence[tuple[int, list[int]]]
) -> Iterator[_Span]:
    """Yield the failures and the departures at each inspection of one set of units."""
    group, sized = tally.groups[visits[0][1][0]], {"failures", "count"} <= rows.places.keys()
    failures = [sum(found[index] for index in same) for _, same in visits]
    leaving = [sum(counts[i] for counts in rows.removed.values() for i in same) for _, same in visits]
    if sized:
        leaving = _by_size(rows, tally, visits, failures, leaving)
    elif "failures" not in rows.places:
        alive = (sum(rows.counts[index] - found[index] for index in same) for _, same in visits)
        leaving = [listed + withdrawn for listed, withdrawn in zip(alive, leaving, strict=True)]
    if failures[0] and not visits[0][0]:
        row = rows.table.rows[visits[0][1][0]]
        raise DataError(f"row {row}: a failure is found at time 0, before any unit ran; delete it")
    for (start, end), count, left in zip(
        pairwise([0, *(time for time, _ in visits)]), failures, leaving, strict=True
    ):
        yield _Span(group, count, start, end)
        yield _Span(group, left, end)


def _by_size(
    rows: Rows, tally: Tally, visits: Sequence[tuple[int, list[int]]], failures: list[int], removed: list[int]
) -> list[int]:
    """Return who left at each inspection, if the rows give the units: all of them, or those still at risk."""
    sizes = [_size(rows, same) for _, same in visits]
    left = [size - count for size, count in zip(sizes, failures, strict=True)]
    at_risk = [size - gone for size, gone in zip(left, removed, strict=True)][:-1] == sizes[1:] and any(
        failures[:-1]
    )
    if len(set(sizes)) == 1 and not at_risk:
        leaving = [*removed[:-1], sizes[0] - sum(failures) - sum(removed[:-1])]
    else:
        leaving = [size - later for size, later in zip(left, [*sizes[1:], 0], strict=True)]
    group = tally.groups[visits[0][1][0]]
    if not (
        len(visits) == 1
        or at_risk
        or "unit" in rows.places
        or (tally.sizes and tally.sizes[group] == sizes[0])
    ):
        raise _whose_units(rows, tally, sizes[0], min(leaving) >= 0)
    if min(leaving) < 0:
        row = rows.table.rows[visits[leaving.index(min(leaving))][1][0]]
        raise DataError(
            f"row {row}: too few units are left for these rows to follow the same ones; correct "
            f"{rows.source('count')}, or give --last-seen 0 if each row's units were inspected only once"
        )
    return leaving


def _size(rows: Rows, same: Sequence[int]) -> int:
    """Return the units in the rows of one inspection. Rows for several causes each repeat them."""
    causes = rows.table.codes(rows.places["cause"]) if "cause" in rows.places else None
    sizes = Counter[str]()
    for index in same:
        sizes[causes[index] if causes else ""] += rows.counts[index]
    if len(set(sizes.values())) > 1 or (len(sizes) > 1 and not MISSING.isdisjoint(sizes)):
        raise DataError(
            f"row {rows.table.rows[same[0]]}: at this inspection the causes have different numbers of units; "
            "give every lot a row for each cause, or name the lots with --unit-column"
        )
    return max(sizes.values())


def _whose_units(rows: Rows, tally: Tally, first: int, same: bool) -> Ambiguity:
    table = rows.table
    spare = [place for place in rows.spare if role_of(table.names[place])[0] is None]
    lots = [table.argument(place) for place in spare if len(table.present(place)) < len(table.rows)]
    size = "--units GROUP=N,..." if tally.group_names else f"--units {first}"
    return Ambiguity(
        "the rows may be inspections of the same units or of different ones",
        [
            *(
                Choice(f"rows with one {lot!r} follow the same units", {"unit_column": lot})
                for lot in lots[:2]
            ),
            *[Choice("the rows follow the same units", {}, size)] * same,
            Choice("each row's units were inspected only once", {"last_seen": 0}),
        ],
    )


def _unlisted(rows: Rows, tally: Tally, spans: Sequence[_Span], stop: Fraction | None) -> list[_Span]:
    """Return the units that only the plan knows of. They worked at the last inspection, or at the stop."""
    if tally.sizes is None:
        _check_survivors(rows, spans)
        return []
    listed, last = Counter[int](), Counter[int]()
    for span in spans:
        listed[span.group] += span.units
    for group, ticks in zip(tally.groups, rows.ticks, strict=True):
        last[group] = max(last[group], ticks)
    if stop is not None and max(last.values()) > stop:
        raise DataError(
            f"an inspection comes after the stop at {show(stop / rows.clock.scale)}; correct --stop"
        )
    for group, size in enumerate(tally.sizes):
        if listed[group] > size:
            raise DataError(
                f"the rows account for {listed[group]} units, but {tally.owner(group)} has {size}; correct "
                "--units, or give the new failures at each inspection if the counts are cumulative"
            )
        if group not in last and stop is None:
            raise DataError(f"{tally.owner(group)} has no inspection; add a row with 0 failures")
    return [_Span(group, size - listed[group], stop or last[group]) for group, size in enumerate(tally.sizes)]


def _check_survivors(rows: Rows, spans: Sequence[_Span]) -> None:
    if any(span.end is None and span.units for span in spans) or {"failures", "count"} <= rows.places.keys():
        return
    if "last_seen" not in rows.clock.times or not any(span.units for span in spans):
        raise DataError("the rows do not say how many units were inspected; give --units")
    rows.table.notes.append("No row is a survivor, so every unit failed. If more were on test, give --units.")


def _single(shapes: Counter[tuple[int | Fraction, int | None]], scale: int) -> tuple[int, Fraction] | None:
    """Return the units and the time of the only inspection, if there was just one."""
    times = {start if end is None else end for start, end in shapes}
    if len(times) != 1 or any(start for start, end in shapes if end is not None) or 0 in times:
        return None
    return shapes.total(), Fraction(times.pop(), scale)


def _words(rows: Rows, listed: bool) -> str:
    since = f" Times count from {rows.source('entry')}." if "entry" in rows.clock.times else ""
    since += f" Lives are in {rows.clock.unit}." * rows.clock.dated
    if listed:
        return f"Each failure lies between {rows.source('last_seen')} and {rows.source('time')}.{since}"
    counts = next((role for role in ("failures", "count") if role in rows.places), None)
    found = f", and {rows.source(counts)} holds the failures since the one before" if counts else ""
    lots = f" of the units with one {rows.source('unit')}" if "unit" in rows.places else ""
    return (
        f"Each time in {rows.source('time')} is an inspection{lots}{found}. There was no inspection "
        f"between these times.{since}"
    )


def _counts_read(spans: Sequence[_Span]) -> str:
    failures = sum(span.units for span in spans if span.end is not None)
    known = sum(span.units for span in spans if span.end == span.start)
    alive = counted(sum(span.units for span in spans) - failures, "survivor")
    timed = f", {known} of them at known times," * bool(known)
    return f"Read {counted(failures, 'failure')}{timed} and {alive}."
