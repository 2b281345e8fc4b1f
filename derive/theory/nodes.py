"""SymPy nodes for formulas whose sizes are open or huge.

They behave like their stock namesakes, except that nothing large is worked out before `doit()`.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from exactlife._base.types import Expr

Index = tuple[Expr, Expr, Expr]  # A symbol, its first value and its last.
_INERT = (sp.binomial, sp.factorial, sp.gamma, sp.uppergamma, sp.Heaviside)


class _Unrolled:
    """Runs the outermost index first, so that the inner limits are numbers. A backward range is empty."""

    limits: Expr
    function: Expr
    func: Expr
    free_symbols: Expr

    def doit(self, **hints: object) -> Expr:
        *inner, (index, *ends) = self.limits
        first, last = (end.doit() for end in ends)
        if not (first.is_Integer and last.is_Integer):
            return self
        body = self.func(self.function, *inner) if inner else self.function
        own = {node: node for node in body.atoms(sp.Sum, sp.Product) if index not in node.free_symbols}
        parts = (body.xreplace(own | {index: sp.Integer(i)}).doit(**hints) for i in range(first, last + 1))
        return (sp.Add if isinstance(self, sp.Sum) else sp.Mul)(*parts)

    def _eval_evalf(self, prec: int) -> Expr:
        done = self if self.free_symbols else self.doit()
        return None if done is self else done._eval_evalf(prec)


class Sum(_Unrolled, sp.Sum):  # type: ignore[misc]
    """A sum over whole numbers."""


class Product(_Unrolled, sp.Product):  # type: ignore[misc]
    """A product over whole numbers."""


class Held(sp.UnevaluatedExpr):  # type: ignore[misc]
    """A large exponent."""

    is_commutative = is_integer = True

    def _eval_evalf(self, prec: int) -> Expr:
        return self.args[0]._eval_evalf(prec)


class Multinomial(sp.Function):  # type: ignore[misc]
    """Multinomial(n, i, j, ...): the ways to part n things into sets of these sizes, whose sum is n."""

    is_integer = True

    def doit(self, **hints: object) -> Expr:
        total, *parts = (part.doit() for part in self.args)
        if not all(part.is_Integer for part in parts):
            return self
        return sp.factorial(total) / sp.Mul(*map(sp.factorial, parts))


class Removal(sp.Function):  # type: ignore[misc]
    """Removal(R, n, i, j): the units that the list R withdraws at failures i to j of a test with n units.

    A last entry that means "whoever is left" is 0. A further argument, 1, says that failed units are
    replaced.
    """

    is_integer = True

    @classmethod
    def eval(cls, removals: Expr, size: Expr, first: Expr, last: Expr, *replaced: Expr) -> Expr:
        if not (first.is_Integer and last.is_Integer and _known(size, removals)):
            return None
        return sp.Add(
            *removals[: len(removals) - _is_complete(removals, size, bool(replaced))][first - 1 : last]
        )


class LastFailure(sp.Function):  # type: ignore[misc]
    """LastFailure(R, n): the length of R if the list accounts for all n units, and otherwise n."""

    is_integer = True

    @classmethod
    def eval(cls, removals: Expr, size: Expr) -> Expr:
        return (
            (sp.S(len(removals)) if _is_complete(removals, size, False) else size)
            if _known(size, removals)
            else None
        )


class Length(sp.Function):  # type: ignore[misc]
    """Length(R): the number of entries in a list."""

    is_integer = True

    @classmethod
    def eval(cls, removals: Expr) -> Expr:
        return sp.S(len(removals)) if isinstance(removals, sp.Tuple) else None


class Entry(sp.Function):  # type: ignore[misc]
    """Entry(z, i): entry i of a vector, from 1."""

    is_integer = True


class Total(sp.Function):  # type: ignore[misc]
    """Total(z): the sum of a vector's entries."""

    is_integer = True


class Vector(sp.Function):  # type: ignore[misc]
    """A vector of counts."""


class Moved(sp.Function):  # type: ignore[misc]
    """Moved(z, i, j): the vector z with entry i lower by 1 and, unless j is 0, entry j higher by 1."""


class Ordered(sp.Function):  # type: ignore[misc]
    """Ordered(X, i, *labels): the i-th order statistic of the times X that have these labels."""

    is_positive = True


class Chain(sp.Function):  # type: ignore[misc]
    """Chain(a, <, b, <=, c): parts in a row, as they are to be printed.

    Each sign is a symbol of that name.
    """


class Cases(sp.Function):  # type: ignore[misc]
    """Cases((value, condition), ...), of which exactly one holds."""


class Inverted(sp.Function):  # type: ignore[misc]
    """Inverted(F, t): the function of time whose Laplace transform is F, at t."""


class Withdrawn(sp.Function):  # type: ignore[misc]
    """Withdrawn(R): the sum of a list of removals."""

    is_integer = True

    @classmethod
    def eval(cls, removals: Expr) -> Expr:
        return sp.Add(*removals) if isinstance(removals, sp.Tuple) else None


def summed(body: Expr, indices: Sequence[Index]) -> Expr:
    """Return the sum over indices that are listed from the outermost."""
    number, rest = body.as_coeff_Mul()
    return number * Sum(rest, *reversed(indices)) if indices else body


def put(formula: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Replace subexpressions all at once, without working out factorials, gammas or large powers."""
    formula = sp.sympify(formula, strict=True)
    if formula in values:
        return sp.sympify(values[formula], strict=True)
    parts = [put(part, values) for part in formula.args]
    if all(new is old for new, old in zip(parts, formula.args, strict=True)):
        return formula
    if isinstance(formula, _INERT):
        return formula.func(*parts, evaluate=False)
    if isinstance(formula, sp.Max | sp.Min) and not all(part.is_number for part in parts):
        return formula.func(*parts, evaluate=False)
    if isinstance(formula, sp.Piecewise):
        return sp.Piecewise(*parts, evaluate=False)
    return power(*parts) if formula.is_Pow else formula.func(*parts)


def power(base: Expr, exponent: Expr) -> Expr:
    """Return a power, without multiplying out a number's high one."""
    base, exponent = sp.S(base), sp.S(exponent)
    if exponent.is_Integer and abs(exponent) > 6 and abs(base.as_coeff_Mul()[0]) != 1:
        return base ** (sp.sign(exponent) * Held(abs(exponent)))
    return base**exponent


def powered(product: Expr, exponent: Expr) -> Expr:
    """Return a whole power of a product, factor by factor."""
    number, factors = sp.S(product).as_coeff_mul()
    parts = [(sp.sign(number), 1), (abs(number), 1), *(factor.as_base_exp() for factor in factors)]
    return sp.Mul(*(base ** (power * exponent) for base, power in parts))


def positive_part(value: Expr) -> Expr:
    """Return max(value, 0)."""
    return sp.Max(0, value, evaluate=bool(sp.S(value).is_nonnegative or sp.S(value).is_nonpositive))


def merged(*factors: Expr) -> Expr:
    """Return a product with one power of each base."""
    exponents: dict[Expr, Expr] = {}
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            base, exponent = (part, 1) if part.is_Number else part.as_base_exp()
            exponents[base] = exponents.get(base, 0) + exponent
    if -1 in exponents:
        terms = sp.expand(exponents[-1]).as_coefficients_dict()
        exponents[sp.S.NegativeOne] = sp.Add(*(term * (times % 2) for term, times in terms.items()))
    return sp.Mul(*(power(base, exponent) for base, exponent in exponents.items()))


def _known(size: Expr, removals: Expr) -> bool:
    return size.is_Integer and isinstance(removals, sp.Tuple) and all(count.is_Integer for count in removals)


def _is_complete(removals: Expr, size: Expr, replaced: bool) -> bool:
    return bool(sum(removals) + len(removals) * (not replaced) == size)
