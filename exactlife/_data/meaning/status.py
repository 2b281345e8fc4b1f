"""Which rows are failures. A code that could mean either is settled by the plan or by the user."""

from collections.abc import Callable, Collection, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from shlex import quote
from typing import TypeVar

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, label, listing
from exactlife._data.formats.table import Table
from exactlife._data.meaning.columns import Columns
from exactlife._data.meaning.contents import Content
from exactlife._data.meaning.ignored import survivor_codes
from exactlife._data.options import Options
from exactlife._data.questions import Ambiguity, Choice
from exactlife._data.vocabulary import (
    AFTER_WORDS,
    FAILURE_HEADERS,
    FAILURE_WORDS,
    INSPECTED_WORDS,
    NO_WORDS,
    SURVIVAL_PHRASE,
    SURVIVOR_HEADERS,
    SURVIVOR_WORDS,
    YES_WORDS,
    plain_name,
    role_of,
)
from exactlife._plan.plan import Plan

T = TypeVar("T")
_MOST_READINGS = 100  # Each is tried against the plan.
_BITS = {"0", "1"}


@dataclass(frozen=True)
class Reading:
    """One way to tell failures from survivors: in words, and as the options that would choose it.

    A `suspect` reading takes every row as a failure against appearances. Such a reading fits almost
    any plan, so fitting does not prove it.
    """

    failed: Sequence[bool]
    meaning: str = ""
    options: Mapping[str, object] = field(default_factory=dict)
    column: int | None = None
    suspect: bool = False

    @property
    def choice(self) -> Choice:
        """The reading as the answer to a question."""
        unlikely = self.column is None or self.suspect
        return Choice(self.meaning, self.options, remote=2 * unlikely)


def readings(table: Table, columns: Columns, plan: Plan | None, options: Options) -> list[Reading]:
    """Return every reading that the table allows."""
    places = columns.places
    if "failures" in places:
        return [Reading([True] * len(table.rows))]
    if (
        "status" in places
        and ("last_seen" in places or "last_seen" in options.constants)
        and table.present(places["status"]) & (INSPECTED_WORDS | AFTER_WORDS)
    ):
        known = {*options.failed, *options.censored} | FAILURE_WORDS | SURVIVOR_WORDS
        _check_known(table, places["status"], known | INSPECTED_WORDS | AFTER_WORDS)
        failures = (FAILURE_WORDS | INSPECTED_WORDS | {*options.failed}) - {*options.censored}
        return [_reading(table, places["status"], failures)]
    if "status" in places:
        return _status_readings(table, places["status"], options)
    switches = [place for place in columns.spare if _is_switch(table, place, options)]
    if options.failed or options.censored:
        if len(switches) == 1:
            return _status_readings(table, switches[0], options)
        if "cause" not in places:
            raise _no_status(table, options)
        return _cause_readings(table, places["cause"], plan, options)
    found = _cause_readings(table, places["cause"], plan, options) if "cause" in places else []
    return found or _unnamed_readings(table, columns, switches, options)


def _unnamed_readings(
    table: Table, columns: Columns, switches: Sequence[int], options: Options
) -> list[Reading]:
    """Return the readings of data with no status column: all failures, or by a column that looks like one."""
    spare, event = columns.unexplained, "move" if "state" in columns.places else "failure"
    others = [reading for place in switches for reading in _status_readings(table, place, options, True)]
    time = Content(table, columns.places["time"], options.decimal) if "time" in columns.places else None
    for place in sorted(set(spare).difference(switches)) if table.headed else ():
        for survivors in survivor_codes(table, place, time):
            named = {"status_column": table.argument(place), "censored": tuple(sorted(survivors))}
            reading = _reading(table, place, table.present(place) - survivors)
            others.append(replace(reading, options={**named, "failed": ("*",)}))
    if not others:
        return [Reading([True] * len(table.rows))]
    marking = {reading.column for reading in others}
    doubted = tuple(table.argument(place) for place in spare if place in marking)
    plain = Reading([True] * len(table.rows), f"every row is a {event}", {"ignore_columns": doubted})
    return [plain] * table.headed + others


def _no_status(table: Table, options: Options) -> DataError:
    given = {*options.failed, *options.censored}
    for place in (table.find(name, "--ignore-columns") for name in options.ignore_columns):
        if given & table.present(place):
            return DataError(
                f"--failed and --censored need a status column, and {table.names[place]!r}, which has their "
                f"codes, is ignored; to read only the status from it, give --status-column "
                f"{quote(table.names[place])}"
            )
    return DataError("--failed and --censored need a status column; name it with --status-column")


def with_open_ends(candidates: list[Reading], untimed: Set[int]) -> list[Reading]:
    """Keep the readings, if there are any, in which the rows that have no time of failure are survivors."""
    if not untimed:
        return candidates
    return [one for one in candidates if not any(one.failed[index] for index in untimed)] or candidates


def settle(candidates: Sequence[Reading], attempt: Callable[[Reading], T], planned: bool) -> tuple[T, str]:
    """Return the outcome of the only reading that fits, and a note that says which it is."""
    if len(candidates) == 1:
        note = candidates[0].meaning and f"As read here, {candidates[0].meaning}."
        try:
            return attempt(candidates[0]), note
        except Ambiguity:
            raise
        except DataError as error:
            raise DataError(f"{error}. {note}" if note else str(error)) from None
    if not planned:
        raise _undecided("no plan settles it", candidates)
    if len(candidates) > _MOST_READINGS:
        raise _undecided("too many columns could say", candidates)
    fits, faults = [], {}
    for reading in candidates:
        try:
            fits.append((attempt(reading), reading))
        except DataError as error:
            faults[reading.meaning] = str(error)
    if len(fits) > 1:
        raise _undecided("more than one reading fits the plan", [reading for _, reading in fits])
    if fits and not fits[0][1].suspect:
        return fits[0][0], f"Only one reading fits the plan: {fits[0][1].meaning}."
    if not fits and len(set(faults.values())) == 1:
        raise DataError(faults[candidates[0].meaning])
    lines = [f"if {meaning}: {fault}" for meaning, fault in faults.items()][:3]
    reason = "\n  ".join([f"no {'likely ' * len(fits)}reading of the data fits the plan:", *lines])
    raise Ambiguity(
        reason + "\nAn unlikely reading does fit" * bool(fits), [reading.choice for _, reading in fits]
    )


def _undecided(reason: str, choices: Sequence[Reading]) -> DataError:
    return Ambiguity(
        f"it is ambiguous which rows are failures: programs differ in their codes, and {reason}",
        [reading.choice for reading in choices[:5]],
    )


def _is_switch(table: Table, place: int, options: Options) -> bool:
    """Whether a column without a known header could be a status."""
    if table.varied(place):
        return False
    codes = table.present(place)
    if given := {*options.failed, *options.censored}:
        return bool(codes & given) and len(codes - given) <= 1
    answers = codes <= YES_WORDS | NO_WORDS and bool(codes & YES_WORDS and codes & NO_WORDS)
    return answers or codes == _BITS or (not table.headed and codes in ({"0"}, {"1"}))


def _status_readings(table: Table, place: int, options: Options, unnamed: bool = False) -> list[Reading]:
    codes, present, header = table.codes(place), table.present(place), plain_name(table.names[place])
    if options.failed or options.censored:
        return [_reading(table, place, _given_failures(table, place, options))]
    yes, no = present & (YES_WORDS | {"1"}), present & (NO_WORDS | {"0"})
    if not present or present == {"f"} or present != yes | no:
        _check_known(table, place, FAILURE_WORDS | SURVIVOR_WORDS)
        return [Reading([found in FAILURE_WORDS for found in codes])]
    apparent = yes if header in FAILURE_HEADERS else no if header in SURVIVOR_HEADERS else None
    if apparent is not None and not present & _BITS:
        return [_reading(table, place, apparent)]
    named = {"status_column": table.argument(place)} if unnamed else {}
    return [
        replace(
            reading, options={**named, **reading.options}, suspect=failures == present and apparent == set()
        )
        for failures in (yes, no)
        for reading in [_reading(table, place, failures)]
    ]


def _given_failures(table: Table, place: int, options: Options) -> Set[str]:
    """Return the codes of failures. If the user listed one side, a single other code takes the other."""
    present = table.present(place)
    failed, censored = set(options.failed), set(options.censored)
    given, one_sided = failed | censored, not (failed and censored)
    rest = present - given
    if "*" in failed or (not failed and role_of(table.names[place])[0] == "cause"):
        return present - censored
    if "*" in censored:
        return failed
    if one_sided and len(rest) == 1:
        opposite = given | rest in (_BITS, {"t", "f"})
        if opposite or (given & present and not rest & (FAILURE_WORDS | SURVIVOR_WORDS | MISSING - {""})):
            return failed or rest
    _check_known(table, place, given | FAILURE_WORDS | SURVIVOR_WORDS)
    return failed | (rest & FAILURE_WORDS)


def _check_known(table: Table, place: int, known: Collection[str]) -> None:
    """Refuse unknown codes, and name the row of the least plausible."""
    codes = table.codes(place)
    if any(found not in known for found in table.present(place)):
        unknown = [index for index, found in enumerate(codes) if found not in known]
        index = next((index for index in unknown if codes[index] not in _BITS), unknown[0])
        cell = label(table.columns[place][index])
        fault = f"{cell[:40]!r} is unknown" if cell else "is blank"
        raise DataError(
            f"row {table.rows[index]}: the status {fault} (the column {table.names[place]!r} holds "
            f"{listing(sorted(set(codes)))}); write failed or removed, list the codes with --failed and "
            "--censored, or dismiss the column with --ignore-columns"
        )


def _cause_readings(table: Table, place: int, plan: Plan | None, options: Options) -> list[Reading]:
    """Without a status column, a cause of 0, of nothing or of "censored" may mark a survivor."""
    present = table.present(place)
    if options.failed:
        return [_reading(table, place, _given_failures(table, place, options))]
    causes = {*map(code, plan.causes if plan else ()), *(code(old) for old, _ in options.rename_cause)}
    survivors = {word for word in present & SURVIVOR_WORDS if len(word) > 2} - causes | {*options.censored}
    phrases = set() if plan and plan.causes else {word for word in present if SURVIVAL_PHRASE.search(word)}
    doubtful = (present & (MISSING | {"0"}) | phrases) - causes - survivors
    marked = _reading(table, place, present - survivors - doubtful)
    if not doubtful or (plan and plan.causes):
        return [marked] if options.censored or not all(marked.failed) else []
    marks = sorted(present & survivors | doubtful)
    meaning = f"{_codes(sorted(doubtful))} in the column {table.names[place]!r} marks a failure too"
    every = {"failed": ("*",), **({"censored": tuple(sorted(survivors))} if survivors else {})}
    unmarked = replace(
        _reading(table, place, present - survivors), meaning=meaning, options=every, suspect=True
    )
    return [replace(marked, options={"censored": tuple(marks)}), unmarked]


def _reading(table: Table, place: int, failures: Set[str]) -> Reading:
    codes, column = table.codes(place), f"in the column {table.names[place]!r}"
    failed, censored = sorted(failures & table.present(place)), sorted(table.present(place) - failures)
    if censored and len(failed) == 1:
        meaning = f"{_codes(failed)} {column} marks a failure and {_codes(censored)} a survivor"
    elif censored:
        meaning = f"{_codes(censored)} {column} marks a survivor"
    else:
        meaning = f"{_codes(failed)} {column} marks a failure" if failed else ""
    options = {"failed": tuple(failed)} if failed else {"censored": tuple(censored)}
    return Reading(list(map(failures.__contains__, codes)), meaning, options, place)


def _codes(codes: Sequence[str]) -> str:
    words = [found if found.isdigit() else repr(found[:40]) if found else "a blank" for found in codes[:12]]
    return " or ".join(words)
