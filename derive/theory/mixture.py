"""The law of one estimate as an explicit mixture, with a name for each weight. Pages and modules print it.

An estimate is a mean's time on test over its count of failures. In each component of the mixture, the count
is fixed, and the time on test is a shift plus independent gamma variables. A weight may be negative. The
sums cover all tests in which the mean has time on test. Each mean's symbol `needs` is 1 to keep only the
tests in which its estimate exists, and otherwise 0. A string such as "xi Xi" lists the letters that a name
may take.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.existence import Existing, Requirement, counts_needed
from exactlife.derive.theory.nodes import merged, power, put, symbols_of
from exactlife.derive.theory.ranges import Counting, Range
from exactlife.derive.theory.summands import Summand
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Definition, Draft, Transform

# With more operations than these, a shift, a scale or the base of a power gets a name.
_SHORT_SHIFT = 6
_SHORT_SCALE = 1
_SHORT_BASE = 9


class Gamma(NamedTuple):
    """A gamma variable. It is 0 if its shape or its scale is."""

    shape: Expr
    scale: Expr


@dataclass(frozen=True)
class Components:
    """The components in one sum over a `range`. `requirements` say if the other estimates exist."""

    range: Range
    weight: Expr
    count: Expr
    shift: Expr
    gammas: tuple[Gamma, ...]
    requirements: tuple[Requirement, ...] = ()

    def mgf(self, argument: Expr) -> Expr:
        """Return the moment generating function of the estimate in one component."""
        t = argument / self.count
        return merged(sp.exp(self.shift * t), *(power(1 - scale * t, -shape) for shape, scale in self.gammas))

    def moments(self) -> tuple[Expr, Expr]:
        """Return the mean of the estimate in one component, and that of its square."""
        mean = self.shift + sp.Add(*(shape * scale for shape, scale in self.gammas))
        variance = sp.Add(*(shape * scale**2 for shape, scale in self.gammas))
        return mean / self.count, (mean**2 + variance) / self.count**2


@dataclass(frozen=True)
class Mixture:
    """The `sums` of a mixture, and the `definitions` of the names in them.

    `overall` has the value over all tests of each name that depends on which estimates must exist. If it
    `is_narrowed`, its sums already keep only the tests in which every estimate exists.
    """

    sums: tuple[Components, ...]
    definitions: tuple[Definition, ...]
    overall: dict[Expr, Expr]
    is_narrowed: bool = False

    def conditional(self, counting: Counting, notation: Notation) -> list[Components]:
        """Return the sums over the tests in which every estimate exists."""
        if self.is_narrowed:
            return list(self.sums)
        found = (_existing(one, counting, notation) for one in self.sums)
        return [one for one in found if one]

    def over_all_tests(self) -> "Mixture":
        """Return the mixture with the `overall` values put in. Each name that this changes gets a bar."""
        equations = Transform(self.definitions, (), ())
        factors = {call.func for call in self.overall}
        kept = [one for one in self.definitions if one.call.func not in factors]
        barred = {
            one.call.func: sp.Function(re.sub("^[a-z]+", r"\g<0>bar", one.call.name))
            for one in kept
            if any(other.call.func in factors for other in equations.needed_by(one.call))
        }
        overall = Transform(tuple(Definition(*pair) for pair in self.overall.items()), (), ())

        def changed(formula: Expr) -> Expr:
            formula = overall.inlined(formula)
            calls = (call for call in formula.atoms(AppliedUndef) if call.func in barred)
            return put(formula, {call: barred[call.func](*call.args) for call in calls})

        sums = tuple(replace(one, weight=changed(one.weight)) for one in self.sums)
        definitions = (Definition(changed(one.call), merged(changed(one.value))) for one in kept)
        return Mixture(sums, tuple(definitions), {})

    def unconditional(self, notation: Notation) -> list[Components]:
        """Return the sums over all the tests. A switch is then 1, and so no index."""
        found = []
        for one in self.sums:
            if counts_needed(one.requirements, 0):  # It only takes out tests in which an estimate is missing.
                continue
            indices = tuple(index for index in one.range.indices if index[0] not in notation.switches)
            weight, shift, gammas = put(
                sp.Tuple(one.weight, one.shift, one.gammas), dict.fromkeys(notation.switches, 1)
            )
            over = Range(indices, one.range.condition)
            found.append(Components(over, weight, one.count, shift, tuple(Gamma(*gamma) for gamma in gammas)))
        return found


def mixture_of(
    summands: Sequence[Summand], counting: Counting, notation: Notation, parameter: int
) -> Mixture:
    """Return the mixture of the mean with this index, from its summands. Those with all estimates lead."""
    naming = _Naming(notation, parameter)

    def place(summand: Summand) -> tuple[object, ...]:
        counts = [summand.count, *counts_needed(summand.requirements, 1)]
        is_left_out = counting.narrowed(summand.range, counts) is None
        return is_left_out, len(summand.range.indices), sp.count_ops(summand.shift), str(summand)

    ordered = sorted(summands, key=place)
    naming.draft.define("Phi Psi", [], sp.Tuple(*map(naming.named, ordered)))
    *definitions, last = naming.draft.finished(general=True)
    sums = (
        Components(
            one.range, weight, one.count, shift, tuple(Gamma(*gamma) for gamma in gammas), one.requirements
        )
        for one, (weight, shift, gammas) in zip(ordered, last.value, strict=True)
    )
    overall = {one.call: one.mentioned[0] for one in definitions if one.mentioned}
    return Mixture(tuple(sums), tuple(definitions), overall)


def _existing(one: Components, counting: Counting, notation: Notation) -> Components | None:
    """Return the part of a sum in which every estimate exists, or None if there is none."""
    indices = put(sp.Tuple(*one.range.indices), dict.fromkeys(notation.needs, 1))
    over = Range(tuple(map(tuple, indices)), one.range.condition)
    narrowed = counting.narrowed(over, [one.count, *counts_needed(one.requirements, 1)])
    return narrowed and replace(one, range=narrowed, requirements=())


class _Naming:
    """Puts the true rate into a mean's summands, and names their long parts in a `draft`."""

    def __init__(self, notation: Notation, parameter: int) -> None:
        self.draft = Draft(notation, notation.label(parameter))
        self._rate, self._mean = notation.rates[parameter], notation.means[parameter]
        self._in_means = notation.in_means
        self._known: dict[tuple[str, Expr], Expr] = {}

    def named(self, summand: Summand) -> Expr:
        """Return a summand's weight, shift and gamma variables, as a tuple."""
        rate, indices = self._rate, symbols_of(summand.range.indices)
        shift = self._name("xi Xi", summand.shift, indices, _SHORT_SHIFT)
        gammas = []
        for slope, constant, order in summand.factors:
            scale = self._mean if constant == 0 else slope / (slope * rate + constant)
            gammas.append((order, self._name("sigma zeta", scale, indices, _SHORT_SCALE)))
        decay = min(summand.true_decay, shift * rate + summand.decay, key=sp.count_ops)
        value = replace(summand, weight=self._with_names(summand.weight, indices), true_decay=decay).at(rate)
        return sp.Tuple(self._name("omega Omega", value, indices, 0), shift, tuple(gammas))

    def _with_names(self, weight: Expr, indices: list[Expr]) -> Expr:
        """Return a weight with a name for each inner sum, each long base and each factor for existence."""
        for factor in sorted(weight.atoms(Existing), key=str):
            value, overall = factor.args
            weight = put(weight, {factor: self._name("psi rho", value, indices, 0, overall)})
        factors = []
        for factor in sp.Mul.make_args(weight):
            base, exponent = factor.as_base_exp()
            if base.has(sp.Sum) or (base.is_Add and not base.is_integer):
                base = self._name("chi psi", base, indices, 0 if base.has(sp.Sum) else _SHORT_BASE)
            factors.append(power(base, exponent))
        return sp.Mul(*factors)

    def _name(self, letters: str, value: Expr, indices: list[Expr], most: int, *mentioned: Expr) -> Expr:
        """Return a value or, if it has more than `most` operations, a name for it with its indices."""
        value = put(value, self._in_means)
        if value.is_Atom or isinstance(value, AppliedUndef) or sp.count_ops(value) <= most:
            return value
        if (letters, value) not in self._known:
            arguments = [index for index in indices if index in value.free_symbols]
            self._known[letters, value] = self.draft.define(letters, arguments, value, "", *mentioned)
        return self._known[letters, value]
