"""Multiplies out a transform's named equations, until each part is one product within one multiple sum.

The transform is a generating function in some weights, and a Laplace transform in some rates. Indices are
listed from the outermost, each as (symbol, first, last).
"""

from collections.abc import Iterator
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import Index, merged, powered, put, symbols_of
from exactlife.derive.theory.theorem import Transform, apart_from, fresh_index, outer_calls

Product = tuple[tuple[Index, ...], Expr]  # The indices of a sum, and its summand.


class Flattener:
    """Multiplies out the parts of a transform that hold `weights` or `rates`.

    A power of a sum is expanded only if it holds one of the `weights`, and then with an index like `index`.
    """

    def __init__(self, transform: Transform, weights: set[Expr], rates: set[Expr], index: Expr) -> None:
        self._transform = transform
        self._weights = weights
        self._index = index
        self._depends = cache(lambda formula: transform.depends(formula, weights | rates))

    def whole(self) -> Iterator[Product]:
        """Yield each product in the whole transform, with the indices that it is summed over."""
        return self.products(self._transform.definitions[-1].value, ())

    def products(self, formula: Expr, outer: tuple[Index, ...]) -> Iterator[Product]:
        """Yield the products of a formula that stands within sums over the `outer` indices."""
        if not self._depends(formula):
            yield outer, formula
        elif isinstance(formula, AppliedUndef):
            yield from self.products(self._transform.value_of(formula), outer)
        elif formula.is_Add and all(term.as_coeff_Mul()[1].is_Symbol for term in formula.args):
            yield from self._power(formula, outer)  # A total of weights or of rates.
        elif formula.is_Add:
            varying, constant = sp.sift(formula.args, self._depends, binary=True)
            for term in varying:
                yield from self.products(term, outer)
            if constant:
                yield outer, sp.Add(*constant)
        elif isinstance(formula, sp.Sum):
            formula = apart_from(formula, set(symbols_of(outer)))
            yield from self.products(formula.function, (*outer, *map(tuple, formula.limits[::-1])))
        elif formula.is_Mul:  # Plain factors go first, so their indices are the outer ones.
            first, *rest = sorted(formula.args, key=lambda factor: factor.has(AppliedUndef, sp.Sum))
            for first_indices, left in self.products(first, outer):
                for indices, right in self.products(sp.Mul(*rest), first_indices):
                    yield indices, merged(left, right)
        else:
            yield from self._power(self._written_out(formula), outer)

    def _written_out(self, formula: Expr) -> Expr:
        """Return a formula with the value of each call that depends on the weights or rates."""
        calls = filter(self._depends, outer_calls(formula))
        return put(formula, {call: self._written_out(self._transform.value_of(call)) for call in calls})

    def _power(self, formula: Expr, outer: tuple[Index, ...]) -> Iterator[Product]:
        """Yield the products of a power, by the binomial theorem if its base is a sum that holds a weight."""
        base, exponent = formula.as_base_exp()
        weights = sorted(base.free_symbols & self._weights, key=str)
        if not weights or not base.is_Add:
            yield outer, powered(base, exponent) if base.is_Mul else formula
            return
        if exponent == 1:
            yield from ((outer, term) for term in base.args)
            return
        rest, weighted = base.as_independent(weights[0], as_Add=True)
        index = fresh_index(self._index, set(symbols_of(outer)))
        term = sp.binomial(exponent, index) * powered(weighted, index) * powered(rest, exponent - index)
        yield from self.products(term, (*outer, (index, sp.S.Zero, exponent)))


def power_in(product: Expr, base: Expr) -> Expr:
    """Return the exponent of `base` in a product, or 0 if it is not a factor."""
    return sp.S(product.as_powers_dict().get(base, 0))
