"""The derivation's SymPy objects against known formulas, the engine and quadrature."""

import random
from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import exactlife
from exactlife import ExactlifeError, LimitError, Plan, PlanError, derivation
from exactlife._plan.editing import with_values
from exactlife.derive.evaluators import model_of
from exactlife.derive.formulas.listing import _SymbolicField
from exactlife.derive.theory import unit
from exactlife.derive.theory.laws import Law
from exactlife.numeric.arithmetic.budget import Budget
from exactlife.numeric.law.distribution import covariance_matrix

UNIFIED = "min(max(failure(r), T1), max(failure(k), T2))"
EVERYTHING = {"removals": "R", "causes": ["a", "b"], "stress_changes": ["tau"]}
PLANS = {
    "complete": ({"units": "n"}, {"n": 4}),
    "unified": ({"units": "n", "stop": UNIFIED}, {"n": 7, "r": 5, "k": 3, "T1": 1, "T2": 2}),
    "counts the other way": ({"units": "n", "stop": UNIFIED}, {"n": 7, "r": 2, "k": 6, "T1": 1, "T2": 2}),
    "whoever is left": (
        {"units": "n", "stop": "max(failure(r), T)", "removals": "R"},
        {"n": 7, "r": 3, "T": 1, "R": [1, 1, 2]},
    ),
    "named removals": ({"units": "n", "removals": ["A", "B", "A"]}, {"n": 7, "A": 1, "B": 2}),
    "everything": (
        {"units": "n", "stop": "min(failure(r), T)", **EVERYTHING},
        {"n": 8, "r": 5, "T": 2, "tau": 0.5, "R": [1, 0, 1]},
    ),
    "five causes": ({"units": "n", "stop": "T", "causes": list("abcde")}, {"n": 6, "T": 2}),
    "replacement": (
        {"units": "n", "stop": "max(failure(r), T)", "replacement": True},
        {"n": 3, "r": 3, "T": 2},
    ),
    "explicit groups": ({"units": {"A": 2, "B": 1}, "stop": "min(failure(3), T)"}, {"T": 2}),
    "explicit times": (
        {"units": 3, "stop": "T", "timed_removals": [{"at": "S", "units": 1}]},
        {"T": 2, "S": 1},
    ),
    "open groups": (
        {"units": {"A": "a", "B": "b"}, "stop": "max(failure(r), T)"},
        {"a": 3, "b": 2, "r": 4, "T": 2},
    ),
    "open systems": ({"model": "load-sharing", "units": "n", "stop": "failure(r)"}, {"n": 3, "r": 2}),
    "adaptive": (
        {"units": "n", "stop": "T", "removals": "R", "removals_until": "S"},
        {"n": 6, "R": [1, 1], "S": 1, "T": 2},
    ),
    "awkward names": (
        {
            "units": "E",
            "stop": "min(failure(d), theta)",
            "removals": ["I", "j"],
            "stress_changes": ["lambda_"],
        },
        {"E": 6, "d": 3, "theta": 2, "I": 1, "j": 1, "lambda_": 1},
    ),
}


def near(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def means_of(plan):
    return [Fraction(3 + j, 2) for j in range(len(plan.parameters))]


def numbers(derived, means, **names):
    symbols = derived.symbols
    values = {symbols["names"][name]: sp.sympify(value) for name, value in names.items()}
    return values | dict(zip(symbols["means"], map(sp.Rational, means), strict=True))


def test_type_1_is_bartholomews_double_sum():
    derived = derivation({"units": "n", "stop": "T"})
    (term,) = derived.mixture()
    (d, *outer), (j, *inner) = term.indices
    n, time = derived.symbols["names"].values()
    assert (outer, inner) == ([1, n], [0, d])
    assert term.coefficient == (-1) ** j * sp.binomial(n, d) * sp.binomial(d, j)
    assert (term.count, term.shift, term.pole, term.order) == (d, (n - d + j) * time, 0, d)
    assert derived.existence == 1 - sp.exp(-n * time / derived.symbols["means"][0])
    assert len(derived.tail().atoms(sp.Sum)) == 1


def test_type_2_is_one_gamma_law():
    derived = derivation({"units": "n", "stop": "failure(r)"})
    r, b, (mean,) = derived.symbols["names"]["r"], derived.symbols["estimate"], derived.symbols["means"]
    assert derived.tail() == sp.uppergamma(r, r * b / mean) / sp.gamma(r)
    assert derived.moment(1) == mean
    assert sp.simplify(derived.moment(2) - mean**2 * (1 + 1 / r)) == 0


def test_the_estimates_maximize_the_likelihood():
    derived = derivation({"units": 5, "stop": 2, "causes": ["a", "b"]})
    means = derived.symbols["means"]
    peak, value = dict(zip(means, derived.estimates, strict=True)), sp.log(derived.likelihood).expand()
    assert [value.diff(mean).subs(peak) for mean in means] == [0, 0]
    assert sp.simplify(sp.hessian(value, means).subs(peak) + derived.information).is_zero_matrix


@pytest.mark.parametrize("name", PLANS)
def test_the_formulas_give_the_engines_values(name):
    keys, values = PLANS[name]
    plan = Plan(**keys)
    derived, means, j = derivation(plan), means_of(plan), len(plan.parameters) - 1
    law = exactlife.distribution(with_values(plan, values), means, j)
    pairs = [
        (derived.tail(j), law.sf(1.3)),
        (derived.density(j), law.pdf(1.3)),
        (derived.moment(2, j), law.moment(2)),
    ]
    for formula, expected in [*pairs, (derived.cmgf(j), law.mgf(-0.2)), (derived.joint_cmgf, law.mgf(-0.2))]:
        assert derived.evaluate(formula, means, estimate=1.3, argument=[0] * j + [-0.2], **values) == near(
            expected
        )


def test_random_rules_give_the_engines_tail():
    rng = random.Random(5)

    def rule(depth):
        if not depth:
            return rng.choice([f"failure({rng.randint(3, 6)})", str(rng.choice([1.5, 2, 3]))])
        return f"{rng.choice(['min', 'max'])}({rule(depth - 1)}, {rule(depth - 1)})"

    for _ in range(12):
        extras = [
            {},
            {"removals": [1, 0, rng.randint(0, 2)]},
            {"stress_changes": [1]},
            {"causes": ["a", "b"]},
        ]
        plan = Plan(units=6, stop=rule(2), **rng.choice(extras))
        derived, means = derivation(plan), means_of(plan)
        assert derived.evaluate(derived.tail(), means, estimate=1.7) == near(
            exactlife.distribution(plan, means).sf(1.7)
        )


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"units": "n", "stop": "min(failure(r), T)"}, {"n": 4, "r": 3, "T": 2}),
        (
            {"units": "n", "stop": "max(failure(r), T)", "removals": "R"},
            {"n": 5, "r": 2, "T": 1, "R": (1, 2)},
        ),
        ({"units": {"A": 2, "B": 1}, "stop": "T"}, {"T": 2}),
    ],
)
def test_sympy_alone_evaluates_a_tail(keys, values):
    plan = Plan(**keys)
    derived, means = derivation(plan), means_of(plan)
    tail = derived.tail().subs(
        numbers(derived, means, **values) | {derived.symbols["estimate"]: sp.Rational(6, 5)}
    )
    expected = exactlife.distribution(with_values(plan, values), means).sf(1.2)
    assert [float(tail.doit()), float(tail.evalf(20))] == near([expected] * 2)


@pytest.mark.parametrize("keys", [{"units": 5, "causes": ["a", "b"]}, {"units": {"A": 2, "B": 2}}])
def test_a_covariance_is_the_engines(keys):
    plan = Plan(stop="min(failure(3), 2)", **keys)
    expected = covariance_matrix(model_of(plan), means_of(plan), None)[0][1]
    derived = derivation(plan)
    assert derived.evaluate(derived.covariance(0, 1), means_of(plan)) == near(expected)


def test_explicit_terms_are_the_general_formula_identically():
    derived, x = derivation({"units": 4, "stop": "min(failure(3), T)", "causes": ["a", "b"]}), sp.Symbol("x")
    general, explicit = (Law(terms, x).mass().doit() for terms in (derived.mixture(1), derived.terms(1)))
    assert sp.cancel(sp.expand_power_exp(sp.expand(general - explicit))) == 0
    assert explicit.has(derived.symbols["names"]["T"], *derived.symbols["means"])


def test_explicit_coefficients_keep_the_sign_of_an_exponent():
    rate, time = sp.symbols("rate time", positive=True)
    field = _SymbolicField([rate], [time], Budget(1))
    product = field.decay(2, 1) * field.decay(-5, 1) * field.reciprocal(-3) ** 2
    assert field.decoded(((1,), 0, (0, 1), 1, product)).coefficient == sp.exp(3 * rate * time) / (9 * rate**2)


def test_changing_the_units_integral_changes_the_general_formula(monkeypatch):
    before = derivation({"units": "n", "stop": "T"}).mixture()
    flow = unit.UnitTransforms.flow
    monkeypatch.setattr(unit.UnitTransforms, "flow", lambda *arguments: 3 * flow(*arguments))
    (term,) = derivation({"units": "n", "stop": "T"}).mixture()
    assert sp.simplify(term.coefficient / before[0].coefficient) == 3**term.count


def test_cancellation_and_equal_means_cost_no_digit():
    derived = derivation({"units": "n", "stop": "T"})
    found = derived.evaluate(derived.tail(), 3, estimate=3, digits=40, n=60, T=1)
    with mpmath.workdps(50):
        assert abs(found / exactlife.distribution({"units": 60, "stop": 1}, 3, digits=40).sf(3) - 1) < 1e-39
    plan = Plan(units={"A": 1, "B": 1, "C": 1}, stop="failure(3)")
    derived = derivation(plan)
    assert derived.evaluate(derived.tail(), [2, 2, 2], estimate=1) == near(float(mpmath.exp(-0.5)))


def test_a_huge_size_is_not_worked_out():
    derived = derivation({"units": 10**9, "stop": "failure(500000000)"})
    assert "500000000" in derived.text()
    assert derived.evaluate(derived.moment(2), 1, digits=15) == near(1 + 2e-9)
    with pytest.raises(LimitError, match="cannot be listed"):
        derivation({"units": 10_000, "stop": 1}).terms()


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({"stop": "max(T2, min(failure(3), T10))"}, "T2 < T10"),
        ({"stop": "max(Tmin, min(failure(3), Tmax))"}, "Tmin < Tmax"),
        ({"stop": "max(T, min(failure(3), 10))"}, "T < 10"),
        ({"stop": "A", "stress_changes": ["B"]}, "B < A"),
    ],
)
def test_named_times_get_a_stated_order(keys, order):
    derived = derivation({"units": 5, **keys})
    assert list(map(str, derived.assumptions)) == [order]
    assert order.replace("10", "Y").replace("TY", "T10") in " ".join(derived.text().split())


def test_evaluate_refuses_what_the_formulas_do_not_cover():
    derived = derivation({"units": "n", "stop": "max(T1, min(failure(2), T2))"})
    with pytest.raises(PlanError, match="assume T1 < T2"):
        derived.evaluate(derived.existence, 1, n=3, T1=2, T2=1)
    with pytest.raises(PlanError, match="open"):
        derived.evaluate(derived.existence, 1, n=3)
    with pytest.raises(ExactlifeError, match="needs a value for 'b'"):
        derived.evaluate(derived.tail(), 1, n=3, T1=1, T2=2)
    with pytest.raises(PlanError, match="a number for each size"):
        derived.terms()
    with pytest.raises(PlanError, match="never happens"):
        derivation({"units": "n", "stop": 2, "stress_changes": [3]})
