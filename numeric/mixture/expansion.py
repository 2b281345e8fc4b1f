"""A scheme's transform as a sum of terms, with coefficients in any field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactlife.numeric.chain.explore import explore
from exactlife.numeric.chain.scheme import Scheme
from exactlife.numeric.mixture.term_chain import TermChain
from exactlife.numeric.mixture.term_pool import TermGroup, TermPool
from exactlife.numeric.mixture.terms import Sum, TermAlgebra, Terms


@dataclass(frozen=True)
class Expansion:
    """The transform of `scheme` in `algebra`.

    The failures of the parameters in `marked` are counted, in that order, and have no weight of their own.
    Every other failure weighs `weights[j]`. `rates` come from `linear_rate`; `ticks` makes a time whole.
    """

    scheme: Scheme
    algebra: TermAlgebra
    marked: Sequence[int]
    weights: Sequence[Any]
    rates: Sequence[int]
    ticks: Callable[[Fraction], int]

    def by_states(self, most: int | None = None) -> Sum:
        """Expand by the recurrence over states, which serves every plan."""
        chain = TermChain(
            self.algebra, [self._weight(j) for j in range(len(self.rates))], self.rates, self.ticks
        )
        return chain.transform(explore(self.scheme, most), max(map(self.scheme.shape.level_of, self.marked)))

    def by_units(self, most: int | None = None) -> Sum:
        """Expand by powers of one unit's transform, for a scheme whose units are independent."""
        terms = self.scheme.compose(self.algebra, self._pool, self.ticks, most).terms
        needed = [i for i, parameter in enumerate(self.marked) if parameter in self.scheme.required]
        return self.algebra.having(terms, needed)

    def _weight(self, parameter: int) -> tuple[int, Any]:
        if parameter in self.marked:
            return self.algebra.mark(self.marked.index(parameter)), self.algebra.one
        return 0, self.weights[parameter]

    def _pool(self, level: int, dwell: list[Any]) -> TermPool:
        groups = range(len(self.scheme.schedule.units))
        ordered = sorted(groups, key=lambda group: self.marked[0] in self.scheme.parameters_of(group))
        return TermPool(self.algebra, [self._group(group, level, dwell) for group in ordered])

    def _group(self, group: int, level: int, dwell: list[Any]) -> TermGroup:
        scheme, algebra = self.scheme, self.algebra
        parameters = scheme.parameters_of(group)
        variants = []
        for sign, absent in scheme.variants(group, frozenset(self.marked)):
            weights = [
                Terms(algebra, dict([self._weight(j)] * (j not in absent | scheme.idle))) for j in parameters
            ]
            rates = [self.rates[j] for j in parameters]
            working, failed, failing = scheme.formulas.unit_transforms(algebra, *dwell, *weights, *rates)
            variants.append((sign, working.terms, failed.terms, failing[level].terms))
        return TermGroup(scheme.schedule.units[group], variants)
