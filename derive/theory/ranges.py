"""The ranges of multiple sums, and how they narrow if a count of failures must be at least 1.

A count is a formula in the indices of a sum and in a plan's sizes. Indices are listed from the outermost,
each as (symbol, first, last). Some that add up to a fixed total form a run, which is printed as i + j = n.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from exactlife._base.types import Expr
from exactlife.derive.theory.arrangement import runs
from exactlife.derive.theory.nodes import Index, put, summed, symbols_of
from exactlife.derive.theory.outline import Outline


class Range(NamedTuple):
    """The values of `indices` at which `condition`, a product of step functions, is 1."""

    indices: tuple[Index, ...] = ()
    condition: Expr = sp.S.One

    def total(self, summand: Expr) -> Expr:
        """Return the sum of a formula over the range."""
        return summed(self.condition * summand, self.indices)


class Counting:
    """Knows which counts of a plan are at least 1, in a theorem of some `form`."""

    def __init__(self, outline: Outline, form: str) -> None:
        self._is_sequential = form == "sequential"
        self._positive = {*outline.sizes, *map(outline.symbol, outline.censoring.counts())}
        self._positive |= {symbol for symbol in outline.derived if symbol.is_integer}
        self._positive |= {outline.symbol(high) - outline.symbol(low) for low, high in outline.strictly_below}
        self._nonnegative = set()  # The units that a count leaves.
        for test in [] if outline.censoring.replacement else outline.tests:
            self._nonnegative |= {test.size - outline.symbol(count) for count in test.censoring.counts()}

    def is_positive(self, count: Expr, indices: Sequence[Index]) -> bool:
        """Return whether the limits of the indices plainly keep a linear form at 1 or above."""
        is_start = any(count == first for _, first, _ in indices)
        if (
            self._is_sequential and isinstance(count, AppliedUndef) and not is_start
        ):  # A failure that rejects.
            return True
        for term in sp.Add.make_args(count):
            if isinstance(term, sp.Max):
                return any(self.is_positive(count - term + part, indices) for part in term.args)
        for index, first, last in reversed(indices):
            if (slope := sp.expand(count).coeff(index)) != 0 and _is_linear(count, index):
                return self.is_positive(put(count, {index: first if slope.is_positive else last}), indices)
        if isinstance(count, sp.Min):
            return all(self.is_positive(part, indices) for part in count.args)
        number, rest = count.as_coeff_Add()
        if rest in self._positive:
            return bool(number >= 0)
        is_count = rest.is_nonnegative or rest in self._nonnegative or isinstance(rest, AppliedUndef)
        return bool(is_count and number >= 1)

    def narrowed(self, over: Range, counts: Iterable[Expr], in_runs: bool = False) -> Range | None:
        """Return the part of a range in which all the counts are at least 1, or None if there is none.

        The limits of an index in a run change only if `in_runs`, since they are not printed.
        """
        for count in counts:
            if count == 0:
                return None
            if self.is_positive(count, over.indices):
                continue
            if isinstance(count, sp.Min):
                part = self.narrowed(over, count.args, in_runs)
            elif isinstance(count, sp.Max) and len(count.args) == 2 and 0 in count.args:
                part = self.narrowed(over, [sp.Add(*count.args)], in_runs)
            else:
                part = self._by_an_index(over, count, in_runs)
            if part is None:
                return None
            over = part
        return over

    def without_zeros(self, over: Range, summand: Expr) -> tuple[Range, Expr]:
        """Return a range and a summand with the same sum, without step functions or a factor's zero."""
        steps, factors = sp.sift(
            sp.Mul.make_args(summand), lambda one: isinstance(one, sp.Heaviside), binary=True
        )
        indices = tuple(
            (index, sp.S.One if first == 0 and index in factors else first, last)
            for index, first, last in over.indices
        )
        needed = (step for step in steps if not self.is_positive(sp.Add(*step.args), indices))
        return Range(indices, sp.Mul(over.condition, *needed)), sp.Mul(*factors)

    def starts_at_zero(self, count: Expr, indices: Sequence[Index]) -> bool:
        """Return whether a count is one of the indices, whose first value is sure to be 0."""
        return any(
            (index, first) == (count, 0) and self.is_positive(last + 1, indices)
            for index, first, last in indices
        )

    def _by_an_index(self, over: Range, count: Expr, in_runs: bool) -> Range | None:
        """Narrow the innermost index in a count so that it is at least 1, or else add that as a condition."""
        indices = list(over.indices)
        places = [place for place, index in enumerate(symbols_of(indices)) if count.has(index)]
        fixed = [] if in_runs else [index for run in runs(indices) if len(run) > 1 for index in run]
        if not places or indices[places[-1]] in fixed or not _is_linear(count, indices[places[-1]][0]):
            step = sp.Heaviside(count, 0, evaluate=False)
            return over if over.condition.has(step) else Range(over.indices, over.condition * step)
        index, first, last = indices[places[-1]]
        if self.is_positive(first - last, ()):
            return None
        slope = sp.expand(count).coeff(index)
        bound = sp.expand((1 - count) / slope + index)  # The index at which the count is 1.
        if slope > 0:
            first = _extreme(sp.Max, first, bound if slope == 1 else sp.ceiling(bound))
        else:
            last = _extreme(sp.Min, last, bound if slope == -1 else -sp.ceiling(-bound))
        indices[places[-1]] = index, first, last
        return Range(tuple(indices), over.condition)


def _is_linear(count: Expr, index: Expr) -> bool:
    """Return whether a count is a multiple of an index plus terms that are free of it."""
    return not sp.expand(count - sp.expand(count).coeff(index) * index).has(index)


def _extreme(kind: Expr, limit: Expr, bound: Expr) -> Expr:
    """Return `kind`(limit, bound), for Max or Min, simplified where the result is obvious."""
    limit = sp.S(limit)
    gap = limit - bound
    if gap.is_Number:
        return bound + kind(gap, 0)
    parts = list(limit.args) if isinstance(limit, kind) else [limit]
    for part in parts:
        if (part - bound).is_Number:
            parts.remove(part)
            return kind(*parts, _extreme(kind, part, bound), evaluate=False)
    return kind(*parts, bound, evaluate=False)
