"""Prints named SymPy equations as Python that computes with fractions and mpmath, one function for each.

A value is *exact* if it is a whole number or a fraction: every size, time, mean and rate is. An exponential
or a high power of a rate is an mpmath number. Every sum of those goes through `work.add`, which raises the
precision as far as its terms cancel; `work` is a `Work` of derive/helpers.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.code.expressions import ExpressionPrinter, identifier
from exactlife.derive.code.formatting import WIDTH
from exactlife.derive.theory.arrangement import as_fraction, exponent_of, is_negative, ordered_terms, unsigned
from exactlife.derive.theory.nodes import Held, Index, Multinomial, merged
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Definition, Transform, apart_from

OF_WORK = (
    "add",
    "binomial",
    "cached",
    "exp",
    "expm1",
    "power",
    "summed",
    "upto",
)  # The members of `work` that the code calls.


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" for line in lines]


class EquationPrinter(ExpressionPrinter):
    """Prints formulas that may call some `definitions`. `numbers` has the equation number of each call."""

    def __init__(
        self, definitions: Sequence[Definition], notation: Notation, numbers: Mapping[Expr, int]
    ) -> None:
        super().__init__(Transform(tuple(definitions), (), ()), notation, ())
        self._rates = {*notation.means, *notation.rates, *notation.discounts, notation.any_rate}
        self._numbers = numbers
        self._weight_letter = notation.name("omega Omega")
        self._exact_calls: dict[Expr, bool] = {}

    def definition(self, one: Definition) -> list[str]:
        """Return the lines of an equation's function, under a comment with its number."""
        meaning = one.meaning.format(*map(self.code, one.mentioned)).removeprefix("is ")
        remark = f"Equation ({self._numbers[one.call]})" if one.call in self._numbers else ""
        remark = ": ".join(filter(None, [remark, meaning]))
        head = f"def {identifier(one.call.name)}({', '.join(identifier(a.name) for a in one.call.args)}):"
        lines = [f"# {line}" for line in textwrap.wrap(remark, WIDTH - 12)]
        if self._inner_sum(one.value) is not None:
            return [*lines, "@summed", head, *indented(self.yielding(one.value))]
        if not one.call.name.startswith(self._weight_letter):  # Each weight is needed once.
            lines.append("@cached")
        body = []
        *cases, (otherwise, _) = (
            one.value.args if isinstance(one.value, sp.Piecewise) else [(one.value, True)]
        )
        for value, condition in cases:
            body += [f"if {self.code(condition)}:", f"    return {self.code(value)}"]
        return [*lines, head, *indented([*body, f"return {self.code(otherwise)}"])]

    def yielding(self, formula: Expr, factor: Expr = sp.S.One) -> list[str]:
        """Return the statements that yield the terms of factor * formula, with its inexact sums as loops."""
        inner = self._inner_sum(formula)
        if inner is None:
            return [f"yield {self.code(merged(factor, formula))}"]
        factor = merged(factor, *(one for one in sp.Mul.make_args(formula) if one != inner))
        if inner.is_Add:
            return [line for term in ordered_terms(inner) for line in self.yielding(term, factor)]
        inner = apart_from(inner, factor.free_symbols)
        steps, others = sp.sift(
            sp.Mul.make_args(inner.function), lambda f: isinstance(f, sp.Heaviside), binary=True
        )
        return self.loops(inner.limits[::-1], steps, self.yielding(sp.Mul(*others), factor))

    def _inner_sum(self, formula: Expr) -> Expr:
        """Return the first factor of a product that is a sum of inexact terms, or None if there is none."""
        factors = sp.Mul.make_args(formula)
        if any(
            isinstance(one, sp.Heaviside) for one in factors
        ):  # The sum may have no value where that is 0.
            return None
        sums = (one for one in factors if one.is_Add or isinstance(one, sp.Sum))
        return next((one for one in sums if not self.is_exact(one) and _complement(one) is None), None)

    def loops(self, indices: Sequence[Index], conditions: Sequence[Expr], body: list[str]) -> list[str]:
        """Return a body within loops over some indices, and under some conditions."""
        if conditions:
            body = [f"if {' and '.join(map(self.code, conditions))}:", *indented(body)]
        for index, first, last in reversed(indices):
            if first == last:
                body = [f"{self.code(index)} = {self.code(first)}", *body]
            else:
                body = [f"{self.clause((index, first, last))}:", *indented(body)]
        return body

    def is_exact(self, formula: Expr) -> bool:
        """Return whether a formula's code gives a whole number or a fraction."""
        if isinstance(formula, sp.exp) or self._is_high_power(formula):
            return False
        if isinstance(formula, AppliedUndef):
            if formula.func not in self._exact_calls:
                self._exact_calls[formula.func] = True  # The answer for a call within its own definition.
                self._exact_calls[formula.func] = self.is_exact(
                    self.transform.by_function[formula.func].value
                )
            return self._exact_calls[formula.func]
        return all(map(self.is_exact, formula.args))

    def is_constant(self, call: Expr) -> bool:
        """Return False: every equation is a function, as its precision depends on the sum that calls it."""
        return False

    def _is_high_power(self, formula: Expr) -> bool:
        """Return whether a formula is a power of a rate that would be too long as a fraction."""
        return bool(formula.is_Pow and not formula.exp.is_Number and self._holds_a_rate(formula.base))

    def _holds_a_rate(self, formula: Expr) -> bool:
        return self.transform.depends(formula, self._rates) or bool(formula.has(sp.exp))

    def _printed(self, formula: Expr) -> tuple[str, int]:
        """Return the code of a formula, and how tightly it binds."""
        if formula is sp.oo or formula == self._cutoff:
            return "work.most", self.ATOM
        if isinstance(formula, Held):
            return self._printed(formula.args[0])
        if isinstance(formula, Multinomial):
            total, *parts = formula.args
            ways = (
                sp.binomial(total - sum(parts[:i]), part, evaluate=False) for i, part in enumerate(parts[:-1])
            )
            return " * ".join(map(self.code, ways)), self.PRODUCT
        if isinstance(formula, sp.exp):
            return f"exp({self.code(exponent_of(formula))})", self.ATOM
        if self._is_high_power(formula):
            return f"power({self.code(formula.base)}, {self.code(formula.exp)})", self.ATOM
        if formula.is_Pow and formula.exp.is_Add and any(map(is_negative, formula.exp.args)):
            # A whole number to a negative power would be a float.
            return f"Fraction({self.code(formula.base)}) ** ({self.code(formula.exp)})", self.POWER
        if _complement(formula) is not None:
            return f"-expm1({self.code(exponent_of(_complement(formula)))})", self.PRODUCT
        if formula.is_Add and not self.is_exact(formula):
            return f"add(lambda: [{', '.join(map(self.code, ordered_terms(formula)))}])", self.ATOM
        if isinstance(formula, sp.Sum) and not self.is_exact(formula):
            clauses = " ".join(map(self.clause, formula.limits[::-1]))
            return f"add(lambda: [{self.code(formula.function)} {clauses}])", self.ATOM
        if (
            formula.is_Mul
            or (formula.is_Pow and is_negative(formula.exp))
            or (formula.is_Rational and formula.q > 1)
        ):
            return self._quotient(formula)
        return super()._printed(formula)

    def kind(self, formula: Expr) -> "Expr":
        """Return "exact", as the base class then prints plain Python operators."""
        return "exact"

    def _quotient(self, product: Expr) -> tuple[str, int]:
        """Return the code of a product: a fraction of its exact factors, and then the others.

        Step functions come last, as a condition, since the other factors may have no value where one is 0.
        """
        steps, factors = sp.sift(
            sp.Mul.make_args(unsigned(product)), lambda one: isinstance(one, sp.Heaviside), binary=True
        )
        exact, inexact = sp.sift(factors, self.is_exact, binary=True)
        top, bottom = as_fraction(sp.Mul(*exact))
        above, below = (" * ".join(self.code(one, self.POWER) for one in side) for side in (top, bottom))
        if any(one.is_Symbol and one.is_positive for one in top + bottom) and bottom:  # That is a fraction.
            parts = [f"{above or 1} / ({below})" if len(bottom) > 1 else f"{above or 1} / {below}"]
        elif bottom:
            parts = [f"Fraction({self._side(top)}, {self._side(bottom)})"]
        else:
            parts = [above] if above else []
        for one in sorted(inexact, key=lambda one: isinstance(one, sp.exp)):
            is_divisor = one.is_Pow and one.exp.is_Number and one.exp < 0
            parts.append(
                f"power({self.code(one.base)}, {one.exp})" if is_divisor else self.code(one, self.POWER)
            )
        text = ("-" if is_negative(product) else "") + (" * ".join(parts) or "1")
        if steps:
            return f"({text} if {' and '.join(map(self.code, steps))} else 0)", self.ATOM
        return text, self.PRODUCT

    def _side(self, factors: list[Expr]) -> str:
        """Return the code of a numerator or a denominator."""
        if len(factors) == 1:
            return self.code(factors[0])
        return " * ".join(self.code(one, self.POWER) for one in factors) or "1"


def _complement(formula: Expr) -> Expr:
    """Return exp(z) if a formula is 1 - exp(z), and otherwise None."""
    is_such = formula.is_Add and len(formula.args) == 2 and isinstance(1 - formula, sp.exp)
    return 1 - formula if is_such else None
