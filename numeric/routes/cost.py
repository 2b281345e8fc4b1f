"""The work that each route needs, in nominal seconds, estimated from the sizes before any is done."""

import math
from dataclasses import dataclass

from exactlife.numeric.chain.explore import MOST_EDGES
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.mixture.truncation import Caps
from exactlife.numeric.routes.sizes import Sizes

MOST_SECONDS = 300.0
_EDGE_SECONDS = 8e-6


@dataclass(frozen=True)
class Cost:
    """The work of the cheaper way to form a transform: by states, or by powers of one unit."""

    seconds: float
    by_states: bool


def term_price(bits: int) -> float:
    """Return the cost of handling one term."""
    return 4e-7 + 1e-7 * math.pow(bits / 700, 1.6)


def mixture_cost(problem: Problem, caps: Caps, price: float, marks: int = 0) -> Cost:
    """Return the cost of the gamma mixture, or with `marks` that of the weights of so many counts alone."""
    sizes = Sizes(problem, caps, marks)
    states = (
        2 * sizes.state_terms() * price + sizes.edges * _EDGE_SECONDS
        if sizes.edges < MOST_EDGES
        else math.inf
    )
    units = 4 * sizes.unit_terms() * price if problem.scheme.independent else math.inf
    return Cost(min(states, units), states < units)


def fourier_cost(problem: Problem, inverts: bool = True) -> Cost:
    """Return the cost of both limits in doubles or, if nothing is inverted, that of the moments."""
    scheme, sizes = problem.scheme, Sizes(problem, Caps(), 0)
    if scheme.schedule.replacement:  # Its exposures have atoms.
        return Cost(math.inf, True)
    schedule, count = scheme.schedule, max(problem.typical, 1)
    # With few failures, a clock leaves kinks in the density, and the transform decays slowly.
    slowest = min(filter(None, problem.rates), default=0)
    clocked = [step for step in schedule.steps if step.end and (step.end - step.start) * slowest < 100]
    kinks = math.exp(-count / 12) * any(step.level == problem.level for step in clocked)
    points = 1500 * (1 + kinks * (1 + 0.1 * schedule.units[problem.group] / count))
    sweeps = 1 + 8 * (count + 10) * (1 + 100 * kinks**2) * len(clocked)
    states = sizes.edges * (_EDGE_SECONDS + points * sweeps * 8e-9) + 2e-3 * (
        sweeps + sizes.failures * sizes.depths
    )
    integrals = sum(step.limit < sum(schedule.units) for step in schedule.steps)
    variants = min(sizes.variants, 2 + sizes.variants * math.exp(-count / 8))
    units = variants * points * (1 + 200 * integrals * (1 + 10 * kinks)) * 3e-7 * scheme.shape.conditions
    units += len(schedule.units) * (0.02 + integrals * 0.05) + sizes.variants * 3e-4
    states = states if sizes.edges < MOST_EDGES else math.inf
    units = units if scheme.independent and sizes.variants <= 2**14 else math.inf
    return Cost(min(states, units) / (1 if inverts else 5 + 50 * kinks), states < units)
