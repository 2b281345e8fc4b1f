"""SymPy node classes for formulas whose sizes are symbols or huge numbers, and functions that build them.

Unlike SymPy's own, these work out nothing large before `doit()`. SymPy calls `eval` when a node is built, and
keeps the node if that returns None. A list of removals R has the units withdrawn at each failure.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.helpers.counts import removal

Index = tuple[Expr, Expr, Expr]  # A symbol, its first value and its last.
_INERT = (sp.binomial, sp.factorial, sp.gamma, sp.uppergamma, sp.Heaviside, sp.Piecewise)
_MOST_MULTIPLIED_OUT = 6  # A number's higher powers stay powers.


class _Unrolled:
    """Mixin for sums and products: `doit` runs the outermost index first. A backward range is empty."""

    limits: Expr
    function: Expr
    func: Expr

    @property
    def free_symbols(self) -> set[Expr]:
        """The symbols that no index binds. SymPy's own rebuilds the body, which is slow with a Max in it."""
        found = set(self.function.free_symbols)
        for index, first, last in self.limits:
            found = (found - {index}) | first.free_symbols | last.free_symbols
        return found

    def doit(self, **hints: object) -> Expr:
        """Write the terms out, if the limits of the outermost index are numbers."""
        *inner, (index, *ends) = self.limits
        first, last = (end.doit() for end in ends)
        if not (first.is_Integer and last.is_Integer):
            return self
        body = self.func(self.function, *inner) if inner else self.function
        # An inner sum that binds the same symbol must keep it.
        kept = {node: node for node in body.atoms(sp.Sum, sp.Product) if index not in node.free_symbols}
        parts = (body.xreplace(kept | {index: sp.Integer(i)}).doit(**hints) for i in range(first, last + 1))
        return (sp.Add if isinstance(self, sp.Sum) else sp.Mul)(*parts)

    def _eval_evalf(self, prec: int) -> Expr:
        """Serve SymPy's `evalf` by writing the terms out. None means that there is no number."""
        done = self if self.free_symbols else self.doit()
        return None if done is self else done._eval_evalf(prec)


class Sum(_Unrolled, sp.Sum):  # type: ignore[misc]
    """A sum over whole numbers."""


class Product(_Unrolled, sp.Product):  # type: ignore[misc]
    """A product over whole numbers."""


class InOrder(sp.Add):  # type: ignore[misc]
    """InOrder(a, b, ..., evaluate=False): a sum of terms that is printed in the order given."""


class Held(sp.UnevaluatedExpr):  # type: ignore[misc]
    """An exponent that SymPy must not work out, such as a large one."""

    is_commutative = is_integer = True

    def _eval_evalf(self, prec: int) -> Expr:
        """Serve SymPy's `evalf` with the exponent's numerical value."""
        return self.args[0]._eval_evalf(prec)


class _Whole(sp.Function):  # type: ignore[misc]
    """A function whose values are whole numbers."""

    is_integer = True


class Multinomial(_Whole):
    """Multinomial(n, i, j, ...): the ways to part n things into sets of these sizes, whose sum is n."""

    def doit(self, **hints: object) -> Expr:
        """Return the number, once the sizes are numbers."""
        total, *parts = (part.doit() for part in self.args)
        if not all(part.is_Integer for part in parts):
            return self
        return sp.factorial(total) / sp.Mul(*map(sp.factorial, parts))


class Removal(_Whole):
    """Removal(R, n, i, j): the units that the list R withdraws at failures i to j of a test with n units.

    A last entry that would empty the test counts as 0. A fifth argument, 1, says that failures are replaced.
    """

    @classmethod
    def eval(cls, removals: Expr, size: Expr, first: Expr, last: Expr, *replaced: Expr) -> Expr:
        if first.is_Integer and last.is_Integer and _are_numbers(removals, size):
            return sp.S(removal(removals, size, first, last, *replaced))
        return None


class LastFailure(_Whole):
    """LastFailure(R, n): the length of R if its failures and withdrawals use all n units, and otherwise n."""

    @classmethod
    def eval(cls, removals: Expr, size: Expr) -> Expr:
        return sp.S(last_failure(removals, size)) if _are_numbers(removals, size) else None


class Length(_Whole):
    """Length(R): the number of entries in a list."""

    @classmethod
    def eval(cls, removals: Expr) -> Expr:
        return sp.S(len(removals)) if isinstance(removals, sp.Tuple) else None


class Withdrawn(_Whole):
    """Withdrawn(R): the sum of a list of removals."""

    @classmethod
    def eval(cls, removals: Expr) -> Expr:
        return sp.Add(*removals) if isinstance(removals, sp.Tuple) else None


class ShareOf(_Whole):
    """ShareOf(p, n): the share p of n units, rounded down."""

    @classmethod
    def eval(cls, share: Expr, units: Expr) -> Expr:
        return sp.floor(share * units) if share.is_Number and units.is_Number else None


class Holds(_Whole):
    """Holds(condition): 1 if it holds, and otherwise 0."""

    @classmethod
    def eval(cls, condition: Expr) -> Expr:
        return {sp.true: sp.S.One, sp.false: sp.S.Zero}.get(condition)


class NextTime(sp.Function):  # type: ignore[misc]
    """NextTime(u, T1, T2, ...): the least time after u among these times or tables, or infinity."""


class Merged(sp.Function):  # type: ignore[misc]
    """Merged(A, B): the table of 0 and then the different times in two tables, in rising order."""

    @classmethod
    def eval(cls, *tables: Expr) -> Expr:
        if sp.Tuple(*tables).free_symbols:
            return None
        return sp.Tuple(*sorted({sp.S.Zero, *sp.flatten(tables)}))


class Entry(sp.Function):  # type: ignore[misc]
    """Entry(z, i): entry i of a `Vector`, which counts from 1, or of a tuple, which counts from 0."""


class Total(_Whole):
    """Total(z): the sum of a vector's entries."""


class Vector(sp.Function):  # type: ignore[misc]
    """A vector of counts."""


class Moved(sp.Function):  # type: ignore[misc]
    """Moved(z, i, j, k=1): the vector z with entry i lower by k and, unless j is 0, entry j higher by k."""


class Ordered(sp.Function):  # type: ignore[misc]
    """Ordered(X, i, *labels): the i-th order statistic of the times X that have these labels."""

    is_positive = True


class Chain(sp.Function):  # type: ignore[misc]
    """Chain(a, <, b, <=, c): a chain of relations, only for printing. Each sign is a symbol."""


class Cases(sp.Function):  # type: ignore[misc]
    """Cases((value, condition), ...), of which exactly one holds."""


class Inverted(sp.Function):  # type: ignore[misc]
    """Inverted(F, t): the function of time whose Laplace transform is F, at t."""


def last_failure(removals: Sequence[int], size: int) -> int:
    """Return the value of a `LastFailure`."""
    return len(removals) if sum(removals) + len(removals) == size else size


def _are_numbers(removals: Expr, size: Expr) -> bool:
    """Return whether the size and every entry of the list of removals are integers, not symbols."""
    return size.is_Integer and isinstance(removals, sp.Tuple) and all(count.is_Integer for count in removals)


def equation(left: Expr, right: Expr) -> Expr:
    """Return an equation that SymPy leaves alone."""
    return sp.Eq(left, right, evaluate=False)


def by_cases(cases: Sequence[tuple[Expr, Expr]]) -> Expr:
    """Return the value of the first (value, condition) that holds, without the cases that never apply."""
    possible = []
    for value, condition in cases:
        if condition is not sp.false:
            possible.append((value, condition))
        if condition is sp.true:
            break
    return sp.Piecewise(*possible, evaluate=False) if len(possible) > 1 else possible[0][0]


def chained(*parts: Expr) -> Expr:
    """Return a `Chain` whose signs are given as text."""
    return Chain(*(sp.Symbol(part) if isinstance(part, str) else part for part in parts))


def symbols_of(indices: Sequence[Index]) -> list[Expr]:
    """Return the indices without their limits."""
    return [symbol for symbol, _, _ in indices]


def summed(body: Expr, indices: Sequence[Index]) -> Expr:
    """Return the sum of `body` over indices that are listed from the outermost."""
    number, rest = body.as_coeff_Mul()
    return number * Sum(rest, *reversed(indices)) if indices else body


def summand_of(formula: Expr) -> tuple[list[Index], Expr]:
    """Undo `factored_sum`: return the indices from the outermost, and the summand with every factor."""
    common, total = formula.as_independent(sp.Sum, as_Add=False)
    return [tuple(limits) for limits in total.limits[::-1]], merged(common, total.function)


def shares_of(total: Expr, shares: Sequence[Expr], sizes: Sequence[Expr]) -> list[Index]:
    """Return the indices that split a total into shares, each at most its size. The last takes the rest."""
    indices = []
    for place, share in enumerate(shares[:-1]):
        least = positive_part(total - sp.Add(*sizes[place + 1 :]))
        indices.append((share, least, sp.Min(total, sizes[place], evaluate=False)))
        total -= share
    return [*indices, (shares[-1], total, total)]


def factored_sum(body: Expr, indices: Sequence[Index]) -> Expr:
    """Return `summed`, with the factors that hold no index in front of the sum."""
    common, varying = body.as_independent(*symbols_of(indices), as_Add=False)
    return common * summed(varying, indices)


def put(formula: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """Replace subexpressions all at once, without working out factorials, gammas or large powers."""
    formula = sp.sympify(formula, strict=True)
    if formula in values:
        return sp.sympify(values[formula], strict=True)
    parts = [put(part, values) for part in formula.args]
    if all(new is old for new, old in zip(parts, formula.args, strict=True)):
        return formula
    if isinstance(formula, sp.Heaviside) and parts[0].is_Number:
        return sp.Heaviside(*parts)
    if isinstance(formula, _INERT):
        return formula.func(*parts, evaluate=False)
    if isinstance(formula, sp.Max | sp.Min) and not all(part.is_number for part in parts):
        return formula.func(*parts, evaluate=False)
    return power(*parts) if formula.is_Pow else formula.func(*parts)


def power(base: Expr, exponent: Expr) -> Expr:
    """Return base^exponent. A high power of a number is left unevaluated."""
    base, exponent = sp.S(base), sp.S(exponent)
    if exponent.is_Integer and abs(exponent) > _MOST_MULTIPLIED_OUT and abs(base.as_coeff_Mul()[0]) != 1:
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
    if -1 in exponents:  # Only the parity of a sign's exponent matters.
        terms = sp.expand(exponents[-1]).as_coefficients_dict()
        exponents[sp.S.NegativeOne] = sp.Add(*(term * (times % 2) for term, times in terms.items()))
    return sp.Mul(*(power(base, exponent) for base, exponent in exponents.items()))
