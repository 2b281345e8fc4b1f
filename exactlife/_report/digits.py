"""A summary rounded for reading. The JSON and the terminal's tables keep all their digits."""

from collections.abc import Mapping
from decimal import Context, Decimal
from typing import cast

from exactlife._base.numbers import rounded
from exactlife._report.summary import Summary, number_text

_DIGITS = 4
_MOST_WHOLE = 6  # Up to this length, a whole part is easier to read than a power of ten.
_KEPT = ("plan", "level", "null", "prior", "enclosures")  # What the user gave, and what was proved.
_OFTEN_GIVEN = ("exposure", "scale")  # Kept if they end early, as data do.


def shortened(summary: Summary, digits: int | None) -> Summary:
    """Round a summary's computed numbers, in its notes too, to the digits asked for or to about four."""
    short = cast(Summary, _walked(summary, digits, _DIGITS))
    notes = summary["notes"]
    for whole, part in zip(_quoted(summary), _quoted(short), strict=True):
        notes = [note.replace(f" is {whole}.", f" is {part}.") for note in notes]
    return short | {"notes": notes}


def numeral(value: Decimal) -> str:
    """Print a number for a sentence, with the digits that it holds."""
    if value.is_finite():
        return number_text(value)
    return "undefined" if value.is_nan() else "-∞" if value < 0 else "∞"


def brief(value: Decimal) -> str:
    """Print a number for the label of a figure, which has no room for many digits."""
    return numeral(_readable(value, _DIGITS))


def _walked(value: object, digits: int | None, least: int) -> object:
    if isinstance(value, Mapping):
        least = max(map(_digits_apart, [value, *value.get("intervals", ())[:1]]))
        return {key: _member(key, item, digits, least) for key, item in value.items()}
    if isinstance(value, list):
        return [_walked(item, digits, least) for item in value]
    if isinstance(value, Decimal):
        return _cut(value, digits) if digits else _readable(value, least)
    return value


def _member(key: str, value: object, digits: int | None, least: int) -> object:
    if key in _OFTEN_GIVEN and isinstance(value, Decimal) and value.as_tuple().digits[-2:] == (0, 0):
        return Decimal(f"{value.normalize(Context(prec=len(value.as_tuple().digits))):f}")
    return value if key in _KEPT else _walked(value, digits, least)


def _digits_apart(entry: Mapping[str, object]) -> int:
    """Return the digits that show two of an interval's width."""
    lower, upper = entry.get("lower"), entry.get("upper")
    if not (entry.get("side") == "two-sided" and isinstance(lower, Decimal) and isinstance(upper, Decimal)):
        return _DIGITS
    if not (lower.is_finite() and upper.is_finite() and lower < upper):
        return _DIGITS
    return max(_DIGITS, upper.adjusted() - Context().subtract(upper, lower).adjusted() + 2)


def _readable(value: Decimal, digits: int) -> Decimal:
    """Round, but keep a short whole part, and two digits of what a reliability lacks of 1."""
    if not value.is_finite() or not value:
        return value
    if 0 < value < 1:
        digits = max(digits, 1 - Context().subtract(1, value).adjusted())
    whole = rounded(value, digits).adjusted() + 1
    if digits < whole <= _MOST_WHOLE and value.adjusted() < len(value.as_tuple().digits):
        return value.to_integral_value()
    return _cut(value, digits)


def _cut(value: Decimal, digits: int) -> Decimal:
    """Round, but add no digit: a simulated figure holds only those that are known."""
    return rounded(value, min(digits, len(value.as_tuple().digits))) if value.is_finite() else value


def _quoted(summary: Summary) -> list[str]:
    """Return the numbers that the notes repeat."""
    intervals = (interval for parameter in summary["parameters"] for interval in parameter["intervals"])
    return [number_text(own["unconditional_lower"]) for own in intervals if "unconditional_lower" in own]
