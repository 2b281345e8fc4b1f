"""What a column of whole numbers could count: a row's units, or its failures.

Each proposer yields `Choice`s of options, with their evidence. The `view` is the present reading, which is
`faulty` if it gave an error. A *spare* column has no role in it, and a *guessed* one has its role from its
header alone. A *total* is a row that gives the failures in a total time at risk, and a *lot* one that stands
for many units. A column's `says_...` fields describe its header.
"""

import statistics
from collections.abc import Iterator
from itertools import compress
from operator import gt

from exactlife._data.cells import BITS, BLANK, MISSING, listing
from exactlife._data.doubts.contents import Content
from exactlife._data.doubts.view import Doubt, View
from exactlife._data.questions import Choice
from exactlife._data.vocabulary import (
    ENTRY_WORDS,
    EXIT_WORDS,
    FAILURE_COUNTS,
    FOUND_WORDS,
    MACHINE_WORDS,
    PERIOD_WORDS,
    TOTAL_WORDS,
    WEAK,
)

_NAMED = 4  # The evidence of a header that speaks of a quantity, or of failures.
_SMALL_COUNT = 50  # Under a header that says nothing, a column of counts has an entry below this.
_MANY_ROWS = 10  # So many rows with no number repeated are identifiers.
_LEAST_LOT = 10  # Fewer units than this may well fail at one time.
_MOST_TRIED = 3  # If the rows contradict a plan, so many columns are tried as counts whatever they look like.
_LEAST_CORRELATION = 0.6  # Failures grow with their exposure if the two are correlated above this.
_FEW_FAILED = 0.1  # If at most this share of a lot fails, it hardly matters whether they were replaced.


def as_count(view: View, column: Content) -> Iterator[Choice]:
    """Yield the choice that a column gives the number of units in each row."""
    if not column.whole or column.binary or view.places.keys() & {"count", "exposure"}:
        return
    failures = view.column("failures")
    unsure = view.attempt.columns and column.place in view.attempt.columns.unsure
    if failures:
        evidence = None if view.plan else _weight_as_lot_size(view, column, failures)
    elif unsure or column.says_quantity or column.role == "count":
        evidence = _NAMED if unsure or _looks_like_counts(view, column) else None
        if unsure and "status" not in view.places and (view.size < 3 or _has_own_names(view)):
            evidence = 0
    elif _looks_like_counts(view, column) or (view.faulty and view.plan and _is_among_first(view, column)):
        # Units mostly fail one at a time, and a covariate's codes are small too.
        singles = column.numbers.count(1)
        evidence = 0.5 if 2 * singles >= view.size and not column.small_codes else -1 if singles else -2
    else:
        evidence = None
    if evidence is not None:
        yield _as_units(column, evidence)._replace(always_ask=bool(unsure and not failures))


def as_failures(view: View, column: Content) -> Iterator[Choice]:
    """Yield the choices that a spare column counts failures: of all kinds or, with others, of one cause."""
    if not _may_be_failures(view, column):
        return
    evidence = _weight_as_failures(view, column)
    yield from _failure_choices(view, column, evidence)
    losses = [one for one in view.spare if one.whole and max(one.numbers) < _SMALL_COUNT]
    losses = [one for one in losses if not one.says_quantity and _may_be_failures(view, one)]
    if len(losses) > 1 and column in losses and not view.plan and "cause" not in view.places:
        is_lot = any(all(_could_be_units(one, other) for other in losses) for one in losses)
        evidence = -1 if is_lot else sum(1 + _weight_as_failures(view, one) for one in losses)
        names = tuple(one.name for one in losses)
        meaning = f"each of {listing(names)} counts the failures of one cause"
        yield Choice(meaning, {"failures_column": names}, evidence=evidence)


def guessed_counts(view: View) -> Doubt | None:
    """Return a doubt about a column of numbers that got its role from its header, but may have another."""
    time, failures = view.column("time"), view.column("failures")
    if not time or not view.size or view.options.status_codes:
        return _empty_ends(view)
    count, group = view.guessed("count"), view.guessed("group")
    if failures and count and time.certainty == WEAK and view.rows and view.rows.kind == "totals":
        sized = _as_units(count, _weight_as_lot_size(view, count, failures) or 0)
        summed = count.dismissal._replace(meaning=f"{time.title} is already summed over the units")
        return Doubt([f"{count.title} may be a count, or be part of the time already"], [sized, summed])
    if group and group.certainty == WEAK and group.whole and "count" not in view.places:
        are_labels = (group.each_repeats or group.is_row_number) and not group.says_quantity
        if not are_labels and not (view.plan and view.plan.parts.groups):
            kept = Choice(f"{group.title} names the groups", {"group_column": group.name}, evidence=2)
            return Doubt([f"{group.title} may be a count"], [_as_units(group, _NAMED), kept])
    if view.can_assign("failures"):
        return _misnamed_failures(view, time) or _empty_ends(view)
    return None


def worn_lots(view: View) -> Doubt | None:
    """Return a doubt if so many units of the lots failed that it matters whether they were replaced."""
    rows, options = view.rows, view.options
    if not rows or rows.kind != "totals" or view.attempt.error or "exposure" in view.places:
        return None
    if options.inspections is not None or options.failure_terminated or (view.plan and view.plan.accept):
        return None
    sizes, failures = rows.counts, rows.whole_numbers("failures")
    if "count" not in view.places:
        if not view.plan or view.plan.clock == "exposure":
            return None
        sizes = [min(view.plan.parts.experiment.units)] * len(failures)
    if any(map(gt, failures, sizes)):
        return None
    if sum(
        count**2 / size for count, size in zip(failures, sizes, strict=True) if count
    ) <= _FEW_FAILED * sum(failures):
        return None
    apart = {"last_seen": 0} if len(failures) > 1 and not (view.plan or "unit" in view.places) else {}
    choices = [
        Choice("a unit that failed was not replaced", {"inspections": True, **apart}),
        Choice("failed units were repaired or replaced", {"inspections": False}, evidence=-0.5),
    ]
    return Doubt(["so many units failed that it matters whether they were replaced"], choices)


def _as_units(column: Content, evidence: float) -> Choice:
    meaning = f"{column.title} says how many units a row stands for"
    return Choice(meaning, {"count_column": column.name}, evidence=evidence)


def _has_own_names(view: View) -> bool:
    """Whether a spare column gives each row a name, as the rows of totals have and those of ties do not."""
    return view.size > 1 and any(not (other.repeats or other.numbers or other.dated) for other in view.spare)


def _is_among_first(view: View, column: Content) -> bool:
    return column in [other for other in view.spare if other.whole][:_MOST_TRIED]


def _weight_as_lot_size(view: View, column: Content, failures: Content) -> float | None:
    """Return the evidence that a column gives the units that each ran for a row's time, or None."""
    time = view.column("time")
    if not time or not failures.numbers or not _could_be_units(column, failures):
        return None
    in_proportion = (
        view.size > 2 and _correlation(column, time) > 0.9 and min(time.numbers) > 30 * max(column.numbers)
    )
    is_summed = time.words & TOTAL_WORDS or in_proportion
    if is_summed and view.rows and view.rows.kind == "totals":
        return -2
    if column.says_quantity or column.role == "count" or _falls_by(column, failures):
        return _NAMED
    # Lots run for a few set times, while totals differ from row to row.
    return -0.5 if view.size > _MANY_ROWS and 2 * len(time.distinct) > view.size else 1.5


def _weight_as_failures(view: View, column: Content) -> float:
    """Return the evidence that a column counts failures, which are below the units and grow with time."""
    others = [one for one in [view.column("count"), *view.spare] if one and one.whole and one is not column]
    sizes = [
        one for one in others if _could_be_units(one, column) and sum(one.numbers) > 3 * sum(column.numbers)
    ]
    if column.distinct == BITS:  # That is more often a status, unless the rows with a 1 are large lots.
        in_lots = any(min(compress(one.numbers, column.numbers)) >= _LEAST_LOT for one in sizes)
        if not in_lots:
            return -2
        return _NAMED + 1 if column.says_failures else 1
    in_proportion = column.whole and _grows_with_time(view, column)
    if column.holds_ratios or column.says_failures:
        return _NAMED + 1 + in_proportion
    if any(_looks_like_counts(view, one) and _could_be_units(column, one) for one in others):
        return -2
    if in_proportion or (sizes and column.distinct != {"1", "2"}):
        return 2 + in_proportion
    time = view.column("time")
    if time and sum(column.numbers) > sum(time.numbers):
        return -2
    return 0.5 if "0" in column.distinct or view.size == 1 else -0.5


def _failure_choices(view: View, column: Content, evidence: float) -> Iterator[Choice]:
    """Yield the choices that a column counts the failures of totals, or those found at inspections."""
    time = view.column("time")
    if time is None or not time.numbers or view.options.apply_stop:
        return
    named = {"failures_column": column.name}
    if view.options.inspections or "last_seen" in view.places:
        yield Choice(f"{column.title} counts the failures that were found", named, evidence=evidence)
        return
    others = [other for other in view.spare if other.whole and other.place != column.place]
    units_known = (
        view.plan
        or column.holds_ratios
        or view.places.get("count") not in (None, column.place)
        or (column.whole and any(_could_be_units(other, column) for other in others))
    )
    # Named as the exposure, the time could no longer be multiplied by another column.
    total = {"exposure_column": time.name} if not (units_known or others) and view.guessed("time") else {}
    kept = view.GUESSED * bool(total)  # The time keeps its evidence under that name.
    yield Choice(
        f"{column.title} counts the failures in {time.title}", total | named, evidence=evidence + kept
    )
    if (units_known or time.rising or "group" in view.places) and not time.words & TOTAL_WORDS:
        in_turn = (
            view.plan
            or time.words & FOUND_WORDS
            or (time.rising and view.size > 2 and not _has_own_names(view))
        )
        meaning = f"{column.title} counts the failures found at an inspection at {time.title}"
        wanted = "" if units_known else "--units N"
        yield Choice(meaning, {"inspections": True, **named}, wanted, evidence + (1.25 if in_turn else -1))


def _misnamed_failures(view: View, time: Content) -> Doubt | None:
    """Return a doubt about a column that got another role from its header, but may tell the failures."""
    for guess in filter(None, map(view.guessed, ("cause", "status", "count"))):
        if guess.holds_ratios:
            choices = [*_failure_choices(view, guess, _NAMED + 1), guess.dismissal]
            return Doubt([f"{guess.title} may be a count"], choices)
    left = view.guessed("removed")
    if left and left.header == "survivors" and time.rising and view.plan is None and left.drops:
        # Survivors that only fall may be those left at each inspection, and not those withdrawn.
        meaning = f"{left.title} holds the units that still worked, and NEW is a column of its differences"
        options = {"inspections": True, "ignore_columns": (left.name,)}
        remaining = Choice(meaning, options, "--failures-column NEW --units N", _NAMED)
        kept = Choice(
            f"{left.title} counts withdrawals", {"removed_column": left.name}, evidence=view.GUESSED
        )
        return Doubt([f"{left.title} only falls"], [remaining, kept])
    checks = {
        "status": (_doubtful_status, "is each unit's status"),
        "count": (_doubtful_count, f"counts units that failed at exactly {time.title}"),
        "removed": (_doubtful_removals, "counts the units withdrawn at each failure"),
    }
    for role, (is_doubtful, meaning) in checks.items() if view.options.inspections is None else ():
        column = view.guessed(role)
        if column and column.whole and is_doubtful(view, column, time):
            evidence = _weight_as_failures(view, column) if role == "status" else _NAMED
            kept = Choice(f"{column.title} {meaning}", {f"{role}_column": column.name}, evidence=view.GUESSED)
            reason = f"{column.title} may count the failures of a total or an inspection"
            return Doubt([reason], [*_failure_choices(view, column, evidence), kept])
    return None


def _empty_ends(view: View) -> Doubt | None:
    """Return a doubt if every survivor's row has the count 0, as when a count is of a unit's failures."""
    rows, status, count = view.rows, view.status, view.guessed("count")
    if not (rows and status and count) or rows.kind != "lives" or all(status.failed):
        return None
    if any(units and not fails for units, fails in zip(rows.counts, status.failed, strict=True)):
        return None
    choices = [
        Choice(
            f"rows with one {one.title} are one repairable unit", {"unit_column": one.name}, evidence=_NAMED
        )
        for one in view.labels
        if one.repeats and view.can_assign("unit")
    ]
    empty = Choice("such a row stands for no unit", {"count_column": count.name}, evidence=-1)
    choices += [count.dismissal._replace(meaning="each row stands for one unit"), empty]
    return Doubt([f"{count.title} is 0 in every survivor's row"], choices)


def _doubtful_status(view: View, status: Content, time: Content) -> bool:
    """Whether a status may count failures: it has other numbers than 0 and 1, or the rows may be lots."""
    if not status.binary:
        return status.says_failures or status.certainty == WEAK
    lots = "count" in view.places or status.header in FAILURE_COUNTS or _weight_as_failures(view, status) > 0
    lots = lots and view.plan is None
    return status.says_failures and (view.size == 1 or lots or bool(view.plan and view.faulty))


def _doubtful_count(view: View, count: Content, time: Content) -> bool:
    """Whether a count may be that of totals or inspections, and not of ties at exact failure times.

    Exact times have no rows with a count of 0, seldom tie, and are listed in order.
    """
    if view.places.keys() & {"status", "last_seen", "unit"}:
        return False
    progressive = "removed" in view.places
    if ("0" in count.distinct and not progressive) or time.words & TOTAL_WORDS:
        return True
    tied = 2 * sum(number > 1 for number in count.numbers) > view.size
    if max(count.numbers) > 2 and _has_own_names(view) and not (view.plan or progressive):
        return True
    listed = view.plan or progressive or (view.size > 2 and (count.distinct == {"1"} or time.rising))
    return count.says_failures and (tied or not listed or view.faulty)


def _doubtful_removals(view: View, removed: Content, time: Content) -> bool:
    """Whether a column read as withdrawals may count failures, as one headed "r" or "removals" can."""
    ordered = view.size > (2 if _has_own_names(view) else 1) and time.numbers == sorted(time.numbers)
    if view.plan or "group" in view.places or (ordered and not time.words & TOTAL_WORDS):
        return False
    if removed.certainty == WEAK or time.words & TOTAL_WORDS or _has_own_names(view):
        return True
    return "0" not in removed.distinct and _grows_with_time(view, removed)


def _could_be_units(column: Content, failures: Content) -> bool:
    """Whether a column could give the units among which the failures were counted."""
    if not column.whole:
        return False
    unlikely = _names_no_count(column) or column.is_identifier
    if unlikely and not column.says_quantity and not _falls_by(column, failures):
        return False
    return 0 not in column.numbers and not any(map(gt, failures.numbers, column.numbers))


def _names_no_count(column: Content) -> bool:
    """Whether a header names a time or an attribute, and so no count."""
    ended = column.words & EXIT_WORDS and max(column.numbers) >= _SMALL_COUNT  # Not so "out of spec".
    timely = column.role == "time" or column.words & (PERIOD_WORDS | ENTRY_WORDS)
    return bool(timely or ended or column.says_attribute or column.words & MACHINE_WORDS)


def _looks_like_counts(view: View, column: Content) -> bool:
    """Whether a column of whole numbers may be counts: not plainly identifiers, a constant or a setting."""
    numbers = column.numbers
    if column.says_quantity or (column.says_failures and "status" not in view.places):
        return not (column.serial and column.rising and len(numbers) > 4)
    if _names_no_count(column) or view.is_twin(column):
        return False
    if any(other and _falls_by(other, column) for other in [view.column("count"), *view.spare]):
        return True
    if column.constant:
        return "status" not in view.places and numbers[0] < 10 and not view.plan
    if len(numbers) == 1:
        return True
    if min(numbers) >= _SMALL_COUNT or (not column.repeats and len(numbers) >= _MANY_ROWS):
        return not column.serial and "status" not in view.places and _grows_with_time(view, column)
    setting = min(numbers) > 9 and column.each_repeats
    return not (setting or column.is_row_number)


def _falls_by(left: Content, failures: Content) -> bool:
    """Whether `left` drops from row to row by the numbers in `failures`, as the units at risk do."""
    return len(left.drops) > 1 and left.drops in (failures.numbers[:-1], failures.numbers[1:])


def _grows_with_time(view: View, column: Content) -> bool:
    """Whether numbers are far below the times and in rough proportion to them, as failures in totals are."""
    time, numbers = view.column("time"), column.numbers
    if time is None or time.blanks or len(set(time.numbers)) < 2 or max(numbers) < max(2 * min(numbers), 1):
        return False
    if any(10 * number > exposure for number, exposure in zip(numbers, time.numbers, strict=True)):
        return False
    return bool(time.words & TOTAL_WORDS) or _correlation(column, time) > _LEAST_CORRELATION


def _correlation(one: Content, other: Content) -> float:
    """Return the correlation of two columns, or 0 if one is constant or has blanks."""
    if one.blanks or other.blanks or len(set(one.numbers)) < 2 or len(set(other.numbers)) < 2:
        return 0
    return statistics.correlation(one.numbers, other.numbers)


def _may_be_failures(view: View, column: Content) -> bool:
    """Whether a column could count failures. One with a 0 needs less proof, as it cannot count units."""
    has_status = "status" in view.places or (view.status and view.status.column is not None)
    if has_status or "removed" in view.places or not view.can_assign("failures"):
        return False
    if column.holds_ratios or column.may_be_dates:
        return column.holds_ratios
    if column.says_failures and not column.whole:  # People write a dash for no failure.
        return bool(column.numbers) or column.distinct <= MISSING - BLANK
    if not column.whole:
        return False
    likely = _looks_like_counts(view, column) or bool(
        view.faulty and view.plan and _is_among_first(view, column)
    )
    if column.says_failures:
        return likely
    count = view.column("count")
    if count and count.whole and any(map(gt, column.numbers, count.numbers)):
        return False
    if "0" not in column.distinct or (column.is_row_number and view.size > 2):
        return likely and not column.says_quantity
    if _names_no_count(column) or (column.binary and view.plan and not view.faulty):
        return False
    return max(column.numbers) < _SMALL_COUNT or _grows_with_time(view, column)
