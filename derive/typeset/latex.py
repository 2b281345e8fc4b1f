"""Formulas as LaTeX, in lines that fit a page.

Widths, and the `room` left for them, are estimates in letters. A formula that is too wide is cut into pieces,
between which a line may end. SymPy calls `_print_X` for a node of class X; some classes are exactlife's own.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import (
    as_fraction,
    exponent_of,
    is_negative,
    is_reciprocal,
    is_weight,
    ordered_terms,
    unsigned,
)
from exactlife.derive.theory.nodes import Chain, Held, Holds, Inverted, Multinomial, Ordered, Vector
from exactlife.derive.typeset.letters import function_latex, italic, symbol_latex
from exactlife.derive.typeset.printer import PaperPrinter, cases_of, ranges_of, sign_of, summand_in
from exactlife.derive.typeset.widths import LINE, SCRIPT_SIZE, packed_lines, width

_SUM_WIDTH = LINE - 11  # The most that a sum and its summand may take.
_LEFT_WIDTH, _RIGHT_WIDTH = LINE - 8, LINE - 10  # The most for a piece of either side of an equation.
_MOST_BESIDE = 34.0  # Signs of summation that would be wider give way to one, over stacked ranges.
_NARROW_ROW, _STACKED_ROWS = 16.0, 3  # A row of such a stack is wider only to keep to about so many rows.
_CALL_NAMES = {sp.exp: r"\exp", sp.uppergamma: r"\Gamma", sp.Max: r"\max", sp.Min: r"\min", Vector: "{}"}
_TALL = re.compile(r"\\(frac|sum|prod|binom)")
# The factors that stand beside a fraction, and not on top of it.
_BESIDE = (sp.binomial, Multinomial, sp.exp, sp.Sum, sp.Product, sp.Heaviside, sp.uppergamma)


class _Factor(NamedTuple):
    """One part of a product in LaTeX. If it may be cut into pieces, `formula` is what it prints."""

    latex: str
    formula: Expr = None


class FormulaLatex(PaperPrinter, LatexPrinter):  # type: ignore[misc]
    """A SymPy printer. `doprint` gives a formula on one line, and `lines` breaks an equation."""

    def lines(self, equation: Expr) -> list[str]:
        """Return an equation in lines, each of which is LaTeX by itself."""
        left = [*self._pieces(equation.lhs, _LEFT_WIDTH), "="]
        cases = cases_of(equation.rhs)
        if not cases:
            return packed_lines([*left, *self._pieces(equation.rhs, _RIGHT_WIDTH)])
        values = [self._print(value) for value, _ in cases]
        conditions = [
            r"\text{otherwise}" if when is sp.true else rf"\text{{if }} {self._print(when)}"
            for _, when in cases
        ]
        if sum(map(width, left)) + max(map(width, values)) + max(map(width, conditions)) + 4 <= LINE:
            rows = (
                rf"\displaystyle {value} & {when}" for value, when in zip(values, conditions, strict=True)
            )
            gap = r" \\[4ex] " if any(r"\sum" in value for value in values) else r" \\[1ex] "
            return [" ".join([*left, r"\begin{cases}", gap.join(rows), r"\end{cases}"])]
        lines = []  # The cases are too wide for a brace, so each gets an equation.
        for (value, condition), when in zip(cases, conditions, strict=True):
            *first, last = [when] if width(when) < _LEFT_WIDTH else self._condition_pieces(condition)
            opening = [rf"{last}\text{{:}}\quad {left[0]}"]
            if width(opening[0]) > _LEFT_WIDTH:
                opening = [rf"{last}\text{{,}}\,", left[0]]
            lines += packed_lines([*first, *opening, *left[1:], *self._pieces(value, _RIGHT_WIDTH)])
        return lines

    @cached_property
    def inline(self) -> "InlineLatex":
        """The printer for running text, exponents and the parts of a fraction."""
        return InlineLatex(self._lettering)

    def _condition_pieces(self, condition: Expr) -> list[str]:
        """Return "if" and a long condition, in pieces between which a line may break."""
        first, *rest = self._pieces(condition, 0)
        return [rf"\text{{if }} {first}", *rest]

    def _word(self, word: str) -> str:
        """Return an English word, such as "and", that stands within a formula."""
        return rf"\text{{ {word} }}"

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        """Print a symbol. One that the lettering lists as `spelled` stays as typed, in italics."""
        return italic(expr.name) if expr.name in self._lettering.spelled else symbol_latex(expr.name)

    def _print_AppliedUndef(self, expr: Expr) -> str:
        """Print a call of a named function, as f(x, y), or a conditional probability, as Pr(A | B)."""
        inner = self._arguments(expr, r" \mid ")
        return function_latex(expr.name) + (rf"\left({inner}\right)" if _TALL.search(inner) else f"({inner})")

    def _print_Vector(self, expr: Expr) -> str:
        return rf"\left({self._listed(expr.args)}\right)"

    def _print_Ordered(self, expr: Expr, exp: Expr = None) -> str:
        """Print an order statistic, as X_(i)."""
        name, place, *labels = map(self._print, expr.args)
        return f"{name}_{{{','.join([*labels, f'({place})'])}}}"

    def _print_Multinomial(self, expr: Expr, exp: Expr = None) -> str:
        return rf"\binom{{{self._print(expr.args[0])}}}{{{self._listed(expr.args[1:], ',')}}}"

    def _print_Inverted(self, expr: Expr, exp: Expr = None) -> str:
        """Print the inverse Laplace transform of F at the time t, as L^-1[F](t)."""
        return r"\mathcal{{L}}^{{-1}}\left[{}\right]\left({}\right)".format(*map(self._print, expr.args))

    def _print_Add(self, expr: Expr, order: Expr = None) -> str:
        return self._signed_terms(expr)

    def _print_Mul(self, expr: Expr) -> str:
        product = " ".join(factor.latex for factor in self._factors(expr, float("inf")))
        return f"- {product}" if is_negative(expr) else product

    def _print_Pow(self, expr: Expr) -> str:
        if is_reciprocal(expr):
            return self._print_Mul(expr)
        base = self._print(expr.base)
        simple = isinstance(expr.base, sp.Symbol | sp.Indexed | AppliedUndef | Ordered)
        bare = (simple and "'" not in base) or base.isdigit()
        return (base if bare else rf"\left({base}\right)") + f"^{{{self.inline.doprint(expr.exp)}}}"

    def _print_exp(self, expr: Expr, exp: Expr = None) -> str:
        """Print a power of e or, if the exponent holds a summation, a call of exp."""
        exponent = exponent_of(expr)
        if r"\sum" in (inner := self.inline.doprint(exponent)):
            return rf"\exp\left({self._print(exponent)}\right)"
        return rf"\mathrm{{e}}^{{{inner}}}"

    def _print_Max(self, expr: Expr, exp: Expr = None) -> str:
        """Print a maximum. That of x and 0 is written as (x)_+."""
        if len(expr.args) == 2 and 0 in expr.args:
            return rf"\left({self._print(sp.Add(*expr.args))}\right)_{{+}}"
        return rf"\max\left({self._listed(expr.args)}\right)"

    def _print_Sum(self, expr: Expr) -> str:
        return f"{self._sum_signs(expr)} {self._as_factor(summand_in(expr))}"

    _print_Product = _print_Sum

    def _pieces(self, expr: Expr, room: float) -> Iterator[str]:
        """Yield LaTeX in pieces that a line may end between, each within `room` if it can be."""
        whole, expr = self._print(expr), self._notated(expr)
        is_sum = isinstance(expr, sp.Sum | sp.Product)
        if width(whole) <= (_SUM_WIDTH if is_sum else room):
            yield whole
        elif isinstance(expr, sp.And | sp.Or):
            yield from re.split(r" (?=\\text\{ (?:and|or) )", whole)
        elif isinstance(expr, Holds):
            yield from self._enclosed("", expr.args, "", room)
        elif isinstance(expr, Inverted):
            yield from self._enclosed(r"\mathcal{L}^{-1}", expr.args[:1], "", room)
            yield rf"\left({self._print(expr.args[1])}\right)"
        elif expr.is_Add:
            for place, term in enumerate(ordered_terms(expr)):
                first, *rest = self._pieces(unsigned(term), room - 3)
                yield f"{sign_of(term)} {first}" if place or is_negative(term) else first
                yield from rest
        elif expr.is_Mul or is_reciprocal(expr):
            if is_negative(expr):
                yield "-"
            for factor in self._factors(expr, room):
                if factor.formula is None or width(factor.latex) <= room:
                    yield factor.latex
                else:
                    yield from self._bracketed(factor.formula, room)
        elif is_sum:
            signs = self._sum_signs(expr)
            first, *rest = self._bracketed(summand_in(expr), room - width(signs))
            yield from [f"{signs} {first}", *rest]
        elif expr.is_Pow:
            yield from self._enclosed("", [expr.base], f"^{{{self._print(expr.exp)}}}", room)
        elif expr.func in _CALL_NAMES or isinstance(expr, AppliedUndef):
            name = _CALL_NAMES.get(expr.func) or function_latex(expr.name)
            if getattr(expr.func, "is_law", False):
                yield whole
            else:
                yield from self._enclosed(name, expr.args, "", room)
        else:
            yield whole

    def _bracketed(self, expr: Expr, room: float) -> Iterator[str]:
        """Return the pieces of a factor, in brackets if it is a sum of terms."""
        return self._enclosed("", [expr], "", room) if expr.is_Add else self._pieces(expr, room)

    def _enclosed(self, before: str, parts: Expr, after: str, room: float) -> Iterator[str]:
        """Return the pieces of a list in brackets of a fixed size, which may close on a later line."""
        pieces: list[str] = []
        for part in parts:
            if pieces:
                pieces[-1] += ","
            pieces += self._pieces(part, room - 4)
        pieces[0] = rf"{before}\biggl({pieces[0]}"
        pieces[-1] += rf"\biggr){after}"
        return iter(pieces)

    def _factors(self, expr: Expr, room: float) -> list[_Factor]:
        """Return a product's parts: a weight, a fraction, the factors beside it, and a gamma tail last."""
        top, bottom = as_fraction(expr)
        weights, top = sp.sift(top, is_weight, binary=True)
        leading = [_Factor(self._print(weight)) for weight in weights]
        tails = [factor for factor in top if isinstance(factor, sp.uppergamma)]
        gammas = [factor for factor in bottom if isinstance(factor, sp.gamma)]
        if not (tails and gammas):
            tails, gammas = [], []
        below = [factor for factor in bottom if factor not in gammas]
        above = self._numerator(top) if below else []
        beside = [_Factor(self._as_factor(factor), factor) for factor in top if factor not in above + tails]
        for place, factor in enumerate(beside[:-1]):  # A summation sign must not seem to cover later factors.
            if isinstance(factor.formula, sp.Sum | sp.Product):
                beside[place] = _Factor(rf"\biggl({factor.latex}\biggr)")
        found = [*leading, *self._fraction(above, below, room), *beside, *self._fraction(tails, gammas, room)]
        if not found:
            return [_Factor("1")]
        return [found[0], *(_Factor(_with_dot(latex), formula) for latex, formula in found[1:])]

    def _numerator(self, top: list[Expr]) -> list[Expr]:
        """Return the factors that go on top of a fraction. Small exponentials join a bare number there."""
        above = [f for f in top if not isinstance(f, _BESIDE) and not f.has(sp.Sum, sp.binomial)]
        if len(top) > 1:
            above = [factor for factor in above if not isinstance(factor, AppliedUndef)]
        elif top and isinstance(top[0], sp.Product):
            return top
        if all(factor.is_Number for factor in above):
            above += [f for f in top if isinstance(f, sp.exp) and r"\exp" not in self._print(f)]
        return above

    def _fraction(self, top: list[Expr], bottom: list[Expr], room: float) -> list[_Factor]:
        """Return a fraction or, if that is too wide, its factors one by one."""
        if not bottom:
            return []
        above, below = self.inline.product(top), self.inline.product(bottom)
        if max(width(above), width(below)) < room - 1:
            return [_Factor(rf"\frac{{{above}}}{{{below}}}")]
        reciprocals = (
            _Factor(rf"\frac{{1}}{{{self._print(factor)}}}", sp.Pow(factor, Held(sp.S.NegativeOne)))
            for factor in bottom
        )
        return [*(_Factor(self._as_factor(factor), factor) for factor in top), *reciprocals]

    def _as_factor(self, factor: Expr) -> str:
        """Return the LaTeX of a factor, in brackets if it is a sum of terms or starts with a minus."""
        latex = self._print(factor)
        return rf"\left({latex}\right)" if factor.is_Add or latex.startswith("-") else latex

    def _sum_signs(self, expr: Expr) -> str:
        """Return a sum's or a product's big signs side by side or, if too wide, one over all the ranges."""
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        signs, rows = [], []
        for over, conditions in ranges_of(expr):
            below = [*map(self.inline.doprint, conditions)]
            if isinstance(over, Chain):
                rows += [total := self._print(over), *below]
                signs.append(rf"{sign}_{{{_stacked([total, *_rows(below, _NARROW_ROW)])}}}\;")
            else:
                index, first, last = map(self.inline.doprint, over)
                rows += [rf"{first} \le {index} \le {last}", *below]
                signs.append(f"{sign}_{{{_stacked([f'{index}={first}', *below])}}}^{{{last}}}")
        if len(signs) == 1 or width(" ".join(signs)) <= _MOST_BESIDE:
            return " ".join(signs)
        room = max(_NARROW_ROW, sum(map(width, rows)) / _STACKED_ROWS)
        return f"{sign}_{{{_stacked(_rows(rows, min(room, _MOST_BESIDE / SCRIPT_SIZE)))}}}"


class InlineLatex(FormulaLatex):
    """Prints a formula that must stay low: each fraction has a slash."""

    def doprint(self, expr: Expr) -> str:
        """Return a formula. Unless it is tall, its brackets are plain, so that a line may end within them."""
        latex = str(super().doprint(expr))
        return latex if _TALL.search(latex) else re.sub(r"\\(left|right)(?=[()])", "", latex)

    def product(self, factors: list[Expr]) -> str:
        """Return some factors side by side. A single one gets no brackets."""
        if len(factors) < 2:
            return self._listed(factors) or "1"
        first, *rest = map(self._as_factor, factors)
        return " ".join([first, *map(_with_dot, rest)])

    def _print_Mul(self, expr: Expr) -> str:
        top, bottom = as_fraction(expr)
        if not bottom or expr.has(sp.Sum, sp.Product):
            return super()._print_Mul(expr)
        above = self._as_factor(top[0]) if len(top) == 1 else self.product(top)
        below = self._as_factor(bottom[0]) if len(bottom) == 1 else rf"\left({self.product(bottom)}\right)"
        return f"- {above}/{below}" if is_negative(expr) else f"{above}/{below}"

    def _print_Rational(self, expr: Expr) -> str:
        return str(expr)


def _rows(conditions: list[str], room: float) -> list[str]:
    """Return the conditions under a big sign, several to a row as long as there is `room`."""
    rows = conditions[:1]
    for condition in conditions[1:]:
        if width(f"{rows[-1]}, {condition}") <= room:
            rows[-1] += rf",\; {condition}"
        else:
            rows.append(condition)
    return rows


def _stacked(rows: list[str]) -> str:
    """Return rows as one subscript."""
    return rows[0] if len(rows) == 1 else r"\substack{" + r" \\ ".join(rows) + "}"


def _with_dot(factor: str) -> str:
    """Return a factor that follows another: a number needs a dot before it."""
    return rf"\cdot {factor}" if factor[0].isdigit() else factor
