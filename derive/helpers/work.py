"""Arithmetic whose precision rises as far as a sum cancels, within a limit on the work."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from math import comb

import mpmath

from exactlife.derive.helpers.numbers import Number

Function = Callable[..., Number]


class BeyondSumsError(ValueError):
    """The theorem's sums cannot answer: too many terms or digits, or their assumptions do not hold."""


class Work:
    """One call's precision, in its own mpmath context `mp`, and the `steps` that it may still take."""

    most = 0  # The number of failures at which a sum with no end is cut off.

    def __init__(self, steps: float) -> None:
        self.mp, self.steps = mpmath.MPContext(), steps
        self.exp, self.expm1, self.power = map(self.cached, (self.mp.exp, self.mp.expm1, self.mp.power))
        self.extra_digits: dict[int, int] = {}  # What last sufficed at each precision.

    def add(self, terms: Callable[[], Iterable[Number]], negligible: Number = None) -> Number:
        """Return the sum of terms(), right to the working precision or with a `negligible` error."""
        mp, extra = self.mp, self.extra_digits.get(self.mp.dps, 80)
        while mp.dps + extra < 8000:
            with mp.extradps(extra):
                values = list(terms())
                total, size = mp.fsum(values), mp.fsum(values, absolute=True)
                error = size * mp.eps * 10**15  # No single term loses so many digits.
            if error <= abs(total) * mp.eps:
                self.extra_digits[mp.dps] = extra
                return total
            if error <= (size * mp.eps / 10**330 if negligible is None else negligible):
                return mp.chop(total, error)
            extra *= 2
        raise BeyondSumsError("the sums have too many terms that cancel")

    def cached(self, function: Function) -> Function:
        """Return a function that remembers its values at each precision."""
        known = cache(lambda _, *arguments: function(*arguments))
        return lambda *arguments: known((self.mp.prec, self.most), *arguments)

    def summed(self, terms: Function) -> Function:
        """Return a function that adds up what `terms` yields."""
        return self.cached(lambda *arguments: self.add(lambda: terms(*arguments)))

    def upto(self, first: int, last: int) -> Iterator[int]:
        """Yield first to last, starting in the middle. Give up early if a term forecasts too much work."""
        size = last - first + 1
        for place in range(size):
            before = self.steps
            yield first + (place + size // 2) % size
            is_hopeless = place == 1 and (before - self.steps) * size > 3 * before
            self.spend(before if is_hopeless else 30)

    def binomial(self, n: int, k: int) -> int:
        self.spend(min(k, n - k) ** 2 // 500)
        return comb(n, k)

    def spend(self, steps: float) -> None:
        """Count steps of about a microsecond each. Long numbers make them dearer."""
        self.steps -= steps * (1 + (self.mp.prec / 1500) ** 1.7)
        if self.steps <= 0:
            raise BeyondSumsError("the sums have too many terms at these sizes")
