"""Formulas as LaTeX, in lines that fit a page.

Widths, and the `room` left for them, are estimates in letters. A formula that is too wide is cut into pieces,
between which a line may end. SymPy calls `_print_X` for a node of class X; some classes are exactlife's own.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import (
    as_fraction,
    exponent_of,
    is_negative,
    is_reciprocal,
    ordered_terms,
    unsigned,
)
from exactlife.derive.theory.nodes import Chain, Held, Holds, Inverted, Multinomial, Ordered, Vector
from exactlife.derive.typeset.printer import PaperPrinter, cases_of, ranges_of, sign_of, summand_in

_LINE = 82.0  # Beside an equation's number.
_SUM_WIDTH = _LINE - 11  # The most that a sum and its summand may take.
_LEFT_WIDTH, _RIGHT_WIDTH = _LINE - 8, _LINE - 10  # The most for a piece of either side of an equation.
_MOST_BESIDE = 34.0  # Signs of summation that would be wider stand above each other.
_SHORT_LINE = 25.0  # After so short a start, an added summation stays on the line.
_SCRIPT_SIZE = 0.74
_SIGNS = {"<=": r"\le", ">=": r"\ge", "...": r"\ldots"} | {sign: sign for sign in "<>=+-,"}
_COMMANDS = {*greek_letters_set, "ell", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi"}
_COMMANDS |= {"Psi", "Omega", "varphi", "varpi", "varrho", "varsigma"}
_UPRIGHT = {word: word for word in ("Pr", "Cov", "after", "before", "next")} | {
    "Mean": "E",
    "Information": "I",
}
_CALL_NAMES = {sp.exp: r"\exp", sp.uppergamma: r"\Gamma", sp.Max: r"\max", sp.Min: r"\min", Vector: "{}"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
# The widths of the tokens that are not as wide as a letter.
_WIDTHS = {
    **dict.fromkeys(_TOKEN.findall(r"\left \right \biggl \biggr \limits \substack \\ \hat \bar"), 0.0),
    **dict.fromkeys(_TOKEN.findall(r"\mathrm \mathit \mathcal \operatorname \text"), 0.0),
    **dict.fromkeys(_TOKEN.findall(r"+ - = < > \le \ge \leq \geq \times"), 2.2),
    **dict.fromkeys(_TOKEN.findall(r"\sum \prod \cdots \exp \log"), 3.0),
} | {r"\max": 3.6, r"\min": 3.3, r"\int": 2.5, r"\ldots": 2.5, "m": 1.7, "w": 1.5, ",": 0.8}
# The factors that stand beside a fraction, and not on top of it.
_BESIDE = (sp.binomial, Multinomial, sp.exp, sp.Sum, sp.Product, sp.Heaviside, sp.uppergamma)


class _Factor(NamedTuple):
    """One part of a product in LaTeX. If it may be cut into pieces, `formula` is what it prints."""

    latex: str
    formula: Expr = None


def symbol_latex(name: str) -> str:
    """Return a symbol's name as a letter with any hat or bar, subscript and primes, or else in italics."""
    if name in _SIGNS:
        return _SIGNS[name]
    if number := re.fullmatch(r"([0-9.]+)(?:e\+?(-?[0-9]+))?", name):
        return rf"{number[1]}\cdot 10^{{{number[2]}}}" if number[2] else name
    parts = re.fullmatch(r"([A-Za-z]+?)(hat|bar)?('*)(?:_([A-Za-z0-9,]+)|([0-9]+))?('*)", name)
    if not parts:
        return _italic(name)
    word, accent, primes, subscript, digits, more_primes = parts.groups("")
    if word in _COMMANDS:
        word = f"\\{word}"
    elif len(word) > 1:
        word = _italic(word)
    if accent:
        word = rf"\{accent}{{{word}}}"
    if subscript or digits:
        labels = (f"\\{label}" if label in _COMMANDS else label for label in (subscript or digits).split(","))
        word += f"_{{{','.join(labels)}}}"
    return word + primes + more_primes


def _italic(name: str) -> str:
    return r"\mathit{" + name.replace("_", r"\_") + "}"


def _function_latex(name: str) -> str:
    """Return a function's name: upright if it is a standard one such as Pr, or else as a symbol's."""
    return rf"\mathrm{{{_UPRIGHT[name]}}}" if name in _UPRIGHT else symbol_latex(name)


def width(latex: str) -> float:
    """Estimate the width of LaTeX, in letters."""
    tokens = _TOKEN.findall(latex)[::-1]

    def group() -> float:
        """Read up to a closing brace, and return the width of the widest row."""
        rows = [0.0]
        while tokens and tokens[-1] != "}":
            if tokens[-1] == "\\\\":
                rows.append(0.0)
            rows[-1] += item()
        return max(rows)

    def item() -> float:
        """Read one token with its arguments and scripts, and return their width."""
        token = tokens.pop()
        if token == "{":
            size = group()
            tokens.pop()
        elif token in (r"\frac", r"\binom"):
            size = max(item(), item()) + (0.6 if token == r"\frac" else 2.8)
        else:
            size = _WIDTHS.get(token, 1.4 if token.isupper() else 1.05)
        scripts = 0.0
        while token != "{" and tokens and tokens[-1] in "^_":
            tokens.pop()
            scripts = max(scripts, _SCRIPT_SIZE * item())
        return max(size, scripts) + 0.5 if token in (r"\sum", r"\prod") else size + scripts

    return group()


class FormulaLatex(PaperPrinter, LatexPrinter):  # type: ignore[misc]
    """A SymPy printer. `doprint` gives a formula on one line, and `lines` breaks an equation."""

    def lines(self, equation: Expr) -> list[str]:
        """Return an equation in lines, each of which is LaTeX by itself."""
        left = [*self._pieces(equation.lhs, _LEFT_WIDTH), "="]
        cases = cases_of(equation.rhs)
        if not cases:
            return _packed_lines([*left, *self._pieces(equation.rhs, _RIGHT_WIDTH)])
        values = [self._print(value) for value, _ in cases]
        conditions = [
            r"\text{otherwise}" if when is sp.true else rf"\text{{if }} {self._print(when)}"
            for _, when in cases
        ]
        if sum(map(width, left)) + max(map(width, values)) + max(map(width, conditions)) + 4 <= _LINE:
            rows = (
                rf"\displaystyle {value} & {when}" for value, when in zip(values, conditions, strict=True)
            )
            return [" ".join([*left, r"\begin{cases}", r" \\[1ex] ".join(rows), r"\end{cases}"])]
        lines = []  # The cases are too wide for a brace, so each gets an equation.
        for (value, condition), when in zip(cases, conditions, strict=True):
            *first, last = [when] if width(when) < _LEFT_WIDTH else self._condition_pieces(condition)
            opening = [rf"{last}\text{{:}}\quad {left[0]}"]
            if width(opening[0]) > _LEFT_WIDTH:
                opening = [rf"{last}\text{{,}}\,", left[0]]
            lines += _packed_lines([*first, *opening, *left[1:], *self._pieces(value, _RIGHT_WIDTH)])
        return lines

    def _condition_pieces(self, condition: Expr) -> list[str]:
        """Return "if" and a long condition, in pieces between which a line may break."""
        first, *rest = self._pieces(condition, 0)
        return [rf"\text{{if }} {first}", *rest]

    def _word(self, word: str) -> str:
        """Return an English word, such as "and", that stands within a formula."""
        return rf"\text{{ {word} }}"

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        """Print a symbol. One that the lettering lists as `spelled` stays as typed, in italics."""
        return _italic(expr.name) if expr.name in self._lettering.spelled else symbol_latex(expr.name)

    def _print_AppliedUndef(self, expr: Expr) -> str:
        """Print a call of a named function, as f(x, y), or a conditional probability, as Pr(A | B)."""
        inner = self._arguments(expr, r" \mid ")
        tall = any(sign in inner for sign in (r"\frac", r"\sum", "^"))
        return _function_latex(expr.name) + (rf"\left({inner}\right)" if tall else f"({inner})")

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
        return (base if bare else rf"\left({base}\right)") + f"^{{{self._print(expr.exp)}}}"

    def _print_exp(self, expr: Expr, exp: Expr = None) -> str:
        exponent = exponent_of(expr)
        inner = self._print(exponent)
        top, bottom = as_fraction(exponent)
        if len(bottom) == 1 and bottom[0].is_Symbol:  # Such a fraction fits in a superscript, with a slash.
            sign = "- " if is_negative(exponent) else ""
            inner = f"{sign}{' '.join(map(self._as_factor, top)) or 1}/{self._print(bottom[0])}"
        tall = r"\frac" in inner or r"\sum" in inner
        return rf"\exp\left({inner}\right)" if tall else rf"\mathrm{{e}}^{{{inner}}}"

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
            name = _CALL_NAMES.get(expr.func) or _function_latex(expr.name)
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
        """Return a product's parts: a fraction, the factors beside it, and Gamma(k, x) / Gamma(k) last."""
        top, bottom = as_fraction(expr)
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
        found = [*self._fraction(above, below, room), *beside, *self._fraction(tails, gammas, room)]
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
        above, below = self._fraction_side(top), self._fraction_side(bottom)
        if max(width(above), width(below)) < room - 1:
            return [_Factor(rf"\frac{{{above}}}{{{below}}}")]
        reciprocals = (
            _Factor(rf"\frac{{1}}{{{self._print(factor)}}}", sp.Pow(factor, Held(sp.S.NegativeOne)))
            for factor in bottom
        )
        return [*(_Factor(self._as_factor(factor), factor) for factor in top), *reciprocals]

    def _fraction_side(self, factors: list[Expr]) -> str:
        """Return the top or the bottom of a fraction."""
        if len(factors) < 2:
            return self._listed(factors) or "1"
        first, *rest = map(self._as_factor, factors)
        return " ".join([first, *map(_with_dot, rest)])

    def _as_factor(self, factor: Expr) -> str:
        """Return the LaTeX of a factor, in brackets if it is a sum of terms or starts with a minus."""
        latex = self._print(factor)
        return rf"\left({latex}\right)" if factor.is_Add or latex.startswith("-") else latex

    def _sum_signs(self, expr: Expr) -> str:
        """Return a sum's or a product's big signs side by side or, if too wide, one over all the ranges."""
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        signs, conditions = [], []
        gap = " "
        for one in ranges_of(expr):
            if isinstance(one, Chain):
                signs.append(f"{sign}_{{{self._print(one)}}}")
                conditions.append(self._print(one))
                gap = r" \; "
            else:
                index, first, last = map(self._print, one)
                signs.append(f"{sign}_{{{index}={first}}}^{{{last}}}")
                conditions.append(rf"{first} \le {index} \le {last}")
        has_conditions = summand_in(expr) != expr.function
        if not has_conditions and (len(signs) == 1 or width(gap.join(signs)) <= _MOST_BESIDE):
            return gap.join(signs)
        rows = conditions[:1]
        for condition in conditions[1:]:
            if width(f"{rows[-1]}, {condition}") * _SCRIPT_SIZE <= _MOST_BESIDE:
                rows[-1] += rf",\; {condition}"
            else:
                rows.append(condition)
        return sign + r"_{\substack{" + r" \\ ".join(rows) + "}}"


def _with_dot(factor: str) -> str:
    """Return a factor that follows another: a number needs a dot before it."""
    return rf"\cdot {factor}" if factor[0].isdigit() else factor


def _packed_lines(pieces: list[str]) -> list[str]:
    """Put pieces into lines. In a long equation, each sum that is added starts one."""
    lines, used = [pieces[0]], width(pieces[0])
    long = sum(map(width, pieces)) > _LINE
    for piece in pieces[1:]:
        size = width(piece) + 0.4
        adds_a_sum = piece[0] in "+-" and r"\sum" in piece
        if used + size > _LINE or (long and adds_a_sum and used > _SHORT_LINE):
            if piece[0] in "+-=":
                lines.append(r"\quad {}")  # The braces space the sign as one between two terms.
            else:
                goes_on = lines[-1][-1] in "=," or piece.startswith(r"\text")
                lines.append(r"\quad " if goes_on else r"\quad \times")
            used = 4.0
        lines[-1] += f" {piece}"
        used += size
    return lines
