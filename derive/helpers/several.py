"""Plans with several means: a condition on all their estimates, coinciding rates, and covariances."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement, product
from math import inf, prod

from exactlife.derive.helpers.estimate import Estimate
from exactlife.derive.helpers.law import Law
from exactlife.derive.helpers.mixture import Component, Mixture
from exactlife.derive.helpers.numbers import Number, delivered

Outcomes = Iterable[
    tuple[Sequence[int], Number]
]  # Each mean's failures, and their coefficient in the transform.


class OneOfSeveral(Estimate):
    """One of several estimates. Its components cover only the tests in which its mean has time on test."""

    def condition(self, mixture: Mixture, mean: Number) -> list[Number]:
        """Return the terms of the condition's probability. That of time on test is the same for any mean."""
        if self.conditional:
            return mixture.weights(mixture.failing, mean)
        return mixture.weights([*mixture.failing, *mixture.idle])

    def limits(self, b: Number, miss: Fraction, side: str) -> tuple[Number, Number]:
        """Return the confidence limits, which rule nothing out if the mean cannot have had time on test."""
        if b == inf:
            exposed = self.work.add(lambda: self.condition(self.mixture(), None), self.mp.eps)
            if exposed <= self.mp.eps:
                return 0, inf
        return super().limits(b, miss, side)


@dataclass
class JointLaw(Law):
    """`mixtures` take the means, and then for each a 1 if its estimate must exist, or else a 0.

    `outcomes` takes the Laplace variable of each mean's time on test.
    """

    kind: Callable[..., Estimate] = OneOfSeveral
    outcomes: Callable[..., Outcomes] = tuple

    def estimate(self, means: list[Fraction], j: int, conditional: bool) -> Estimate:
        """Return estimate j. If `conditional`, that is given the estimates of all the finite means."""
        needs = [int(conditional and mean < inf) for mean in means]
        apart = self.moved_apart(means, j)
        usable = [apart[k] if mean == inf else mean for k, mean in enumerate(means)]

        def components() -> list[Component]:
            try:
                return list(self.mixtures[j](*usable, *needs))
            except ZeroDivisionError:  # The formulas divide by differences of rates.
                return list(self.mixtures[j](*apart, *needs))

        return self.kind(self.work, means[j], conditional, components)

    def duration(self, terms: Callable[..., Iterable[Number]], means: list[Fraction]) -> Number:
        return super().duration(terms, self.moved_apart(means))

    def moved_apart(self, means: list[Fraction], kept: int | None = None) -> list[Fraction]:
        """Return finite means at which no sums of rates coincide. No digit of a result shows the change."""
        step = Fraction(1, 10 ** (self.work.mp.dps + 10))
        huge = max(*self.times, *(mean for mean in means if mean < inf), 0) / step
        offsets = [0 if k == kept else step / (k**3 + 97) for k in range(len(means))]
        return [mean * (1 + offsets[k]) if mean < inf else huge * (k**3 + 97) for k, mean in enumerate(means)]

    def covariance(self, given: Number, digits: Number) -> list[list[Number]]:
        """Return the covariance matrix. An entry below 1e-30 of the product of the means is 0."""
        means = self.prepared(given, digits, finite=True)
        work, size = self.work, len(means)
        work.mp.dps += 32
        rates = [1 / mean for mean in self.moved_apart(means)]
        step = Fraction(1, 10 ** (work.mp.dps + 15))

        @work.cached
        def existing(*raised: int) -> list[tuple[Sequence[int], Number]]:
            """Return the outcomes in which every estimate exists, with the Laplace variables `raised` a step."""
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
