"""Writes the closed forms of processes.py as the named equations of a theorem.

They are transforms for a pool of identical units: its likelihood, with exp(-x U) for the time on test U and a
factor 1 for each failure, integrated over an event. A `Draft` collects the equations, and a string such as
"A E" lists the letters that a name may take.
"""

from functools import partial

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.theory import processes
from exactlife.derive.theory.nodes import factored_sum, merged, put
from exactlife.derive.theory.processes import AT_RISK, COUNT, FLOWS, GAPS, INDEX, INNER, RATE, SIZE, TIME
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Draft, Transform, called

_LATER = " For failure {0} after time {1}, integrate over its time, term by term."


class ProcessSums:
    """Defines the transforms `failed_by` and `later` in a draft, for a `kind` of failure process.

    Their first arguments are the `state`: the units on test and, if failures withdraw units, the failures so
    far. In that case, `at_risk` is the function that gives the units on test before a further failure. On the
    exposure clock, the state is the number 1: the failures are those of one unit that is replaced.
    """

    def __init__(self, draft: Draft, kind: Expr, state: list[Expr], at_risk: Expr = None) -> None:
        self._draft, self._notation = draft, draft.notation
        self._process = process = processes.process_of(kind)
        self._state = state
        notation = self._notation
        count, number = notation.index("d h"), notation.index("k kappa")
        self._letters = {SIZE: state[0], TIME: notation.time, RATE: notation.any_rate}
        self._letters |= {INDEX: notation.index("j i"), INNER: notation.index("i l")}
        self._functions = {AT_RISK: at_risk}
        if isinstance(process, processes.Progressive):
            flows, gaps = (self._lettered(value, number) for value in (process.flows, process.gaps))
            self._functions[FLOWS] = draft.define("c C", [*state, number], flows)
            self._functions[GAPS] = draft.define("a e", [*state, self._letters[INDEX], number], gaps)
        units = ", from {2} units on test"
        if state == [1]:
            units = " on the exposure clock"
        elif kind is processes.Renewing:
            units += " that are replaced"
        meaning = "is the transform of exactly {0} failures by time {1}" + units
        self.failed_by = self._defined("A E", process.occupancy, count, meaning, process.reason)
        meaning = "is the transform of failure {0} coming after time {1}" + units
        self.later = self._defined("B F", process.late, number, meaning, process.reason + _LATER)

    def whole(self, count: Expr, rate: Expr) -> Expr:
        """Return the transform of failure number `count` coming at any time."""
        return self._process.at_any_time(self._state[0], count, rate)

    def value_of(self, call: Expr) -> Expr:
        """Return the sum that a call of `failed_by` or `later` stands for."""
        piece = self._process.occupancy if call.func == self.failed_by.func else self._process.late
        *state, count, time, rate, _ = call.args
        values = dict(zip(self._state, state, strict=True)) | {COUNT: count}
        values |= {self._letters[TIME]: time, self._letters[RATE]: rate}
        return put(self._as_sum(piece, COUNT), values)

    def _lettered(self, formula: Expr, count: Expr) -> Expr:
        """Return a formula of the process in the draft's symbols and functions."""
        formula = put(formula, self._letters | {COUNT: count})
        for function, call in self._functions.items():
            formula = formula.replace(function, partial(called, call, *self._state))
        return formula

    def _as_sum(self, piece: processes.Piece, count: Expr) -> Expr:
        """Return one of the process's sums as a formula."""
        term = merged(piece.coefficient, sp.exp(-piece.shift * RATE), RATE**-piece.order)
        return factored_sum(*self._lettered(sp.Tuple(term, piece.indices), count))

    def _defined(self, letters: str, piece: processes.Piece, count: Expr, meaning: str, reason: str) -> Expr:
        """Define one of the process's sums as a function of the state, a count, a time and a rate."""
        time, rate = self._letters[TIME], self._letters[RATE]
        steps = self._lettered(sp.Tuple(*self._process.steps), count)
        arguments, mentioned = [*self._state, count, time, rate], [count, time, self._state[0], *steps]
        value = self._as_sum(piece, count)
        return self._draft.define(letters, arguments, value, meaning, *mentioned, reason=reason)


def plain_pool_transform(notation: Notation) -> Transform:
    """Return the equations of `failed_by`, `later` and `whole` for a pool that nothing joins or leaves."""
    draft = Draft(notation)
    sums = ProcessSums(draft, processes.Independent, [notation.index("N S")])
    count, rate = notation.index("k kappa"), notation.any_rate
    meaning = "is the transform of failure {} coming at any time"
    draft.define("C D", [count, rate], sums.whole(count, rate), meaning, count)
    return Transform(draft.finished([sums.failed_by.func, sums.later.func], general=True), (), ())
