"""Convolutions of exponentials and integrals over time, in complex doubles with an error estimate.

The last axis of every array runs over points of the transform. Point 0 is real, and the transform there
bounds it at all the others; it sets the scale and shows where an integrand lives.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from exactlife.numeric.budget import UnresolvedError

Array = Any
EPSILON = 1.2e-16
NEGLIGIBLE = 1e-19
_DIVERGENT = 1e150  # Stands for an infinite wait: a weight of zero removes it, and any other overflows.
_GAUSS_POINTS = 32
_MOST_PANELS = 2000


@dataclass(frozen=True)
class Estimate:
    """Values with an estimate of their absolute errors."""

    value: Array
    error: Array

    def __add__(self, other: "Estimate | int") -> "Estimate":
        if isinstance(other, int):
            return Estimate(self.value + other, self.error)
        return Estimate(self.value + other.value, self.error + other.error)

    __radd__ = __add__


@dataclass(frozen=True)
class Quadrature:
    """The total hazard's range, the count that sets a peak's width, and the panels that served last time."""

    fastest: float
    slowest: float
    size: int
    tolerance: float
    panels: dict[int, int]


class DoubleAlgebra:
    """The algebra of generated formulas at one real point and at the complex points that it bounds.

    The first pass through a formula is at the real point alone, and finds where each integrand lives.
    """

    def __init__(self, quadrature: Quadrature) -> None:
        self._quadrature = quadrature
        self._windows: list[tuple[list[float], float]] = []
        self._scale, self._next = 0.0, 0

    @property
    def integrates(self) -> bool:
        """Whether the formula has held an integral that matters."""
        return any(mass > NEGLIGIBLE * self._scale for _, mass in self._windows)

    def restart(self, scale: float) -> None:
        """Begin another pass through the same formula, whose value at point 0 is `scale`."""
        self._scale, self._next = scale, 0

    def convolved(self, time: Any, *rates: Any) -> Any:
        """Return the convolution of the exponentials with these rates, at `time`; None is infinity."""
        if time is not None:
            return _convolution(time, rates)
        stuck = [np.real(np.ravel(rate)[0]) <= 0 for rate in rates]
        if sum(stuck) != 1:
            return _DIVERGENT if any(stuck) else 0.0
        return 1 / math.prod(rate for rate, rests in zip(rates, stuck, strict=True) if not rests)

    def integral(self, integrand: Callable[[Array], Estimate], start: float, end: float | None) -> Estimate:
        """Integrate with more and more Gauss panels until two rules agree."""
        number, self._next = self._next, self._next + 1
        if number == len(self._windows):
            self._windows.append(self._window(integrand, start, end))
        edges, mass = self._windows[number]
        if mass <= NEGLIGIBLE * self._scale:
            return Estimate(np.zeros((1, 1)), np.full((1, 1), mass))
        memory = {} if not self._scale else self._quadrature.panels
        panels = memory.get(number, 1 + (self._quadrature.tolerance < 1e-10))
        coarse = _gauss(integrand, edges, panels)
        while panels < _MOST_PANELS:
            memory[number], panels = panels, panels + 1 + panels // 3
            fine = _gauss(integrand, edges, panels)
            change = abs(fine.value - coarse.value)
            if not np.any(
                change > 2 * fine.error + self._quadrature.tolerance * max(self._scale, abs(fine.value[0, 0]))
            ):
                return Estimate(fine.value, fine.error + change / 10)
            coarse = fine
        raise UnresolvedError("the integral over the stop time does not settle")

    def _window(
        self, integrand: Callable[[Array], Estimate], start: float, end: float | None
    ) -> tuple[list[float], float]:
        """Return the edges of the stretches that hold the integrand, and roughly its integral."""
        known = self._quadrature
        last = start + 16.0 ** math.ceil(math.log(1000 / known.slowest, 16)) if end is None else end
        grid = np.log(
            [min(16.0 ** -math.ceil(math.log(known.fastest, 16)), last - start) * 1e-19, last - start]
        )
        points = 48 + int((grid[1] - grid[0]) * math.sqrt(min(known.size, 10**5)) / 25)
        for zoom in range(12):
            grid = np.linspace(grid[0], grid[-1], points)
            found = integrand((start + np.exp(grid))[:, None])
            heights = (abs(found.value) + found.error)[:, 0] * np.exp(grid)
            peak = heights.max()
            if not np.isfinite(peak) or (end is None and not zoom and heights[-1] > NEGLIGIBLE * peak):
                raise UnresolvedError("the transform diverges")
            if not peak:
                return [], 0.0
            inside = np.flatnonzero(heights > NEGLIGIBLE * peak)
            mass, top = heights.sum() * (grid[1] - grid[0]), math.exp(grid[heights.argmax()])
            grid = grid[max(inside[0] - 1, 0) : inside[-1] + 2]
            if len(grid) > points // 2 and zoom:
                break
            points = 48
        low, high = np.exp(grid[[0, -1]])
        tick = 2.0 ** math.floor(math.log2((high - low) / 8))  # Round edges recur, and so do their times.
        low, high = math.floor(low / tick) * tick, min(math.ceil(high / tick) * tick, last - start)
        splits = [top * 8.0**i for i in range(1, 400) if top * 8.0 ** min(i + 1, 300) < high]
        return [start + edge for edge in (low, *splits, high)], mass


@cache
def _legendre() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    return (nodes + 1) / 2, weights / weights.sum()


def _gauss(integrand: Callable[[Array], Estimate], edges: list[float], panels: int) -> Estimate:
    nodes, weights = _legendre()
    cuts = np.concatenate([*(np.linspace(a, b, panels + 1)[:-1] for a, b in pairwise(edges)), edges[-1:]])
    widths = np.diff(cuts)[:, None]
    times, weights = (cuts[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()
    total: Any = 0
    for first in range(0, len(times), 256):
        part, found = weights[first : first + 256, None], integrand(times[first : first + 256, None])
        total = total + Estimate((part * found.value).sum(0)[None], (part * found.error).sum(0)[None])
    result: Estimate = total
    return result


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
