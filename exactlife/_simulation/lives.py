"""The moves of units that are never taken off test.

Each move out of a state draws a standard exponential threshold, and happens when its cumulative hazard in
that state reaches it, unless another move comes first. That is the cumulative exposure model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from exactlife._plan.unit import Unit

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Passage:
    """One move of each unit: when it left the state that it `entered`, by which move and at which level.

    A move that never happens has the time inf. A unit that has failed has entered its state at inf.
    """

    states: tuple[int, ...]  # Those that a unit can be in.
    entered: Floats | float
    state: Counts | int
    time: Floats
    move: Counts
    level: Counts | int


@cache
def states_after_moves(unit: Unit) -> tuple[tuple[int, ...], ...]:
    """Return the working states that a unit can be in after no move, after one, and so on."""
    stages: list[tuple[int, ...]] = [(0,)]
    while later := {m.target for m in unit.moves if m.source in stages[-1] and not unit.fails(m)}:
        stages.append(tuple(sorted(later)))
    return tuple(stages)


def thresholds_needed(unit: Unit) -> int:
    """Return the random numbers that one life needs."""
    return sum(_width(unit, states) for states in states_after_moves(unit))


def live(
    unit: Unit, means: Floats, changes: Sequence[Floats], thresholds: Floats, born: Floats | float = 0.0
) -> list[Passage]:
    """Return the passages of one life. `means` holds mean / factor by level and move, for each unit.

    The first axis of `thresholds` has `thresholds_needed` entries.
    """
    targets = np.array([move.target for move in unit.moves])
    passages: list[Passage] = []
    entered, used = born, 0
    state: Counts | int = 0
    level: Counts | int
    for states in states_after_moves(unit):
        options = [(own, place, number) for own in states for place, number in enumerate(unit.exits(own))]
        time, move, level = None, np.array(options[0][2]), 0
        for own, place, number in options:
            due, due_level = reached(thresholds[used + place], entered, means[:, number], changes)
            due = due if len(states) == 1 else np.where(state == own, due, np.inf)
            if time is not None:
                move = np.where(due < time, number, move)
                due_level = np.where(due < time, due_level, level) if changes else 0
            time, level = due if time is None else np.minimum(time, due), due_level
        assert time is not None
        passages.append(Passage(states, entered, state, time, move, level))
        if len(passages) < len(states_after_moves(unit)):
            state, used = targets[move], used + _width(unit, states)
            entered = np.where(state < unit.working, time, np.inf)
    return passages


@np.errstate(invalid="ignore", divide="ignore")
def reached(
    threshold: Floats, start: Floats | float, means: Floats, changes: Sequence[Floats]
) -> tuple[Floats, Counts | int]:
    """Return when a hazard that accumulates from `start` reaches a threshold, and the level then."""
    time = start + threshold * means[0]
    level: Counts | int = 0
    for number, change in enumerate(changes, 1):
        later = time > change
        threshold = threshold - np.where(change > start, (change - start) / means[number - 1], 0)
        start = np.maximum(start, change)
        time, level = np.where(later, start + threshold * means[number], time), np.where(later, number, level)
    return time, level


def _width(unit: Unit, states: Sequence[int]) -> int:
    return max(len(unit.exits(state)) for state in states)
