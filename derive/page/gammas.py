"""The gamma densities and tails that a derivation's mixtures are made of, and the lemma on a sum of two.

In a component of a mixture, the time on test is a shift plus gamma variables, and the estimate is that over
a count of failures. Words are lists of text and formulas. A string such as "g f" lists the letters that a
symbol may take.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory import lemmas
from exactlife.derive.theory.laws import gamma_density
from exactlife.derive.theory.mixture import Components, Gamma
from exactlife.derive.theory.nodes import Held, equation, summed
from exactlife.derive.theory.ranges import Range
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Cited, Section, display, say

TWO_GAMMAS = "two gamma variables"


def gamma_functions(notation: Notation) -> tuple[Expr, Expr]:
    """Return the functions for a gamma density and a gamma tail. Each takes a value, shapes and scales."""
    density, tail = (sp.Function(notation.name(letters), is_law=True) for letters in ("g f", "Gbar Kbar"))
    return density, tail


def gamma_calls(notation: Notation) -> tuple[Expr, Expr, Expr]:
    """Return the left sides of the equations for a gamma density, a gamma tail and the density of a sum."""
    density, tail = gamma_functions(notation)
    value = notation.symbol("v e", positive=True)
    one, first, second = (_gamma(notation, *label) for label in ((), (1,), (2,)))
    return density(value, *one), tail(value, *one), density(value, *first, *second)


def _gamma(notation: Notation, *label: int) -> Gamma:
    """Return a gamma variable in general symbols, which differ from the names of a mixture's scales."""
    return Gamma(notation.index("k kappa", *label), notation.symbol("beta delta", *label, positive=True))


class GammaLaws:
    """Writes the gamma laws of the components in some `sums`, and what defines them."""

    def __init__(self, formulas: PlanFormulas, sums: Sequence[Components]) -> None:
        self._formulas, self._notation = formulas, formulas.notation
        self._density, self._tail = gamma_functions(self._notation)
        self._has_pairs = any(len(one.gammas) > 1 for one in sums)

    def density(self, one: Components) -> Expr:
        """Return the density of the estimate in one component."""
        return self._of_estimate(self._density, one)

    def tail(self, one: Components) -> Expr:
        """Return the tail of the estimate in one component."""
        return self._of_estimate(self._tail, one)

    def exposure_tail(self, one: Components) -> Expr:
        """Return the chance that the time on test is above the count times b. The count may be 0."""
        return self._tail(
            one.count * self._notation.estimate - one.shift, *sp.flatten(one.gammas or [(0, 0)])
        )

    def definitions(self) -> list[Expr]:
        """Return the words that define a gamma density and tail, also beyond their usual range."""
        density, tail, _ = gamma_calls(self._notation)
        value, shape, scale = density.args
        i = self._notation.index("i l")
        poisson = (value / scale) ** Held(i) / sp.factorial(i)
        words = say(
            "The gamma distribution with shape {} and scale {} has the density and tail", shape, scale
        )
        words.append(display(density, gamma_density(value, shape, 1 / scale)))
        words.append(display(tail, sp.exp(-value / scale) * summed(poisson, [(i, 0, shape - 1)])))
        negative, nonnegative = sp.Lt(value, 0, evaluate=False), sp.Ge(value, 0, evaluate=False)
        words += say("for {}; they are 0 and 1 for {}.", nonnegative, negative)
        is_explicit = bool(self._formulas.mixtures)
        if self._formulas.may_have_atoms or not is_explicit or len(self._notation.means) > 1:
            words += say(" With shape 0 it is a point mass at 0, whose tail is 0 for {}.", nonnegative)
        if self._may_be_negative:
            s = self._notation.symbol("t s", real=True)
            words.append(" With a negative scale the same formulas are meant. They are then no distribution,")
            words += say(
                " but the first still has the Laplace transform {} for large {}, which determines it.",
                (1 + scale * s) ** Held(-shape),
                s,
            )
        if self._may_be_negative and len(self._notation.means) > 1:
            words.append(" Where the rates make a denominator vanish, take the limit of the whole sum.")
        return words

    @property
    def _may_be_negative(self) -> bool:
        """Whether a scale may be negative: with a threshold, or where one rate follows another in time."""
        hazards = self._notation.hazards
        if hazards.size == 1:
            return self._has_pairs
        in_turn = hazards.levels > 1 or hazards.unit.working > 1
        return in_turn and (self._has_pairs or not self._formulas.mixtures)

    def mgf(self, one: Components, argument: Expr) -> Expr:
        """Return the estimate's moment generating function in one component, with negative exponents."""
        t = argument / one.count
        powers = ((1 - scale * t) ** Held(-shape) for shape, scale in one.gammas)
        return sp.Mul(sp.exp(one.shift * t), *powers)

    def lemmas(self) -> Iterator[Section]:
        """Yield the lemma on the sum of two gamma variables, if a component has one."""
        if not self._has_pairs:
            return
        notation = self._notation
        _, _, both = gamma_calls(notation)
        value, first, second = both.args[0], _gamma(notation, 1), _gamma(notation, 2)
        share, t = notation.symbol("p q"), notation.symbol("t s", real=True)
        law = partial(self._density, value)
        ratio, mixture = lemmas.two_gammas(law, first, second, share, notation.index("i l"))
        words = say("Let {} be the convolution of two gamma densities, and", both)
        words += say(" let {} be 1 minus its integral from 0 to {}.", self._tail(*both.args), value)
        words.append(" A factor with shape 0 or scale 0 is left out, and equal scales add their shapes.")
        words += [*say(" Otherwise, with {},", equation(share, ratio)), display(both, mixture)]
        words += say(
            "and the same holds with {} in place of {}.",
            *(sp.Symbol(f.name) for f in (self._tail, self._density)),
        )
        one, other = (1 + gamma.scale * t for gamma in (first, second))
        step = equation(1 / (one * other), share / one + (1 - share) / other)
        proof = say("Apply {} to the Laplace transform until one of the two shapes is used up.", step)
        proof.append(" The binomial coefficients count the orders in which that can happen.")
        yield Section(TWO_GAMMAS, words, "Lemma", proof)

    def variable_words(self, sums: Sequence[Components]) -> list[Expr]:
        """Return what the estimate is in each component of some sums, besides a constant."""
        if any(len(one.gammas) > 1 for one in sums):
            return say("one gamma variable or two, whose sum {} resolves", Cited(TWO_GAMMAS))
        return ["a gamma variable"]

    def moment_words(self, sums: Sequence[Components]) -> list[Expr]:
        """Return the phrase that gets two moments from the density of some sums."""
        notation = self._notation
        has_pairs = any(len(one.gammas) > 1 for one in sums)
        gammas = (_gamma(notation, 1), _gamma(notation, 2)) if has_pairs else (_gamma(notation),)
        one = Components(Range(), sp.S.One, sp.S.One, notation.symbol("xi Xi"), gammas)
        words = say("each {} replaced by {} and by {}, respectively.", self.density(one), *one.moments())
        if has_pairs and any(len(one.gammas) < 2 for one in sums):
            words += say(" A single gamma variable has {}.", equation(gammas[-1].shape, 0))
        return words

    def _of_estimate(self, law: Expr, one: Components) -> Expr:
        """Return the density or the tail of one component's estimate."""
        parameters = [(shape, scale / one.count) for shape, scale in one.gammas] or [(0, 0)]
        return law(self._notation.estimate - one.shift / one.count, *sp.flatten(parameters))
