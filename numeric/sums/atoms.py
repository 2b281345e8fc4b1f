"""Plans in which single values of an estimate have a probability: cold spares, and replacement."""

import warnings
from decimal import Context, localcontext
from fractions import Fraction
from math import inf, log

from exactlife._base.types import Operand
from exactlife.numeric.sums.inference import Sums
from exactlife.numeric.sums.queries import window_terms


class AtomicSums(Sums):
    """The limits jump at such a value, so an estimate that agrees with one to 10 digits is taken for it."""

    def interval(self, estimates: Operand, parameter: Operand, *rest: Operand) -> Operand:
        rates, j, _ = self.read(estimates, parameter, None)
        values: list[Operand] = [1 / rate if rate else inf for rate in rates]
        if values[j] < inf:
            values[j] = self._unrounded(rates, j)
        return super().interval(values, j, *rest)

    def most(self, rates: Operand, digits: int) -> int:
        """Return the count at which the failures are cut off, or 0."""
        return 0

    def _unrounded(self, rates: Operand, j: int) -> Fraction:
        """Return the atom of which an estimate must be the rounding, or else the estimate."""
        b: Fraction = 1 / rates[j]
        atom = min(self._atoms(rates, j), key=lambda atom: abs(atom - b), default=b)
        if abs(atom / b - 1) <= 5e-10:
            return atom
        typed = Context(10).divide(*b.as_integer_ratio()).normalize()
        if Context(max(len(typed.as_tuple().digits), 3)).divide(*atom.as_integer_ratio()) != b:
            return b
        if not self.mean((window_terms, b), rates, j, 13, given="exposure"):
            return atom
        warnings.warn(
            f"the limits jump at the estimate {atom}; if {typed:f} stands for it, give 10 digits",
            stacklevel=4,
        )
        return b

    def _atoms(self, rates: Operand, j: int) -> list[Fraction]:
        with localcontext(Context(20)):
            terms = self.expanded(rates, (j, j), "exposure", 10, self.most(rates, 20)).terms(0)
        return [Fraction(a, m * terms.algebra.ticks) for m, a, _, k in terms if m and not k]


class RenewalSums(AtomicSums):
    """Failed units are replaced, so the sums over failures before a clock time have no end."""

    def interval(self, *arguments: Operand) -> Operand:
        """The classical limits of such a test are unconditional, and so are these."""
        return super().interval(*arguments[:-1], True)

    def most(self, rates: Operand, digits: int) -> int:
        """By Chernoff's bound on a Poisson count, more failures have a chance below 10^-digits."""
        most, mean = 8, float(self.exposure * sum(rates))
        while mean and (most < mean or most * (1 + log(mean / most)) - mean > -2.31 * digits):
            most += most // 2
        return most + 1

    def mean(
        self, query: Operand, rates: Operand, j: int, digits: int, *how: Operand, **more: Operand
    ) -> Operand:
        """A value near 0 may lie in the counts that were cut off, so it is found again with more."""
        floor = min([*how[1:2], 330])
        for depth in (min(digits + 30, floor), floor + digits):
            found = super().mean(query, rates, j, digits, *how, **more, most=self.most(rates, depth + 10))
            if depth == floor or abs(found) * 10 ** (depth - digits) > 1:
                break
        return found
