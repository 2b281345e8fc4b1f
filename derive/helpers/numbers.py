"""Reading a caller's numbers exactly, and returning floats or mpmath numbers."""

from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import mpmath

Number = Any  # An int, float, fraction, decimal string or mpmath number; or, where it says so, an array.


def exact_number(value: Number, what: str) -> Number:
    """Return a number as a fraction, or infinity. A float stands for the decimal that it prints as."""
    if isinstance(value, Fraction):
        return value
    is_long = isinstance(value, mpmath.mpf) and value.bc > mpmath.mp.prec  # `str` would drop digits.
    number = Decimal(mpmath.nstr(value, value.bc // 3) if is_long else str(value), Context(traps=[]))
    if number.is_nan() or abs(number.adjusted()) > 100:
        raise ValueError(f"{what} must be a number, from 1e-100 to 1e100 in size, not {value!r}")
    return Fraction(number) if number.is_finite() else float(number)


def whole_number(value: Number, what: str, least: int, most: float = float("inf")) -> int:
    """Return a whole number from `least` to `most`."""
    number = exact_number(value, what)
    if number % 1 != 0 or not least <= number <= most:
        raise ValueError(f"{what} must be a whole number from {least} to {most}")
    return int(number)


def delivered(value: Number, digits: Number) -> Number:
    """Return a result as a float or, if digits were asked for, as an mpmath number."""
    if digits is not None:
        return mpmath.fadd(value, 0, dps=int(digits) + 5)
    if 1e308 < abs(value) < mpmath.inf:
        raise ValueError("the result is too large for a float; give digits")
    return float(value)
