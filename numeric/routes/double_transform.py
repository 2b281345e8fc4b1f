"""A scheme's transform in complex doubles, as a function of the target's weight and rate."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from operator import add, mul

import numpy as np

from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.chain.explore import explore
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.convolution import Moment
from exactlife.numeric.fourier.double_algebra import DoubleAlgebra, Panels, Quadrature
from exactlife.numeric.fourier.double_chain import DoubleChain
from exactlife.numeric.fourier.double_pool import DoublePool
from exactlife.numeric.fourier.double_series import DoubleGroup, Series, group_product
from exactlife.numeric.fourier.doubles import Array, Estimate
from exactlife.numeric.routes.cost import fourier_cost

# The transform about a real point. It takes the weights and rates of further points, at which it is no
# larger in size, and returns its value at the real point and then at those.
LocalTransform = Callable[[Array, Array], Estimate]
_Variants = tuple[Array, Array]  # The signs, and for each variant which parameters keep their weight.
_UNUSED = np.zeros(1)
_CHUNK_CELLS = 30_000
_MOST_REMEMBERED = 4_000_000


class DoubleTransform:
    """The transform with time measured in `unit`, so that no result depends on the user's unit.

    `tolerance` is the relative accuracy of integrals over time. `by_states` overrides the choice of form.
    """

    def __init__(
        self, problem: Problem, unit: Fraction, budget: Budget, by_states: bool | None = None
    ) -> None:
        self.restart()
        self._unit, self._budget, self._by_states = unit, budget, by_states
        self._rates = [float(rate * unit) for rate in problem.rates]
        self._products = [
            (sign, [self._form(problem.of(test)) for test in tests])
            for sign, tests in problem.scheme.factors()
        ]

    def restart(self) -> None:
        """Forget the tolerance, and how many panels the integrals needed."""
        self.tolerance = 1e-14
        self._panels: dict[tuple[float, int], Panels] = {}

    def about(self, weight: float, rate: float) -> LocalTransform:
        """Return the transform around a real point."""
        products = [(sign, [self._about(f, weight, rate) for f in forms]) for sign, forms in self._products]

        def transform(weights: Array, rates: Array) -> Estimate:
            terms = (reduce(mul, [f(weights, rates) for f in own]).signed(sign) for sign, own in products)
            return reduce(add, terms)

        return transform

    def _form(self, test: Problem) -> "DoubleChain | _UnitPowers":
        if fourier_cost(test).by_states if self._by_states is None else self._by_states:
            return DoubleChain(explore(test.scheme, None), self._rates, test.target)
        return _UnitPowers(test, self._rates, self._clock, self._budget)

    def _about(self, form: "DoubleChain | _UnitPowers", weight: float, rate: float) -> LocalTransform:
        if isinstance(form, _UnitPowers):
            return form.about(
                weight, rate, self.tolerance, self._panels.setdefault((self.tolerance, id(form)), {})
            )
        return lambda weights, rates: form(
            _after(weight, weights), _after(rate, rates), self._clock, self._budget
        )

    def _clock(self, time: Fraction) -> float:
        return float(time / self._unit)


class _UnitPowers:
    """Powers of one unit's transform. The other groups do not depend on the target, and are kept."""

    def __init__(
        self, problem: Problem, rates: list[float], clock: Callable[[Fraction], float], budget: Budget
    ) -> None:
        self._problem, self._rates, self._clock, self._budget = problem, rates, clock, budget
        schedule = problem.scheme.schedule
        self._sizes = dict(zip(schedule.groups, schedule.units, strict=True))
        self._own = next(iter(problem.exposed_groups), schedule.groups[0])
        self._variants = {group: self._variant_table(group) for group in self._sizes}
        self._products: dict[tuple[object, ...], tuple[Series, Series | None]] = {}
        self._cells = 0

    def about(self, weight: float, rate: float, tolerance: float, panels: Panels) -> LocalTransform:
        """Return the transform around a real point, which shows the variants and the times that matter."""
        scheme = self._problem.scheme
        moves = [move for group in self._sizes for level in scheme.hazards.moves[group] for move in level]
        own = [
            float(m.factor) * (rate if m.mean == self._problem.target else self._rates[m.mean]) for m in moves
        ]
        positive = [size for size in own if size > 0] or [1.0]
        fastest = sum(scheme.schedule.units) * (sum(positive) + weight * float(scheme.hazards.greatest_pace))
        counts = [step.limit for step in scheme.schedule.steps if step.limit < math.inf]
        algebra = DoubleAlgebra(
            Quadrature(fastest, min(positive), int(max(counts, default=1)), tolerance, panels)
        )
        used, variants = {0}, self._variants[self._own]
        real = self._evaluate(algebra, variants, used, np.array([weight]), np.array([rate]))
        signs, kept = (part[sorted(used)] for part in variants)

        def transform(weights: Array, rates: Array) -> Estimate:
            values, errors = [real.value], [real.error]
            algebra.restart(abs(real.value[0]))
            chunk = max(16, _CHUNK_CELLS // len(signs) // (256 if algebra.integrates else 1))
            for chosen in (slice(first, first + chunk) for first in range(0, len(weights), chunk)):
                algebra.restart(abs(real.value[0]), abs(rates[chosen].imag).min())
                points = _after(weight, weights[chosen]), _after(rate, rates[chosen])
                found = self._evaluate(algebra, (signs, kept), set(), *points)
                values.append(found.value[1:])
                errors.append(found.error[1:])
            return Estimate(np.concatenate(values), np.concatenate(errors))

        return transform

    def _variant_table(self, group: int) -> _Variants:
        signs, absent = zip(*self._problem.scheme.variants(group), strict=True)
        kept = [
            [j not in without for j in self._problem.scheme.hazards.parameters_of(group)]
            for without in absent
        ]
        return np.array(signs, float), np.array(kept, float)

    def _evaluate(
        self, algebra: DoubleAlgebra, variants: _Variants, used: set[int], weight: Array, rate: Array
    ) -> Estimate:
        problem = self._problem
        hazards, size = problem.scheme.hazards, self._sizes[self._own]

        def note(level: int, kept: list[int], most: int) -> None:
            used.update(kept)
            surely_exposed = (size - most - 1) * (hazards.unit.working == 1 and 4 * most < 3 * size)
            pace = float(hazards.paces(problem.target, self._own, level)[0])
            algebra.exposed = min(algebra.exposed, surely_exposed * pace)

        def pool(dwell: list[Moment]) -> DoublePool:
            own = partial(self._group, algebra, self._own, variants, dwell, weight, rate)
            others = partial(self._others, algebra, dwell)
            return DoublePool(others, own, self._budget, partial(note, len(dwell) - 1))

        found = problem.scheme.compose(algebra, pool, self._clock)
        return Estimate(found.value[0] + np.zeros(len(rate)), found.error[0] + np.zeros(len(rate)))

    def _others(
        self, algebra: DoubleAlgebra, dwell: list[Moment], high: int, derivative: bool
    ) -> tuple[Series, Series | None]:
        time = dwell[-1]
        key = (len(dwell), time.tobytes() if isinstance(time, np.ndarray) else time, high, derivative)
        if key not in self._products:
            if self._cells > _MOST_REMEMBERED:
                self._products, self._cells = {}, 0
            others = [(group, variants) for group, variants in self._variants.items() if group != self._own]
            groups = [
                self._group(algebra, group, variants, dwell, _UNUSED, _UNUSED) for group, variants in others
            ]
            self._products[key] = group_product(groups, high, derivative, self._budget)
            self._cells += self._products[key][0].values.size + _times_in(time)
        return self._products[key]

    def _group(
        self,
        algebra: DoubleAlgebra,
        group: int,
        variants: _Variants,
        dwell: list[Moment],
        weight: Array,
        rate: Array,
    ) -> DoubleGroup:
        scheme, target = self._problem.scheme, self._problem.target
        (signs, kept), parameters = variants, scheme.hazards.parameters_of(group)
        parts = scheme.unit_transforms(
            algebra,
            group,
            dwell,
            lambda j: kept[:, j - parameters.start, None, None] * (weight if j == target else self._rates[j]),
            lambda j: rate if j == target else self._rates[j],
        )
        shape = (len(signs), _times_in(dwell[-1]), len(rate) if target in parameters else 1)
        return DoubleGroup(self._sizes[group], signs, *(np.broadcast_to(part, shape) for part in parts))


def _times_in(moment: Moment) -> int:
    return moment.size if isinstance(moment, np.ndarray) else 1


def _after(first: float, rest: Array) -> Array:
    return np.concatenate([[complex(first)], rest])
