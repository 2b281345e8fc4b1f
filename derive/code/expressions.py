"""Prints the SymPy expressions in a `Transform`, a list of named equations, as Python expressions.

The code takes its arithmetic from an `algebra`, in which each value has one of four kinds. An "exact" value
is an integer or a fraction. A "rate" or a "time" can only be added to its like, and multiplied by exact
values. All else is "terms", a sum of terms that these functions of the algebra make:

    decay(rate, time) = exp(-rate time)      power(rate, k) = rate^k      span(time, k) = time^k
    lapse(F, rate) = F / (sigma + rate)      inverted(F, time) inverts a Laplace transform in sigma
"""

import keyword
import re
from collections.abc import Iterable, Sequence
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory import nodes
from exactlife.derive.theory.arrangement import is_negative, ordered_terms, unsigned
from exactlife.derive.theory.paths import cutoff, laplace_variable
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Transform

OF_ALGEBRA = ("binomial", "decay", "inverted", "lapse", "multinomial", "power", "span", "splits", "upto")
# The names that printed code needs for itself: in a transform, and where a module reads its arguments.
_RESERVED = {
    *OF_ALGEBRA,
    *("algebra", "total", "part", "weight", "cache", "Fraction", "Operand", "transform", "moved", "removal"),
    *("next_time", "sorted", "int", "inf", "gathered", "arguments", "defaultdict"),
    *("sum", "prod", "factorial", "len", "range", "tuple", "entry", "np", "exact_number", "whole_number"),
    *("PARAMETERS", "PrintedTransform", "Recurrence", "TimedAlgebra", "Law", "JointLaw", "RenewalLaw"),
    *("BeyondSumsError", "ValueError", "Component", "PlanLaw", "AtomicLaw", "partial"),
    *(
        "work",
        "add",
        "cached",
        "exp",
        "expm1",
        "summed",
        "convolved",
        "given",
        "mixture",
        "duration",
        "outcomes",
        "recurrence",
    ),
    *("chances", "max", "min", "map", "times", "joint", "inner"),
}


class Inner(sp.Function):  # type: ignore[misc]
    """Inner(i, j, ...): the factors of a summand that hold only these indices. Its kind is "terms"."""


# {0} and {1} are a node's first arguments, {all} is all of them, and {rest} is all but the first.
_FORMS = {
    sp.binomial: "binomial({all})",
    sp.factorial: "factorial({all})",
    sp.gamma: "factorial({all} - 1)",
    sp.Max: "max({all})",
    sp.Min: "min({all})",
    sp.Tuple: "({all},)",
    nodes.Multinomial: "multinomial({rest})",
    nodes.Removal: "removal({all})",
    nodes.Withdrawn: "sum({0})",
    nodes.LastFailure: "(len({0}) if sum({0}) + len({0}) == {1} else {1})",
    nodes.Length: "len({0})",
    nodes.ShareOf: "({0} * ({1}) // 1)",
    nodes.Holds: "int({0})",
    nodes.NextTime: "next_time({all})",
    nodes.Merged: "tuple(sorted({{0, *{0}, *{1}}}))",
    nodes.Entry: "{0}[{1}]",
    nodes.Total: "sum({0})",
    nodes.Vector: "(0, {all})",
    nodes.Moved: "moved({all})",
    nodes.Inverted: "inverted({all})",
    Inner: "inner({all})",
}
_POWER_OF = {"rate": "power", "time": "span"}  # The function that makes terms from a power of each kind.
_Kind = Literal["exact", "rate", "time", "terms"]
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # How tightly a piece of code binds.


def identifier(name: str) -> str:
    """Return a Python name for a symbol's name, with an underscore added if it is reserved."""
    plain = name.replace(",", "_").replace("'", "_")
    stem = re.sub("(?:(?<=^transform)|(?<=^mixture)|(?<=^duration)|(?<=^weight))_[0-9]+", "", plain).rstrip(
        "_"
    )
    if stem in _RESERVED or keyword.iskeyword(stem):
        return f"{plain}_"
    return plain


def tupled(items: Iterable[str]) -> str:
    """Return the code of a tuple."""
    listed = list(items)
    return f"({listed[0]},)" if len(listed) == 1 else f"({', '.join(listed)})"


class ExpressionPrinter:
    """Prints the expressions of one transform. The positive symbols among `arguments` are times.

    In a recurrence over states, times are only compared and subtracted, so there they count as exact.
    """

    PRODUCT, POWER, ATOM = _PRODUCT, _POWER, _ATOM

    def __init__(self, transform: Transform, notation: Notation, arguments: Sequence[Expr]) -> None:
        self.transform = transform
        self.laplace = laplace_variable(notation)
        self._cutoff = cutoff(notation)
        weights = [symbol for symbol in (*transform.weights, self.laplace) if not symbol.is_integer]
        times = [notation.time, *(symbol for symbol in arguments if symbol.is_positive)]
        self._kinds: dict[Expr, _Kind] = dict.fromkeys(weights, "terms")
        self._kinds |= dict.fromkeys([*transform.rates, notation.any_rate], "rate")
        if not any(one.value.has(nodes.Inverted) for one in transform.definitions):
            self._kinds |= dict.fromkeys(times, "time")
        self._inexact = set(self._kinds)

    def code(self, formula: Expr, binds: int = _SUM) -> str:
        """Return a formula's code, in brackets if its precedence is below `binds`."""
        text, tightness = self._printed(formula)
        return f"({text})" if tightness < binds else text

    def as_terms(self, formula: Expr, binds: int = _SUM) -> str:
        """Return a formula's code, with a bare rate or time converted to the kind "terms"."""
        power = _POWER_OF.get(self.kind(formula))
        return f"{power}({self.code(formula)}, 1)" if power else self.code(formula, binds)

    def product(self, factors: Sequence[Expr], *last: str, linear: bool = False) -> str:
        """Return the code of a product: exact numbers first as they are cheapest, and the code `last` last.

        A `linear` product is a multiple of a rate or of a time, and any other has the kind "terms".
        """
        lapses = [f for f in factors if f.is_Pow and self.laplace in sp.Add.make_args(f.base)]
        if lapses:
            inner = self.product([factor for factor in factors if factor not in lapses], *last)
            return f"lapse({inner}, {self.code(lapses[0].base - self.laplace)})"
        exact = [factor for factor in factors if self.kind(factor) == "exact"]
        others = sorted((factor for factor in factors if factor not in exact), key=self.is_costly)
        printed = self.code if linear else self.as_terms
        parts = [*(printed(factor, _PRODUCT) for factor in others), *last]
        number = self._exact_product(exact)
        if parts and number == "1":
            return " * ".join(parts)
        if parts and number == "-1" and linear:  # Sums of terms have no unary minus.
            return "-" + " * ".join(parts)
        return " * ".join([number, *parts])

    def clause(self, limit: Expr) -> str:
        """Return the `for` clause over (index, first, last)."""
        return "for {} in upto({}, {})".format(*map(self.code, limit))

    def kind(self, formula: Expr) -> _Kind:
        """Return the kind of a formula's value."""
        if formula.is_Atom:
            return self._kinds.get(formula, "exact")
        if isinstance(formula, AppliedUndef):
            if formula.func not in self._kinds:
                # First comes the answer for a call within its own definition.
                is_inexact = self.transform.depends(formula, self._inexact)
                self._kinds[formula.func] = "terms" if is_inexact else "exact"
                self._kinds[formula.func] = self.kind(self.transform.by_function[formula.func].value)
            return self._kinds[formula.func]
        if isinstance(formula, Inner):
            return "terms"
        if isinstance(formula, sp.Piecewise):
            of_cases = {self.kind(case.expr) for case in formula.args}
            return of_cases.pop() if len(of_cases) == 1 else "terms"
        parts = [formula.function] if isinstance(formula, sp.Sum | sp.Product) else formula.args
        kinds = [self.kind(part) for part in parts]
        inexact = [kind for kind in kinds if kind != "exact"]
        if not inexact:
            return "exact"
        is_sum_of_one_kind = formula.is_Add and len(set(kinds)) == 1
        is_multiple = formula.is_Mul and len(inexact) == 1
        return inexact[0] if is_sum_of_one_kind or is_multiple else "terms"

    def is_costly(self, formula: Expr) -> bool:
        """Return whether a formula of the kind "terms" needs a loop or a recursion, even through a call."""
        if self.kind(formula) != "terms":
            return False
        if isinstance(formula, AppliedUndef):
            definition = self.transform.by_function[formula.func]
            return self.is_recursive(formula) or self.is_costly(definition.value)
        return isinstance(formula, sp.Sum) or any(map(self.is_costly, formula.args))

    def is_recursive(self, formula: Expr) -> bool:
        """Return whether a formula calls into a recurrence: an equation with cases, or with sigma in it."""
        if formula.func not in self.transform.by_function:
            return False
        value = self.transform.by_function[formula.func].value
        return bool(
            value.has(sp.Piecewise, self.laplace) or any(map(self.is_recursive, value.atoms(AppliedUndef)))
        )

    def is_constant(self, call: Expr) -> bool:
        """Return whether a call of an equation is printed as a plain variable."""
        return not call.args and not self.is_costly(call)

    def _exact_product(self, factors: Sequence[Expr]) -> str:
        """Return a product of exact numbers, as a `Fraction` if it divides."""
        number = sp.Mul(*(factor for factor in factors if factor.is_Number))
        divisors = [factor for factor in factors if _is_reciprocal(factor)]
        others = [factor for factor in factors if not factor.is_Number and factor not in divisors]
        top = [factor for factor in (sp.S(abs(number.p)), *others) if factor != 1]
        bottom = [factor for factor in (sp.S(number.q), *(1 / f for f in divisors)) if factor != 1]

        def multiplied(side: list[Expr]) -> str:
            """Return the code of the numerator or the denominator, from its factors."""
            binds = _SUM if bottom and len(side) == 1 else _PRODUCT
            return " * ".join(self.code(factor, binds) for factor in side) or "1"

        text = f"Fraction({multiplied(top)}, {multiplied(bottom)})" if bottom else multiplied(top)
        return f"-{text}" if number < 0 else text

    def _printed(self, formula: Expr) -> tuple[str, int]:
        """Return the code of a formula, and how tightly it binds."""
        if formula is sp.oo or formula == self._cutoff:
            return "algebra.most", _ATOM  # The count at which the algebra cuts off an endless sum.
        if formula.is_Symbol or (formula.is_Integer and formula >= 0):
            return identifier(str(formula)), _ATOM
        if formula.is_Add:
            return self._sum(formula), _SUM
        if formula.is_Pow and self.kind(formula.base) in _POWER_OF:
            power = _POWER_OF[self.kind(formula.base)]
            return f"{power}({self.code(formula.base)}, {self.code(formula.exp)})", _ATOM
        if formula.is_Mul or formula.is_Rational or _is_reciprocal(formula):
            return self.product(sp.Mul.make_args(formula), linear=self.kind(formula) != "terms"), _PRODUCT
        if formula.is_Pow:
            whole = formula.base.is_Integer and abs(formula.base) > 1  # Its power may be negative.
            base = f"Fraction({formula.base})" if whole else self.code(formula.base, _ATOM)
            return f"{base}**{self.code(formula.exp, _ATOM)}", _POWER
        if isinstance(formula, sp.exp):
            return self._decays(-formula.exp), _PRODUCT
        if isinstance(formula, sp.And | sp.Or):
            return self._connected(formula), _SUM
        if formula.is_Relational:
            right = "inf" if formula.rhs is sp.oo else self.code(formula.rhs)
            return f"{self.code(formula.lhs)} {formula.rel_op} {right}", _SUM
        if isinstance(formula, sp.Heaviside):
            argument, at_zero = formula.args
            return f"{self.code(argument)} {'>=' if at_zero else '>'} 0", _SUM
        return self._call(formula), _ATOM

    def _connected(self, condition: Expr) -> str:
        """Return the code of conditions of which all must hold, or any one."""
        parts = (self.code(part, _SUM if part.is_Relational else _ATOM) for part in condition.args)
        return (" and " if isinstance(condition, sp.And) else " or ").join(parts)

    def _sum(self, formula: Expr) -> str:
        """Return the code of an addition."""
        printed = self.as_terms if self.kind(formula) == "terms" else self.code
        first, *rest = ordered_terms(formula)
        text = printed(first)
        for term in rest:
            sign = "-" if is_negative(term) else "+"
            text += f" {sign} {printed(unsigned(term), _PRODUCT)}"
        return text

    def _decays(self, exponent: Expr) -> str:
        """Return exp(-exponent) as one decay if that is a rate times a time, or else as one for each time."""
        factors = sp.Mul.make_args(exponent)
        times = [f for f in factors if self.kind(f) == "time" or isinstance(f, nodes.Entry)]
        if times:
            rates = [sp.Mul(*(factor for factor in factors if factor is not time)) for time in times]
        else:
            times = sorted((s for s in exponent.free_symbols if self.kind(s) == "time"), key=str)
            rates = [sp.factor_terms(exponent.diff(time)) for time in times]
        pairs = zip(rates, times, strict=True)
        return " * ".join(f"decay({self.code(rate)}, {self.code(time)})" for rate, time in pairs)

    def _call(self, formula: Expr) -> str:
        """Return the code of a sum or product of numbers, of an equation's call, or of one of `_FORMS`."""
        if isinstance(formula, sp.Sum | sp.Product):
            function = "sum" if isinstance(formula, sp.Sum) else "prod"
            clauses = " ".join(map(self.clause, formula.limits[::-1]))
            return f"{function}({self.code(formula.function)} {clauses})"
        arguments = list(map(self.code, formula.args))
        if isinstance(formula, AppliedUndef):
            name = identifier(formula.name)
            return name if self.is_constant(formula) else f"{name}({', '.join(arguments)})"
        if type(formula) not in _FORMS:
            raise NotImplementedError(f"no rule prints {type(formula).__name__}")
        return _FORMS[type(formula)].format(
            *arguments, all=", ".join(arguments), rest=", ".join(arguments[1:])
        )


def _is_reciprocal(formula: Expr) -> bool:
    """Return whether a formula is a power whose exponent is a negative number."""
    return bool(formula.is_Pow and formula.exp.is_Number and formula.exp < 0)
