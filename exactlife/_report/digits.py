"""A summary rounded for reading. Limits are rounded outwards, so that what a page states is still true."""

from collections.abc import Mapping
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import cast

from exactlife._base.numbers import OUTWARDS, rounded
from exactlife._report.summary import Summary, number_text

_DIGITS = 4
_MOST_WHOLE = 6  # Up to this length, a whole part is easier to read than a power of ten.
_KEPT = ("plan", "level", "null", "prior", "enclosures")  # What the user gave, and what was proved.
_OFTEN_GIVEN = ("exposure", "scale")  # Kept if they end early, as data do.


def shortened(summary: Summary, digits: int | None) -> Summary:
    """Round a summary's computed numbers to the digits asked for, or to about four."""
    return cast(Summary, _walked(summary, digits, _DIGITS))


def numeral(value: Decimal) -> str:
    """Print a number for a sentence, with the digits that it holds."""
    if value.is_finite():
        return number_text(value)
    return "undefined" if value.is_nan() else "-∞" if value < 0 else "∞"


def brief(value: Decimal, rounding: str = ROUND_HALF_EVEN) -> str:
    """Print a number for the label of a figure, which has no room for many digits."""
    return numeral(_readable(value, _DIGITS, rounding))


def _walked(value: object, digits: int | None, least: int) -> object:
    if isinstance(value, Mapping):
        least = max(map(_digits_apart, [value, *value.get("intervals", ())[:1]]))
        entry = {key: _member(key, item, digits, least) for key, item in value.items()}
        if "side" in value and value["lower"] != value["upper"]:
            limits = {end: _short(value["outward"][end], digits, least, way) for end, way in OUTWARDS.items()}
            entry |= {**limits, "outward": limits}
        return entry
    if isinstance(value, list):
        return [_walked(item, digits, least) for item in value]
    if isinstance(value, Decimal):
        return _short(value, digits, least, ROUND_HALF_EVEN)
    return value


def _short(value: Decimal, digits: int | None, least: int, rounding: str) -> Decimal:
    return _cut(value, digits, rounding) if digits else _readable(value, least, rounding)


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


def _readable(value: Decimal, digits: int, rounding: str) -> Decimal:
    """Round, but keep a short whole part, and two digits of what a reliability lacks of 1."""
    if not value.is_finite() or not value:
        return value
    if 0 < value < 1:
        digits = max(digits, 1 - Context().subtract(1, value).adjusted())
    whole = rounded(value, digits).adjusted() + 1
    if digits < whole <= _MOST_WHOLE and value.adjusted() < len(value.as_tuple().digits):
        return value.to_integral_value(rounding)
    return _cut(value, digits, rounding)


def _cut(value: Decimal, digits: int, rounding: str) -> Decimal:
    """Round, but add no digit: a simulated figure holds only those that are known."""
    return rounded(value, min(digits, len(value.as_tuple().digits)), rounding) if value.is_finite() else value
