"""The bias and the mean squared error of an estimate from its transform in doubles.

With V = exposure - mean * N they are the means of V / N and (V / N)^2. Differences of the characteristic
function give the powers of V. A rule with the sum of a z^N equal to 1 / N^k, over weights z, gives the rest.
Time is measured in units of the true mean.
"""

import math
from collections.abc import Iterator

import numpy as np

from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.doubles import Array
from exactlife.numeric.fourier.inversion import difference_weights
from exactlife.numeric.routes.double_transform import DoubleTransform

_MOST_ROOTS = 64  # Roots of unity, one for each failure count.
_Rule = tuple[Array, Array]  # The weights z, the largest first, and a row of coefficients a for each k.


@np.errstate(all="ignore")
def deviations(problem: Problem, transform: DoubleTransform) -> tuple[Array, Array]:
    """Return the mean and the mean square of estimate / mean - 1, and their errors."""
    scale = math.sqrt(max(problem.typical, 1)) + 3.5
    heights = 0.22 / scale * np.arange(13)
    whole = transform.about(1.0, 1.0)(np.zeros(0), np.zeros(0))
    mass = whole.value[0].real
    sums, errors = np.zeros((2, len(heights)), complex), np.zeros(2)
    for weights, coefficients in _rules(problem, transform, mass):
        local = transform.about(abs(weights[0]), 1.0)
        found = local(
            np.outer(weights, np.exp(-1j * heights)).ravel(), np.tile(1 - 1j * heights, len(weights))
        )
        values, doubts = (part[1:].reshape(len(weights), -1) for part in (found.value, found.error))
        sums += (coefficients[..., None] * values).sum(1)
        errors += 4 * np.sqrt(((abs(coefficients) * doubts.max(1)) ** 2).sum(1))
        if abs(values[-1, 0]) * (1 - math.log(abs(weights[-1]))) * scale**4 < 1e-15 * mass:
            break
    fine, coarse = (_derivatives(sums, reach, heights[1]) for reach in (12, 11))
    errors = (
        errors * [1 / heights[1], 3 / heights[1] ** 2]
        + abs(fine - coarse)
        + abs(fine) * whole.error[0] / mass
    )
    return fine / mass, errors / mass


def _derivatives(sums: Array, reach: int, step: float) -> Array:
    first, second = difference_weights(reach)
    falls = sums[1, 0].real - sums[1, 1 : reach + 1].real
    return np.array(
        [2 * (sums[0, 1 : reach + 1].imag * first).sum() / step, 2 * (falls * second).sum() / step**2]
    )


def _rules(problem: Problem, transform: DoubleTransform, mass: float) -> Iterator[_Rule]:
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
