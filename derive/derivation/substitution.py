"""Putting numbers into a derivation's formulas, at a precision that rises until the result is right.

A formula in the compact form only has symbols for two things, which are computed here as balls (numbers with
an error bound). One is the terms c x^m exp(-shift x) / (x + pole)^order of an estimate's transform, in its
rate x. The other is G, the joint Laplace transform of the times on test at a vector of failure counts.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import NamedTuple

from flint import arb, fmpq

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._base.numbers import binary_fraction
from exactlife._base.precision import flint_bits
from exactlife._base.types import Expr, Operand
from exactlife._plan.plan import Plan
from exactlife.derive.derivation.evaluation import FormulaCompiler, Number, Rules, Value, number_of
from exactlife.derive.evaluators import model_of
from exactlife.derive.module.loading import module_from_source
from exactlife.derive.module.standalone import standalone_module
from exactlife.derive.theory.terms import AtCounts, CompactForm, ExpectedDuration, ExpectedFailures
from exactlife.numeric.arithmetic.balls import centre, digit_bits, log2_radius, log2_size
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.law.moments import generating_function
from exactlife.numeric.mixture.truncation import Caps, caps_for
from exactlife.numeric.routes.cost import mixture_cost, term_price
from exactlife.numeric.routes.expand import Expanded, expand

Given = Fraction | tuple[int, ...]  # The value of a symbol: a number, or a list of removals.
_TERM_SECONDS = _BIT_SECONDS = 1e-4  # Estimated: to read one term, and to try one bit of precision.
_LEAST_LOG2 = -1200  # A value below 2 to this power need not have all its digits.


class _Row(NamedTuple):
    """One term in numbers, in the order of `CompactForm.columns`. A point mass has the order 0."""

    coefficient: arb
    failures: int
    shift: fmpq
    pole: fmpq
    order: int


def value_of(
    formula: Expr,
    plan: Plan,
    form: CompactForm,
    means: dict[str, Fraction],
    others: dict[str, Given],
    digits: int,
    budget: Budget,
) -> Fraction:
    """Return a formula's value for a plan with numbers; the symbols are given by name.

    Where rates coincide a formula has a removable singularity, so the means are then moved apart by an
    amount far below the last digit.
    """
    goal = digit_bits(digits)
    bits, nudge = 2 * goal + 64, Fraction(0)
    try:
        while True:
            budget.spend(bits * _BIT_SECONDS)
            # Unevenly spaced nudges also separate sums of rates that were equal.
            moved = {name: mean * (1 + nudge / (j * j + 97)) for j, (name, mean) in enumerate(means.items())}
            values = {name: _exact(value) for name, value in (moved | others).items()}
            known = _PlanValues(plan, list(moved.values()), budget, bits, goal)
            compiler = FormulaCompiler(known.rules(form), known.most_moves, budget, bits)
            try:
                with flint_bits(bits):
                    ball = arb(compiler.compiled_number(formula)(values))
            except ZeroDivisionError:
                if nudge:
                    raise ExactlifeError(
                        "the formula divides by zero there: the estimates cannot all exist, or it has a pole"
                    ) from None
                nudge = Fraction(1, 1 << (goal + 80))
                continue
            size, radius = log2_size(ball), log2_radius(ball)
            if radius <= max(size - goal, _LEAST_LOG2 - goal):
                return centre(ball)
            bits = 2 * bits + int(max(0, min(radius, 2 * bits)))
    except UnresolvedError:
        raise LimitError(
            "the formula has too many terms at these sizes; exactlife.distribution gives its values"
        ) from None


def check_convergence(plan: Plan, means: Sequence[Fraction], arguments: Sequence[Fraction]) -> None:
    """Refuse arguments at which the estimates' conditional MGF may be infinite, as its formula then fails.

    Below 1 / mean it is always finite. Otherwise Hölder's inequality bounds it by one MGF for each
    positive argument, which is sharp if there is only one.
    """
    scaled = {j: t * means[j] for j, t in enumerate(arguments) if t > 0}
    if all(value < 1 for value in scaled.values()):
        return
    model, total = model_of(plan), sum(scaled.values())
    if all(
        generating_function(model.problem(means, j), means[j], total / means[j], 3) < math.inf for j in scaled
    ):
        return
    where = "lies at or" if len([t for t in arguments if t]) == 1 else "may lie"
    raise ExactlifeError(
        f"the argument {where} beyond the first pole, where the CMGF is infinite and its formula does not "
        "hold; choose a smaller one"
    )


def _exact(value: Given | int) -> Value:
    """Return a number, or a tuple of them, in the compiler's exact types."""
    return tuple(map(_exact, value)) if isinstance(value, tuple) else number_of(Fraction(value))


class _PlanValues:
    """Computes the terms and G at given means, to `goal` bits with a working precision of `bits`.

    A sum over failure counts that has no upper limit may stop at `most_moves`.
    """

    def __init__(self, plan: Plan, means: list[Fraction], budget: Budget, bits: int, goal: int) -> None:
        self._plan, self._means = plan, means
        self._budget = budget
        self._bits, self._goal = bits, goal
        experiment, depth = plan.parts.experiment, plan.parts.hazards.unit.depths[-1]
        self.most_moves = sum(experiment.units) * (depth - 1)
        self._caps = Caps()
        if plan.replacement:  # Cap the failures at a count whose chance is far below the last digit.
            problem = self._problem(0)
            cap = caps_for(problem, float(1 / means[0]), goal + 40).total
            most_failures = max(cap or problem.scheme.most_failures, len(means) + 12)
            self._caps = Caps(most_failures)
            self.most_moves += len(experiment.tests) * most_failures * depth
        self._rows, self._outcomes = cache(self._terms), cache(self._transforms)

    def rules(self, form: CompactForm) -> Rules:
        """Return how to evaluate the symbols of a compact form. Its parameters and terms count from 1."""
        rules: Rules = {
            AtCounts: self._transform,
            ExpectedFailures: partial(self._expected, "failures"),
            ExpectedDuration: partial(self._expected, "durations"),
            form.gammas: lambda j: sum(1 for row in self._rows(j) if row.order),
            form.atoms: lambda j: sum(1 for row in self._rows(j) if not row.order),
        }
        return rules | {column: partial(self._entry, place) for place, column in enumerate(form.columns)}

    def _expected(self, name: str, place: int) -> Number:
        """Return one of the expected values that the plan's module computes from its recurrences."""
        try:
            value = binary_fraction(
                _expected_values(self._plan, tuple(self._means), self._bits // 3)[name][place]
            )
        except ValueError as reason:
            raise UnresolvedError(str(reason)) from None
        return number_of(value) * arb(1, fmpq(1, 1 << self._bits))

    def _entry(self, column: int, parameter: int, term: int) -> Number:
        """Return one field of one term of a mean. The mean and the term are counted from 1."""
        return self._rows(parameter)[term - 1][column]

    def _terms(self, parameter: int) -> list[_Row]:
        """Return the terms in which mean `parameter` (from 1) has a failure. Point masses come last."""
        problem = self._problem(parameter - 1)
        rate_scale, time_scale, found = self._expanded(problem, problem.rates, [parameter - 1])
        rows = [
            _Row(coefficient, count, fmpq(shift, time_scale), fmpq(top, bottom * rate_scale), order)
            for (count,), shift, (top, bottom), order, coefficient in found
            if count
        ]
        return sorted(rows, key=lambda row: row.order == 0)

    def _transform(
        self, counts: tuple[int, ...], discounts: tuple[int | fmpq, ...], derivatives: tuple[int, ...]
    ) -> Number:
        """Return G at the Laplace arguments `discounts`, numerically differentiated in `derivatives`."""
        if derivatives:
            j, rest = derivatives[0], derivatives[1:]
            step = fmpq(discounts[j]) / (1 << (self._goal // 2 + 30))
            up, down = (
                self._transform(counts, (*discounts[:j], discounts[j] + move, *discounts[j + 1 :]), rest)
                for move in (step, -step)
            )
            return (up - down) / (2 * step)
        if counts not in self._outcomes(tuple(1 / mean for mean in self._means)):
            return 0
        return self._outcomes(tuple(Fraction(int(x.p), int(x.q)) for x in map(fmpq, discounts)))[counts]

    def _transforms(self, discounts: tuple[Fraction, ...]) -> dict[tuple[int, ...], arb]:
        """Return G at each vector of counts. With one mean, the expansion leaves x in its terms."""
        problem, x = self._problem(0), number_of(discounts[0])
        rates = discounts if len(discounts) > 1 else problem.rates
        rate_scale, time_scale, found = self._expanded(problem, rates, list(range(len(rates))))
        totals: dict[tuple[int, ...], arb] = {}
        for counts, shift, (top, bottom), order, value in found:
            fraction = (x + fmpq(top, bottom * rate_scale)) ** -order if order else 1
            decay = arb(-x * fmpq(shift, time_scale)).exp()
            totals[counts] = totals.get(counts, 0) + value * decay * fraction
        return totals

    def _problem(self, target: int) -> Problem:
        """Return the description, for the numerical code, of the estimate of mean `target` (from 0)."""
        return model_of(self._plan).problem(self._means, target, joint=True)

    def _expanded(self, problem: Problem, rates: Sequence[Fraction], marked: list[int]) -> Expanded:
        """Expand the transform into terms that count the failures of each `marked` mean; charge the work."""
        caps = self._caps
        marks = len(marked) if len(marked) > 1 else 0
        self._budget.spend(mixture_cost(problem, caps, term_price(self._bits), marks).seconds + 1e-3)
        found = _expansion(problem, tuple(rates), tuple(marked), caps, self._bits)
        self._budget.spend(_TERM_SECONDS * len(found[-1]))
        return found


@lru_cache(maxsize=2)
def _expected_values(plan: Plan, means: tuple[Fraction, ...], digits: int) -> Operand:
    """Return what the function `expected` of a plan's module does."""
    return module_from_source(standalone_module(plan, formula_only=True)).expected(means, digits)


@lru_cache(maxsize=2)
def _expansion(
    problem: Problem, rates: tuple[Fraction, ...], marked: tuple[int, ...], caps: Caps, bits: int
) -> Expanded:
    """Cache `expand`, for the several formulas of one mean. The caller has set the precision to `bits`."""
    return expand(problem, rates, list(marked), caps, bits)
