"""The expressions of a transform as Python.

The code takes its arithmetic from an `algebra`. Counts stay whole numbers or fractions, and rates and times
are only added and multiplied by those. All else is a sum of terms, made by the algebra's functions:

    decay(rate, time) = exp(-rate time)      power(rate, k) = rate^k      span(time, k) = time^k
    lapse(F, rate) = F / (sigma + rate)      inverted(F, time) undoes the Laplace transform in sigma
"""

import keyword
import re
from collections.abc import Iterator, Sequence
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
# The names that printed code needs for itself.
_RESERVED = {*OF_ALGEBRA, "algebra", "total", "part", "weight", "cache", "Fraction", "Operand", "transform"}
_RESERVED |= {
    "sum",
    "prod",
    "factorial",
    "len",
    "range",
    "tuple",
    "moved",
    "removal",
    "entry",
    "printed",
    "np",
}
_RESERVED |= {"taken", "demand", "PARAMETERS", "Algebra", "TimedAlgebra", "Sums", "AtomicSums", "RenewalSums"}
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
    nodes.Entry: "{0}[{1}]",
    nodes.Total: "sum({0})",
    nodes.Vector: "(0, {all})",
    nodes.Moved: "moved({all})",
    nodes.Inverted: "inverted({all})",
}
_MAKERS = {"rate": "power", "time": "span"}
_Kind = Literal["exact", "rate", "time", "terms"]
_SUM, _PRODUCT, _ATOM = range(3)  # How tightly a piece of code binds.


def identifier(name: str) -> str:
    """Return the Python name of a symbol. It is none that printed code needs, and no other symbol's."""
    plain = name.replace(",", "_").replace("'", "_")
    stem = re.sub("(?<=^transform)_[0-9]+", "", plain).rstrip("_")
    return plain + "_" * (stem in _RESERVED or keyword.iskeyword(stem))


def tupled(items: Sequence[str]) -> str:
    """Return the code of a tuple."""
    return f"({', '.join(items)}{',' * (len(items) == 1)})"


class ExpressionPrinter:
    """Prints the expressions of one transform.

    The times are the positive ones among its further `arguments`.
    """

    def __init__(self, transform: Transform, notation: Notation, arguments: Sequence[Expr]) -> None:
        self.transform, self.laplace, self._cutoff = transform, laplace_variable(notation), cutoff(notation)
        times = (notation.time, *(symbol for symbol in arguments if symbol.is_positive))
        self._kinds: dict[Expr, _Kind] = {
            w: "terms" for w in (*transform.weights, self.laplace) if not w.is_integer
        }
        self._kinds |= dict.fromkeys((*transform.rates, notation.any_rate), "rate") | dict.fromkeys(
            times, "time"
        )

    def code(self, formula: Expr, binds: int = _SUM) -> str:
        """Return an expression, in brackets if it binds less tightly than asked."""
        text, own = self._printed(formula)
        return f"({text})" if own < binds else text

    def as_terms(self, formula: Expr, binds: int = _SUM) -> str:
        """Return an expression that can be added to a sum of terms."""
        maker = _MAKERS.get(self.kind(formula))
        return f"{maker}({self.code(formula)}, 1)" if maker else self.code(formula, binds)

    def product(self, factors: Sequence[Expr], *more: str, linear: bool = False) -> str:
        """Return a product, with exact numbers first as they are cheapest, and the code in `more` last."""
        if lapses := [f for f in factors if f.is_Pow and self.laplace in sp.Add.make_args(f.base)]:
            inner = self.product([factor for factor in factors if factor not in lapses], *more)
            return f"lapse({inner}, {self.code(lapses[0].base - self.laplace)})"
        exact = [factor for factor in factors if self.kind(factor) == "exact"]
        others = sorted((factor for factor in factors if factor not in exact), key=self.is_costly)
        parts = [*((self.code if linear else self.as_terms)(factor, _PRODUCT) for factor in others), *more]
        number = self._number(exact)
        if number == "-1" and linear and parts:  # Sums of terms have no unary minus.
            return "-" + " * ".join(parts)
        return " * ".join([*[number] * (number != "1" or not parts), *parts])

    def clause(self, limit: Expr) -> str:
        """Return the head of a loop."""
        return "for {} in upto({}, {})".format(*map(self.code, limit))

    def kind(self, formula: Expr) -> _Kind:
        """Return what a formula's value is."""
        if formula.is_Atom:
            return self._kinds.get(formula, "exact")
        if isinstance(formula, AppliedUndef):
            if formula.func not in self._kinds:
                self._kinds[formula.func] = "terms"  # Only transforms are recursive.
                self._kinds[formula.func] = self.kind(self.transform.by_function[formula.func].value)
            return self._kinds[formula.func]
        parts = [formula.function] if isinstance(formula, sp.Sum | sp.Product) else formula.args
        kinds = [kind for kind in map(self.kind, parts) if kind != "exact" or formula.is_Add]
        if set(kinds) <= {"exact"}:
            return "exact"
        linear = len(set(kinds)) == 1 if formula.is_Add else formula.is_Mul and len(kinds) == 1
        return kinds[0] if linear else "terms"

    def is_costly(self, formula: Expr) -> bool:
        """Return whether a formula loops over terms, or calls a function that does or that recurs."""
        if self.kind(formula) != "terms":
            return False
        if isinstance(formula, AppliedUndef):
            return self.is_recursive(formula) or self.is_costly(
                self.transform.by_function[formula.func].value
            )
        return isinstance(formula, sp.Sum) or any(map(self.is_costly, formula.args))

    def is_recursive(self, formula: Expr) -> bool:
        """Return whether a formula is a call of a function of the recurrence over states."""
        own = self.transform.by_function.get(formula.func)
        return bool(own and own.value.has(sp.Piecewise, formula.func, self.laplace))

    def is_constant(self, call: Expr) -> bool:
        """Return whether a call is printed as a plain variable."""
        return not call.args and not self.is_costly(call)

    def _number(self, factors: Sequence[Expr]) -> str:
        number = sp.Mul(*(factor for factor in factors if factor.is_Number))
        under = [f for f in factors if f.is_Pow and f.exp.is_Number and f.exp < 0]
        over = [factor for factor in factors if not factor.is_Number and factor not in under]
        sides = [[sp.S(abs(number.p)), *over], [sp.S(number.q), *(1 / factor for factor in under)]]
        top, bottom = ([factor for factor in side if factor != 1] for side in sides)

        def side(own: list[Expr]) -> str:
            return (
                " * ".join(self.code(f, _SUM if bottom and len(own) == 1 else _PRODUCT) for f in own) or "1"
            )

        return "-" * bool(number < 0) + (f"Fraction({side(top)}, {side(bottom)})" if bottom else side(top))

    def _printed(self, formula: Expr) -> tuple[str, int]:
        if formula is sp.oo or formula == self._cutoff:
            return "algebra.most", _ATOM
        if formula.is_Symbol or (formula.is_Integer and formula >= 0):
            return identifier(str(formula)), _ATOM
        if formula.is_Add:
            each, (first, *rest) = (
                self.as_terms if self.kind(formula) == "terms" else self.code,
                ordered_terms(formula),
            )
            signed = (
                f"{'-' if is_negative(term) else '+'} {each(unsigned(term), _PRODUCT)}" for term in rest
            )
            return " ".join([each(first), *signed]), _SUM
        if formula.is_Pow and self.kind(formula.base) in _MAKERS:
            return (
                f"{_MAKERS[self.kind(formula.base)]}({self.code(formula.base)}, {self.code(formula.exp)})",
                _ATOM,
            )
        if (
            formula.is_Mul
            or formula.is_Rational
            or (formula.is_Pow and formula.exp.is_Number and formula.exp < 0)
        ):
            return self.product(sp.Mul.make_args(formula), linear=self.kind(formula) != "terms"), _PRODUCT
        if formula.is_Pow:
            whole = formula.base.is_Integer and abs(formula.base) > 1  # Its power may be negative.
            base = f"Fraction({formula.base})" if whole else self.code(formula.base, _ATOM)
            return f"{base}**{self.code(formula.exp, _ATOM)}", _PRODUCT
        if isinstance(formula, sp.exp):
            return " * ".join(self._decays(-formula.exp)), _PRODUCT
        if formula.is_Relational:
            return f"{self.code(formula.lhs)} {formula.rel_op} {self.code(formula.rhs)}", _SUM
        if isinstance(formula, sp.Heaviside):
            return f"{self.code(formula.args[0])} {'>=' if formula.args[1] else '>'} 0", _SUM
        return self._call(formula), _ATOM

    def _decays(self, exponent: Expr) -> Iterator[str]:
        """Yield exp(-exponent) as one decay if that is a rate times a time, or else as one for each time."""
        factors = sp.Mul.make_args(exponent)
        pairs = [
            (sp.Mul(*(f for f in factors if f is not time)), time)
            for time in factors
            if self.kind(time) == "time"
        ]
        times = sorted((symbol for symbol in exponent.free_symbols if self.kind(symbol) == "time"), key=str)
        for rate, time in pairs or [(sp.factor_terms(exponent.diff(time)), time) for time in times]:
            yield f"decay({self.code(rate)}, {self.code(time)})"

    def _call(self, formula: Expr) -> str:
        if isinstance(formula, sp.Sum | sp.Product):
            clauses = " ".join(map(self.clause, formula.limits[::-1]))
            return (
                f"{'sum' if isinstance(formula, sp.Sum) else 'prod'}({self.code(formula.function)} {clauses})"
            )
        arguments = list(map(self.code, formula.args))
        if isinstance(formula, AppliedUndef):
            return identifier(formula.name) + (
                "" if self.is_constant(formula) else f"({', '.join(arguments)})"
            )
        if (form := _FORMS.get(type(formula))) is None:
            raise NotImplementedError(f"no rule prints {type(formula).__name__}")
        return form.format(*arguments, all=", ".join(arguments), rest=", ".join(arguments[1:]))
