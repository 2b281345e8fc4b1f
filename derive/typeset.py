"""Formulas as plain text, and as LaTeX in lines that fit a page."""

import re
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from exactlife.derive.compact import Transform
from exactlife.derive.nodes import AtRisk, Held

TEXT_WIDTH = 100
LINE = 74.0  # The width of a line of LaTeX, in letters.
_MOST_LISTED = 6
_DOTS = sp.Symbol("...")
_GREEK = {*greek_letters_set, "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WORD = re.compile(r"[\w',]+(\[[^][]*\]|\([^()]*\))?")
_UNSEEN = {r"\left", r"\right", r"\mathrm", r"\mathit", r"\operatorname", r"\hat", r"\limits"}
_WIDTHS = dict.fromkeys("+-=<", 2.2) | {r"\sum": 3.0, r"\prod": 3.0, r"\int": 2.5, r"\cdots": 3.0, ",": 0.8}
_WIDTHS |= {r"\max": 3.6, r"\min": 3.3, r"\exp": 3.0, r"\log": 3.0, r"\ldots": 2.5, r"\times": 2.2, "m": 1.6}


def _abridged(items: Any) -> list[Any]:
    return [items[0], _DOTS, items[-1]] if len(items) > _MOST_LISTED else list(items)


def _plain(formula: Any, names: dict[str, str]) -> Any:
    """Give the nodes of the derivation the names that the text uses."""

    def transform(counts: Any, discounts: Any, slopes: Any) -> Any:
        name = "".join(f"d{j + 1}_" for j in slopes) + names["transform"]
        return sp.Function(name)(*_abridged(counts), *_abridged(discounts))

    found = {node: transform(*node.args) for node in formula.atoms(Transform)}
    return found | {node: sp.IndexedBase(names["at risk"])[node.args[2]] for node in formula.atoms(AtRisk)}


def _rank(factor: Any) -> tuple[int, Any]:
    """Order a product as a paper would: signs and coefficients, powers, exponentials, functions, sums."""
    base = factor.base if factor.is_Pow else factor
    kinds = (sp.Number, sp.binomial, sp.Symbol | sp.Indexed, sp.Add, sp.exp, sp.Function, sp.Product, sp.Sum)
    place = next((i for i, kind in enumerate(kinds) if isinstance(base, kind)), 3)
    return place, sp.default_sort_key(factor)


def _terms(total: Any) -> list[Any]:
    """Order a sum with the plan's sizes first and a number last, and start it with a plus."""

    def place(term: Any) -> tuple[Any, ...]:
        rest = term.as_coeff_Mul()[1]
        size = rest.is_Symbol and rest.is_integer and rest.is_nonnegative
        return term.is_Number, not size, _negative(term) and not rest.is_Symbol, sp.default_sort_key(rest)

    terms = sorted(total.args, key=place)
    numbers = [term for term in terms if term.is_Number and term > 0 and total.is_integer]
    signs = [term for term in terms if not _negative(term)]
    lead = terms[:1] if not _negative(terms[0]) else (numbers or signs or terms)[:1]
    return [*lead, *(term for term in terms if term is not lead[0])]


def _negative(term: Any) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _fraction(product: Any) -> tuple[bool, list[Any], list[Any]]:
    """Return whether a product is negative, and its factors above and below the line."""
    number, factors = product.as_coeff_mul()
    above, below = [sp.S(abs(number.p))], [sp.S(number.q)]
    for factor in factors:
        if factor.is_Pow and _negative(factor.exp):
            below.append(
                factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        else:
            above.append(factor)
    top, bottom = (sorted((part for part in side if part != 1), key=_rank) for side in (above, below))
    return bool(number < 0), top, bottom


def _unsigned(term: Any) -> Any:
    number, factors = term.as_coeff_mul()
    rest = [*[-number] * (number != -1), *factors] or [sp.S.One]
    return sp.Mul(*rest, evaluate=False) if number < 0 else term


class _Text(StrPrinter):  # type: ignore[misc]
    def __init__(self, renamed: dict[Any, Any]) -> None:
        super().__init__()
        self._renamed = renamed

    def _print(self, expr: Any, **settings: Any) -> str:
        expr = self._renamed.get(expr, expr) if isinstance(expr, sp.Basic) else expr
        return str(super()._print(expr.args[0] if isinstance(expr, Held) else expr, **settings))

    def _print_Add(self, expr: Any, order: Any = None) -> str:
        parts = (f"{'-' if _negative(t) else '+'} {self._print(_unsigned(t))}" for t in _terms(expr))
        return re.sub("^[+] |(?<=^-) ", "", " ".join(parts))

    def _print_Mul(self, expr: Any) -> str:
        negative, top, bottom = _fraction(expr)
        sums = [factor for factor in top if factor.has(sp.Sum, sp.Product)]
        above, below, last = (
            "*".join(map(self._factor, s)) for s in ([f for f in top if f not in sums], bottom, sums)
        )
        below = f"({below})" if len(bottom) > 1 else below
        front = f"{above or 1}/{below}" if below else above
        return "-" * negative + (" * ".join(filter(None, (front, last))) or "1")

    def _print_Pow(self, expr: Any, rational: bool = False) -> str:
        if _negative(expr.exp):
            return self._print_Mul(expr)
        base, exponent = (self._print(part) for part in expr.args)
        return "^".join(part if _WORD.fullmatch(part) else f"({part})" for part in (base, exponent))

    def _print_Sum(self, expr: Any, word: str = "sum") -> str:
        ranges = [
            "..." if limit is _DOTS else "{}={}..{}".format(*map(self._print, limit))
            for limit in _abridged(expr.limits[::-1])
        ]
        return f"{word}[{', '.join(ranges)}]({self._print(expr.function)})"

    def _print_Product(self, expr: Any) -> str:
        return self._print_Sum(expr, "prod")

    def _print_binomial(self, expr: Any) -> str:
        return f"binom({self.stringify(expr.args, ', ')})"

    def _print_Heaviside(self, expr: Any) -> str:
        return f"[{self._print(expr.args[0])} {'>=' if expr.args[1] else '>'} 0]"

    def _print_Relational(self, expr: Any) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _factor(self, factor: Any) -> str:
        return f"({self._print(factor)})" if factor.is_Add else self._print(factor)


def text(formula: Any, names: dict[str, str]) -> str:
    """Return a formula on one line."""
    return str(_Text(_plain(formula, names)).doprint(formula))


def text_lines(formula: Any, names: dict[str, str]) -> list[str]:
    """Return a formula in indented lines, each broken inside as few brackets as it can be."""
    whole, depth = text(formula, names), 0
    costs: dict[int, int] = {}
    for found in re.finditer(r"[][(),*/]| [-+] (sum)?", whole):
        mark = found[0]
        depth += (mark in "([") - (mark in ")]")
        if mark[0] == " ":
            costs[found.start()] = -1000 if found[1] else 12 * depth - 8
        elif mark in ",*/":
            costs[found.start() if mark == "/" else found.end()] = 12 * depth + 8 * (mark != "*")
    lines, start, room = [], 0, TEXT_WIDTH - 8
    forced = [place for place, cost in costs.items() if cost < -100 and len(whole) > room]
    for end in (*forced, len(whole)):
        while end - start > room:
            places = [place for place in range(start + 30, start + room) if place in costs]
            cut = min(places, key=lambda place: costs[place] - place / 3, default=None)
            if cut is None:
                break
            lines.append(whole[start:cut])
            start = cut
        lines.append(whole[start:end])
        start = end
    return [("        " if i else "    ") + line.strip() for i, line in enumerate(lines)]


def symbol_latex(name: str) -> str:
    """Return a name as a letter with a subscript, or in italics if it is a word. No name is a command."""
    if name == "...":
        return r"\ldots"
    parts = re.fullmatch(r"([A-Za-z]+?)(hat)?('*)(?:_([A-Za-z0-9,]+)|([0-9]+))?('*)", name)
    if not parts:
        return r"\mathit{" + name.replace("_", r"\_") + "}"
    stem, hat, primes, subscript, number, more = parts.groups("")
    word = f"\\{stem}" if stem in _GREEK | {"ell"} else stem if len(stem) == 1 else rf"\mathit{{{stem}}}"
    word = rf"\hat{{{word}}}" if hat else word
    return word + (f"_{{{subscript or number}}}" if subscript or number else "") + primes + more


def width(latex: str) -> float:
    """Estimate the width of LaTeX, in letters."""
    tokens = _TOKEN.findall(latex)[::-1]

    def group() -> float:
        total = 0.0
        while tokens and tokens[-1] != "}":
            total += item()
        return total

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
            scripts = max(scripts, 0.66 * item())
        return max(size, scripts) + 0.5 if token in (r"\sum", r"\prod") else size + scripts

    return group()


class _Latex(LatexPrinter):  # type: ignore[misc]
    def __init__(self, renamed: dict[Any, Any], spelled: frozenset[str]) -> None:
        super().__init__()
        self._renamed, self._spelled = renamed, spelled

    def _print(self, expr: Any, **settings: Any) -> str:
        expr = self._renamed.get(expr, expr) if isinstance(expr, sp.Basic) else expr
        return str(super()._print(expr.args[0] if isinstance(expr, Held) else expr, **settings))

    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        if expr.name in self._spelled:
            return r"\mathit{" + expr.name.replace("_", r"\_") + "}"
        return symbol_latex(expr.name)

    def _print_AppliedUndef(self, expr: Any) -> str:
        return rf"{symbol_latex(expr.name)}\left({', '.join(map(self._print, expr.args))}\right)"

    def _print_Add(self, expr: Any, order: Any = None) -> str:
        parts = (f"{'-' if _negative(t) else '+'} {self._print(_unsigned(t))}" for t in _terms(expr))
        return " ".join(parts).removeprefix("+ ")

    def _print_Mul(self, expr: Any) -> str:
        return "- " * _negative(expr) + " ".join(latex for latex, _ in self._factors(expr, float("inf")))

    def _print_Pow(self, expr: Any) -> str:
        if _negative(expr.exp):
            return self._print_Mul(expr)
        base = self._print(expr.base)
        simple = isinstance(expr.base, sp.Symbol | sp.Indexed | sp.core.function.AppliedUndef)
        bare = (simple and "'" not in base) or base.isdigit()
        return (base if bare else rf"\left({base}\right)") + f"^{{{self._print(expr.exp)}}}"

    def _print_exp(self, expr: Any, exp: Any = None) -> str:
        inner = self._print(expr.args[0])
        return rf"\exp\left({inner}\right)" if r"\frac" in inner else rf"\mathrm{{e}}^{{{inner}}}"

    def _print_Heaviside(self, expr: Any, exp: Any = None) -> str:
        sign = r"\geq" if expr.args[1] else ">"
        return rf"\left[{self._print(expr.args[0])} {sign} 0\right]"

    def _print_Max(self, expr: Any, exp: Any = None) -> str:
        if len(expr.args) == 2 and 0 in expr.args:
            return rf"\left({self._print(sp.Add(*expr.args))}\right)_{{+}}"
        return rf"\max\left({', '.join(map(self._print, expr.args))}\right)"

    def _print_Sum(self, expr: Any) -> str:
        return " ".join([*self._signs(expr), self._factor(expr.function)])

    _print_Product = _print_Sum

    def pieces(self, expr: Any, room: float) -> Iterator[str]:
        """Yield LaTeX in pieces that a line may end between, each within `room` if it can be."""
        expr = self._renamed.get(expr, expr)
        if width(whole := self._print(expr)) <= room:
            yield whole
        elif expr.is_Add:
            for i, term in enumerate(_terms(expr)):
                first, *rest = self.pieces(_unsigned(term), room - 3)
                yield from [("- " if _negative(term) else "+ " * bool(i)) + first, *rest]
        elif expr.is_Mul or (expr.is_Pow and _negative(expr.exp)):
            yield from ["-"] * _negative(expr)
            for latex, factor in self._factors(expr, room):
                yield from (
                    [latex] if factor is None or width(latex) <= room else self._bracketed(factor, room)
                )
        elif isinstance(expr, sp.Sum | sp.Product):
            yield from [*self._signs(expr), *self._bracketed(expr.function, room)]
        elif expr.is_Pow:
            yield from self._enclosed("", [expr.base], f"^{{{self._print(expr.exp)}}}", room)
        elif isinstance(expr, sp.exp | sp.uppergamma | sp.Max | sp.core.function.AppliedUndef):
            names = {sp.exp: r"\exp", sp.uppergamma: r"\Gamma", sp.Max: r"\max"}
            yield from self._enclosed(names.get(expr.func) or symbol_latex(expr.name), expr.args, "", room)
        else:
            yield whole

    def _bracketed(self, expr: Any, room: float) -> Iterator[str]:
        return self._enclosed("", [expr], "", room) if expr.is_Add else self.pieces(expr, room)

    def _enclosed(self, before: str, parts: Any, after: str, room: float) -> Iterator[str]:
        pieces: list[str] = []
        for part in parts:
            pieces[-1:] = [*(f"{piece}," for piece in pieces[-1:]), *self.pieces(part, room - 4)]
        pieces[0] = rf"{before}\Bigl({pieces[0]}"
        pieces[-1] += rf"\Bigr){after}"
        return iter(pieces)

    def _factors(self, expr: Any, room: float) -> list[tuple[str, Any]]:
        """Return the factors of a product. Each small denominator goes under the factor that it belongs with."""
        _, top, bottom = _fraction(expr)
        under = {kind: [f for f in bottom if isinstance(f, sp.gamma) == kind] for kind in (True, False)}
        tails = [factor for factor in top if isinstance(factor, sp.uppergamma)]
        apart = (sp.binomial, sp.exp, sp.Sum, sp.Product, sp.Heaviside, sp.uppergamma)
        over = [f for f in top if bottom and not isinstance(f, apart) and not f.has(sp.Sum, sp.binomial)]
        if not (tails and under[True]):
            tails, under = [], {True: [], False: bottom}
        over = over if under[False] else []
        rest = [(self._factor(f), f) for f in top if f not in over + tails]
        found = [*self._ratio(over, under[False], room), *rest, *self._ratio(tails, under[True], room)]
        return [
            (rf"\cdot {latex}" if i and latex[0].isdigit() else latex, f)
            for i, (latex, f) in enumerate(found)
        ] or [("1", None)]

    def _ratio(self, top: list[Any], bottom: list[Any], room: float) -> list[tuple[str, Any]]:
        if not bottom:
            return []
        above, below = (self._side(side) for side in (top, bottom))
        if max(width(above), width(below)) < room - 1:
            return [(rf"\frac{{{above}}}{{{below}}}", None)]
        alone = [(rf"\frac{{1}}{{{self._print(f)}}}", sp.Pow(f, Held(sp.S.NegativeOne))) for f in bottom]
        return [*((self._factor(factor), factor) for factor in top), *alone]

    def _side(self, factors: list[Any]) -> str:
        parts = [self._print(factors[0])] if len(factors) == 1 else list(map(self._factor, factors))
        return " ".join(rf"\cdot {p}" if i and p[0].isdigit() else p for i, p in enumerate(parts)) or "1"

    def _factor(self, factor: Any) -> str:
        latex = self._print(factor)
        return rf"\left({latex}\right)" if factor.is_Add or latex.startswith("-") else latex

    def _signs(self, expr: Any) -> list[str]:
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        return [
            r"\cdots" if limit is _DOTS else "{}_{{{}={}}}^{{{}}}".format(sign, *map(self._print, limit))
            for limit in _abridged(expr.limits[::-1])
        ]


def latex(formula: Any, names: dict[str, str], spelled: frozenset[str]) -> str:
    """Return a formula on one line. The names in `spelled` are printed letter by letter."""
    return str(_Latex(_plain(formula, names), spelled).doprint(formula))


def latex_lines(equation: Any, names: dict[str, str], spelled: frozenset[str]) -> list[str]:
    """Return an equation in lines, each of which is LaTeX by itself."""
    printer = _Latex(_plain(equation, names), spelled)
    pieces = [*printer.pieces(equation.lhs, LINE - 8), "=", *printer.pieces(equation.rhs, LINE - 10)]
    lines, used = [pieces[0]], width(pieces[0])
    for piece in pieces[1:]:
        size = width(piece) + 0.4
        if used + size > LINE or (piece[0] in "+-" and r"\sum" in piece[:8] and r"\sum" in lines[-1]):
            sign = "{}" if piece[0] in "+-=" else "" if lines[-1][-1] in "=," else r"\times"
            lines.append(rf"\quad {sign}")
            used = 4.0
        lines[-1] += f" {piece}"
        used += size
    return lines
