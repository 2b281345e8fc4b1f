"""The numbers that a caller gives and gets."""

from decimal import Context, Decimal
from fractions import Fraction

import mpmath

from exactlife._base.types import Operand


def demand(holds: object, message: str) -> None:
    if not holds:
        raise ValueError(message)


def taken(value: Operand, what: str, least: int | None = None) -> Operand:
    """Return a number exactly; with `least`, a whole one.

    A float stands for the decimal that it prints as.
    """
    long = hasattr(value, "_mpf_") and value._mpf_[-1] > value.context.prec
    number = Decimal(mpmath.nstr(value, value._mpf_[-1] // 3) if long else str(value), Context(traps=[]))
    if not isinstance(value, Fraction):
        demand(
            not number.is_nan() and abs(number.adjusted()) <= 100, f"{what} must be a number, not {value!r}"
        )
        value = Fraction(number) if number.is_finite() else float(number)
    demand(
        least is None or value % 1 == 0 <= value - least, f"{what} must be a whole number of at least {least}"
    )
    return value if least is None else int(value)


def handed(value: Operand, digits: Operand) -> Operand:
    """Return a float or, if digits were asked for, an mpmath number."""
    if digits is None or isinstance(value, float):
        demand(
            isinstance(value, float) or abs(value) < 1e308, "the result is too large for a float; give digits"
        )
        return float(value) if digits is None else mpmath.mpf(value)
    return mpmath.fdiv(value.numerator, value.denominator, dps=int(digits) + 5)
