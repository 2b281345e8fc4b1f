"""Simulated tests with a known Weibull shape or activation energy, for studies of coverage."""

import numpy as np

from exactlife._inference.results import Result
from exactlife._models.link.simulation import LinkSimulation
from exactlife._models.protocol import FitOptions
from exactlife._models.rescaled.result import rescaled_result


class RescaledSimulation(LinkSimulation):
    """A life-stress link whose slope is known, or 0 with only a shape. `means` holds only the lives."""

    def replicate(self, rng: np.random.Generator, unconditional: bool) -> Result:
        """Simulate one test and fit it."""
        return rescaled_result(self.source(rng), FitOptions(unconditional=unconditional))

    def life_and_slopes(self, owner: int) -> tuple[float, float]:
        """Return the true life at the use stress of the cause or group `owner`, and its known slope.

        That is the slope of log life in 1 / kT: the activation energy if there is one, and otherwise 0.
        """
        return self.means[owner], float(self.plan.activation_energy or 0)
