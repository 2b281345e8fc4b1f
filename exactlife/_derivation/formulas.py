"""The best form that a plan has: the general formula, explicit terms, or the compact form."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife._derivation.explicit import Allowance, ExplicitTerms
from exactlife._plan.plan import Plan
from exactlife.derive.theory import compact
from exactlife.derive.theory.general import GeneralFormula, has_general_formula
from exactlife.derive.theory.laws import Outcome, Term
from exactlife.derive.theory.nodes import MostFailures, Withdrawn, merged, power, put, summed
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.times import last_steps, time_order
from exactlife.numeric.arithmetic.budget import UnresolvedError

MOST_STEPS = 8
_MOST_PATH_TERMS = 400  # Beyond so many exponentials, one unit's transforms are too long to print.
_MOST_CELLS = 8  # Beyond so many groups and states, a recurrence has one symbol for its state.


class Formulas:
    """A plan's formulas in the short symbols that are printed: rates, P, M and the list R."""

    def __init__(self, plan: Plan, brief: bool = False) -> None:
        self.plan, self.notation, self.order = plan, Notation(plan), time_order(plan)
        notation = self.notation
        self.listed = {} if isinstance(plan.removals, str) else {notation.removals: self._removals()}
        size = sp.Add(*notation.sizes)
        self.most = sp.oo if plan.replacement else size
        if plan.removals and not plan.replacement and plan.removals_until is None:
            left = MostFailures(size, notation.removals) if plan.stop else size - Withdrawn(notation.removals)
            self.most = put(left, self.listed)
        self._shown_most = notation.most if plan.removals and not self.most.is_Number else self.most
        censoring = plan._censoring
        timed = len(censoring.stops) == 1 and censoring.changes_at_fixed_times
        self.steps = last_steps(notation, self.order, self.most) if timed else []
        short = has_general_formula(plan) and len(self.steps) <= MOST_STEPS
        self.general = GeneralFormula(notation, self.steps, self._shown_most, brief) if short else None
        self.compact = compact.CompactForm(notation)
        concrete = set(plan._names.values()) <= {"time"}
        self.explicit = ExplicitTerms(notation, self.order) if concrete else None
        self.explicit_mixture, self.explicit_outcomes = cache(self._mixture), cache(self._outcomes)

    @property
    def independent(self) -> bool:
        """Whether G has a closed form in one unit's transforms that is short enough to print."""
        plan, short = self.plan, len(self.plan.parameters) <= compact.MOST_PARAMETERS
        hazards = plan._hazards
        terms = (hazards.unit.paths * hazards.unit.working) ** min(hazards.levels, 2) * hazards.groups
        linked = plan.removals or plan.timed_removals or plan.replacement or hazards.by_level
        return short and terms <= _MOST_PATH_TERMS and 0 < len(self.steps) <= MOST_STEPS and not linked

    @property
    def indexed(self) -> bool:
        """Whether the recurrence is too long to print with a symbol for each parameter and state."""
        hazards = self.plan._hazards
        many_states = hazards.unit.working > 1 and hazards.groups * hazards.unit.working > _MOST_CELLS
        return (
            many_states
            or len(hazards.unit.moves) * hazards.groups * hazards.levels > 2 * compact.MOST_PARAMETERS
            or hazards.size > compact.MOST_PARAMETERS
        )

    @cached_property
    def definitions(self) -> list[Expr]:
        """The equations that define the compact form's G, or the functions of the brief general formula."""
        if self.general:
            return [compact.equation(*sides) for sides in self.general.definitions()]
        if self.independent:
            return compact.unit_equations(self.notation) + compact.pool_equations(self.notation, self.steps)
        if not self.indexed:
            return compact.recurrence_equations(self.notation)
        return compact.indexed_recurrence(self.notation)

    @cached_property
    def assumptions(self) -> list[Expr]:
        """The inequalities among the plan's names under which the formulas hold."""
        plan, notation = self.plan, self.notation
        pairs = [pair for pair in pairwise(self.order) if any(isinstance(time, str) for time in pair)]
        found = [sp.Lt(*map(notation.value, pair), evaluate=False) for pair in pairs]
        if self.most is not sp.oo and (self.general or self.independent):
            counts = dict.fromkeys(map(notation.value, plan._censoring.counts()))
            most = self._shown_most
            found += [sp.Le(count, most, evaluate=False) for count in counts if (count - most).free_symbols]
        return found

    def mixture(self, parameter: int, allowance: Allowance) -> list[Term]:
        """Return the partial fractions in one parameter's rate."""
        if self.general:
            return self.general.mixture(parameter)
        return self.explicit_mixture(parameter, allowance) or self.compact.mixture(parameter + 1)

    def outcomes(self, allowance: Allowance) -> list[Outcome]:
        """Return G for the vectors of counts at which every estimate exists."""
        if self.general:
            return self.general.outcomes()
        return self.explicit_outcomes(allowance) or self.compact.outcomes()

    def transform(self, outcomes: Sequence[Outcome]) -> Expr:
        """Return the sum of G times the weights of its failures."""
        return self._total(outcomes, self.notation.weights, lambda outcome: outcome.value)

    def existence(self, outcomes: Sequence[Outcome]) -> Expr:
        """Return the probability that every estimate exists."""
        return self.general.existence() if self.general else self.moment(outcomes, ())

    def joint_cmgf(self, outcomes: Sequence[Outcome]) -> Expr:
        """Return the joint CMGF times the probability of existence."""
        notation = self.notation

        def tilted(outcome: Outcome) -> Expr:
            parts = zip(notation.discounts, notation.rates, notation.arguments, outcome.counts, strict=True)
            return put(outcome.value, {x: rate - t / count for x, rate, t, count in parts})

        return self._total(outcomes, notation.rates, tilted)

    def moment(self, outcomes: Sequence[Outcome], parameters: Sequence[int]) -> Expr:
        """Return the mean of the product of these estimates, times the probability of existence."""
        discounts = self.notation.discounts

        def differentiated(outcome: Outcome) -> Expr:
            value = outcome.value
            for j in parameters:
                value = -value.diff(discounts[j])
            value = put(value, dict(zip(discounts, self.notation.rates, strict=True)))
            return value / sp.Mul(*(outcome.counts[j] for j in parameters))

        return self._total(outcomes, self.notation.rates, differentiated)

    def written_out(self, formula: Expr) -> Expr:
        """Return a formula in the means and the plan's own names."""
        notation = self.notation
        rates = {rate: 1 / mean for rate, mean in zip(notation.rates, notation.means, strict=True)}
        return put(formula, rates | self.listed | {notation.most: self.most})

    def _total(
        self, outcomes: Sequence[Outcome], weights: Sequence[Expr], part: Callable[[Outcome], Expr]
    ) -> Expr:
        return sp.Add(*(summed(merged(*map(power, weights, o.counts), part(o)), o.indices) for o in outcomes))

    def _removals(self) -> Expr:
        values = {value: self.notation.value(value) for value in set(self.plan.removals)}
        return sp.Tuple(*map(values.get, self.plan.removals))

    def _mixture(self, parameter: int, allowance: Allowance) -> list[Term] | None:
        try:
            return self.explicit.mixture(parameter, allowance) if self.explicit else None
        except UnresolvedError:
            return None

    def _outcomes(self, allowance: Allowance) -> list[Outcome] | None:
        try:
            return self.explicit.outcomes(allowance) if self.explicit else None
        except UnresolvedError:
            return None
