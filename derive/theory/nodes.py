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
        parts = (body.xreplace({index: sp.Integer(i)}).doit(**hints) for i in range(first, last + 1))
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


class AtRisk(sp.Function):  # type: ignore[misc]
    """AtRisk(n, R, i): the units on test after i failures and the withdrawals R that they trigger."""

    is_integer = True

    @classmethod
    def eval(cls, size: Expr, removals: Expr, failures: Expr) -> Expr:
        if failures == 0:
            return size
        if failures.is_Integer and _known(size, removals):
            return size - failures - sum(carried_out(size, removals)[:failures])
        return None


class MostFailures(sp.Function):  # type: ignore[misc]
    """MostFailures(n, R): the failures that leave no unit on test, if no rule stops it."""

    is_integer = is_positive = True

    @classmethod
    def eval(cls, size: Expr, removals: Expr) -> Expr:
        return size - sum(carried_out(size, removals)) if _known(size, removals) else None


def carried_out(size: Expr, removals: Sequence[Expr]) -> list[int]:
    """Return a list of removals without a last entry that means "whoever is left"."""
    counts = [int(count) for count in removals]
    return counts[:-1] if sum(counts) + len(counts) == size else counts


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
    if isinstance(formula, sp.Max) and not all(part.is_number for part in parts):
        return sp.Max(*parts, evaluate=False)
    return power(*parts) if formula.is_Pow else formula.func(*parts)


def power(base: Expr, exponent: Expr) -> Expr:
    """Return a power, without multiplying out a number's high one."""
    base, exponent = sp.S(base), sp.S(exponent)
    if exponent.is_Integer and abs(exponent) > 6 and abs(base.as_coeff_Mul()[0]) != 1:
        return base ** (sp.sign(exponent) * Held(abs(exponent)))
    return base**exponent


def merged(*factors: Expr) -> Expr:
    """Return a product with one power of each base."""
    exponents: dict[Expr, Expr] = {}
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            base, exponent = (part, 1) if part.is_Number else part.as_base_exp()
            exponents[base] = exponents.get(base, 0) + exponent
    return sp.Mul(*(power(base, exponent) for base, exponent in exponents.items()))


def _known(size: Expr, removals: Expr) -> bool:
    return size.is_Integer and isinstance(removals, sp.Tuple) and all(count.is_Integer for count in removals)
