"""What a column that has no role might mean all the same: a status, or a stress that changed in steps."""

import re
from collections import Counter
from collections.abc import Sequence, Set
from itertools import pairwise

from exactlife._data.cells import MISSING, code, texts_of
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.table import Table
from exactlife._data.meaning.contents import Content
from exactlife._data.vocabulary import (
    FAILURE_WORDS,
    FATE_HEADER,
    LABEL_WORDS,
    MARKS,
    STRESS_WORDS,
    SURVIVAL_PHRASE,
    plain_name,
)

MOST_FATES = 6
_DIGITS = dict.fromkeys(map(ord, "0123456789"))


def survivor_codes(table: Table, place: int, time: Content | None) -> list[Set[str]]:
    """Return each set of a column's codes that could mark the survivors."""
    if table.varied(place) and not _names_fault(table.names[place]):
        # Serial numbers and measurements have few forms once their digits are gone.
        forms = set("\0".join(texts_of(table.columns[place])).translate(_DIGITS).split("\0"))
        if not any(SURVIVAL_PHRASE.search(code(form)[:200]) for form in forms):
            return []
    codes = table.present(place)
    if phrases := {found for found in codes if SURVIVAL_PHRASE.search(found[:200])}:
        return [phrases]
    filled = codes - MISSING
    ticked = len(codes) == 2 and filled and filled <= MARKS
    named = FATE_HEADER.search(plain_name(table.names[place])) and filled and len(codes) <= 2
    if ticked or (named and not any(is_number(found) and len(found) > 1 for found in codes)):
        return [{found} for found in sorted(codes)]
    # A column that describes each failure is blank for a survivor.
    if filled and filled != codes and _names_fault(table.names[place]):
        return [codes - filled]
    if not 1 < len(codes) <= MOST_FATES:
        return []
    if (
        failed := {found for found in codes & FAILURE_WORDS if len(found) > 1} - {"exact"}
    ) and codes - failed:
        return [codes - failed]
    return _last_together(table, place, time) or _without_details(table, place)


def _last_together(table: Table, place: int, time: Content | None) -> list[Set[str]]:
    """Return a code whose several rows all have the latest time, as survivors do in any language."""
    if time is None or len(set(time.filled)) < 2:
        return []
    latest = max(time.filled)
    earlier = {
        found for found, number in zip(table.codes(place), time.numbers, strict=True) if number != latest
    }
    return [
        {found} for found in sorted(table.present(place) - earlier) if table.codes(place).count(found) > 1
    ]


def _without_details(table: Table, place: int) -> list[Set[str]]:
    """Return the one of two codes in just whose rows another column is blank, as a survivor's cause is."""
    codes = table.codes(place)
    if (
        len(table.present(place)) > 2
        or not MISSING.isdisjoint(table.present(place))
        or min(Counter(codes).values()) < 2
    ):
        return []
    gaps = table.of_all(table.columns, "gaps", lambda: _gaps(table))
    if not gaps:
        return []
    rows = {found: tuple(other == found for other in codes) for found in table.present(place)}
    matches = [(gaps[marked], found) for found, marked in rows.items() if marked in gaps]
    return [{min(matches)[1]}] if len(rows) == 2 and matches else []


def _gaps(table: Table) -> dict[tuple[bool, ...], int]:
    """Return each pattern of blank rows, with the first column that has it."""
    gaps: dict[tuple[bool, ...], int] = {}
    for place in range(len(table.names)):
        if not table.varied(place) and not MISSING.isdisjoint(table.present(place)):
            gaps.setdefault(tuple(found in MISSING for found in table.codes(place)), place)
    return gaps


def _names_fault(header: str) -> bool:
    return bool(re.fullmatch(r"(fault|defect|failure|damage)s?( (code|description))?", plain_name(header)))


def stress_steps(table: Table, place: int, times: Sequence[int]) -> int:
    """Return how often a column changes along the time axis, or 0 if it is no step function of time."""
    if table.varied(place):
        return 0
    codes, present = table.codes(place), table.present(place)
    if len(present) < 2 or 2 * len(present) > len(codes) or not MISSING.isdisjoint(present):
        return 0
    levels, words = Counter(codes), set(plain_name(table.names[place]).split())
    if not words & STRESS_WORDS and (
        words & LABEL_WORDS or min(levels.values()) < 3 or not all(map(is_number, levels))
    ):
        return 0
    spans: dict[str, tuple[int, int]] = {}
    for index, (time, found) in enumerate(zip(times, codes, strict=True), 1):
        first, last = spans.get(found, (time, time))
        spans[found] = min(first, time), max(last, time)
        # Levels that overlap mostly do so within the first rows.
        if index in (100, len(codes)) and any(a[1] >= b[0] for a, b in pairwise(sorted(spans.values()))):
            return 0
    return len(levels) - 1
