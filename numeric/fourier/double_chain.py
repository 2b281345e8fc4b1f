"""The transform of a stopped chain at many complex points, in doubles."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.chain.network import Stage
from exactlife.numeric.fourier.doubles import EPSILON, TINY, Array, Estimate
from exactlife.numeric.fourier.propagation import propagate, propagate_free
from exactlife.numeric.fourier.sparse import SparseMatrix

_CACHED_CELLS = 50_000  # Points are taken in chunks that stay in the processor's cache.
_MOST_CANCELLING = 10.0
Clock = Callable[[Fraction], float]


class DoubleChain:
    """A chain in which one parameter's weight and rate vary from point to point."""

    def __init__(self, stages: Sequence[Stage], rates: Sequence[float], target: int) -> None:
        sizes = [len(stage.nodes) for stage in stages]
        self._first, self._chunk = sizes[0], max(12, _CACHED_CELLS // max(*sizes, 1))
        pairs = zip(stages, [*sizes[1:], 0], strict=True)
        self._solvers = [_StageSolver(stage, following, rates, target) for stage, following in pairs]

    def __call__(self, weight: Array, rate: Array, clock: Clock, budget: Budget) -> Estimate:
        """Return the transform at each point. Point 0 is real and bounds the others."""
        values, errors = [], []
        for first in range(1, max(len(weight), 2), self._chunk):
            chosen = [0, *range(first, min(first + self._chunk, len(weight)))]
            state = np.zeros((self._first, len(chosen)), complex)
            state[:1] = 1
            total, roundings = np.zeros(len(chosen), complex), 10.0
            for solver in self._solvers:
                ended, state, more = solver.solve(state, weight[chosen], rate[chosen], clock, budget)
                total, roundings = total + ended, roundings + more
            values.append(total[first > 1 :])
            errors.append(np.full(len(values[-1]), EPSILON * roundings * abs(total[0])))
        return Estimate(np.concatenate(values), np.concatenate(errors))


@lru_cache(maxsize=16)
def _tables(stage: Stage) -> list[Array]:
    """Return the hazards, exits, edges and links to the next stage, one entry a column, led by its node."""
    nodes = list(enumerate(stage.nodes))
    rows = (
        ([(i, *entry) for i, node in nodes for entry in node.hazard], 3),
        ([(i, *entry) for i, node in nodes for entry in node.exits], 3),
        ([(i, j, kind, top / bottom) for i, node in nodes for j, kind, top, bottom in node.edges], 4),
        ([(i, j, top / bottom) for i, node in nodes for j, top, bottom in node.next_stage], 3),
    )
    return [np.array(entries, float).reshape(-1, width).T for entries, width in rows]


def _kinds(
    hazards: Array, edges: Array, values: Array, rates: Array, target: int, size: int, large: bool
) -> list[tuple[SparseMatrix, bool, float, float]]:
    """Sort a free stage's edges by whether they are the target's, and by the hazard of the unit that fails.

    That hazard is a fixed part and a pace, times the target's rate.
    """
    multiples = np.zeros((size, len(rates)))
    np.add.at(multiples, tuple(hazards[:2].astype(int)), hazards[2])
    source, other, kind = edges[:3].astype(int)
    distinct, places = np.unique(
        np.c_[kind == target, multiples[source] - multiples[other]], axis=0, return_inverse=True
    )
    found = []
    for place, (own, *drop) in enumerate(distinct.tolist()):
        chosen, pace = places.ravel() == place, drop[target]
        fixed = math.fsum(drop[j] * rate for j, rate in enumerate(rates) if j != target)
        matrix = SparseMatrix(other[chosen], source[chosen], values[chosen], (size, size), large)
        found.append((matrix, bool(own), fixed, pace))
    return found


class _StageSolver:
    """One stage. Each quantity has a fixed part, and one that multiplies the target's rate or weight."""

    def __init__(self, stage: Stage, following: int, rates: Sequence[float], target: int) -> None:
        self._steps, size = stage.steps, len(stage.nodes)
        self._failures, self._depths, self._complete = (
            np.array([getattr(node, name) for node in stage.nodes], int)
            for name in ("failures", "depth", "complete")
        )
        hazards, exits, edges, onward = _tables(stage)
        factors = np.array([1.0 if parameter == target else rate for parameter, rate in enumerate(rates)])
        self._hazard, self._exits = np.zeros((2, 2, size, 1))
        for parts, table in ((self._hazard, hazards), (self._exits, exits)):
            node, kind = table[:2].astype(int)
            np.add.at(parts, ((kind == target).astype(int), node, 0), table[2] * factors[kind])
        self._resting = ~self._hazard.any(0)
        source, other, kind = edges[:3].astype(int)
        values = edges[3] * factors[kind]
        self._edges = [(other[own], source[own], values[own]) for own in (kind != target, kind == target)]
        # The outcomes that count may be rare, and a series must reach them and go some way beyond.
        counting = (node.depth for node in stage.nodes if node.complete or node.exits or node.next_stage)
        self._least_order = 9 + min(counting, default=0) - int(self._depths.min(initial=10**9))
        self._large = len(values) > (25_000 if stage.timeless else 300)
        self._work = 1e-9 * (2 * len(values) + 12 * size)
        self._kinds = (
            _kinds(hazards, edges, values, factors, target, size, self._large) if stage.free else None
        )
        self._below: dict[float, tuple[Array, Array, list[SparseMatrix]]] = {}
        source, other = onward[:2].astype(int)
        self._next_stage = SparseMatrix(other, source, onward[2], (following, size), self._large)

    def solve(
        self, state: Array, weight: Array, rate: Array, clock: Clock, budget: Budget
    ) -> tuple[Array, Array, float]:
        """Return the tests that end here, the state that enters the next stage, and the roundings made."""
        ended, roundings = np.zeros(len(rate), complex), 0.0
        for step in self._steps:
            active = (self._failures < step.limit)[:, None]
            stopped = (self._complete > 0) & (step.floor <= self._failures) & active[:, 0]
            if step.end is None or self._over_by(clock(step.end - step.start), state, weight, rate, active):
                spent, steps = self._forever(state, weight, rate, active, budget)
                state, by_failure = spent * self._resting, self._exited(spent, weight, step.limit)
            else:
                length = clock(step.end - step.start)
                given = state, weight, rate, step.limit, length, budget
                by_failure, steps = self._leap(*given) or self._advance(*given)
            ended += by_failure + state[stopped].sum(0)
            state[self._failures >= step.floor] = 0
            roundings += steps
        return ended, self._next_stage(state), roundings

    def _exited(self, spent: Array, weight: Array, limit: float) -> Array:
        """Return the tests that end at failure `limit`, from the time spent in each node."""
        last = self._failures == limit - 1
        fixed, varying = (self._exits[:, last] * spent[last]).sum(1)
        exited: Array = fixed + varying * weight
        return exited

    def _leap(
        self, state: Array, weight: Array, rate: Array, limit: float, length: float, budget: Budget
    ) -> tuple[Array, float] | None:
        """Do what `_advance` does, for a free stage. If that would cancel, do nothing and return None.

        The tests that end at failure `limit` are all that ever would, less those that would after `length`.
        """
        active, (steady, share) = (self._failures < limit)[:, None], self._hazard
        exiting = self._exits[:, self._failures == limit - 1].any()
        if self._kinds is None or not active.any() or (exiting and rate[0].real <= 0 and share.any()):
            return None
        kinds = [
            (inflow, weight if own else 1.0, fixed + pace * rate if pace else fixed)
            for inflow, own, fixed, pace in self._kinds
        ]
        later, roundings = propagate_free(
            state * active,
            steady + share * rate,
            kinds,
            steady + share * abs(weight[0]),
            length,
            int(np.ptp(self._depths[active[:, 0]])),
            lambda terms: budget.spend(terms * (self._work * len(weight) + 2e-5)),
        )
        later *= active
        ever = after = np.zeros(len(rate))
        if exiting:
            ever, after = (
                self._exited(self._forever(own.copy(), weight, rate, active, budget)[0], weight, limit)
                for own in (state, later)
            )
            loss = abs(ever[0]) / (abs(ever[0] - after[0]) + abs(later[self._complete > 0, 0]).sum() + TINY)
            if not loss < _MOST_CANCELLING:
                return None
            roundings *= 1 + loss
        state[active[:, 0]] = later[active[:, 0]]
        return ever - after, roundings

    def _over_by(self, length: float, state: Array, weight: Array, rate: Array, active: Array) -> bool:
        """Whether the test is all but sure to end within `length`, so that the clock can be ignored.

        Chernoff's bound takes the transform with every hazard lowered by half the least.
        """
        hazard, moving = self._hazard[0] + self._hazard[1] * rate[0].real, active & ~self._resting
        relief = hazard[moving].min(initial=math.inf) / 2
        if not 45 < relief * length < math.inf:
            return False
        plain, tilted = state[:, :1].copy(), state[:, :1].copy()
        for spent, lowered in ((plain, hazard), (tilted, hazard - relief)):
            self._solve_layers(
                spent, weight[:1], 1 / np.where(moving, lowered, 1), np.arange(len(hazard)), active
            )
        last = self._failures == self._failures[active[:, 0]].max()
        ended = abs(
            plain * ((self._exits[0] + self._exits[1] * weight[0]) * last[:, None] + self._resting)
        ).sum()
        return bool(abs(tilted * hazard).sum() * math.exp(-relief * length) < 1e-25 * ended)

    def _forever(
        self, state: Array, weight: Array, rate: Array, active: Array, budget: Budget
    ) -> tuple[Array, float]:
        """Turn `state` into the time spent in each node or, where nothing can fail, into what rests there."""
        budget.spend(self._work * len(weight) + 2e-5 * len(self._layers))
        (fixed_part, share), kinds = self._distinct_hazards
        hazard = fixed_part + share * rate
        stuck = (hazard[:, 0].real <= 0) & (share[:, 0] > 0)
        hazard[hazard[:, 0].real <= 0] = 1
        self._solve_layers(state, weight, 1 / hazard, kinds, active)
        if stuck.any() and state[stuck[kinds]].any():
            raise UnresolvedError("the transform diverges")
        return state, 1.5 * len(self._layers)

    def _solve_layers(self, state: Array, weight: Array, inverse: Array, kinds: Array, active: Array) -> None:
        """Multiply what enters each node by the `inverse` of its kind of hazard, in place."""
        everywhere = active.all()
        for rows, fixed, varying in self._layers:
            inflow = varying(state)
            inflow *= weight
            inflow += fixed(state)
            inflow += state[rows]
            np.multiply(inflow, inverse.take(kinds[rows], 0), out=state[rows])
            if not everywhere:
                state[rows] *= active[rows]

    def _advance(
        self, state: Array, weight: Array, rate: Array, limit: float, length: float, budget: Budget
    ) -> tuple[Array, float]:
        """Advance `state` by `length`. Return the tests that end at failure `limit`, and the roundings."""
        if limit not in self._below:
            self._below[limit] = self._chain_below(limit)
        nodes, (steady, share), (fixed, varying) = self._below[limit]
        if not len(nodes):
            return np.zeros(len(rate)), 0.0
        start = np.zeros((len(steady), len(rate)), complex)
        start[: len(nodes)] = state[nodes]

        def inflow(term: Array) -> Array:
            flow = varying(term)
            flow *= weight
            flow += fixed(term)
            return flow

        found, roundings = propagate(
            start,
            steady + share * rate,
            inflow,
            steady + share * abs(weight[0]),
            length,
            self._least_order,
            lambda terms: budget.spend(terms * (self._work * len(weight) + 2e-5)),
        )
        state[nodes] = found[: len(nodes)]
        return found[len(nodes) :].sum(0), roundings

    def _chain_below(self, limit: float) -> tuple[Array, Array, list[SparseMatrix]]:
        """Return the nodes below a count, their hazards and edges. A further node gathers any exits."""
        active = self._failures < limit
        nodes, places = np.flatnonzero(active), np.cumsum(active) - 1
        leaving = np.flatnonzero((self._failures == limit - 1) & self._exits.any((0, 2)))
        size, matrices = len(nodes) + bool(len(leaving)), []
        for (rows, columns, values), exits in zip(self._edges, self._exits, strict=True):
            kept = active[rows]
            entries = (
                np.r_[places[rows[kept]], np.full(len(leaving), len(nodes))],
                places[np.r_[columns[kept], leaving]],
                np.r_[values[kept], exits[leaving, 0]],
            )
            matrices.append(SparseMatrix(*entries, (size, size), self._large))
        return nodes, np.pad(self._hazard[:, nodes], ((0, 0), (0, size - len(nodes)), (0, 0))), matrices

    @cached_property
    def _distinct_hazards(self) -> tuple[Array, Array]:
        distinct, kinds = np.unique(self._hazard[0, :, 0] + 1j * self._hazard[1, :, 0], return_inverse=True)
        return np.array([distinct.real, distinct.imag])[..., None], kinds

    @cached_property
    def _layers(self) -> list[tuple[slice, SparseMatrix, SparseMatrix]]:
        """The nodes of each depth, with the edges that enter them."""
        cuts = [*np.unique(self._depths, return_index=True)[1].tolist(), len(self._depths)]
        parts = []
        for rows, columns, values in self._edges:
            order = np.argsort(rows)
            chunks = np.split(order, np.searchsorted(rows[order], cuts[1:-1]))
            parts.append(
                [
                    SparseMatrix(
                        rows[own] - first, columns[own], values[own], (end - first, cuts[-1]), self._large
                    )
                    for (first, end), own in zip(pairwise(cuts), chunks, strict=False)
                ]
            )
        return list(zip(map(slice, cuts, cuts[1:]), *parts, strict=False))
