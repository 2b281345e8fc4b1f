"""The transform of a stopped chain at many complex points, in doubles."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import groupby

import numpy as np

from exactlife.numeric.budget import Budget, UnresolvedError
from exactlife.numeric.doubles import EPSILON, Array, Estimate
from exactlife.numeric.network import Stage

_STEP_NORM = 5.0
_MOST_CELLS = 60_000  # Columns are taken in chunks that stay in the cache.
_Entries = list[tuple[int, int, float]]


class _Matrix:
    """A sparse real matrix that multiplies complex columns. Each row is padded to the longest.

    BLAS is avoided: its threads make thousands of small products slower whenever a core is busy.
    """

    def __init__(self, entries: _Entries, size: int, sources: int, large: bool) -> None:
        self._sparse = _compressed(entries, size, sources) if large else None
        rows: list[dict[int, float]] = [{} for _ in range(size)]
        for row, column, value in entries if self._sparse is None else ():
            rows[row][column] = rows[row].get(column, 0.0) + value
        width = max(map(len, rows), default=0)
        self._columns = np.array([[*row, *[0] * (width - len(row))] for row in rows], int).reshape(
            size, width
        )
        self._values = np.array([[*row.values(), *[0] * (width - len(row))] for row in rows], float)

    def __call__(self, columns: Array) -> Array:
        if self._sparse is not None:
            return (self._sparse @ columns.view(float)).view(complex)
        if not self._columns.size:
            return np.zeros((len(self._columns), columns.shape[1]), complex)
        return np.einsum("ij,ijk->ik", self._values, columns.view(float)[self._columns]).view(complex)


def _compressed(entries: _Entries, size: int, sources: int) -> Array:
    """Return scipy's form of a matrix, which is faster but slow to import, or None without scipy."""
    try:
        from scipy.sparse import csr_array
    except ImportError:
        return None
    rows, columns, values = zip(*entries, strict=True) if entries else ((), (), ())
    return csr_array((values, (rows, columns)), shape=(size, sources), dtype=float)


class _StageSolver:
    """One stage, with the rates that do not vary folded into its matrices."""

    def __init__(self, stage: Stage, following: int, rates: Sequence[float], target: int) -> None:
        self._stage, nodes = stage, stage.nodes
        self._failures = np.array([node.failures for node in nodes], dtype=int)
        self._complete = np.array([node.complete for node in nodes], dtype=bool)
        self._hazard, self._exits = np.zeros((2, 2, len(nodes), 1))
        edges: tuple[_Entries, _Entries] = ([], [])
        for index, node in enumerate(nodes):
            for table, pairs in ((self._hazard, node.hazard), (self._exits, node.exits)):
                for parameter, count in pairs:
                    table[int(parameter == target), index, 0] += count * rates[parameter]
            for other, parameter, top, bottom in node.edges:
                edges[parameter == target].append((other, index, top / bottom * rates[parameter]))
        self._edges, self._resting = edges, ~self._hazard.any((0, 2))
        distinct, self._kinds = np.unique(self._hazard[..., 0], axis=1, return_inverse=True)
        self._distinct = distinct[..., None]
        self._large = sum(map(len, edges)) > (8000 if stage.timeless else 300)
        self._work = 1e-9 * (2 * sum(map(len, edges)) + 12 * len(nodes))
        moves = [
            (other, i, top / bottom) for i, node in enumerate(nodes) for other, top, bottom in node.handover
        ]
        self._handover = _Matrix(moves, following, len(nodes), self._large)
        self._layers: list[tuple[slice, _Matrix, _Matrix]] = []
        self._whole: list[_Matrix] = []

    def solve(
        self, state: Array, weight: Array, rate: Array, clock: Callable[[Fraction], float], budget: Budget
    ) -> tuple[Array, Array, float]:
        """Return the tests that end here, the state that enters the next stage, and the roundings made."""
        ended, roundings = np.zeros(len(rate), complex), 0.0
        for span in self._stage.spans:
            active = (self._failures < span.limit)[:, None]
            stopped = self._complete & (span.floor <= self._failures) & active[:, 0]
            if span.end is None:
                spent, steps = self._forever(state, weight, rate, active, budget)
                ended += spent[stopped & self._resting].sum(0)
            else:
                hazard = (self._hazard[0] + self._hazard[1] * rate) * active
                state, spent, steps = self._advance(
                    state, weight, hazard, active, clock(span.end - span.start), budget
                )
                ended += state[stopped].sum(0)
                state[self._failures >= span.floor] = 0
            last = self._failures == span.limit - 1
            fixed, varying = (self._exits[:, last] * spent[last]).sum(1)
            ended += fixed + varying * weight
            roundings += steps
        return ended, self._handover(state), roundings

    def _forever(
        self, state: Array, weight: Array, rate: Array, active: Array, budget: Budget
    ) -> tuple[Array, float]:
        """Turn `state` into the time spent in each node or, where nothing can fail, what rests there."""
        layers = self._layers or self._layered()
        budget.spend(self._work * len(weight) + 2e-5 * len(layers))
        fixed_part, share = self._distinct
        hazard = fixed_part + share * rate
        stuck = (hazard[:, 0].real <= 0) & (share[:, 0] > 0)
        hazard[hazard[:, 0].real <= 0] = 1
        inverse = 1 / hazard
        for rows, fixed, varying in layers:
            inflow = varying(state)
            inflow *= weight
            inflow += fixed(state)
            if not active[rows].all():
                inflow *= active[rows]
            state[rows] += inflow
            state[rows] *= inverse[self._kinds[rows]]
        if stuck.any() and state[stuck[self._kinds]].any():
            raise UnresolvedError("the transform diverges")
        return state, 3.0 * len(layers)

    def _advance(
        self, state: Array, weight: Array, hazard: Array, active: Array, length: float, budget: Budget
    ) -> tuple[Array, Array, float]:
        """Return the state after `length` and its integral until then, by Taylor steps."""
        size = len(state)
        self._whole = self._whole or [_Matrix(entries, size, size, self._large) for entries in self._edges]
        fixed, varying = self._whole
        norm = float(
            np.max(abs(hazard) + active * (self._hazard[0] + self._hazard[1] * abs(weight[0])), initial=0)
        )
        steps = max(1, math.ceil(min(norm * length / _STEP_NORM, 1e12)))
        budget.spend(22 * steps * (self._work * len(weight) + 2e-5))
        step, spent = length / steps, np.zeros_like(state)
        for _ in range(steps):
            term, state = state, state.copy()
            spent += step * term
            least = 1e-18 * abs(state[:, 0]).max(initial=0)
            for order in range(1, 60):
                term = (fixed(term) + varying(term) * weight - hazard * term) * (active * (step / order))
                state += term
                spent += term * (step / (order + 1))
                if order % 3 == 0 and abs(term.view(float)).max(initial=0) <= least:
                    break
        return state, spent, 60.0 * math.sqrt(steps) + 2 * steps

    def _layered(self) -> list[tuple[slice, _Matrix, _Matrix]]:
        nodes = self._stage.nodes
        entries: dict[int, tuple[_Entries, _Entries]] = {node.depth: ([], []) for node in nodes}
        for kind, edges in enumerate(self._edges):
            for edge in edges:
                entries[nodes[edge[0]].depth][kind].append(edge)
        rows = slice(0, 0)
        for depth, run in groupby(nodes, lambda node: node.depth):
            rows = slice(rows.stop, rows.stop + len(list(run)))
            fixed, varying = (
                _Matrix(
                    [(i - rows.start, j, value) for i, j, value in edges],
                    rows.stop - rows.start,
                    len(nodes),
                    self._large,
                )
                for edges in entries[depth]
            )
            self._layers.append((rows, fixed, varying))
        return self._layers


class DoubleChain:
    """A chain in which one parameter's weight and rate vary from point to point."""

    def __init__(self, stages: Sequence[Stage], rates: Sequence[float], target: int) -> None:
        rates = [1.0 if parameter == target else rate for parameter, rate in enumerate(rates)]
        sizes = [len(stage.nodes) for stage in stages]
        self._first, self._chunk = sizes[0], max(48, _MOST_CELLS // max(*sizes, 1))
        pairs = zip(stages, [*sizes[1:], 0], strict=True)
        self._solvers = [_StageSolver(stage, following, rates, target) for stage, following in pairs]

    def __call__(
        self, weight: Array, rate: Array, clock: Callable[[Fraction], float], budget: Budget
    ) -> Estimate:
        """Return the transform at each point. Point 0 is real and bounds the others."""
        values, errors = [], []
        for first in range(1, max(len(weight), 2), self._chunk):
            chosen = np.r_[0, first : min(first + self._chunk, len(weight))]
            state = np.zeros((self._first, len(chosen)), complex)
            state[:1] = 1
            total, roundings = np.zeros(len(chosen), complex), 10.0
            for solver in self._solvers:
                ended, state, more = solver.solve(state, weight[chosen], rate[chosen], clock, budget)
                total, roundings = total + ended, roundings + more
            values.append(total[first > 1 :])
            errors.append(np.full(len(values[-1]), EPSILON * roundings * abs(total[0])))
        return Estimate(np.concatenate(values), np.concatenate(errors))
