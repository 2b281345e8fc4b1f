"""The bias and the mean squared error of an estimate from its transform in doubles.

With V = exposure - mean * N they are the means of V / N and (V / N)^2. The moment generating function
on a small circle gives the powers of V. A rule with the sum of a z^N equal to 1 / N^k, over weights z,
gives the rest. Time is measured in units of the true mean.
"""

import math
from collections.abc import Iterator

import numpy as np

from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.doubles import Array
from exactlife.numeric.routes.double_transform import DoubleTransform

_MOST_ROOTS = 64  # Roots of unity, one for each failure count.
_HALF_CIRCLE = 6  # Points; the other half gives the conjugates.
_Quadrature = tuple[Array, Array]  # The weights z, the largest first, and a row of coefficients a for each k.


@np.errstate(all="ignore")
def deviations(problem: Problem, transform: DoubleTransform) -> tuple[Array, Array]:
    """Return the mean and the mean square of estimate / mean - 1, and their errors."""
    scale = math.sqrt(max(problem.typical, 1)) + 3.5
    turns = np.exp(1j * np.pi * (np.arange(_HALF_CIRCLE) + 0.5) / _HALF_CIRCLE)
    radius, whole = 0.22 / scale, transform.about(1.0, 1.0)(np.zeros(0), np.zeros(0))
    mass = whole.value[0].real
    sums, errors = np.zeros((2, len(turns)), complex), np.zeros(2)
    for weights, coefficients in _rules(problem, transform, mass):
        local = transform.about(abs(weights[0]), 1.0)
        found = local(
            np.outer(weights, np.exp(-radius * turns)).ravel(), np.tile(1 - radius * turns, len(weights))
        )
        values, doubts = (part[1:].reshape(len(weights), -1) for part in (found.value, found.error))
        sums += (coefficients[..., None] * values).sum(1)
        errors += 2 * np.sqrt(((abs(coefficients) * doubts.max(1)) ** 2).sum(1))
        if abs(values[-1, 0]) * (1 - math.log(abs(weights[-1]))) * scale**4 < 1e-15 * mass:
            break
    # Taylor's coefficients, by Cauchy's formula. The last two exceed those that the circle folds in.
    series = (sums[:, None] * turns ** -np.arange(2 * len(turns))[:, None]).mean(2).real
    factors = np.array([1 / radius, 2 / radius**2]) / mass
    found_moments = series[[0, 1], [1, 2]] * factors
    errors = (errors + abs(series[:, -2:]).sum(1) / 4) * factors
    return found_moments, errors + abs(found_moments) * whole.error[0] / mass


def _rules(problem: Problem, transform: DoubleTransform, mass: float) -> Iterator[_Quadrature]:
    """Roots of unity separate few counts. For many, 1 / N^k is the integral of v^(k - 1) exp(-v N)."""
    roots = problem.most_failures
    if roots > 32 and problem.typical < 10:  # Chernoff's bound on the count.
        tilted = abs(transform.about(math.e, 1.0)(np.zeros(0), np.zeros(0)).value[0])
        roots = min(roots, math.ceil(38 + math.log(tilted / mass)) if 0 < tilted / mass < 1e30 else roots)
    if roots <= (_MOST_ROOTS if problem.typical < 10 else 32):
        inverses = 1 / np.roll(np.arange(1.0, roots + 1), 1)
        yield np.exp(2j * np.pi * np.arange(roots) / roots), np.fft.fft([inverses, inverses**2]) / roots
        return
    places = np.arange(-3.6, math.log(70 * (problem.typical + 5)), 0.25)
    decays = np.exp(places - np.exp(-places)) / (2 * problem.typical + 10)
    widths = 0.25 * decays * (1 + np.exp(-places))
    cuts = [0, *range(int(np.searchsorted(places, 1.6)), len(places), 4), len(places)]
    for chosen in map(slice, cuts, cuts[1:]):
        yield np.exp(-decays[chosen]), np.array([widths, widths * decays])[:, chosen]
