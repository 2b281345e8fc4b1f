"""The integral over a stop time at many points of the transform, in limbs.

Rows are the times of a path's Gauss rules, and columns are points. Each row of a unit's transform is scaled to
the size 1, so that its powers need no exponents, and takes only the limbs that its weight in the sum calls for.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from flint import acb, arb, ctx

from exactlife._base.types import Operand
from exactlife.numeric.arithmetic.arb_functions import ball
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.fourier.doubles import TINY, Array
from exactlife.numeric.fourier.time_path import Panel
from exactlife.numeric.precise import limbs
from exactlife.numeric.precise.exponentials import Exponentials, Key, exponentials
from exactlife.numeric.precise.limbs import WIDTH, Floating, Limbs
from exactlife.numeric.precise.powers import Variant

_CHUNK_CELLS = 4000  # So few stay in the processor's cache.
_SPARE_LIMBS = 2  # For terms that cancel in a unit's transform.
_CELL_SECONDS, _CALL_SECONDS, _BALL_SECONDS = 5e-10, 1e-6, 4e-6

# For a time, the weights of failed^d working^(size - 1 - d) in the parts with `failing` and with `working`.
Weights = Callable[[acb], list[tuple[Operand, Operand]]]


class TimeGrid:
    """One path, for a group of `size` units. `weights` start at the power `first`, and errors at 2^-bits."""

    def __init__(
        self, panels: Sequence[Panel], start: Fraction, span: Fraction, size: int, first: int, weights: Weights, bits: int
    ) -> None:
        self._size, self._first, self._fineness = size, first, max(16, size)
        self._count = limbs.limbs_for(bits + math.log2(size) + 10) + _SPARE_LIMBS
        rules = [
            ((acb(a) + (acb(b) - acb(a)) * node) * ball(span) + ball(start), (acb(b) - acb(a)) * width * ball(span))
            for a, b, points in panels
            for node, width in _legendre(points, ctx.prec)
        ]
        self._times = np.array([time for time, _ in rules])[:, None]
        table = np.array([np.array(weights(time), object) * width for time, width in rules])
        self._weights = [self._floating(table[..., kind]) for kind in range(1 + any(table[..., 1].flat))]
        self._rows = cache(self._row_factor)
        self._turns = lru_cache(16)(self._turned)

    def __len__(self) -> int:
        return len(self._times)

    def integral(
        self, variants: Sequence[Variant], first: acb, step: float, points: int, allowed: float, budget: Budget
    ) -> Array:
        """Return the integral at the rates `first` - i k `step`, as balls that are about `allowed` wide."""
        budget.spend(_BALL_SECONDS * (len(self) + 5 * points) * len(variants) * 6)
        total = np.full(points, acb(0), object)
        rates = complex(first) - 1j * step * np.arange(points)
        rough = cache(lambda pace: np.exp(-pace * rates * self._times.astype(complex)))
        decays = cache(lambda pace: self._floating(np.exp(self._times * (first * -pace))))
        for sign, *parts in variants:
            sums = [_Sum(exponentials(part), self._rows, rough, self._count, self._fineness) for part in parts]
            total += self._of_variant(sums, decays, step, points, allowed / len(variants), budget) * sign
        return total

    def _of_variant(
        self, sums: list["_Sum"], decays: Callable[[int], Floating], step: float, points: int, allowed: float, budget: Budget
    ) -> Array | arb:
        working, failed, failing = (part.steps for part in sums)
        fineness, size = self._fineness, self._size
        powers = self._first + np.arange(self._weights[0].exponents.shape[1])
        steps = [failed * powers + working * (size - 1 - powers) + last for last in (failing, working)]
        logs = np.array([own.log2_sizes + more / fineness for own, more in zip(self._weights, steps, strict=False)])
        notable = (logs > math.log2(allowed / 4 / logs.size)).any(0)
        rows, counts = np.flatnonzero(notable.any(1)), np.flatnonzero(notable.any(0))
        if not len(rows):
            return arb(0, allowed / 4)
        chosen, top = (rows, slice(counts[0], counts[-1] + 1)), math.ceil(logs.max())
        spread = float(np.exp2(logs - top).sum()) * (4 * size + 20)
        count = limbs.limbs_for(top + math.log2(4 * spread / allowed))
        if (most := count + max(part.cancelled(rows) for part in sums)) > self._count:
            raise UnresolvedError("the integrand cancels beyond the precision allowed")
        products = 6 * sum(len(part.columns) for part in sums) / 3 + 2 * size.bit_length() + 4 * len(counts)
        budget.spend(products * most * (most + 4) * (_CELL_SECONDS + _CALL_SECONDS / _CHUNK_CELLS) * len(rows) * points)
        weights = [
            own[chosen].scaled(more[chosen] - top * fineness, fineness, count)
            for own, more in zip(self._weights, steps, strict=False)
        ]
        cells = [part.on(rows, count, decays) for part in sums]
        width, found = 1 << max(0, min(points - 1, _CHUNK_CELLS // len(rows)).bit_length() - 1), []
        paces = {pace for part in sums for pace in part.paces if pace}
        turns, leaps = (
            {pace: [limb[rows] for limb in limbs.shortened(self._turns(pace * step, width)[kind], most)] for pace in paces}
            for kind in (0, 1)
        )
        for start in range(0, points, width):
            columns = slice(start, min(start + width, points))
            own = {pace: [limb[:, : columns.stop - start] for limb in turn] for pace, turn in turns.items()}
            values = self._integrand([cell(columns, own) for cell in cells], weights, int(powers[counts[0]]))
            found.append(limbs.to_balls([limb.sum(0) for limb in values]))
            turns = {pace: limbs.times(turn, leaps[pace]) for pace, turn in turns.items()}
        error = spread * limbs.unit_error(count) * 2.0**top + allowed / 4
        scaled: Array = np.concatenate(found) * arb((1, top)) + acb(arb(0, error), arb(0, error))
        return scaled

    def _integrand(self, unit: list[Limbs], weights: list[Limbs], low: int) -> Limbs:
        """Return the sum over the powers from `low` on, by Horner's rule."""
        (working, failed, failing), count = unit, weights[0][0].shape[1]
        total: Limbs = []
        rising = working
        for place in reversed(range(count)):
            pairs = zip((failing, working), weights, strict=False)
            term = limbs.dot((last, [limb[:, place, None] for limb in own]) for last, own in pairs)
            if total:
                term = limbs.dot([(total, failed), (term, rising)])
                rising = limbs.times(rising, working) if place else rising
            total = term
        return limbs.power_product([(failed, low), (working, self._size - low - count)], total)

    def _floating(self, balls: Array) -> Floating:
        return Floating.of(balls, self._count)

    def _row_factor(self, fixed: Fraction, power: int) -> Floating:
        return self._floating(np.exp(self._times * -ball(fixed)) * self._times**power)

    def _turned(self, step: float, width: int) -> tuple[Limbs, Limbs]:
        """Return exp(i k step t) for k below `width`, a power of 2, and for k = `width`."""
        zero, one = np.zeros((len(self), 1), int), np.ones((len(self), 1), complex)
        turns = limbs.from_doubles([one], self._count)
        leap = self._floating(np.exp(self._times * acb(0, step))).scaled(zero, 1, self._count)
        while turns[0].shape[1] < width:
            turns = [np.hstack(pair) for pair in zip(turns, limbs.times(turns, leap), strict=True)]
            leap = limbs.times(leap, leap)
        return turns, leap


class _Sum:
    """One of a unit's transforms. No value in row r exceeds 2^(`steps`[r] / fineness)."""

    def __init__(
        self,
        function: Exponentials,
        rows: Callable[[Fraction, int], Floating],
        decays: Callable[[int], Array],
        count: int,
        fineness: int,
    ) -> None:
        self._rows, self._fineness = rows, fineness
        self.columns: dict[Key, Floating] = {
            key: Floating.of(np.ravel(value), count, alike=True) for key, value in function.terms.items()
        }
        self.paces = {rate.pace for rate, _ in self.columns}
        values, self._greatest = 0 * decays(0), TINY + 0 * decays(0)[:, :1].real
        for (rate, power), column in self.columns.items():
            row = rows(rate.fixed, power)
            term = sum(row.limbs) * np.exp2((row.exponents + column.exponents).clip(-1100)) * sum(column.limbs)
            term = term * decays(rate.pace) if rate.pace else term
            values += term
            self._greatest += abs(term).max(1, keepdims=True)
        self._sizes = abs(values).max(1, keepdims=True) + 1e-14 * self._greatest
        if not np.isfinite(self._sizes).all():
            raise UnresolvedError("the transform overflows")
        self.steps: Array = np.ceil(np.log2(self._sizes) * fineness).astype(int)

    def cancelled(self, rows: Array) -> int:
        """Return the limbs that cancel in these rows."""
        return max(0, math.ceil(math.log2((self._greatest / self._sizes)[rows].max() / 4) / WIDTH))

    def on(
        self, rows: Array, count: int, decays: Callable[[int], Floating]
    ) -> Callable[[slice, dict[int, Limbs]], Limbs]:
        """Return the function that gives the scaled values in some columns, from each pace's turns there."""
        more = self.cancelled(rows)
        fineness, count = self._fineness, count + more
        terms: dict[int, list[tuple[Limbs, Limbs]]] = {pace: [] for pace in self.paces}
        for (rate, power), column in self.columns.items():
            row = self._rows(rate.fixed, power)[rows]
            if rate.pace:
                decay = decays(rate.pace)[rows]
                row = Floating(limbs.times(row.limbs, decay.limbs), row.exponents + decay.exponents)
            steps = (column.exponents - more * WIDTH) * fineness - self.steps[rows]
            terms[rate.pace].append((row.scaled(steps, fineness, count), limbs.shortened(column.limbs, count)))

        def values(columns: slice, turns: dict[int, Limbs]) -> Limbs:
            width = columns.stop - columns.start
            sums = {
                pace: [(row, [np.resize(limb, width) if limb.size == 1 else limb[columns] for limb in column]) for row, column in own]
                for pace, own in terms.items()
            }
            turned = [(limbs.dot(own), limbs.shortened(turns[pace], count)) for pace, own in sums.items() if pace]
            return limbs.magnified(limbs.dot([*sums.get(0, ()), *turned]), more)

        return values


@lru_cache(maxsize=64)
def _legendre(points: int, _bits: int) -> list[tuple[arb, arb]]:
    """Return the nodes and weights of Gauss's rule on (0, 1)."""
    roots = (arb.legendre_p_root(points, place, weight=True) for place in range(points))
    return [((1 - node) / 2, weight / 2) for node, weight in roots]
