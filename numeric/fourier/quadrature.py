"""Integrals over time of a peaked integrand that oscillates faster from point to point."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.fourier.doubles import NEGLIGIBLE, Array, Estimate

Integrand = Callable[[Array], Estimate]
_GAUSS_POINTS = 32
_MOST_PANELS = 2000
_FADING_RADIANS = 140  # A smooth fade over this much phase leaves less than 1e-14 of an oscillation.


@dataclass(frozen=True)
class Window:
    """The edges of the stretches that hold an integrand, whether the outer two are true ends, its mass."""

    edges: list[float]
    ends: tuple[bool, bool]
    mass: float


def find_window(
    integrand: Integrand, start: float, end: float | None, fastest: float, slowest: float, count: int
) -> Window:
    """Scan a real integrand, whose rates lie between `slowest` and `fastest` and whose peak `count` narrows.

    The scan's ends and the edges are round numbers, so that nearby integrands are asked for the same times.
    """
    length = 16.0 ** math.ceil(math.log(1000 / slowest, 16)) if end is None else end - start
    grid = np.log([min(16.0 ** -math.ceil(math.log(fastest, 16)), length) * 1e-19, length])
    points = 48 + int((grid[1] - grid[0]) * math.sqrt(min(count, 10**7)) / 25)
    for zoom in range(12):
        grid = np.linspace(grid[0], grid[-1], points)
        found = integrand((start + np.exp(grid))[:, None])
        heights = (abs(found.value) + found.error)[:, 0] * np.exp(grid)
        peak = heights.max()
        if not np.isfinite(peak) or (end is None and not zoom and heights[-1] > NEGLIGIBLE * peak):
            raise UnresolvedError("the transform diverges")
        if not peak:
            return Window([], (False, False), 0.0)
        inside = np.flatnonzero(heights > NEGLIGIBLE * peak)
        mass, top = heights.sum() * (grid[1] - grid[0]), math.exp(grid[heights.argmax()])
        grid = grid[max(inside[0] - 1, 0) : inside[-1] + 2]
        if len(grid) > points // 2 and zoom:
            break
        points = 48
    low, high = np.exp(grid[[0, -1]])
    tick = 2.0 ** math.floor(math.log2((high - low) / 8))
    low, high = math.floor(low / tick) * tick, min(math.ceil(high / tick) * tick, length)
    splits = [top * 8.0**i for i in range(1, math.ceil(math.log(high / top, 8)) - 1)]
    return Window([start + edge for edge in (low, *splits, high)], (low == 0, high == length), mass)


def fading_width(window: Window, frequency: float) -> float:
    """Return the distance from the ends beyond which so fast an oscillation cancels, or 0 if too far."""
    span = window.edges[-1] - window.edges[0]
    return (
        _FADING_RADIANS / frequency
        if len(window.edges) == 2 and frequency * span > 2 * _FADING_RADIANS
        else 0.0
    )


def integrate(
    integrand: Integrand, window: Window, fade: float, panels: int, allowed: float
) -> tuple[Estimate, int]:
    """Add Gauss panels until two rules agree within `allowed`; also return the panels of the coarser one.

    With a `fade`, only that much of each end is integrated. The two rules fade differently, which checks it.
    """
    coarse = _rule(integrand, window, fade, panels)
    while panels < _MOST_PANELS:
        more, fade = panels + 1 + panels // 3, fade * 1.05
        fine = _rule(integrand, window, fade, more)
        change = abs(fine.value - coarse.value)
        if not np.any((change > 2 * fine.error + allowed)[:, -1 if change.shape[1] == 1 else 1 :]):
            return Estimate(fine.value, fine.error + change / 10), panels
        coarse, panels = fine, more
        if fade > window.edges[-1] - window.edges[0]:
            break
    raise UnresolvedError("the integral over the stop time does not settle")


def _rule(integrand: Integrand, window: Window, fade: float, panels: int) -> Estimate:
    if fade:
        depths, weights = _composite([0.0, fade], panels)
        weights = weights * [math.erfc(z) / 2 for z in (11.4 * (depths / fade - 0.5)).tolist()]
        sides = [window.edges[0] + depths] * window.ends[0] + [window.edges[-1] - depths] * window.ends[1]
        times, weights = np.ravel(sides), np.tile(weights, len(sides))
    else:
        times, weights = _composite(window.edges, panels)
    total = Estimate(np.zeros((1, 1)), np.zeros((1, 1)))
    for first in range(0, len(times), 256):
        part, found = weights[first : first + 256, None], integrand(times[first : first + 256, None])
        total = total + Estimate((part * found.value).sum(0)[None], (part * found.error).sum(0)[None])
    return total


def _composite(edges: list[float], panels: int) -> tuple[Array, Array]:
    nodes, weights = _legendre()
    cuts = np.concatenate([*(np.linspace(a, b, panels + 1)[:-1] for a, b in pairwise(edges)), edges[-1:]])
    widths = np.diff(cuts)[:, None]
    return (cuts[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


@cache
def _legendre() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    return (nodes + 1) / 2, weights / weights.sum()
