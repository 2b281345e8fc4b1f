"""Letting the plan prove what the codes of a status mean, as it can for 0 and 1.

An `Attempt` is one reading of a table under some options. A *switch* is a column of 0 and 1, or yes and no.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from exactlife._base.errors import DataError
from exactlife._data.doubts.codes import status_codes
from exactlife._data.doubts.fates import as_status
from exactlife._data.doubts.view import View
from exactlife._data.layouts import AnySample
from exactlife._data.meaning.status import Undecided
from exactlife._data.options import Options, checked_options
from exactlife._data.questions import Ambiguity, Choice
from exactlife._data.reading import AS_READ, Attempt


def with_proved_status(
    attempt: Callable[[Options], Attempt[AnySample]], options: Options
) -> Attempt[AnySample]:
    """Return the attempt under some options or, if that fails, with the only status that the plan allows.

    Rows with no time of failure can prove it too.
    """
    first = attempt(options)
    choices = _statuses(first)
    tried = [(attempt(checked_options(choice.options, options)), choice) for choice in choices]
    fitting = [(one, choice) for one, choice in tried if not one.error]
    if tried and not fitting and isinstance(first.error, Undecided):
        first.fault = _no_fit([(choice.meaning, str(one.error)) for one, choice in tried])
    if len(fitting) != 1:
        return first
    ((proved, choice),) = fitting
    # To take every row as a failure fits almost any plan, so that proves nothing against the header.
    is_unlikely = choice.evidence < max(one.evidence for one in choices)
    if is_unlikely and proved.status and all(proved.status.failed):
        return first
    note = f"Only one reading fits the {'plan' if first.plan else 'rows'}: {choice.meaning}."
    notes = (note if one.startswith(AS_READ) else one for one in proved.sample.notes)
    proved.sample = replace(proved.sample, notes=tuple(notes))  # type: ignore[type-var]
    return proved


def _statuses(first: Attempt[AnySample]) -> list[Choice]:
    """Return the meanings of a failed attempt's status, or of its switches, that could be put to proof."""
    rows, error = first.rows, first.error
    if not rows or isinstance(error, Ambiguity | None):
        return []
    if not (rows.kind == "lives" if first.plan else rows.clock.blanks("time")):
        return []
    view = next(View(first).batches())
    if isinstance(error, Undecided):
        return status_codes(view, view.content(error.place)) if error.is_coded else []
    return [choice for column in view.spare if column.is_switch for choice in as_status(view, column)]


def _no_fit(faults: Sequence[tuple[str, str]]) -> DataError:
    """Return the error for a status that fits under none of its meanings, given each with its fault."""
    causes = [fault.partition(f". {AS_READ}")[0] for _, fault in faults]
    if len(set(causes)) == 1:
        return DataError(causes[0])
    lines = (f"\n  if {meaning}: {cause}" for (meaning, _), cause in zip(faults, causes, strict=True))
    return DataError(f"no reading of the data fits the plan:{''.join(lines)}")
