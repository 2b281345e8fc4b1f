"""Arranges a SymPy formula as a paper would write it, for the printers of text, LaTeX and code."""

from collections.abc import Sequence
from itertools import permutations

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import Entry, InOrder, Multinomial, Removal, chained

# The order of the factors in a product. A kind that is not listed goes with the sums in brackets.
_FACTOR_ORDER = (
    sp.Number,
    sp.binomial | Multinomial,
    sp.Symbol | sp.Indexed,
    sp.Add,
    sp.exp,
    sp.Function,
    sp.Product,
    sp.Sum,
)
_NOT_COEFFICIENTS = (
    "g",
    "gamma",
    "ell",
    "xi",
    "sigma",
)  # Any other named function in lower case is a coefficient.


def is_weight(factor: Expr) -> bool:
    """Return whether a factor is the named weight of a mixture's component, which is printed first."""
    return isinstance(factor, AppliedUndef) and _stem(factor).lower() == "omega"


def _rank(factor: Expr) -> tuple[int, Expr]:
    """Return the sort key of a factor in a product. Named coefficients go with the binomials."""
    base = factor.base if factor.is_Pow else factor
    if isinstance(base, AppliedUndef) and base.name[0].islower() and _stem(base) not in _NOT_COEFFICIENTS:
        kind = sp.binomial | Multinomial
    else:
        kind = next((kind for kind in _FACTOR_ORDER if isinstance(base, kind)), sp.Add)
    return _FACTOR_ORDER.index(kind), sp.default_sort_key(factor)


def _stem(named: Expr) -> str:
    """Return the name of a symbol or a function without its subscripts."""
    return str(named.name).partition("_")[0]


def ordered_terms(total: Expr) -> list[Expr]:
    """Return the terms of a sum in printing order, starting with one that has no minus sign if possible."""

    def place(term: Expr) -> tuple[Expr, ...]:
        """Sort counts of the plan and the Laplace variable x first, and numbers and summed removals last."""
        rest = term.as_coeff_Mul()[1]
        early = rest.is_Symbol and ((rest.is_integer and rest.is_nonnegative) or rest.name[0] == "x")
        is_summation = isinstance(rest, Removal) and rest.args[2] != rest.args[3]
        is_subtracted = is_negative(term) and not rest.is_Symbol
        return is_summation, term.is_Number, not early, is_subtracted, sp.default_sort_key(rest)

    if isinstance(total, InOrder):
        return list(total.args)
    terms = sorted(total.args, key=place)
    if not is_negative(terms[0]):
        return terms
    added = [term for term in terms if not is_negative(term)]
    numbers = [term for term in added if term.is_Number and total.is_integer]
    counts = [term for term in added if term.is_Symbol and term.is_integer and term.is_nonnegative]
    lead = (counts or numbers or added or terms)[0]
    return [lead, *(term for term in terms if term is not lead)]


def ordered_clauses(condition: Expr) -> list[Expr]:
    """Return the parts of an "and" or an "or" in printing order. In an "and", a < b and b <= c are joined."""
    parts = [_with_state_first(part) for part in condition.args]
    for low, high in permutations(parts, 2) if isinstance(condition, sp.And) else ():
        signs = (part.rel_op.replace(">", "<") for part in (low, high) if part.is_Relational)
        if list(signs) == ["<", "<="] and low.gts == high.lts and low in parts and high in parts:
            parts = [part for part in parts if part not in (low, high)]
            parts.append(chained(low.lts, "<", low.gts, "<=", high.gts))
    return sorted(
        parts, key=lambda part: (not isinstance(part, sp.Eq), isinstance(part, sp.And | sp.Or), str(part))
    )


def _with_state_first(clause: Expr) -> Expr:
    """Return a relation with a plan's count or time on its right, where SymPy may have put it on the left."""
    if not clause.is_Relational or isinstance(clause, sp.Eq):
        return clause
    is_threshold = isinstance(clause.lhs, Entry) or clause.lhs.is_nonnegative
    return clause.reversed if is_threshold and not clause.rhs.is_Number else clause


def is_negative(term: Expr) -> bool:
    """Return whether a term is written with a minus sign."""
    return bool(term.as_coeff_Mul()[0].is_negative)


def is_reciprocal(factor: Expr) -> bool:
    """Return whether a factor is written in the denominator."""
    return bool(factor.is_Pow and all(map(is_negative, sp.Add.make_args(factor.exp))))


def as_fraction(product: Expr) -> tuple[list[Expr], list[Expr]]:
    """Return the factors of a product's numerator and denominator, in order and without its sign."""
    number, factors = product.as_coeff_mul()
    above, below = [sp.S(abs(number.p))], [sp.S(number.q)]
    for factor in factors:
        if not is_reciprocal(factor):
            above.append(factor)
        elif factor.exp == -1:
            below.append(factor.base)
        else:
            below.append(sp.Pow(factor.base, -factor.exp, evaluate=False))
    top, bottom = (sorted((part for part in side if part != 1), key=_rank) for side in (above, below))
    return top, bottom


def exponent_of(exponential: Expr) -> Expr:
    """Return the argument of an exp, with its sign and common factors in front unless it holds a `Sum`."""
    return exponential.exp if exponential.has(sp.Sum) else sp.factor_terms(exponential.exp, clear=False)


def unsigned(term: Expr) -> Expr:
    """Return a term without its minus sign, and otherwise as it was written."""
    number, factors = term.as_coeff_mul()
    if number >= 0:
        return term
    return sp.Mul(*factors, evaluate=False) if number == -1 else sp.Mul(-number, *factors, evaluate=False)


def runs(limits: Sequence[Expr]) -> list[list[Expr]]:
    """Split the limits (index, first, last) of a multiple sum, outermost first, into lists called runs.

    Indices such as i_1, i_2, i_3 that add up to a fixed total form one run. Any other index is a run by
    itself.
    """
    found: list[list[Expr]] = []
    for limit in limits:
        run = [limit]
        while found and len(found[-1]) == 1 and _takes_the_rest(limit, found[-1][0]):
            run = found.pop() + run
        found.append(run)
    return found


def _takes_the_rest(limit: Expr, outer: Expr) -> bool:
    """Return whether an index is fixed at a total less an `outer` one of its letter, as i_2 = n - i_1."""
    (index, first, last), (other, _, _) = limit, outer
    return bool(first == last and last.coeff(other) == -1 and _stem(index) == _stem(other))


def gathered(exponent: Expr) -> Expr:
    """Regroup a sum of counts times rates, which are the positive symbols: a x + a y becomes a (x + y)."""
    multiples: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(sp.expand(exponent, func=False)):
        count, rate = term.as_independent(*(s for s in term.free_symbols if s.is_positive), as_Add=False)
        multiples[rate] = multiples.get(rate, 0) + count
    alike: dict[Expr, Expr] = {}
    for rate, count in multiples.items():
        if count.is_Number and count < 0:
            rate, count = -rate, -count
        count = min(count, sp.factor(count), key=_length)
        alike[count] = alike.get(count, 0) + rate
    total = sp.Add(*(sp.factor_terms(rate) * count for count, rate in alike.items()))
    return sp.factor_terms(total, clear=False, sign=False)


def _length(formula: Expr) -> int:
    """Return the number of operations in a formula, with one more for a minus sign in front."""
    operations: int = formula.count_ops()
    return operations + 1 if is_negative(formula) else operations
