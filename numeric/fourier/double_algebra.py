"""The arithmetic of generated formulas in complex doubles: convolutions of exponentials, and integrals."""

import math
from dataclasses import dataclass

import numpy as np

from exactlife.numeric.fourier.convolution import Moment, convolution
from exactlife.numeric.fourier.doubles import NEGLIGIBLE, Array, Estimate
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

    def convolved(self, time: Moment, *rates: Array | float) -> Array | float:
        """Return the convolution of the exponentials with these rates, at `time`; None is infinity."""
        if time is not None:
            return convolution(time, rates)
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
