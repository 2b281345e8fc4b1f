"""Gauss rules for the integral over the time at which a test stops, at any precision.

On the real axis the integrand oscillates faster from node to node of the contour. It has no singularity, so the
path may rise into the complex plane, where those oscillations are damped and the same few points serve any node.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from exactlife.numeric.arithmetic.budget import UnresolvedError
from exactlife.numeric.fourier.doubles import Array

LogBound = Callable[[Array], Array]  # The logarithm of a bound on the integrand's size at complex times.
_ELLIPSES = np.array([1.6, 2.6, 6.0])  # Bernstein's, by the sum of their half axes.
_TURNS = _ELLIPSES[:, None] * np.exp(2j * np.pi * (np.arange(14) + 0.5) / 14)
_RIMS = (_TURNS + 1 / _TURNS) / 2
_RISES = np.array([1, 1 / 2, 1 / 3, 1 / 5, 1 / 8, 1 / 16, 1 / 64, 1 / 512, 0]) / 3
_MOST_PANELS = 1000


class Panel(NamedTuple):
    """A straight piece of the path, and the points of its Gauss rule."""

    start: complex
    end: complex
    points: int


class Integral(NamedTuple):
    """One step's path. Its times are shares of the step's length, or plain times if it has no end."""

    panels: list[Panel]
    log_error: float


@dataclass(frozen=True)
class Window:
    """The times that hold an integrand, whether each end is a true one, and the logarithm of its mass.

    `edges` cut it where the time scale changes, and `grid` samples it.
    """

    edges: list[float]
    ends: tuple[bool, bool]
    grid: Array
    log_mass: float


def find_window(
    bound: LogBound, endless: bool, fastest: float, slowest: float, count: int, depth: float
) -> Window | None:
    """Scan the times from 0 to 1, or on without end, for those within exp(-depth) of the peak.

    The integrand's rates lie between `slowest` and `fastest`, and `count` narrows its peak. None means zero.
    """
    length = 1000 / slowest if endless else 1.0
    grid = np.log([min(1 / fastest, length) * 1e-19, length])
    points = 64 + int((grid[1] - grid[0]) * math.sqrt(min(count, 10**7)) / 25)
    for zoom in range(12):
        grid = np.linspace(grid[0], grid[-1], points)
        heights = bound(np.exp(grid)) + grid
        peak = float(heights.max())
        if not peak < 700 or (endless and not zoom and heights[-1] > peak - depth):
            raise UnresolvedError("the transform diverges")
        if peak < -690:
            return None
        inside = np.flatnonzero(heights > peak - depth)
        mass, top = _log_sum(heights) + math.log(grid[1] - grid[0]), math.exp(grid[heights.argmax()])
        grid = grid[max(inside[0] - 1, 0) : inside[-1] + 2]
        if len(grid) > points // 2 and zoom:
            break
        points = 48
    low, high = np.exp(grid[[0, -1]]).tolist()
    low, high = low * (8 * low > high or 100 * low > top), high if endless or high < 0.95 else 1.0
    splits = [top * 8.0**i for i in range(1, math.ceil(math.log(high / top, 8)))]
    times = np.union1d(np.exp(grid[1:-1:2]), np.linspace(low, high, 17))
    return Window([low, *splits, high], (low == 0, high == length), times, mass)


def choose_path(
    bound: LogBound, window: Window, frequency: float, allowed: float, growth: float
) -> list[Panel]:
    """Return panels whose rules together err by at most exp(`allowed`), by the bound on their ellipses.

    One unit's exposure turns the integrand at up to `frequency`. Off the axis it may grow by exp(`growth`).
    """
    low, *inner, high = window.edges
    corners: list[complex] = [*window.edges]
    if frequency and (rise := _rise(bound, window, allowed, growth)):
        # At a true end, the oscillations die away within a short distance.
        legs = [rise / 4**k for k in range(1 + max(0, int(math.log(rise * frequency / 2, 4))))]
        first, last = (legs if true else legs[:1] for true in window.ends)
        corners = [
            low,
            *(low + leg * (1 + 1j) for leg in reversed(first)),
            *(edge + 1j * rise for edge in inner if low + rise < edge < high - rise),
            *(high + leg * (-1 + 1j) for leg in last),
            high,
        ]
    panels: list[Panel] = []
    pending, most = np.array(list(pairwise(corners))), max(64, window.log_mass - allowed)
    while len(pending):
        if len(pending) + len(panels) > _MOST_PANELS:
            raise UnresolvedError("the integral over the stop time does not settle")
        middles, halves = pending.mean(1), (pending[:, 1] - pending[:, 0]) / 2
        rims = middles[:, None, None] + halves[:, None, None] * _RIMS
        excess = np.nan_to_num(bound(rims.ravel()), nan=math.inf).reshape(rims.shape).max(2) - allowed + 7
        excess += np.log(abs(halves))[:, None]
        needs = np.ceil((excess / (2 * np.log(_ELLIPSES))).min(1) / 4) * 4
        settled = needs <= most
        panels += [
            Panel(*ends, int(n)) for ends, n in zip(pending.tolist(), needs, strict=True) if 0 < n <= most
        ]
        cut = np.stack([pending[:, 0], middles, middles, pending[:, 1]], 1)
        pending = cut[~settled].reshape(-1, 2)
    return panels


def _rise(bound: LogBound, window: Window, allowed: float, growth: float) -> float:
    """Return the greatest height at which the integrand is negligible, or not far above its least."""
    low, high, grid = window.edges[0], window.edges[-1], window.grid
    rises = _RISES * (high - low)
    times = grid + 1j * np.minimum(rises[:, None], np.minimum(grid - low, high - grid))
    heights = np.nan_to_num(bound(times.ravel()), nan=1e300).reshape(times.shape) + np.log(np.gradient(grid))
    masses = np.array([_log_sum(row[1:-1]) for row in heights])
    return float(rises[np.argmax(masses <= max(masses.min() + growth, allowed))])


def _log_sum(logs: Array) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))
