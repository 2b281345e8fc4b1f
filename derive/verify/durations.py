"""The expected duration of a life test from its Markov chain, as a reference for a module's closed-form sums.

A simulation would miss a wrong term that is small. Here the chance of each state, or node, is carried forward
in floats, and the time that a running test spends in it is added up. A stage is a period with one set of
nodes, and at the end of each of its steps the clock may stop some tests. A move is a unit's change of state.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from exactlife._plan.experiment import Experiment
from exactlife._plan.schedule import Schedule
from exactlife._simulation.lives import Floats
from exactlife.derive.verify.outcome import NotRunError
from exactlife.numeric.chain.explore import counting_chain
from exactlife.numeric.chain.model import Model
from exactlife.numeric.chain.network import Node, Stage
from exactlife.numeric.chain.scheme import NEVER, Scheme

_MOST_STATES = 20_000  # Of the units.
_MOST_MOVES_IN_A_STEP = 10_000  # The work of a matrix exponential grows with the moves expected.
_CUT_OFFS = (32, 64, 128, 256, 512)  # With replacement, the moves are cut off at ever more.


def expected_durations(model: Model, means: Sequence[Fraction]) -> list[float]:
    """Return the expected duration under each stop rule, to about 12 digits."""
    hazards, speed = model.experiment.hazards.in_whole_numbers()
    rates = [1 / float(mean) for mean in means]
    durations = []
    for test in model.experiment.tests:
        if _unit_states(test, hazards.unit.working) > _MOST_STATES:
            raise NotRunError("the test has too many states")
        retimed = test if test.exposure_clock else test.retimed(lambda time: time * speed)
        scheme = Scheme(model.formulas, Experiment(hazards, (retimed,)), required=frozenset())
        durations.append(_duration(scheme, rates) / float(speed))
    return durations


def _unit_states(test: Schedule, working: int) -> int:
    """Return a bound on the ways to share a test's units among the `working` states and failure."""
    states = working if test.replacement else working + 1
    sizes = [int(min(size, test.periods[0].limit)) if working == 1 else size for size in test.units]
    return math.prod(math.comb(size + states - 1, size) for size in sizes)


def _duration(scheme: Scheme, rates: list[float]) -> float:
    """Return the expected duration of a scheme of one test."""
    if not scheme.experiment.replacement:
        return _time_in(counting_chain(scheme, NEVER), rates)
    before = math.nan
    for most in _CUT_OFFS:
        found = _time_in(counting_chain(scheme, most), rates)
        if math.isclose(found, before, rel_tol=1e-12):
            return found
        before = found
    raise NotRunError("the test has too many failures")


def _time_in(stages: list[Stage], rates: list[float]) -> float:
    """Return the expected time for which a test runs through some stages."""
    entering, total = [(0, 1.0)], 0.0
    for stage in stages:
        chances = np.zeros(len(stage.nodes))
        for index, chance in entering:
            chances[index] += chance
        for step, (start, end) in enumerate(stage.steps):
            running = np.array([node.last_step >= step for node in stage.nodes], dtype=bool)
            nodes = [replace(node, edges=[e for e in node.edges if running[e[0]]]) for node in stage.nodes]
            chances = np.where(running, chances, 0)
            if end is None:
                chances, time = _for_ever(nodes, rates, chances)
            else:
                chances, time = _for_a_time(nodes, rates, chances, float(end - start))
            total += time
        entering = [
            (index, chance * (top / bottom))
            for node, chance in zip(stage.nodes, chances, strict=True)
            for index, top, bottom in node.next_stage
        ]
    return total


def _hazard(node: Node, rates: list[float]) -> float:
    """Return the rate of leaving a node. It is 0 if no unit is left, or the test waits for the next stage."""
    return sum(rates[mean] * float(multiple) for mean, multiple in node.hazard)


def _for_ever(nodes: list[Node], rates: list[float], chances: Floats) -> tuple[Floats, float]:
    """Return the chances of the nodes after an endless step, and the time expected in it."""
    chances, time = chances.copy(), 0.0
    for index, node in enumerate(nodes):  # Every edge leads to a later node.
        if node.hazard:
            stay, chances[index] = chances[index] / _hazard(node, rates), 0
            time += stay / node.clock_speed
            for target, mean, top, bottom in node.edges:
                chances[target] += stay * rates[mean] * float(top / bottom)
    return chances, time


def _for_a_time(
    nodes: list[Node], rates: list[float], chances: Floats, length: float
) -> tuple[Floats, float]:
    """Return the chances of the nodes after a step of this length, and the time expected in it."""
    timer = len(nodes)  # An extra entry, which adds up the share of the step in which the test runs.
    entries = [(timer, timer, 0.0)]
    for index, node in enumerate(nodes):
        if node.hazard:
            entries += [(index, index, -length * _hazard(node, rates)), (timer, index, 1 / node.clock_speed)]
            for target, mean, top, bottom in node.edges:
                entries.append((target, index, length * rates[mean] * float(top / bottom)))
    rows, columns, values = zip(*entries, strict=True)
    if -min(values) > _MOST_MOVES_IN_A_STEP:
        raise NotRunError("the means are too short for the plan's times")
    after = expm_multiply(sparse.csr_array((values, (rows, columns))), np.append(chances, 0))
    return after[:timer], length * after[timer]
