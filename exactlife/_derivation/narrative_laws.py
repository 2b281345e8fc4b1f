"""The sections of a derivation that lead from its theorem to the law of each estimate, and to the limits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from exactlife._base.types import Expr
from exactlife._derivation.explicit import READABLE
from exactlife._derivation.formulas import Formulas
from exactlife.derive.theory import lemmas, paths
from exactlife.derive.theory.compact import equation
from exactlife.derive.theory.laws import Law, Term, gamma_density, gamma_tail
from exactlife.derive.theory.nodes import Inverted, Vector, merged, summed
from exactlife.derive.theory.statement import exchanges_of
from exactlife.derive.theory.summands import Summand, Summands
from exactlife.derive.theory.theorem import Exchange
from exactlife.derive.typeset.document import Section, joined, say

_MOST_SPELLED = 8  # With more sums than this, the means share the formulas for one term.
_MOST_SUMS = 24  # With more, a mean's density is not multiplied out at all.
_MOST_NAMED = 12


class LawSections:
    """Writes the sections of one parameter, or of all."""

    def __init__(self, formulas: Formulas, parameter: int | None) -> None:
        self._formulas, self._notation, self._plan = formulas, formulas.notation, formulas.plan
        self._several, exchanges = len(self._plan.parameters) > 1, list(exchanges_of(formulas.outline))
        self._chosen = range(len(exchanges)) if parameter is None else [parameter]
        self._twins = {j: exchanges[j] for j in self._chosen if exchanges[j].parameter != j}
        if parameter is not None and not formulas.theorem.exchanges:
            self._twins = {}
        self._shown = list(
            dict.fromkeys(self._twins[j].parameter if j in self._twins else j for j in self._chosen)
        )
        self._whole = sp.S.One if formulas.short_existence == 1 else self._notation.existence
        self._atoms = formulas.may_have_atoms and not formulas.is_pool

    def sections(self) -> Iterator[Section]:
        """Yield them in order."""
        formulas = self._formulas
        flat = Summands(formulas.outline, formulas.theorem, inline=False)
        sums = {j: flat.of(j) for j in self._shown} if formulas.has_sums else {}
        sums = sums if max(map(len, sums.values()), default=0) <= _MOST_SUMS else {}
        every = [summand for own in sums.values() for summand in own]
        yield self._condition()
        if 0 < len(every) <= _MOST_SPELLED and all(self._is_plain(summand) for summand in every):
            for j, own in sums.items():
                yield from self._spelled(j, [term for one in own for term in one.terms(False, None)])
        else:
            yield self._fractions(bool(sums))
            yield from (self._mixture(j, own) for j, own in sums.items())
            yield from self._by_terms(bool(sums))
        yield from self._explicit()
        yield self._limits()

    def _is_plain(self, summand: Summand) -> bool:
        """Return whether a summand is one gamma law, and its limits keep its count above 0."""
        return summand.has_one_pole(self._atoms) and all(first != last for _, first, last in summand.indices)

    def _condition(self) -> Section:
        formulas, notation = self._formulas, self._notation
        w, x, rate = (notation.symbol(stem, *notation.any_label) for stem in ("w omega", "x xi", "lambda nu"))
        if self._whole == 1:
            return Section(
                "Probability that the estimate exists", ["The estimate always exists under this plan."]
            )
        words = say(
            "All distributions below are conditional on every estimate existing, which has the probability {}.",
            self._whole,
        )
        if not self._several:
            words += say(" So they leave out the terms of the transform that are free of {}.", w)
            short = formulas.short_existence
            return Section(
                "Probability that the estimate exists",
                words,
                [] if short is None else [equation(self._whole, short)],
            )
        k, hazards = notation.index("k kappa"), formulas.outline.hazards
        own_w, own_x, switch, own_rate = (
            notation.symbol(stem, k) for stem in ("w omega", "x xi", "epsilon chi", "lambda nu")
        )
        words += say(
            " For the law of estimate {}, put {} and {} for every other mean, in all the functions above, and leave out the terms that are free of {}."
            " A switch {} of 0 keeps only the tests in which mean {} has no move, so the transform {} of those with every estimate is the sum over all switches, with a minus sign for each 0.",
            *notation.any_label,
            equation(own_w, switch * own_rate),
            equation(own_x, own_rate),
            w,
            switch,
            k,
            notation.symbol("G F", *notation.any_label),
        )
        required = sorted(hazards.required(range(hazards.size)))
        words += [" A switch that is not summed over is 1, as the other moves imply that mean's."] * (
            len(required) < hazards.size
        )
        words += say(
            " {} is its value at {}.", self._whole, sp.Eq(Vector(w, x), Vector(rate, rate), evaluate=False)
        )
        equations = []
        for j in self._shown if hazards.size <= _MOST_NAMED else ():
            switches = [notation.switches[other] for other in required if other != j]
            whole = formulas.theorem.marginals.get(j, formulas.theorem.joint).definitions[-1].call
            sign = merged((-1) ** (len(switches) + sp.Add(*switches)))
            equations.append(
                equation(
                    notation.symbol("G F", j + 1), summed(sign * whole, [(one, 0, 1) for one in switches])
                )
            )
        for j, exchange in list(self._twins.items())[:_MOST_NAMED]:
            words += self._exchange_words(j, exchange)
        words += [" And so on for the other means."] * (len(self._twins) > _MOST_NAMED)
        return Section("Probability that the estimates exist", words, equations)

    def _exchange_words(self, parameter: int, exchange: Exchange) -> list[Expr]:
        notation, outline = self._notation, self._formulas.outline
        sizes = list(map(outline.symbol, outline.censoring.units))
        pairs = [(notation.rates[k], notation.rates[own]) for k, own in enumerate(exchange.means) if k != own]
        pairs += [
            (size, sizes[own]) for size, own in zip(sizes, exchange.groups, strict=True) if size != sizes[own]
        ]
        old, new = (Vector(*side) for side in zip(*pairs, strict=True))
        hats = (notation.hat(notation.label(j)) for j in (parameter, exchange.parameter))
        return say(" The law of {} is that of {} with {} in place of {}.", *hats, new, old)

    def _spelled(self, parameter: int, terms: list[Term]) -> Iterator[Section]:
        """Yield a law whose every sum is printed, with its weights defined once."""
        notation, label = self._notation, self._notation.label(parameter)
        law, names = Law(terms, notation.rates[parameter]), []
        for place, term in enumerate(terms, 1):
            indices = [index[0] for index in term.indices]
            names.append(
                notation.function("omega Omega", *label, *[place] * (len(terms) > 1))(*indices)
                if indices or terms[1:]
                else None
            )
        weights = [
            equation(name, weight)
            for name, weight in zip(names, law.weights(), strict=True)
            if name is not None and not weight.is_Number
        ]
        law = replace(
            law, names=[name if any(one.lhs == name for one in weights) else None for name in names]
        )
        words = say(
            "Inverting the transform gives the density of {} at {} as a mixture of shifted gamma densities.",
            notation.hat(label),
            sp.Gt(notation.estimate, 0, evaluate=False),
        )
        words += [" The weights may be negative."] * bool(weights) + self._gamma_words()
        mass = [equation(self._whole, law.mass())] * (self._formulas.short_existence is None)
        suffix = f": {self._plan.parameters[parameter]}" * self._several
        equations = [self._density(label, law.mixture(notation.estimate, self._gamma)), *weights, *mass]
        yield Section(
            f"Shifted gamma mixture{suffix}",
            words,
            [*equations, *[self._gamma_equation()] * (parameter == self._shown[0])],
        )
        yield from self._quantities(law, label, suffix, parameter == self._shown[0])

    def _quantities(self, law: Law, label: Sequence[Expr], suffix: str, first: bool) -> Iterator[Section]:
        notation, hat, b = self._notation, self._notation.hat(tuple(label)), self._notation.estimate
        t, mean = notation.symbol("t s", real=True), notation.function("Mean")
        equations = [
            equation(mean(sp.exp(t * hat)), law.cmgf(t) / self._whole),
            equation(self._above(label), law.tail(b) / self._whole),
        ]
        words = say("The conditional moment generating function (CMGF) holds for {} below its first pole.", t)
        yield Section(
            f"CMGF and tail{suffix}",
            words + self._tail_words(),
            [*equations, *[self._tail_equation()] * first],
        )
        moments = [equation(mean(hat**order), law.moment(order) / self._whole) for order in (1, 2)]
        yield Section(f"Moments{suffix}", ["The moments are the derivatives of the CMGF at zero."], moments)

    def _fractions(self, closed: bool) -> Section:
        """Return the rules that turn a transform into terms."""
        notation, (w, x, _, m, a, p, k) = self._notation, self._term_symbols()
        q, h, i = notation.symbol("p o", 2), notation.index("k kappa", 2), notation.index("i l")
        sides = lemmas.partial_fractions(
            x, (notation.symbol("p o", 1), notation.index("k kappa", 1)), (q, h), i
        )
        words = (
            say(
                "Write {} and {} for the weight and the rate of the mean of interest. A factor that is free of {} is a constant; any other is a multiple of some {}. "
                "Equal poles add their orders, and two distinct ones are parted by the first rule below. If a denominator is 0 because rates coincide, take the limit.",
                w,
                x,
                x,
                x + p,
            )
            if self._several
            else say(
                "A factor that is linear in {} is a multiple of some {}. Equal poles add their orders, and two distinct ones are parted by the first rule below.",
                x,
                x + p,
            )
        )
        equations = [equation(*sides)]
        if not closed:
            old, new, pole = (
                notation.function("C Z"),
                sp.Function(notation.name("C Z") + "'"),
                sp.IndexedBase(p.name)[i],
            )
            divisor, last = notation.symbol("p o", 0), notation.index("K L")
            words += say(
                " So every function above is a finite sum of terms {}. Sums add the coefficients, a weight {} raises {} by 1, and {} raises {} by {}."
                " For one {} and {}, write {} for the coefficients at the {} poles other than {}, and {} for the constant. Division by {} gives those of {}, by this recurrence from the highest {} down.",
                Law([Term(old(m, a, p, k), m, a, p, k)], x).mass().subs(x**m, w**m),
                w,
                m,
                sp.exp(-notation.time * x),
                a,
                notation.time,
                m,
                a,
                old(pole, k),
                last,
                divisor,
                old(0, 0),
                x + divisor,
                new(pole, k),
                k,
            )
            equations += [
                equation(*sides) for sides in lemmas.division_step(old, new, (pole, i), k, divisor, last)
            ]
        if any(one.value.has(Inverted) for one in self._formulas.theorem.joint.definitions):
            sigma, rate = paths.laplace_variable(notation), notation.symbol("h eta", positive=True)
            words += say(
                " The same rules part the poles in {}, whose differences are linear in {}. The last equation then inverts each fraction.",
                sigma,
                x,
            )
            equations.append(equation(*lemmas.inverse_power(sigma, rate, k, notation.time)))
        return Section(
            "Partial fractions" if closed else "The recurrence for the coefficients", words, equations
        )

    def _mixture(self, parameter: int, summands: list[Summand]) -> Section:
        notation, label, x = self._notation, self._notation.label(parameter), self._term_symbols()[1]
        total = sp.S.Zero
        for one in summands:
            below = sp.Mul(*((slope * x + constant) ** order for slope, constant, order in one.factors))
            total += summed(one.weight * notation.function("g f")(one.count, one.shift, below), one.indices)
        words = say(
            "Inverting the transform gives the density of {} at {}. The next section defines {}.",
            notation.hat(label),
            sp.Gt(notation.estimate, 0, evaluate=False),
            notation.symbol("g f"),
        )
        return Section(
            "Shifted gamma mixture" + f": {self._plan.parameters[parameter]}" * self._several,
            words,
            [self._density(label, total)],
        )

    def _by_terms(self, closed: bool) -> Iterator[Section]:
        """Yield the law in terms of the partial fractions: those of each summand, or of the whole transform."""
        notation, (w, x, rate, m, a, p, k) = self._notation, self._term_symbols()
        label, i, last = notation.any_label, notation.index("i l"), notation.index("K L")
        c, own_m, own_a, p, k = (
            sp.IndexedBase(symbol.name)[i] for symbol in (notation.symbol("C Z"), m, a, p, k)
        )
        term = Term(c, *((m, a) if closed else (own_m, own_a)), p, k, ((i, 1, last),))
        weight = sp.IndexedBase(notation.name("omega Omega"))[i]
        law, below = Law([term], rate, [weight]), notation.symbol("V Z")
        mixture, named = law.mixture(notation.estimate, self._gamma), equation(weight, *law.weights())
        words = say("{} is the rate of the mean of interest. ", rate) * self._several
        if closed:
            kernel = notation.function("g f")(m, a, below)
            words += say(
                "Let {} be the {} partial fractions of {}. Then {} is a weighted sum of gamma densities, and it is 0 if {} is.",
                c / (x + p) ** k,
                last,
                1 / below,
                kernel,
                m,
            )
            equations = [equation(kernel, mixture), named]
        else:
            words += say(
                "Number the terms of the transform, with every estimate existing, from 1 to {}: {}.",
                last,
                Law([replace(term, indices=())], x).mass().subs(x**own_m, w**own_m),
            )
            equations = [
                self._density(label, mixture),
                named,
                *[equation(self._whole, law.mass())] * (self._formulas.short_existence is None),
            ]
        yield Section(
            "The weights of the mixture" if closed else "Shifted gamma mixture",
            words + self._gamma_words(),
            [*equations, self._gamma_equation()],
        )
        yield from self._by_kernels(law, kernel) if closed else self._quantities(law, label, "", True)

    def _by_kernels(self, law: Law, kernel: Expr) -> Iterator[Section]:
        notation, hat = self._notation, self._notation.hat(self._notation.any_label)
        t, mean = notation.symbol("t s", real=True), notation.function("Mean")
        parts = [law.mass(), law.cmgf(t), law.tail(notation.estimate), law.moment(1), law.moment(2)]
        calls = [notation.function("g f", name)(*kernel.args) for name in ("P", "M", "S", 1, 2)]
        words = say(
            "The same sums give the rest. With {} in place of {}, they add up to {}. Divided by that, ",
            calls[0],
            kernel,
            self._notation.existence,
        )
        given = [mean(sp.exp(t * hat)), self._above(notation.any_label), mean(hat), mean(hat**2)]
        words += [
            *joined([[call, " gives ", what] for call, what in zip(calls[1:], given, strict=True)]),
            ".",
        ]
        words += say(
            " The first is the conditional moment generating function (CMGF), for {} below its first pole.", t
        )
        yield Section(
            "CMGF, tail and moments",
            words + self._tail_words(),
            [*map(equation, calls, parts), self._tail_equation()],
        )

    def _explicit(self) -> Iterator[Section]:
        formulas, notation = self._formulas, self._notation
        for j in self._chosen:
            if not (terms := formulas.explicit_mixture(j, READABLE)):
                return
            if len(terms) > 1:
                words = [
                    "This is the mixture term by term, at the plan's sizes. Where a denominator is zero, take the limit."
                ]
                density = self._density(
                    notation.label(j), Law(terms, notation.rates[j]).mixture(notation.estimate, self._gamma)
                )
                yield Section(f"Explicit terms: {self._plan.parameters[j]}", words, [density])

    def _limits(self) -> Section:
        notation, label = self._notation, self._notation.any_label
        alpha, (low, high) = (
            notation.symbol("alpha a", positive=True),
            (notation.symbol("theta mu", end) for end in "LU"),
        )
        hat, b, mean = notation.hat(label), notation.estimate, notation.symbol("theta mu", *label)
        words = say(
            "For an observed estimate {}, the limits {} and {} at the level {} are the values of {} that solve these equations.",
            b,
            low,
            high,
            1 - alpha,
            mean,
        )
        words += [
            " The other means are held at their estimates, which makes the coverage approximate."
        ] * self._several
        words += [" A limit with no solution is infinite."]
        words += [
            " With replacement the probabilities are unconditional, and no failure counts as an infinite estimate."
        ] * self._plan.replacement
        sides = (sp.Ge(hat, b, evaluate=False), low), (sp.Le(hat, b, evaluate=False), high)
        return Section(
            "Confidence limits",
            words,
            [equation(sp.Function("Pr")(event, equation(mean, end)), alpha / 2) for event, end in sides],
        )

    def _term_symbols(self) -> list[Expr]:
        positive = [self._notation.symbol(stems, positive=True) for stems in ("w omega", "x xi", "lambda nu")]
        return [*positive, *map(self._notation.symbol, ("m o", "a e", "p o", "k kappa"))]

    def _density(self, label: Sequence[Expr], mixture: Expr) -> Expr:
        return equation(
            self._notation.function("f h", *label)(self._notation.estimate), mixture / self._whole
        )

    def _above(self, label: Sequence[Expr]) -> Expr:
        return sp.Function("Pr")(
            sp.Gt(self._notation.hat(tuple(label)), self._notation.estimate, evaluate=False)
        )

    def _gamma(self, value: Expr, shape: Expr, rate: Expr) -> Expr:
        return self._notation.function("Ga Gam")(value, shape, rate)

    def _gamma_symbols(self) -> list[Expr]:
        return [self._notation.symbol(stems, positive=True) for stems in ("v e", "k kappa", "beta c")]

    def _gamma_words(self) -> list[Expr]:
        value, shape, rate = self._gamma_symbols()
        words = say(
            " {} is the gamma density with shape {} and rate {}, and 0 for a negative {}.",
            self._gamma(value, shape, rate),
            shape,
            rate,
            value,
        )
        words += [" Its formula also serves where a rate is negative."] * (not self._formulas.is_pool)
        return words + [" Shape 0 stands for a point mass at 0."] * self._formulas.may_have_atoms

    def _gamma_equation(self) -> Expr:
        return equation(self._gamma(*self._gamma_symbols()), gamma_density(*self._gamma_symbols()))

    def _tail_words(self) -> list[Expr]:
        value, shape, _ = self._gamma_symbols()
        z = self._notation.index("z y")
        words = say(
            " The tail has the incomplete gamma function {}, and {} is the larger of {} and 0.",
            sp.uppergamma(shape, value),
            sp.Max(0, z, evaluate=False),
            z,
        )
        return (
            words
            + [
                " A point mass adds its weight if it lies above the estimate, as a condition in square brackets says."
            ]
            * self._formulas.may_have_atoms
        )

    def _tail_equation(self) -> Expr:
        (value, shape, _), i = self._gamma_symbols(), self._notation.index("i l")
        return equation(gamma_tail(shape, value), summed(gamma_density(value, i + 1, 1), [(i, 0, shape - 1)]))
