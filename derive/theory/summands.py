"""A theorem's sums, multiplied out until each summand is one term in the weight and the rate of interest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import gathered, runs
from exactlife.derive.theory.laws import Outcome, Term
from exactlife.derive.theory.nodes import Index, merged, powered, put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.poles import Pole, Share
from exactlife.derive.theory.theorem import Exchange, Theorem, Transform, apart_from, fresh_index, outer_calls

_Product = tuple[tuple[Index, ...], Expr]


@dataclass(frozen=True)
class Summand:
    """weight * w^count * exp(-shift x) / the product of (slope x + constant)^order over the `factors`.

    It is summed over `indices`. Its weight may call the theorem's functions, at the true rates of the other
    means.
    """

    indices: tuple[Index, ...]
    weight: Expr
    count: Expr = sp.S.Zero
    shift: Expr = sp.S.Zero
    factors: tuple[tuple[Expr, Expr, Expr], ...] = ()

    def has_one_pole(self, atoms: bool) -> bool:
        """Return whether it is one gamma law. If the plan has `atoms`, its order must not be 0 by chance."""
        sure = all(slope == 1 and (not atoms or order == self.count) for slope, _, order in self.factors)
        return len(self.factors) < 2 and sure

    def terms(self, atoms: bool, index: Expr) -> Iterator[Term]:
        """Yield its partial fractions. `index` runs over their orders."""
        if self.has_one_pole(atoms):
            _, pole, order = self.factors[0] if self.factors else (1, sp.S.Zero, sp.S.Zero)
            yield Term(self.weight, self.count, self.shift, pole, order, self.indices)
            return
        factors, highest = sp.Tuple(*self.factors), sp.Add(*(order for *_, order in self.factors))
        for place, (slope, constant, _) in enumerate(self.factors, 1):
            weight, indices = self.weight * Share(place, index, factors), (*self.indices, (index, 1, highest))
            yield Term(weight, self.count, self.shift, Pole(slope, constant), index, indices)
        if atoms:
            yield Term(
                self.weight * Share(0, 0, factors), self.count, self.shift, sp.S.Zero, sp.S.Zero, self.indices
            )


class Summands:
    """The sums of a closed theorem over the tests in which every estimate exists.

    If `inline`, no weight calls a function, and the limits of the indices keep every count above 0.
    """

    def __init__(self, outline: Outline, theorem: Theorem, inline: bool) -> None:
        self._outline, self._notation, self._theorem, self._inline = (
            outline,
            outline.notation,
            theorem,
            inline,
        )
        censoring, self._required = outline.censoring, outline.required
        strict = (outline.renamed(low, high) for low, sign, high in outline.order.stated if sign == "<")
        self._positive = {outline.symbol(name) for name in (*censoring.units, *censoring.counts())}
        self._positive |= {outline.symbol(high) - outline.symbol(low) for low, high in strict}
        self._positive |= {symbol for symbol in outline.derived if symbol.is_integer}

    def of(self, parameter: int) -> list[Summand]:
        """Return the summands of one mean's law."""
        notation, transform = self._notation, self._tied(parameter)
        w, x, found = notation.weights[parameter], notation.discounts[parameter], []
        for indices, product in _Flattener(transform, {w}, {x}, notation.index("m o")).whole():
            parsed = _parsed(indices, product, w, x)
            summand = self._above_zero(parsed, parsed.count)
            for other in self._required:
                if summand and other != parameter:
                    summand = self._with_a_move(summand, notation.switches[other], transform)
            found += [self._inlined(summand, transform)] if summand else []
        return found

    def outcomes(self) -> list[Outcome]:
        """Return the joint transform with an index for the count of each mean.

        The theorem must be a pool's.
        """
        weights, transform, found = self._notation.weights, self._theorem.joint, []
        for indices, product in _Flattener(
            transform, set(weights), set(), self._notation.index("m o")
        ).whole():
            counts = tuple(sp.S(product.as_powers_dict().get(weight, 0)) for weight in weights)
            summand: Summand | None = Summand(indices, put(product, dict.fromkeys(weights, 1)))
            for count in counts:
                summand = summand and self._above_zero(summand, count)
            if summand:
                summand = self._inlined(summand, transform)
                found.append(Outcome(counts, summand.weight, summand.indices))
        return found

    def _inlined(self, summand: Summand, transform: Transform) -> Summand:
        if not self._inline:
            return summand
        weight, count, shift = map(transform.inlined, (summand.weight, summand.count, summand.shift))
        indices, factors = (
            tuple(map(tuple, transform.inlined(sp.Tuple(*own)))) for own in (summand.indices, summand.factors)
        )
        return Summand(indices, weight, count, shift, factors)

    def _tied(self, parameter: int) -> Transform:
        """Return a mean's transform, with the true rate and a switch for every other mean."""
        notation, theorem, hazards = self._notation, self._theorem, self._outline.hazards
        same = Exchange(parameter, tuple(range(hazards.size)), tuple(range(hazards.groups)))
        exchange = theorem.exchanges[parameter] if theorem.exchanges else same
        transform = theorem.transform_of(exchange.parameter)
        values = dict(exchange.sizes(self._outline.sizes))
        for weight, rate, j in zip(transform.weights, transform.rates, exchange.means, strict=True):
            switch = notation.switches[j] if j in self._required else 1
            values[rate] = notation.discounts[j] if j == parameter else notation.rates[j]
            values[weight] = (
                notation.weights[j]
                if j == parameter
                else switch * (1 if transform.switched else values[rate])
            )
        return transform.given(values)

    def _with_a_move(self, summand: Summand, switch: Expr, transform: Transform) -> Summand | None:
        """Keep the tests with a move of another mean: by an index's limit, or by inclusion-exclusion."""
        power = sp.S(summand.weight.as_powers_dict().get(switch, 0))
        rest = sp.Mul(
            *(factor for factor in sp.Mul.make_args(summand.weight) if factor.as_base_exp()[0] != switch)
        )
        if not transform.depends(sp.Tuple(rest, summand.shift, *summand.factors), {switch}):
            limited = self._above_zero(replace(summand, weight=rest), power)
            if not limited or limited.indices != summand.indices or self._is_positive(power, summand.indices):
                return limited
        weight = merged(summand.weight, (-1) ** (switch + 1))
        return replace(summand, indices=((switch, 0, 1), *summand.indices), weight=weight)

    def _above_zero(self, summand: Summand, count: Expr) -> Summand | None:
        """Narrow the limits so that a count is at least 1. In print, indices with a fixed total stay."""
        indices = list(summand.indices)
        places = [place for place, (index, *_) in enumerate(indices) if count.has(index)]
        if count == 0:
            return None
        if self._is_positive(count, indices):
            return summand
        if not places:
            return replace(summand, weight=summand.weight * sp.Heaviside(count, 0, evaluate=False))
        index, first, last = indices[places[-1]]
        if not self._inline and any(len(run) > 1 and (index, first, last) in run for run in runs(indices)):
            return summand
        slope = sp.expand(count).coeff(index)
        bound = sp.expand((1 - count) / slope + index)
        if slope > 0:
            indices[places[-1]] = (
                index,
                _extreme(sp.Max, first, bound if slope == 1 else sp.ceiling(bound)),
                last,
            )
        else:
            indices[places[-1]] = (
                index,
                first,
                _extreme(sp.Min, last, bound if slope == -1 else -sp.ceiling(-bound)),
            )
        return replace(summand, indices=tuple(indices)) if not self._is_positive(first - last, ()) else None

    def _is_positive(self, count: Expr, indices: Sequence[Index]) -> bool:
        """Return whether the limits of the indices plainly keep a linear form at 1 or above."""
        for index, first, last in reversed(indices):
            if (slope := sp.expand(count).coeff(index)) != 0:
                count = put(count, {index: first if slope.is_positive else last})
        if isinstance(count, sp.Min | sp.Max):
            return (all if isinstance(count, sp.Min) else any)(
                self._is_positive(part, ()) for part in count.args
            )
        return bool(count in self._positive or (count.is_Number and count >= 1))


def _extreme(kind: Expr, own: Expr, bound: Expr) -> Expr:
    own = sp.S(own)
    if (gap := own - bound).is_Number:
        return own if bool(gap >= 0) == (kind is sp.Max) else bound
    parts = [part for part in own.args if (part, bound) != (0, 1)] if isinstance(own, kind) else [own]
    return kind(*parts, bound, evaluate=False)


class _Flattener:
    """Multiplies out whatever depends on some weights or rates. `index` is for the powers in a binomial."""

    def __init__(self, transform: Transform, weights: set[Expr], rates: set[Expr], index: Expr) -> None:
        self._transform, self._weights, self._index = transform, weights, index
        self._depends = cache(lambda formula: transform.depends(formula, weights | rates))

    def whole(self) -> Iterator[_Product]:
        """Yield each product of the transform with its indices."""
        return self._products(self._transform.definitions[-1].value, ())

    def _products(self, formula: Expr, outer: tuple[Index, ...]) -> Iterator[_Product]:
        if not self._depends(formula):
            yield outer, formula
        elif isinstance(formula, AppliedUndef):
            yield from self._products(self._transform.value_of(formula), outer)
        elif formula.is_Add:
            steady = [term for term in formula.args if not self._depends(term)]
            for term in (
                *(term for term in formula.args if term not in steady),
                *[sp.Add(*steady)] * bool(steady),
            ):
                yield from self._products(term, outer)
        elif isinstance(formula, sp.Sum):
            formula = apart_from(formula, {index[0] for index in outer})
            yield from self._products(formula.function, (*outer, *map(tuple, formula.limits[::-1])))
        elif formula.is_Mul:
            first, *rest = sorted(
                formula.args, key=lambda factor: bool(outer_calls(factor)) or factor.has(sp.Sum)
            )
            for indices, left in self._products(first, outer):
                yield from (
                    (own, merged(left, right)) for own, right in self._products(sp.Mul(*rest), indices)
                )
        else:
            yield from self._power(self._opened(formula), outer)

    def _opened(self, formula: Expr) -> Expr:
        calls = filter(self._depends, outer_calls(formula))
        return put(formula, {call: self._opened(self._transform.value_of(call)) for call in calls})

    def _power(self, formula: Expr, outer: tuple[Index, ...]) -> Iterator[_Product]:
        base, exponent = formula.as_base_exp()
        weights = sorted(base.free_symbols & self._weights, key=str)
        if not weights or not base.is_Add:
            yield outer, powered(base, exponent) if base.is_Mul else formula
            return
        rest, own = base.as_independent(weights[0], as_Add=True)
        index = fresh_index(self._index, {one[0] for one in outer})
        term = sp.binomial(exponent, index) * powered(own, index) * powered(rest, exponent - index)
        yield from self._products(term, (*outer, (index, sp.S.Zero, exponent)))


def _parsed(indices: tuple[Index, ...], product: Expr, w: Expr, x: Expr) -> Summand:
    weight, count, shift, orders = [], sp.S.Zero, sp.S.Zero, dict[tuple[Expr, Expr], Expr]()
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base == w:
            count += exponent
        elif base is sp.E and exponent.has(x):
            shift += _tidy(-exponent.diff(x))
            weight.append(sp.exp(-_tidy(-put(exponent, {x: 0}))))
        elif base.has(x):
            slope, constant = base.diff(x), put(base, {x: 0})
            if slope.is_Number:
                weight.append(slope**exponent)
                slope, constant = sp.S.One, constant / slope
            orders[slope, constant] = orders.get((slope, constant), 0) - exponent
        else:
            weight.append(powered(base, exponent) if base.is_Mul else factor)
    factors = sorted(((*key, order) for key, order in orders.items() if order != 0), key=sp.count_ops)
    return Summand(indices, merged(*weight), count, shift, tuple(factors))


def _tidy(linear: Expr) -> Expr:
    return linear if linear.has(AppliedUndef, sp.Max) else min(linear, gathered(linear), key=sp.count_ops)
