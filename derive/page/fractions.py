"""How a derivation finds the terms of a mixture that is not explicit: by partial fractions of the transform.

The transform is the likelihood integrated over all outcomes, with a free weight w for each mean's failures
and a Laplace variable x for its time on test. A term is one of its partial fractions in x:
c w^m exp(-a x) / (x + p)^k. A mean's switch is 0 to keep only the tests in which it has no failure, or 1.
Words are lists of text and formulas. A string such as "w omega" lists the letters that a symbol may take.
"""

from collections.abc import Collection, Iterator

import sympy as sp

from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.transform import WHOLE_TEST, switch_words
from exactlife.derive.theory import lemmas, paths
from exactlife.derive.theory.laws import Law
from exactlife.derive.theory.mixture import Components, Gamma, Mixture
from exactlife.derive.theory.nodes import equation, merged, put, summed
from exactlife.derive.theory.ranges import Range
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.terms import Term
from exactlife.derive.theory.theorem import Definition
from exactlife.derive.typeset.document import Cited, Section, display, say

FRACTIONS = "partial fractions"
_MOST_NAMED = 12  # With more means, none gets an equation of its own.


def numbered_mixture(formulas: PlanFormulas) -> Mixture:
    """Return the mixture of any mean, with a component for each of the numbered terms."""
    notation, term = formulas.notation, _numbered_term(formulas.notation)
    (rate,) = notation.of_any_mean("lambda nu")
    (mean,) = notation.of_any_mean("theta mu")
    rate = 1 / mean if notation.in_means else rate
    i = notation.index("i l")
    weight, scale = notation.function("omega Omega")(i), notation.function("sigma zeta")(i)
    if formulas.theorem.is_timed:  # That letter is the Laplace variable of time.
        scale = notation.function("chi psi")(i)
    definitions = (
        Definition(weight, Law([term], rate).weight(term)),
        Definition(scale, 1 / (rate + term.pole)),
    )
    components = Components(Range(term.indices), weight, term.count, term.shift, (Gamma(term.order, scale),))
    return Mixture((components,), definitions, {}, is_narrowed=True)


def term_sections(formulas: PlanFormulas, shown: Collection[int]) -> Iterator[Section]:
    """Yield what keeps the tests with every estimate, and the lemma on the terms of their transform."""
    notation = formulas.notation
    means = len(notation.means)
    whole = formulas.transforms[-1].whole
    if means > 1:
        yield from _by_switches(formulas, shown)
        (whole,) = notation.of_any_mean("G F")
    w, x = notation.of_any_mean("w omega", "x xi")
    term = _numbered_term(notation)
    fraction = put(Law([term], x).weight(term), {x**term.count: w**term.count})
    words = say("The terms of {} that have a positive power of {} add up to", whole, w)
    words += say(" {}, with constants {},", summed(fraction, term.indices), term.coefficient)
    words += say(" {} and {},", term.pole, sp.Ge(term.shift, 0))
    words += say(" and whole numbers {} and {}.", sp.Ge(term.count, 1), sp.Ge(term.order, 0))
    if not formulas.plan.replacement:
        words += say(" Their number {} is finite.", term.indices[0][-1])
    first, second = ((notation.symbol("p q", one), notation.index("k kappa", one)) for one in (1, 2))
    proof = say("The equations of {} are built from {}, exponentials of {}", Cited(WHOLE_TEST), w, x)
    proof += say(" and divisions by factors that are linear in {}. Sums and products keep the form,", x)
    proof.append(" because equal poles add their orders, and two distinct ones are separated by")
    proof.append(display(*lemmas.partial_fractions(x, first, second, notation.index("l v"))))
    proof.append("Applied at each step, this is a recurrence for the coefficients.")
    if formulas.theorem.is_timed:
        sigma, rate = paths.laplace_variable(notation), notation.symbol("h eta", positive=True)
        proof += say(" The same rule separates the poles in {}, which are linear in {},", sigma, x)
        proof.append(" and each such fraction has the inverse")
        proof.append(display(*lemmas.inverse_power(sigma, rate, notation.index("k kappa"), notation.time)))
    yield Section(FRACTIONS, words, "Lemma", proof)


def _numbered_term(notation: Notation) -> Term:
    """Return term i of a transform, summed from 1 to the number of terms."""
    i, last = notation.index("i l"), notation.index("K L")
    c, m, a, p, k = (notation.indexed(letters)[i] for letters in ("C Z", "m nu", "xi Xi", "p q", "k kappa"))
    return Term(c, m, a, p, k, ((i, 1, last),))


def _by_switches(formulas: PlanFormulas, shown: Collection[int]) -> Iterator[Section]:
    """Yield the inclusion and exclusion that keeps the tests in which every other estimate exists."""
    notation, k = formulas.notation, formulas.notation.index("k kappa")
    (total,) = notation.of_any_mean("G F")
    switch, no_failure = notation.symbol("epsilon chi", k), equation(notation.symbol("D N", k), 0)
    words = [
        "For ",
        notation.hat(notation.any_label),
        ", put ",
        *switch_words(notation, k),
    ]
    words += say(" {}. A switch {} of 0 keeps only the tests with {}.", k, switch, no_failure)
    words += say(" So the sum {} of the transform over the switches, with a minus sign for each 0,", total)
    words.append(" is that of the tests in which every other estimator exists.")
    if len(formulas.outline.required) < len(notation.means):
        words.append(" A switch stays 1 if its estimator exists whenever the others do.")
    yield Section("", words)
    for j in range(len(notation.means)) if len(notation.means) <= _MOST_NAMED else ():
        if j in formulas.twins:
            continue
        switches = [notation.switches[other] for other in formulas.outline.required if other != j]
        sign = merged((-1) ** (len(switches) + sp.Add(*switches)))
        value = summed(sign * formulas.theorem.transform_of(j).whole, [(one, 0, 1) for one in switches])
        words = [
            *say("For {} that sum is", notation.hat((j + 1,))),
            display(notation.symbol("G F", j + 1), value),
        ]
        yield Section("", words, shown=j in shown)
