"""The root of a function that should rise, first in doubles and then to any precision."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from exactlife.numeric.arithmetic.balls import log2_of
from exactlife.numeric.arithmetic.budget import UnresolvedError

_MOST_STEPS = 300


class Point(NamedTuple):
    """A function's value at a position, and the error of that value."""

    position: float
    value: float
    error: float


@dataclass(frozen=True)
class Root:
    """A root, or an infinite position if there is none. `rising` is False if some evaluated pair fell."""

    position: float
    error: float
    slope: float
    rising: bool


def find_root(
    function: Callable[[float], tuple[float, float]],
    start: float,
    slope: float,
    tolerance: float,
    gives_up: Callable[[float], bool],
) -> Root:
    """Find where a nearly linear function, which returns (value, error), crosses zero.

    `slope` is a guess. Until the root is bracketed, `gives_up(position)` is asked before each step outward.
    """
    points = [Point(start, *function(start))]
    stride, stalled = min(1.5, 3 / slope), 0
    for _ in range(_MOST_STEPS):
        best, *others = sorted(points, key=lambda point: abs(point.value))[:3]
        position, likely_error, slope = _interpolated(best, others, slope)
        noise = best.error / slope
        if len(points) == 1 and abs(position - start) < 100 * noise:  # Step far enough to see the slope.
            position = start + math.copysign(100 * noise + 1e-14, -best.value or 1)
        if abs(position - best.position) < 1e-5 + 30 * tolerance and likely_error <= max(
            tolerance / 4, noise
        ):
            return Root(position, likely_error + noise, slope, _rises(points))
        low, high = _bracket(points)
        if math.isfinite(high - low):
            if high - low <= max(tolerance / 4, 4 * math.ulp(high)):
                return Root((low + high) / 2, high - low + noise, slope, _rises(points))
            if stalled > 1 or not low < position < high:
                position, stalled = (low + high) / 2, 0
        else:
            edge, direction = (low, 1) if high == math.inf else (high, -1)
            distance = (position - edge) * direction
            if stalled > 1 or not 0 < distance < stride:
                distance, stride = stride, 2 * stride
            position = edge + direction * distance
            if gives_up(position):
                return Root(direction * math.inf, 0.0, slope, _rises(points))
        points.append(Point(position, *function(position)))
        stalled = stalled + 1 if abs(points[-1].value) > abs(best.value) / 4 else 0
    raise UnresolvedError("the root search does not settle")


def pin_root(function: Callable[[float], tuple[float, float]], root: Root, width: float) -> Root | None:
    """Refine a close root from values `width` to either side until their signs prove it, or return None."""
    position = root.position
    for _ in range(3):
        (low, below), (high, above) = function(position - width), function(position + width)
        if not high - low > 200 * (below + above):
            break
        position += width * (low + high) / (low - high)
        if low + 2 * below < 0 < high - 2 * above:
            return replace(
                root, position=position, error=(below + above) / root.slope + 2e-15 + 2 * math.ulp(position)
            )
    return None


def polish_root(
    function: Callable[[Fraction, int], tuple[Fraction, Fraction]],
    start: Fraction,
    bits: int,
    slope: float = 0.0,
) -> Fraction:
    """Refine a positive root, known to about 40 bits, by secant steps.

    `function(x, bits)` returns an enclosure of the value whose width moves the root by less than 2^-bits.
    A `slope` against log x, if one is known, makes the first step Newton's.
    """

    def value(position: Fraction) -> Fraction:
        return sum(function(position, bits + 10), Fraction(0))

    grid = Fraction(2) ** (bits + 20 - round(log2_of(start)))
    before, value_before = start, value(start)
    step = Fraction(float(value_before) / slope / 2) if slope else Fraction(0)  # `value` adds up both ends.
    position = start * (1 - (step if 2.0**-60 < abs(step) < 2.0**-20 else Fraction(1, 2**44)))
    for _ in range(_MOST_STEPS):
        current = value(position)
        if current == value_before:
            break
        step = current * (position - before) / (current - value_before)
        # The error left is about the product of the last two, times a curvature that 2^12 allows for.
        left = log2_of(step / start) + min(0.0, log2_of((position - step - before) / start) + 12)
        before, value_before, position = position, current, round((position - step) * grid) / grid
        if left < -bits:
            return position
        if abs(position - start) > start / 2:
            break
    raise UnresolvedError("the root search does not settle")


def _interpolated(best: Point, others: list[Point], slope: float) -> tuple[float, float, float]:
    """Return the root by inverse interpolation, its likely error, and the slope."""
    distinct = [point for point in others if abs(point.value - best.value) > 20 * (point.error + best.error)]
    secant = (distinct[0].value - best.value) / (distinct[0].position - best.position) if distinct else 0.0
    if secant <= 0:
        return best.position - best.value / slope, math.inf, slope
    near, position = distinct[0], best.position - best.value / secant
    # The curvature counts as at least 3, so a correction that is small by chance is not believed.
    floor = abs(position - best.position) * min(1.0, 3 * abs(position - near.position))
    if len(distinct) < 2 or distinct[1].value == near.value:
        return position, floor, secant
    far = distinct[1]
    bend = ((far.position - near.position) / (far.value - near.value) - 1 / secant) / (far.value - best.value)
    correction = bend * best.value * near.value
    return position + correction, max(abs(correction), floor), secant


def _bracket(points: list[Point]) -> tuple[float, float]:
    """Return the neighbours between which the sign first turns positive; an end may be infinite."""
    high = min((point.position for point in points if point.value > 0), default=math.inf)
    return max((p.position for p in points if p.value <= 0 and p.position < high), default=-math.inf), high


def _rises(points: list[Point]) -> bool:
    return all(a.value - b.value <= 10 * (a.error + b.error) + 1e-13 for a, b in pairwise(sorted(points)))
