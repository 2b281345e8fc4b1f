"""What the public functions compute from a plan's theorem."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf, log10

import numpy as np

from exactlife.derive.helpers.estimate import Estimate
from exactlife.derive.helpers.mixture import Component
from exactlife.derive.helpers.numbers import Number, delivered, exact_number, whole_number
from exactlife.derive.helpers.work import Work


@dataclass
class Law:
    """A theorem at given sizes. `mixtures` and `durations` take the means. `times` has those of the plan."""

    work: Work
    parameters: tuple[str, ...]
    times: Sequence[Fraction]
    mixtures: Sequence[Callable[..., Iterable[Component]]]
    durations: Sequence[Callable[..., Iterable[Number]]]
    kind: Callable[..., Estimate] = Estimate

    def call(self, function: str, *arguments: Number) -> Number:
        """Return the result of the public function of this name."""
        if function in ("interval", "covariance", "expected"):
            return getattr(self, function)(*arguments)
        point, given, parameter, digits = arguments
        means, j = self.prepared(given, digits), self.index_of(parameter)
        if means[j] == inf:
            raise ValueError("an estimate has a distribution only if its mean is finite and above zero")
        return self.estimate(means, j, conditional=True).at(function, point, digits)

    def interval(
        self, given: Number, parameter: Number, level: Number, digits: Number, side: str, unconditional: bool
    ) -> tuple[Number, Number]:
        """Return the confidence limits of one mean, with any others held at their estimates."""
        means, j, level = self.prepared(given, digits), self.index_of(parameter), exact_number(level, "level")
        if side not in ("two-sided", "lower", "upper"):
            raise ValueError("side must be two-sided, lower or upper")
        if min(level, 1 - level) <= 1e-100:
            raise ValueError("level must lie strictly between 0 and 1")
        miss = (1 - level) / 2 if side == "two-sided" else 1 - level
        self.work.mp.dps += 15 - int(log10(min(miss, 1 - miss)))
        b = means[j]
        if b == inf:  # Any mean serves to start from.
            means[j] = max(self.times, default=min(1, *means)) * Fraction(1)
        estimate = self.estimate(means, j, conditional=b < inf and not unconditional)
        lower, upper = estimate.limits(b, miss, side)
        return delivered(lower, digits), delivered(upper, digits)

    def covariance(self, given: Number, digits: Number) -> list[list[Number]]:
        """Return the variance, as a matrix."""
        return [[delivered(self.variance(self.prepared(given, digits, finite=True), 0), digits)]]

    def variance(self, means: list[Fraction], j: int) -> Number:
        """Return the variance of estimate j."""
        estimate = self.estimate(means, j, conditional=True)
        with self.work.mp.extradps(30):
            return (
                estimate.average(lambda one: one.moment(2)) - estimate.average(lambda one: one.moment(1)) ** 2
            )

    def expected(self, given: Number, digits: Number) -> dict[str, list[Number]]:
        """Return equations (FAILURES) to (DURATION)."""
        means = self.prepared(given, digits, finite=True)
        failures = [self.estimate(means, j, conditional=False).failures() for j in range(len(means))]
        found = {
            "failures": failures,
            "exposures": [count * mean for count, mean in zip(failures, means, strict=True)],
            "information": [count / mean**2 for count, mean in zip(failures, means, strict=True)],
            "durations": [self.duration(terms, means) for terms in self.durations],
        }
        return {name: [delivered(value, digits) for value in values] for name, values in found.items()}

    def duration(self, terms: Callable[..., Iterable[Number]], means: list[Fraction]) -> Number:
        return self.work.add(lambda: terms(*means))

    def estimate(self, means: list[Fraction], j: int, conditional: bool) -> Estimate:
        return self.kind(self.work, means[j], conditional, lambda: self.mixtures[j](*means))

    def prepared(self, given: Number, digits: Number, finite: bool = False) -> list[Number]:
        """Set the precision for so many digits, and return the means as exact numbers."""
        self.work.mp.dps = 3 + (10 if digits is None else whole_number(digits, "digits", 1, 1000))
        means = [exact_number(mean, "each mean") for mean in np.ravel(np.array(given, object))]
        if len(means) != len(self.parameters):
            raise ValueError(f"give a value for each of {self.parameters}")
        if min(means) <= 0 or (finite and inf in means):
            raise ValueError(f"means and estimates must be {'finite and ' if finite else ''}above zero")
        return means

    def index_of(self, parameter: Number) -> int:
        """Return a mean's index, from the index itself, the mean's name, or the last words of that name."""
        ending = f" {parameter}".casefold()
        alike = [j for j, name in enumerate(self.parameters) if parameter in (j, name)]
        if not alike and isinstance(parameter, str):
            alike = [j for j, name in enumerate(self.parameters) if f" {name}".casefold().endswith(ending)]
        if len(alike) != 1:
            raise ValueError(f"parameter must be one of {self.parameters}, or its index")
        return alike[0]
