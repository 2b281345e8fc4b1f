"""Finding the best step length of each criterion, and whether anything beats it at the end of the range.

A criterion can have several peaks, a plateau, or no peak. So its slope is scanned over the whole range, in
arithmetic that knows when a sign is only rounding noise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from flint import arb

from exactlife._base.precision import flint_bits
from exactlife._design.information import CRITERIA, Information, Point
from exactlife._design.setting import Setting
from exactlife.numeric.roots.bracketing import root_between

_BITS, _ROOT_BITS = 448, 104
_NUDGE = 2.0**-28
_FINE = 0.05
# How far the scan goes, as logarithms: finely beyond the means, and coarsely beyond that.
_MARGIN, _FAR, _NEAR = 5, 70, 14


@dataclass(frozen=True)
class Peak:
    """The best interior optimum of a criterion. It is `beaten` if a longer step does better."""

    step: float
    value: float
    proportions: tuple[float, ...]
    beaten: bool


class Landscape:
    """The criteria of a setting over every feasible step length, which is below `longest`."""

    def __init__(self, setting: Setting) -> None:
        with flint_bits(_BITS):
            self._information = Information(setting)
        self._slopes = cache(self._slopes_at)
        shortest_mean, longest_mean = math.log(min(setting.means)), math.log(max(setting.means))
        self.longest = self._longest(longest_mean) if setting.overall else math.inf
        edge = math.log(self.longest)
        low, high = min(shortest_mean, edge) - _MARGIN, (edge if edge < math.inf else longest_mean) + _MARGIN
        grid = [
            *(low - i for i in range(_NEAR, 0, -1)),
            *(low + i * _FINE for i in range(math.ceil((high - low) / _FINE))),
            *(high + i for i in range(_NEAR - 1 if edge < math.inf else _FAR)),
        ]
        self._grid = [u - math.log1p(math.exp(u - edge)) for u in grid]  # This crowds towards the edge.

    def values(self, step: float) -> dict[str, float]:
        """Return the criteria at a step length; NaN where it is not feasible."""
        with flint_bits(_BITS):
            point = self._point(arb(step).log())
        return {name: float(point.values[name]) if point else math.nan for name in CRITERIA}

    def peak(self, criterion: str) -> Peak | None:
        """Return the best interior optimum, if there is one."""
        with flint_bits(_ROOT_BITS):
            roots = [
                root_between(lambda z: self._slopes_at(z)[criterion][1], *((arb(z), arb(v)) for z, v in pair))
                for pair in pairwise(self._signs(criterion))
                if pair[0][1] > 0 > pair[1][1]
            ]
        found = [(root, point) for root in roots if (point := self._point(root))]
        if not found:
            return None
        with flint_bits(_BITS):
            root, point = max(found, key=lambda entry: _merit(entry[1], criterion).mid())
            best = _merit(point, criterion)
            beaten = any(self._slopes(z)[criterion][0] > best + 2.0**-50 for z in self._grid)
            proportions = tuple(map(float, point.proportions))
            return Peak(float(root.exp()), float(point.values[criterion]), proportions, beaten)

    def _point(self, log_step: float | arb, nudge: float = 0.0) -> Point | None:
        with flint_bits(_BITS):
            return self._information.at((arb(log_step) + nudge).exp().mid())

    def _longest(self, start: float) -> float:
        """Return where the withdrawals stop being feasible, by bisection."""
        high = next((start + i for i in range(_FAR) if self._point(start + i) is None), math.inf)
        low = start - 10 * _FAR
        for _ in range(64 if high < math.inf else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if self._point(middle) is None else (middle, high)
        return math.exp(high)

    def _slopes_at(self, log_step: float | arb) -> dict[str, tuple[arb, arb]]:
        """Return each criterion's merit, and a multiple of its slope by a central difference."""
        before, after = self._point(log_step, -_NUDGE), self._point(log_step, _NUDGE)
        if before is None or after is None:
            return dict.fromkeys(CRITERIA, (arb.nan(), arb.nan()))
        with flint_bits(_BITS):
            merits = {name: (_merit(before, name), _merit(after, name)) for name in CRITERIA}
            return {name: ((first + second) / 2, second - first) for name, (first, second) in merits.items()}

    def _signs(self, criterion: str) -> list[tuple[float, arb]]:
        """Return the slopes whose sign is certain, with any reversal that hides between two grid points."""
        scan = [(z, self._slopes(z)[criterion][1]) for z in self._grid]
        scan = [(z, slope.mid()) for z, slope in scan if slope > 0 or slope < 0]
        hidden = [
            entry
            for (left, first), (_, middle), (right, last) in zip(scan, scan[1:], scan[2:], strict=False)
            if first / middle > 1 and last / middle > 1 and (first + last) / middle > 2.5
            for entry in self._descent(criterion, left, right, middle)
        ]
        return sorted(scan + hidden, key=lambda entry: entry[0])

    def _descent(self, criterion: str, left: float, right: float, sign: arb) -> Iterator[tuple[float, arb]]:
        """Follow a dip of the slope towards zero by ternary search, and yield a point where it crosses."""
        for _ in range(30):
            inner = [(2 * left + right) / 3, (left + 2 * right) / 3]
            slopes = [self._slopes(z)[criterion][1] for z in inner]
            for z, slope in zip(inner, slopes, strict=True):
                if slope * sign < 0:
                    yield z, slope.mid()
                    return
            left, right = (left, inner[1]) if abs(slopes[0]) < abs(slopes[1]) else (inner[0], right)


def _merit(point: Point, criterion: str) -> arb:
    """Return what is maximized: the logarithm of the criterion, negated for the variance."""
    return -point.values[criterion].log() if criterion == "C" else point.values[criterion].log()
