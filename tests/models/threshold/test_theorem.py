"""The theorem and the module for lives with a threshold, against quadrature, drawn lives and `fit`."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
import sympy as sp
from page_reader import Reader
from scipy import integrate, stats

import exactlife
from exactlife import ExactlifeError, Plan, PlanError
from exactlife._api.formulas import module_text
from exactlife.derive.module.loading import module_from_source

HYBRID = Plan(units="n", stop="min(failure(r), T)", threshold=True)
TIMES = [31.2, 33.9, 36.5, 41.0, 47.7, 52.4]


@cache
def module_of(plan, formula_only=True):
    return module_from_source(module_text(plan, formula_only))


def test_type_two_has_the_classical_laws():
    laws = exactlife.derivation({"units": "n", "stop": "failure(r)", "threshold": True})
    (theta, mu), (t, s), names = (laws.symbols[key] for key in ("means", "arguments", "names"))
    assert sp.simplify(laws.cmgf() - (1 - t * theta / names["r"]) ** (1 - names["r"])) == 0
    assert sp.simplify(laws.cmgf("threshold") - sp.exp(mu * s) / (1 - s * theta / names["n"])) == 0
    tail = laws.evaluate(laws.tail(), [20, 3], estimate=15, n=9, r=5)
    assert tail == pytest.approx(stats.gamma.sf(15, 4, scale=4), rel=1e-9)


def test_two_units_under_type_one_against_quadrature():
    mean, threshold, end, t = 3, 1, 4, 0.3

    def density(*lives):
        return math.exp(-sum(life - threshold for life in lives) / mean) / mean ** len(lives)

    def both(x, y):
        return 2 * density(x, y) * math.exp(t * (x - y) / 2)

    def one(y):
        return 2 * density(y, end) * mean * math.exp(t * (end - y))

    total = (
        integrate.dblquad(both, threshold, end, lambda y: y, end)[0] + integrate.quad(one, threshold, end)[0]
    )
    expected = total / -math.expm1(-2 * (end - threshold) / mean)
    plan = Plan(units=2, stop=end, threshold=True)
    laws = exactlife.derivation(plan)
    assert laws.evaluate(laws.cmgf(), [mean, threshold], argument=t) == pytest.approx(expected, rel=1e-9)
    assert module_of(plan).mgf(t, [mean, threshold]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("kind", "threshold"), [(min, 10), (max, 10), (max, 25)])
def test_hybrid_laws_against_drawn_lives(kind, threshold):
    module = module_of(Plan(units=5, stop=f"{kind.__name__}(failure(3), 20)", threshold=True))
    lives = np.sort(threshold + np.random.default_rng(0).exponential(25, (200_000, 5)))
    ends = np.array([kind(third, 20) for third in lives[:, 2]])[:, None]
    counts, means = (lives <= ends).sum(axis=1), [25, threshold]
    later = (np.minimum(lives, ends) - lives[:, :1]).sum(axis=1)
    for j, estimates in enumerate((later[counts > 0] / counts[counts > 0], lives[counts > 0, 0])):
        points = np.quantile(estimates, [0.1, 0.5, 0.9])
        assert module.sf(points, means, j) == pytest.approx([0.9, 0.5, 0.1], abs=0.005)
        assert module.moment(1, means, j) == pytest.approx(estimates.mean(), rel=0.01)
    expected = module.expected(means)
    assert expected["failures"] + expected["durations"] == pytest.approx(
        [counts.mean(), ends.mean()], rel=0.01
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"stop": "failure(6)"},
        {"stop": "min(failure(9), 60)"},
        {"stop": "max(failure(6), 30)"},
        {"stop": 60, "timed_removals": [{"at": 20, "units": 4}, {"at": 40, "units": 1}]},
        {"stop": "failure(6)", "removals": [2, 1, 1], "removals_until": 35},
        {"stop": 60, "removals": [2, 1], "removals_until": 31.2},
    ],
)
def test_the_module_has_the_limits_of_fit(keys):
    plan = Plan(units=12, threshold=True, **keys)
    result = exactlife.fit(plan, TIMES)
    for j, side in ((0, "two-sided"), (0, "lower"), (1, "two-sided"), (1, "lower"), (1, "upper")):
        found = module_of(plan).interval(result.estimates, j, 0.8, failures=6, side=side)
        assert found == pytest.approx(tuple(result.interval(0.8, parameter=j, side=side)), rel=1e-8)


def test_the_module_has_the_limits_of_the_records():
    sizes = {"n": 12, "r": 9, "T": 60}
    found = module_of(HYBRID).interval([38.05, 31.2], failures=6, unconditional=False, **sizes)
    assert found == pytest.approx((21.312881, 125.60211), rel=1e-7)
    type_two = module_of(Plan(units=12, stop="failure(6)", threshold=True))
    assert type_two.interval([30.45, 31.2]) == pytest.approx((17.839029, 112.53559), rel=1e-7)
    assert type_two.interval([30.45, 31.2], "threshold") == pytest.approx((14.585276, 31.122712), rel=1e-7)


def test_one_failure_gives_only_a_lower_limit():
    found = module_of(HYBRID).interval([40, 30], failures=1, n=5, r=3, T=40)
    assert found == pytest.approx((40 / -math.log(0.025), math.inf))


@pytest.mark.parametrize(("first", "rest"), [(5, "max(failure(3), 15)"), (25, "failure(3)")])
def test_the_law_given_the_first_failure_is_that_of_the_rest(first, rest):
    laws = exactlife.derivation({"units": 6, "stop": "max(failure(4), 20)", "threshold": True})
    found = laws.evaluate(laws.tail_given_first(), [30, 2], estimate=24, first_failure=first)
    assert found == pytest.approx(exactlife.distribution({"units": 5, "stop": rest}, 30).sf(24), rel=1e-9)


def test_the_expected_values_are_those_of_the_test_from_the_threshold_on():
    laws, plain = (
        exactlife.derivation(HYBRID),
        exactlife.derivation({"units": 6, "stop": "min(failure(4), 15)"}),
    )
    for name, added in (("expected_failures", 0), ("expected_exposure", 0), ("expected_duration", 5)):
        found = laws.evaluate(getattr(laws, name)(), [30, 5], n=6, r=4, T=20)
        assert found == pytest.approx(plain.evaluate(getattr(plain, name)(), 30) + added, rel=1e-9)


def test_generate_verifies_and_a_changed_weight_fails(tmp_path):
    path = tmp_path / "law.py"
    assert exactlife.generate(HYBRID, path, formula_only=True).passed
    text = path.read_text("utf-8")
    changed = text.replace("(-1) ** j * binomial(d, j)", "(-1) ** j * binomial(d + 1, j)")
    assert changed != text and not exactlife.verify(HYBRID, module_from_source(changed)).passed
    assert not exactlife.verify({"units": "n", "stop": "T", "threshold": True}, path).passed


def test_the_page_states_the_theorems():
    laws = pickle.loads(pickle.dumps(exactlife.derivation(HYBRID)))
    theorems = [title for title, _, _ in laws.sections() if title.startswith("Theorem")]
    headings = ["given the first failure", "CMGF", "density", "tail", "the estimator of the threshold"]
    assert theorems == [f"Theorem {number} ({heading})" for number, heading in enumerate(headings, 1)]


def test_what_cannot_be_derived_says_why():
    bare, laws = exactlife.derivation(Plan(threshold=True)), exactlife.derivation(HYBRID)
    assert "describes no test" in " ".join(bare.text().split())
    with pytest.raises(PlanError, match="--units n"):
        bare.cmgf()
    with pytest.raises(ExactlifeError, match="no covariance; with a threshold it has cmgf"):
        laws.covariance(0, 1)
    with pytest.raises(ExactlifeError, match="between 0 and the test's end"):
        laws.evaluate(laws.tail(), [30, 20], estimate=5, n=6, r=4, T=20)
    with pytest.raises(ValueError, match="failures=6"):
        module_of(HYBRID).interval([38.05, 31.2], n=12, r=9, T=60)
    with pytest.raises(ValueError, match="cannot give"):
        module_of(HYBRID).interval([38.05, 31.2], failures=10, n=12, r=9, T=60)


@pytest.mark.parametrize(
    ("keys", "threshold"),
    [
        ({"stop": "min(failure(r), T)"}, 5),
        ({"stop": "max(failure(r), T)"}, 5),
        ({"stop": "min(failure(r), T)", "timed_removals": [{"at": "S", "units": "q"}]}, 12),
    ],
)
def test_the_page_alone_gives_the_values_of_the_module(keys, threshold):
    plan = Plan(units="n", threshold=True, **keys)
    sizes = {name: {"n": 6, "r": 4, "T": 20, "S": 10, "q": 1}[name] for name in plan.parts.open_names}
    module, means = module_of(plan), [30, threshold]
    page = Reader(
        exactlife.derivation(plan).document(), sizes | {"theta": 30, "mu": threshold, "b": 17, "t": -0.037}
    )
    found = [float(page[left]) for left in ("phi(t)", "f(b)", "Fbar(b)")]
    expected = [
        module.mgf(-0.037, means, **sizes),
        module.pdf(17, means, **sizes),
        module.sf(17, means, **sizes),
    ]
    assert found == pytest.approx(expected, rel=1e-9)


def test_long_sums_are_handed_over_to_fit():
    plan = Plan(units=3000, stop=60, threshold=True)
    result = exactlife.fit(plan, TIMES)
    for j in (0, 1):
        found = module_of(plan, formula_only=False).interval(result.estimates, j, failures=6)
        assert found == pytest.approx(tuple(result.interval(parameter=j)), rel=1e-8)
