"""Exponential lives with a threshold, before which nothing fails. Su (2012) leaves exact limits open."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING

from exactlife._base.errors import DataError
from exactlife._base.spelling import choose
from exactlife._base.types import FilePath, Numeric, Operand
from exactlife._inference.results import Result
from exactlife._models.protocol import Estimator, FitOptions, Simulation
from exactlife._models.source import read_source
from exactlife._models.threshold.rest import split_sample
from exactlife._models.threshold.result import threshold_result
from exactlife._plan.plan import Plan

if TYPE_CHECKING:
    from exactlife._models.figures import Figures
    from exactlife.derive.derivation.printed import Printed
    from exactlife.derive.theory.order import Assumptions
    from exactlife.derive.verify.outcome import Verification


class ThresholdEstimator(Estimator):
    """Fits one group of units with one cause of failure, under any stop rule."""

    def fit(self, plan: Plan, data: object, options: FitOptions) -> Result:
        """Return the fit of the mean and the threshold, or refuse data with no failure."""
        options.refuse_given_order()
        source = read_source(plan, data, options.reading)
        if not any(source.sample.failures):
            raise DataError("nothing failed, so the threshold may lie beyond the test; leave out --threshold")
        sample = split_sample(source.sample, plan.parameters[0])
        words, notes = source.description(), source.sample.notes
        return threshold_result(source.plan, sample, options.digits, options.unconditional, words, notes)

    def figures(self, result: Result) -> Figures:
        """Return the plots that a report draws for this fit."""
        from exactlife._models.threshold.figures import threshold_figures

        return threshold_figures(result)

    def signed(self, plan: Plan) -> tuple[str, ...]:
        """Return the parameters that need not be positive: the threshold, which may be 0."""
        return plan.parameters[1:]

    def simulation(self, plan: Plan, means: tuple[float, ...], samples: object) -> Simulation:
        """Return the simulator for a study. `means` holds the true mean and threshold."""
        from exactlife._models.threshold.simulation import ThresholdSimulation

        return ThresholdSimulation(plan, means)

    def derivation(self, plan: Plan) -> Printed:
        """Return the printable laws of the estimates, assuming no order of the plan's symbols."""
        return self.theorem(plan, None)

    def theorem(self, plan: Plan, assume: Assumptions) -> Printed:
        """Return the printable laws of the estimates. `assume` orders the plan's symbols."""
        from exactlife.derive.derivation.threshold import ThresholdDerivation

        return ThresholdDerivation(plan, assume)

    def module_text(self, plan: Plan) -> str:
        """Return the source of a standalone module, assuming no order of the plan's symbols."""
        return self.theorem_module(plan, None, formula_only=False)

    def theorem_module(self, plan: Plan, assume: Assumptions, formula_only: bool) -> str:
        """Return the source of a standalone module. Unless `formula_only`, it may hand `interval` over."""
        from exactlife.derive.module.threshold import threshold_module

        return threshold_module(plan, assume, formula_only)

    def answer(self, plan: Plan, function: str, *arguments: Operand) -> Operand:
        """Compute the `interval` that a generated module hands over."""
        from exactlife._models.threshold.handover import handed_interval

        choose(function, ["interval"], "function")
        return handed_interval(plan, *arguments)

    def verify(
        self, plan: Plan, module: ModuleType | FilePath | None, means: Sequence[Numeric] | None, seed: int
    ) -> Verification:
        """Check the plan's formulas and its generated module, assuming no order of the plan's symbols."""
        return self.verify_theorem(plan, module, means, seed, None)

    def verify_theorem(
        self,
        plan: Plan,
        module: ModuleType | FilePath | None,
        means: Sequence[Numeric] | None,
        seed: int,
        assume: Assumptions,
    ) -> Verification:
        """Check the plan's formulas and its generated module by independent methods."""
        from exactlife._models.threshold.checks import verify_threshold

        return verify_threshold(plan, module, means, seed, assume)


ESTIMATOR = ThresholdEstimator()
