"""The default limits from several inspections, against classical limits, quadrature and enumeration."""

import math
from itertools import product

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from exactlife import LimitError, fit

COLUMNS = {"last_seen_column": "from", "time_column": "to", "inspections": True}
MIXED = {"from": [0, 2, 3, 1, 5, 9], "to": [4, 7, 3, 30, None, None]}
WIDTHS = (4, 5, 29)


def mixed_likelihood(rate):
    return rate * math.exp(-20 * rate) * math.prod(-math.expm1(-rate * width) for width in WIDTHS)


@pytest.mark.parametrize(
    ("failures", "units"), [(0, 5), (1, 2), (1, 150), (999, 1000), (10, 10), (4000, 10**5)]
)
@pytest.mark.parametrize(("digits", "level"), [(None, "0.9"), (None, "0.999999999"), (40, "0.6")])
def test_one_inspection_gives_the_exact_limits(failures, units, digits, level):
    result = fit({"units": units}, {"hours": [1000], "failures": [failures]}, inspections=True, digits=digits)
    pairs = zip(result.interval(level, method="fiducial"), result.interval(level), strict=True)
    with mpmath.workdps(60):
        assert all(a == b or abs(a / b - 1) < 10.0 ** -(digits or 11) for a, b in pairs)


def test_narrow_intervals_give_the_classical_limits_of_causes_and_ratios():
    ends = [1, 2, 4, 3, 5]
    rows = {
        "from": [*(end - 1e-9 for end in ends), 6, 9],
        "to": [*ends, None, None],
        "group": list("AAABBAB"),
        "cause": [*"xxyxx", None, None],
    }
    result = fit(None, rows, **COLUMNS)
    lower, upper = 26 / stats.chi2.isf(0.05, 6), 26 / stats.chi2.ppf(0.05, 4)
    assert list(result.interval(0.9, parameter="group A, cause x")) == pytest.approx([lower, upper])
    unseen = result.interval(0.9, parameter="group B, cause y")
    assert list(unseen) == pytest.approx([34 / stats.chi2.isf(0.05, 2), math.inf])
    ratio = result.ratio("group A, cause y", "group B, cause x", 0.9)
    share = np.array(stats.binomtest(2, 3).proportion_ci(0.9))
    assert list(ratio) == pytest.approx(13 / 17 * share / (1 - share))
    assert (ratio.method, ratio.exact) == ("fiducial", False)


@pytest.mark.parametrize("digits", [None, 25])
def test_unequal_intervals_against_quadrature(digits):
    found = fit(None, MIXED, digits=digits, **COLUMNS).interval(0.9)
    greatest, least = (1 / float(limit) for limit in found)

    def share(weight, start, end):
        def mass(*ends):
            return integrate.quad(lambda x: weight(x) * mixed_likelihood(x), *ends, epsabs=0, epsrel=1e-12)[0]

        return mass(start, end) / mass(0, 4)

    def least_weight(rate):
        return 1 / rate + sum(width / math.expm1(rate * width) for width in WIDTHS)

    def information(rate):
        return 1 / rate + rate * sum((width / 2 / math.sinh(rate * width / 2)) ** 2 for width in WIDTHS)

    assert share(lambda _: 1, greatest, 4) == pytest.approx(0.05, rel=1e-10)
    assert max(share(least_weight, 0, least), share(information, 0, least)) == pytest.approx(0.05, rel=1e-10)
    assert (found.method, found.exact) == ("fiducial", False)


def test_the_limits_of_a_cause_are_near_its_fiducial_quantiles():
    """Draw the thresholds themselves, and keep those that some rate satisfies."""
    rng, draws = np.random.default_rng(0), 400_000
    least = (rng.exponential(size=(draws, 4)) / [4, 5, 12, 29]).max(axis=1)
    greatest = rng.exponential(size=draws) / 6
    kept = least < greatest
    rates = [
        np.quantile((greatest * rng.beta(2, 3, draws))[kept], 0.95),
        np.quantile((least * rng.beta(1, 3, draws))[kept], 0.05),
    ]
    rows = {"from": [0, 2, 0, 1, 3], "to": [4, 7, 12, 30, None], "cause": [*"xyyy", None]}
    assert [1 / limit for limit in fit(None, rows, **COLUMNS).interval(0.9)] == pytest.approx(rates, rel=0.06)


@pytest.mark.parametrize(("level", "times"), [(0.6, (1, 2, 8)), (0.9, (4, 5, 6))])
def test_coverage_by_enumeration_at_every_mean(level, times):
    units, edges = 4, np.array([0, *times])
    tables = [counts for counts in product(range(units + 1), repeat=4) if sum(counts) == units]
    limits = []
    for counts in tables:
        readouts = {"hours": times, "failures": counts[:3]}
        result = fit({"units": units}, readouts, inspections=True, cumulative=False)
        limits.append(list(result.interval(2 * level - 1)))
    lower, upper = np.transpose(limits)
    for mean in np.geomspace(0.3, 60, 400):
        surviving = np.exp(-edges / mean)
        chances = stats.multinomial.pmf(tables, units, [*-np.diff(surviving), surviving[-1]])
        assert min(chances[lower <= mean].sum(), chances[upper >= mean].sum()) > level - 0.02


def test_a_large_batch_that_fails_whole_does_not_spoil_the_upper_limit():
    """The true mean is 1. Without the second weight, the coverage is 51%."""
    (old, long), (young, short), held = (1000, 8.67), (100, 0.03), 0
    for lost, survivors in product(range(12), range(4)):
        rows = {"from": [0, 0], "to": [long, short], "n": [old, young], "lost": [old - survivors, lost]}
        result = fit(None, rows, count_column="n", failures_column="lost", **COLUMNS)
        if result.interval(0.6, side="upper").upper >= 1:
            chance = stats.binom.pmf(survivors, old, math.exp(-long))
            held += chance * stats.binom.pmf(lost, young, -math.expm1(-short))
    assert 0.6 < held < 0.9


def test_units_that_all_failed_by_their_first_inspection_give_an_upper_limit():
    result = fit(None, {"from": [0, 0], "to": [5, 9]}, **COLUMNS)
    lower, upper = result.interval(0.9)
    assert (result.estimates[0], lower) == (0, 0)
    assert math.expm1(-5 / upper) * math.expm1(-9 / upper) == pytest.approx(0.05)
    groups = fit(None, {"from": [0, 0, 2, 8], "to": [5, 9, 4, None], "group": list("AABB")}, **COLUMNS)
    ratio, inverse = groups.ratio("A", "B"), groups.ratio("B", "A")
    assert ratio.lower == ratio.details["estimate"] == 0 < ratio.upper < math.inf
    assert [*inverse, inverse.details["estimate"]] == pytest.approx([1 / ratio.upper, math.inf, math.inf])


@pytest.mark.parametrize("rows", [([0, 1e-99], [1e99, None]), ([0, 1e99], [1e-99, None])])
def test_doubles_and_balls_agree_on_the_widest_range_of_times(rows):
    data = dict(zip(("from", "to"), rows, strict=True))
    precise = fit(None, data, digits=20, **COLUMNS).interval()
    assert list(fit(None, data, **COLUMNS).interval()) == pytest.approx(list(map(float, precise)), 1e-11, 0)


def test_too_many_digits_are_refused_with_the_way_out():
    with pytest.raises(LimitError, match=r"4 lengths allow 500 digits.*--method likelihood-ratio"):
        fit(None, MIXED, **COLUMNS).interval(digits=501)
