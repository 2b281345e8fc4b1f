"""`exactlife.derivation`: the distribution of a plan's estimates as SymPy formulas, and in print.

An estimate is a mean's exposure (time on test) over its failures; the CMGF is its conditional MGF. A formula
has closed-form sums, or terms from a recurrence over the test's states. Its recipe is the function that built
it, kept so that `evaluate` can rebuild it by the recurrence where the sums are too long or do not hold.

A law is a distribution, and a parameter is one of the plan's means. An estimate exists if its mean has had a
failure. The plan's names, such as "n", are sizes and times that it leaves open.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from types import MappingProxyType
from typing import TypedDict, cast

import sympy as sp

from exactlife._base.errors import ExactlifeError, LimitError, PlanError
from exactlife._base.numbers import DEFAULT_DIGITS, checked_digits, delivered, exact, positive, whole
from exactlife._base.precision import locked, locked_property
from exactlife._base.spelling import parameter_index
from exactlife._base.types import Expr, Numeric, Real
from exactlife._plan.editing import with_values
from exactlife._plan.plan import Plan
from exactlife.derive.derivation.printed import Parameter, Printed
from exactlife.derive.derivation.substitution import Given, check_convergence, value_of
from exactlife.derive.formulas.listing import Allowance
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page import derivation_document
from exactlife.derive.theory.laws import Law
from exactlife.derive.theory.likelihood import LikelihoodParts, likelihood_parts
from exactlife.derive.theory.nodes import equation, put
from exactlife.derive.theory.order import Assumptions
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.terms import ExpectedDuration, ExpectedFailures, Term
from exactlife.derive.typeset.document import Section
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.law.distribution import read_means

_WORKABLE = Allowance(seconds=1.5, monomials=600)  # For writing out a formula's terms one by one.
_MOST = Allowance(seconds=20.0, monomials=30_000)  # For those that `terms` lists.
_FIRST_SECONDS, _EVALUATION_SECONDS = 3.0, 60.0  # Estimated work: a first try of the sums, and any other try.
MOST_ORDER = 10
_Recipe = Callable[[PlanFormulas], Expr]


class Symbols(TypedDict):
    """The symbols of a derivation. It is read-only, and each tuple has a symbol for each parameter."""

    names: dict[str, Expr]
    estimate: Expr
    means: tuple[Expr, ...]
    arguments: tuple[Expr, ...]
    weights: tuple[Expr, ...]
    discounts: tuple[Expr, ...]
    failures: tuple[Expr, ...]
    exposures: tuple[Expr, ...]


class Derivation(Printed):
    """The law of a plan's estimates, given that they all exist.

    A `parameter` is the index or the name of a mean. The members that print keep the law of that mean alone,
    or by default of all. The formulas alternate in sign, so get their values from `evaluate`.
    """

    @locked
    def __init__(
        self,
        plan: Plan,
        assume: Assumptions = None,
        allowance: Allowance = _WORKABLE,
        budget: Budget | None = None,
    ) -> None:
        self.plan, self._assume = plan, assume
        self._budget = budget  # If given, all evaluations share it, and none falls back on the recurrence.
        self._formulas = PlanFormulas(plan, assume, allowance)
        self._notation = self._formulas.notation
        # Each document has a notation of its own, so its letters do not depend on what was asked before.
        self._document = cache(
            lambda parameter: derivation_document(PlanFormulas(plan, assume), parameter, self._appendix)
        )
        self._recipes: dict[Expr, _Recipe] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.plan, self._assume)

    @locked_property
    def symbols(self) -> Symbols:
        """The plan's "names", the "estimate" b, and a symbol for each parameter under each other key."""
        notation = self._notation
        symbols = Symbols(
            names=dict(notation.names),
            estimate=notation.estimate,
            means=notation.means,
            arguments=notation.arguments,
            weights=notation.weights,
            discounts=notation.discounts,
            failures=notation.for_each_mean("D N", positive=True),
            exposures=notation.for_each_mean("U X", positive=True),
        )
        return cast(Symbols, MappingProxyType(symbols))

    @locked_property
    def assumptions(self) -> tuple[Expr, ...]:
        """The inequalities among the plan's names under which the formulas hold."""
        return self._written(self._formulas.assumptions)

    @locked_property
    def likelihood(self) -> Expr:
        """The likelihood, up to a factor that is free of the means."""
        return sp.exp(sp.Add(*(one.log_likelihood for one in self._likelihood_parts())))

    @locked_property
    def estimates(self) -> tuple[Expr, ...]:
        """The maximum likelihood estimates."""
        return tuple(one.estimate for one in self._likelihood_parts())

    @locked_property
    def information(self) -> Expr:
        """The matrix of observed information at the estimates."""
        return sp.ImmutableMatrix(sp.diag(*(one.information for one in self._likelihood_parts())))

    @locked_property
    def existence(self) -> Expr:
        """The probability that every estimate exists."""

        def recipe(formulas: PlanFormulas) -> Expr:
            short = formulas.short_existence
            return formulas.law(0).mass() if short is None else short

        return self._build(recipe)

    @locked_property
    def transform(self) -> Expr:
        """The joint transform G of the counts and exposures, over the tests in which every estimate exists.

        Each of the "weights" is raised to a count, and the "discounts" are the exposures' Laplace variables.
        """
        return self._build(lambda formulas: formulas.joint_law.transform())

    @locked_property
    def definitions(self) -> tuple[Expr, ...]:
        """The equations of the joint transform, if `transform` does not spell it out.

        The last is the whole.
        """
        formulas = self._formulas
        equations = () if formulas.is_pool else formulas.theorem.joint.definitions
        return tuple(equation(one.call, put(one.value, formulas.outline.values)) for one in equations)

    @locked_property
    def joint_cmgf(self) -> Expr:
        """The mean of exp(sum of argument * estimate)."""
        return self._build(
            lambda formulas: formulas.joint_law.cmgf() / formulas.existence(formulas.joint_law)
        )

    @locked
    def covariance(self, first: Parameter, second: Parameter) -> Expr:
        """Return the covariance of the estimates of the parameters `first` and `second`."""
        i, j = map(self._index, (first, second))

        def recipe(formulas: PlanFormulas) -> Expr:
            law = formulas.joint_law
            mass = formulas.existence(law)
            return law.moment(i, j) / mass - law.moment(i) * law.moment(j) / mass**2

        return self._build(recipe)

    @locked
    def mixture(self, parameter: Parameter = 0) -> tuple[Term, ...]:
        """Return the components of an estimate's gamma mixture. Each may stand for a sum over indices."""
        return self._written_terms(self._formulas.law(self._index(parameter)).terms)

    @locked
    def terms(self, parameter: Parameter = 0) -> tuple[Term, ...]:
        """Return the components of an estimate's gamma mixture one by one. The sizes must be numbers."""
        if self._formulas.explicit is None:
            raise PlanError("explicit terms need a number for each size; mixture() gives the general ones")
        try:
            return self._written_terms(self._formulas.explicit.mixture(self._index(parameter), _MOST))
        except UnresolvedError as reason:
            raise LimitError(
                f"the terms cannot be listed: {reason}; mixture() gives their short form"
            ) from None

    def cmgf(self, parameter: Parameter = 0) -> Expr:
        """Return the conditional moment generating function, the mean of exp(argument * estimate).

        It holds below its first pole.
        """
        return self._conditional(parameter, Law.cmgf, self._notation.arguments[self._index(parameter)])

    def density(self, parameter: Parameter = 0) -> Expr:
        """Return the density of the estimate at b > 0."""
        return self._conditional(parameter, Law.density, self._notation.estimate)

    def tail(self, parameter: Parameter = 0) -> Expr:
        """Return P(estimate > b), for b > 0."""
        return self._conditional(parameter, Law.tail, self._notation.estimate)

    def moment(self, order: int, parameter: Parameter = 0) -> Expr:
        """Return the mean of the estimate to the power `order`, which is at most 10."""
        power = whole(order, "order")
        if power > MOST_ORDER:
            raise LimitError(f"order ({power}) is above the limit of {MOST_ORDER}")
        return self._conditional(parameter, Law.moment, power)

    @locked
    def expected_failures(self, parameter: Parameter = 0) -> Expr:
        """Return the expected number of a mean's failures, over all tests."""
        j = self._index(parameter)
        return self._build(lambda one: one.expected_failures(j) if one.has_sums else ExpectedFailures(j))

    @locked
    def expected_exposure(self, parameter: Parameter = 0) -> Expr:
        """Return a mean's expected time on test, over all tests."""
        return self._notation.means[self._index(parameter)] * self.expected_failures(parameter)

    @locked
    def expected_duration(self, test: int = 0) -> Expr:
        """Return the expected time until a test stops or has no unit left. Separate tests count from 0."""
        tests = len(self._formulas.durations)
        if whole(test, "test") >= tests:
            raise ExactlifeError(f"test must be below {tests}, the number of the plan's stop rules")

        def recipe(formulas: PlanFormulas) -> Expr:
            equations, is_recurrence = formulas.durations[int(test)]
            if is_recurrence or not formulas.has_sums:
                return ExpectedDuration(test)
            return formulas.theorem.joint.inlined(equations.inlined(equations.whole))

        return self._build(recipe)

    @locked_property
    def fisher_information(self) -> Expr:
        """The matrix of expected information about the means."""
        entries = (self.expected_failures(j) / mean**2 for j, mean in enumerate(self._notation.means))
        return sp.ImmutableMatrix(sp.diag(*entries))

    @locked
    def evaluate(
        self,
        formula: Expr,
        /,
        means: Numeric | Iterable[Numeric],
        *,
        estimate: Numeric | None = None,
        argument: Numeric | Sequence[Numeric] | None = None,
        digits: int | None = None,
        **names: Numeric | Iterable[Numeric],
    ) -> Real:
        """Return a formula's value: a float with 10 right digits or, given `digits`, an mpmath number.

        Args:
            formula: A SymPy expression in `symbols`, such as `tail()`.
            means: The true means, in the order of the parameters. One mean needs no list.
            estimate: The value b of the estimate, for a density or a tail.
            argument: One number for every argument of the CMGF, or a list. One at or beyond the first pole
                is refused.
            digits: The significant digits.
            **names: A value for each name that the plan leaves open.
        """
        notation, digits = self._notation, checked_digits(digits)
        plan, values, broken = self._filled(names)
        truth = [positive(mean or 0, "each mean") for mean in read_means(means, len(notation.means))]
        if estimate is not None:
            values[notation.estimate.name] = positive(estimate, "the estimate")
        arguments = {} if argument is None else self._arguments(argument)
        values |= arguments
        if not isinstance(formula, sp.Expr):
            raise ExactlifeError(f"evaluate needs a SymPy expression, such as tail(), not {formula!r:.60}")
        # A float stands for the decimal that it prints as.
        formula = formula.xreplace({number: sp.Rational(str(number)) for number in formula.atoms(sp.Float)})
        named = {mean.name: value for mean, value in zip(notation.means, truth, strict=True)}
        used = {symbol.name for symbol in formula.free_symbols}
        check_convergence(plan, truth, [t if name in used else Fraction(0) for name, t in arguments.items()])

        def value(formula: Expr, seconds: float) -> Real:
            """Evaluate one form of the formula, within so many seconds of estimated work."""
            budget, form = self._budget or Budget(seconds), self._formulas.compact
            try:
                found = value_of(formula, plan, form, named, values, digits or DEFAULT_DIGITS, budget)
            except KeyError as missing:
                raise ExactlifeError(
                    f"the formula needs a value for {missing}; give it, or substitute it first"
                ) from None
            return delivered(found, digits)

        return self._evaluate_with_fallback(formula, broken, value)

    def lists_terms(self, formula: Expr) -> bool:
        """Return whether a formula has only symbols for its terms, which the recurrence must compute.

        :meta private:
        """
        return bool(formula.has(self._formulas.compact.gammas))

    def _arguments(self, argument: Numeric | Sequence[Numeric]) -> dict[str, Fraction]:
        """Return the value of each argument of the CMGF, by its name."""
        symbols = self._notation.arguments
        listed = list(argument) if isinstance(argument, list | tuple) else [argument] * len(symbols)
        if len(listed) != len(symbols):
            raise ExactlifeError(f"give one argument, or one for each of the {len(symbols)} means")
        return {t.name: exact(value, "an argument") for t, value in zip(symbols, listed, strict=True)}

    def _evaluate_with_fallback(
        self, formula: Expr, broken: list[Expr], value: Callable[[Expr, float], Real]
    ) -> Real:
        """Return value(formula, seconds), or the value of the same formula rebuilt by the recurrence.

        That is tried if the sums take too long, or if `broken` lists assumptions that the values violate.
        """
        recipe = None if self._budget else self._recipes.get(formula)
        if broken and (recipe is None or set(broken) & set(self._written(self._recurrence.assumptions))):
            raise PlanError(
                f"the formulas assume {broken[0]}; derive the plan with these numbers in it instead"
            )
        if recipe is None:
            return value(formula, _EVALUATION_SECONDS)
        if not broken:
            with suppress(LimitError):
                return value(formula, _FIRST_SECONDS)
        try:
            return value(self._recurrence.written_out(recipe(self._recurrence)), _EVALUATION_SECONDS)
        except LimitError:
            if broken:
                raise
        return value(formula, _EVALUATION_SECONDS)

    def _appendix(self, notation: Notation) -> list[Section]:
        """Return extra sections for the end of the document. A model's subclass may override it."""
        return []

    def _filled(self, names: Mapping[str, object]) -> tuple[Plan, dict[str, Given], list[Expr]]:
        """Return the plan with these values, the values as exact numbers, and the assumptions they break."""
        kinds = self.plan.parts.open_names
        if set(names) != set(kinds):
            raise PlanError(
                f"the plan leaves {sorted(kinds)} open, but values were given for {sorted(names)}"
            )
        plan = with_values(self.plan, names)
        _ = plan.parts.experiment  # It refuses values that describe no test.
        removals = cast("tuple[int, ...]", plan.removals)
        values: dict[str, Given] = {
            name: removals if kinds[name] == "list" else exact(value, name) for name, value in names.items()
        }
        numbers = {
            self._notation.names[name]: sp.sympify(value, strict=True) for name, value in values.items()
        }
        return plan, values, [one for one in self.assumptions if not put(one, numbers).doit()]

    @locked_property
    def _recurrence(self) -> PlanFormulas:
        """The same formulas from the recurrence over states, without the closed-form sums."""
        allowance = self._formulas.allowance
        return PlanFormulas(self.plan, self._assume, allowance, by_sums=False, notation=self._notation)

    def _build(self, recipe: _Recipe) -> Expr:
        """Build a formula by its recipe, and remember the recipe if the formula has closed-form sums."""
        formula = self._formulas.written_out(recipe(self._formulas))
        if self._formulas.has_sums:
            self._recipes[formula] = recipe
        return formula

    def _written(self, inequalities: Iterable[Expr]) -> tuple[Expr, ...]:
        """Return inequalities in the plan's own names and numbers, without letting SymPy decide them."""
        written = self._formulas.written_out
        return tuple(one.func(written(one.lhs), written(one.rhs), evaluate=False) for one in inequalities)

    def _index(self, parameter: Parameter) -> int:
        return parameter_index(parameter, self.plan.parameters)

    @locked
    def _conditional(
        self, parameter: Parameter, part: Callable[[Law, Expr], Expr], argument: Expr | int
    ) -> Expr:
        """Return part(law, argument), such as a tail, divided by the chance that every estimate exists."""
        index = self._index(parameter)

        def recipe(formulas: PlanFormulas) -> Expr:
            law = formulas.law(index)
            return part(law, argument) / formulas.existence(law)

        return self._build(recipe)

    def _written_terms(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        """Return the terms rewritten in the means, not the rates, and in the plan's own names and numbers."""
        found = []
        for term in terms:
            *parts, indices = map(self._formulas.written_out, vars(term).values())
            found.append(replace(Term(*parts), indices=tuple(map(tuple, indices))))
        return tuple(found)

    def _likelihood_parts(self) -> Iterable[LikelihoodParts]:
        """Return the log-likelihood, the estimate and the observed information of each mean."""
        return map(
            likelihood_parts, self.symbols["means"], self.symbols["failures"], self.symbols["exposures"]
        )
