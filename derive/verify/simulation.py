"""Checks of a generated module against simulated life tests, which share no formula with it.

An estimate is a mean's exposure (time on test) over its failures. Each check returns the largest distance, in
standard errors, between a simulated proportion or average and what the module claims, and a note. The
`subject` is the module, with the plan and the true means to test it at. A parameter is the index of a mean.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from exactlife._base.numbers import rounded
from exactlife._plan.plan import Plan
from exactlife._simulation.lives import Counts, Floats
from exactlife._simulation.simulate import lifetimes_drawn, simulate, simulate_by_stop_rule
from exactlife.derive.verify.outcome import NotRunError, surprise, worst
from exactlife.derive.verify.subject import Subject

_Seed = int | tuple[int, ...]
_LIFETIMES = 2_000_000  # To draw in all the tests of one simulation.
_MOST_IN_A_TEST = 30_000  # Lifetimes.
_LEAST_TESTS, _MOST_TESTS = 1000, 100_000
_PILOT_TESTS = 200
_PILOT_SEED = (0, 0, 1)  # No user's seed equals it, so an estimate is not judged by the tests it came from.
_MISS = 0.3  # The tail beyond each limit of a 40% interval. A simulation measures a large tail best.
_UNSEEN = 4  # A standard error is at least what so many more tests with the largest value would add.


def tails(subject: Subject, seed: int) -> tuple[float, str]:
    """Compare the module's `sf` at three points with the proportion of simulated estimates above them."""
    estimates = _simulated(subject.plan, subject.means, _affordable_tests(subject), seed)
    kept = estimates[np.isfinite(estimates).all(axis=1)]
    if len(kept) < _LEAST_TESTS / 2:
        raise NotRunError("the estimates too seldom all exist")
    distances = []
    for j in subject.covered:
        points = [subject.point(j) * Fraction(scale) for scale in ("0.6", "1", "1.4")]
        for point, chance in zip(points, subject.call("sf", points, subject.means, j), strict=True):
            distances.append(surprise(int((kept[:, j] > float(point)).sum()), len(kept), chance))
    return worst(distances), f"{len(kept)} tests"


def expectations(subject: Subject, seed: int) -> tuple[float, str]:
    """Compare the module's expected failures, exposures, information and durations with simulated ones."""
    claimed = subject.expected
    tests, means = _affordable_tests(subject), np.array(subject.means, dtype=float)
    failures, exposures, ends = _played(subject.plan, tuple(subject.means), tests, seed)
    information = 2 * exposures / means**3 - failures / means**2  # Minus the log-likelihood's curvature.
    distances = [
        _distance(claimed["failures"], failures, usual=1.0),
        _distance(claimed["exposures"], exposures, usual=means),
        _distance(claimed["information"], information, usual=1 / means**2),
        _distance(claimed["durations"], ends, usual=means.max()),
    ]
    return worst(distances), f"{tests} tests"


def limits(subject: Subject, seed: int) -> tuple[float, str]:
    """Check the module's confidence limits by their definition.

    With the true mean at either limit, a proportion `_MISS` of estimates must lie beyond the observed one.
    """
    tests, j = _affordable_tests(subject), subject.always_exposed[-1]
    estimate = likely_estimate(subject, j)
    lower, upper = subject.call("interval", subject.with_mean(j, estimate), j, "0.4", unconditional=True)
    distances = []
    for limit, direction in ((lower, 1), (upper, -1)):
        estimates = _simulated(subject.plan, subject.with_mean(j, Fraction(limit)), tests, seed)
        beyond = direction * (estimates[:, j] / float(estimate) - 1) > -1e-9  # A tie counts as beyond.
        distances.append(surprise(int(beyond.sum()), tests, _MISS))
    return worst(distances), f"{tests} tests at each limit"


def likely_estimate(subject: Subject, parameter: int) -> Fraction:
    """Return an estimate that the plan can give: the median of some simulated ones, to 12 digits."""
    estimates = _simulated(subject.plan, subject.means, _PILOT_TESTS, _PILOT_SEED)
    finite = estimates[np.isfinite(estimates[:, parameter]), parameter]
    if not finite.size:
        raise NotRunError("the estimate too seldom exists")
    return Fraction(rounded(np.quantile(finite, 0.5, method="lower"), 12))


def _distance(claimed: Sequence[float], samples: Counts | Floats, usual: float | Floats) -> float:
    """Return the most standard errors between the average of a column of samples and its claimed mean.

    Their spread says nothing of outcomes too rare to be drawn. Those are taken to be as large as the largest
    sample, or as the `usual` effect of one failure.
    """
    tests = len(samples)
    largest = np.maximum(abs(samples).max(axis=0), usual)
    errors = samples.std(axis=0) / np.sqrt(tests) + _UNSEEN * largest / tests
    columns = zip(claimed, samples.mean(axis=0), errors, strict=True)
    return worst([abs(mean - average) / error for mean, average, error in columns])


def _affordable_tests(subject: Subject) -> int:
    """Return how many tests to simulate. With replacement, five trial tests show the cost of one."""
    lifetimes = lifetimes_drawn(subject.plan)
    if subject.plan.replacement and lifetimes <= _MOST_IN_A_TEST:
        failures, _ = simulate(subject.plan, list(map(float, subject.means)), 5, np.random.default_rng(0))
        lifetimes = max(lifetimes, 4 * int(failures.sum(axis=1).max()))
    if lifetimes > _MOST_IN_A_TEST:
        raise NotRunError("the plan is too large to simulate")
    return min(max(_LIFETIMES // lifetimes, _LEAST_TESTS), _MOST_TESTS)


def _simulated(plan: Plan, means: Sequence[Fraction], tests: int, seed: _Seed) -> Floats:
    """Return the estimates, with a row for each test. With no failure an estimate is inf."""
    failures, exposures, _ = _played(plan, tuple(means), tests, seed)
    return np.where(failures > 0, exposures / np.maximum(failures, 1), np.inf)


@lru_cache(maxsize=1)  # Successive checks use the same tests.
def _played(
    plan: Plan, means: tuple[Fraction, ...], tests: int, seed: _Seed
) -> tuple[Counts, Floats, Floats]:
    """Return the failures, exposures and end times of simulated tests, with a row for each."""
    return simulate_by_stop_rule(plan, list(map(float, means)), tests, np.random.default_rng(seed))
