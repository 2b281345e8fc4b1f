"""The SymPy symbols for one plan's formulas, chosen so that none clashes with a name that the user gave.

A symbol is asked for by its `choices`, such as "theta mu": the letters that it may take, in order of
preference. The same choices always give the same letter, and no other choices get that one. So the order of
the first requests decides who gets a letter that two would like.
"""

import re
from fractions import Fraction

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.plan import Plan

ASSUMPTIONS: dict[str, dict[str, bool]] = {
    "size": {"integer": True, "nonnegative": True},
    "time": {"positive": True},
    "list": {},
}


class Notation:
    """Hands out symbols that differ, also in print, from the user's `names`.

    Each parameter is a mean life theta, with the failure rate lambda. Its failures are counted by the powers
    of a weight w, and its time on test has the Laplace variable x, the discount. t is the argument of its
    moment generating function, and the switch epsilon is 0 to leave out the outcomes with its failures.
    `needs` is 1 in the formulas that take its estimate to exist, and 0 in those that do not.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.hazards = plan, plan.parts.hazards
        self.names = {
            name: sp.Symbol(name, **ASSUMPTIONS[kind]) for name, kind in plan.parts.open_names.items()
        }
        self._parameters = len(plan.parameters)
        self._taken = {re.split("[_0-9]", name)[0] for name in self.names} | {"E"}  # E is an expectation.
        self._stems: dict[str, str] = {}
        self.means = self.for_each_mean("theta mu", positive=True)
        self.rates = self.for_each_mean("lambda nu", positive=True)
        self.weights = self.for_each_mean("w omega", positive=True)
        self.discounts = self.for_each_mean("x xi", positive=True)
        self.arguments = self.for_each_mean("t s", real=True)
        self.estimate = self.symbol("b y", positive=True)  # A value of an estimate.
        self.existence = self.symbol("P Pi", positive=True)  # The probability that every estimate exists.
        self.switches = self.for_each_mean("epsilon chi", integer=True)
        self.needs = self.for_each_mean("needs kept", integer=True, nonnegative=True)
        self.any_rate = self.symbol("y X", positive=True)
        self.time = self.symbol("u v", positive=True)
        self.sizes = tuple(map(self.value, plan.parts.censoring.units))
        listed = plan.removals
        self.removals = self.names[listed] if isinstance(listed, str) else self.symbol("R rho")

    @property
    def at_true_rates(self) -> dict[Expr, Expr]:
        """The true rate for each weight and each discount."""
        return dict(zip(self.weights + self.discounts, self.rates * 2, strict=True))

    @property
    def in_means(self) -> dict[Expr, Expr]:
        """1 / mean for the rate, if there is only one. Several rates stay, as formulas add them up."""
        return {self.rates[0]: 1 / self.means[0]} if self._parameters == 1 else {}

    def name(self, choices: str, *subscripts: Expr) -> str:
        """Return the name for `choices`, with subscripts. If every letter is taken, the first gets primes."""
        if choices not in self._stems:
            stems = choices.split()
            stem = next((stem for stem in stems if stem not in self._taken), stems[0])
            while stem in self._taken:
                stem += "'"
            self._stems[choices] = stem
            self._taken.add(stem)
        return self._stems[choices] + ("_" + ",".join(map(str, subscripts)) if subscripts else "")

    def symbol(self, choices: str, *subscripts: Expr, **assumptions: bool) -> Expr:
        """Return the symbol for `choices`, with these subscripts and SymPy assumptions."""
        return sp.Symbol(self.name(choices, *subscripts), **assumptions)

    def index(self, choices: str, *subscripts: Expr) -> Expr:
        """Return an index of summation."""
        return self.symbol(choices, *subscripts, integer=True)

    def function(self, choices: str, *subscripts: Expr) -> Expr:
        """Return an undefined SymPy function with the name for `choices`."""
        return sp.Function(self.name(choices, *subscripts))

    def indexed(self, choices: str) -> Expr:
        """Return a letter that takes indices as its subscripts."""
        return sp.IndexedBase(self.name(choices))

    def for_each_mean(self, choices: str, **assumptions: bool) -> tuple[Expr, ...]:
        """Return the symbol for `choices` once for each parameter, as in theta_1, theta_2."""
        return tuple(self.symbol(choices, *self.label(j), **assumptions) for j in range(self._parameters))

    def of_any_mean(self, *choices: str) -> list[Expr]:
        """Return the symbol for each of the `choices` with the general subscript, as in theta_j."""
        return [self.symbol(letters, *self.any_label) for letters in choices]

    def label(self, parameter: int) -> tuple[int, ...]:
        """Return the subscripts of a parameter's symbols: none if it is the only one."""
        return (parameter + 1,) if self._parameters > 1 else ()

    @property
    def any_label(self) -> tuple[Expr, ...]:
        """The subscript j that stands for any parameter, or none if there is only one."""
        index = self.index("j i")
        return (index,) if self._parameters > 1 else ()

    def hat(self, label: tuple[Expr, ...]) -> Expr:
        """Return the symbol theta-hat of an estimate, with the subscripts in `label`."""
        name = self.name("theta mu", *label)
        return sp.Symbol(re.sub("^[a-z]+", r"\g<0>hat", name), positive=True)

    def value(self, value: int | Fraction | str) -> Expr:
        """Return a size or a time of the plan, which is a number or a name, as a SymPy object."""
        return self.names[value] if isinstance(value, str) else sp.Rational(value)
