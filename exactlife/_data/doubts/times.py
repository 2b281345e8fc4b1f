"""Doubts about the time: another column could be it, or could say when it began."""

from collections.abc import Callable, Iterator
from operator import mul
from string import digits

from exactlife._data.doubts.view import MOST_COMPARED, Doubt, View, about
from exactlife._data.meaning.arrangement import are_samples
from exactlife._data.meaning.columns import Unassigned
from exactlife._data.meaning.contents import Content
from exactlife._data.questions import Choice
from exactlife._data.vocabulary import (
    ENTRY_WORDS,
    EXIT_WORDS,
    ID_WORDS,
    MEASURE_WORDS,
    PERIOD_WORDS,
    SEEN_WORDS,
    STRESS_WORDS,
    TIME_UNITS,
)

_MOST_CANDIDATES = 3
_OLDEST_PERSON = 110


def time_doubts(view: View) -> Iterator[Doubt]:
    """Yield the doubts about which columns hold the times."""
    if isinstance(error := view.attempt.error, Unassigned):
        yield from _candidates(view, error)
    elif (time := view.column("time")) and view.spare and "entry" in view.attempt.layout.columns.named:
        yield from _rivals(view, time)
        yield from _mixed_units(view)


def start_doubts(view: View) -> Iterator[Doubt]:
    """A column that never exceeds the time may be an entry, or the last inspection before a failure."""
    if (time := view.column("time")) and "entry" in view.attempt.layout.columns.named:
        yield from _starts(view, time)


def _candidates(view: View, error: Unassigned) -> Iterator[Doubt]:
    """Offer each column that could fill an empty role."""
    role, columns = error.role, list(map(view.content, error.candidates))
    samples = []
    if role == "time":
        numeric, dated = _could_be_times(columns)
        samples = _side_by_side(view, numeric) if view.plan is None and numeric[1:] and not dated else []
        columns = [*numeric[:_MOST_CANDIDATES], *dated[:_MOST_CANDIDATES]]
    elif role == "failures":
        columns = [column for column in columns if column.whole]
    elif role in ("group", "cause"):
        columns = [column for column in columns if column.role == role]
    if choices := [*samples, *(_holder(c, role, rank) for rank, c in enumerate(columns[:MOST_COMPARED]))]:
        yield Doubt([], choices)


def _holder(column: Content, role: str, remote: int) -> Choice:
    return Choice(f"{column.title} holds the {role}", {f"{role}_column": column.name}, remote=remote)


def _could_be_times(columns: list[Content]) -> tuple[list[Content], list[Content]]:
    """Return the likeliest numbers and dates. A test for a poor one is dropped if it would leave none."""
    numeric = [column for column in columns if column.filled and not column.present <= {"0", "1", ""}]
    largest = max((max(column.filled) for column in numeric), default=0)
    tests: list[Callable[[Content], object]] = [
        lambda column: column.numbers_rows or column.counting or column.role == "count",
        lambda column: column.place == 0 and column.header.isdigit() and column.whole and column.rising,
        lambda column: column.described and not column.words & PERIOD_WORDS,
        lambda column: column.whole and 20 * max(column.filled) < largest,
        lambda column: any(_chained(column, other) for other in numeric[:MOST_COMPARED]),
    ]
    dated = [column for column in columns if column.dated]
    measured = [column for column in numeric if not column.numbers_rows]
    numeric = measured if dated else numeric
    for is_poor in tests:
        numeric = [column for column in numeric if column.role == "time" or not is_poor(column)] or numeric
    # Whatever its header, a column that dwarfs the others may be their exposure.
    if numeric and not any(column.role == "time" or column.words & PERIOD_WORDS for column in numeric):
        most = max(max(column.filled) for column in numeric)
        numeric += [
            column for column in measured if min(column.filled) > 20 * most and not column.words & ID_WORDS
        ]
    ends = [column for column in dated if column.losses or not column.words & ENTRY_WORDS - {"last"}]
    numeric.sort(key=lambda column: (not column.words & (PERIOD_WORDS | TIME_UNITS), -max(column.filled)))
    ends.sort(key=lambda column: not column.losses)
    return numeric, ends or dated


def _side_by_side(view: View, columns: list[Content]) -> list[Choice]:
    """Offer to read several columns of times as groups, each with the status that follows it."""
    table, places = view.table, sorted(column.place for column in columns)
    if not all(column.filled and are_samples(table, places[0], column.place) for column in columns):
        return []
    options = {"time_column": tuple(map(table.argument, places))}
    if places == list(range(0, len(table.names), 2)) and len(table.names) == 2 * len(places):
        options["status_column"] = tuple(table.argument(place + 1) for place in places)
    numbering = [view.content(p) for p in range(places[0]) if view.content(p).numbers_rows]
    if numbering:
        options["ignore_columns"] = tuple(column.name for column in numbering)
    ragged = len({len(column.filled) for column in columns}) > 1
    alike = len({column.header.rstrip(digits) for column in columns}) == 1 or not all(
        c.whole for c in columns
    )
    return [Choice("each of these columns is a sample", options, remote=0 if ragged else 1 if alike else 2)]


def _rivals(view: View, time: Content) -> Iterator[Doubt]:
    """A header such as `age` or `x` is a poor sign of the time, and two headers of times are no sign."""
    if "time" in view.options.columns:
        return
    personal = "age" in time.words and time.whole and max(time.filled) <= _OLDEST_PERSON
    weak = personal or len(time.header) == 1 or not time.filled
    rivals = []
    for column in view.spare:
        if not column.filled or column.present <= {"0", "1"} or (column.serial and view.size > 2):
            continue
        if column.counting and column.role != "time":
            continue
        timed = column.role == "time" and len(column.header) > 1 and not column.constant
        timed = timed and ("age" not in column.words or "age" in time.words or time.firmness == 1)
        period = bool(column.words & PERIOD_WORDS) and (weak or time.firmness == 1 or "age" in time.words)
        if timed or period or (weak and not column.described and not column.constant):
            rivals.append(column)
    dates = [column for column in view.spare if column.dated]
    if "age" in time.words and dates[1:] and max(time.filled, default=0) <= _OLDEST_PERSON:
        rivals = [*_could_be_times(dates)[1], *rivals]  # The lives may run from one date to another.
    if rivals:
        columns = [time, *rivals[:_MOST_CANDIDATES]]
        remote = [(weak and c is time) + 2 * (_names_start(c) or c.coded) for c in columns]
        choices = [_holder(column, "time", rank) for column, rank in zip(columns, remote, strict=True)]
        yield Doubt(
            [f"{' or '.join(column.title for column in columns)} could be the time"],
            [*choices, *([] if view.plan or weak else _side_by_side(view, columns))],
        )


def _starts(view: View, time: Content) -> Iterator[Doubt]:
    for column in view.spare:
        named = _names_start(column) or _paired(column, time)
        expected = named or (
            view.troubled and not (column.described or column.counting or column.numbers_rows)
        )
        if _alternate(time, column) and view.allows("last_seen"):
            yield about(column, f"is filled where {time.title} is empty", [_seen(column, {}, 0)])
        if time.dated and column.dated:
            reason, choices = "holds dates too", _start_choices(view, column, {}, 1 - named)
        elif _chained(column, time) or _lies_below(column, time, expected):
            remote = 0 if named or _chained(column, time) else 1 + (max(column.filled) < min(time.filled))
            reason, choices = "does not exceed the time", _start_choices(view, column, {}, remote)
        elif view.guessed("time") and (time.words & ENTRY_WORDS or column.words & EXIT_WORDS):
            later = _start_choices(view, time, {"time_column": column.name}, 0)
            reason, choices = f"is not below {time.title}", later if _lies_below(time, column, True) else []
        else:
            continue
        if choices:
            yield about(column, reason, choices)


def _paired(column: Content, time: Content) -> bool:
    """Whether a header is the time's own but for a word, as age_adm is of age: it may be its other end."""
    more, fewer = column.words - time.words, time.words - column.words
    if not column.words & time.words or max(len(more), len(fewer)) != 1 or more & MEASURE_WORDS - {"age"}:
        return False
    return column.role == "time" or not (column.described or column.counting or column.serial)


def _names_start(column: Content) -> bool:
    measured = column.words & (MEASURE_WORDS | STRESS_WORDS) - {"age"}
    return bool(column.words & ENTRY_WORDS) and not (measured or column.numbers_rows or column.counting)


def _start_choices(view: View, start: Content, options: dict[str, str], remote: int) -> list[Choice]:
    """Return the readings of a column as the entry and as the last inspection, the likelier first."""
    time, choices = view.column("time"), []
    chained = time is not None and _chained(start, time) and not start.words & ENTRY_WORDS
    inspected = chained or bool(start.words & SEEN_WORDS)
    if view.allows("entry") and "*" not in start.present:
        meaning = f"each unit came under observation at {start.title}"
        named = {**options, "entry_column": start.name}
        far = remote + inspected + 2 * bool(time and _is_summed(view, time, start))
        choices.append(Choice(meaning, named, remote=far, firm=not remote))
        if time and _ends_unknown(view, time, start):
            meaning += f"; units with no {time.title} still worked at WHEN"
            choices.append(Choice(meaning, named, "--last-seen WHEN", far))
    dated_start = start.dated and view.allows("entry")
    if view.allows("last_seen") and "failures" not in view.places and not dated_start:
        choices.append(_seen(start, options, remote + (not inspected)))
    return choices


def _is_summed(view: View, total: Content, each: Content) -> bool:
    """Whether a column is another's time multiplied by the units."""
    counts = [column for column in [view.column("count"), *view.spare] if column and column.whole]
    complete = len(total.filled) == len(each.filled) == view.size
    return complete and any(list(map(mul, each.filled, count.filled)) == total.filled for count in counts)


def _ends_unknown(view: View, time: Content, start: Content) -> bool:
    """Whether some rows have no date of failure, and nothing says until when they were watched."""
    ended = any(_alternate(time, column) for column in view.spare if column.place != start.place)
    return time.dated and bool(time.blanks) and view.allows("last_seen") and not (ended or start.blanks)


def _seen(column: Content, options: dict[str, str], remote: int) -> Choice:
    meaning = f"each unit was last seen working at {column.title}"
    return Choice(meaning, {**options, "last_seen_column": column.name}, remote=remote)


def _alternate(time: Content, column: Content) -> bool:
    """Whether a column of the same kind fills every gap among the times."""
    alike = (
        column.dated
        if time.dated
        else column.filled and not column.serial and bool(column.blanks or not column.described)
    )
    return (
        bool(alike and time.blanks) and time.blanks.isdisjoint(column.blanks) and not _is_count(column, time)
    )


def _is_count(column: Content, time: Content) -> bool:
    return column.counting or (column.whole and 5 * max(column.filled) < max(time.filled, default=0))


def _chained(low: Content, high: Content) -> bool:
    """Whether most rows start where another ends, as intervals do."""
    starts = set(low.filled) - {0}
    shared = 2 * len(starts.intersection(high.filled)) > len(starts)
    return shared and low.numbers != high.numbers and _lies_below(low, high, True)


def _lies_below(low: Content, high: Content, expected: bool) -> bool:
    """Whether one column never exceeds another, and unless that is `expected`, not just by being small."""
    pairs = [
        (a, b) for a, b in zip(low.numbers, high.numbers, strict=False) if a is not None and b is not None
    ]
    # A slip in one row should not hide a column whose header names a start.
    if not any(a for a, _ in pairs) or sum(a > b for a, b in pairs) > len(pairs) / 4 * _names_start(low):
        return False
    share = sum(a for a, _ in pairs) / (sum(b for _, b in pairs) or 1)
    if expected:
        return not low.present <= {"0", "1"} or share > 0.1
    if low.described or low.counting or low.serial or low.constant or low.present <= {"0", "1"}:
        return False
    spread, overlap = max(low.filled) >= 2 * min(low.filled), max(low.filled) > min(high.filled)
    return share > (0.02 if overlap or not min(low.filled) else 0.1 if spread else 0.5)


def _mixed_units(view: View) -> Iterator[Doubt]:
    """A column of units of time says that the times cannot be added as they stand."""
    for column in view.spare:
        if (
            len(column.present) > 1
            and column.present <= TIME_UNITS | PERIOD_WORDS | {"d", "y"}
            and view.size > 1
        ):
            only = Choice(
                "one unit of time is wanted; or else convert the times", {}, f"--where {column.name}=UNIT"
            )
            yield about(column, "gives the times in several units", [only])
