"""A mixture of shifted gamma laws, evaluated in ball arithmetic.

A term (m, a, pole, k, c) stands for c x^m exp(-a x) / (x + p)^k: the tests with m failures whose exposure
is a plus a gamma variable of shape k and rate x + p. The estimate is the exposure over m. With `Shares`, m
counts the rivals' failures too.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from math import comb, factorial, inf
from operator import add, mul, sub

from exactlife.generated.calculus import moment_step
from exactlife.numeric.arithmetic.balls import Ball, Balls, ball_of
from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.mixture.gamma_tail import GammaTail, Pole, Starts
from exactlife.numeric.mixture.shares import Counts, Shares

Term = tuple[int, int, Pole, int, Ball]
_Part = tuple[Counts, int, Pole, int, Ball]  # A term, or its share of some of the target's counts.


class Evaluator:
    """Several sums of terms, prepared for evaluation at many x. Shifts are multiples of 1 / `time_scale`."""

    def __init__(
        self, balls: Balls, rate_scale: int, time_scale: int, sums: Sequence[Iterable[_Part]], shares: Shares
    ) -> None:
        self._balls, self._zero, self._shares = balls, balls.number(0), shares
        factors: dict[tuple[Counts, Pole, int], int] = {}
        self._sums: list[dict[int, tuple[list[Ball], list[int]]]] = []
        for terms in sums:
            rows: dict[int, tuple[list[Ball], list[int]]] = {}
            for count, shift, pole, order, coefficient in terms:
                row = rows.get(shift) or rows.setdefault(shift, ([], []))
                row[0].append(coefficient)
                row[1].append(factors.setdefault((count, pole, order), len(factors)))
            self._sums.append(rows)
        self._factors = list(factors)
        self._counts = {count for count, _, _ in factors}
        self._fractions = {(pole, order) for _, pole, order in factors}
        poles = {pole for pole, _ in self._fractions}
        self._poles = {pole: balls.number(pole[0]) / (pole[1] * rate_scale) for pole in poles}
        self._removable: dict[Fraction | float, Pole] = {
            Fraction(-top, bottom * rate_scale): (top, bottom) for top, bottom in poles if top <= 0
        }
        shifts = sorted({shift for rows in self._sums for shift in rows})
        self._leaps = list(map(sub, shifts, [0, *shifts]))  # Few differ, so few exponentials are needed.
        self._shifts, self._gaps = (
            {length: balls.number(-length) / time_scale for length in own}
            for own in (shifts, set(self._leaps))
        )

    def __call__(
        self, weight: Fraction | float, point: Fraction | float | None = None, power: int = 0
    ) -> list[Ball]:
        """Return each sum, with `weight` for x in x^m and `point`, if given, for every other x.

        Each test counts its estimate to the `power`: a derivative in x, over the count.
        Where x + p vanishes the sum is still regular, so each singular term gives its constant Laurent term.
        """
        balls = self._balls
        point = weight if point is None else point
        base = ball_of(balls, weight)
        x = base if point is weight else ball_of(balls, point)
        singular = self._removable.get(point)
        inverses = {pole: 1 / (x + value) for pole, value in self._poles.items() if pole != singular}
        fractions = {
            (pole, k): inverses[pole] ** k if k and pole != singular else 1 for pole, k in self._fractions
        }
        counts = self._shares.weights(self._counts, base, power)
        factors: list[Ball | int] = [
            counts[count] * fractions[pole, order] for count, pole, order in self._factors
        ]
        falls = {gap: balls.exp(value * x) for gap, value in self._gaps.items()}
        decays = dict(zip(self._shifts, accumulate(map(falls.__getitem__, self._leaps), mul), strict=True))
        results = [self._zero] * len(self._sums)
        for step in range(power + 1):
            if step:
                pairs = zip(factors, self._factors, strict=True)
                factors = [
                    f * inverses.get(pole, 1) * moment_step(k + step - 1, 0)[1] if k else 0
                    for f, (_, pole, k) in pairs
                ]
            factor = factors.__getitem__
            for index, rows in enumerate(self._sums):
                for shift, (coefficients, indices) in rows.items():
                    if len(indices) == 1 and not (singular or power):  # Most rows of one pool are so short.
                        results[index] += decays[shift] * coefficients[0] * factors[indices[0]]
                        continue
                    chosen: Iterable[Ball | int] = map(factor, indices)
                    if singular:
                        chosen = [factors[i] * self._laurent(i, step, singular, shift) for i in indices]
                    part = decays[shift] * sum(map(mul, coefficients, chosen), self._zero)
                    if step < power:
                        part = (
                            part
                            * moment_step(0, -self._shifts[shift])[0] ** (power - step)
                            * comb(power, step)
                        )
                    results[index] = results[index] + part
        return results

    def _laurent(self, index: int, step: int, singular: Pole, shift: int) -> Ball | int:
        _, pole, order = self._factors[index]
        return (
            self._shifts[shift] ** (order + step) / factorial(order + step)
            if pole == singular and order
            else 1
        )


class Mixture:
    """The terms of one parameter's law. No exposure exceeds `reach`, unless that is None."""

    def __init__(
        self,
        balls: Balls,
        rate_scale: int,
        time_scale: int,
        terms: list[Term],
        reach: Fraction | None,
        shares: Shares | None = None,
    ) -> None:
        self._balls, self._rate_scale, self._time_scale = balls, rate_scale, time_scale
        self.terms, self._reach, self._shares = terms, reach, shares or Shares(balls)

    def split(self, estimate: Fraction | None, budget: Budget, price: float) -> Evaluator:
        """Return the four sums (above, at, straddling, beyond) about an estimate.

        A term lies wholly `above` the estimate, is an atom `at` it, or starts below it and is `straddling`.
        These three make up the whole. `beyond` is the part of `straddling` above the estimate.
        With no failure the estimate is infinite; for an infinite one, None, only `at` is given.
        """
        if estimate is None:
            return self._evaluator([(), self._having(0), (), ()])
        refine, unit = estimate.denominator, estimate.numerator * self._time_scale
        sums: list[list[_Part]] = [[], [], []]
        above, at, straddling = sums
        for count, shift, pole, order, coefficient in self.terms:
            rest = shift * refine, pole, order, coefficient
            # The term starts below the estimate from `first` failures on. With one fewer it may be at it.
            first = rest[0] // unit + 1 if unit else count + 1
            atom = not order and first > 1 and rest[0] == unit * (first - 1)
            if not self._shares:
                (straddling if count >= first else at if atom and count == first - 1 else above).append(
                    (count, *rest)
                )
                continue
            cuts = [min(cut, count + 1) for cut in (0, first - atom, first, count + 1)]
            for part, own in zip(sums, map(range, cuts, cuts[1:]), strict=True):
                if own:
                    part.append(((count, own), *rest))
        sums.append([*self._beyond(estimate, False, budget, price)])
        return self._evaluator(list(map(_cancelled, sums)), refine)

    def density(self, estimate: Fraction, budget: Budget, price: float) -> Evaluator:
        """Return the sums (density at the estimate, whole). The density is minus the slope of the tail."""
        beyond, refine = self._beyond(estimate, True, budget, price), estimate.denominator
        slopes = [(m, shift, pole, 0, c * m) for m, shift, pole, k, c in beyond if k == 1]
        return self._evaluator([slopes, self._whole(refine)], refine)

    def moments(self, highest: int) -> Callable[[Fraction | float], list[Ball]]:
        """Return the function of x that gives the sums for the estimate's moments of order 0 to `highest`."""
        whole = self._evaluator([self._whole()])
        return lru_cache(1)(lambda x: [whole(x, power=power)[0] for power in range(highest + 1)])

    def by_count(self) -> dict[int, Evaluator]:
        """Return the sum of each count's terms."""
        counts = {term[0] for term in self.terms}
        counts = {own for count in counts for own in self._shares.of(count)} if self._shares else counts
        return {count: self._evaluator([self._having(count)]) for count in counts}

    def uncancelled_poles(self, budget: Budget, price: float) -> set[tuple[int, Fraction]]:
        """Return (m, p) for the poles that do not cancel between shifts. They bound the MGF's domain."""
        if self._reach is not None:
            return set()
        far = Fraction(max(term[1] for term in self.terms) + 1, self._time_scale)
        uncancelled = set()
        for count, _, (top, bottom), _, coefficient in self._beyond(far, False, budget, price):
            low, high = self._balls.bounds(coefficient)
            if low > 0 or high < 0:
                uncancelled.add((count, Fraction(top, bottom * self._rate_scale)))
        return uncancelled

    def _whole(self, refine: int = 1) -> list[_Part]:
        shared = bool(self._shares)
        return [
            ((m, range(m + 1)) if shared else m, a * refine, pole, k, c) for m, a, pole, k, c in self.terms
        ]

    def _having(self, own: int) -> list[_Part]:
        """Return the part in which the target has so many failures."""
        if not self._shares:
            return [term for term in self.terms if term[0] == own]
        return [((m, range(own, own + 1)), a, pole, k, c) for m, a, pole, k, c in self.terms if m >= own]

    def _beyond(self, estimate: Fraction, inclusive: bool, budget: Budget, price: float) -> list[Term]:
        """Return what lies above m * estimate of the terms that start below it: a mixture with that shift.

        What lies beyond one such point is a sum of laws that start there, and so leads on to the next.
        """
        refine, unit = estimate.denominator, estimate.numerator * self._time_scale
        most = inf if self._reach is None or not estimate else self._reach // estimate
        families: dict[tuple[int, Pole], Starts] = {}
        for count, shift, pole, order, coefficient in self.terms:
            if order and count and shift * refine < unit * min(count, most) + inclusive:
                families.setdefault((count, pole), {}).setdefault(shift * refine, {})[order] = coefficient
        tail = GammaTail(self._balls, self._rate_scale, self._time_scale * refine)
        budget.spend(
            price * sum(tail.work(starts, key[0] * bool(self._shares)) for key, starts in families.items())
        )
        found: dict[tuple[int, Pole], list[Ball]] = {}
        for (count, pole), starts in families.items():
            waiting, passed = sorted(starts, reverse=True), dict[int, Ball]()
            for own, share in self._shares.of(count).items() if self._shares else [(count, None)]:
                due: Starts = {}
                while own and waiting and waiting[-1] < unit * own + inclusive:
                    due[unit * own - waiting[-1]] = starts[waiting[-1]]
                    waiting.pop()
                if own > most or not (due or passed):
                    continue
                values = _summed(tail(pole, due) if due else [], tail(pole, {unit: passed}) if passed else [])
                passed = dict(enumerate(values, 1))
                values = values if share is None else [value * share for value in values]
                found[own, pole] = _summed(found.get((own, pole), []), values)
        return [
            (own, unit * own, pole, order, coefficient)
            for (own, pole), values in found.items()
            for order, coefficient in enumerate(values, 1)
        ]

    def _evaluator(self, sums: Sequence[Iterable[_Part]], refine: int = 1) -> Evaluator:
        return Evaluator(self._balls, self._rate_scale, self._time_scale * refine, sums, self._shares)


def _summed(first: list[Ball], second: list[Ball]) -> list[Ball]:
    return [*map(add, first, second), *first[len(second) :], *second[len(first) :]]


def _cancelled(terms: list[_Part]) -> list[_Part]:
    """Cancel x^m against a pole at zero, and merge the terms that then agree."""
    merged: dict[tuple[int, int], Ball] = {}
    for count, shift, pole, order, coefficient in terms:
        if not pole[0] and isinstance(count, int):
            key = (count - order, shift)
            merged[key] = merged[key] + coefficient if key in merged else coefficient
    return [term for term in terms if term[2][0] or not isinstance(term[0], int)] + [
        (*key, (0, 1), 0, value) for key, value in merged.items()
    ]
