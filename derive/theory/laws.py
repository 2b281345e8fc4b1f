"""The distribution, or law, of one estimated mean life, and the joint law of all the estimates.

The law of one is a mixture with weights that may be negative. In each component, a `Term`, the estimate is
(shift + G) / count, where G is a gamma variable of shape `order` and rate `pole` + 1 / mean. Order 0 is a
point mass, or atom. The formulas cover only the outcomes in which every estimate exists, and are not yet
divided by the probability of those.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import calculus
from exactlife.derive.theory.nodes import merged, power, put, summed
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.terms import Outcome, Term

_RATE, _WIDTH, _SHIFT = sp.symbols("rate width shift", positive=True, cls=sp.Dummy)
_COUNT, _ORDER = sp.symbols("count order", positive=True, integer=True, cls=sp.Dummy)
_ARGUMENT = sp.Dummy("argument", real=True)


@cache
def _gamma_law() -> tuple[Expr, Expr]:
    """Return the density and the tail at _WIDTH of a gamma variable of rate 1."""
    density = calculus.gamma_kernel(_ORDER, _WIDTH) * sp.exp(-_WIDTH)
    below = sp.gammasimp(sp.integrate(density, _WIDTH, meijerg=True))
    upper = sp.gamma(_ORDER) - sp.uppergamma(_ORDER, _WIDTH)
    return density, sp.expand(1 - below.rewrite(sp.gamma).subs(sp.lowergamma(_ORDER, _WIDTH), upper))


def gamma_density(value: Expr, shape: Expr, rate: Expr) -> Expr:
    """Return the density of a gamma variable at a value above 0."""
    scaled = _RATE * sp.expand_power_base(_gamma_law()[0].subs(_WIDTH, _RATE * _WIDTH))
    return put(merged(scaled), {_WIDTH: value, _ORDER: shape, _RATE: rate})


def _term_mgf() -> Expr:
    """Return the moment generating function (MGF) of one term's estimate, at _ARGUMENT."""
    return sp.exp(_SHIFT * _ARGUMENT / _COUNT) * (1 - _ARGUMENT / (_COUNT * _RATE)) ** -_ORDER


@cache
def _moment(order: int) -> Expr:
    """Return a moment of one term's estimate. Each derivative of the MGF is a multiple of it."""
    slope, moment = sp.expand_log(sp.log(_term_mgf()), force=True).diff(_ARGUMENT), sp.S.One
    for _ in range(order):
        moment = moment.diff(_ARGUMENT) + slope * moment
    return sp.factor_terms(moment.subs(_ARGUMENT, 0))


@dataclass(frozen=True)
class Law:
    """The law of the estimate of 1 / `rate`."""

    terms: Sequence[Term]
    rate: Expr

    def weight(self, term: Term) -> Expr:
        """Return a term's weight in the mixture."""
        rate = self.rate
        fraction = power(rate + term.pole, -term.order)
        return merged(term.coefficient, power(rate, term.count), fraction, sp.exp(-term.shift * rate))

    def mass(self) -> Expr:
        """Return the probability that the estimates exist."""
        return self._total(lambda _: sp.S.One)

    def cmgf(self, argument: Expr) -> Expr:
        """Return the moment generating function."""
        return self._total(lambda term: self._at(term, _term_mgf(), {_ARGUMENT: argument}))

    def moment(self, order: int) -> Expr:
        """Return a raw moment of the estimate."""
        return self._total(lambda term: self._at(term, _moment(order), {}))

    def tail(self, estimate: Expr) -> Expr:
        """Return the probability that the estimate is above the value `estimate`."""

        def term_tail(term: Term) -> Expr:
            """Return the chance that one term's estimate is above the value."""
            width = term.count * estimate - term.shift
            if term.order == 0:  # An atom counts if it lies above the estimate.
                return sp.Heaviside(-width, 0, evaluate=False)
            width = width if term.shift == 0 else sp.Max(0, width, evaluate=False)
            return self._at(term, _gamma_law()[1], {_WIDTH: (self.rate + term.pole) * width})

        return self._total(term_tail)

    def density(self, estimate: Expr) -> Expr:
        """Return the density, from the right where it jumps. An atom has none."""

        def term_density(term: Term) -> Expr:
            """Return the density of one term's estimate at the value."""
            if term.order == 0:
                return sp.S.Zero
            width = term.count * estimate - term.shift
            scaled = _COUNT * gamma_density(_WIDTH, _ORDER, _RATE)
            step = 1 if term.shift == 0 else sp.Heaviside(width, 1, evaluate=False)
            return merged(self._at(term, merged(scaled), {_WIDTH: width}), step)

        return self._total(term_density, expanded=True)

    def _at(self, term: Term, formula: Expr, values: dict[Expr, Expr]) -> Expr:
        """Return a formula with a term's rate, count, shift and order put in, and further `values`."""
        of_term = {_RATE: self.rate + term.pole, _COUNT: term.count, _SHIFT: term.shift, _ORDER: term.order}
        return put(formula, of_term | values)

    def _total(self, part: Callable[[Term], Expr], expanded: bool = False) -> Expr:
        """Return the sum over the terms of weight * part(term), with its exponents `expanded` if asked."""
        sums = []
        for term in self.terms:
            body = merged(self.weight(term), part(term))
            if expanded:  # The shift cancels in the exponent.
                factors = sp.Mul.make_args(body)
                body = sp.Mul(*(sp.exp(sp.expand(f.exp)) if isinstance(f, sp.exp) else f for f in factors))
            if body != 0:
                sums.append(summed(body, term.indices))
        return sp.Add(*sums)


@dataclass(frozen=True)
class JointLaw:
    """The joint law of the estimates. Each is a mean's time on test over its count of failures.

    An outcome has the Laplace transform of the times on test, in the `discounts`, at one vector of counts.
    Multiplied by each true rate to the power of its count, its value at the true rates is a probability.
    """

    outcomes: Sequence[Outcome]
    notation: Notation

    def transform(self) -> Expr:
        """Return the generating function of the counts, in the `weights`. Its coefficients are outcomes."""
        return self._total(self.notation.weights, lambda outcome: outcome.value)

    def mass(self) -> Expr:
        """Return the probability that the estimates exist."""
        return self.moment()

    def cmgf(self) -> Expr:
        """Return the joint moment generating function."""
        notation = self.notation

        def tilted(outcome: Outcome) -> Expr:
            """Return an outcome's transform at rate - t / count for each mean, with its MGF argument t."""
            parts = zip(notation.discounts, notation.rates, notation.arguments, outcome.counts, strict=True)
            return put(outcome.value, {x: rate - t / count for x, rate, t, count in parts})

        return self._total(notation.rates, tilted)

    def moment(self, *parameters: int) -> Expr:
        """Return the expected product of the estimates of the means with these indices."""
        discounts, rates = self.notation.discounts, self.notation.rates

        def differentiated(outcome: Outcome) -> Expr:
            """Return an outcome's part of the expected product, but for the powers of the rates."""
            value = outcome.value  # Each derivative brings down one time on test.
            for j in parameters:
                value = -value.diff(discounts[j])
            value = put(value, dict(zip(discounts, rates, strict=True)))
            return value / sp.Mul(*(outcome.counts[j] for j in parameters))

        return self._total(rates, differentiated)

    def _total(self, weights: Sequence[Expr], part: Callable[[Outcome], Expr]) -> Expr:
        """Return the sum of each outcome's part, times each weight to the power of its count."""
        sums = []
        for outcome in self.outcomes:
            body = merged(*map(power, weights, outcome.counts), part(outcome))
            sums.append(summed(body, outcome.indices))
        return sp.Add(*sums)
