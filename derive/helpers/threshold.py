"""Lives with a threshold: the laws of the estimates, from the `theorem` of the same test without one.

While nothing has failed, what is left of the test at a time u is that test with its clock times lowered by u.
Those times cut the wait for the first failure into stretches. The rest is the test after that failure.
"""

from collections import namedtuple
from collections.abc import Iterator
from fractions import Fraction
from math import inf, log10

import numpy as np

from exactlife.derive.helpers.gammas import TwoGammas, convolved
from exactlife.derive.helpers.law import Law
from exactlife.derive.helpers.mixture import Component
from exactlife.derive.helpers.numbers import Number, delivered, exact_number, whole_number
from exactlife.derive.helpers.work import Function, Work

# Names in the plan: of the units, the rising clock times, and each timed removal's time and units. A test
# with no failure goes on past the first `passed` of those times.
Clock = namedtuple("Clock", ["size", "times", "removals", "passed"])
Stretch = namedtuple("Stretch", ["start", "end", "units"])


class ThresholdLaw(Law):
    """The laws for one call, with a value for each of the `names`. `means` end with the threshold."""

    def __init__(
        self,
        work: Work,
        parameters: tuple[str, ...],
        theorem: Function,
        names: dict[str, Number],
        clock: Clock,
    ) -> None:
        theorem(work, *names.values())  # It checks the values.
        self.theorem, self.names = theorem, names
        self.clock_times = {name: exact_number(names[name], name) for name in clock.times}
        super().__init__(work, parameters, list(self.clock_times.values()), [], [])
        self.stretches: list[Stretch] = []
        start: Number = Fraction(0)
        units = whole_number(names[clock.size], clock.size, 1)
        ends = [*self.clock_times.items(), (None, inf)]
        for name, end in ends[: clock.passed + 1]:
            if units > 0 and start < end:
                self.stretches.append(Stretch(start, end, units))
            units -= sum(whole_number(names[count], count, 0) for at, count in clock.removals if at == name)
            start = end

    def left_at(self, u: Number) -> Number:
        """Return the `Law` of the test without a threshold whose clock times are lowered by u."""
        lowered = {name: max(time - u, 0) for name, time in self.clock_times.items()}
        return self.theorem(self.work, *(self.names | lowered).values())

    def exposure(self, u: Number) -> Number:
        """Return the time on test from 0 to u, if nothing fails."""
        return sum(units * max(min(u, end) - start, 0) for start, end, units in self.stretches)

    def sloping(self, stretch: Stretch, u: Number, mean: Number) -> Iterator[tuple[Component, Number]]:
        """Yield the components of the test that is left at u, with the slope at which its shift falls."""
        other = stretch.start if u > stretch.start else min(stretch.end, u + 1)
        here, there = (list(self.left_at(time).mixtures[0](mean)) for time in (u, other))
        for one, moved in zip(here, there, strict=True):
            slope = Fraction(one.shift - moved.shift) / (other - u)
            if one.failures and slope < stretch.units:
                yield one, slope

    def read(self, given: Number, digits: Number) -> list[Number]:
        """Set the precision, and return a mean and a threshold as exact numbers. Either may be 0."""
        self.work.mp.dps = 3 + (10 if digits is None else whole_number(digits, "digits", 1, 1000))
        values = [exact_number(value, "each value") for value in np.ravel(np.array(given, object))]
        if len(values) != 2 or not all(0 <= value < inf for value in values):
            raise ValueError(f"give a value for each of {self.parameters}, finite and not negative")
        return values

    def index_of(self, parameter: Number) -> int:
        if parameter not in (0, 1, *self.parameters):
            raise ValueError(f"parameter must be one of {self.parameters}, or its index")
        return int(parameter in (1, self.parameters[1]))

    def choose(self, means: list[Number], parameter: Number, conditional: bool) -> None:
        """Turn to one estimate under a true mean and threshold."""
        mean, self.threshold = means
        if not (mean and self.stretches and self.threshold < self.stretches[-1].end):
            raise ValueError("the mean must be above zero, and the threshold before the test can end")
        super().choose([mean, mean], parameter, conditional)

    def components(self, means: list[Number], j: int) -> list[Component]:
        return list(convolved(self.work, self.at_ends, j))

    def at_ends(self, j: int) -> Iterator[Component | TwoGammas]:
        """Equation (DENSITY) for the mean or (FIRST) for the threshold, and the test with no failure."""
        mean = self.mean

        def waiting(u: Number) -> Number:
            return self.work.exp((self.exposure(self.threshold) - self.exposure(u)) / mean)

        for stretch in (one for one in self.stretches if one.end > self.threshold):
            for u, sign in ((max(stretch.start, self.threshold), 1), (stretch.end, -1)):
                if u == inf:
                    return
                weight = sign * waiting(u)
                if j == 1:
                    yield Component(weight, 1, u, 1, mean / stretch.units)
                    continue
                for one, slope in self.sloping(stretch, u, mean):
                    gammas = (one.failures - 1, mean), (1, -slope * mean / (stretch.units - slope))
                    yield TwoGammas(weight * one.weight, one.failures, one.shift, *gammas)
        yield Component(waiting(self.stretches[-1].end), 0, 0)

    def expected(self, given: Number, digits: Number) -> dict[str, list[Number]]:
        """Equations (FAILURES) to (DURATION)."""
        self.choose(self.read(given, digits), 0, conditional=False)
        mean, left = self.mean, self.left_at(self.threshold)
        failures = self.work.add(lambda: (one.weight * one.failures for one in left.mixtures[0](mean)))
        found = {"failures": failures, "exposures": failures * mean, "information": failures / mean**2}
        found["durations"] = self.duration(left.durations[0], [mean]) + self.threshold
        return {name: [delivered(value, digits)] for name, value in found.items()}

    def interval(self, *arguments: Number) -> tuple[Number, Number]:
        """Return the limits of the mean, which are those of the rest, or those of the threshold."""
        given, parameter, level, digits, failures, side, unconditional = arguments
        (estimate, first), level = self.read(given, digits), exact_number(level, "level")
        if side not in ("two-sided", "lower", "upper") or min(level, 1 - level) <= 1e-100:
            raise ValueError("side must be two-sided, lower or upper, and level strictly between 0 and 1")
        fixed = self.fixed_count()
        if failures is None and not fixed:
            raise ValueError("the number of failures is random under this plan; give it, as in failures=6")
        failures = fixed if failures is None else whole_number(failures, "failures", 1)
        rest = self.rest(first, failures)
        b = estimate * failures / (failures - 1) if failures > 1 else inf  # The estimate from the rest.
        if self.index_of(parameter) == 0:
            if not estimate:  # The test ended with its first failure.
                return delivered(0, digits), delivered(inf, digits)
            return rest.interval([b], 0, level, digits, side, unconditional)
        self.work.mp.dps += 15 - int(log10(min(level, 1 - level)))
        miss = (1 - level) / 2 if side == "two-sided" else 1 - level
        most, least = inf, 0  # The limits of the time on test from the threshold to the first failure.
        if fixed and 0 < b < inf:  # Equation (THRESHOLD), for a fixed count.
            roots = (self.work.mp.root(1 / chance, failures - 1) for chance in (miss, 1 - miss))
            most, least = ((root - 1) * estimate * failures for root in roots)
        elif 0 < b < inf and side != "upper":
            most = self.by_product(rest, b, 1 - level)
        lower, upper = self.before(first, most), self.before(first, least)
        return delivered(0 if side == "upper" else lower, digits), delivered(
            inf if side == "lower" else upper, digits
        )

    def fixed_count(self) -> int:
        """Return the number of failures if that is the same in every test, and otherwise 0."""
        mean = max(self.times, default=0) or Fraction(1)
        every = self.work.cached(lambda: list(self.left_at(0).mixtures[0](mean)))
        count = round(self.work.add(lambda: (one.weight * one.failures for one in every())))
        return (
            0
            if self.work.add(lambda: (one.weight * (one.failures - count) ** 2 for one in every()))
            else count
        )

    def rest(self, first: Number, failures: int) -> Law:
        """Equation (REST): return the law of the test after the first of so many failures."""
        stretch = next((one for one in self.stretches if first <= one.end), None)
        if stretch is None:
            raise ValueError("this plan cannot give so late a first failure; check both")

        def mixture(mean: Number) -> Iterator[Component]:
            for one, slope in self.sloping(stretch, first, mean):
                weight = one.weight * (1 - slope / stretch.units)
                yield Component(weight, one.failures - 1, one.shift, one.failures - 1, mean)

        if not any(one.failures == failures - 1 for one in mixture(first or Fraction(1))):
            raise ValueError("this plan cannot give that number of failures; check both")
        times = [time - first for time in self.times if time > first]
        return Law(self.work, self.parameters[:1], times, [mixture], [])

    def by_product(self, rest: Law, b: Number, risk: Fraction) -> Number:
        """Equation (THRESHOLD), for a random count: return its greatest value, by golden sections."""
        mp = self.work.mp
        critical = -1 - mp.lambertw(-mp.convert(risk) / mp.e, -1).real
        rest.choose([b], 0, conditional=False)
        _, high = rest.limits(b, mp.exp(-critical), "upper")  # Beyond it the value is negative.
        allowed = self.work.cached(lambda mean: mean * (critical + mp.log(1 - rest.tail(b, mean))))
        low, inner = mp.zero, high / mp.phi
        while abs(high - low) ** 2 > inner**2 * mp.eps * 10**6:
            trial = low + (inner - low) / mp.phi  # `low` is the end that is further from `inner`.
            if allowed(trial) > allowed(inner):
                high, inner = inner, trial
            else:
                low, high = high, trial
        return allowed(inner)

    def before(self, first: Number, exposure: Number) -> Number:
        """Return the time from which so much time on test accrues until the first failure, but at least 0."""
        accrued = -exposure + self.exposure(first)
        for start, end, units in self.stretches:
            if end == inf or accrued - self.exposure(end) <= 0:
                return max((accrued - self.exposure(start)) / units + start, 0)
        return first
