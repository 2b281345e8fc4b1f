"""Running a transform that is printed for the `Algebra` of terms, to get what an explicit theorem would give.

A transform integrates the product of weight^failures exp(-rate exposure), over the means, across all outcomes
of the life test. With the true rates as weights and rates, that is the likelihood. Exposure is time on test.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, localcontext
from fractions import Fraction
from functools import cache, partial
from itertools import product
from math import inf, lcm
from typing import NamedTuple

from exactlife.derive.helpers.mixture import Component
from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.terms import FAILURE, FIELD, TICK, Algebra, TermSum
from exactlife.derive.helpers.work import BeyondSumsError, Work

_DEEPEST = 4000  # A recurrence nests a few calls for each failure, and Python allows 1000 by default.
_SPARE = 15  # So many digits may cancel in a coefficient that still counts as exact.


class PrintedTransform(NamedTuple):
    """A transform's function, the order in which it takes the means, and its sample sizes and times."""

    function: Callable[..., Number]
    means: tuple[int, ...]
    arguments: tuple[Number, ...]
    switched: bool = False  # Whether the other means have a switch, 0 or 1, in place of a weight.


@dataclass(frozen=True)
class Recurrence:
    """Runs transforms. `scale` is a common denominator of the known factors of the rates.

    If the means in `required` have a failure, then all have.
    """

    work: Work
    times: tuple[Fraction, ...]
    required: tuple[int, ...]
    scale: int = 1
    algebra: type[Algebra] = Algebra

    def mixture(self, printed: PrintedTransform, j: int, *arguments: Number) -> Iterator[Component]:
        """Yield estimate j's components. The arguments are the means, and a 1 for each that must fail."""
        size = len(printed.means)
        rates, needs = [1 / mean for mean in arguments[:size]], arguments[size:]
        needed = [k for k in (self.required if all(needs) else range(size)) if k != j and needs and needs[k]]

        def build(algebra: Algebra) -> Number:
            """Return the transform in mean j's w and x. A weight of 0 leaves the tests with no such move."""
            total = algebra.terms(0)
            for switches in product((1, 0), repeat=len(needed)):
                moves = self._true_moves(printed, algebra, rates)
                for k, switch in zip(needed, switches, strict=True):
                    moves[k] = switch * moves[k][0], moves[k][1]
                moves[j] = algebra.terms(1, FAILURE), algebra.x
                total += (-1) ** switches.count(0) * _called(printed, algebra, moves)
                if not algebra.signed and not printed.switched:  # The first run's sizes bound the others'.
                    return total * 2 ** len(needed)
            return total

        power, exp, rate = self.work.power, self.work.exp, rates[j]
        algebra, terms = self._run(build, rates)
        shift_of = cache(lambda a: Fraction(a, algebra.ticks))
        scale_of = cache(lambda p: 1 / (rate + algebra.poles[p]) if p else 0)
        of_place = cache(lambda m, a: power(rate, m) * exp(-shift_of(a) * rate))
        of_pole = cache(lambda p, k: power(scale_of(p), k))
        for key, parts in terms.items():
            a, m, p, k = key // TICK, key // FAILURE % FIELD, key // FIELD % FIELD, key % FIELD
            factor = of_place(m, a) * of_pole(p, k)
            yield from (Component(part * factor, m, shift_of(a), k, scale_of(p)) for part in parts)

    def outcomes(self, printed: PrintedTransform, *rates: Fraction) -> Iterator[tuple[list[int], Number]]:
        """Yield each mean's failures and their coefficient in a transform, at these Laplace variables."""

        def build(algebra: Algebra) -> Number:
            marks = (algebra.terms(1, FAILURE * FIELD**k) for k in range(len(rates)))
            return _called(printed, algebra, list(zip(marks, map(algebra.rate, rates), strict=True)))

        for key, parts in self._run(build, rates)[1].items():
            counts = [key // (FAILURE * FIELD**k) % FIELD for k in range(len(rates))]
            yield from ((counts, part) for part in parts)

    def value(self, printed: PrintedTransform, *means: Number) -> list[Number]:
        """Return terms that add up to a transform at the true rates."""
        rates = [1 / mean if mean < inf else Fraction(1, 10**100) for mean in means]
        _, terms = self._run(lambda one: _called(printed, one, self._true_moves(printed, one, rates)), rates)
        return [part for parts in terms.values() for part in parts]

    def _true_moves(
        self, printed: PrintedTransform, algebra: Algebra, rates: Sequence[Fraction]
    ) -> list[Number]:
        """Return each mean's true weight and rate."""
        encoded = map(algebra.rate, rates)
        return [(1 if printed.switched else algebra.power(rate, 1), rate) for rate in encoded]

    def _run(
        self, build: Callable[[Algebra], Number], rates: Sequence[Fraction]
    ) -> tuple[Algebra, dict[int, list[Number]]]:
        """Return the algebra, and each coefficient of build(algebra) as numbers that add up to it.

        They show any cancellation beyond the spare digits, which a run without signs has measured.
        """
        mp = self.work.mp
        ticks = lcm(*(time.denominator for time in self.times)) * self.scale**2
        unit = self.scale * lcm(*(rate.denominator for rate in rates))
        new_algebra = partial(self.algebra, self.work, unit, self.scale, ticks)
        runs: list[TermSum] = []
        depth = sys.getrecursionlimit()
        sys.setrecursionlimit(max(depth, _DEEPEST))
        try:
            for digits in (0, mp.dps + _SPARE + 5):
                with localcontext(Context(digits or 9, Emin=MIN_EMIN, Emax=MAX_EMAX)):
                    algebra = new_algebra(signed=bool(digits), like=runs[0].algebra if runs else None)
                    runs.append(algebra.terms(build(algebra)))
        except RecursionError:
            raise BeyondSumsError("the sums have too many terms at these sizes") from None
        finally:
            sys.setrecursionlimit(depth)
        sizes, values = runs
        self.work.spend(60 * len(sizes))
        terms = {}
        for key, size in sizes.items():
            value, bound = mp.mpf(str(values.get(key, 0))), mp.mpf(str(size)) / 10**_SPARE
            terms[key] = [value] if bound < abs(value) else [value + 2 * bound, -2 * bound]
        return algebra, terms


def _called(printed: PrintedTransform, algebra: Algebra, moves: Sequence[tuple[Number, Number]]) -> Number:
    """Return a transform's value, given each mean's weight and rate."""
    weights, rates = zip(*(moves[k] for k in printed.means), strict=True)
    return printed.function(algebra, *weights, *rates, *printed.arguments)
