"""Keeps, of the terms of one estimate's law, the tests in which the other means' estimates exist.

An estimate exists if its mean has a failure. The transform has a switch for each other mean, raised to that
mean's count of failures. So a switch of 0 keeps only the tests without them, and inclusion and exclusion
over the switches keeps those with them. Here that sum is carried out, so that no switch is left where a
closed form is possible. Each mean's symbol `needs` is 1 if its estimate must exist, and otherwise 0.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory.binomial import closed
from exactlife.derive.theory.flattening import Flattener
from exactlife.derive.theory.nodes import Index, merged, put, summed, symbols_of
from exactlife.derive.theory.ranges import Counting
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Transform, outer_calls

_MOST_WRITTEN_OUT = 2  # With more switches in one factor, the sum over them stays.


class Requirement(NamedTuple):
    """A `count` of failures must be at least `least`, which is 0 or 1 by some mean's symbol `needs`."""

    least: Expr
    count: Expr


class WithoutFailure(sp.Function):  # type: ignore[misc]
    """WithoutFailure(j): marks a term that loses its tests with no failure of mean j, if j needs one."""


def counts_needed(requirements: Iterable[Requirement], needs: int) -> list[Expr]:
    """Return the counts that must be at least 1, if every mean's symbol `needs` has this value."""
    return [
        count for least, count in requirements if least.xreplace(dict.fromkeys(least.free_symbols, needs))
    ]


class Existing(sp.Function):  # type: ignore[misc]
    """Existing(value, overall): a factor of a weight that holds some `needs`, and its value if all are 0."""


class Existence:
    """Resolves the switches of a `transform` that serves one `parameter`. The functions `kept` stay calls."""

    def __init__(
        self, counting: Counting, notation: Notation, transform: Transform, parameter: int, kept: set[Expr]
    ) -> None:
        self._counting, self._transform = counting, transform
        self._kept = kept
        self._switches = notation.switches
        self._needs = dict(zip(notation.switches, notation.needs, strict=True))
        del self._needs[notation.switches[parameter]]

    def resolved(
        self, weight: Expr, indices: Sequence[Index], in_law: Expr
    ) -> tuple[list[Index], Expr, tuple[Requirement, ...]]:
        """Return the switches that stay as indices, a weight free of the others, and what it requires.

        A switch stays if it is `in_law`, the shift and the gamma laws of the term.
        """
        staying, requirements = [], []
        for mark in weight.atoms(WithoutFailure):
            switch = self._switches[mark.args[0]]
            part = sp.Mul(*(one for one in weight.args if self._transform.depends(one, {switch})))
            rest = put(weight, dict.fromkeys([mark, *sp.Mul.make_args(part)], sp.S.One))
            weight = -switch * rest * self._at(part, {switch: 0}, indices)
            requirements.append(Requirement(1 - self._needs[switch], sp.S.Zero))
        for switches, part in self._linked(weight):
            rest = sp.Mul(*(one for one in sp.Mul.make_args(weight) if one not in sp.Mul.make_args(part)))
            base, count = part.as_base_exp()
            if in_law.has(*switches):
                staying += self._as_indices(switches)
                weight = merged(weight, _sign(switches))
            elif part == 1 or [base] == switches:
                if part == 1 or not self._counting.is_positive(count, indices):
                    requirements.append(
                        Requirement(self._needs[switches[0]], sp.S.Zero if part == 1 else count)
                    )
                weight = rest
            else:
                weight = rest * self._factor(part, switches, indices)
        return staying, weight, tuple(requirements)

    def _linked(self, weight: Expr) -> list[tuple[list[Expr], Expr]]:
        """Return the sets of switches that factors of a weight link, each with the product of its factors."""
        linked: list[tuple[list[Expr], Expr]] = [([switch], sp.S.One) for switch in self._needs]
        for factor in sp.Mul.make_args(weight):
            held = [one for one in linked if self._transform.depends(factor, set(one[0]))]
            if held:
                switches = [switch for own, _ in held for switch in own]
                linked = [one for one in linked if one not in held]
                linked.append((sorted(switches, key=str), sp.Mul(factor, *(part for _, part in held))))
        return linked

    def _as_indices(self, switches: Sequence[Expr]) -> list[Index]:
        """Return each switch with its values: 1, and also 0 if its estimate must exist."""
        return [(switch, 1 - self._needs[switch], sp.S.One) for switch in switches]

    def _factor(self, part: Expr, switches: Sequence[Expr], indices: Sequence[Index]) -> Expr:
        """Return a part of a weight after inclusion and exclusion over its switches."""
        overall = self._at(part, dict.fromkeys(switches, 1), indices)
        if len(switches) > _MOST_WRITTEN_OUT:
            signed = merged(_sign(switches), closed(self._transform.inlined(part, self._kept)))
            return Existing(summed(signed, self._as_indices(switches)), overall)
        total = sp.S.Zero
        for values in product((1, 0), repeat=len(switches)):
            at = dict(zip(switches, values, strict=True))
            sign = sp.Mul(*(-self._needs[switch] for switch in switches if not at[switch]))
            total += sign * self._at(part, at, indices)
        return overall if total == overall else Existing(total, overall)

    def _at(self, part: Expr, values: dict[Expr, int], outer: Sequence[Index]) -> Expr:
        """Return a part of a weight at these values of its switches, without the terms that then vanish."""
        off = {switch for switch, value in values.items() if not value}
        switched = self._transform.given(values)
        total = sp.S.Zero
        for indices, term in Flattener(self._transform, set(), off, None).products(part, tuple(outer)):
            totals = (call for call in outer_calls(term) if switched.by_function[call.func].is_total)
            term = put(term, dict.fromkeys(totals, 1))
            vanishing, others = sp.sift(
                sp.Mul.make_args(term), lambda one: put(one.as_base_exp()[0], values) == 0, binary=True
            )
            count = sp.Add(*(one.as_base_exp()[1] for one in vanishing))
            if self._counting.is_positive(count, indices):
                continue
            term, inner = switched.inlined(put(sp.Mul(*others), values), self._kept), indices[len(outer) :]
            if count in symbols_of(inner) and self._counting.starts_at_zero(count, indices):
                inner = tuple((count, 0, 0) if index[0] == count else index for index in inner)
            elif count != 0:
                term *= sp.Heaviside(-count, 1, evaluate=False)
            total += closed(summed(term, inner))
        return total


def _sign(switches: Sequence[Expr]) -> Expr:
    """Return -1 to the power of the number of switches that are 0."""
    return merged((-1) ** (len(switches) + sp.Add(*switches)))
