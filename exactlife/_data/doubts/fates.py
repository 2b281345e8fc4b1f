"""Which rows are failures: the columns that could say, what their codes could mean, and piled-up times.

Each proposer yields `Choice`s of options, with their evidence. The `view` is the present reading, and its
*spare* columns are those that it does not use. A column's *codes* are its cells normalised for comparison. No
list can hold every word for a survivor, so a column of a few codes is suspect unless it is plainly harmless.
"""

import statistics
from collections.abc import Iterator, Set
from itertools import compress
from operator import not_

from exactlife._data.cells import BITS, MISSING, code, texts_of
from exactlife._data.doubts.contents import Content
from exactlife._data.doubts.view import Doubt, View
from exactlife._data.meaning.status import in_words, meaning_of
from exactlife._data.questions import Choice
from exactlife._data.vocabulary import (
    AFTER_WORDS,
    BEFORE_WORDS,
    CHECK_WORDS,
    END_WORDS,
    FAILURE_WORDS,
    FATE_HEADER,
    FAULT_HEADER,
    HINTS_FAILURE,
    HINTS_SURVIVOR,
    LIVING_HEADER,
    LOSS_HEADER,
    MARKS,
    NO_WORDS,
    OUTCOME_HEADERS,
    SEEN_WORDS,
    SIDE_WORDS,
    START_WORDS,
    SURVIVAL_PHRASE,
    SURVIVOR_WORDS,
    YES_WORDS,
    names_no_fate,
)

_MOST_CODES = 6  # A status has no more codes than this.
_NAMED = 3  # The evidence of a header, or of a word, that speaks of a unit's fate.
_FEW_INSPECTIONS = 6
# Words that only tell things apart: A, B, C or I, II, III, alone or after one stem.
_ENUMERATIONS = (["a", "b", "c", "d", "e", "f"], ["x", "y", "z"], ["i", "ii", "iii", "iv", "v", "vi"])
_DIGITS = dict.fromkeys(map(ord, "0123456789"))


def as_status(view: View, column: Content) -> Iterator[Choice]:
    """Yield the choices that a spare column is the status, if every row was taken as a failure."""
    if not view.status or view.status.column is not None or view.places.keys() & {"status", "failures"}:
        return
    column = view.whole_column(column, if_many=_may_hide_survivors(view, column))
    weight = _weight_as_status(view, column)
    has_survivors = view.rows and (view.rows.removed or view.rows.alive)
    if weight is None or (has_survivors and weight < 0):
        return
    choices = list(_meanings(view, column))
    best = max((choice.evidence for choice in choices), default=0)
    for choice in choices:  # The header and the codes mostly tell the same, so together they have a limit.
        options = {"status_column": column.name, **choice.options}
        yield choice._replace(
            options=options, evidence=min(weight + best, _NAMED + 1) + choice.evidence - best
        )


def status_codes(view: View, column: Content) -> list[Choice]:
    """Return what the codes could mean in the column of the status, or in that of the causes."""
    column = view.whole_column(column)
    if column.place == view.places.get("cause"):
        return _missing_causes(view, column)
    choices = list(_meanings(view, column))
    best = max((choice.evidence for choice in choices), default=0)
    choices = [choice._replace(evidence=choice.evidence - best) for choice in choices]
    if view.guessed("status") and not column.is_switch:
        choices.append(column.dismissal)
    return choices


def _missing_causes(view: View, column: Content) -> list[Choice]:
    """Return the choices that the rows with no cause, or with a remark for one, are survivors or failures."""
    sure = {found for found in column.distinct & SURVIVOR_WORDS if len(found) > 2} | {*view.options.censored}
    doubtful = {
        found for found in column.distinct if found in MISSING | {"0"} or SURVIVAL_PHRASE.search(found)
    }
    meaning = f"{in_words(sorted(doubtful - sure))} in the column {column.title} marks a failure too"
    every = {"failed": ("*",), "censored": tuple(sorted(sure))} if sure else {"failed": ("*",)}
    return [_reading(view, column, sure | doubtful, {}, 0), Choice(meaning, every, evidence=-_NAMED)]


def guessed_causes(view: View) -> Doubt | None:
    """Return a doubt if all rows are failures of causes that were guessed, and one may mean a survivor."""
    cause = view.guessed("cause")
    if not cause or not view.status or view.status.column is not None or view.options.rename_cause:
        return None
    if "failures" in view.places or (view.plan and view.plan.causes) or len(cause.distinct) > _MOST_CODES:
        return None
    choices = [choice for choice in _meanings(view, cause) if choice.options.get("failed") != ()]
    is_vague = cause.header in OUTCOME_HEADERS and (len(cause.distinct) > 1 or not cause.says_failures)
    if not is_vague and not any(choice.evidence >= _NAMED for choice in choices):
        return None
    meaning = f"every row is a failure, and {cause.title} holds its cause"
    kept = Choice(meaning, {"cause_column": cause.name}, evidence=view.GUESSED + (1 if is_vague else 2))
    return Doubt([f"{cause.title} may say which rows are failures"], [*choices, kept]) if choices else None


def piled_failures(view: View) -> Doubt | None:
    """Return a doubt if the times may be those of inspections: failures tie, or the status names a check."""
    status, rows, time = view.status, view.rows, view.column("time")
    if not (status and rows and time) or rows.kind != "lives" or not view.can_assign("last_seen"):
        return None
    if (
        view.attempt.error
        or (view.plan and view.plan.units is not None)
        or view.options.inspections is not None
        or rows.removed
    ):
        return None
    failed, counts = (
        [values[index] for index in view.kept] for values in (rows.failing(status.failed), rows.counts)
    )
    failure_times = set(compress(time.numbers, failed))
    if not failure_times or time.blanks:
        return None
    ties = sum(compress(counts, failed)) / len(failure_times)
    # Rounding up to many times matters only if the steps between them are a fair part of the mean life.
    mean_life = sum(map(float.__mul__, time.numbers, map(float, counts))) / (ties * len(failure_times) or 1)
    is_coarse = len(failure_times) <= _FEW_INSPECTIONS or _usual_step(failure_times) > 0.05 * mean_life
    is_piled = is_coarse and ties >= (5 if view.guessed("count") else 2) and ties * len(failure_times) > 2
    if "count" in view.options.columns:  # The user has said that so many failed at each time.
        is_piled = False
    reason, choices = f"the failures share a few values of {time.title}", []
    if is_piled or (time.constant and view.size > 2 and "count" not in view.places and not rows.alive):
        meaning = f"each failure was found at an inspection at {time.title}"
        choices.append(
            Choice(meaning, {"inspections": True}, evidence=0 if ties >= 3 or time.constant else -1)
        )
    verdict = view.column("status")
    if verdict and verdict.words & CHECK_WORDS and len(set(compress(time.codes, map(not_, failed)))) > 2:
        reason = f"{verdict.title} may be the result of one check of each unit"
        meaning = f"each unit was checked only once, at {time.title}"
        choices.append(Choice(meaning, {"inspections": True, "last_seen": 0}))
    exact = Choice(f"each failure came at exactly {time.title}", {"inspections": False}, evidence=-0.5)
    return Doubt([reason], [*choices, exact]) if choices else None


def _usual_step(times: Set[float]) -> float:
    ordered = sorted(times)
    return statistics.median(map(float.__sub__, ordered[1:], ordered))


def _may_hide_survivors(view: View, column: Content) -> bool:
    """Whether a column of many values may mark survivors. Serial numbers have few forms without digits."""
    cells = texts_of(view.attempt.table.columns[column.place])
    forms = set("\0".join(cells).translate(_DIGITS).split("\0"))
    return any(SURVIVAL_PHRASE.search(code(form)[:200]) for form in forms)


def _weight_as_status(view: View, column: Content) -> float | None:
    """Return the evidence of its header and its form that a column is the status, or None if it cannot be."""
    codes, time = column.distinct, view.column("time")
    filled = codes - MISSING
    if any(SURVIVAL_PHRASE.search(found[:200]) for found in codes):
        return 0
    if FAULT_HEADER.fullmatch(column.header) and filled and filled != codes:
        return _NAMED  # A column that describes each failure is blank for a survivor.
    if not filled or len(codes) > _MOST_CODES or column.dated or (column.numbers and not column.small_codes):
        return 0 if codes and codes <= {"-1", "0", "1"} else None
    if FATE_HEADER.search(column.header) and len(codes) <= 2:
        return _NAMED if not column.numbers or column.binary or codes == {"1", "2"} else -_NAMED
    if codes & (FAILURE_WORDS - {"f", "exact"}) and not codes <= FAILURE_WORDS:
        return 1
    if any(map(_names_survivor, codes)) and len(codes) > 1 and filled == codes and not column.says_attribute:
        return 0
    if names_no_fate(column.header):
        return None
    if len(codes) == 1:
        return -1 if codes <= AFTER_WORDS or (codes <= BITS and not view.table.headed) else None
    if codes == BITS or (len(codes) == 2 and filled <= MARKS):
        return 0
    if _enumerates(codes):
        return None
    if any(_are_last(view, column, one) for one in codes):
        return 0
    if filled != codes or (not column.repeats and view.size > 3):
        return None
    # What became of a unit is written after its time, and does not take turns as a design's factor does.
    period = len(codes)
    if len(column.codes) >= 3 * period and column.codes[period:] == column.codes[:-period]:
        return None
    return -0.5 if time and column.place > time.place else -2


def _enumerates(codes: Set[str]) -> bool:
    """Whether codes are mere enumerations, such as A, B, C, or all contain digits."""
    if (
        codes == {"1", "2"} or "0" in codes
    ):  # R has 1 for a survivor and 2 for a failure, or 0 and the causes.
        return False
    stem = min(codes)[:-1]
    listed = any(codes == {stem + end for end in series[: len(codes)]} for series in _ENUMERATIONS)
    return listed or all(any(map(str.isdigit, found)) for found in codes)


def _meanings(view: View, column: Content) -> Iterator[Choice]:
    """Yield the ways to read a column's codes. Their evidence is that of the codes, and not of the column."""
    codes, given = column.distinct, view.options
    special: dict[str, Set[str]] = {}
    if "unit" in view.option_roles:
        special = {"failed_before": codes & BEFORE_WORDS, "entered": codes & START_WORDS}
        if "-1" in codes and codes <= {"-1", "0", "1"} and not given.status_codes:  # As SurPyval has them.
            yield _reading(view, column, {"1"}, {"failed_before": {"-1"}}, _NAMED + ("0" in codes))
        has_bounds = "last_seen" in view.places or any(one.words & SEEN_WORDS for one in view.spare)
        if has_bounds and codes - {"1"} == {"0", "2", "3"}:  # As R has them, with 3 for an interval.
            yield _reading(view, column, {"0"}, {"failed_before": {"2"}}, 3 * _NAMED)
    rest = set(codes).difference(*special.values(), given.failed, given.failed_before, given.entered)
    sure = {found for found in rest if _names_survivor(found)} | (rest & {*given.censored})
    if sure:
        yield _reading(view, column, sure, special, _NAMED)
    if "left" in codes and not codes & SIDE_WORDS:  # That more often means "left the test".
        yield _reading(view, column, sure | {"left"}, {}, _NAMED + 1)
    weights = {found: _weight_as_survivor(view, column, found) for found in rest - sure - FAILURE_WORDS}
    if len(weights) > _MOST_CODES:
        weights = {found: weights[found] for found in weights.keys() & (MISSING | {"0"})}
    for found in sorted(weights, key=lambda found: (-weights[found], found)):
        if len(codes) <= 2 or sure | {found} != rest:
            yield _reading(view, column, sure | {found}, special, weights[found] - bool(sure))
    if len(codes) == 1 and not sure and (column.binary or column.place == view.places.get("status")):
        yield _reading(view, column, set(), {}, -next(iter(weights.values()), 0))
    if len(unknown := rest - sure - FAILURE_WORDS) > 1 and rest & FAILURE_WORDS:
        yield _reading(view, column, sure | unknown, special, _NAMED)


def _names_survivor(found: str) -> bool:
    words = SURVIVOR_WORDS | AFTER_WORDS | END_WORDS
    return (found in words and len(found) > 1) or bool(SURVIVAL_PHRASE.search(found[:200]))


def _hints_failure(found: str) -> bool:
    return bool(LOSS_HEADER.search(found) or HINTS_FAILURE.match(found))


def _weight_as_survivor(view: View, column: Content, found: str) -> float:
    """Return the evidence that one code marks the survivors: by the header, the word, and the times."""
    weight = 0.0
    if found in MISSING | NO_WORDS | YES_WORDS | BITS and column.distinct != {"1", "2"}:
        weight = 2.5 if FATE_HEADER.search(column.header) or column.role in ("status", "cause") else 1
        is_living = LIVING_HEADER.search(column.header) or (column.header == "c" and view.has_header("x"))
        if bool(is_living) == (found in MISSING | NO_WORDS | {"0"}):
            weight = -0.5
    elif found in SURVIVOR_WORDS or HINTS_SURVIVOR.match(found):
        weight = 2
    elif _hints_failure(found):
        weight = -3
    elif len(column.distinct) == 2 and any(map(_hints_failure, column.distinct)):
        weight = 2
    if _are_last(view, column, found):
        return weight + 3
    time = view.column("time")
    if time and len(time.by_row) == len(column.codes) and not time.blanks and len(column.distinct) > 1:
        own = statistics.fmean(compress(time.numbers, map(found.__eq__, column.codes)))
        weight += 0.5 * (own > statistics.fmean(time.numbers))
    return weight


def _are_last(view: View, column: Content, found: str) -> bool:
    """Whether a code repeats, and only in the rows of the latest time, or just where a description lacks."""
    marked = tuple(map(found.__eq__, column.codes))
    if sum(marked) < 2 or all(marked):
        return False
    time = view.column("time")
    has_times = time and len(set(time.numbers)) > 1 and len(time.by_row) == len(marked)
    if time and has_times and set(compress(time.by_row, marked)) in ({max(time.numbers)}, {None}):
        return True
    return len(column.distinct) == 2 and marked in view.blank_patterns and found not in MISSING


def _reading(
    view: View, column: Content, survivors: Set[str], special: dict[str, Set[str]], evidence: float
) -> Choice:
    """Return the choice in which some codes mark the survivors, and all but the `special` ones failures."""
    special = {key: codes for key, codes in special.items() if codes}
    plain = set(column.distinct).difference(*special.values())
    failures = plain - survivors
    options: dict[str, object] = {"censored": tuple(sorted(survivors & plain))}
    is_cause = column.place == view.places.get("cause")
    if len(failures) == 1 and len(plain) <= 2 and not is_cause and not special and plain.isdisjoint(MISSING):
        options = {"failed": tuple(failures)}
    elif failures and not is_cause:
        options["failed"] = tuple(failures) if len(failures) == 1 else ("*",)
    meaning = meaning_of(view.table.names[column.place], plain, failures)
    for key, codes in special.items():
        options[key] = tuple(sorted(codes))
        what = "the start of observation" if key == "entered" else "a unit that had failed some time before"
        meaning += f", and {in_words(sorted(codes))} {what}"
    return Choice(meaning, {key: codes for key, codes in options.items() if codes}, evidence=evidence)
