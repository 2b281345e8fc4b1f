"""The law of an estimate, which is a time on test over a count of failures, as a mixture of gamma laws."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from math import comb, inf
from typing import NamedTuple

import numpy as np

from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import Work


class Component(NamedTuple):
    """With a signed `weight`, there are so many `failures`, and the time on test is `shift` plus a gamma."""

    weight: Number
    failures: int
    shift: Number
    shape: int = 0
    scale: Number = 0


def stages(term: Number, mean: Number, shape: int) -> Iterator[Number]:
    """Yield the terms of a gamma tail, equation (GAMMA_TAIL), from the first. The last gives the density."""
    for i in range(1, shape + 1):
        yield term
        term = term * mean / i


class Mixture:
    """Some components under a true `mean`. Each function of the estimate comes as terms for `Work.add`."""

    def __init__(self, work: Work, mean: Number, components: Iterable[Component]) -> None:
        self.work, self.mp = work, work.mp
        self.mean = mean
        places: dict[tuple[int, Number], int] = {}  # A number for each count of failures with a shift.
        alike: Number = defaultdict(lambda: defaultdict(list))
        for weight, failures, shift, shape, scale in components:  # Signs stay apart, to show what cancels.
            work.spend(10)
            place = places.setdefault((failures, shift), len(places))
            alike[shape if scale else 0, scale, weight > 0][place].append(weight)
        self.places = list(places)
        self.rows = [
            (shape, self.mp.convert(scale), list(row), list(map(self.mp.fsum, row.values())))
            for (shape, scale, _), row in alike.items()
        ]
        self.above = cache(lambda b: Mixture(work, mean, self._above(b) if b < inf else ()))

    def __iter__(self) -> Iterator[Component]:
        for shape, scale, places, weights in self.rows:
            for place, weight in zip(places, weights, strict=True):
                failures, shift = self.places[place]
                yield Component(weight, failures, shift, shape, scale)

    def weights(self, mean: Number = None) -> Iterator[Number]:
        """Yield terms of the total weight or, by the ratio of likelihoods, of that under another mean."""
        ratio = self.mp.fdiv(self.mean, mean or self.mean)
        change = (ratio - 1) / self.mean  # Of the failure rate.
        factors = [ratio**failures * self.work.exp(-change * shift) for failures, shift in self.places]
        for shape, scale, places, weights in self.rows:
            self.work.spend(10 + 3 * len(places))
            yield self.mp.fdot(weights, (factors[place] for place in places)) / (1 + change * scale) ** shape

    def sf(self, b: Number) -> Iterable[Number]:
        """Equation (TAIL)."""
        return self.above(b).weights()

    def between(self, low: Number, high: Number) -> Iterable[Number]:
        return [*self.sf(low), *(-term for term in self.sf(high))]

    def cdf(self, b: Number) -> Iterable[Number]:
        return [*self.weights(), *(-term for term in self.sf(b))]

    def pdf(self, b: Number) -> Iterable[Number]:
        """Equation (DENSITY): the components that have one stage left at b."""
        return (w * m / scale for w, m, shift, k, scale in self.above(b) if k == 1 and shift == m * b)

    def mgf(self, t: Number) -> Iterable[Number]:
        """Equation (CMGF)."""
        return (w * self.work.exp(t * shift / m) / (1 - scale * t / m) ** k for w, m, shift, k, scale in self)

    def moment(self, order: int) -> Iterator[Number]:
        """A derivative of equation (CMGF) at 0."""
        for w, m, shift, k, scale in self:
            for i in range(order + 1):
                yield w * comb(order, i) * shift ** (order - i) * self.mp.rf(k, i) * scale**i / m**order

    def in_floats(self, function: str, b: Number, whole: Number) -> Number:
        """Return "sf", "cdf" or "pdf" over `whole` at an array, with nan where floats would lose digits."""
        value, error = np.zeros(b.shape), np.zeros(b.shape)
        for w, m, shift, k, scale in self:
            gap, scale = m * b - float(shift), float(scale) or 1
            passed = np.maximum(gap, 0) / scale
            terms = np.array([0 * b, *stages(np.exp(-passed), passed, k)])
            if function == "pdf":
                terms = np.where(gap > 0, terms[-1:] * m / scale, 0)
            elif not k:  # An atom.
                terms = np.where([gap < 0], 1, 0)
            if function == "cdf":
                terms = np.array([np.ones(b.shape), *-terms])
            terms = terms * float(w / whole)
            value += terms.sum(axis=0)
            error += abs(terms).sum(axis=0) * (5 + k + abs(passed)) * abs(m * b / gap)
            error[(abs(gap) <= 1e-9 * shift) | (passed > 600)] = inf  # At a jump, or near underflow.
        value = value if function == "pdf" else np.minimum(value, 1)
        return np.where(error * 1e-5 + 1e-250 < abs(value), value, np.nan)

    def _above(self, b: Number) -> Iterator[Component]:
        """Yield the tests with an estimate above b. The stages of a gamma that are left then start afresh."""
        for weight, count, shift, shape, scale in self:
            start = count * b
            if start < shift:
                yield Component(weight, count, shift, shape, scale)
            elif shape:
                passed = self.mp.fdiv(start - shift, scale)
                for done, part in enumerate(stages(weight * self.work.exp(-passed), passed, shape)):
                    yield Component(part, count, start, shape - done, scale)
