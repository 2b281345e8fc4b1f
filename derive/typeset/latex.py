"""Formulas as LaTeX, in lines that fit a page."""

import re
from collections.abc import Iterator

import sympy as sp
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
from exactlife.derive.theory.nodes import Chain, Held, Multinomial, Ordered, Vector
from exactlife.derive.typeset.text import cases_of, conditions, renamings

LINE = 82.0  # The width of a line beside its equation's number, in letters.
SUM_WIDTH = LINE - 11  # The most that a sum and its summand may take.
_MOST_BESIDE = 34.0  # Signs of summation that would be wider stand above each other.
_TIMES = r"\times"
_SIGNS = {"<=": r"\le", "<": "<", "=": "=", "+": "+", "-": "-"}
_GREEK = {*greek_letters_set, "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_UNSEEN = {
    r"\left",
    r"\right",
    r"\mathrm",
    r"\mathit",
    r"\operatorname",
    r"\hat",
    r"\limits",
    r"\substack",
    r"\mathcal",
    r"\text",
    r"\biggl",
    r"\biggr",
    "\\\\",
}
_WIDTHS = dict.fromkeys([*"+-=<>", r"\le", r"\leq", r"\geq"], 2.2) | {
    r"\sum": 3.0,
    r"\prod": 3.0,
    r"\int": 2.5,
    r"\cdots": 3.0,
    ",": 0.8,
}
_WIDTHS |= {
    r"\max": 3.6,
    r"\min": 3.3,
    r"\exp": 3.0,
    r"\log": 3.0,
    r"\ldots": 2.5,
    r"\times": 2.2,
    "m": 1.7,
    "w": 1.5,
}


def symbol_latex(name: str) -> str:
    """Return a name as a letter with a subscript, or in italics if it is a word. No name is a command."""
    if name == "..." or name in _SIGNS:
        return _SIGNS.get(name, r"\ldots")
    if number := re.fullmatch(r"([0-9.]+)(?:e\+?(-?[0-9]+))?", name):
        return number[1] + rf"\cdot 10^{{{number[2]}}}" * bool(number[2])
    parts = re.fullmatch(r"([A-Za-z]+?)(hat)?('*)(?:_([A-Za-z0-9,]+)|([0-9]+))?('*)", name)
    if not parts:
        return r"\mathit{" + name.replace("_", r"\_") + "}"
    stem, hat, primes, subscript, digits, more = parts.groups("")
    word = f"\\{stem}" if stem in _GREEK | {"ell"} else stem if len(stem) == 1 else rf"\mathit{{{stem}}}"
    word = rf"\hat{{{word}}}" if hat else word
    return word + (f"_{{{subscript or digits}}}" if subscript or digits else "") + primes + more


def _function_latex(name: str) -> str:
    upright = {"Pr": "Pr", "Cov": "Cov", "Mean": "E", "Ga": "Ga"}
    return rf"\mathrm{{{upright[name]}}}" if name in upright else symbol_latex(name)


def width(latex: str) -> float:
    """Estimate the width of LaTeX, in letters."""
    tokens = _TOKEN.findall(latex)[::-1]

    def group() -> float:
        rows = [0.0]
        while tokens and tokens[-1] != "}":
            if tokens[-1] == "\\\\":
                rows.append(0.0)
            rows[-1] += item()
        return max(rows)

    def item() -> float:
        token = tokens.pop()
        if token == "{":
            size = group()
            tokens.pop()
        elif token in (r"\frac", r"\binom"):
            size = max(item(), item()) + (0.6 if token == r"\frac" else 2.8)
        else:
            size = 0 if token in _UNSEEN else _WIDTHS.get(token, 1.4 if token.isupper() else 1.05)
        scripts = 0.0
        while token != "{" and tokens and tokens[-1] in "^_":
            tokens.pop()
            scripts = max(scripts, 0.74 * item())
        return max(size, scripts) + 0.5 if token in (r"\sum", r"\prod") else size + scripts

    return group()


class _Latex(LatexPrinter):  # type: ignore[misc]
    def __init__(self, renamed: dict[Expr, Expr], spelled: frozenset[str]) -> None:
        super().__init__()
        self._renamed, self._spelled = renamed, spelled

    def _print(self, expr: Expr, **settings: object) -> str:
        expr = self._renamed.get(expr, expr) if isinstance(expr, sp.Basic) else expr
        return str(super()._print(expr.args[0] if isinstance(expr, Held) else expr, **settings))

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        if expr.name in self._spelled:
            return r"\mathit{" + str(expr.name).replace("_", r"\_") + "}"
        return symbol_latex(expr.name)

    def _print_AppliedUndef(self, expr: Expr) -> str:
        between = r" \mid " if expr.name == "Pr" else ", "
        inner = between.join(map(self._print, expr.args))
        tall = any(sign in inner for sign in (r"\frac", r"\sum", "^"))
        return _function_latex(expr.name) + (rf"\left({inner}\right)" if tall else f"({inner})")

    def _print_Chain(self, expr: Expr) -> str:
        return " ".join(map(self._print, expr.args))

    def _print_Vector(self, expr: Expr) -> str:
        return rf"\left({', '.join(map(self._print, expr.args))}\right)"

    def _print_Ordered(self, expr: Expr, exp: Expr = None) -> str:
        name, place, *labels = map(self._print, expr.args)
        return f"{name}_{{{','.join([*labels, f'({place})'])}}}"

    def _print_Multinomial(self, expr: Expr, exp: Expr = None) -> str:
        return rf"\binom{{{self._print(expr.args[0])}}}{{{','.join(map(self._print, expr.args[1:]))}}}"

    def _print_Inverted(self, expr: Expr, exp: Expr = None) -> str:
        return r"\mathcal{{L}}^{{-1}}\left[{}\right]\left({}\right)".format(*map(self._print, expr.args))

    def _print_Add(self, expr: Expr, order: Expr = None) -> str:
        parts = (f"{'-' if is_negative(t) else '+'} {self._print(unsigned(t))}" for t in ordered_terms(expr))
        return " ".join(parts).removeprefix("+ ")

    def _print_Mul(self, expr: Expr) -> str:
        return "- " * is_negative(expr) + " ".join(latex for latex, _ in self._factors(expr, float("inf")))

    def _print_Pow(self, expr: Expr) -> str:
        if is_reciprocal(expr):
            return self._print_Mul(expr)
        base = self._print(expr.base)
        simple = isinstance(expr.base, sp.Symbol | sp.Indexed | sp.core.function.AppliedUndef | Ordered)
        bare = (simple and "'" not in base) or base.isdigit()
        return (base if bare else rf"\left({base}\right)") + f"^{{{self._print(expr.exp)}}}"

    def _print_exp(self, expr: Expr, exp: Expr = None) -> str:
        inner = self._print(exponent_of(expr))
        return (
            rf"\exp\left({inner}\right)"
            if r"\frac" in inner or r"\sum" in inner
            else rf"\mathrm{{e}}^{{{inner}}}"
        )

    def _print_Heaviside(self, expr: Expr, exp: Expr = None) -> str:
        sign = r"\geq" if expr.args[1] else ">"
        return rf"\left[{self._print(expr.args[0])} {sign} 0\right]"

    def _print_Max(self, expr: Expr, exp: Expr = None) -> str:
        if len(expr.args) == 2 and 0 in expr.args:
            return rf"\left({self._print(sp.Add(*expr.args))}\right)_{{+}}"
        return rf"\max\left({', '.join(map(self._print, expr.args))}\right)"

    def _print_Sum(self, expr: Expr) -> str:
        return f"{self._signs(expr)} {self._factor(expr.function)}"

    _print_Product = _print_Sum

    def pieces(self, expr: Expr, room: float) -> Iterator[str]:
        """Yield LaTeX in pieces that a line may end between, each within `room` if it can be."""
        expr = self._renamed.get(expr, expr)
        if width(whole := self._print(expr)) <= (
            SUM_WIDTH if isinstance(expr, sp.Sum | sp.Product) else room
        ):
            yield whole
        elif expr.is_Add:
            for i, term in enumerate(ordered_terms(expr)):
                first, *rest = self.pieces(unsigned(term), room - 3)
                yield from [("- " if is_negative(term) else "+ " * bool(i)) + first, *rest]
        elif expr.is_Mul or is_reciprocal(expr):
            yield from ["-"] * is_negative(expr)
            for latex, factor in self._factors(expr, room):
                yield from (
                    [latex] if factor is None or width(latex) <= room else self._bracketed(factor, room)
                )
        elif isinstance(expr, sp.Sum | sp.Product):
            signs = self._signs(expr)
            first, *rest = self._bracketed(expr.function, room - width(signs))
            yield from [f"{signs} {first}", *rest]
        elif expr.is_Pow:
            yield from self._enclosed("", [expr.base], f"^{{{self._print(expr.exp)}}}", room)
        elif isinstance(expr, sp.exp | sp.uppergamma | sp.Max | Vector | sp.core.function.AppliedUndef):
            names = {sp.exp: r"\exp", sp.uppergamma: r"\Gamma", sp.Max: r"\max", Vector: "{}"}
            yield from self._enclosed(names.get(expr.func) or _function_latex(expr.name), expr.args, "", room)
        else:
            yield whole

    def _bracketed(self, expr: Expr, room: float) -> Iterator[str]:
        return self._enclosed("", [expr], "", room) if expr.is_Add else self.pieces(expr, room)

    def _enclosed(self, before: str, parts: Expr, after: str, room: float) -> Iterator[str]:
        pieces: list[str] = []
        for part in parts:
            pieces[-1:] = [*(f"{piece}," for piece in pieces[-1:]), *self.pieces(part, room - 4)]
        pieces[0] = rf"{before}\biggl({pieces[0]}"
        pieces[-1] += rf"\biggr){after}"
        return iter(pieces)

    def _factors(self, expr: Expr, room: float) -> list[tuple[str, Expr]]:
        """Return the factors of a product. A gamma function goes under the incomplete one."""
        _, top, bottom = as_fraction(expr)
        under = {kind: [f for f in bottom if isinstance(f, sp.gamma) == kind] for kind in (True, False)}
        tails = [factor for factor in top if isinstance(factor, sp.uppergamma)]
        apart = (sp.binomial, Multinomial, sp.exp, sp.Sum, sp.Product, sp.Heaviside, sp.uppergamma)
        over = [f for f in top if bottom and not isinstance(f, apart) and not f.has(sp.Sum, sp.binomial)]
        over = [f for f in over if not isinstance(f, sp.core.function.AppliedUndef) or len(top) == 1]
        if not (tails and under[True]):
            tails, under = [], {True: [], False: bottom}
        if all(factor.is_Number for factor in over):
            over += [
                factor for factor in top if isinstance(factor, sp.exp) and r"\exp" not in self._print(factor)
            ]
            over += top if len(top) == 1 and isinstance(top[0], sp.Product) else []
        over = over if under[False] else []
        rest = [(self._factor(f), f) for f in top if f not in over + tails]
        for place, (_, factor) in enumerate(rest[:-1]):  # A sign must not seem to reach over later factors.
            if isinstance(factor, sp.Sum | sp.Product):
                rest[place] = (rf"\biggl({rest[place][0]}\biggr)", None)
        found = [*self._ratio(over, under[False], room), *rest, *self._ratio(tails, under[True], room)]
        return [
            (rf"\cdot {latex}" if i and latex[0].isdigit() else latex, f)
            for i, (latex, f) in enumerate(found)
        ] or [("1", None)]

    def _ratio(self, top: list[Expr], bottom: list[Expr], room: float) -> list[tuple[str, Expr]]:
        if not bottom:
            return []
        above, below = (self._side(side) for side in (top, bottom))
        if max(width(above), width(below)) < room - 1:
            return [(rf"\frac{{{above}}}{{{below}}}", None)]
        alone = [(rf"\frac{{1}}{{{self._print(f)}}}", sp.Pow(f, Held(sp.S.NegativeOne))) for f in bottom]
        return [*((self._factor(factor), factor) for factor in top), *alone]

    def _side(self, factors: list[Expr]) -> str:
        parts = [self._print(factors[0])] if len(factors) == 1 else list(map(self._factor, factors))
        return " ".join(rf"\cdot {p}" if i and p[0].isdigit() else p for i, p in enumerate(parts)) or "1"

    def _factor(self, factor: Expr) -> str:
        latex = self._print(factor)
        return rf"\left({latex}\right)" if factor.is_Add or latex.startswith("-") else latex

    def _signs(self, expr: Expr) -> str:
        """Return the signs of a sum side by side, or one sign over all its conditions."""
        sign, limits = r"\sum" if isinstance(expr, sp.Sum) else r"\prod", conditions(expr.limits)
        beside = (r" \; " if any(isinstance(one, Chain) for one in limits) else " ").join(
            f"{sign}_{{{self._print(one)}}}"
            if isinstance(one, Chain)
            else "{}_{{{}={}}}^{{{}}}".format(sign, *map(self._print, one))
            for one in limits
        )
        if len(limits) == 1 or width(beside) <= _MOST_BESIDE:
            return beside
        rows: list[str] = []
        for one in limits:
            row = (
                self._print(one)
                if isinstance(one, Chain)
                else r"{1} \le {0} \le {2}".format(*map(self._print, one))
            )
            shares = rows and width(f"{rows[-1]}, {row}") * 0.74 <= _MOST_BESIDE
            rows[len(rows) - bool(shares) :] = [rf"{rows[-1]},\; {row}" if shares else row]
        return sign + r"_{\substack{" + r" \\ ".join(rows) + "}}"


def latex(formula: Expr, names: dict[str, str], spelled: frozenset[str]) -> str:
    """Return a formula on one line. The names in `spelled` are printed letter by letter."""
    return str(_Latex(renamings(formula, names), spelled).doprint(formula))


def latex_lines(equation: Expr, names: dict[str, str], spelled: frozenset[str]) -> list[str]:
    """Return an equation in lines, each of which is LaTeX by itself."""
    printer = _Latex(renamings(equation, names), spelled)
    left = [*printer.pieces(equation.lhs, LINE - 8), "="]
    if not (cases := cases_of(equation.rhs)):
        return _filled([*left, *printer.pieces(equation.rhs, LINE - 10)])
    tails = [
        r"\text{otherwise}" if when is sp.true else rf"\text{{if }} {printer.doprint(when)}"
        for _, when in cases
    ]
    values = [printer.doprint(value) for value, _ in cases]
    if sum(map(width, left)) + max(map(width, values)) + max(map(width, tails)) + 4 <= LINE:
        rows = (rf"\displaystyle {value} & {tail}" for value, tail in zip(values, tails, strict=True))
        return [" ".join([*left, r"\begin{cases}", r" \\[1ex] ".join(rows), r"\end{cases}"])]
    lines = (
        _filled([rf"{tail}\text{{:}}\quad {left[0]}", *left[1:], *printer.pieces(value, LINE - 10)])
        for (value, _), tail in zip(cases, tails, strict=True)
    )
    return [line for own in lines for line in own]


def _filled(pieces: list[str]) -> list[str]:
    """Put pieces into lines. In a long equation, each sum that is added starts one."""
    lines, used = [pieces[0]], width(pieces[0])
    long = sum(map(width, pieces)) > LINE
    for piece in pieces[1:]:
        size = width(piece) + 0.4
        if used + size > LINE or (long and piece[0] in "+-" and r"\sum" in piece and used > 25):
            plain = lines[-1][-1] in "=,"
            lines.append(rf"\quad {'{}' if piece[0] in '+-=' else '' if plain else _TIMES}")
            used = 4.0
        lines[-1] += f" {piece}"
        used += size
    return lines
