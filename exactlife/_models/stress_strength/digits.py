"""The precision that a request's digits need, and a ball as a result with those digits."""

import math
import sys
from contextlib import AbstractContextManager

from flint import arb

from exactlife._base.numbers import DEFAULT_DIGITS, delivered
from exactlife._base.precision import flint_bits
from exactlife._base.types import Real
from exactlife.numeric.arithmetic.arb_functions import GUARD_BITS, fraction


def precision(digits: int | None, extra_bits: int = 0) -> AbstractContextManager[None]:
    """Return a context in which results keep `digits` digits after the guard bits are lost."""
    wanted = max(digits or 0, DEFAULT_DIGITS + 7)
    return flint_bits(math.ceil(wanted * math.log2(10)) + 24 + GUARD_BITS + extra_bits)


def number(value: arb, digits: int | None) -> Real:
    """Return a result for the user. One that no float can hold is an mpmath number."""
    middle = fraction(value)
    if digits is None and middle and not sys.float_info.min < abs(middle) < sys.float_info.max:
        digits = DEFAULT_DIGITS
    return delivered(middle, digits)
