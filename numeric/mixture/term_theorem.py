"""The transform of independent units, from the printed theorem of their unit."""

from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from exactlife._base.types import Operand
from exactlife._plan.unit import ONE_STATE, Move, Shape
from exactlife.numeric.chain.scheme import Scheme

_Moves = Sequence[Sequence[Sequence[Operand]]]  # Something of each move, by group and level.


def by_theorem(
    algebra: object,
    test: Scheme,
    marked: Collection[int],
    weights: Sequence[Operand],
    rates: Sequence[int],
    ticks: Callable[[Fraction], int],
    most: int | None,
) -> Operand:
    """Return the transform of one test, given each parameter's weight and rate in a `SumsAlgebra`."""
    assert test.formulas.theorems is not None
    shapes, printed, groups = (
        shapes_of(test, marked),
        test.formulas.theorems.printed,
        _ordered_groups(test, marked),
    )
    sizes = [test.schedule.units[test.schedule.groups.index(group)] for group in groups]
    pool, total = printed(shapes[0])(algebra) if shapes[0].ending == "pool" else (), weights[0] * 0
    paces = _of_moves(test, groups, lambda _, move: rates[move.mean] * move.factor)
    for sign, absent in test.exclusions(marked):

        def weight(allowed: bool, move: Move, absent: set[int] = absent) -> Operand:
            return weights[move.mean] * (move.factor * (allowed and move.mean not in absent))

        own = _of_moves(test, groups, weight)
        if pool:
            units: Operand = PoolSums(
                pool, sizes[0], [(w, rate) for (w,), (rate,) in zip(own[0], paces[0], strict=True)]
            )
        else:
            units = PowerSums(algebra, printed, shapes, sizes, own, paces)
        total += test.compose(algebra, units, ticks, most) * sign
    return total


def _of_moves(test: Scheme, groups: list[int], value: Callable[[bool, Move], Operand]) -> _Moves:
    """Return value(whether it is allowed, move) by group and level.

    With one working state they are added up.
    """
    found = [
        [
            [value(test.allows(group, level, move), move) for move in moves]
            for level, moves in enumerate(test.hazards.moves[group])
        ]
        for group in groups
    ]
    return (
        [[[_total(level)] for level in group] for group in found] if test.hazards.unit.working == 1 else found
    )


def has_closed_sums(test: Scheme) -> bool:
    """Return whether a theorem serves a test."""
    return bool(test.formulas.theorems) and test.independent


def shapes_of(test: Scheme, marked: Collection[int]) -> list[Shape]:
    """Return the printed sums that a test needs, in the order of its stress levels."""
    schedule, unit = test.schedule, test.hazards.unit
    if len(schedule.groups) == unit.working == 1:
        return [Shape(ONE_STATE, (), "pool")]
    last = schedule.steps[-1]
    marks: list[Sequence[Sequence[int | Fraction]]] = []
    for group in _ordered_groups(test, marked):
        own = [
            [move.factor * ([move.mean] == [*marked]) for move in level]
            for level in test.hazards.moves[group]
        ]
        chosen = max(range(len(own)), key=lambda level: any(own[level]))  # One mark serves any weights.
        lumped = [[int(level == chosen and not marks)] for level in range(len(own))]
        marks.append(lumped if unit.working == 1 else own)
    alone = sum(bool(mark) for group in marks for level in group for mark in level) == 1

    def shape(levels: int, ending: str) -> Shape:
        own = (
            tuple(tuple(int(m > 0) if alone else int(m) for m in level) for level in group[:levels])
            for group in marks
        )
        return Shape(ONE_STATE if unit.working == 1 else unit.graph, tuple(own), ending)

    if all(step.limit >= sum(schedule.units) for step in schedule.steps) and len(schedule.steps) == len(
        schedule.level_starts
    ):
        return [shape(len(schedule.steps), "complete" if last.end is None else "clock")]
    return [shape(level + 1, "counted") for level in sorted(schedule.level_starts)]


def _ordered_groups(test: Scheme, marked: Collection[int]) -> list[int]:
    """Return a test's groups, with those of the marked parameters first."""
    return sorted(
        test.schedule.groups, key=lambda group: set(marked).isdisjoint(test.hazards.parameters_of(group))
    )


class Reading(NamedTuple):
    """The units after some times at the levels so far, as `step_transform` asks for them."""

    failed_by: Callable[[int, int], Operand]
    failure_at: Callable[[int], Operand]  # Integrated from that time on.


class PoolSums:
    """One pool with one working state. Each stress level starts afresh from the failures before it.

    `printed` holds the theorem's three sums, and `levels` the total weight and rate at each level.
    """

    def __init__(self, printed: Sequence[Operand], size: int, levels: Sequence[tuple[Operand, int]]) -> None:
        (self._failed_by, self._later, self._whole), self._size, self._levels = printed, size, levels
        self._passed = cache(self._through)

    def __call__(self, dwell: list[Operand]) -> Reading:
        earlier, level, time = tuple(dwell[:-1]), len(dwell) - 1, dwell[-1]

        def failure_at(count: int, start: int = time) -> Operand:
            passed = self._passed(earlier, count - (time is not None)).items()
            return _total(terms * self._by_failure(level, before, start, count) for before, terms in passed)

        def failed_by(low: int, high: int) -> Operand:
            if time is None or low > high:
                return failure_at(high, 0) if low <= high == self._size else 0
            passed = self._passed(earlier, high).items()
            return _total(terms * self._by_clock(level, before, time, low, high) for before, terms in passed)

        return Reading(failed_by, failure_at)

    def _through(self, lengths: tuple[int, ...], most: int) -> dict[int, Operand]:
        """Return the transform of each number of failures, up to `most`, at levels of these lengths."""
        found: dict[int, Operand] = {} if lengths else {0: 1}
        for before, terms in self._passed(lengths[:-1], most).items() if lengths else ():
            for count in range(before, most + 1):
                if part := self._by_clock(len(lengths) - 1, before, lengths[-1], count, count):
                    found.setdefault(count, 0)
                    found[count] += terms * part
        return found

    def _by_clock(self, level: int, before: int, time: int, low: int, high: int) -> Operand:
        weight, rate = self._levels[level]
        counts = (count for count in range(max(low - before, 0), high - before + 1) if weight**count)
        return _total(
            weight**count * self._failed_by(self._size - before, count, time, rate) for count in counts
        )

    def _by_failure(self, level: int, before: int, time: int, limit: int) -> Operand:
        (weight, rate), count = self._levels[level], limit - before
        if not (weight**count):
            return 0
        return weight**count * (
            self._later(self._size - before, count, time, rate) if time else self._whole(count, rate)
        )


class PowerSums:
    """Groups, or units with several states. `printed` gives the function of each of the `shapes`."""

    def __init__(
        self,
        algebra: object,
        printed: Operand,
        shapes: list[Shape],
        sizes: Sequence[int],
        weights: _Moves,
        rates: _Moves,
    ) -> None:
        self._algebra, self._printed, self._sizes, self._moves = algebra, printed, sizes, (weights, rates)
        self._shapes = {len(shape.marks[0]): shape for shape in shapes}
        self._sums = cache(self._called)

    def __call__(self, dwell: list[Operand]) -> Reading:
        earlier, time = tuple(dwell[:-1]), dwell[-1]

        def failed_by(low: int, high: int) -> Operand:
            if low > high or len(dwell) not in self._shapes:
                return 0
            if self._shapes[len(dwell)].ending != "counted":
                return self._sums(earlier, time or 0)
            if time is None:
                return failure_at(high, 0) if high == sum(self._sizes) else 0
            return _total(self._sums(earlier, 0)[0](count, time) for count in range(low, high + 1))

        def failure_at(count: int, start: int = time) -> Operand:
            return self._sums(earlier, 0)[1](count, start)

        return Reading(failed_by, failure_at)

    def _called(self, earlier: tuple[int, ...], time: int) -> Operand:
        shape = self._shapes[len(earlier) + 1]
        weights, rates, marks = (
            [value for group in own for level in group[: len(earlier) + 1] for value in level]
            for own in (*self._moves, shape.marks)
        )
        if shape.graph != ONE_STATE and any(marks):
            weights = [
                weight if mark else int(bool(weight)) for weight, mark in zip(weights, marks, strict=True)
            ]
        return self._printed(shape)(self._algebra, *weights, *rates, *self._sizes, *earlier, time)


def _total(parts: Iterable[Operand]) -> Operand:
    total: Operand = 0
    for part in parts:
        total += part
    return total
