"""The exact tails against tests that are simulated unit by unit."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from exactlife._base.errors import LimitError, PlanError
from exactlife._base.numbers import rounded
from exactlife._simulation.simulate import lifetimes_drawn, simulate
from exactlife._verify.outcome import NotRunError, surprise, worst
from exactlife._verify.trial import Bench

TOLERANCE = 6.5  # A right tail is further from the simulation less than 2 times in 10^9.
_LIFETIMES = 4_000_000
_LEAST_TESTS, _MOST_TESTS = 1000, 200_000
_MOST_WIDTH = 30_000
_SECONDS = 8.0  # Nominal, for all the exact tails.


class _OutOfReachError(Exception):
    """This plan or this law is too costly; another may not be."""


def simulated_tails(benches: Sequence[Bench], seed: int) -> tuple[float, str]:
    """Return the largest distance in standard errors, for the first bench that is in reach.

    The law is the conditional one where that is in reach too, and where the estimates exist often enough.
    """
    for place, bench in enumerate(benches):
        for conditional in (True, False):
            try:
                figure, tests = _compare(bench, conditional, np.random.default_rng(seed))
            except (
                _OutOfReachError,
                LimitError,
                PlanError,
                bench.module.PlanError,
                bench.module.UnresolvedError,
            ):
                continue
            size = "of the smaller plan" if place else "at full size"
            return figure, f"{tests} tests {size}" + ", a missing estimate counted as infinite" * (
                not conditional
            )
    raise NotRunError("the plan is too large to simulate, or its tails to compute")


def _compare(bench: Bench, conditional: bool, rng: np.random.Generator) -> tuple[float, int]:
    problems = [bench.problem(j, conditional) for j in bench.parameters]
    width = max(lifetimes_drawn(bench.plan), 4 * _renewals(bench))
    if width > _MOST_WIDTH:
        raise _OutOfReachError
    tests = int(
        min(max(_LIFETIMES / width / (1 + 3 * bench.plan._schedule.withdraws), _LEAST_TESTS), _MOST_TESTS)
    )
    failures, exposures = simulate(bench.plan, [float(mean) for mean in bench.means], tests, rng)
    estimates = np.where(failures > 0, exposures / np.maximum(failures, 1), np.inf)
    kept = estimates[(failures > 0).all(axis=1)] if conditional else estimates
    if len(kept) < _LEAST_TESTS / 2:
        raise _OutOfReachError
    pilot, rest = kept[:100], kept[100:]  # The points must not depend on the tests that they are judged by.
    figures = []
    for problem in problems:
        j = problem.target
        for point, tail in _tails(
            bench, problem, _points(pilot[:, j], bench.point(j)), _SECONDS / len(problems)
        ):
            figures.append(surprise(int((rest[:, j] > float(point)).sum()), len(rest), tail))
    return worst(figures), len(rest)


def _renewals(bench: Bench) -> float:
    """Return about how many lifetimes the replacements of one test need."""
    schedule = bench.plan._schedule
    horizon = max(step.end or 0 for step in schedule.steps)
    by_clock = float(sum(schedule.units) * horizon * sum(1 / mean for mean in bench.means))
    by_count = schedule.steps[-1].limit if schedule.steps[-1].end is None else 0
    return max(min(by_clock, schedule.steps[0].limit), by_count) if schedule.replacement else 0


def _points(estimates: Any, fallback: Fraction) -> list[Fraction]:
    """Return the median and two outer quantiles, moved off any atom."""
    finite = estimates[np.isfinite(estimates) & (estimates > 0)]
    found = np.quantile(finite, [0.5, 0.15, 0.85]).tolist() if len(finite) else [fallback]
    return [Fraction(rounded(point, 5)) * Fraction(1_000_003, 10**6) for point in found]


def _tails(
    bench: Bench, problem: Any, points: list[Fraction], seconds: float
) -> Iterator[tuple[Fraction, float]]:
    """Yield the tail at as many of the points as the work allows, by the route that a fit would take."""
    module, mean = bench.module, bench.means[problem.target]
    route = module.MixtureRoute(problem, module.best_balls())
    mixture, fourier = route.cost(1 / mean, 30), module.fourier_cost(problem).seconds / 5
    budget, done = module.Budget(seconds), False
    for point in points if mixture > 0.05 and fourier < min(mixture, seconds) else []:
        try:
            tail, error = module.FourierRoute(problem, point, budget).chance(float(point / mean), True, 1e-6)
        except module.UnresolvedError:
            break
        if error < 1e-5 or math.isnan(tail):
            done = True
            yield point, min(max(tail, error), 1 - error) if -error <= tail <= 1 + error else math.nan
    margin = 2 if problem.scheme.independent else 10  # The cost of a recurrence is only roughly known.
    if not done and margin * mixture > seconds:
        raise _OutOfReachError
    for point in [] if done else points:
        yield point, float(module.centre(route.chance(1 / mean, point, ">", Fraction(0), 30)))
