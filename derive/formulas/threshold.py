"""Which plans with a threshold have a theorem: those whose test, without it, has an explicit mixture."""

from exactlife._base.errors import PlanError
from exactlife._plan.editing import plain_test_of
from exactlife._plan.plan import Plan
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.theory.order import Assumptions

_NUMERICALLY = "or get the limits from `exactlife fit` and the bias from `exactlife study`"


class NoTheoremError(PlanError):
    """A plan with a threshold has no theorem, for a `reason`."""

    def __init__(self, reason: str, way_out: str) -> None:
        super().__init__(f"the estimates have no explicit law, as {reason}; {way_out}")
        self.reason = reason


def plain_formulas(plan: Plan, assume: Assumptions = None) -> PlanFormulas:
    """Return the formulas of a plan's test without its threshold, or refuse if they are not explicit."""
    test = plain_test_of(plan)
    if test is None:
        raise NoTheoremError("the plan describes no test", "give one, as in --units n --stop T")
    formulas = PlanFormulas(test, assume)
    if formulas.theorem.form == "paths" and formulas.outline.withdraws and formulas.tests[0].phases:
        raise NoTheoremError(
            "the withdrawals may use up the units before the stop rule is met",
            f"give a rule whose counts they always leave room for, {_NUMERICALLY}",
        )
    if not (formulas.is_pool and formulas.mixtures):
        raise NoTheoremError(
            "the plan has too many clock times for closed sums", f"use fewer, {_NUMERICALLY}"
        )
    return formulas
