"""Seeded random plans, held against the simulator, a change of time unit, and reductions to known laws."""

import math
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from random_plans import KINDS, declared_case, fitted, random_case
from scipy import integrate, stats

import exactlife
from exactlife import Plan
from exactlife._simulation.simulate import simulate

REPLICATES = 40_000


def assert_frequency(hits, probability):
    assert stats.binomtest(int(hits.sum()), len(hits), probability).pvalue > 1e-6


def simulated_estimates(plan, means, index, seed, conditional=True, exposed=False):
    failures, exposures = simulate(plan, means, REPLICATES, np.random.default_rng(seed))
    kept = (failures[:, np.isfinite(means)] > 0).all(axis=1) | (not conditional)
    if exposed:
        kept &= exposures[:, index] > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(failures[kept, index] > 0, exposures[kept, index] / failures[kept, index], np.inf)


@pytest.mark.parametrize("draw", [random_case, declared_case])
@pytest.mark.parametrize("seed", range(48))
def test_tails_and_moments_match_the_simulator(seed, draw):
    plan, means, _, _ = draw(seed)
    index = seed // len(KINDS) % len(means)
    law, estimates = exactlife.distribution(plan, means, index), simulated_estimates(plan, means, index, seed)
    for point in means[index] * np.array([0.513, 1.007, 1.731]):
        assert_frequency(estimates > point, law.sf(point))
    assert abs(estimates.mean() - law.mean()) < 5 * law.std() / math.sqrt(len(estimates)) + 1e-12


@pytest.mark.parametrize("draw", [random_case, declared_case])
@pytest.mark.parametrize("seed", range(100, 116))
def test_unconditional_tails_match_the_simulator(seed, draw):
    plan, means, _, _ = draw(seed)
    means[-1] *= 4
    law = exactlife.distribution(plan, means, len(means) - 1, unconditional=True)
    estimates = simulated_estimates(plan, means, -1, seed, conditional=False)
    for point in means[-1] * np.array([0.313, 1.007]):
        assert_frequency(estimates > point, law.sf(point))


@pytest.mark.parametrize("kind", ["causes", "steps", "groups", "load-sharing", "mixed"])
@pytest.mark.parametrize("seed", range(3))
def test_a_mean_with_no_failure(kind, seed):
    """It gets the bound at which no failure is just likely enough, and the others hold its rate at zero."""
    plan, _, failures, exposures = random_case(200 + seed, kind)
    failures[-1] = 0
    result = fitted(plan, failures, exposures, unconditional=False)
    means, (bound, upper) = list(result.estimates), result.interval(0.8, parameter=len(failures) - 1)
    assert means[-1] == upper == math.inf
    if 0 < bound < math.inf:
        assert_frequency(
            simulated_estimates(plan, [*means[:-1], bound], -1, seed, False, True) == np.inf, 0.1
        )
    if len(means) > 1 and (lower := result.interval(0.8).lower) < math.inf:
        assert_frequency(simulated_estimates(plan, [lower, *means[1:]], 0, seed) > means[0], 0.1)


def rescaled(plan, factor):
    def scale(time):
        return f"{time}e{factor}"

    keys = plan.to_dict()
    keys["stop"] = re.sub(r"(?<!failure\()\b(?<![\d.])(\d+\.?\d*)", lambda m: scale(m[1]), keys["stop"])
    keys["stress_changes"] = [scale(time) for time in keys.get("stress_changes", ())]
    keys["timed_removals"] = [entry | {"at": scale(entry["at"])} for entry in keys.get("timed_removals", ())]
    if "removals_until" in keys:
        keys["removals_until"] = scale(keys["removals_until"])
    return Plan(**keys)


@pytest.mark.parametrize(("seed", "sizes"), [*((s, (6, 11)) for s in range(303, 319)), (320, (150, 200))])
def test_the_time_unit_changes_nothing(seed, sizes):
    plan, _, failures, exposures = random_case(seed, sizes=sizes)
    plain = fitted(plan, failures, exposures).interval()
    for power in (-9, 12):
        scaled = fitted(rescaled(plan, power), failures, exposures * 10.0**power).interval()
        assert [limit / 10.0**power for limit in scaled] == pytest.approx(list(plain), rel=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        {"units": 9, "stop": "failure(5)"},
        {"units": 5},
        {"units": 20, "removals": [3, 0, 7, 1, 4]},
        {"units": 20, "removals": [3, 0, 7, 1, 4], "removals_until": 0.1},
        {"units": 3, "stop": "failure(5)", "replacement": True},
        {"units": 9, "stop": "min(failure(5), 1e9)"},
        {"units": 9, "stop": "max(failure(5), 1e-50)"},
    ],
)
def test_a_fixed_count_is_chi_square(keys):
    lower, upper = fitted(Plan(**keys), [5], [12.5], digits=40).interval("0.9")
    with mpmath.workdps(50):
        tails = [mpmath.gammainc(5, 12.5 / limit, regularized=True) for limit in (lower, upper)]
        assert abs(tails[0] - mpmath.mpf("0.05")) + abs(tails[1] - mpmath.mpf("0.95")) < 1e-39


@pytest.mark.parametrize(
    "keys",
    [
        {"units": {"A": 5, "B": 4}},
        {"units": 12, "causes": ["a", "b"], "removals": [1, 0, 2]},
        {"units": 7, "model": "load-sharing"},
        {"units": {"A": 8, "B": 8, "C": 8}, "removals": [1] * 6},
    ],
)
def test_a_far_off_time_changes_nothing(keys):
    plans = [Plan(**keys, stop=stop) for stop in ("failure(7)", "min(failure(7), 1e7)")]
    size = len(plans[0].parameters)
    near, far = (fitted(plan, [3, 4, 2, 3][:size], [4.1, 5.2, 3.3, 2.9][:size]).interval() for plan in plans)
    assert list(far) == pytest.approx(list(near), rel=1e-10)


@pytest.mark.parametrize("seed", range(400, 406))
def test_density_quantiles_and_mgf_fit_the_tail(seed):
    plan, means, _, _ = random_case(seed, sizes=(4, 6))
    law = exactlife.distribution(plan, means)
    low, high = law.interval(0.4)
    assert (law.cdf(low), law.sf(high)) == pytest.approx((0.3, 0.3), rel=1e-9)
    step = Fraction(1, 10**7)
    slope = (law.cdf(Fraction(low) + step) - law.cdf(Fraction(low) - step)) / float(2 * step)
    assert law.pdf(low) == pytest.approx(slope, rel=1e-5)
    tilted = integrate.quad(lambda y: 2 * math.exp(-2 * y) * law.cdf(y), 0, 20, epsrel=1e-5, limit=200)[0]
    assert law.mgf(-2) == pytest.approx(tilted, rel=1e-4)


@pytest.mark.parametrize(("seed", "kind"), [(1, "groups"), (2, "load-sharing"), (3, "causes"), (5, "mixed")])
def test_covariances_match_the_simulator(seed, kind):
    plan, means, failures, exposures = random_case(seed, kind, (5, 7))
    exact = np.array(fitted(plan, failures, exposures).covariance(means=means))
    counts, totals = simulate(plan, means, 200_000, np.random.default_rng(seed))
    kept = (counts > 0).all(axis=1)
    centred = totals[kept] / counts[kept] - (totals[kept] / counts[kept]).mean(axis=0)
    products = centred[:, :, None] * centred[:, None, :]
    assert np.all(abs(products.mean(axis=0) - exact) < 5 * products.std(axis=0) / math.sqrt(kept.sum()))
