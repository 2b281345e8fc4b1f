"""The work that each route needs, in nominal seconds, estimated from the sizes before any is done."""

import math
from dataclasses import dataclass

from exactlife.numeric.chain.explore import MOST_EDGES
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.mixture.term_theorem import has_closed_sums, shapes_of
from exactlife.numeric.mixture.truncation import Caps
from exactlife.numeric.routes.sizes import Sizes, product_terms

MOST_SECONDS = 300.0
_EDGE_SECONDS = 8e-6


@dataclass(frozen=True)
class Cost:
    """The work of the cheaper way to form a transform: by states, or by the sums of independent units."""

    seconds: float
    by_states: bool


def term_price(bits: int) -> float:
    """Return the cost of handling one term."""
    return 4e-7 + 1e-7 * math.pow(bits / 700, 1.6)


def mixture_cost(problem: Problem, caps: Caps, price: float, marks: int = 0) -> Cost:
    """Return the cost of the gamma mixture, or with `marks` that of the weights of so many counts alone."""
    products, tests = _factors(problem, counted=True)
    sizes = [Sizes(test, caps, marks) for test in tests]
    costs = [_test_mixture_cost(own, test, price, marks) for test, own in zip(tests, sizes, strict=True)]
    seconds = sum(cost.seconds for cost in costs) + 2 * price * product_terms(sizes)
    return Cost(products * seconds, any(cost.by_states for cost in costs))


def fourier_cost(problem: Problem, inverts: bool = True) -> Cost:
    """Return the cost of both limits in doubles or, if nothing is inverted, that of the moments."""
    if problem.scheme.experiment.replacement:  # Its exposures have atoms.
        return Cost(math.inf, True)
    products, tests = _factors(problem, counted=False)
    costs = [_test_fourier_cost(test, inverts) for test in tests]
    return Cost(products * sum(cost.seconds for cost in costs), any(cost.by_states for cost in costs))


def _factors(problem: Problem, counted: bool) -> tuple[float, list[Problem]]:
    """Return the number of products in the transform, and the factors of the largest."""
    scheme = problem.scheme
    if not scheme.shares_groups:
        return 1, list(map(problem.of, scheme.factors()[0][1]))
    excluded = len(scheme.required) - (counted and problem.target in scheme.required)
    return 2.0 ** min(excluded, 100), list(map(problem.of, scheme.factors(scheme.required)[0][1]))


def _test_mixture_cost(sizes: Sizes, problem: Problem, price: float, marks: int) -> Cost:
    states = (
        2 * sizes.state_terms() * price + sizes.edges * _EDGE_SECONDS
        if sizes.edges < MOST_EDGES
        else math.inf
    )
    theorems = problem.scheme.formulas.theorems
    units = 4 * sizes.unit_terms() * price if has_closed_sums(problem.scheme) else math.inf
    if theorems and units < states:
        units += sum(map(theorems.cost, shapes_of(problem.scheme, [] if marks else [problem.target])))
    return Cost(min(states, units), states < units)


def _test_fourier_cost(problem: Problem, inverts: bool) -> Cost:
    scheme, sizes = problem.scheme, Sizes(problem, Caps(), 0)
    schedule, count, hazards = scheme.schedule, max(problem.typical, 1), scheme.hazards
    # With few failures, a clock leaves kinks in the density, and the transform decays slowly.
    rates = (
        move.factor * problem.rates[move.mean]
        for g in schedule.groups
        for own in hazards.moves[g]
        for move in own
    )
    slowest = min(filter(None, rates), default=0)
    clocked = [step for step in schedule.steps if step.end and (step.end - step.start) * slowest < 100]
    kinks = math.exp(-count / 12) * any(step in clocked for step in problem.exposed_steps(schedule))
    points = 1500 * (1 + kinks * (1 + 0.1 * problem.exposed_units / count))
    sweeps = 1 + 8 * (count + 10) * (1 + 10 * kinks**2) * len(clocked)
    states = sizes.edges * (_EDGE_SECONDS + points * sweeps * 8e-9) + 2e-3 * (
        sweeps + sizes.failures * hazards.unit.depths[-1]
    )
    integrals = sum(step.limit < sum(schedule.units) for step in schedule.steps)
    variants = min(sizes.variants, 2 + sizes.variants * math.exp(-count / 8))
    units = variants * points * (1 + 200 * integrals * (1 + 10 * kinks)) * 3e-7 * hazards.unit.working
    units += len(schedule.units) * (0.02 + integrals * 0.05) + sizes.variants * 3e-4
    states = states if sizes.edges < MOST_EDGES else math.inf
    by_units = scheme.independent and sizes.variants <= 2**14 and len(problem.exposed_groups) < 2
    units = units if by_units else math.inf
    return Cost(min(states, units) / (1 if inverts else 5 + 50 * kinks), states < units)
