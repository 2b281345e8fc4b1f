"""Plans in which failed units are replaced, so that sums over the number of failures must be cut off."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from math import inf, log, prod

from exactlife.derive.helpers.law import Law
from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import BeyondSumsError, Function, Work


def chances(work: Work, outcomes: Function, *means: Number) -> list[Number]:
    """Return the probability of each of a transform's `outcomes`, which are counts with their coefficient."""
    rates = [1 / mean if mean < inf else Fraction(1, 10**100) for mean in means]
    return [prod(map(work.power, rates, counts)) * value for counts, value in outcomes(*rates)]


@dataclass
class RenewalLaw(Law):
    """`exposure` bounds a mean's time on test while a clock time lies ahead; 0 if failures are bounded.

    A test with no time limit may have any number of failures before one that ends it. If so, `ended` takes
    the means, and gives the terms of the chance that the test ends before the cut-off.
    """

    exposure: Number = field(default=0, kw_only=True)
    ended: Function | None = field(default=None, kw_only=True)

    def interval(self, *arguments: Number) -> tuple[Number, Number]:
        """Return unconditional confidence limits whatever was asked, as the classical ones are."""
        given, parameter, level, digits, side, _ = arguments
        return super().interval(given, parameter, level, digits, side, True)

    def choose(self, means: list[Number], parameter: Number, conditional: bool) -> None:
        """Turn to one estimate, with a cut-off that serves all but its tiny probabilities."""
        super().choose(means, parameter, conditional)
        j = self.index_of(parameter)
        self.cut_off = cache(
            lambda mean, digits: self.most_failures([*means[:j], mean, *means[j + 1 :]], digits)
        )
        self.work.most = self.cut_off(self.mean, self.work.mp.dps + 12)

    def average(self, terms: Function, mean: Number = None, negligible: Number = "1e-330") -> Number:
        """Return a chance, a density or a moment. A tiny one is found again with a later cut-off."""
        mp = self.work.mp
        floor = -int(mp.log10(mp.convert(negligible) or "1e-330"))
        shortest = self.mean  # A mean that is no longer than this or the other, from a coarse grid.
        while mean is not None and mp.fdiv(mean, shortest) < 1:
            shortest /= 2
        for depth in (min(mp.dps + 12, floor), floor + mp.dps):
            self.work.most = self.cut_off(shortest, depth)
            found = super().average(terms, mean, negligible)
            if depth == floor or abs(found) * 10 ** (depth - mp.dps) > 1:
                break
        return found

    def in_floats(self, function: str, points: Number) -> Number:
        """Return the values at an array, with nan for those that are too small for the cut-off."""
        values = super().in_floats(function, points)
        values[values * (float(self.mean) if function == "pdf" else 1) < 1e-10] = float("nan")
        return values

    def mgf(self, t: Number) -> Number:
        if self.ended and t > 0:  # The tests that are left out may make it infinite.
            raise BeyondSumsError("the sums have too many terms for an argument above 0")
        return super().mgf(t)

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
                if 1 - self.work.summed(self.ended)(*means) < self.work.mp.eps * 10**3:
                    break
            most += most // 2
        return most + 1
