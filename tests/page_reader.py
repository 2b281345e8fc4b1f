"""Evaluates a derivation's page by its displayed equations alone, as a reader would retype them."""

import copy
import math
import subprocess
from functools import cache, cached_property

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife.derive.theory import nodes

mp = mpmath.MPContext()
mp.dps = 60
PLAIN = {
    sp.Add: lambda *terms: sum(terms),
    nodes.InOrder: lambda *terms: sum(terms),
    sp.Pow: lambda base, exponent: mp.mpf(base) ** exponent,
    sp.exp: mp.exp,
    sp.binomial: lambda n, k: math.comb(int(n), int(k)) if 0 <= k <= n else 0,
    sp.factorial: mp.factorial,
    sp.gamma: mp.gamma,
    sp.Max: max,
    sp.Min: min,
    sp.Heaviside: lambda value, at_zero: at_zero if value == 0 else int(value > 0),
    sp.Tuple: lambda *items: items,
    sp.And: lambda *parts: all(parts),
    sp.Or: lambda *parts: any(parts),
    sp.Eq: lambda a, b: a == b,
    sp.Ge: lambda a, b: a >= b,
    sp.Gt: lambda a, b: a > b,
    sp.Le: lambda a, b: a <= b,
    sp.Lt: lambda a, b: a < b,
    nodes.Held: lambda value: value,
    nodes.Holds: int,
    nodes.Entry: lambda table, place: table[int(place)],
    nodes.Vector: lambda *entries: Vector(enumerate(entries, 1)),
    nodes.Total: lambda vector: sum(vector.values()),
    nodes.Moved: lambda vector, *move: vector.moved(*move),
    nodes.Multinomial: lambda total, *parts: mp.factorial(total) / mp.fprod(map(mp.factorial, parts)),
    nodes.Removal: lambda removals, *numbers: nodes.removal(removals, *map(int, numbers)),
    nodes.ShareOf: lambda share, units: mp.floor(share * units + mp.mpf(10) ** -50),
}
# A symbol with one of these stems is defined for every subscript at once.
FAMILIES = {"theta", "lambda", "w", "x", "epsilon", "t", "p", "k", "kappa", "beta"}
MOST_FAILURES = 40  # Where a sum with no end is cut off.


class Vector(dict):
    """Counts of units, by their places from 1."""

    def __hash__(self):
        return hash(tuple(self.values()))

    def moved(self, source, target, count=1):
        after = Vector(self)
        after[source] -= count
        if target:
            after[target] += count
        return after


def exactly(value):
    if isinstance(value, tuple | list | sp.Tuple):
        return tuple(map(exactly, value))
    if isinstance(value, nodes.Vector):
        return Vector(enumerate(map(exactly, value.args), 1))
    if isinstance(value, mp.mpf):
        return value
    value = sp.Rational(str(value))
    return int(value) if value.is_Integer else mp.mpf(value.p) / value.q


class Reader:
    """`values` has the plan's names, the means and any arguments. `replaced` has formulas for some calls."""

    def __init__(self, document, values, replaced=None):
        self.equations = {one.lhs: one.rhs for section in document.sections for one in section.equations}
        self.equations |= replaced or {}
        self.functions = {(lhs.func, len(lhs.args)): lhs for lhs in self.equations if lhs.is_Function}
        self.values = {name: exactly(value) for name, value in values.items()}
        self.call = cache(self._call)

    def changed(self, values=None, replaced=None):
        """Return a reader of the same page with other values, or with other formulas for some calls."""
        other = copy.copy(self)
        other.values = self.values | {name: exactly(value) for name, value in (values or {}).items()}
        other.equations, other.call = self.equations | (replaced or {}), cache(other._call)
        vars(other).pop("total_weight", None)
        return other

    def left_side(self, text):
        (found,) = (lhs for lhs in self.equations if str(lhs) == text)
        return found

    def __getitem__(self, text):
        return self.value(self.equations[self.left_side(text)], {})

    def value(self, formula, scope):
        if formula.is_Rational:
            return exactly(formula)
        if formula is sp.oo:
            return MOST_FAILURES
        if formula.is_Symbol:
            return self.symbol(formula, scope)
        if isinstance(formula, sp.Sum | sp.Product):
            combine = mp.fsum if isinstance(formula, sp.Sum) else mp.fprod
            return combine(
                self.value(formula.function, one) for one in self.scopes(formula.limits[::-1], scope)
            )
        if isinstance(formula, sp.Piecewise):
            return next(
                self.value(part, scope)
                for part, when in formula.args
                if when is sp.true or self.value(when, scope)
            )
        if formula.is_Mul:
            counts = (one for one in formula.args if isinstance(one, sp.Heaviside | nodes.Entry))
            if not all(self.value(one, scope) for one in counts):
                return 0
            return math.prod(self.value(one, scope) for one in formula.args)
        arguments = tuple(self.value(one, scope) for one in formula.args)
        if isinstance(formula, AppliedUndef):
            return self.call(formula.func, arguments)
        return PLAIN[formula.func](*arguments)

    def scopes(self, limits, scope):
        if not limits:
            yield scope
            return
        (index, first, last), *inner = limits
        for number in range(int(self.value(first, scope)), int(self.value(last, scope)) + 1):
            yield from self.scopes(inner, scope | {index.name: number})

    def symbol(self, symbol, scope):
        known = self.values | scope
        if symbol.name in known:
            return known[symbol.name]
        if symbol in self.equations:
            return self.value(self.equations[symbol], {})
        if symbol.name == "P":
            return self.total_weight
        return 1 / mp.mpf(known[symbol.name.replace("lambda", "theta")])

    @cached_property
    def total_weight(self):
        """P, where the page gives it in words: it makes a CMGF 1 at 0."""
        cmgf = next(lhs for lhs in self.equations if lhs.is_Function and lhs.func.__name__.startswith("phi"))
        return self.value(self.equations[cmgf], {"P": 1, cmgf.args[0].name: 0})

    def _call(self, function, arguments):
        if getattr(function, "is_law", False):
            return self.gamma_law(function, *arguments)
        return self.by_equation(function, arguments)

    def by_equation(self, function, arguments, **more):
        left = self.functions[function, len(arguments)]
        return self.value(self.equations[left], dict(zip(map(str, left.args), arguments, strict=True)) | more)

    def gamma_law(self, function, value, *parameters):
        """Follow the words beside the equations for a gamma density and tail, and for a sum of two."""
        is_tail = function.name.endswith("bar")
        gammas = [
            (k, scale) for k, scale in zip(parameters[::2], parameters[1::2], strict=True) if k and scale
        ]
        if value < 0 or not gammas:
            return int(is_tail and value < 0)
        (_, first), (_, last) = gammas[0], gammas[-1]
        if mp.almosteq(first, last, 1e-50):
            return self.by_equation(function, (value, sum(k for k, _ in gammas), first))
        (density,) = (one for one, arguments in self.functions if arguments == 5 and hasattr(one, "is_law"))
        left = self.functions[density, 5]
        mixture = self.equations[left].replace(density, function)
        (share,) = (
            mixture.free_symbols - left.free_symbols - {i for s in mixture.atoms(sp.Sum) for i in s.variables}
        )
        scope = dict(zip(map(str, left.args), (value, *parameters), strict=True))
        return self.value(mixture, scope | {share.name: first / (first - last)})


def names_in(formula, bound=frozenset()):
    """Return the names of the symbols and functions in a formula that none of its sums binds."""
    if isinstance(formula, sp.Sum | sp.Product):
        bound |= {index.name for index in formula.variables}
    if formula.is_Symbol and not formula.name[0].isalpha():  # A sign or a decimal.
        return set()
    own = {formula.name} if isinstance(formula, sp.Symbol | AppliedUndef) else set()
    return (own - bound).union(*(names_in(part, bound) for part in formula.args))


def undefined(document):
    """Return the names in equations that no words and no left side have introduced by the section's end."""
    known, found = set(), set()
    for section in document.sections:
        for part in section.body:
            known |= names_in(part) if isinstance(part, sp.Basic) else set()
        for one in section.equations:
            left = one.lhs.base.label if isinstance(one.lhs, sp.Indexed) else one.lhs
            known |= {left.name} if isinstance(left, sp.Symbol | AppliedUndef) else set()
        families = FAMILIES & {name.partition("_")[0] for name in known}
        for one in section.equations:
            unknown = names_in(one.rhs) - names_in(one.lhs) - known
            found |= {name for name in unknown if name.partition("_")[0] not in families}
    return found


def latex_log(latex, folder):
    """Compile a page, and return what pdflatex printed."""
    (folder / "law.tex").write_text(latex, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "law.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-600:]
    return done.stdout
