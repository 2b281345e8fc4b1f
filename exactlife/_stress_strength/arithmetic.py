"""Ball arithmetic for formulas that overflow or cancel in doubles, and a root finder that works in it."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from exactlife._errors import LimitError
from exactlife._numbers import DEFAULT_DIGITS, delivered

GUARD_BITS = 48
# Results are reported between 2**-RANGE_BITS and 2**RANGE_BITS, which is about 1e90000.
RANGE_BITS = 300_000
_MINUTE = arb(2) ** -RANGE_BITS


class _Functions:
    """The `xp` of generated formulas: `xp.log1p(x)` is `arb(x).log1p()`."""

    @staticmethod
    def ratio(top: int, bottom: int) -> arb:
        return arb(fmpq(top, bottom))

    @staticmethod
    def factorial(count: int) -> arb:
        return arb.fac_ui(count)

    @staticmethod
    def expm1(value: Any) -> arb:
        """Arb keeps only 30 bits of a ball whose exponent needs more than a machine word."""
        x = arb(value)
        return x * arb(1, abs(x).upper()) if abs(x) < _MINUTE else x.expm1()

    def __getattr__(self, name: str) -> Callable[[Any], Any]:
        method = getattr(arb, name)
        vars(self)[name] = function = lambda value: method(value if type(value) is arb else arb(value))
        return function


xp: Any = _Functions()


def precision(digits: int | None, extra_bits: int = 0) -> Any:
    """Return a context in which results keep `digits` digits after the guard bits are lost."""
    wanted = max(digits or 0, DEFAULT_DIGITS + 7)
    return ctx.workprec(math.ceil(wanted * math.log2(10)) + 24 + GUARD_BITS + extra_bits)


def tolerance() -> arb:
    """Return the relative error at which an iteration may stop."""
    return arb(2) ** (GUARD_BITS - ctx.prec)


def ball(value: Fraction | int) -> arb:
    """Return a ball that holds a rational number."""
    return arb(fmpq(value.numerator, value.denominator))


def fraction(value: arb) -> Fraction:
    """Return the middle of a ball exactly, or zero if it is below the range that is reported."""
    mantissa, exponent = map(int, value.mid().man_exp())
    if exponent + mantissa.bit_length() < -RANGE_BITS:
        return Fraction(0)
    return mantissa * Fraction(2) ** exponent


def number(value: arb, digits: int | None) -> Any:
    """Return a result for the user. One that no float can hold is an mpmath number."""
    middle = fraction(value)
    if digits is None and middle and not sys.float_info.min < abs(middle) < sys.float_info.max:
        digits = DEFAULT_DIGITS
    return delivered(middle, digits)


def tight(compute: Callable[[], arb], what: str, extra_bits: int = 0) -> arb:
    """Raise the precision until the ball that `compute` returns is narrow."""
    bits = ctx.prec
    for extra in (0, 2**7, 2**9, 2**11, 2**13, 2**15):
        with ctx.workprec(bits + extra_bits + extra):
            value = compute()
        if value.is_finite() and value.rel_accuracy_bits() >= bits - GUARD_BITS // 2:
            return value
    raise LimitError(f"{what} cannot be computed to the digits asked for; check the scale and the times")


def rising_root(function: Callable[[arb], arb], start: arb, step: arb) -> arb:
    """Return where a rising function is zero. The search moves away from `start` in doubling steps."""
    near, at_near = start.mid(), function(start.mid()).mid()
    step = step if at_near < 0 else -step
    for _ in range(64):
        far = (near + step).mid()
        at_far = function(far).mid()
        if at_near * at_far <= 0:
            return root_between(function, (near, at_near), (far, at_far))
        near, at_near, step = far, at_far, 2 * step
    raise LimitError("an equation has no root in the range of numbers; check the scale and the times")


def root_between(function: Callable[[arb], arb], first: tuple[arb, arb], second: tuple[arb, arb]) -> arb:
    """Return a root between two (point, value) pairs of opposite sign, by Anderson and Björck's method.

    The variable is a logarithm, so the tolerance is absolute. Every eighth step bisects.
    """
    (old, at_old), (new, at_new), close = first, second, tolerance()
    for count in range(1, 8 * ctx.prec):
        if at_new == 0 or abs(new - old) <= 2 * close:
            return new
        move = (old - new) * (at_new / (at_new - at_old) if count % 8 else 0.5)
        point = (new + (move if abs(move) > close else close * (old - new).sgn())).mid()
        value = function(point).mid()
        if value * at_new < 0:
            old, at_old = new, at_new
        else:
            shrink = 1 - value / at_new
            at_old = (at_old * (shrink if shrink > 0 else 0.5)).mid()
        new, at_new = point, value
    raise LimitError("an equation could not be solved to the digits asked for; ask for fewer")
