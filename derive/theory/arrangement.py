"""The order in which a paper would write the parts of a formula."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import Multinomial


def _rank(factor: Expr) -> tuple[int, Expr]:
    """Order a product as a paper would: signs and coefficients, powers, exponentials, functions, sums."""
    base = factor.base if factor.is_Pow else factor
    if (
        isinstance(base, AppliedUndef)
        and base.name[0].islower()
        and base.name.partition("_")[0] not in ("g", "gamma", "ell")
    ):
        return 1, sp.default_sort_key(factor)  # A weight. Transforms and densities come last.
    kinds = (
        sp.Number,
        sp.binomial | Multinomial,
        sp.Symbol | sp.Indexed,
        sp.Add,
        sp.exp,
        sp.Function,
        sp.Product,
        sp.Sum,
    )
    place = next((i for i, kind in enumerate(kinds) if isinstance(base, kind)), 3)
    return place, sp.default_sort_key(factor)


def ordered_terms(total: Expr) -> list[Expr]:
    """Order a sum: a plus first, the plan's sizes or the rate of interest early, and a number last."""

    def place(term: Expr) -> tuple[Expr, ...]:
        rest = term.as_coeff_Mul()[1]
        size = rest.is_Symbol and ((rest.is_integer and rest.is_nonnegative) or rest.name[0] == "x")
        return term.is_Number, not size, is_negative(term) and not rest.is_Symbol, sp.default_sort_key(rest)

    terms = sorted(total.args, key=place)
    numbers = [term for term in terms if term.is_Number and term > 0 and total.is_integer]
    signs = [term for term in terms if not is_negative(term)]
    lead = terms[:1] if not is_negative(terms[0]) else (numbers or signs or terms)[:1]
    return [*lead, *(term for term in terms if term is not lead[0])]


def is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def is_reciprocal(factor: Expr) -> bool:
    return bool(factor.is_Pow and all(map(is_negative, sp.Add.make_args(factor.exp))))


def as_fraction(product: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Return whether a product is negative, and its factors above and below the line."""
    number, factors = product.as_coeff_mul()
    above, below = [sp.S(abs(number.p))], [sp.S(number.q)]
    for factor in factors:
        if is_reciprocal(factor):
            below.append(
                factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        else:
            above.append(factor)
    top, bottom = (sorted((part for part in side if part != 1), key=_rank) for side in (above, below))
    return bool(number < 0), top, bottom


def exponent_of(exponential: Expr) -> Expr:
    """Return an exponent with its sign and common factors in front."""
    return exponential.exp if exponential.has(sp.Sum) else sp.factor_terms(exponential.exp, clear=False)


def unsigned(term: Expr) -> Expr:
    number, factors = term.as_coeff_mul()
    rest = [*[-number] * (number != -1), *factors] or [sp.S.One]
    return sp.Mul(*rest, evaluate=False) if number < 0 else term


def runs(limits: Sequence[Expr]) -> list[list[Expr]]:
    """Gather the limits of a sum, from the outermost, into runs.

    The indices of a long run have a fixed total.
    """
    found: list[list[Expr]] = []
    for limit in limits:
        run, (_, first, last) = [limit], limit
        while (
            first == last
            and found
            and len(found[-1]) == 1
            and last.coeff(found[-1][0][0]) == -1
            and _is_sibling(found[-1][0][0], limit[0])
        ):
            run = [*found.pop(), *run]
        found.append(run)
    return found


def _is_sibling(index: Expr, other: Expr) -> bool:
    return bool(index.name.partition("_")[0] == other.name.partition("_")[0])


def gathered(exponent: Expr) -> Expr:
    """Return a sum of multiples of rates, with the rates that have the same multiple together."""
    multiples: dict[Expr, Expr] = {}
    for term in sp.Add.make_args(sp.expand(exponent, func=False)):
        count, rest = term.as_independent(*(s for s in term.free_symbols if s.is_positive), as_Add=False)
        multiples[rest] = multiples.get(rest, 0) + count
    alike: dict[Expr, Expr] = {}
    for rest, count in multiples.items():
        sign = -1 if count.is_Number and count < 0 else 1
        count = min(
            sign * count, sp.factor(sign * count), key=lambda form: form.count_ops() + is_negative(form)
        )
        alike[count] = alike.get(count, 0) + sign * rest
    return sp.factor_terms(
        sp.Add(*(sp.factor_terms(rest) * count for count, rest in alike.items())), clear=False, sign=False
    )
