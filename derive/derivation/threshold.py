"""`exactlife.derivation` for lives with a threshold: the laws of both estimates as SymPy formulas.

The mean's estimate is the time on test after the first failure over the count of all failures, and the
threshold's is the time of that failure. The *plain* test is the same one without a threshold. The plan's
names, such as "n", are sizes and times that it leaves open.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from itertools import groupby
from types import MappingProxyType

import sympy as sp

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._base.numbers import exact, whole
from exactlife._base.precision import locked, locked_property
from exactlife._base.spelling import parameter_index
from exactlife._base.types import Expr, Numeric, Real, is_list
from exactlife._plan.plan import Plan
from exactlife.derive.derivation.derivation import MOST_ORDER, Derivation
from exactlife.derive.derivation.printed import Parameter, Partial
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.formulas.threshold import NoTheoremError, plain_formulas
from exactlife.derive.page.threshold import reduction_document, threshold_document
from exactlife.derive.page.threshold_laws import letters_of
from exactlife.derive.theory.laws import Law
from exactlife.derive.theory.nodes import put
from exactlife.derive.theory.order import Assumptions
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.threshold import FirstFailure
from exactlife.derive.typeset.document import Document
from exactlife.numeric.arithmetic.budget import Budget


class ThresholdDerivation(Partial):
    """The laws of the estimates of the mean and the threshold, given that something fails.

    The members are those of `Derivation`. `tail_given_first` is the law that the mean's limits invert.
    """

    _instead = "with a threshold it has cmgf, density, tail, moment, tail_given_first and the expected values"

    @locked
    def __init__(self, plan: Plan, assume: Assumptions = None, budget: Budget | None = None) -> None:
        self._budget = budget  # If given, all evaluations share it.
        self.plan, self._assume = plan, assume
        page = cache(self._page)
        self._document = lambda _: page()

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.plan, self._assume)

    @locked_property
    def symbols(self) -> Mapping[str, Expr]:
        """The plan's "names", the "means" with the threshold last, and the "first_failure" time u.

        The "estimate" b and the "arguments" serve both parameters. The "exposures" follow the first failure.
        """
        letters, plain = letters_of(self._notation), self._plain.symbols
        changed = {"means": (letters.theta, letters.mu), "first_failure": letters.time}
        changed |= {"arguments": (*plain["arguments"], self._notation.symbol("tau v", real=True))}
        changed |= {"failures": plain["failures"], "exposures": (letters.later,)}
        return MappingProxyType({"names": plain["names"], "estimate": plain["estimate"], **changed})

    @property
    def assumptions(self) -> tuple[Expr, ...]:
        """The inequalities among the plan's names under which the formulas hold."""
        return self._plain.assumptions

    @locked_property
    def likelihood(self) -> Expr:
        """The likelihood up to a constant factor, for a threshold no later than the first failure."""
        first, (count,) = self._first, self.symbols["failures"]
        (later,) = self.symbols["exposures"]
        return self._written(first.waiting * sp.exp(-later / first.mean) / first.mean**count)

    @locked_property
    def estimates(self) -> tuple[Expr, Expr]:
        """The maximum likelihood estimates."""
        return self.symbols["exposures"][0] / self.symbols["failures"][0], self._first.time

    @locked_property
    def existence(self) -> Expr:
        """The probability of a failure, for a threshold before the test can end."""
        return self._written(self._first.existence)

    def cmgf(self, parameter: Parameter = 0) -> Expr:
        """Return the conditional moment generating function. It holds below its first pole."""
        index = self._index(parameter)
        t = self.symbols["arguments"][index]

        def at_end(first: FirstFailure) -> Expr:
            sums = first.of_threshold() if index else first.of_mean()
            return sp.Add(*(one.range.total(one.weight * one.mgf(t)) for one in sums))

        return self._over_ends(index, at_end)

    def density(self, parameter: Parameter = 0) -> Expr:
        """Return the density of the estimate at b > 0."""
        return self._conditional(parameter, Law.density, self._notation.estimate)

    def tail(self, parameter: Parameter = 0) -> Expr:
        """Return P(estimate > b), for b > 0."""
        return self._conditional(parameter, Law.tail, self._notation.estimate)

    def moment(self, order: int, parameter: Parameter = 0) -> Expr:
        """Return the mean of the estimate to the power `order`, which is at most 10."""
        if whole(order, "order") > MOST_ORDER:
            raise LimitError(f"order ({order}) is above the limit of {MOST_ORDER}")
        return self._conditional(parameter, Law.moment, int(order))

    @locked
    def tail_given_first(self) -> Expr:
        """Return the chance that the later time on test is above b times the later failures, given u.

        It is free of the threshold. u is the time of the first failure, and must be before the test can end.
        """
        first = self._first
        law = Law(list(first.terms_where(first.rest())), 1 / first.mean)
        tail = 1 - law.mass() + law.tail(self._notation.estimate)
        return self._written(tail, {first.stretch: first.stretch_at(is_at_end=True)})

    @locked
    def expected_failures(self, parameter: Parameter = 0) -> Expr:
        """Return the expected number of failures, over all tests."""
        first, _ = self._first, self._index(parameter)
        total = sp.Add(*(one.range.total(one.weight * one.count) for one, _, _ in first.sums))
        return self._written(total, {first.time: first.threshold})

    def expected_exposure(self, parameter: Parameter = 0) -> Expr:
        """Return the expected time on test beyond the threshold, over all tests."""
        return self._first.mean * self.expected_failures(parameter)

    @locked
    def expected_duration(self, test: int = 0) -> Expr:
        """Return the expected time until the test stops or has no unit left."""
        if whole(test, "test"):
            raise ExactlifeError("test must be 0, as the plan has one stop rule")
        first, ((equations, _),) = self._first, self._formulas.durations
        plain = self._formulas.theorem.joint.inlined(equations.inlined(equations.whole))
        return first.threshold + self._written(first.lowered(plain), {first.time: first.threshold})

    @locked_property
    def fisher_information(self) -> Expr:
        """The expected information about the mean, as a matrix. There is none about the threshold."""
        return sp.ImmutableMatrix([self.expected_failures() / self._first.mean**2])

    @locked
    def evaluate(
        self,
        formula: Expr,
        /,
        means: Iterable[Numeric],
        *,
        estimate: Numeric | None = None,
        argument: Numeric | None = None,
        first_failure: Numeric | None = None,
        digits: int | None = None,
        **names: Numeric | Iterable[Numeric],
    ) -> Real:
        """Return a formula's value, as `Derivation.evaluate` does. `means` are the mean and the threshold."""
        if not (is_list(means) and len(given := list(means)) == 2):
            raise ExactlifeError("give the true mean and the true threshold, as in means=[20, 5]")
        first, (_, t) = self._first, self.symbols["arguments"]
        values = {first.threshold: given[1], first.time: first_failure, t: argument}
        numbers = {one: sp.Rational(exact(x, one.name)) for one, x in values.items() if x is not None}

        def value(formula: Expr, digits: int | None = None, **others: Numeric | None) -> Real:
            known = put(formula, numbers) if isinstance(formula, sp.Expr) else formula
            return self._plain.evaluate(known, given[0], digits=digits, **others, **names)  # type: ignore[arg-type]

        for time in numbers.keys() & {first.threshold, first.time}:
            if numbers[time] < 0 or not value(self._written(first.is_running, {first.time: time})):
                raise ExactlifeError(
                    "the threshold and the first failure must lie between 0 and the test's end"
                )
        if t in numbers and isinstance(formula, sp.Expr) and formula.has(t) and first.last_time is sp.oo:
            units = value(self._written(first.units, {first.stretch: first.ends[-1].stretch}))
            if units and numbers[t] * exact(given[0], "the mean") >= round(units):
                raise ExactlifeError("the CMGF is infinite at that argument; choose a smaller one")
        return value(formula, digits, estimate=estimate, argument=argument)

    @locked_property
    def _formulas(self) -> PlanFormulas:
        """The formulas of the plain test."""
        return plain_formulas(self.plan, self._assume)

    @locked_property
    def _plain(self) -> Derivation:
        return Derivation(self._formulas.plan, self._assume, budget=self._budget)

    @locked_property
    def _first(self) -> FirstFailure:
        return FirstFailure(self._formulas.outline, self._formulas.mixtures[0], self._formulas.counting)

    @property
    def _notation(self) -> Notation:
        return self._formulas.notation

    def _page(self) -> Document:
        """Return the document. It has a notation of its own, so its letters are always the same."""
        try:
            return threshold_document(plain_formulas(self.plan, self._assume))
        except NoTheoremError as error:
            return reduction_document(self.plan, error.reason)

    def _index(self, parameter: Parameter) -> int:
        return parameter_index(parameter, self.plan.parameters)

    def _conditional(self, parameter: Parameter, part: Callable[[Law, Expr], Expr], argument: Expr) -> Expr:
        """Return part(law, argument), such as a tail, for one estimate."""
        index = self._index(parameter)

        def at_end(first: FirstFailure) -> Expr:
            terms = map(first.term, first.of_threshold()) if index else first.terms_of_mean()
            return part(Law(list(terms), 1 / first.mean), argument)

        return self._over_ends(index, at_end)

    @locked
    def _over_ends(self, index: int, at_end: Callable[[FirstFailure], Expr]) -> Expr:
        """Return a conditional mean of one estimate. at_end(a stretch) is what either end gives to it."""
        first, total = self._first, sp.S.Zero
        if not (index or first.is_timed):
            return at_end(first.rewritten(self._written))
        for stretch, ends in groupby(first.ends, lambda end: end.stretch):
            within = first.rewritten(partial(self._written, values={first.stretch: stretch}))
            if within.units == 0:  # The withdrawals have emptied the test.
                break
            part = first.waiting * at_end(within)
            total += sp.Add(*(end.sign * self._written(part, {first.time: end.time}) for end in ends))
        return total / self.existence

    def _written(self, formula: Expr, values: Mapping[Expr, Expr] = MappingProxyType({})) -> Expr:
        """Return a formula with some values put in, with no call, and in the plan's own names and numbers."""
        spelled = self._formulas.theorem.joint.inlined(self._first.inlined(formula))
        return self._formulas.written_out(put(spelled, values))
