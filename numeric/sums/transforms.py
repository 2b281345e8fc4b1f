"""A theorem's transforms at given rates, given that all "estimates" exist, "exposure", or "nothing"."""

from collections import namedtuple
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from math import lcm, prod

from exactlife._base.types import Operand
from exactlife.numeric.sums.expanded import Expanded
from exactlife.numeric.sums.terms import TermSum


# `printed` has, for each mean and then for all together: a transform, its order of the means, whether it has
# switches for weights, and its sizes and times. Moves of the `required` means imply moves of all. `grain`
# makes each known factor whole. With replacement, `exposure` bounds any mean's before the last clock time.
class Transforms(namedtuple("Plan", "parameters required printed times grain exposure algebra work")):
    @lru_cache(8)  # noqa: B019
    def expanded(self, rates: Operand, pair: tuple[int, int], given: str, digits: int, most: int) -> Expanded:
        """Rates that coincide are moved apart, far below the last digit. The law is smooth there."""
        step, ticks = Fraction(1, 10 ** (digits + 20)), lcm(*(time.denominator for time in self.times))
        tiny = min([*filter(None, rates), *(1 / time for time in self.times)]) * step / 10**60
        apart = [rate * (1 + step / (k**3 + 97)) or tiny * (k**3 + 97) for k, rate in enumerate(rates)]
        needed = [
            given == "estimates" and rate and (k in self.required or 0 in rates) and k not in pair
            for k, rate in enumerate(rates)
        ]

        def build(used: int, rates: Operand = rates) -> TermSum:
            unit = self.grain * lcm(*(rate.denominator for rate in rates)) * step.denominator
            algebra = self.algebra(used, unit, self.grain, ticks * self.grain**2, most, self.work)
            (i, j), whole = pair, partial(self._sum, algebra, [int(rate * unit) for rate in rates], needed)
            try:
                if i != j:
                    return _product_law(algebra, whole, pair, rates, step)
                total = whole(j, {j: (algebra.terms(1, (1, 0, 0, 0)), algebra.x)})
                return TermSum(algebra, (term for term in total.items() if _meets(term[0], given)))
            except ZeroDivisionError if rates is not apart else ():  # noqa: B030
                return build(used, apart)
            except RecursionError:
                return algebra.spend(algebra.work)  # type: ignore[no-any-return]

        return Expanded(build)

    def _sum(self, algebra: Operand, rates: list[int], needed: Operand, place: int, own: Operand) -> TermSum:
        """Include and exclude the moves of the `needed` means.

        `own` has the weights and rates of interest.
        """
        (function, order, switched, arguments), total = self.printed[place], algebra.terms(0)
        for on in product(*((1, 0) if need else (1,) for need in needed)):
            pairs = [
                own.get(k) or (on[k] * (switched or algebra.power(rates[k], 1)), rates[k]) for k in order
            ]
            total += (-1) ** on.count(0) * function(
                algebra, *(w for w, _ in pairs), *(x for _, x in pairs), *arguments
            )
        return total  # type: ignore[no-any-return]


def _meets(key: tuple[int, int, int, int], given: str) -> bool:
    """Whether the tests of a term meet the condition. Those with no exposure have a constant term."""
    m, a, _, k = key
    return {"estimates": m > 0, "exposure": any((m, a, k)), "nothing": True}[given]


def _product_law(
    algebra: Operand, whole: Operand, pair: tuple[int, int], rates: Operand, step: Fraction
) -> TermSum:
    """Return a law whose mean at rate 1 is that of two estimates' product, by central differences."""
    total, marks, spread = algebra.terms(0), (1, 1 << 30), algebra.power(algebra.x, -1) - 1
    for steps in product((step, -step), repeat=2):
        parts = zip(pair, marks, steps, strict=True)
        own = {
            k: (algebra.terms(rates[k], (m, 0, 0, 0)), int(rates[k] * algebra.unit * (1 + s)))
            for k, m, s in parts
        }
        for (counts, *_), c in whole(-1, own).items():
            if scale := prod(divmod(counts, marks[1])) * rates[pair[0]] * rates[pair[1]] * prod(steps):
                total += TermSum(algebra, [((1, 0, 0, 0), c)]) * (1 + spread * (1 / scale))
    return total  # type: ignore[no-any-return]
