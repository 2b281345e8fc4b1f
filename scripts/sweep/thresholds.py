"""Lives that begin with a threshold. A test with no failure is refused, and so has no wrong limit."""

import math
from dataclasses import replace

import numpy as np

import exactlife
from exactlife._inference.results import Result
from exactlife._plan.plan import Plan
from sweep.case import EXPECTED_FAILURES, Case, parameter
from sweep.plans import default_fit

_THRESHOLD, _STOP = 10, 11
_TESTS = 2000


def cases() -> list[Case]:
    found = []
    for failures in EXPECTED_FAILURES:
        units = max(8, int(1.5 * failures))
        mean = (_STOP - _THRESHOLD) / -math.log1p(-failures / units)
        timed = _case(Plan(units=units, stop=_STOP, threshold=True), mean, failures)
        found += [timed, _without_plan(timed, units, mean)]
    for count in (2, 5, 20):
        found.append(_case(Plan(units=count + 4, stop=f"failure({count})", threshold=True), 1, count))
    return found


def _case(plan: Plan, mean: float, failures: float) -> Case:
    quantities = [parameter(0, "mean", mean), parameter(1, "threshold", _THRESHOLD)]
    design = f"{plan!r}, about {failures} failures"
    return Case("threshold", design, default_fit(plan, [mean, _THRESHOLD]), quantities, _TESTS)


def _without_plan(timed: Case, units: int, mean: float) -> Case:
    """Return the same test as a list of lives with their statuses."""

    def fit(rng: np.random.Generator) -> Result:
        lives = _THRESHOLD + rng.exponential(mean, units)
        statuses = np.where(lives < _STOP, "failed", "survived")
        rows = {"time": np.minimum(lives, _STOP).tolist(), "status": statuses.tolist()}
        return exactlife.fit(Plan(threshold=True), rows)

    return replace(timed, kind="threshold, no plan", fit=fit)
