"""Freund's two-component systems, when nothing is known of a system that still works."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING

from exactlife._base.errors import ExactlifeError
from exactlife._base.types import FilePath, Numeric
from exactlife._data.loading import load
from exactlife._inference.results import Result
from exactlife._models.protocol import Estimator, FitOptions, Simulation
from exactlife._models.systems.result import systems_result
from exactlife._models.systems.sample import LAYOUT
from exactlife._plan.plan import Plan

if TYPE_CHECKING:
    from exactlife._models.figures import Figures
    from exactlife.derive.derivation.printed import Printed
    from exactlife.derive.verify.outcome import Verification


class SystemsEstimator(Estimator):
    """Fits the four means by maximizing the likelihood numerically. Its limits are approximate."""

    def fit(self, plan: Plan, data: object, options: FitOptions) -> Result:
        options.refuse_given_order()
        return systems_result(plan, load(plan, data, LAYOUT, options.reading)[1], options.digits)

    def figures(self, result: Result) -> Figures:
        """Return the plots that a report draws for this fit."""
        from exactlife._models.systems.figures import systems_figures

        return systems_figures(result)

    def simulation(self, plan: Plan, means: tuple[float, ...], samples: object) -> Simulation:
        """Return the simulator of this plan at the four true `means`, for a study."""
        from exactlife._models.systems.simulation import SystemsSimulation

        return SystemsSimulation(plan, means)

    def derivation(self, plan: Plan) -> Printed:
        """Return the printable likelihood, with the formulas of the relative risks."""
        from exactlife._models.load_sharing.risks import MEANINGS
        from exactlife.derive.derivation.printed import Equations
        from exactlife.derive.models.systems import formulas

        return Equations(plan, partial(formulas, meanings=MEANINGS))

    def module_text(self, plan: Plan) -> str:
        """Return the source of a standalone Python module that fits this plan."""
        from exactlife._models.systems.module import module_text

        return module_text(plan)

    def verify(
        self, plan: Plan, module: ModuleType | FilePath | None, means: Sequence[Numeric] | None, seed: int
    ) -> Verification:
        """Check the likelihood by independent methods, and a generated `module` against it."""
        from exactlife._models.systems.checks import verify_systems
        from exactlife.derive.module.loading import loaded_module, module_from_source

        if means is not None:
            raise ExactlifeError('with observe = "systems" the checks choose their own means; leave them out')
        loaded = (
            module_from_source(self.module_text(plan)) if module is None else loaded_module(module, "score")
        )
        return verify_systems(plan, loaded)


ESTIMATOR = SystemsEstimator()
