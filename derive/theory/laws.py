"""From the terms of a transform to the law of an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import calculus
from exactlife.derive.theory.nodes import Index, merged, power, put, summed

_RATE, _WIDTH, _SHIFT = sp.symbols("rate width shift", positive=True, cls=sp.Dummy)
_COUNT, _ORDER = sp.symbols("count order", positive=True, integer=True, cls=sp.Dummy)
_ARGUMENT = sp.Dummy("argument", real=True)


@dataclass(frozen=True)
class Term:
    """coefficient * x^count * exp(-shift x) / (x + pole)^order, where x is the rate of interest.

    It stands for tests with `count` failures whose exposure is `shift` plus a gamma variable of shape `order`
    and rate x + `pole`. It is summed over `indices`: (symbol, first, last), from the outermost.
    """

    coefficient: Expr
    count: Expr
    shift: Expr
    pole: Expr
    order: Expr
    indices: tuple[Index, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """G at the vector of failure `counts`, as a function of the discounts; it is summed over `indices`."""

    counts: tuple[Expr, ...]
    value: Expr
    indices: tuple[Index, ...] = ()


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


def gamma_tail(shape: Expr, value: Expr) -> Expr:
    """Return the chance that a gamma variable of rate 1 is above a value."""
    return put(_gamma_law()[1], {_ORDER: shape, _WIDTH: value})


def _tilted() -> Expr:
    """Return the MGF of one term's estimate: its transform at a lowered rate, over its mass."""
    return sp.exp(_SHIFT * _ARGUMENT / _COUNT) * (1 - _ARGUMENT / (_COUNT * _RATE)) ** -_ORDER


@cache
def _moment(order: int) -> Expr:
    slope, moment = sp.expand_log(sp.log(_tilted()), force=True).diff(_ARGUMENT), sp.S.One
    for _ in range(order):
        moment = moment.diff(_ARGUMENT) + slope * moment
    return sp.factor_terms(moment.subs(_ARGUMENT, 0))


@dataclass(frozen=True)
class Law:
    """The sums that, over the probability of existence, make up the law of the estimate of 1 / `rate`.

    `names` may have, for each term, a name that stands for its weight.
    """

    terms: Sequence[Term]
    rate: Expr
    names: Sequence[Expr] = ()

    def weights(self) -> list[Expr]:
        """Return each term at the true rate."""
        return [
            merged(
                t.coefficient,
                power(self.rate, t.count),
                power(self.rate + t.pole, -t.order),
                sp.exp(-t.shift * self.rate),
            )
            for t in self.terms
        ]

    def mass(self) -> Expr:
        """Return the probability that the estimates exist."""
        return self._total(lambda _: sp.S.One)

    def mixture(self, estimate: Expr, gamma: Expr) -> Expr:
        """Return the density as a weighted sum of `gamma`(value, shape, rate)."""

        def part(term: Term) -> Expr:
            rate = term.count * (self.rate + term.pole)
            return gamma(estimate - term.shift / term.count, term.order, rate)

        return self._total(part)

    def cmgf(self, argument: Expr) -> Expr:
        """Return the moment generating function."""
        return self._total(lambda term: self._at(term, _tilted(), {_ARGUMENT: argument}))

    def moment(self, order: int) -> Expr:
        """Return the mean of a power."""
        return self._total(lambda term: self._at(term, _moment(order), {}))

    def tail(self, estimate: Expr) -> Expr:
        """Return the probability of a higher estimate."""

        def part(term: Term) -> Expr:
            width = term.count * estimate - term.shift
            if term.order == 0:
                return sp.Heaviside(-width, 0, evaluate=False)
            width = width if term.shift == 0 else sp.Max(0, width, evaluate=False)
            return self._at(term, _gamma_law()[1], {_WIDTH: (self.rate + term.pole) * width})

        return self._total(part)

    def density(self, estimate: Expr) -> Expr:
        """Return the density, from the right where it jumps. An atom has none."""

        def part(term: Term) -> Expr:
            if term.order == 0:
                return sp.S.Zero
            width = term.count * estimate - term.shift
            scaled = _COUNT * gamma_density(_WIDTH, _ORDER, _RATE)
            step = 1 if term.shift == 0 else sp.Heaviside(width, 1, evaluate=False)
            return merged(self._at(term, merged(scaled), {_WIDTH: width}), step)

        return self._total(part, expanded=True)

    def _at(self, term: Term, formula: Expr, values: dict[Expr, Expr]) -> Expr:
        own = {_RATE: self.rate + term.pole, _COUNT: term.count, _SHIFT: term.shift, _ORDER: term.order}
        return put(formula, own | values)

    def _total(self, part: Expr, expanded: bool = False) -> Expr:
        def whole(term: Term, weight: Expr, name: Expr) -> Expr:
            body = merged(weight if name is None else name, part(term))
            if expanded:  # The shift cancels in the exponent.
                body = sp.Mul(
                    *(
                        sp.exp(sp.expand(f.exp)) if isinstance(f, sp.exp) else f
                        for f in sp.Mul.make_args(body)
                    )
                )
            return summed(body, term.indices) if body != 0 else body

        return sp.Add(*map(whole, self.terms, self.weights(), self.names or [None] * len(self.terms)))
