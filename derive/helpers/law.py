"""What the public functions compute from a plan's theorem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf, log10

import numpy as np

from exactlife.derive.helpers.mixture import Component, Mixture
from exactlife.derive.helpers.numbers import Number, delivered, exact_number, whole_number
from exactlife.derive.helpers.work import BeyondSumsError, Function, Work


@dataclass
class Law:
    """A theorem, for one call. `mixtures` yield each estimate's components, and `durations` terms to add."""

    work: Work
    parameters: tuple[str, ...]
    times: Sequence[Fraction]
    mixtures: Sequence[Function]
    durations: Sequence[Function]

    def call(self, function: str, *arguments: Number) -> Number:
        """Return the result of the public function of this name."""
        if function in ("interval", "covariance", "expected"):
            return getattr(self, function)(*arguments)
        point, means, parameter, digits = arguments
        self.choose(self.read(means, digits), parameter, conditional=True)
        return self.at(function, point, digits)

    def read(self, given: Number, digits: Number) -> list[Number]:
        """Set the precision for so many digits, and return the means as exact numbers."""
        self.work.mp.dps = 3 + (10 if digits is None else whole_number(digits, "digits", 1, 1000))
        means = [exact_number(mean, "each mean") for mean in np.ravel(np.array(given, object))]
        if len(means) != len(self.parameters) or min(means) <= 0:
            raise ValueError(f"give a value for each of {self.parameters}, above zero")
        return means

    def index_of(self, parameter: Number) -> int:
        """Return a mean's index, from the index itself or from its name."""
        if parameter not in (0, *self.parameters):
            raise ValueError(f"parameter must be one of {self.parameters}, or its index")
        return 0

    def choose(self, means: list[Number], parameter: Number, conditional: bool) -> None:
        """Turn to one estimate under these means: given that it exists if `conditional`, or in all tests."""
        j = self.index_of(parameter)
        if means[j] == inf:
            raise ValueError("an estimate has a distribution only if its mean is finite and above zero")
        self.mean, self.conditional = means[j], conditional
        cached, every = self.work.cached, self.work.cached(lambda: self.components(means, j))
        self.failing = cached(lambda: Mixture(self.work, self.mean, (one for one in every() if one.failures)))
        self.unfailed = cached(
            lambda: Mixture(self.work, self.mean, (one for one in every() if not one.failures))
        )

    def components(self, means: list[Number], j: int) -> list[Component]:
        return list(self.mixtures[j](*means))

    def condition(self, mean: Number) -> list[Number]:
        """Return the terms of the condition's probability. The `unfailed` tests have no failure."""
        return [1, *(-term for term in self.unfailed().weights(mean))] if self.conditional else [1]

    def average(self, terms: Function, mean: Number = None, negligible: Number = "1e-330") -> Number:
        """Return the sum of terms() over the probability of the condition, under this or another mean."""
        whole = self.work.add(lambda: self.condition(mean), self.work.mp.mpf("1e-2000"))
        if not whole:
            raise BeyondSumsError("the estimates cannot all exist here, or all but never do")
        return self.work.add(terms, whole * self.work.mp.convert(negligible)) / whole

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
        return delivered(self.average(lambda: getattr(self.failing(), function)(point)), digits)

    def in_floats(self, function: str, points: Number) -> Number:
        reciprocal = self.average(lambda: [1])
        with self.work.mp.extradps(80), np.errstate(all="ignore"):
            return self.failing().in_floats(function, points, 1 / reciprocal)

    def mgf(self, t: Number) -> Number:
        """Return the MGF. It is infinite if the components with a pole up to t leave a tail far out."""
        if abs(t) * self.mean > 30000:
            raise BeyondSumsError("mgf needs a smaller argument")
        nudge = t / 10 ** (self.work.mp.dps + 5)  # It keeps t off any pole.

        def far_tail() -> Number:
            slow = [one for one in self.failing() if one.scale * (t + nudge) > one.failures]
            far_out = max((one.shift for one in slow), default=0) + self.mean * Fraction(7391, 10007)
            return Mixture(self.work, self.mean, slow).sf(far_out)

        with self.work.mp.extradps(self.work.mp.dps + 5):
            is_infinite = t * self.mean >= 1 and self.average(far_tail)
            return inf if is_infinite else self.average(lambda: self.failing().mgf(t - nudge), negligible=0)

    def covariance(self, means: Number, digits: Number) -> list[list[Number]]:
        """Return the variance, as a matrix."""
        self.choose(self.read(means, digits), 0, conditional=True)
        self.work.mp.dps += 30
        first, second = (self.average(lambda k=k: self.failing().moment(k)) for k in (1, 2))
        return [[delivered(second - first**2, digits)]]

    def expected(self, given: Number, digits: Number) -> dict[str, list[Number]]:
        """Equations (FAILURES) to (DURATION)."""
        means = self.read(given, digits)
        found: dict[str, list[Number]] = {"failures": [], "exposures": [], "information": []}
        for j, mean in enumerate(means):
            self.choose(means, j, conditional=False)
            failures = self.work.add(lambda: (one.weight * one.failures for one in self.failing()))
            for values, factor in zip(found.values(), (1, mean, 1 / mean**2), strict=True):
                values.append(delivered(failures * factor, digits))
        return found | {"durations": [delivered(self.duration(one, means), digits) for one in self.durations]}

    def duration(self, terms: Function, means: list[Number]) -> Number:
        return self.work.summed(terms)(*means)

    def interval(
        self, given: Number, parameter: Number, level: Number, digits: Number, side: str, unconditional: bool
    ) -> tuple[Number, Number]:
        """Return the means under which an estimate as high as b, or as low, has the chance `miss`."""
        means, j = self.read(given, digits), self.index_of(parameter)
        level = exact_number(level, "level")
        if side not in ("two-sided", "lower", "upper") or min(level, 1 - level) <= 1e-100:
            raise ValueError("side must be two-sided, lower or upper, and level strictly between 0 and 1")
        b, miss = means[j], (1 - level) / 2 if side == "two-sided" else 1 - level
        self.work.mp.dps += 15 - int(log10(min(miss, 1 - miss)))
        if b == inf:  # There was no failure, and any mean serves to start from.
            means[j] = Fraction(max(self.times, default=min(1, *means)))
        self.choose(means, j, conditional=b < inf and not unconditional)
        lower, upper = self.limits(b, miss, side)
        return delivered(lower, digits), delivered(upper, digits)

    def limits(self, b: Number, miss: Fraction, side: str) -> tuple[Number, Number]:
        """Return both confidence limits from the estimate b. That of a side not asked for is 0 or inf."""
        if not self.is_possible(b):
            raise ValueError("this plan cannot give the estimate; check both, and give it to 10 digits")
        lower = 0 if side == "upper" else self.limit(b, miss, is_lower=True)
        return lower, inf if side == "lower" or inf in (lower, b) else self.limit(b, miss, is_lower=False)

    def is_possible(self, b: Number) -> bool:
        """Return whether the estimate can be b, to 10 digits."""
        if b == inf:
            return bool(self.tail(b, self.mean * 10**12) > 1e-15)
        low, high = b - b / (2 * 10**9), b + b / (2 * 10**9)
        if self.average(lambda: self.failing().pdf(b)):
            return True
        return bool(self.average(lambda: self.failing().between(low, high)))

    def tail(self, b: Number, mean: Number) -> Number:
        """Return the chance of an estimate above b under a mean. With no failure, it is infinite."""

        def terms() -> Iterator[Number]:
            yield from self.failing().above(b).weights(mean)
            if not self.conditional:
                yield from self.unfailed().weights(mean)

        return self.average(terms, mean, self.work.mp.eps)

    def limit(self, b: Number, miss: Fraction, is_lower: bool) -> Number:
        """Solve equation (LOWER) or (UPPER) in the logarithm: bracket the root, then take Pegasus steps."""
        mp = self.work.mp

        def excess(step: Number) -> Number:
            return self.tail(b, mp.exp(step) * self.mean) - (miss if is_lower else 1 - miss)

        old, at_old = new, at_new = mp.zero, excess(0)
        for stride in (0.5, 1, 2, 4, 8, 24, 120):
            if at_old * at_new > 0:
                old, at_old = new, at_new
                new = mp.mpf(stride if at_new < 0 else -stride)
                at_new = excess(new)
        if at_old * at_new > 0:
            return inf if at_new < 0 else 0
        for _ in range(1000):
            step = (old - new) * at_new / (at_new - at_old) if at_new else 0
            if not step or max(abs(step), abs(old - new) ** 3) <= mp.eps * 10**12:
                return mp.exp(new + step) * self.mean
            at_next = excess(new + step)
            if at_next * at_new < 0:
                old, at_old = new, at_new
            else:
                at_old *= at_new / (at_new + at_next)
            new, at_new = new + step, at_next
        raise BeyondSumsError("the search for a limit did not settle")
