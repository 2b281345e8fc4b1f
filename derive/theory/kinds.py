"""One unit's transform as a short sum of kinds of term, whose powers the multinomial theorem expands.

Only the rate of interest and, under an integral, the time tell kinds apart. All else adds up in a
coefficient.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import merged
from exactlife.derive.theory.unit import Convolved


@dataclass(frozen=True)
class Kind:
    """`coefficient` times `shape`, the part that varies. Such a unit fails at once with the weight `exit`."""

    coefficient: Expr
    shape: Expr
    exit: Expr = sp.S.Zero


def kinds_of(
    parts: Iterable[tuple[Expr, Expr]], variables: set[Expr], switches: Sequence[Expr] = ()
) -> list[Kind]:
    """Return the kinds in some transforms, each given with the weight of failing from its state.

    A convolution that involves a variable stays whole in a shape, with one constant rate at most.
    """
    found: dict[tuple[Expr, Expr], list[Expr]] = {}
    for transform, weight in parts:
        reduced = transform.replace(Convolved, lambda *args: _reduced(args[0], args[1:], variables))
        for term in _terms(reduced, variables):
            coefficient, shape = _normal(term, variables).as_independent(*variables, as_Add=False)
            found.setdefault((shape, weight), []).append(coefficient)
    kinds = [Kind(_tidy(terms), *key) for key, terms in found.items()]
    kinds = [kind for kind in kinds if kind.coefficient != 0]
    for switch in switches:
        kinds = _switched(kinds, switch, variables)
    return sorted(kinds, key=lambda kind: (len(kind.shape.free_symbols), sp.default_sort_key(kind.shape)))


def exponentials(node: Expr, variables: set[Expr]) -> list[Expr]:
    """Return the terms of a convolution's closed form, each a product."""
    terms = (_normal(term, variables) for term in _terms(node.doit(), node.free_symbols))
    return sorted(terms, key=lambda term: (term.as_coeff_Mul()[0].is_negative, sp.default_sort_key(term)))


def _reduced(time: Expr, rates: Sequence[Expr], variables: set[Expr]) -> Expr:
    rates = sorted(map(sp.expand, rates), key=sp.default_sort_key)
    if time is sp.oo:
        return 1 / sp.Mul(*filter(None, rates)) if 0 in rates else sp.S.Zero
    constants = list(dict.fromkeys(rate for rate in rates if not rate.free_symbols & variables))
    if len(set(rates)) in (1, len(constants)):
        return Convolved(time, *rates).doit()
    if len(constants) < 2:
        return Convolved(time, *rates)
    first, second = ([rate for i, rate in enumerate(rates) if i != rates.index(c)] for c in constants[1::-1])
    return (_reduced(time, first, variables) - _reduced(time, second, variables)) / (
        constants[1] - constants[0]
    )


def _terms(formula: Expr, variables: set[Expr]) -> Iterator[Expr]:
    """Multiply out the sums that hold a variable, but no denominator."""
    if not formula.free_symbols & variables or not (formula.is_Add or formula.is_Mul):
        yield formula
    elif formula.is_Add:
        yield from (term for part in formula.args for term in _terms(part, variables))
    else:
        first, rest = formula.as_two_terms()
        yield from (left * right for left in _terms(first, variables) for right in _terms(rest, variables))


def _normal(term: Expr, variables: Collection[Expr] = ()) -> Expr:
    """Make equal sums in a denominator look equal: no common factor, and a plus on any variable."""
    factors = []
    for factor in sp.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_negative:
            content, base = sp.expand(base).primitive()
            slope = sp.Add(*(base.coeff(variable) for variable in variables))
            if slope.is_negative or (slope == 0 and base.could_extract_minus_sign()):
                content, base = -content, -base
            base = sp.collect(
                base, sorted((symbol for symbol in base.free_symbols if symbol.is_positive), key=str)
            )
            factor = sp.Mul(content**exponent, base**exponent)
        factors.append(factor)
    return sp.Mul(*factors)


def _tidy(terms: list[Expr]) -> Expr:
    """Return the sum of some terms, with one fraction for each exponential if that is shorter."""
    by_exponential: dict[Expr, Expr] = {}
    for term in (part for whole in terms for part in _terms(whole, _in_exponents(whole))):
        rest, exponential = term.as_independent(sp.exp, as_Add=False)
        by_exponential[exponential] = by_exponential.get(exponential, 0) + _normal(rest)
    shortest = {
        e: min(_normal(sp.factor(rest)), rest, key=sp.count_ops) for e, rest in by_exponential.items()
    }
    return sp.Add(*(rest * exponential for exponential, rest in shortest.items()))


def _in_exponents(formula: Expr) -> set[Expr]:
    return set().union(*(node.free_symbols for node in formula.atoms(sp.exp)))


def _switched(kinds: list[Kind], switch: Expr, variables: set[Expr]) -> list[Kind]:
    """Join two kinds that differ in one constant rate, if a switch of 0 or 1 always removes one of them."""
    for pair in combinations(kinds, 2):
        for on, off in (pair, pair[::-1]):
            if (
                on.exit != off.exit
                or on.coefficient.subs(switch, 0) != 0
                or off.coefficient.subs(switch, 1) != 0
            ):
                continue
            (rest, node), (other_rest, other) = (
                k.shape.as_independent(Convolved, as_Add=False) for k in (on, off)
            )
            if rest != other_rest or not isinstance(node, Convolved) or not isinstance(other, Convolved):
                continue
            shared = [arg for arg in node.args if arg in other.args]
            if (
                len({*node.args})
                == len({*other.args})
                == len(node.args)
                == len(other.args)
                == len(shared) + 1
            ):
                (rate,), (other_rate,) = ({*one.args} - {*shared} for one in (node, other))
                if shared[0] == node.args[0] and not sp.Tuple(rate, other_rate).free_symbols & variables:
                    shape = merged(rest, Convolved(*shared, switch * rate + (1 - switch) * other_rate))
                    joined = replace(on, coefficient=_tidy([on.coefficient, off.coefficient]), shape=shape)
                    return _switched(
                        [*(kind for kind in kinds if kind not in pair), joined], switch, variables
                    )
    return kinds
