"""The arithmetic of generated formulas in complex doubles: convolutions of exponentials, and integrals."""

import math
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from exactlife.numeric.fourier.convolution import convolved
from exactlife.numeric.fourier.doubles import Array, Estimate
from exactlife.numeric.fourier.time_path import Integral


class DoubleAlgebra:
    """Serves one pass through a formula, whose integrals take these paths in turn."""

    convolved = staticmethod(convolved)

    def __init__(self, integrals: Iterable[Integral]) -> None:
        self._integrals = iter(integrals)

    def integral(self, integrand: Callable[[Array], Estimate], start: float, end: float | None) -> Estimate:
        """Integrate over time."""
        panels, log_error, _ = next(self._integrals)
        total = Estimate(np.zeros((1, 1)), np.full((1, 1), math.exp(log_error)))
        if not panels:
            return total
        rules = ((a + (b - a) * _legendre(n)[0], (b - a) * _legendre(n)[1]) for a, b, n, _ in panels)
        times, weights = (
            np.concatenate(part) * (1 if end is None else end - start) for part in zip(*rules, strict=True)
        )
        for chosen in (slice(first, first + 512) for first in range(0, len(times), 512)):
            part, found = weights[chosen, None], integrand(start + times[chosen, None])
            total += Estimate((part * found.value).sum(0)[None], (abs(part) * found.error).sum(0)[None])
        return total


@cache
def _legendre(points: int) -> tuple[Array, Array]:
    """Return Gauss's rule on (0, 1), by Newton's method, whose weights are more accurate than numpy's.

    The recurrence runs on the rises P(k) - P(k - 1), in which nothing cancels near 0 (Reinsch's form).
    The upper half of the rule mirrors the lower.
    """
    nodes = np.sin(np.pi / 2 * (np.arange((points + 1) // 2) + 0.75) / (points + 0.5)) ** 2
    for _ in range(5):
        value, rise = np.ones(len(nodes)), np.zeros(len(nodes))
        for degree in range(1, points + 1):
            rise = ((degree - 1) * rise - (4 * degree - 2) * nodes * value) / degree
            value = value + rise
        slope = points * (rise - 2 * nodes * value) / (2 * nodes * (1 - nodes))
        nodes = nodes - value / slope
    weights, mirrored = 1 / (nodes * (1 - nodes) * slope**2), np.arange(points // 2)[::-1]
    return np.concatenate([nodes, 1 - nodes[mirrored]]), np.concatenate([weights, weights[mirrored]])
