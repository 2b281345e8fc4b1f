"""The summands of a transform in one mean's w and x, from which that mean's estimate gets its law.

The transform, which a `Theorem` gives by named equations, is the likelihood integrated over a test's
outcomes, with w^D exp(-x U) for each mean's count D and time on test U. The mean's estimate exists if D > 0.
For the law of one estimate, every other mean gets its true rate, and a factor of 0 or 1 on its w: a switch,
which at 0 keeps only the outcomes with its D = 0. An atom is a point mass of an estimate. A parameter is the
index of a mean.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import gathered
from exactlife.derive.theory.binomial import at, closed
from exactlife.derive.theory.existence import Existence, Requirement, WithoutFailure
from exactlife.derive.theory.flattening import Flattener, power_in
from exactlife.derive.theory.nodes import Index, merged, power, powered, put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.ranges import Counting, Range
from exactlife.derive.theory.symbols import Notation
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

    def rewritten(self, change: Callable[[Expr], Expr]) -> "Summand":
        """Return it with change(formula) in place of each of its formulas."""
        (indices, condition), factors, requirements = change(
            sp.Tuple(tuple(self.range), self.factors, tuple(map(tuple, self.requirements)))
        )
        return Summand(
            Range(tuple(map(tuple, indices)), condition),
            change(self.weight),
            change(self.count),
            change(self.shift),
            tuple(tuple(factor) for factor in factors if factor[-1] != 0),
            change(self.decay),
            change(self.true_decay),
            tuple(Requirement(*one) for one in requirements),
        )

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
        for mark in summand.weight.atoms(WithoutFailure):
            summand = _with_zero(summand, power_in(summand.weight, notation.switches[mark.args[0]]), counting)
        indices, in_law = summand.range.indices, sp.Tuple(summand.true_decay, *summand.factors)
        switches, weight, requirements = existence.resolved(summand.weight, indices, in_law)
        over, weight = counting.without_zeros(
            Range((*switches, *indices)), closed(transform.inlined(weight, kept))
        )
        alike = replace(summand, range=over, weight=sp.S.One, requirements=requirements)
        weights.setdefault(alike, []).append(weight)
    totals = {summand: _factored_total(parts) for summand, parts in weights.items()}
    return [replace(summand, weight=total) for summand, total in totals.items() if total != 0]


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
    if theorem.marked:
        transform = theorem.marked.settled(partial(_by_complement, notation, parameter))
    values = dict(exchange.sizes(outline.sizes))
    for weight, rate, j in zip(transform.weights, transform.rates, exchange.means, strict=True):
        if j == parameter:
            values[weight], values[rate] = notation.weights[j], notation.discounts[j]
        else:
            switch = notation.switches[j]
            values[weight] = switch if transform.switched else switch * notation.rates[j]
            values[rate] = notation.rates[j]
    return transform.given(values)


def _by_complement(notation: Notation, parameter: int, value: Expr, reached: Expr, weight: Expr) -> Expr:
    """Return a `Settled` part of a transform for one mean's law.

    For a mean that acts just before, it is all the tests that reach the next, less those in which that has
    no failure. So the terms that would only add up to a probability of 1 are never written.
    """
    if not reached.has(notation.weights[parameter]):
        return value
    later = notation.weights.index(weight)
    return notation.switches[later] * reached + WithoutFailure(later) * value


def _with_zero(summand: Summand, count: Expr, counting: Counting) -> Summand:
    """Return the term of a summand in which a count is 0, if that is an index from 0; or else all of it."""
    if not counting.starts_at_zero(count, summand.range.indices):
        return summand
    return _at_value(summand, count, sp.S.Zero)


def _at_value(summand: Summand, index: Expr, value: Expr) -> Summand:
    """Return a summand at one value of an index, and at that of any other that then has only one."""
    others = tuple(one for one in summand.range.indices if one[0] != index)
    summand = replace(summand, range=Range(others)).rewritten(lambda formula: at(formula, index, value))
    for other, first, last in summand.range.indices:
        if first == last and first.is_Number:
            return _at_value(summand, other, first)
    return summand


def _factored_total(products: list[Expr]) -> Expr:
    """Return the sum of some products, with the factors that all have in front."""
    signed = (one.replace(lambda part: part.is_Pow and part.base == -1, _sign_in_front) for one in products)
    factors = [sp.Mul.make_args(product) for product in signed]
    common = [factor for factor in factors[0] if all(factor in others for others in factors)]
    rests = (sp.Mul(*(factor for factor in own if factor not in common)) for own in factors)
    return sp.Mul(*common, sp.Add(*rests))


def _sign_in_front(sign: Expr) -> Expr:
    """Return -(-1)^j for (-1)^(j + 1), and any other power of -1 as it is."""
    number, rest = sign.exp.as_coeff_Add()
    return (-1) ** number * (-1) ** rest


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
