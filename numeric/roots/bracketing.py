"""The root of a smooth function of a logarithm, in python-flint's balls or in mpmath's numbers.

The tolerance is absolute. Balls lose only their guard bits. mpmath's numbers, which carry no error bound,
are trusted to half their bits.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from flint import arb, ctx

from exactlife._base.errors import LimitError
from exactlife.numeric.arithmetic.arb_functions import GUARD_BITS

Number = TypeVar("Number", bound=Any)
_MOST_DOUBLINGS = 64


def rising_root(function: Callable[[Any], Any], start: Number, step: Any) -> Number:
    """Return where a rising function is zero. The search moves away from `start` in doubling steps."""
    near = _middle(start)
    at_near = _middle(function(near))
    step = step if at_near < 0 else -step
    for _ in range(_MOST_DOUBLINGS):
        far = _middle(near + step)
        at_far = _middle(function(far))
        if at_near * at_far <= 0:
            root: Number = root_between(function, (near, at_near), (far, at_far))
            return root
        near, at_near, step = far, at_far, 2 * step
    raise LimitError(
        "an equation has no root in the range of numbers; check the level, prior, scale and times"
    )


def root_between(
    function: Callable[[Any], Any], first: tuple[Number, Any], second: tuple[Number, Any]
) -> Number:
    """Return a root between two (point, value) pairs of opposite sign, by Anderson and Björck's method.

    Every eighth step bisects.
    """
    (old, at_old), (new, at_new) = first, second
    bits = ctx.prec - GUARD_BITS if isinstance(new, arb) else new.context.prec // 2
    close = type(new)(2) ** -bits
    for count in range(1, 8 * (bits + _MOST_DOUBLINGS)):
        if at_new == 0 or abs(new - old) <= 2 * close:
            return new
        move = (old - new) * (at_new / (at_new - at_old) if count % 8 else 0.5)
        point = _middle(new + (move if abs(move) > close else close if old > new else -close))
        value = _middle(function(point))
        if value * at_new < 0:
            old, at_old = new, at_new
        else:
            shrink = 1 - value / at_new
            at_old = _middle(at_old * (shrink if shrink > 0 else 0.5))
        new, at_new = point, value
    raise LimitError("an equation could not be solved to the digits asked for; ask for fewer")


def _middle(value: Any) -> Any:
    return value.mid() if isinstance(value, arb) else value
