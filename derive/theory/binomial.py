"""Closes the sums in a formula that the binomial theorem gives, and those that have a single term."""

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import Sum, merged, put, summed


def closed(formula: Expr) -> Expr:
    """Return a formula with each such sum replaced by its value, from the innermost."""
    if not formula.has(sp.Sum):
        return formula
    if not isinstance(formula, sp.Sum):
        written = put(formula, {part: closed(part) for part in formula.args})
        return merged(written) if written.is_Mul else written
    for place, (index, first, last) in enumerate(formula.limits):
        if first == last and first.is_Number:
            rest = [*formula.limits[:place], *formula.limits[place + 1 :]]
            return closed(at(summed(formula.function, rest[::-1]), index, first))
    body, (innermost, *outer) = closed(formula.function), formula.limits
    total = _by_binomial_theorem(body, *innermost)
    return Sum(body, *formula.limits) if total is None else closed(summed(total, outer[::-1]))


def at(formula: Expr, index: Expr, value: Expr) -> Expr:
    """Return a formula at one value of an index, without the binomial coefficients that are then 1."""
    formula = put(formula, {index: value})
    return put(formula, {ways: 1 for ways in formula.atoms(sp.binomial) if ways.args[1] == 0})


def _by_binomial_theorem(body: Expr, index: Expr, first: Expr, last: Expr) -> Expr:
    """Return the sum of c binom(last, index) p^index q^(last - index), or of index times that, or None."""
    factors = list(sp.Mul.make_args(body))
    ways = [one for one in factors if isinstance(one, sp.binomial) and one.args == (last, index)]
    is_mean = index in factors
    if not ways or first not in ((0, 1) if is_mean else (0,)):
        return None
    constant = p = q = sp.S.One
    for factor in factors:
        if factor in (*ways, index):
            continue
        base, exponent = factor.as_base_exp()
        slope = sp.expand(exponent).coeff(index)
        if base.has(index) or sp.expand(exponent - slope * index).has(index):
            return None
        if slope != 0 and sp.expand(put(exponent, {index: last})) == 0:
            q *= base ** sp.factor(-slope)
        else:
            p *= base ** sp.factor(slope)
            constant *= put(factor, {index: 0})
    both = min(p + q, sp.expand(p + q), key=sp.count_ops)
    return merged(constant, last, p, both ** (last - 1)) if is_mean else merged(constant, both**last)
