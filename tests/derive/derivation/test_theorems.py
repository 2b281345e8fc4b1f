"""The page of every named scheme: it defines what it uses, needs each sum, and alone gives the law."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
import sympy as sp
from open_schemes import KEYS, OPEN_SCHEMES
from page_reader import Reader, mp, undefined

from exactlife import Plan, PlanError, derivation, distribution
from exactlife._cli import main
from exactlife._plan.editing import with_values
from exactlife._simulation.simulate import simulate
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page import derivation_document
from exactlife.derive.theory import lemmas
from exactlife.derive.theory.nodes import InOrder
from exactlife.derive.typeset.document import Displayed
from exactlife.derive.verify.cases import likely_means

UNIFIED = {"units": "n", "stop": "min(max(failure(r), T1), max(failure(k), T2))"}
SIZES = {"n": 7, "n1": 4, "n2": 5, "k": 2, "r": 4, "q1": 1, "q2": 1, "R": (1, 0, 1)}
TIMES = {"tau1": 0.3, "tau2": 0.55, "T1": 0.45, "T": 0.8, "T2": 0.95}
# The schemes whose other values would leave an estimate without failures, or make the sums long.
OTHER_VALUES = {
    "step-stress-progressive-type-i": {"n": 6},
    "load-sharing-complete": {"n": 4},
    **{name: {"n": 4, "r": 3} for name in KEYS if name.startswith("load-sharing-type")},
    **{name: {"n": 3} for name in ("k-out-of-n-load-sharing", "common-shock", "cold-standby")},
}
SMALLER = {
    "proportional-removals": {"units": 7},
    "two-stage": {"units": 8, "stop": "min(before(30, failure(2)), before(failure(4), 30), failure(6), 50)"},
    "multi-sample-step-stress": {"units": {"A": 4, "B": 5}, "stop": {"A": "failure(4)", "B": "failure(3)"}},
    "precedence": {"units": {"A": 4, "B": 5}},
    "failures-from-each-group": {"units": {"A": 5, "B": 6}},
}
# Every named scheme but those whose estimates have no gamma mixture.
NAMED = {
    name: OPEN_SCHEMES.get(name) or Plan(**keys | SMALLER.get(name, {}))
    for name, keys in KEYS.items()
    if "observe" not in keys and keys.get("model") != "stress-strength"
}
RECURRENCES = [
    "joint-progressive-type-ii",
    "balanced-joint-progressive",
    "precedence",
    "failures-from-each-group",
    "load-sharing-progressive",
]
NUMBERED = ["load-sharing-type-ii", "k-out-of-n-load-sharing", "common-shock"]
EXPLICIT = [name for name in NAMED if name not in RECURRENCES + NUMBERED]


class Case(NamedTuple):
    """A scheme's page, read at the values of `plan` and at the true `means`."""

    formulas: PlanFormulas
    reader: Reader
    names: dict
    plan: Plan
    means: list

    def suffix(self, parameter):
        return f"_{parameter + 1}" if len(self.means) > 1 else ""

    def at_rates(self, tilt=0):
        """Return a reader with each w and each x at the true rate, or off it by multiples of `tilt`."""
        notation, values = self.formulas.notation, {}
        for j, mean in enumerate(self.means):
            values[notation.weights[j].name] = (1 - tilt) / mean
            values[notation.discounts[j].name] = (1 + (j + 1) * tilt) / mean
        return self.reader.changed(values)

    def transform(self, reader):
        return reader.value(reader.equations[self.formulas.transforms[-1].whole], {})


@cache
def page(name):
    formulas = PlanFormulas(NAMED[name])
    return formulas, derivation_document(formulas)


@cache
def case(name):
    formulas, document = page(name)
    every = SIZES | TIMES | OTHER_VALUES.get(name, {})
    names = {key: every[key] for key in formulas.plan.parts.open_names}
    plan = with_values(formulas.plan, names)
    means = [mean * Fraction(100 + 7 * j, 100) for j, mean in enumerate(likely_means(plan))]
    known = {formulas.notation.names[key]: sp.sympify(value, rational=True) for key, value in names.items()}
    values = {symbol.name: value.subs(known) for symbol, value in formulas.outline.values.items()}
    values |= {symbol.name: mean for symbol, mean in zip(formulas.notation.means, means, strict=True)}
    return Case(formulas, Reader(document, values | names), names, plan, means)


def assert_each_and_each_pair_matter(values):
    """Dropping terms changes a sum by their total, which the reader has to some 50 digits."""
    scale = max(map(abs, values))
    for size in (1, 2):
        for places in combinations(range(len(values)), size):
            assert abs(sum(values[place] for place in places)) > 1e-30 * scale, places


def top_level_terms(formula):
    """Return the terms of a right side, without a common factor such as 1 / P."""
    totals = [factor for factor in sp.Mul.make_args(formula) if isinstance(factor, InOrder)]
    return sp.Add.make_args(totals[0] if totals else formula)


@pytest.mark.parametrize("name", NAMED)
def test_the_page_has_its_form_and_defines_each_symbol_in_time(name):
    formulas, document = page(name)
    assert bool(formulas.mixtures) == (name in EXPLICIT)
    assert (formulas.theorem.form == "paths") == (name in RECURRENCES)
    assert undefined(document) == set()


def test_a_missing_definition_would_be_noticed():
    _, document = page("type-i-hybrid")

    def is_kept(part):
        return not (isinstance(part, Displayed) and str(part.equation.lhs).startswith("omega_2"))

    cut = [replace(section, body=list(filter(is_kept, section.body))) for section in document.sections]
    assert undefined(replace(document, sections=cut)) == {"omega_2"}


@pytest.mark.parametrize("name", EXPLICIT)
def test_the_printed_laws_are_the_engines(name):
    one = case(name)
    for j in one.formulas.mixtures:
        b, t, of = one.means[j] * Fraction(913, 1009), -Fraction(37, 100) / one.means[j], one.suffix(j)
        reader, law = one.reader.changed({"b": b, "t": t}), distribution(one.plan, one.means, j)
        found = [reader[f"f{of}(b)"], reader[f"Fbar{of}(b)"], reader[f"phi{of}(t)"]]
        assert list(map(float, found)) == pytest.approx([law.pdf(b), law.sf(b), law.mgf(t)], rel=1e-9)
        moments = [lhs for lhs in reader.equations if str(lhs).startswith(f"Mean(thetahat{of}")]
        for order, moment in enumerate(moments, 1):
            assert float(reader[str(moment)]) == pytest.approx(law.moment(order), rel=1e-9)


@pytest.mark.parametrize("name", EXPLICIT)
def test_the_printed_tail_of_the_limits_is_the_engines(name):
    one = case(name)
    for j in one.formulas.mixtures:
        b, tail = one.means[j] * Fraction(913, 1009), f"Hbar{one.suffix(j)}(b)"
        reader = one.reader.changed({"b": b})
        if len(one.means) > 1:  # The engine also counts the tests in which the mean has no time on test.
            found = reader[tail] + 1 - reader.changed({"b": 0})[tail]
        else:
            found = reader[tail if tail in map(str, reader.equations) else "Fbar(b)"]
        law = distribution(one.plan, one.means, j, unconditional=True)
        assert float(found) == pytest.approx(law.sf(b), rel=1e-9)


@pytest.mark.parametrize("name", NAMED)
def test_the_printed_expected_values_are_those_of_simulated_tests(name):
    """They are also compared with the derivative of the transform, to many more digits."""
    one, tests, step = case(name), 20_000, mp.mpf(10) ** -20
    reader = one.at_rates()
    assert mp.almosteq(one.transform(reader), 1, 1e-20)
    drawn, _ = simulate(one.plan, list(map(float, one.means)), tests, np.random.default_rng(1))
    for j in one.formulas.mixtures or [0]:
        w = one.formulas.notation.weights[j].name
        failures = one.transform(reader.changed({w: reader.values[w] * (1 + step)})) - one.transform(reader)
        failures /= step
        assert abs(failures - drawn[:, j].mean()) < 5 * drawn[:, j].std() / math.sqrt(tests) + 1e-9
        if one.formulas.mixtures:
            assert mp.almosteq(reader[f"Mean(D{one.suffix(j)})"], failures, 1e-15)


@pytest.mark.parametrize(
    "name",
    ["unified-hybrid", "progressive-type-i", "step-stress-type-ii", "joint-type-i-hybrid", "precedence"],
)
def test_the_printed_duration_is_the_derivations(name):
    one, derived = case(name), derivation(NAMED[name])
    expected = derived.evaluate(derived.expected_duration(), one.means, **one.names)
    assert float(one.reader["Mean(S)"]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", EXPLICIT)
def test_no_sum_and_no_pair_of_sums_can_be_dropped_from_a_law(name):
    """The density and the tail have the sums of the CMGF."""
    one = case(name)
    for j in one.formulas.mixtures:
        b, t = one.means[j] * Fraction(913, 1009), -Fraction(37, 100) / one.means[j]
        reader = one.reader.changed({"b": b, "t": t})
        laws = [f"phi{one.suffix(j)}(t)"]
        if len(one.means) > 1:
            laws.append(f"Hbar{one.suffix(j)}(b)")
        for left in laws:
            terms = top_level_terms(reader.equations[reader.left_side(left)])
            assert_each_and_each_pair_matter([reader.value(term, {}) for term in terms])


@pytest.mark.parametrize("name", EXPLICIT + NUMBERED)
def test_no_sum_and_no_pair_of_sums_can_be_dropped_from_the_transform(name):
    one = case(name)
    reader = one.at_rates(tilt=Fraction(1, 7))
    terms = top_level_terms(reader.equations[one.formulas.transforms[-1].whole])
    assert_each_and_each_pair_matter([reader.value(term, {}) for term in terms])


@pytest.mark.parametrize("name", RECURRENCES)
def test_no_move_and_no_pair_of_moves_can_be_dropped_from_a_recurrence(name):
    one = case(name)
    reader, weights = one.at_rates(), one.formulas.notation.weights
    ((left, right),) = (
        (one.call, one.value) for one in one.formulas.theorem.joint.definitions if one.value.has(*weights)
    )
    (moves,) = (total.args for total in right.atoms(sp.Add) if total.has(*weights))
    assert len(moves) >= len(weights)
    for dropped in (*combinations(moves, 1), *combinations(moves, 2)):
        shorter = reader.changed(replaced={left: right.xreplace(dict.fromkeys(dropped, sp.S.Zero))})
        assert one.transform(shorter) < 1 - 1e-6


def test_the_short_answers():
    adaptive = derivation({"units": "n", "removals": "R", "removals_until": "T", "stop": "failure(r)"})
    assert "f(b) = g(b; r, theta/r)" in adaptive.text()
    systems = derivation({"model": "load-sharing", "units": "n"})
    for parameter in range(4):
        ((_, first, last),) = (index for term in systems.mixture(parameter) for index in term.indices)
        assert (first, last) == (1, systems.symbols["names"]["n"] - 1)


def test_the_likelihood_goes_case_by_case_in_order_statistics():
    text = " ".join(derivation({"units": "n", "stop": "min(failure(r), T)"}).text().split())
    assert "thetahat = 1/r * ((n - r)*X[(r)] + sum[i=1..r](X[(i)])) if X[(r)] <= T" in text
    assert "thetahat = 1/D(T) * (T*(n - D(T)) + sum[i=1..D(T)](X[(i)])) if T < X[(r)]" in text


def test_the_lemmas_hold():
    x, p, q, i = sp.symbols("x p q i")
    left, right = lemmas.partial_fractions(x, (p, sp.S(3)), (q, sp.S(2)), i)
    assert sp.cancel(left - right.doit()) == 0


def test_a_stated_order_removes_the_minima_and_is_held_to():
    assert "Min(" in derivation(UNIFIED).text()
    derived = derivation(UNIFIED, assume="k < r")
    assert "Min(" not in derived.text() and "k < r" in map(str, derived.assumptions)
    for k, r in ((2, 4), (4, 2)):
        values = {"n": 5, "k": k, "r": r, "T1": 1, "T2": 2}
        expected = distribution(with_values(Plan(**UNIFIED), values), 2).sf(1.5)
        assert derived.evaluate(derived.tail(), 2, estimate=1.5, **values) == pytest.approx(
            expected, rel=1e-9
        )
    with pytest.raises(PlanError, match="assume k < r"):
        derived.evaluate(2 * derived.tail(), 2, estimate=1.5, **values)
    assert str(derivation(UNIFIED, assume=["r >= k", "T1 > T2"]).assumptions[0]) == "T2 < T1"


@pytest.mark.parametrize(
    ("assume", "message"),
    [
        ("k < q", "its counts are r, k"),
        ("k < T1", "must compare"),
        ("k = r", "cannot read"),
        ("k < r, r < k", "below itself"),
    ],
)
def test_a_bad_assumption_is_refused(assume, message, capsys):
    assert main(["derive", "--units", "n", "--stop", UNIFIED["stop"], "--assume", assume]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "plan", [NAMED["load-sharing-type-ii"], {"units": 3, "stop": 2, "stress_changes": [1]}]
)
def test_one_parameters_page_keeps_the_equation_numbers(plan):
    derived = derivation(plan)
    own, every = ([line for *_, lines in derived.sections(j) for line in lines] for j in (1, None))
    assert set(own) <= set(every) and len(own) > len(every) / 2
