"""The arithmetic of generated formulas in complex doubles: convolutions of exponentials, and integrals."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from exactlife.numeric.fourier.doubles import NEGLIGIBLE, Estimate
from exactlife.numeric.fourier.quadrature import Integrand, Window, fading_width, find_window, integrate

_DIVERGENT = 1e150  # Stands for an infinite wait: a weight of zero removes it, and any other overflows.
Panels = dict[tuple[int, bool, int], int]


@dataclass(frozen=True)
class Quadrature:
    """The total hazard's range, the count that sets a peak's width, and the panels that served last time."""

    fastest: float
    slowest: float
    count: int
    tolerance: float
    panels: Panels


class DoubleAlgebra:
    """Serves one real point and the complex points that it bounds.

    The first pass through a formula is at the real point alone, and finds where each integrand lives.
    During it, an integrand lowers `exposed` to the fewest units whose exposure grows with the time.
    """

    def __init__(self, quadrature: Quadrature) -> None:
        self.exposed = math.inf
        self._quadrature = quadrature
        self._windows: list[tuple[Window, float]] = []
        self._scale, self._height, self._next = 0.0, 0.0, 0

    @property
    def integrates(self) -> bool:
        """Whether the formula has held an integral that matters."""
        return any(window.mass > NEGLIGIBLE * self._scale for window, _ in self._windows)

    def restart(self, scale: float, height: float = 0.0) -> None:
        """Begin another pass. The formula is `scale` at point 0; elsewhere |Im rate| is `height` or more."""
        self._scale, self._height, self._next = scale, height, 0

    def convolved(self, time: Any, *rates: Any) -> Any:
        """Return the convolution of the exponentials with these rates, at `time`; None is infinity."""
        if time is not None:
            return _convolution(time, rates)
        stuck = [np.real(np.ravel(rate)[0]) <= 0 for rate in rates]
        if sum(stuck) != 1:
            return _DIVERGENT if any(stuck) else 0.0
        return 1 / math.prod(rate for rate, rests in zip(rates, stuck, strict=True) if not rests)

    def integral(self, integrand: Integrand, start: float, end: float | None) -> Estimate:
        """Integrate over time. Each exposed unit adds the height to the frequency of the integrand."""
        known, number, self._next = self._quadrature, self._next, self._next + 1
        if number == len(self._windows):
            self.exposed = math.inf
            window = find_window(integrand, start, end, known.fastest, known.slowest, known.count)
            self._windows.append((window, self.exposed if self.exposed < math.inf else 0))
        window, exposed = self._windows[number]
        if window.mass <= NEGLIGIBLE * self._scale:
            return Estimate(np.zeros((1, 1)), np.full((1, 1), window.mass))
        fade, memory = fading_width(window, exposed * self._height), known.panels if self._scale else {}
        kind, octave = (number, bool(fade)), int(3 * math.log2(1 + self._height))
        lower = [panels for key, panels in sorted(memory.items()) if key[:2] == kind and key[2] <= octave]
        panels = lower[-1] if lower else 1 + (known.tolerance < 1e-10)
        allowed = known.tolerance * (self._scale or window.mass)
        found, memory[*kind, octave] = integrate(integrand, window, fade, panels, allowed)
        return found


def _convolution(time: Any, rates: tuple[Any, ...]) -> Any:
    if np.ndim(time) == 0 and time == 0:
        return float(len(rates) == 1)
    if len(rates) == 1:
        return np.exp(-rates[0] * time)
    if len(rates) == 2:
        slow, fast = sorted(rates, key=lambda rate: np.real(np.ravel(rate)[0]))
        gap = np.asarray(fast - slow)
        gap = np.where(abs(gap) < 1e-200, 1e-200, gap)
        rise = np.expm1(-gap * time) * (-1 / gap)
        return rise * np.exp(-slow * time) if np.any(slow) else rise
    return _divided_difference(time, rates)


def _divided_difference(time: Any, rates: tuple[Any, ...]) -> Any:
    """Divide by the widest gap between rates, or sum the series where even that is small against 1 / time."""
    table = np.array(np.broadcast_arrays(*map(np.atleast_1d, rates)))
    pairs = list(combinations(range(len(rates)), 2))
    orders = np.array([[i, *(k for k in range(len(rates)) if k not in (i, j)), j] for i, j in pairs])
    widest = np.argmax([abs(table[i] - table[j]) for i, j in pairs], axis=0)
    rates = tuple(np.take_along_axis(table, orders[widest].T, axis=0))
    gap = rates[-1] - rates[0]
    close = abs(gap) * time < 0.5
    result = (_convolution(time, rates[:-1]) - _convolution(time, rates[1:])) / np.where(gap == 0, 1, gap)
    if not close.any():
        return result
    moment, first, *others = (np.broadcast_to(part, close.shape)[close] for part in (time, *rates))
    sums = [np.ones_like(first)] * len(others)
    series = sums[0] / math.factorial(len(others))
    steps = [(first - rate) * moment for rate in others]
    for power in range(1, 16):
        running = 0
        for i, step in enumerate(steps):
            running = sums[i] = running + step * sums[i]
        series = series + running / math.factorial(power + len(others))
    result[close] = series * moment ** len(others) * np.exp(-first * moment)
    return result
