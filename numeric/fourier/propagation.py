"""A chain's forward equation over a stretch of time, by Chebyshev's series for the exponential.

Far along the contour the hazards are nearly imaginary, and the series then needs about one term for each
radian of half their range. Near the real axis it becomes uniformization, whose terms are positive.
"""

import math
from collections.abc import Callable

import numpy as np

from exactlife.numeric.fourier.doubles import Array

_STEP_GROWTH = 5.0  # The logarithm of the most by which the series may grow in one step.
_MARGIN = 1.2  # The series would grow much faster at the very ends of its range.


def propagate(
    state: Array,
    hazard: Array,
    inflow: Callable[[Array], Array],
    outflow: Array,
    length: float,
    least_order: int,
    spend: Callable[[float], None],
) -> tuple[Array, float]:
    """Solve state' = inflow(state) - hazard * state until `length`; also return the roundings made.

    Rows are nodes and columns are points. `outflow` bounds what each node gives to others, in a unit of time.
    Point 0 is real and bounds the others. A series ends when every node has converged, since a rare one may
    come to matter, and never before `least_order`. `spend` is told the number of terms in advance.
    """
    shift = hazard.real.max(0) + 0.5j * (hazard.imag.max(0) + hazard.imag.min(0))
    diagonal = shift - hazard
    steps = max(1, math.ceil(min(np.max(diagonal.real + outflow) * length / _STEP_GROWTH, 1e12)))
    step = length / steps
    radius = min(max(_MARGIN * abs(diagonal.imag).max() * step, 1.0), 1e12)
    spend(steps * (radius + 8 * radius ** (1 / 3) + 20))
    coefficients, scale, decay = _bessel(radius), 2 * step / radius, np.exp(-shift * step)
    for _ in range(steps):
        earlier, term = state, (inflow(state) + diagonal * state) * (scale / 2)
        state = coefficients[0] * earlier
        for order, coefficient in enumerate(2 * coefficients[1:], 1):
            state += coefficient * term
            due = order % 3 == 0 and order > radius + least_order
            if due and np.all(coefficient * abs(term.view(float)) <= 1e-16 * abs(state[:, :1])):
                break
            earlier, term = term, (inflow(term) + diagonal * term) * scale + earlier
        state *= decay
    return state, 60.0 * math.sqrt(steps * radius) + abs(hazard).max() * length / 2


def _bessel(radius: float) -> Array:
    """Return J_0(radius), J_1(radius) and so on, each to its relative accuracy, by Miller's recurrence."""
    count = int(1.3 * radius) + 70
    values = [0.0, 1e-200]
    for order in range(count + 20, 0, -1):
        values.append(2 * order / radius * values[-1] - values[-2])
        if values[-1] > 1e100:
            values = [value * 1e-200 for value in values]
    found: Array = np.array(values[::-1])
    return found[:count] / float(2 * found[::2].sum() - found[0])
