"""The law of an estimate, which is a time on test over a count of failures, as a mixture of gamma laws."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import Work


class Component(NamedTuple):
    """With a signed `weight`, there are `count` failures, and the time on test is `shift` plus a gamma."""

    weight: Number
    count: int  # type: ignore[assignment]
    shift: Number
    shape: int = 0
    scale: Number = 0


def poisson_terms(mean: Number, count: int, exp: Callable[[Number], Number]) -> Iterator[Number]:
    """Yield the terms of a gamma tail, equation (GAMMA_TAIL). The last over the scale is its density."""
    term = exp(-mean)
    for i in range(1, count + 1):
        yield term
        term = term * mean / i


class Mixture:
    """The components under a true `mean`. Each function of the estimate is returned as terms to add up."""

    def __init__(self, work: Work, mean: Fraction, components: Iterable[Component]) -> None:
        self.work, self.mp, self.mean = work, work.mp, mean
        alike = defaultdict(list)  # Opposite signs stay apart, so that the sums show how much cancels.
        for weight, count, shift, shape, scale in components:
            work.spend(30)
            alike[count, shift, shape if scale else 0, scale if shape else 0, weight > 0].append(weight)
        number = cache(self.mp.convert)
        every = [Component(self.mp.fsum(own), *key[:3], number(key[3])) for key, own in alike.items()]
        self.failing = [one for one in every if one.count and one.weight]
        self.idle = [one for one in every if not one.count and (one.shift or one.shape)]  # No failure.
        self.above = cache(self._above)

    def weights(self, components: list[Component], mean: Number = None) -> list[Number]:
        """Return the weights or, by the ratio of the likelihoods, what they are under another true mean."""
        if mean is None:
            return [one.weight for one in components]
        self.work.spend(10 * len(components))
        ratio = self.mp.fdiv(self.mean, mean)
        change = (ratio - 1) / self.mean  # Of the failure rate.
        fixed = cache(lambda count, shift: ratio**count * self.mp.exp(-change * shift))
        gamma = cache(lambda shape, scale: (1 + change * scale) ** -shape)
        return [one.weight * fixed(one.count, one.shift) * gamma(one.shape, one.scale) for one in components]

    def sf(self, b: Number) -> list[Number]:
        """Equation (TAIL)."""
        return self.weights(list(self._parts_above(b)))

    def cdf(self, b: Number) -> list[Number]:
        return [*self.weights(self.failing), *(-term for term in self.sf(b))]

    def pdf(self, b: Number) -> list[Number]:
        """Equation (DENSITY), whose terms are those of the tail that have one stage of their gamma left."""
        last = (one for one in self._parts_above(b) if one.shape == 1 and one.shift == one.count * b)
        return [one.weight * one.count / one.scale for one in last]

    def mgf(self, t: Number) -> list[Number]:
        """Equation (CMGF)."""
        exp, t = self.mp.exp, self.mp.convert(t)
        return [w * exp(t * shift / m) / (1 - t * scale / m) ** k for w, m, shift, k, scale in self.failing]

    def moment(self, order: int) -> list[Number]:
        """Return the terms of a derivative of equation (CMGF) at 0."""
        return [
            w * comb(order, i) * shift ** (order - i) * self.mp.rf(k, i) * scale**i / m**order
            for w, m, shift, k, scale in self.failing
            for i in range(order + 1)
        ]

    def in_floats(self, function: str, b: Number, total: Number) -> Number:
        """Return "sf", "cdf" or "pdf" over `total` at an array, with nan where floats would lose digits."""
        value = error = np.zeros(b.shape)
        for weight, count, shift, shape, scale in self.failing:
            gap = count * b - float(shift)
            stages = np.maximum(gap, 0) / float(scale or 1)
            terms = [np.zeros(b.shape), *poisson_terms(stages, shape, np.exp)]
            tail, density = (
                np.where(gap < 0, 1, sum(terms)),
                (gap > 0) * terms[-1] * count / float(scale or 1),
            )
            value = value + float(weight / total) * {"sf": tail, "cdf": 1 - tail, "pdf": density}[function]
            size = abs({"sf": tail, "cdf": np.maximum(abs(tail), 1), "pdf": density}[function]) + 1e-280
            error = error + abs(float(weight / total)) * size * (5 + shape + abs(stages)) * count * b / abs(
                gap
            )
        return np.where(error * 1e-5 < abs(value), value, np.nan)

    def _above(self, b: Number, inclusive: bool) -> list[Component]:
        """Return the components of the tests whose estimate is above b, or also equal to it if `inclusive`."""
        return Mixture(self.work, self.mean, self._parts_above(b, inclusive)).failing

    def _parts_above(self, b: Number, inclusive: bool = False) -> Iterator[Component]:
        """Yield them one by one. A gamma is a sum of stages, and those that are left at b start afresh."""
        for one in self.failing if b < float("inf") else ():
            start = one.count * b
            if start < one.shift or (inclusive and start == one.shift):
                yield one
            elif one.shape:
                stages = self.mp.fdiv(start - one.shift, one.scale)
                for done, chance in enumerate(poisson_terms(stages, one.shape, self.work.exp)):
                    yield Component(one.weight * chance, one.count, start, one.shape - done, one.scale)
