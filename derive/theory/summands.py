"""The summands of a transform in one mean's w and x, from which that mean's estimate gets its law.

The transform, which a `Theorem` gives by named equations, is the likelihood integrated over a test's
outcomes, with w^D exp(-x U) for each mean's count D and time on test U. The mean's estimate exists if D > 0.
For the law of one estimate, every other mean gets its true rate, and a factor of 0 or 1 on its w: a switch,
which at 0 keeps only the outcomes with its D = 0. An atom is a point mass of an estimate. A parameter is the
index of a mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import gathered
from exactlife.derive.theory.binomial import closed
from exactlife.derive.theory.existence import Existence, Requirement
from exactlife.derive.theory.flattening import Flattener, power_in
from exactlife.derive.theory.nodes import Index, merged, power, powered, put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.ranges import Counting, Range
from exactlife.derive.theory.terms import Outcome, Pole, Share, Term
from exactlife.derive.theory.theorem import Exchange, Theorem, Transform


@dataclass(frozen=True)
class Summand:
    """weight * w^count * exp(-shift x - decay) / the product of (slope x + constant)^order over `factors`.

    It is summed over a `range`. `weight` and `decay` are free of w and x, and `true_decay` is shift x + decay
    at the true rate, as the derivation arranged it. It covers all tests in which the mean has exposure. To
    keep those in which other estimates exist, their `requirements` must hold.
    """

    range: Range
    weight: Expr
    count: Expr = sp.S.Zero
    shift: Expr = sp.S.Zero
    factors: tuple[tuple[Expr, Expr, Expr], ...] = ()
    decay: Expr = sp.S.Zero
    true_decay: Expr = sp.S.Zero
    requirements: tuple[Requirement, ...] = ()

    def at(self, rate: Expr) -> Expr:
        """Return its value where w and x are the true rate."""
        factors = (power(slope * rate + constant, -order) for slope, constant, order in self.factors)
        return merged(self.weight, power(rate, self.count), sp.exp(-self.true_decay), *factors)

    def has_one_pole(self, atoms: bool) -> bool:
        """Return whether it is a single partial fraction in x already.

        If `atoms` can occur, its order must also equal its count, since any other order may be 0.
        """
        return len(self.factors) < 2 and all(
            slope == 1 and (not atoms or order == self.count) for slope, _, order in self.factors
        )

    def terms(self, atoms: bool, index: Expr) -> Iterator[Term]:
        """Yield its partial fractions in x, and a constant if `atoms` can occur. `index` is their order."""
        weighted = merged(self.weight, sp.exp(-self.decay), self.range.condition)
        if self.has_one_pole(atoms):
            _, pole, order = self.factors[0] if self.factors else (1, sp.S.Zero, sp.S.Zero)
            yield Term(weighted, self.count, self.shift, pole, order, self.range.indices)
            return
        factors, highest = sp.Tuple(*self.factors), sp.Add(*(order for *_, order in self.factors))
        for place, (slope, constant, _) in enumerate(self.factors, 1):
            weight, indices = (
                weighted * Share(place, index, factors),
                (*self.range.indices, (index, 1, highest)),
            )
            yield Term(weight, self.count, self.shift, Pole(slope, constant), index, indices)
        if atoms:
            weight = weighted * Share(0, 0, factors)
            yield Term(weight, self.count, self.shift, sp.S.Zero, sp.S.Zero, self.range.indices)


def summands_of(outline: Outline, theorem: Theorem, parameter: int) -> list[Summand]:
    """Return the summands in the w and x of one mean. They call only the functions that hold no rate."""
    notation, counting = outline.notation, Counting(outline, theorem.form)
    transform = _marginal(outline, theorem, parameter)
    w, x = notation.weights[parameter], notation.discounts[parameter]
    kept = set() if theorem.marginals else theorem.joint.constant_functions
    existence = Existence(counting, notation, transform, parameter, kept)
    weights: dict[Summand, list[Expr]] = {}  # Of the summands that differ in nothing else.
    for indices, product in Flattener(transform, {w}, {x}, notation.index("m nu")).whole():
        if not product.has(w, x):  # The mean has no exposure in these tests.
            continue
        if theorem.marginals:  # Their abbreviations would hide the switches.
            product = merged(*map(_split_power, sp.Mul.make_args(transform.inlined(product))))
        summand = _parsed(indices, product, w, x, notation.rates[parameter])
        in_law = sp.Tuple(summand.true_decay, *summand.factors)
        switches, weight, requirements = existence.resolved(summand.weight, indices, in_law)
        weight = closed(transform.inlined(weight, kept))
        over, weight = counting.without_zeros(Range((*switches, *indices)), weight)
        alike = replace(summand, range=over, weight=sp.S.One, requirements=requirements)
        weights.setdefault(alike, []).append(weight)
    return [replace(summand, weight=_factored_total(parts)) for summand, parts in weights.items()]


def outcomes_of(outline: Outline, transform: Transform, kept: set[Expr]) -> list[Outcome]:
    """Return a joint transform's coefficients as a polynomial in every w. They call the `kept` functions."""
    weights = outline.notation.weights
    found = []
    for indices, product in Flattener(transform, set(weights), set(), outline.notation.index("m nu")).whole():
        counts = tuple(power_in(product, weight) for weight in weights)
        value = transform.inlined(put(product, dict.fromkeys(weights, 1)), kept)
        found.append(Outcome(counts, value, indices))
    return found


def _marginal(outline: Outline, theorem: Theorem, parameter: int) -> Transform:
    """Return a mean's transform, with the true rate and a switch for every other mean."""
    notation, hazards = outline.notation, outline.hazards
    same = Exchange(parameter, tuple(range(hazards.size)), tuple(range(hazards.groups)))
    exchange = theorem.exchanges[parameter] if theorem.exchanges else same
    transform = theorem.transform_of(exchange.parameter)
    values = dict(exchange.sizes(outline.sizes))
    for weight, rate, j in zip(transform.weights, transform.rates, exchange.means, strict=True):
        if j == parameter:
            values[weight], values[rate] = notation.weights[j], notation.discounts[j]
        else:
            switch = notation.switches[j]
            values[weight] = switch if transform.switched else switch * notation.rates[j]
            values[rate] = notation.rates[j]
    return transform.given(values)


def _factored_total(products: list[Expr]) -> Expr:
    """Return the sum of some products, with the factors that all have in front."""
    factors = [sp.Mul.make_args(product) for product in products]
    common = [factor for factor in factors[0] if all(factor in others for others in factors)]
    rests = (sp.Mul(*(factor for factor in own if factor not in common)) for own in factors)
    return sp.Mul(*common, sp.Add(*rests))


def _split_power(factor: Expr) -> Expr:
    """Return a power of a product as a product of powers, and any other factor as it is."""
    base, exponent = factor.as_base_exp()
    return powered(base, exponent) if base.is_Mul else factor


def _parsed(indices: tuple[Index, ...], product: Expr, w: Expr, x: Expr, rate: Expr) -> Summand:
    """Sort the factors of a product into the fields of a summand. `rate` is the true value of x."""
    weight = []
    count = decay = sp.S.Zero
    orders: dict[tuple[Expr, Expr], Expr] = {}  # By the slope and the constant.
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base == w:
            count += exponent
        elif base is sp.E and exponent.has(x):
            decay -= exponent
        elif base.has(x):
            slope, constant = base.diff(x), put(base, {x: 0})
            if slope.is_Number or constant == 0:
                weight.append(slope**exponent)
                slope, constant = sp.S.One, constant / slope
            orders[slope, constant] = orders.get((slope, constant), 0) - exponent
        else:
            weight.append(_split_power(factor))
    factors = sorted(((*key, order) for key, order in orders.items() if order != 0), key=sp.count_ops)
    shift, constant, true_decay = map(_tidy, (decay.diff(x), put(decay, {x: 0}), put(decay, {x: rate})))
    return Summand(Range(indices), merged(*weight), count, shift, tuple(factors), constant, true_decay)


def _tidy(linear: Expr) -> Expr:
    """Return a linear form with its common multiples factored out, if that is shorter."""
    return linear if linear.has(AppliedUndef, sp.Max) else min(linear, gathered(linear), key=sp.count_ops)
