"""The theorems of a derivation: each estimate's moment generating function, density, tail and moments.

An estimate's law is a mixture with weights that may be negative. In each component the count of failures is
fixed, and the time on test is a shift plus one or two gamma variables. Where the mixture is not explicit, its
components are only numbered. A twin is a mean whose law is another's with some symbols exchanged.
Words are lists of text and formulas. A string such as "g f" lists the letters that a symbol may take.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.fractions import FRACTIONS, numbered_mixture, term_sections
from exactlife.derive.page.gammas import GammaLaws
from exactlife.derive.page.scheme import is_named_by_symbol
from exactlife.derive.page.several import joint_section, twin_words
from exactlife.derive.page.transform import WHOLE_TEST
from exactlife.derive.theory.domain import mgf_bound
from exactlife.derive.theory.laws import Law
from exactlife.derive.theory.mixture import Components, Gamma, Mixture
from exactlife.derive.theory.nodes import InOrder, chained, equation, put
from exactlife.derive.theory.ranges import Range
from exactlife.derive.theory.theorem import Definition, Transform
from exactlife.derive.typeset.document import Cited, Section, display, joined, say

_MOST_FOR_MOMENTS = 2  # With more sums in a mixture, its moments are not written out.
Label = tuple[Expr, ...]  # The subscripts of a mean's symbols.


def total_of(sums: Iterable[Components], part: Callable[[Components], Expr]) -> Expr:
    """Return the sum over some components of the weight times part(component), with the sums in order."""
    terms = [one.range.total(one.weight * part(one)) for one in sums]
    return InOrder(*terms, evaluate=False) if len(terms) > 1 else sp.Add(*terms)


def definitions_for(mixture: Mixture, sums: Sequence[Components]) -> list[Definition]:
    """Return the definitions of the names in some sums: the weights first, and then what they hold."""
    used = sp.Tuple(*((one.weight, one.shift, tuple(map(tuple, one.gammas))) for one in sums))
    needed = Transform(mixture.definitions, (), ()).needed_by(used)
    weights = {one.weight.func for one in sums}
    return sorted(needed, key=lambda one: one.call.func not in weights)


def density_of(formulas: PlanFormulas, label: Label) -> Expr:
    """Return the left side of the equation for the density of the estimate with these subscripts."""
    return formulas.notation.function("f h", *label)(formulas.notation.estimate)


def tail_of(formulas: PlanFormulas, label: Label) -> Expr:
    """Return the left side of the equation for the conditional tail of the estimate with these subscripts."""
    return formulas.notation.function("Fbar Hbar", *label)(formulas.notation.estimate)


def mgf_of(formulas: PlanFormulas, label: Label) -> Expr:
    """Return the left side of the equation for the CMGF of the estimate with these subscripts."""
    return formulas.notation.function("phi varphi", *label)(formulas.notation.symbol("t s", real=True))


class Laws:
    """Writes the theorems for the mean with the index `parameter` or, given None, for all the means.

    `mixtures` has those that are printed, by their means' indices; one with numbered terms has None.
    """

    def __init__(self, formulas: PlanFormulas, parameter: int | None) -> None:
        self._formulas, self._notation = formulas, formulas.notation
        self._parameters = formulas.plan.parameters
        self._several = len(self._parameters) > 1
        self._chosen = range(len(self._parameters)) if parameter is None else [parameter]
        self._twins = {j: formulas.twins[j] for j in self._chosen if j in formulas.twins}
        self.shown = {self._twins[j].parameter if j in self._twins else j for j in self._chosen}
        self.mixtures: dict[int | None, Mixture] = dict(formulas.mixtures.items())
        if not self.mixtures:
            self.mixtures[None] = numbered_mixture(formulas)
        self.conditional = {
            j: one.conditional(formulas.counting, self._notation) for j, one in self.mixtures.items()
        }
        every = [one for mixture in self.mixtures.values() for one in mixture.sums]
        self.gammas = GammaLaws(formulas, every)
        self.existence = sp.S.One if formulas.short_existence == 1 else self._notation.existence
        counts = self._notation.for_each_mean("D N")
        listed = counts if len(counts) < 4 else [counts[0], "...", counts[-1]]
        self._all_exist = chained(*joined(listed, ",", ","), ">=", 1)

    def label(self, parameter: int | None) -> Label:
        """Return the subscripts of a mean's symbols or, given None, those of any mean's."""
        return self._notation.any_label if parameter is None else self._notation.label(parameter)

    def is_shown(self, parameter: int | None) -> bool:
        """Return whether the equations of one of the `mixtures` are printed."""
        return parameter is None or parameter in self.shown

    def sections(self) -> Iterator[Section]:
        """Yield the sections in their printed order."""
        heading = "Distributions of the estimators" if self._several else "Distribution of the estimator"
        yield Section(heading, [*self._opening(), *self.gammas.definitions()])
        yield from self.gammas.lemmas()
        if not self._formulas.mixtures:
            yield from term_sections(self._formulas, self.shown)
        for j in self.mixtures:
            yield from (replace(one, shown=self.is_shown(j)) for one in self._theorems(j))
        if self._twins:
            yield Section("", twin_words(self._formulas, list(self._twins)))
        if self._several:
            yield joint_section(self._formulas, self._first_heading)
        yield from self._examples()

    def _opening(self) -> list[Expr]:
        """Return the words on the condition that the estimates exist."""
        if self.existence == 1:
            words = ["The estimator always exists under this plan. So its conditional moment generating"]
            return [*words, " function (CMGF), given that it exists, is the ordinary one. "]
        subject = "every estimator exists" if self._several else "the estimator exists"
        words = say("The distributions below are conditional on {}, the event that ", self._all_exist)
        words += [subject, *say(", whose probability is {}", self.existence)]
        if self._formulas.short_existence is None:
            possible = sp.Gt(self.existence, 0, evaluate=False)
            return words + say(". The sizes and counts must allow enough failures for {}. ", possible)
        short = put(self._formulas.short_existence, self._notation.in_means)
        return [*words, ". The complement is that nothing fails, so", display(self.existence, short)]

    def _theorems(self, parameter: int | None) -> Iterator[Section]:
        """Yield the theorems of one mixture, and the corollary on its moments."""
        formulas, label = self._formulas, self.label(parameter)
        sums, hat = self.conditional[parameter], self._notation.hat(label)
        mgf, b = mgf_of(formulas, label), self._notation.estimate
        (t,) = mgf.args
        needs = dict.fromkeys(self._notation.needs, 1)
        definitions = definitions_for(self.mixtures[parameter], sums)
        names = [display(one.call, put(one.value, needs)) for one in definitions]
        conditional = "conditional " if self._given() else ""
        name = "conditional moment generating function (CMGF)" if conditional else "CMGF"
        words = say(f"The {name} of {{}} is", hat)
        words.append(display(mgf, self._mean_of(sums, lambda one: self.gammas.mgf(one, t))))
        words += ["where", *names] if names else []
        if formulas.short_existence is None:
            is_one = equation(mgf.func(0), 1)
            words += say("The probability {} is the sum of the weights", self.existence)
            words += say(" over the ranges in {}, so that {}. ", Cited(mgf), is_one)
        words += self._domain(parameter, t)
        yield Section(self._heading("CMGF", parameter), words, "Theorem", self._mgf_proof(parameter, t))

        positive = sp.Gt(b, 0, evaluate=False)
        words = say(f"For {{}}, the {conditional}density of {{}} is the signed mixture", positive, hat)
        words.append(display(density_of(formulas, label), self._mean_of(sums, self.gammas.density)))
        proof = say(
            "Each summand of {} is a weight times the moment generating function of a constant", Cited(mgf)
        )
        proof += [" plus ", *self.gammas.variable_words(sums), ". Invert term by term."]
        yield Section(self._heading("density", parameter), words, "Theorem", proof)

        above = sp.Function("Pr")(sp.Gt(hat, b, evaluate=False), *self._given())
        words = say("For {}, the tail {} is", positive, above)
        words.append(display(tail_of(formulas, label), self._mean_of(sums, self.gammas.tail)))
        proof = say("Integrate {} term by term from 0 to {},", Cited(density_of(formulas, label)), b)
        proof.append(" and subtract the result from the total weight.")
        yield Section(self._heading("tail", parameter), words, "Theorem", proof)
        yield self._moments(parameter)

    def _moments(self, parameter: int | None) -> Section:
        """Return the corollary on an estimate's first two moments. Only short sums are written out again."""
        label, sums = self.label(parameter), self.conditional[parameter]
        hat, mgf = self._notation.hat(label), mgf_of(self._formulas, label)
        first, second = (sp.Function("Mean")(hat**order, *self._given()) for order in (1, 2))
        if len(sums) > _MOST_FOR_MOMENTS or any(len(one.gammas) > 1 for one in sums):
            words = say("The moments {} and {} are", first, second)
            words += say(" the right side of {} with ", Cited(density_of(self._formulas, label)))
            words += self.gammas.moment_words(sums)
        else:
            words = say("The first two moments of {} are", hat)
            words.append(display(first, self._mean_of(sums, lambda one: _tidy(one.moments()[0]))))
            words.append(display(second, self._mean_of(sums, lambda one: _tidy(one.moments()[1]))))
        proof = say("Differentiate {} at {}.", Cited(mgf), equation(mgf.args[0], 0))
        return Section(self._heading("moments", parameter), words, "Corollary", proof)

    def _mean_of(self, sums: Sequence[Components], part: Callable[[Components], Expr]) -> Expr:
        """Return the conditional mean of what is part(component) in each component."""
        return total_of(sums, part) / self.existence

    def _heading(self, subject: str, parameter: int | None) -> str:
        """Return the heading of a statement, which says whose it is if each mean has its own."""
        if parameter is None or not self._several:
            return subject
        name = self._parameters[parameter]
        return f"{subject}, mean {parameter + 1}" if is_named_by_symbol(name) else f"{subject}, {name}"

    def _given(self) -> list[Expr]:
        """Return the condition of a probability or a mean, as a list that is empty if it always holds."""
        return [] if self.existence == 1 else [self._all_exist]

    def _domain(self, parameter: int | None, t: Expr) -> list[Expr]:
        """Return the sentence that says for which arguments a CMGF is finite."""
        outline, tests = self._formulas.outline, self._formulas.tests
        (mean,) = (
            self._notation.of_any_mean("theta mu") if parameter is None else [self._notation.means[parameter]]
        )
        covered = range(len(self._parameters)) if parameter is None else [parameter]
        bound, *others = {mgf_bound(outline, tests, j) for j in covered}
        if others:
            bound = None
        if bound is sp.oo:
            words = say("The CMGF is finite for every real {}, as the time on test is bounded:", t)
            return [*words, " any poles of the terms cancel in the sum."]
        if bound is not None:
            below = sp.Lt(t, put(bound, self._notation.in_means), evaluate=False)
            return say("The CMGF is finite if and only if {}.", below)
        words = say("The CMGF is finite if and only if {} is below every positive pole that does not", t)
        return words + say(" cancel in the sum, and so at least for {}.", sp.Lt(t, 1 / mean, evaluate=False))

    def _mgf_proof(self, parameter: int | None, t: Expr) -> list[Expr]:
        """Return the proof of a CMGF from the transform."""
        notation, label = self._notation, self.label(parameter)
        w, x, mean, count, exposure = (
            notation.symbol(letters, *label) for letters in ("w omega", "x xi", "theta mu", "D N", "U X")
        )
        if parameter is not None and parameter > min(self.shown):
            words = say("As for {}, with {} and {}.", Cited(self._first_heading), w, x)
            return words + self._existence_words(self.mixtures[parameter], self.conditional[parameter])
        m = notation.index("k kappa")
        scaled = equation(t * notation.hat(label), t * exposure / m)
        words = say("If {}, then {}.", equation(count, m), scaled)
        if parameter is None:
            words += say(" So put {} and {}", equation(w, 1 / mean), equation(x, 1 / mean - t / m))
            return words + say(" in each term of {} with the factor {}, and add.", Cited(FRACTIONS), w**m)
        words += say(
            " So expand the transform of {}, and in each term with the factor {}", Cited(WHOLE_TEST), w**m
        )
        words += say(" put {} and {}.", equation(w, 1 / mean), equation(x, 1 / mean - t / m))
        if self._formulas.theorem.marginals:
            words += say(
                " To that end, collect the terms of one unit's transform by their factors in {} and {},", w, x
            )
            words.append(" before the multinomial theorem expands its power.")
        elif len(self._formulas.outline.hazards.unit.means) > 1:
            words.append(" Where causes share a power, the binomial theorem expands it.")
        if self._several:
            words.append(" Every other mean has its true rate for both of its variables.")
            words += self._existence_words(self.mixtures[parameter], self.conditional[parameter])
        words += say(" The value of a term at {} is its weight.", equation(t, 0))
        if self.existence != 1:
            words += say(
                " Only the terms with {} count, and they are divided by {}.", sp.Ge(m, 1), self.existence
            )
        return words

    def _existence_words(self, mixture: Mixture, sums: Sequence[Components]) -> list[Expr]:
        """Return sentences on how a mixture keeps the tests in which the other estimates exist."""
        words: list[Expr] = [" The ranges of the sums keep only the tests in which every mean has a failure."]
        factors = [one.call for one in definitions_for(mixture, sums) if one.call in mixture.overall]
        switches = dict.fromkeys(
            i for one in sums for i, _, _ in one.range.indices if i in self._notation.switches
        )
        if factors or switches:
            words = [
                " The tests in which another mean has no failure give the terms that are free of its variable"
            ]
            words += say(" {}. They are removed by the ranges of the sums,", self._notation.symbol("w omega"))
            words.append(" or else by inclusion and exclusion")
            places = [["in ", *joined(factors)]] if factors else []
            places += [["over ", *joined(switches), ", which multiply those variables"]] if switches else []
            words += [" ", *joined(places), "."]
        return words

    @property
    def _first_heading(self) -> str:
        """The heading of the first theorem that is shown."""
        return self._heading("CMGF", min(self.shown) if self._formulas.mixtures else None)

    def _examples(self) -> Iterator[Section]:
        """Yield each density term by term at the plan's sizes, until one has too many."""
        notation = self._notation
        for j in range(len(self._parameters)):
            law = Law(self._formulas.explicit_mixture(j), notation.rates[j])
            if not law.terms:
                return
            listed = [
                Components(
                    Range(),
                    law.weight(one),
                    one.count,
                    one.shift,
                    (Gamma(one.order, 1 / (law.rate + one.pole)),),
                )
                for one in law.terms
            ]
            if len(listed) > 1:
                terms = [put(one.weight * self.gammas.density(one), notation.in_means) for one in listed]
                words = say(
                    "At the plan's sizes, the density of {} has these terms.", notation.hat(notation.label(j))
                )
                words.append(" Where a denominator is 0, take the limit.")
                scaled = self.existence * density_of(self._formulas, notation.label(j))
                yield Section("", [*words, display(scaled, sp.Add(*terms))], shown=j in self._chosen)


def _tidy(moment: Expr) -> Expr:
    """Return a component's moment, factored if that is shorter."""
    return min(moment, sp.factor_terms(moment), key=sp.count_ops)
