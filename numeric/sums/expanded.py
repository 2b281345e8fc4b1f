"""From terms to values with every digit right, however much the terms cancel."""

from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache
from math import factorial

from exactlife._base.types import Operand
from exactlife.numeric.sums.given import demand
from exactlife.numeric.sums.queries import moment_terms
from exactlife.numeric.sums.terms import TermSum, exponential


class Expanded:
    """A sum of terms, built first without signs to find their size (0 digits), then with enough digits."""

    def __init__(self, build: Callable[[int], TermSum]) -> None:
        self.digits, self.terms = 0, lru_cache(3)(build)
        self.rows = lru_cache(12)(lambda digits, query, *given: list(query(self.terms(digits), *given)))

    def mean(
        self, query: Operand, rate: Fraction, digits: int, less: Operand = 0, floor: int = 330, t: Operand = 0
    ) -> Operand:
        """Return a query over the whole, minus `less`, to so many digits or to within 10^-floor."""
        sizes = self._sum(0, query, rate, t), self._sum(0, (moment_terms, 0), rate, 0)
        used = max(self.digits, (int(sizes[1]).bit_length() // 3 + min(digits, floor)) // 40 * 40 + 80)
        while True:
            top, whole = self._sum(used, query, rate, t), self._sum(used, (moment_terms, 0), rate, 0)
            if whole * 10 ** (used - 16) > sizes[1]:  # Rounding spoils less than 15 digits of each size.
                found, error = (
                    top / whole - less,
                    (sizes[0] + sizes[1] * abs(top) / whole) / whole / 10 ** (used - 15),
                )
                if error <= abs(found) / 10**digits or error * 10**floor <= 1:
                    self.digits = used
                    return found * (abs(found) > error)
            demand(
                (used := 2 * used) < 6000 and sizes[1],
                "the estimates cannot all exist here, or all but never do",
            )

    def _sum(self, digits: int, query: Operand, rate: Fraction, t: Operand) -> Fraction:
        """Add the terms at w = rate and x = rate - t / m. A term with x + p = 0 gives its finite part."""
        with localcontext(Context(digits or 20, Emin=MIN_EMIN, Emax=MAX_EMAX)):
            algebra, total = self.terms(digits).algebra, Decimal(0)
            number, ticks, weight = algebra.number, algebra.ticks, cache(algebra.number(rate).__pow__)
            decay = cache(lambda m, a: exponential((Fraction(t, m or 1) - rate) * a / ticks))
            under = cache(
                lambda m, p, k: number(rate - Fraction(t, m or 1) + algebra.poles[p]) ** k if k else 1
            )
            for m, a, p, k, c in self.rows(digits, *query):
                c, below = c * weight(m) * decay(m * bool(t), a), under(m * bool(t), p, k)
                total += c / below if below else c * number(Fraction(-a, ticks) ** k / factorial(k))
        demand(total.adjusted() < 99999 or not total, "the terms cancel beyond the precision allowed")
        return Fraction(total if total.adjusted() > -99999 else 0)
