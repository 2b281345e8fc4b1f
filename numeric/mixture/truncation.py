"""Which failure counts are too unlikely to matter, with a proved bound on what is left out.

Before the last clock time a count is at most a Poisson variable whose mean takes every unit to be at risk
throughout, and Chernoff's inequality bounds that variable's tail. Each failure needs a whole life of moves.
"""

import math
from dataclasses import dataclass

from exactlife.numeric.chain.problem import Problem


@dataclass(frozen=True)
class Caps:
    """The most failures kept in each test, and the most moves of the target; None keeps all.

    If `lumped`, the failures of the target's rivals count as its own.
    """

    total: int | None = None
    own: int | None = None
    lumped: bool = False

    def joined(self, other: "Caps") -> "Caps":
        """Return caps that keep everything that either keeps."""
        pairs = ((self.total, other.total), (self.own, other.own))
        total, own = (None if mine is None or theirs is None else max(mine, theirs) for mine, theirs in pairs)
        return Caps(total, own, self.lumped)


def caps_for(problem: Problem, rate: float, bits: float, lumped: bool = False) -> Caps:
    """Return caps that leave out a probability below 2^-bits when the target has this rate."""
    scheme = problem.scheme
    own_mean, total_mean = _poisson_means(problem, rate, lumped)
    endless = [test.steps[-1].limit for test in scheme.experiment.tests if test.steps[-1].end is None]
    moves = _poisson_cap(total_mean, bits + 2)
    total = max([moves if moves == math.inf else moves // scheme.hazards.unit.shortest_life, *endless])
    own = math.inf if problem.reach is None else _poisson_cap(own_mean, bits + 2)
    binds = own < min(max([moves, *endless]), problem.most_failures)
    return Caps(int(total) if total < scheme.most_failures else None, int(own) if binds else None, lumped)


def log2_left_out(problem: Problem, caps: Caps, rate: float) -> float:
    """Return log2 of a bound on the probability of the tests that `caps` drop."""
    moves = None if caps.total is None else (caps.total + 1) * problem.scheme.hazards.unit.shortest_life - 1
    pairs = zip(_poisson_means(problem, rate, caps.lumped), (caps.own, moves), strict=True)
    return 1.5 + max((_log2_tail(mean, cap) for mean, cap in pairs if cap is not None), default=-math.inf)


def _poisson_means(problem: Problem, rate: float, lumped: bool) -> tuple[float, float]:
    exposure = float(problem.clocked_exposure) * (1 + 1e-9)
    own = rate * exposure
    return own + (lumped and float(sum(problem.rivals.values())) * exposure), own + float(
        problem.other_moves
    ) * (1 + 1e-9)


def _log2_tail(mean: float, cap: int) -> float:
    """Bound log2 P(count > cap)."""
    if not mean:
        return -math.inf
    return 0.0 if cap + 1 <= mean else ((cap + 1) * (1 + math.log(mean / (cap + 1))) - mean) / math.log(2)


def _poisson_cap(mean: float, bits: float) -> float:
    if mean > 1e12:
        return math.inf
    low, high = int(mean), int(8 * mean + bits) + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _log2_tail(mean, middle) <= -bits else (middle, high)
    return high
