"""A scheme's transform in complex doubles, as a function of the target's weight and rate."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial, reduce
from operator import add, mul
from typing import Protocol

import numpy as np

from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.chain.explore import explore
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.fourier.convolution import Moment
from exactlife.numeric.fourier.double_algebra import DoubleAlgebra
from exactlife.numeric.fourier.double_chain import DoubleChain
from exactlife.numeric.fourier.double_pool import DoublePool
from exactlife.numeric.fourier.double_series import DoubleGroup, Series, group_product
from exactlife.numeric.fourier.doubles import TINY, Array, Estimate
from exactlife.numeric.fourier.time_path import Integral
from exactlife.numeric.routes.cost import fourier_cost
from exactlife.numeric.routes.stop_times import StopTimes, band_of

_Variants = tuple[Array, Array]  # The signs, and for each variant which parameters keep their weight.
_UNUSED = np.zeros(1)
_CHUNK_CELLS = 30_000
_DEPTH = 44.0
_MOST_REMEMBERED = 4_000_000


class LocalTransform(Protocol):
    """The transform about a real point."""

    def __call__(self, weights: Array, rates: Array, tolerance: float = 0.0) -> Estimate:
        """Return its value at the real point, and then at these, where it is no larger in size.

        They may err by `tolerance` of the first. No rate has a positive imaginary part.
        """


class DoubleTransform:
    """The transform with time measured in `unit`, so that no result depends on the user's unit.

    `by_states` overrides the choice of form.
    """

    def __init__(
        self, problem: Problem, unit: Fraction, budget: Budget, by_states: bool | None = None
    ) -> None:
        self._unit, self._budget, self._by_states = unit, budget, by_states
        self._rates = [float(rate * unit) for rate in problem.rates]
        self._products = [
            (sign, [self._form(problem.of(test)) for test in tests])
            for sign, tests in problem.scheme.factors()
        ]

    def restart(self) -> None:
        """Forget whatever could make a value depend on earlier ones."""
        for form in (form for _, forms in self._products for form in forms if isinstance(form, _UnitPowers)):
            form.restart()

    def about(self, weight: float, rate: float) -> LocalTransform:
        """Return the transform around a real point."""
        products = [(sign, [self._about(f, weight, rate) for f in forms]) for sign, forms in self._products]

        def transform(weights: Array, rates: Array, tolerance: float = 0.0) -> Estimate:
            terms = (
                reduce(mul, [f(weights, rates, tolerance) for f in own]).signed(sign)
                for sign, own in products
            )
            return reduce(add, terms)

        return transform

    def _form(self, test: Problem) -> "DoubleChain | _UnitPowers":
        if fourier_cost(test).by_states if self._by_states is None else self._by_states:
            return DoubleChain(explore(test.scheme, None), self._rates, test.target)
        return _UnitPowers(test, self._rates, self._clock, self._budget)

    def _about(self, form: "DoubleChain | _UnitPowers", weight: float, rate: float) -> LocalTransform:
        if isinstance(form, _UnitPowers):
            return form.about(weight, rate)

        def transform(weights: Array, rates: Array) -> Estimate:
            return form(_after(weight, weights), _after(rate, rates), self._clock, self._budget)

        real = cache(partial(transform, _UNUSED[:0], _UNUSED[:0]))
        return lambda weights, rates, tolerance=0.0: transform(weights, rates) if len(weights) else real()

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
        self.restart()

    def restart(self) -> None:
        """Forget the paths."""
        self._stop_times: dict[tuple[float, int], StopTimes] = {}

    def about(self, weight: float, rate: float) -> LocalTransform:
        """Return the transform around a real point, which shows the variants that matter."""
        # A path serves the nearby weights too.
        near = rate, round(math.log(weight + TINY) * (self._problem.typical + 10))
        if near not in self._stop_times:
            self._stop_times[near] = StopTimes(
                self._problem, self._rates, self._clock, (weight, rate), _DEPTH
            )
        times, used, variants = self._stop_times[near], {0}, self._variants[self._own]
        integrals = times.integrals(0, times.log_mass - _DEPTH)
        real = self._evaluate(integrals, variants, 0.0, used, np.array([weight]), np.array([rate]))
        signs, kept = (part[sorted(used)] for part in variants)

        def transform(weights: Array, rates: Array, tolerance: float = 0.0) -> Estimate:
            values, errors = np.zeros(len(rates) + 1, complex), np.zeros(len(rates) + 1)
            values[0], errors[0] = real.value[0], real.error[0]
            allowed = max(tolerance * abs(real.value[0]), real.error[0] / 10, TINY)
            bands = np.array([band_of(height) for height in (-rates.imag).tolist()], int)
            for band in np.unique(bands).tolist():
                integrals = times.integrals(max(band, 1), math.log(allowed))
                rows = 1 + sum(panel.points for integral in integrals for panel in integral.panels)
                own, floor = np.flatnonzero(bands == band), allowed / 100 * (rows == 1)
                for chosen in np.array_split(
                    own, 1 + len(own) // max(16, _CHUNK_CELLS // len(signs) // rows)
                ):
                    found = self._evaluate(
                        integrals, (signs, kept), floor, set(), weights[chosen], rates[chosen]
                    )
                    values[chosen + 1], errors[chosen + 1] = found.value, found.error
            return Estimate(values, errors)

        return transform

    def _variant_table(self, group: int) -> _Variants:
        signs, absent = zip(*self._problem.scheme.variants(group), strict=True)
        kept = [
            [j not in without for j in self._problem.scheme.hazards.parameters_of(group)]
            for without in absent
        ]
        return np.array(signs, float), np.array(kept, float)

    def _evaluate(
        self,
        integrals: list[Integral],
        variants: _Variants,
        floor: float,
        used: set[int],
        weight: Array,
        rate: Array,
    ) -> Estimate:
        problem, algebra = self._problem, DoubleAlgebra(integrals)

        def pool(dwell: list[Moment]) -> DoublePool:
            own = partial(self._group, algebra, self._own, variants, dwell, weight, rate)
            return DoublePool(partial(self._others, algebra, dwell), own, self._budget, floor, used)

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
