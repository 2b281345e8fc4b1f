"""What a column that has no role might mean all the same: a status, a count or a stress."""

import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

from exactlife._data.cells import MISSING
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.table import Table
from exactlife._data.vocabulary import (
    AMOUNT_WORDS,
    FATE_HEADER,
    LABEL_WORDS,
    MARKS,
    STRESS_WORDS,
    SURVIVAL_PHRASE,
    plain_name,
)

# Under a header that says nothing, a column of counts has an entry below this.
_SMALL_COUNT = 50
# So many rows with no number repeated are identifiers.
_MANY_ROWS = 10


def survivor_codes(table: Table, place: int) -> list[set[str]]:
    """Return each set of a column's codes that could mark the survivors."""
    codes = set(table.codes(place))
    if phrases := {found for found in codes if SURVIVAL_PHRASE.search(found[:200])}:
        return [phrases]
    filled = codes - MISSING
    ticked = len(codes) == 2 and filled and filled <= MARKS
    named = FATE_HEADER.search(plain_name(table.names[place])) and filled and len(codes) <= 2
    if ticked or (named and not any(is_number(found) and len(found) > 1 for found in codes)):
        return [{found} for found in sorted(codes)]
    # A column that describes each failure is blank for a survivor.
    return [codes - filled] if filled and filled != codes and _names_fault(table.names[place]) else []


def _names_fault(header: str) -> bool:
    return bool(re.fullmatch(r"(fault|defect|failure|damage)s?( (code|description))?", plain_name(header)))


def holds_whole_numbers(table: Table, place: int) -> bool:
    """Whether a column could be read as counts, with another result than one unit to a row."""
    codes = set(table.codes(place))
    return all(re.fullmatch("[0-9]{1,9}", found) for found in codes) and not codes <= {"0", "1"}


def looks_like_counts(table: Table, place: int) -> bool:
    """Whether whole numbers are not plainly identifiers, a constant or a setting."""
    numbers = list(map(int, table.codes(place)))
    levels, header = Counter(numbers), plain_name(table.names[place])
    words, distinct = set(header.split()), len(levels) == len(numbers)
    serial = distinct and max(numbers) - min(numbers) < len(numbers)
    if re.match("(no|nr|num|number) of ", header) or words & AMOUNT_WORDS:
        return not (serial and len(numbers) > 4)
    if words & (LABEL_WORDS | STRESS_WORDS) or len(levels) == 1 or min(numbers) >= _SMALL_COUNT:
        return False
    setting = min(numbers) > 9 and min(levels.values()) > 1
    return not (setting or serial or (distinct and len(numbers) >= _MANY_ROWS))


def stress_steps(table: Table, place: int, times: Sequence[Fraction]) -> int:
    """Return how often a column changes along the time axis, or 0 if it is no step function of time."""
    codes = table.codes(place)
    levels, words = Counter(codes), set(plain_name(table.names[place]).split())
    if len(levels) < 2 or 2 * len(levels) > len(codes) or not MISSING.isdisjoint(levels):
        return 0
    if not words & STRESS_WORDS and (
        words & LABEL_WORDS or min(levels.values()) < 3 or not all(map(is_number, levels))
    ):
        return 0
    ordered = sorted(zip(map(float, times), codes, strict=True))
    runs = [found for found, _ in groupby(found for _, found in ordered)]
    untied = len(set(ordered)) == len({time for time, _ in ordered})
    return len(runs) - 1 if len(runs) == len(levels) and untied else 0
