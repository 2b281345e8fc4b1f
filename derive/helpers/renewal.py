"""Plans in which failed units are replaced, so that sums over the number of failures must be cut off."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import inf, log, prod

from exactlife.derive.helpers.estimate import Estimate, Terms
from exactlife.derive.helpers.law import Law
from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import BeyondSumsError, Work


def chances(work: Work, outcomes: Callable[..., Number], *means: Number) -> list[Number]:
    """Return the probability of each of a transform's `outcomes`, which are counts with their coefficient."""
    rates = [1 / mean if mean < inf else Fraction(1, 10**100) for mean in means]
    return [prod(map(work.power, rates, counts)) * value for counts, value in outcomes(*rates)]


class RenewalEstimate(Estimate):
    """most_failures(mean, digits) gives a count that is exceeded with a chance below 10^-digits."""

    most_failures: Callable[[Number, int], int]
    open_ended: bool

    def average(self, terms: Terms, mean: Number = None, negligible: Number = "1e-330") -> Number:
        """Return a chance, a density or a moment. A tiny one is found again with a later cut-off."""
        digits = self.mp.dps
        floor = min(-int(self.mp.log10(self.mp.convert(negligible) or "1e-330")), 330)
        for depth in (min(digits + 12, floor), floor + digits):
            self.work.most = self.most_failures(self.mean if mean is None else min(mean, self.mean), depth)
            found = super().average(terms, mean, negligible)
            if depth == floor or abs(found) * 10 ** (depth - digits) > 1:
                break
        return found

    def in_floats(self, function: str, points: Number) -> Number:
        """Return the values at an array, with nan for those that are too small for the cut-off."""
        values = super().in_floats(function, points)
        values[values < 1e-10] = float("nan")
        return values

    def mgf(self, t: Number) -> Number:
        if self.open_ended and t > 0:  # The tests that are left out may make it infinite.
            raise BeyondSumsError("the sums have too many terms for an argument above 0")
        return super().mgf(t)


@dataclass
class RenewalLaw(Law):
    """`exposure` bounds a mean's time on test while a clock time lies ahead; 0 if failures are bounded.

    A test with no time limit may have any number of failures before one that ends it. If so, `ended` takes
    the means, and gives the terms of the chance that the test ends before the cut-off.
    """

    exposure: Number = 0
    ended: Callable[..., Number] | None = None

    def interval(self, *arguments: Number) -> tuple[Number, Number]:
        """Return unconditional confidence limits whatever was asked, as the classical ones are."""
        return super().interval(*arguments[:-1], True)

    def prepared(self, given: Number, digits: Number, finite: bool = False) -> list[Number]:
        """Return the means, and set a cut-off that serves if they are all `finite`."""
        means = super().prepared(given, digits, finite)
        if finite:
            self.work.most = self.most_failures(means, self.work.mp.dps + 35)
        return means

    def estimate(self, means: list[Fraction], j: int, conditional: bool) -> Estimate:
        estimate = super().estimate(means, j, conditional)
        assert isinstance(estimate, RenewalEstimate)

        def most_failures(mean: Number, digits: int) -> int:
            return self.most_failures([*means[:j], Fraction(float(mean)), *means[j + 1 :]], digits)

        estimate.most_failures, estimate.open_ended = most_failures, self.ended is not None
        self.work.most = max(self.work.most, most_failures(means[j], self.work.mp.dps + 12))
        return estimate

    def most_failures(self, means: list[Number], digits: int) -> int:
        """Return a number of failures that is exceeded with a chance below 10^-digits.

        That is Chernoff's bound. With no time limit, it grows until the tests that end are likely enough.
        """
        expected = float(self.exposure * sum(1 / mean for mean in means))
        most = 8
        while expected and (
            most < expected or most * (1 + log(expected / most)) - expected > -2.31 * (digits + 10)
        ):
            most += most // 2
        while self.ended:
            self.work.most = most + 1
            with self.work.mp.workdps(digits + 5):
                if 1 - self.work.add(lambda: self.ended(*means)) < self.work.mp.eps * 10**3:
                    break
            most += most // 2
        return most + 1
