"""The model of a known Weibull shape or a known activation energy.

Either only rescales time, and leaves an ordinary exponential test, the *plain* one, so limits stay exact.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from exactlife._base.errors import PlanError
from exactlife._data.temperatures import with_scale
from exactlife._inference.results import Result
from exactlife._models.protocol import Estimator, FitOptions, Simulation
from exactlife._models.rescaled.reduction import accelerated
from exactlife._models.rescaled.result import rescaled_result
from exactlife._models.source import read_source
from exactlife._plan.editing import plain_test_of
from exactlife._plan.parts import NEEDS_UNITS
from exactlife._plan.plan import Plan

if TYPE_CHECKING:
    from exactlife._models.figures import Figures
    from exactlife.derive.derivation.printed import Printed


class RescaledEstimator(Estimator):
    """It reduces the test to a plain exponential one."""

    def fit(self, plan: Plan, data: object, options: FitOptions) -> Result:
        return rescaled_result(read_source(plan, data, options.reading), options)

    def figures(self, result: Result) -> Figures:
        """Return the plots that a report draws for this fit."""
        from exactlife._models.rescaled.figures import rescaled_figures

        return rescaled_figures(result)

    def simulation(self, plan: Plan, means: tuple[float, ...], samples: object) -> Simulation:
        """Return the simulator for a study. `means` holds the true lives at the use stress."""
        from exactlife._models.rescaled.simulation import RescaledSimulation

        return RescaledSimulation(plan, means)

    def exponential_test(self, plan: Plan) -> Plan:
        """Return the plain test, with the acceleration factors of any known activation energy."""
        test = plain_test_of(plan)
        if test is None:
            raise PlanError(NEEDS_UNITS)
        link = plan.parts.lifetime.link
        return accelerated(test, with_scale(link), plan.shape, None) if link else test

    def derivation(self, plan: Plan) -> Printed:
        """Return the printable reduction to the plain test, and that test's formulas."""
        from exactlife._models.rescaled.derivation import RescaledDerivation

        return RescaledDerivation(plan)


ESTIMATOR = RescaledEstimator()
