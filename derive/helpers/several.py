"""Plans with several means: a condition on all their estimates, coinciding rates, and covariances."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations_with_replacement, product
from math import inf, prod

from exactlife.derive.helpers.law import Law
from exactlife.derive.helpers.mixture import Component
from exactlife.derive.helpers.numbers import Number, delivered
from exactlife.derive.helpers.work import Function

# Each mean's failures, and their coefficient in the transform.
Outcomes = Iterable[tuple[Sequence[int], Number]]


@dataclass
class JointLaw(Law):
    """`mixtures` take the means, and then for each a 1 if its estimate must exist, or else a 0.

    `outcomes` takes the Laplace variable of each mean's time on test.
    """

    outcomes: Callable[..., Outcomes] = field(kw_only=True)

    def index_of(self, parameter: Number) -> int:
        """Return a mean's index, from the index itself, the mean's name, or the last words of that name."""
        ending = f" {parameter}".casefold()
        alike = [j for j, name in enumerate(self.parameters) if parameter in (j, name)]
        if not alike and isinstance(parameter, str):
            alike = [j for j, name in enumerate(self.parameters) if f" {name}".casefold().endswith(ending)]
        if len(alike) != 1:
            raise ValueError(f"parameter must be one of {self.parameters}, or its index")
        return alike[0]

    def components(self, means: list[Number], j: int) -> list[Component]:
        """Return the tests in which mean j has time on test. Only finite means need an estimate."""
        needs = [int(self.conditional and mean < inf) for mean in means]
        apart = self.moved_apart(means, j)
        try:
            finite = [apart[k] if mean == inf else mean for k, mean in enumerate(means)]
            found = list(self.mixtures[j](*finite, *needs))
        except ZeroDivisionError:  # The formulas divide by differences of rates.
            found = list(self.mixtures[j](*apart, *needs))
        return [one for one in found if one.failures or one.shift or (one.shape and one.scale)]

    def choose(self, means: list[Number], parameter: Number, conditional: bool) -> None:
        self.step = Fraction(1, 10 ** (self.work.mp.dps + 10))  # A relative change that no digit shows.
        super().choose(means, parameter, conditional)
        self.exposed = self.work.cached(lambda: [*self.failing().weights(), *self.unfailed().weights()])

    def condition(self, mean: Number) -> list[Number]:
        """Return the terms of the condition's probability. That of time on test is the same for any mean."""
        if self.conditional:
            return list(self.failing().weights(mean))
        return list(self.exposed())

    def limits(self, b: Number, miss: Fraction, side: str) -> tuple[Number, Number]:
        """Return the confidence limits, which rule nothing out if the mean cannot have had time on test."""
        least = self.work.mp.eps
        if b == inf and self.work.add(lambda: self.condition(None), least) <= least:
            return 0, inf
        return super().limits(b, miss, side)

    def duration(self, terms: Function, means: list[Number]) -> Number:
        return super().duration(terms, self.moved_apart(means))

    def moved_apart(self, means: list[Fraction], kept: int | None = None) -> list[Fraction]:
        """Return finite means at which no sums of rates coincide. No digit of a result shows the change."""
        huge = max([*self.times, *(mean for mean in means if mean < inf)]) / self.step
        offsets = [0 if k == kept else self.step / (k**3 + 97) for k in range(len(means))]
        return [mean * (1 + offsets[k]) if mean < inf else huge * (k**3 + 97) for k, mean in enumerate(means)]

    def covariance(self, given: Number, digits: Number) -> list[list[Number]]:
        """Return the covariance matrix. An entry below 1e-30 of the product of the means is 0."""
        means = self.read(given, digits)
        work, size = self.work, len(means)
        work.mp.dps += 32
        for j in range(size):
            self.choose(means, j, conditional=True)  # It refuses an infinite mean.
        rates = [1 / mean for mean in self.moved_apart(means)]
        step = Fraction(1, 10 ** (work.mp.dps + 15))

        @work.cached
        def existing(*raised: int) -> list[tuple[Sequence[int], Number]]:
            """Return the outcomes with every estimate, with some Laplace variables `raised` a step."""
            outcomes = self.outcomes(*(rate * (1 + step * raised.count(k)) for k, rate in enumerate(rates)))
            return [(d, prod(map(work.power, rates, d)) * value) for d, value in outcomes if all(d)]

        def total(*chosen: int) -> Number:
            """Return the sum over them of the product of some estimates. Each is a difference quotient."""
            return work.add(
                lambda: (
                    (-1) ** sum(moves) * value / prod(counts[k] * rates[k] * step for k in chosen)
                    for moves in product((0, 1), repeat=len(chosen))
                    for counts, value in existing(*(k for k, move in zip(chosen, moves, strict=True) if move))
                )
            )

        with work.mp.extradps(2 * work.mp.dps):  # That much cancels in a second difference.
            whole = total()
            if not whole:
                raise ValueError("the estimates cannot all exist here, or all but never do")
            first = [total(j) / whole for j in range(size)]
            matrix = [[None] * size for _ in means]
            for i, j in combinations_with_replacement(range(size), 2):
                found = total(i, j) / whole - first[i] * first[j]
                is_zero = abs(found) * 10**30 <= first[i] * first[j]
                matrix[i][j] = matrix[j][i] = delivered(0 if is_zero else found, digits)
        return matrix
