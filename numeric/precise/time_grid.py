"""The integral over a stop time at many points of the transform, in limbs.

Arrays have an axis of points and then one of times, those of a path's Gauss rules. At each time a unit's
transforms are scaled to the size 1, so that their powers need no exponents. The limbs are as few as the
weights in the sum allow.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx

from exactlife._base.types import Operand
from exactlife.numeric.arithmetic.arb_functions import ball, gauss_legendre
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.fourier.doubles import TINY, Array
from exactlife.numeric.fourier.time_path import Panel
from exactlife.numeric.precise import limbs
from exactlife.numeric.precise.exponentials import Exponentials, Key, Rate, exponentials
from exactlife.numeric.precise.limbs import WIDTH, Floating, Limbs
from exactlife.numeric.precise.powers import Variant

_CHUNK_CELLS = 3000  # So few stay in the processor's cache.
_SPARE_LIMBS = 2  # For terms that cancel in a unit's transform.
_CELL_SECONDS, _BALL_SECONDS = 8e-10, 2e-6

# For a time and each d, the weights of failed^d working^(size - 1 - d) times working, failed and failing.
Weights = Callable[[acb], list[tuple[Operand, Operand, Operand]]]
_Turns = dict[int, Limbs]  # For each pace, exp(i k step pace t).


class Progression(NamedTuple):
    """So many `points` with the rates `first` - i k `step`."""

    first: acb
    step: float
    points: int


class TimeGrid:
    """One path for a group of `size` units, at the current precision. `weights` start at d = `first`."""

    def __init__(
        self,
        panels: Sequence[Panel],
        start: Fraction,
        span: Fraction,
        size: int,
        first: int,
        weights: Weights,
    ) -> None:
        self._size, self._first, self._fineness = size, first, max(16, size)
        self._count = limbs.limbs_for(ctx.prec - 30) + _SPARE_LIMBS
        ends = [
            (ball(start) + acb(a) * ball(span), (acb(b) - acb(a)) * ball(span), n) for a, b, n, _ in panels
        ]
        rules = [
            (at + by * node, by * width) for at, by, n in ends for node, width in gauss_legendre(n, ctx.prec)
        ]
        self._times = np.array([time for time, _ in rules])
        self._floors = np.repeat([panel.floor for panel in panels], [panel.points for panel in panels])
        table = np.array([np.array(weights(time), object) * width for time, width in rules]).T
        self._weights = {kind: self._floating(own) for kind, own in enumerate(table) if any(own.flat)}
        self._factors, self._turns = cache(self._factor), lru_cache(16)(self._turned)

    def integral(
        self,
        variants: Sequence[Variant],
        rates: Progression,
        fades: dict[float, Array],
        allowed: float,
        budget: Budget,
    ) -> Array:
        """Return the integral at each rate, as balls that are about `allowed` wide.

        The panels with a floor in `fades` count only by the share that it gives for each rate.
        """
        first, step, points = rates
        budget.spend(_BALL_SECONDS * (len(self._times) + 10 * points) * len(variants) * 6)
        total = np.full(points, acb(0), object)
        exponents = (1j * step * np.arange(points)[:, None] - complex(first)) * self._times.astype(complex)
        rough = cache(lambda pace: np.exp(pace * exponents))
        decays = cache(lambda pace: self._floating(np.exp(self._times * (first * -pace))))

        @cache
        def factors(key: Key) -> Floating:
            own = self._factors(key[0].fixed, key[1])
            return own * decays(key[0].pace) if key[0].pace else own

        for sign, *parts in variants if self._weights else ():
            sums = [_Sum(exponentials(part), points, self._factors, rough, self._fineness) for part in parts]
            total += self._of_variant(sums, factors, rates, fades, allowed / len(variants), budget) * sign
        return total

    def _of_variant(
        self,
        sums: list["_Sum"],
        factors: Callable[[Key], Floating],
        rates: Progression,
        fades: dict[float, Array],
        allowed: float,
        budget: Budget,
    ) -> Array | acb:
        _, step, points = rates
        fineness, size, (working, failed, _) = self._fineness, self._size, (part.steps for part in sums)
        powers = self._first + np.arange(len(next(iter(self._weights.values())).exponents))[:, None]
        steps = {
            kind: failed * powers + working * (size - 1 - powers) + sums[kind].steps for kind in self._weights
        }
        logs = np.array([own.log2_sizes + steps[kind] / fineness for kind, own in self._weights.items()])
        notable = logs > math.log2(allowed / 4 / logs.size)
        counts, times = np.flatnonzero(notable.any((0, 2))), np.flatnonzero(notable.any((0, 1)))
        if not len(times):
            return _slack(allowed / 4)
        chosen, top = (slice(counts[0], counts[-1] + 1), times), math.ceil(logs.max())
        spread = float(np.sqrt(np.exp2(2 * (logs - top)).sum())) * (size + 10)
        count = limbs.limbs_for(top + math.log2(2 * spread / allowed))
        if (most := count + max(part.cancelled(times) for part in sums)) > self._count:
            raise UnresolvedError("the integrand cancels beyond the precision allowed")
        products = 6 + 2 * size.bit_length() + 5 * (len(counts) - 1)
        budget.spend(_CELL_SECONDS * products * most * (most + 4) * (len(times) * points + _CHUNK_CELLS))
        weights = {
            kind: own[chosen].scaled(steps[kind][chosen] - top * fineness, fineness, count)
            for (kind, own), used in zip(self._weights.items(), notable, strict=True)
            if used.any()
        }
        cells = [part.at(times, count, factors) for part in sums]
        width, found = 1 << min(points - 1, _CHUNK_CELLS // len(times)).bit_length(), []
        paces = {pace for part in sums for pace in part.paces if pace}
        turns, leaps = (
            {
                p: [limb[..., times] for limb in limbs.shortened(self._turns(p * step, width)[kind], most)]
                for p in paces
            }
            for kind in (0, 1)
        )
        floors = self._floors[times]
        sides = np.array([~np.isin(floors, list(fades)), *(floors == floor for floor in fades)], complex).T
        for start in range(0, points, width):
            turns = {pace: limbs.times(turn, leaps[pace]) for pace, turn in turns.items()} if start else turns
            unit = [cell(slice(start, start + width), turns) for cell in cells]
            found.append([limb @ sides for limb in self._integrand(unit, weights, int(powers[counts[0], 0]))])
        plain, *fading = limbs.to_balls(list(map(np.concatenate, zip(*found, strict=True)))).T
        values = sum(map(np.multiply, fading, fades.values()), plain) * arb((1, top))
        whole: Array = values + _slack(spread * limbs.unit_error(count) * 2.0**top + allowed / 4)
        return whole

    def _integrand(self, unit: list[Limbs], weights: dict[int, Limbs], low: int) -> Limbs:
        """Return the sum over the powers from `low` on, by Horner's rule."""
        (working, failed, _), count = unit, len(next(iter(weights.values()))[0])
        total: Limbs = []
        rising = working
        for place in reversed(range(count)):
            lasts = ((unit[kind], [limb[place] for limb in own]) for kind, own in weights.items())
            term = limbs.dot(
                pair
                for number, pair in enumerate(lasts)
                if not number or pair[1][0].any() or pair[1][-1].any()
            )
            if total:
                term = limbs.dot([(total, failed), (term, rising)])
                rising = limbs.times(rising, working) if place else rising
            total = term
        return limbs.power_product([(failed, low), (working, self._size - low - count)], total)

    def _floating(self, balls: Array) -> Floating:
        return Floating.of(balls, self._count)

    def _factor(self, fixed: Fraction, power: int) -> Floating:
        return self._floating(np.exp(self._times * -ball(fixed)) * self._times**power)

    def _turned(self, step: float, width: int) -> tuple[Limbs, Limbs]:
        """Return exp(i k step t) for k below `width`, a power of 2, and for k = `width`."""
        if width == 1:
            turn = self._floating(np.exp(self._times * acb(0, step)))
            ones = np.ones((1, len(self._times)), complex)
            return limbs.from_doubles([ones], self._count), turn.scaled(0 * turn.exponents, 1, self._count)
        turns, leap = self._turns(step, width // 2)
        pairs = zip(turns, limbs.times(turns, leap), strict=True)
        return list(map(np.vstack, pairs)), limbs.times(leap, leap)


class _Sum:
    """One of a unit's transforms. At each time no value exceeds 2^(`steps` / fineness), as doubles find."""

    def __init__(
        self,
        function: Exponentials,
        points: int,
        factors: Callable[[Fraction, int], Floating],
        decays: Callable[[int], Array],
        fineness: int,
    ) -> None:
        self._terms, self._points, self._fineness = function.terms or {(Rate(), 0): acb(0)}, points, fineness
        self.paces: dict[int, list[Key]] = {}
        for key in self._terms:
            self.paces.setdefault(key[0].pace, []).append(key)
        self._rough = {key: np.ravel(value).astype(complex) for key, value in self._terms.items()}
        values, self._greatest = np.zeros(1), np.full(1, TINY)
        for pace, keys in self.paces.items():
            by_point = np.array([np.broadcast_to(self._rough[key], points) for key in keys]).T
            by_time = np.array([factors(rate.fixed, power).rough for rate, power in keys])
            values = values + (by_point @ by_time * decays(pace) if pace else by_point @ by_time)
            greatest = abs(by_point).max(0) @ abs(by_time)
            self._greatest = self._greatest + (greatest * abs(decays(pace)[0]) if pace else greatest)
        self._sizes = abs(values).max(0) + 1e-14 * self._greatest
        if not np.isfinite(self._sizes).all():
            raise UnresolvedError("the transform overflows")
        self.steps: Array = np.ceil(np.log2(self._sizes) * fineness).astype(int)

    def cancelled(self, times: Array) -> int:
        """Return the limbs that cancel at these times."""
        return max(0, math.ceil(math.log2((self._greatest / self._sizes)[times].max() / 16) / WIDTH))

    def at(
        self, times: Array, count: int, factors: Callable[[Key], Floating]
    ) -> Callable[[slice, _Turns], Limbs]:
        """Return the function that gives the scaled values at some points, from the turns there."""
        more, products = self.cancelled(times), {}
        for pace, keys in self.paces.items():
            exponents = np.array([math.frexp(abs(self._rough[key]).max() + TINY)[1] for key in keys])
            by_point = [
                limbs.from_balls(np.ravel(self._terms[key]) * arb((1, -exponent)), count + more)
                for key, exponent in zip(keys, exponents.tolist(), strict=True)
            ]
            steps = (exponents[:, None] - more * WIDTH) * self._fineness - self.steps[times]
            by_time = Floating.stacked([factors(key)[times] for key in keys]).scaled(
                steps, self._fineness, count + more
            )
            left = [
                np.array([np.broadcast_to(limb, self._points) for limb in own]).T
                for own in zip(*by_point, strict=True)
            ]
            products[pace] = limbs.MatrixProduct(left, by_time)
        return partial(_values, products, count + more, more)


def _values(
    products: dict[int, limbs.MatrixProduct], count: int, more: int, points: slice, turns: _Turns
) -> Limbs:
    levels = {pace: product.levels(points) for pace, product in products.items()}
    turned = (
        (limbs.carried(own), [limb[: len(own[0])] for limb in limbs.shortened(turns[pace], count)])
        for pace, own in levels.items()
        if pace
    )
    return limbs.magnified(limbs.dot(turned, levels.get(0)), more)


def _slack(error: float) -> acb:
    return acb(arb(0, error), arb(0, error))
