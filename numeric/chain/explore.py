"""The states that a test can reach. Paths are merged by state, never summed over orders of failure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from operator import mul
from typing import NamedTuple

from exactlife._plan.staircase import Step
from exactlife.generated.calculus import withdrawal
from exactlife.numeric.arithmetic.budget import Budget, OverBudgetError, UnresolvedError
from exactlife.numeric.chain.network import Node, Stage
from exactlife.numeric.chain.scheme import Scheme

MOST_EDGES = 1_500_000
_Working = tuple[tuple[int, ...], ...]  # For each group, its units in each working state.
_State = tuple[int, int, _Working, int]  # Depth, failures, units at work, and the kinds of move seen.
_Withdrawal = tuple[_Working, int, int, int]  # What is left, the depth gained, and the chance as a ratio.


@lru_cache(maxsize=8)
def explore(scheme: Scheme, most: int | None) -> list[Stage]:
    """Return the chain of a scheme of one test, without the paths that have more than `most` failures."""
    try:
        return _pruned(_Explorer(scheme, math.inf if most is None else most).stages())
    except OverBudgetError:
        raise UnresolvedError("the test has too many states") from None


def counting_chain(scheme: Scheme, most: int) -> list[Stage]:
    """Return the chain of a test with nothing required, in which `Node.seen` counts the moves.

    It has a stage for each phase. A node with more than `most` moves makes no more.
    """
    try:
        return _Counter(scheme, most + 1).stages()
    except OverBudgetError:
        raise UnresolvedError("the test has too many states") from None


class _StageRules(NamedTuple):
    """In a stage the test's groups at `places` can move, and `withdrawn` units leave at its end."""

    steps: list[Step]
    places: range
    removes_at_failures: bool
    withdrawn: int
    free: bool


class _Explorer:
    """A state's depth adds up the depths of its units, so it grows with every move and needs no history.

    The kinds of move seen are a bit for each required parameter or, with a given order, the moves so far.
    """

    def __init__(self, scheme: Scheme, most: float) -> None:
        self._scheme, self._schedule, self._most = scheme, scheme.schedule, most
        self._unit, order = scheme.hazards.unit, scheme.order
        self._needed = sum(1 << j for j in scheme.required) if order is None else len(order)
        self._moves, self._allows = cache(scheme.formulas.state_moves), cache(scheme.allows)
        self._withdrawals, self._due = cache(self._withdrawn), cache(self._due_before)
        self._closed_states = cache(scheme.closed_states)
        self._budget = Budget(MOST_EDGES)

    def stages(self) -> list[Stage]:
        start, stages = tuple((size, *[0] * (self._unit.working - 1)) for size in self._schedule.units), []
        entering: dict[_State, list[tuple[Node, int, int]]] = {(0, 0, start, 0): []}
        for rules in self._stage_rules():
            states = self._states([state for state in entering if self._counts(state, rules)], rules)
            for index, state in enumerate(states):
                for source, top, bottom in entering.get(state, ()):
                    source.next_stage.append((index, top, bottom))
            entering = {}
            for (depth, failures, working, seen), node in states.items():
                if failures < rules.steps[-1].floor:
                    for left, deeper, top, bottom in self._withdrawals(working, rules.withdrawn):
                        self._budget.spend(1)
                        entering.setdefault((depth + deeper, failures, left, seen), []).append(
                            (node, top, bottom)
                        )
            stages.append(Stage(rules.steps, list(states.values()), rules.free))
        return stages

    def _stage_rules(self) -> Iterator[_StageRules]:
        """Groups that are apart run through a phase one after another, which keeps their poles apart too."""
        schedule, places = self._schedule, range(len(self._schedule.units))
        timed: dict[Fraction | None, int] = dict(schedule.timed_removals)
        for phase in schedule.phases:
            steps = [self._scheme.since(step, phase[0].start) for step in phase]
            alone = len(places) - 1 if self._runs_apart(phase) else 0
            for place in places[:alone]:
                yield _StageRules(
                    [replace(steps[0], floor=steps[0].limit)],
                    places[place : place + 1],
                    False,
                    0,
                    self._scheme.is_free(phase[0]),
                )
            removing = schedule.removes_at_failures(phase[0])
            yield _StageRules(
                steps, places[alone:], removing, timed.get(phase[-1].end, 0), self._scheme.is_free(phase[0])
            )

    def _counts(self, state: _State, rules: _StageRules) -> bool:
        """Whether the tests that enter a stage in this state can still count."""
        _, failures, working, seen = state
        level = rules.steps[0].level_after(failures)
        due = self._due(level)
        return seen & due == due and not self._is_closed(working, level)

    def _is_closed(self, working: _Working, level: int) -> bool:
        """Whether a unit is in one of the scheme's closed states."""
        if self._scheme.unexposed is None:
            return False
        groups = zip(self._schedule.groups, working, strict=True)
        return any(units[state] for group, units in groups for state in self._closed_states(group, level))

    def _runs_apart(self, phase: tuple[Step, ...]) -> bool:
        return self._schedule.keeps_groups_apart(phase)

    def _is_complete(self, seen: int) -> bool:
        return seen == self._needed

    def _due_before(self, level: int) -> int:
        """Return the bits of the required parameters that act only before a stress level."""
        moves = self._scheme.hazards.moves
        later = {move.mean for group in moves for own in group[level:] for move in own}
        return 0 if self._scheme.order else sum(1 << j for j in self._scheme.required - later)

    def _states(self, entering: list[_State], rules: _StageRules) -> dict[_State, Node]:
        layers: dict[int, dict[_State, None]] = {}
        for state in entering:
            layers.setdefault(state[0], {})[state] = None
        states: dict[_State, Node] = {}
        links: list[tuple[Node, _State, int, int, int]] = []
        while layers:
            for state in layers.pop(min(layers)):
                node = states[state] = Node(state[1], state[0], self._is_complete(state[3]), state[3])
                for target, parameter, top, bottom in self._successors(state, node, rules):
                    self._budget.spend(1)
                    layers.setdefault(target[0], {})[target] = None
                    links.append((node, target, parameter, top, bottom))
        numbers = {state: index for index, state in enumerate(states)}
        for node, target, parameter, top, bottom in links:
            node.edges.append((numbers[target], parameter, top, bottom))
        return states

    def _successors(
        self, state: _State, node: Node, rules: _StageRules
    ) -> Iterator[tuple[_State, int, int, int]]:
        """Fill in the node's hazard and exits, and yield the states that follow it."""
        depth, failures, working, seen = state
        scheme, schedule, depths, step = self._scheme, self._schedule, self._unit.depths, rules.steps[0]
        level, next_level = step.level_after(failures), step.level_after(failures + 1)
        removal = schedule.removals[failures : failures + 1] if rules.removes_at_failures else ()
        for place in rules.places:
            group, own = schedule.groups[place], working[place]
            terms = zip(scheme.hazards.moves[group][level], self._moves(own), self._unit.graph, strict=True)
            for move, (at_risk, ways, after), (source, target) in terms:
                if not at_risk or move.mean in scheme.idle:
                    continue
                node.hazard.append((move.mean, at_risk * move.factor))
                failed, marks = sum(own) - sum(after), self._marked(seen, move.mean)
                if marks is None or not self._allows(group, level, move, bool(failed) and next_level > level):
                    continue
                count, due = failures + failed, self._due(next_level if failed else level)
                if failed and count <= self._most and self._is_complete(marks):
                    node.exits.append((move.mean, ways * move.factor))
                if count >= step.limit or count > self._most or marks & due != due:
                    continue
                if schedule.replacement:
                    after = (after[0] + failed, *after[1:])
                left, reached = (
                    (*working[:place], after, *working[place + 1 :]),
                    depth + depths[target] - depths[source],
                )
                for rest, deeper, top, bottom in self._withdrawals(left, sum(removal) * failed):
                    if self._is_closed(rest, next_level if failed else level):
                        continue
                    yield (reached + deeper, count, rest, marks), move.mean, ways * move.factor * top, bottom

    def _marked(self, seen: int, parameter: int) -> int | None:
        """Return what has been seen after a move, or None if the given order rules the move out."""
        if (order := self._scheme.order) is None:
            return (seen | 1 << parameter) & self._needed
        return seen + 1 if order[seen : seen + 1] == (parameter,) else None

    def _withdrawn(self, working: _Working, taken: int) -> list[_Withdrawal]:
        """Return each way in which `taken` units, or all if fewer, can leave at random."""
        if not taken:
            return [(working, 0, 1, 1)]
        cells, width = [size for own in working for size in own], self._unit.working
        gains = [self._unit.depths[-1] - 1 - depth for depth in self._unit.depths[:-1]] * len(working)
        found = []
        for shares, top, bottom in _shares(cells, min(taken, sum(cells))):
            left = [size - share for size, share in zip(cells, shares, strict=True)]
            rest = tuple(tuple(left[first : first + width]) for first in range(0, len(left), width))
            found.append((rest, sum(map(mul, gains, shares)), top, bottom))
            self._budget.spend(0.1)
        return found


class _Counter(_Explorer):
    """What it has seen is the number of moves."""

    def _marked(self, seen: int, parameter: int) -> int | None:
        return seen + 1 if seen < self._most else None

    def _is_complete(self, seen: int) -> bool:
        return True

    def _runs_apart(self, phase: tuple[Step, ...]) -> bool:
        return False


def _shares(cells: list[int], taken: int) -> Iterator[tuple[list[int], int, int]]:
    """Yield how many of `taken` units come from each cell, with the chance of that as a ratio."""
    size, *rest = cells
    if taken in (0, size + (others := sum(rest))) or not others:
        yield cells if taken == size + others else [taken, *[0] * len(rest)], 1, 1
        return
    for count in range(max(0, taken - others), min(size, taken) + 1):
        top, bottom = withdrawal(math, size, others, taken, count) if size else (1, 1)
        for shares, rest_top, rest_bottom in _shares(rest, taken - count):
            yield [count, *shares], top * rest_top, bottom * rest_bottom


def _pruned(stages: list[Stage]) -> list[Stage]:
    """Drop the states from which no test ends complete."""
    kept: list[Stage] = []
    later: dict[int, int] = {}
    for stage in reversed(stages):
        useful: set[int] = set()
        for index, node in reversed(list(enumerate(stage.nodes))):
            node.edges = [edge for edge in node.edges if edge[0] in useful]
            node.next_stage = [(later[to], top, bottom) for to, top, bottom in node.next_stage if to in later]
            if node.complete or node.exits or node.edges or node.next_stage:
                useful.add(index)
        later = {old: new for new, old in enumerate(sorted(useful))}
        nodes = [stage.nodes[old] for old in later]
        for node in nodes:
            node.edges = [
                (later[target], parameter, top, bottom) for target, parameter, top, bottom in node.edges
            ]
        kept.append(Stage(stage.steps, nodes, stage.free))
    return kept[::-1]
