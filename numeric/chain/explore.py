"""The states that a test can reach. Paths are merged by state, never summed over orders of failure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from exactlife.generated.calculus import withdrawal
from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.chain.network import Node, Span, Stage
from exactlife.numeric.chain.scheme import Scheme

MOST_EDGES = 1_500_000
_Working = tuple[tuple[int, ...], ...]  # For each group, its units in each condition.
_State = tuple[int, int, _Working, int]  # Depth, failures, units at work, and the kinds of failure seen.


@lru_cache(maxsize=4)
def explore(scheme: Scheme, most: int | None) -> list[Stage]:
    """Return the chain of a scheme, without the paths that have more than `most` failures."""
    return _pruned(_Explorer(scheme, math.inf if most is None else most).stages())


class _Turn(NamedTuple):
    """What a stage does: these groups can fail, and `withdrawn` units leave at its end."""

    level: int
    spans: list[Span]
    groups: range
    removing: bool
    withdrawn: int


class _Explorer:
    def __init__(self, scheme: Scheme, most: float) -> None:
        self._scheme, self._schedule, self._most = scheme, scheme.schedule, most
        self._needed = sum(1 << parameter for parameter in scheme.required)
        self._moves = cache(scheme.formulas.state_moves)
        self._withdrawals = cache(lambda working, taken: list(_withdrawn(working, taken)))
        self._budget = Budget(MOST_EDGES)

    def stages(self) -> list[Stage]:
        shape, stages = self._scheme.shape, []
        start = tuple((size, *[0] * (shape.conditions - 1)) for size in self._schedule.units)
        entering: dict[_State, list[tuple[Node, int, int]]] = {(0, 0, start, 0): []}
        for turn in self._turns():
            due = sum(1 << p for p in self._scheme.required if shape.level_of(p) < turn.level)
            states = self._states([state for state in entering if state[3] & due == due], turn)
            for index, state in enumerate(states):
                for source, top, bottom in entering.get(state, ()):
                    source.handover.append((index, top, bottom))
            entering = {}
            for (depth, failures, working, seen), node in states.items():
                if failures < turn.spans[-1].floor:
                    for left, top, bottom in self._withdrawals(working, turn.withdrawn):
                        self._budget.spend(1)
                        entering.setdefault((depth, failures, left, seen), []).append((node, top, bottom))
            stages.append(Stage(turn.level, turn.spans, list(states.values())))
        return stages

    def _turns(self) -> Iterator[_Turn]:
        """Groups that are apart run through a phase one after another, which keeps their poles apart too."""
        schedule, groups = self._schedule, range(len(self._schedule.units))
        timed: dict[Fraction | None, int] = dict(schedule.timed_removals)
        for phase in schedule.phases:
            level, spans = phase[0].level, [self._scheme.span(step, phase[0].start) for step in phase]
            alone = len(groups) - 1 if schedule.keeps_groups_apart(phase) else 0
            for group in groups[:alone]:
                yield _Turn(
                    level, [replace(spans[0], floor=spans[0].limit)], groups[group : group + 1], False, 0
                )
            removing = schedule.removes_at_failures(phase[0])
            yield _Turn(level, spans, groups[alone:], removing, timed.get(phase[-1].end, 0))

    def _states(self, entering: list[_State], turn: _Turn) -> dict[_State, Node]:
        layers: dict[int, dict[_State, None]] = {}
        for state in entering:
            layers.setdefault(state[0], {})[state] = None
        states: dict[_State, Node] = {}
        links: list[tuple[Node, _State, int, int, int]] = []
        while layers:
            for state in layers.pop(min(layers)):
                node = states[state] = Node(state[1], state[0], state[3] == self._needed)
                for target, parameter, top, bottom in self._successors(state, node, turn):
                    self._budget.spend(1)
                    layers.setdefault(target[0], {})[target] = None
                    links.append((node, target, parameter, top, bottom))
        numbers = {state: index for index, state in enumerate(states)}
        for node, target, parameter, top, bottom in links:
            node.edges.append((numbers[target], parameter, top, bottom))
        return states

    def _successors(self, state: _State, node: Node, turn: _Turn) -> Iterator[tuple[_State, int, int, int]]:
        """Fill in the node's hazard and exits, and yield the states that follow it."""
        depth, failures, working, seen = state
        scheme, removals = self._scheme, self._schedule.removals
        for group in turn.groups:
            own = working[group]
            for multiplicity, local, after in self._moves(own)[turn.level]:
                parameter = group * scheme.shape.parameters + local
                if not multiplicity or parameter in scheme.idle:
                    continue
                node.hazard.append((parameter, multiplicity))
                if scheme.order is not None and scheme.order[depth : depth + 1] != (parameter,):
                    continue
                count, marks = failures + sum(own) - sum(after), (seen | 1 << parameter) & self._needed
                if failures < count <= self._most and marks == self._needed:
                    node.exits.append((parameter, multiplicity))
                if count >= turn.spans[0].limit or count > self._most:
                    continue
                left = (*working[:group], own if self._schedule.replacement else after, *working[group + 1 :])
                taken = removals[failures] if turn.removing and failures < len(removals) else 0
                for rest, top, bottom in self._withdrawals(left, taken):
                    yield (depth + 1, count, rest, marks), parameter, multiplicity * top, bottom


def _withdrawn(working: _Working, taken: int) -> Iterator[tuple[_Working, int, int]]:
    """Yield what is left when `taken` units, or all if fewer, leave at random, with its chance as a ratio."""
    if not taken:
        yield working, 1, 1
        return
    (size,), rest = working[0], working[1:]
    others = sum(map(sum, rest))
    if not others or taken >= size + others:
        yield ((max(size - taken, 0),), *[(0,)] * len(rest)), 1, 1
        return
    for count in range(max(0, taken - others), min(size, taken) + 1):
        top, bottom = withdrawal(math, size, others, taken, count)
        for left, rest_top, rest_bottom in _withdrawn(rest, taken - count):
            yield ((size - count,), *left), top * rest_top, bottom * rest_bottom


def _pruned(stages: list[Stage]) -> list[Stage]:
    """Drop the states from which no test ends complete."""
    kept: list[Stage] = []
    later: dict[int, int] = {}
    for stage in reversed(stages):
        useful: set[int] = set()
        for index, node in reversed(list(enumerate(stage.nodes))):
            node.edges = [edge for edge in node.edges if edge[0] in useful]
            node.handover = [(later[to], top, bottom) for to, top, bottom in node.handover if to in later]
            if node.complete or node.exits or node.edges or node.handover:
                useful.add(index)
        later = {old: new for new, old in enumerate(sorted(useful))}
        nodes = [stage.nodes[old] for old in later]
        for node in nodes:
            node.edges = [
                (later[target], parameter, top, bottom) for target, parameter, top, bottom in node.edges
            ]
        kept.append(Stage(stage.level, stage.spans, nodes))
    return kept[::-1]
