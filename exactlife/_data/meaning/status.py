"""Which rows are failures, by the words of a status or a cause, or by the codes that the user listed.

A `place` is a column's position, and its *codes* are its cells normalised for comparison. In --failed and
--censored, "*" stands for all other codes. Nothing is guessed here: codes with no sure meaning, such as 0 and
1, are `Undecided`.
"""

from collections.abc import Sequence, Set
from shlex import quote
from typing import NamedTuple

from exactlife._base.errors import DataError
from exactlife._data.cells import BITS, MISSING, code, label, listing
from exactlife._data.formats.table import Table
from exactlife._data.meaning.records import Rows
from exactlife._data.vocabulary import (
    AFTER_WORDS,
    FAILURE_HEADERS,
    FAILURE_WORDS,
    INTERVAL_WORDS,
    NO_WORDS,
    STATUS_WORDS,
    SURVIVAL_PHRASE,
    SURVIVOR_HEADERS,
    SURVIVOR_WORDS,
    YES_WORDS,
    plain_name,
    role_of,
)
from exactlife._plan.plan import Plan


class Status(NamedTuple):
    """Whether each row `failed`, the `column` that says so, if any, and what its codes mean, in words."""

    failed: Sequence[bool]
    column: int | None = None
    meaning: str = ""


class Undecided(DataError):
    """Nothing says which codes of the column at `place` mark the failures.

    It `is_coded` if they are usual codes with two meanings, and not unknown words.
    """

    def __init__(self, message: str, place: int, is_coded: bool = True) -> None:
        super().__init__(message)
        self.place, self.is_coded = place, is_coded


def read_status(rows: Rows, plan: Plan | None) -> Status:
    """Return which rows are failures. With nothing to say otherwise, all are."""
    table, places, options = rows.table, rows.places, rows.options
    if "failures" not in places and "status" in places:
        place = places["status"]
        failures = _given_failures(rows, place) if options.status_codes else _named_failures(rows, place)
        status = _marking(table, place, failures)
        needs_no_words = not options.status_codes and table.distinct(place) <= STATUS_WORDS
        return (
            status._replace(meaning="") if needs_no_words or options.entered or rows.before_codes else status
        )
    if "failures" not in places and "cause" in places:
        place = places["cause"]
        failures = _given_failures(rows, place) if options.failed else _real_causes(rows, place, plan)
        if options.status_codes or failures != table.distinct(place):
            return _marking(table, place, failures)
    elif options.status_codes and "failures" not in places:
        raise _no_column(rows)
    return Status([True] * len(table.rows))


def _named_failures(rows: Rows, place: int) -> Set[str]:
    """Return the codes of failures by their words. Yes and no need a header that tells."""
    present, header = rows.table.distinct(place), plain_name(rows.table.names[place])
    if not present or present == {"f"} or not present <= YES_WORDS | NO_WORDS | BITS:
        return _by_words(rows, place, present)
    if header in FAILURE_HEADERS | SURVIVOR_HEADERS and not present & BITS:
        return present & (YES_WORDS if header in FAILURE_HEADERS else NO_WORDS)
    raise Undecided(f"programs differ in which code of {rows.table.names[place]!r} marks a failure", place)


def _given_failures(rows: Rows, place: int) -> Set[str]:
    """Return the codes of failures, by the user's lists. A lone other code may mean the opposite."""
    table, options = rows.table, rows.options
    present, censored = table.distinct(place), {*options.censored, *options.entered}
    failed = {*options.failed, *options.failed_before}
    rest = present - options.status_codes
    if "*" in failed or (not failed and role_of(table.names[place]) == "cause"):
        return present - censored
    if "*" in censored:
        return failed
    if len(rest) == 1 and not (failed and options.censored) and (failed or options.censored):
        is_opposite = options.status_codes | rest in (BITS, {"t", "f"})
        has_meaning = rest <= STATUS_WORDS | (MISSING - {""})
        if is_opposite or (options.status_codes & present and not has_meaning):
            return failed or rest
    return failed | _by_words(rows, place, rest)


def _by_words(rows: Rows, place: int, codes: Set[str]) -> Set[str]:
    """Return those of some codes that are words for a failure. Each must be a word for some status."""
    failures = FAILURE_WORDS | rows.before_codes
    known = STATUS_WORDS | failures
    if rows.kind == "inspections" or "last_seen" in rows.clock.times:
        failures |= INTERVAL_WORDS
        known |= INTERVAL_WORDS | AFTER_WORDS
    if codes <= known:
        return codes & failures
    table = rows.table
    unknown = [
        index for index, found in enumerate(table.codes(place)) if found in codes and found not in known
    ]
    index = next((index for index in unknown if table.codes(place)[index] not in BITS), unknown[0])
    cell = label(table.columns[place][index])
    fault = f"{cell[:40]!r} is unknown" if cell else "is blank"
    raise Undecided(
        f"row {table.rows[index]}: the status {fault} (the column {table.names[place]!r} holds "
        f"{listing(sorted(table.distinct(place)))}); write failed or removed, list the codes with --failed "
        "and --censored, or dismiss the column with --ignore-columns",
        place,
        is_coded=False,
    )


def _real_causes(rows: Rows, place: int, plan: Plan | None) -> Set[str]:
    """Return the codes of a column of causes that mark no survivor. A 0 or a blank needs a plan's causes."""
    present, options = rows.table.distinct(place), rows.options
    causes = {*map(code, plan.causes if plan else ()), *(code(old) for old, _ in options.rename_cause)}
    survivors = {word for word in present & SURVIVOR_WORDS if len(word) > 2} - causes
    survivors.update(options.censored)
    doubtful = (present & (MISSING | {"0"})) - causes - survivors
    if plan and plan.causes:
        return present - survivors - doubtful
    if doubtful and rows.alive:  # A row with no time of failure needs no cause.
        ended = {found for row, found in enumerate(rows.table.codes(place)) if row not in rows.alive}
        survivors |= doubtful - ended
        doubtful &= ended
    if doubtful or any(map(SURVIVAL_PHRASE.search, present - causes - survivors)):
        raise Undecided(f"some rows have no cause in {rows.table.names[place]!r}", place)
    return present - survivors


def _no_column(rows: Rows) -> DataError:
    """Return the error for status codes that no column in use has."""
    table = rows.table
    for place in rows.dismissed:
        if rows.options.status_codes & table.distinct(place):
            return DataError(
                f"--failed and --censored need a status column, and {table.names[place]!r}, which has their "
                f"codes, is ignored; to read only the status from it, give --status-column "
                f"{quote(table.names[place])}"
            )
    return DataError("--failed and --censored need a status column; name it with --status-column")


def _marking(table: Table, place: int, failures: Set[str]) -> Status:
    """Return the status in which some codes of a column mark the failures."""
    failed = list(map(failures.__contains__, table.codes(place)))
    return Status(failed, place, meaning_of(table.names[place], table.distinct(place), failures))


def meaning_of(header: str, codes: Set[str], failures: Set[str]) -> str:
    """Return a clause that says which of a column's codes mark what."""
    column = f"in the column {header!r}"
    failed, censored = sorted(codes & failures), sorted(codes - failures)
    if censored and len(failed) == 1:
        return f"{in_words(failed)} {column} marks a failure and {in_words(censored)} a survivor"
    if censored:
        return f"{in_words(censored)} {column} marks a survivor"
    return f"{in_words(failed)} {column} marks a failure" if failed else ""


def in_words(codes: Sequence[str]) -> str:
    """Return codes for a message, as in "0 or 'dead' or a blank"."""
    quoted = (found if found.isdigit() else repr(found[:40]) for found in codes[:12])
    return " or ".join("a blank" if word == "''" else word for word in quoted)
