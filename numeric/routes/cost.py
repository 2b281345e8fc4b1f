"""The work that each route needs, in nominal seconds, estimated from the sizes before any is done."""

import math
from dataclasses import dataclass

from exactlife._plan.staircase import Step
from exactlife.numeric.chain.explore import MOST_EDGES
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.mixture.term_theorem import has_closed_sums, shapes_of
from exactlife.numeric.mixture.truncation import Caps
from exactlife.numeric.routes.sizes import Sizes, product_terms

MOST_SECONDS = 300.0
_EDGE_SECONDS = 8e-6
_MOST_BALLS = 10**6  # Held at once. Each takes about 600 bytes, with its copies.
_MOST_BALL_DIGITS = 150  # Their errors are kept in doubles.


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
    # Sharing out a count among causes takes each law beyond the estimate once for each share.
    shared = 1.5 * price * max(own.counts for own in sizes) ** 3 * caps.lumped
    return Cost(products * seconds + shared, any(cost.by_states for cost in costs))


def fourier_cost(problem: Problem, inverts: bool = True) -> Cost:
    """Return the cost of both limits in doubles or, if nothing is inverted, that of the moments."""
    if problem.scheme.experiment.replacement:  # Its exposures have atoms.
        return Cost(math.inf, True)
    products, tests = _factors(problem, counted=False)
    costs = [_test_fourier_cost(test, inverts) for test in tests]
    return Cost(products * sum(cost.seconds for cost in costs), any(cost.by_states for cost in costs))


def ball_cost(problem: Problem, digits: int, inverts: bool = True) -> float:
    """Return the same in balls. They serve independent units, if no estimate has a chance of its own."""
    scheme = problem.scheme
    if (
        not (scheme.formulas.ball_route and scheme.independent)
        or problem.counted.atoms
        or digits > _MOST_BALL_DIGITS
    ):
        return math.inf
    products, tests = _factors(problem, counted=False)
    refining = products * sum(_test_ball_cost(test, digits, inverts) for test in tests)
    return refining + fourier_cost(problem, inverts).seconds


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
    scheme, sizes, count = problem.scheme, Sizes(problem, Caps(), 0), max(problem.typical, 1)
    clocked, kinks = _clocks(problem), _kinks(problem, 10)
    points = 150 * (1 + 5 * kinks**1.5 * (1 + 0.1 * problem.exposed_units / count))
    points *= 1 + 2 * kinks**2 * len(problem.lattices)
    # Where withdrawals stop at a time, few of the states come before it.
    series = 6 * (count + 10) * (1 + 10 * kinks**2) / (1 if scheme.schedule.removals_until is None else 10)
    sweeps = 1 + sum(
        2.5 * sizes.failures / len(clocked) if scheme.is_free(step) else series for step in clocked
    )
    states = sizes.edges * (_EDGE_SECONDS + points * sweeps * 8e-9) + 1e-3 * (
        sweeps + sizes.failures * scheme.hazards.unit.depths[-1]
    )
    states = states if sizes.edges < MOST_EDGES else math.inf
    breadth = _breadth(problem, min(sizes.variants, 2 + sizes.variants * math.exp(-count / 8)))
    units = breadth * (0.02 + 0.08 * _integrals(problem)) * (1 + kinks * 12 / count) + sizes.variants * 3e-4
    units = units if _by_units(problem) and sizes.variants <= 2**14 else math.inf
    return Cost(min(states, units) / (1 if inverts else 3 + 20 * kinks), states < units)


def _test_ball_cost(problem: Problem, digits: int, inverts: bool) -> float:
    scheme, sizes = problem.scheme, Sizes(problem, Caps(), 0)
    if not _by_units(problem) or _balls_held(problem, digits, inverts) > _MOST_BALLS:
        return math.inf
    # Where the sum over counts is not a plain power, it has a term for each.
    counts = sum(
        min(step.limit, sum(scheme.schedule.units)) for step in scheme.schedule.steps if step.limit < math.inf
    )
    kinks, crowding = (
        10 * _kinks(problem, digits) ** 2 * inverts,
        problem.exposed_units / max(problem.typical, 1),
    )
    closed = (0.1 + counts / 2000) * (1 + kinks * (1 + crowding / 2))
    integrals = (
        _integrals(problem) * scheme.integrates * (1 if len(scheme.schedule.units) == 1 else 2) * (1 + kinks)
    )
    return _breadth(problem, sizes.variants) * (closed + integrals) * (digits / 30 + 0.2) ** 2


def _balls_held(problem: Problem, digits: int, inverts: bool) -> float:
    """The terms of the longest sum over counts or, for moments, the values that separate the counts."""
    schedule = problem.scheme.schedule
    units = sum(schedule.units)
    terms = [min(step.limit, units) for step in schedule.steps if step.floor or step.limit <= units]
    values = 0 if inverts else 20 * math.sqrt((digits + 12) * problem.typical)
    return max([*terms, values])


def _by_units(problem: Problem) -> bool:
    return problem.scheme.independent and len(problem.exposed_groups) < 2


def _breadth(problem: Problem, variants: float) -> float:
    """The work for one value of the transform of independent units, over that of Freund's system."""
    scheme, others = problem.scheme, sum(problem.scheme.schedule.units) - problem.exposed_units
    return max(1, variants * scheme.hazards.unit.paths / 20) * (1 + others / 100)


def _integrals(problem: Problem) -> int:
    schedule = problem.scheme.schedule
    return sum(step.limit < sum(schedule.units) for step in schedule.steps)


def _kinks(problem: Problem, digits: int) -> float:
    """From 0 to 1, how slowly the transform decays: a clock and few failures make kinks in the density."""
    clocked = any(step.end for step in problem.exposed_steps(problem.scheme.schedule)) and _clocks(problem)
    return math.exp(-max(problem.typical, 1) / (1.2 * digits)) * bool(clocked)


def _clocks(problem: Problem) -> list[Step]:
    """The steps that the test has a fair chance to outlast."""
    schedule, moves = problem.scheme.schedule, problem.scheme.hazards.moves
    rates = (
        move.factor * problem.rates[move.mean] for g in schedule.groups for own in moves[g] for move in own
    )
    slowest = min(filter(None, rates), default=0)
    return [step for step in schedule.steps if step.end and (step.end - step.start) * slowest < 100]
