"""Probabilities and moments of one estimate, and the confidence limits of its mean."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import inf

import numpy as np

from exactlife.derive.helpers.mixture import Component, Mixture
from exactlife.derive.helpers.numbers import Number, delivered, exact_number, whole_number
from exactlife.derive.helpers.work import BeyondSumsError, Work

Terms = Callable[[Mixture], Iterable[Number]]


class Estimate:
    """An estimate under a true `mean`: given that it exists if `conditional`, and else over all tests."""

    def __init__(
        self, work: Work, mean: Fraction, conditional: bool, components: Callable[[], Iterable[Component]]
    ) -> None:
        self.work, self.mp, self.mean, self.conditional = work, work.mp, mean, conditional
        self.mixture = work.cached(lambda: Mixture(work, mean, components()))

    def average(self, terms: Terms, mean: Number = None, negligible: Number = "1e-330") -> Number:
        """Return the sum of some terms over the probability of the condition, under this or another mean."""
        whole = self.work.add(lambda: self.condition(self.mixture(), mean), self.mp.mpf("1e-2000"))
        if not whole:
            raise BeyondSumsError("the estimates cannot all exist here, or all but never do")
        return self.work.add(lambda: terms(self.mixture()), whole * self.mp.convert(negligible)) / whole

    def condition(self, mixture: Mixture, mean: Number) -> list[Number]:
        """Return the terms of the condition's probability."""
        return [1, *(-w for w in mixture.weights(mixture.idle, mean))] if self.conditional else [1]

    def at(self, function: str, point: Number, digits: Number) -> Number:
        """Return "sf", "cdf", "pdf", "mgf" or "moment" at a point, or at an array of them."""
        if np.ndim(point):
            points = np.array(point, object)
            values = np.full(points.shape, np.nan, object if digits else float)
            if function in ("sf", "cdf", "pdf") and points.size and not digits:
                values = self.in_floats(function, points.astype(float))
            for place in zip(*np.nonzero(values != values), strict=True):
                values[place] = self.at(function, points[place], digits)
            return values
        point = whole_number(point, "order", 0, 50) if function == "moment" else exact_number(point, function)
        if function == "mgf":
            return delivered(self.mgf(point), digits)
        return delivered(self.average(lambda mixture: getattr(mixture, function)(point)), digits)

    def in_floats(self, function: str, points: Number) -> Number:
        """Return what `Mixture.in_floats` does, given the condition."""
        whole = self.work.add(lambda: self.condition(self.mixture(), None))
        with self.mp.extradps(80), np.errstate(all="ignore"):
            return self.mixture().in_floats(function, points, whole or np.nan)

    def mgf(self, t: Number) -> Number:
        """Return the moment generating function. It is infinite if the terms with a pole up to t add to a tail."""
        if abs(t) * self.mean > 30000:
            raise BeyondSumsError("mgf needs a smaller argument")
        nudge = t / 10 ** (self.mp.dps + 5)  # It keeps t off any pole.
        self.mp.dps *= 2

        def slow_tails(mixture: Mixture) -> list[Number]:
            slow = [one for one in mixture.failing if one.scale * (t + nudge) > one.count]
            far_out = max((one.shift for one in slow), default=0) + self.mean * Fraction(7391, 10007)
            return Mixture(self.work, self.mean, slow).sf(far_out)

        if t * self.mean >= 1 and self.average(slow_tails):
            return inf
        return self.average(lambda mixture: mixture.mgf(t - nudge), negligible=0)

    def is_possible(self, b: Number) -> bool:
        """Return whether the estimate can be b, to 10 digits. With no failure it is infinite."""
        if b == inf:
            long_mean = self.mean * 10**12
            return bool(self.average(lambda one: one.weights(one.idle, long_mean), long_mean, 1e-20) > 1e-15)
        low, high = b - b / (2 * 10**9), b + b / (2 * 10**9)
        return bool(self.average(lambda mixture: [*mixture.sf(low), *(-term for term in mixture.sf(high))]))

    def failures(self) -> Number:
        """Return the expected number of failures."""
        return self.work.add(lambda: (one.weight * one.count for one in self.mixture().failing))

    def limits(self, b: Number, miss: Fraction, side: str) -> tuple[Number, Number]:
        """Return the means under which an estimate as high as b, or as low, has the chance `miss`."""
        if not self.is_possible(b):
            raise ValueError("this plan cannot give the estimate; check both, and give it to 10 digits")
        lower = 0 if side == "upper" else self.limit(b, miss, inclusive=True)
        if side == "lower" or inf in (lower, b):
            return lower, inf
        return lower, self.limit(b, 1 - miss, inclusive=False)

    def limit(self, b: Number, tail: Fraction, inclusive: bool) -> Number:
        """Solve equation (LOWER) or (UPPER): find the mean under which estimates above b have the chance `tail`."""
        mp = self.mp

        def excess(step: Number) -> Number:
            mean = mp.exp(step) * self.mean

            def terms(mixture: Mixture) -> list[Number]:
                idle = [] if self.conditional else mixture.idle
                return mixture.weights([*mixture.above(b, inclusive), *idle], mean)

            return self.average(terms, mean, mp.eps) - tail

        return mp.exp(crossing(excess, mp.zero, mp.eps * 10**12)) * self.mean


def crossing(rising: Callable[[Number], Number], start: Number, tolerance: Number) -> Number:
    """Return the root of a rising function, or -inf or inf: bracket it, and then take Pegasus steps."""
    old, at_old = new, at_new = start, rising(start)
    for stride in (0.5, 1, 2, 4, 8, 24, 120, inf):
        if at_old * at_new > 0:
            old, at_old, new = new, at_new, start + (stride if at_new < 0 else -stride)
            if stride == inf:
                return new
            at_new = rising(new)
    for _ in range(1000):
        step = (old - new) * at_new / (at_new - at_old) if at_new else 0
        if abs(step) <= tolerance and (not step or abs(old - new) ** 3 <= tolerance):
            return new + step
        at_next = rising(new + step)
        old, at_old = (new, at_new) if at_next * at_new < 0 else (old, at_old * at_new / (at_new + at_next))
        new, at_new = new + step, at_next
    raise BeyondSumsError("the search for a limit did not settle")
