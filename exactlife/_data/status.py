"""Which rows are failures. A code that could mean either is settled by the plan or by the user."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar

from exactlife._data.cells import MISSING, code, label, listing
from exactlife._data.columns import Columns
from exactlife._data.options import Options
from exactlife._data.table import Table
from exactlife._data.vocabulary import (
    FAILURE_HEADERS,
    FAILURE_WORDS,
    NO_WORDS,
    SURVIVOR_HEADERS,
    SURVIVOR_WORDS,
    YES_WORDS,
    plain_name,
    role_of,
)
from exactlife._errors import DataError
from exactlife._plan import Plan

T = TypeVar("T")
_NO_CAUSE = MISSING | {"0"}


@dataclass(frozen=True)
class Reading:
    """One way to tell failures from survivors: in words, and as the flags that would choose it."""

    failed: Sequence[bool]
    meaning: str = ""
    flags: str = ""
    column: int | None = None


def readings(table: Table, columns: Columns, plan: Plan | None, options: Options) -> list[Reading]:
    """Return every reading that the table allows."""
    if "status" in columns.places:
        return _status_readings(table, columns.places["status"], options)
    found = [Reading([True] * len(table.rows))]
    if "cause" in columns.places:
        found = _cause_readings(table, columns.places["cause"], plan, options)
        if options.failed or options.censored or not all(found[0].failed):
            return found
    switches = [place for place in columns.spare if _is_switch(table, place, options)]
    if options.failed or options.censored:
        if len(switches) != 1:
            raise DataError("--failed and --censored need a status column; name it with --status-column")
        return _status_readings(table, switches[0], options)
    if not switches:
        return found
    names = ",".join(table.names[place] for place in switches)
    ignoring = Reading(found[0].failed, "every row is a failure", f"--ignore-columns {names!r}")
    others = [reading for place in switches for reading in _status_readings(table, place, options, True)]
    return [ignoring, *others] if table.headed else others


def settle(candidates: Sequence[Reading], attempt: Callable[[Reading], T], planned: bool) -> tuple[T, str]:
    """Return the outcome of the only reading that fits, and a note that says which it is."""
    if len(candidates) == 1:
        meaning = candidates[0].meaning
        try:
            return attempt(candidates[0]), meaning and f"Read the data so that {meaning}."
        except DataError as error:
            raise DataError(f"{error} (read so that {meaning})" if meaning else str(error)) from None
    fits, faults = [], {}
    for reading in candidates if planned else ():
        try:
            fits.append((attempt(reading), reading))
        except DataError as error:
            faults[reading.meaning] = str(error)
    if len(fits) == 1:
        return fits[0][0], f"Only one reading fits the plan: {fits[0][1].meaning}."
    if planned and not fits:
        if len(set(faults.values())) == 1:
            raise DataError(faults[candidates[0].meaning])
        lines = "".join(f"\n  if {meaning}: {fault}" for meaning, fault in list(faults.items())[:3])
        raise DataError(f"no reading of the data fits the plan:{lines}")
    choices = [reading for _, reading in fits] or candidates
    raise DataError(
        f"cannot tell failures from survivors, as programs differ in their codes and "
        f"{'several readings fit the plan' if planned else 'no plan settles it'}; give "
        + ", or ".join(f"{reading.flags} if {reading.meaning}" for reading in choices[:5])
    )


def _is_switch(table: Table, place: int, options: Options) -> bool:
    """Whether a column without a known header could be a status."""
    codes = set(table.codes(place))
    if given := {*options.failed, *options.censored}:
        return bool(codes & given) and len(codes - given) <= 1
    return codes in ({"0", "1"}, {"true", "false"}) or (not table.headed and codes in ({"0"}, {"1"}))


def _status_readings(table: Table, place: int, options: Options, unnamed: bool = False) -> list[Reading]:
    codes, name = table.codes(place), table.names[place]
    present = set(codes)
    if options.failed or options.censored:
        return [_reading(table, place, _given_failures(table, place, options))]
    yes, no = present & (YES_WORDS | {"1"}), present & (NO_WORDS | {"0"})
    if present == {"f"} or present != yes | no:
        _check_known(table, place, FAILURE_WORDS | SURVIVOR_WORDS, present & {"0", "1"})
        return [Reading([found in FAILURE_WORDS for found in codes])]
    header = plain_name(name)
    if not present & {"0", "1"} and header in FAILURE_HEADERS | SURVIVOR_HEADERS:
        return [_reading(table, place, yes if header in FAILURE_HEADERS else no)]
    prefix = f"--status-column {name!r} " if unnamed else ""
    return [_reading(table, place, failures, prefix) for failures in (yes, no)]


def _given_failures(table: Table, place: int, options: Options) -> set[str]:
    """Return the codes of failures. One code that the user did not list takes the other side."""
    present = set(table.codes(place))
    failed, censored = set(options.failed), set(options.censored)
    rest = present - failed - censored
    if not failed and role_of(table.names[place])[0] == "cause":
        failed = {"*"}
    if "*" in failed | censored:
        return present - censored if "*" in failed else failed
    unknown = rest - FAILURE_WORDS - SURVIVOR_WORDS - MISSING
    if len(rest) == 1 and unknown and not (failed and censored):
        given = failed | censored
        if given & present or (given | rest) == {"0", "1"}:
            return failed or rest
    if rest == {""} and not (failed and censored):
        return failed or rest
    partner = {"0", "1"} if (failed | censored) & {"0", "1"} and not (failed and censored) else set()
    _check_known(table, place, failed | censored | FAILURE_WORDS | SURVIVOR_WORDS, partner)
    return failed | (rest & FAILURE_WORDS)


def _check_known(table: Table, place: int, known: Collection[str], plausible: Collection[str]) -> None:
    """Refuse unknown codes, and name the row of the least plausible."""
    codes = table.codes(place)
    unknown = [index for index, found in enumerate(codes) if found not in known]
    if unknown:
        index = next((index for index in unknown if codes[index] not in plausible), unknown[0])
        cell = label(table.columns[place][index])
        raise DataError(
            f"row {table.rows[index]}: the status {f'{cell[:40]!r} is unknown' if cell else 'is blank'} "
            f"(the column {table.names[place]!r} holds {listing(sorted(set(codes)))}); write failed or "
            "removed, or list the codes with --failed and --censored"
        )


def _cause_readings(table: Table, place: int, plan: Plan | None, options: Options) -> list[Reading]:
    """Without a status column, a cause of 0, of nothing or of "censored" may mark a survivor."""
    present = set(table.codes(place))
    if options.failed and "*" not in options.failed:
        return [_reading(table, place, _given_failures(table, place, options))]
    causes = {*map(code, plan.causes if plan else ()), *(code(old) for old, _ in options.rename_cause)}
    survivors = {word for word in present & SURVIVOR_WORDS if len(word) > 2} - causes | {*options.censored}
    doubtful = set() if options.failed else present & _NO_CAUSE - causes - survivors
    certain = _reading(table, place, present - survivors)
    if not doubtful:
        return [certain if present & survivors else Reading(certain.failed)]
    marked = _reading(table, place, present - survivors - doubtful)
    if plan and plan.causes:
        return [marked]
    marks = listing(sorted(doubtful))
    where = f"{marks} in the column {table.names[place]!r}"
    return [
        Reading(
            marked.failed,
            f"{where} marks a survivor",
            f"--censored {marks.replace(chr(39) + ', ' + chr(39), ',')}",
        ),
        Reading(certain.failed, f"{where} is a failure like the others", "--failed '*'"),
    ]


def _reading(table: Table, place: int, failures: set[str], prefix: str = "") -> Reading:
    codes = table.codes(place)
    failed, censored = sorted(failures & set(codes)), sorted(set(codes) - failures)
    sides = [
        f"{listing(side)} marks a {fate}"
        for side, fate in ((failed, "failure"), (censored, "survivor"))
        if side
    ]
    flags = f"--failed {','.join(failed)}" if failed else f"--censored {','.join(censored)}"
    meaning = f"in the column {table.names[place]!r}, {' and '.join(sides)}" if sides else ""
    return Reading([found in failures for found in codes], meaning, prefix + flags, place)
