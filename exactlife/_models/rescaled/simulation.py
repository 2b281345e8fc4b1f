"""Simulated tests with a known shape or activation energy."""

from exactlife._inference.results import Result
from exactlife._models.link.simulation import LinkSimulation
from exactlife._models.protocol import FitOptions
from exactlife._models.rescaled.result import RescaledResult
from exactlife._models.source import Source


class RescaledSimulation(LinkSimulation):
    """A link whose slope is known, and is 0 if there is only a shape."""

    def _fitted(self, source: Source, unconditional: bool) -> Result:
        return RescaledResult(source, FitOptions(unconditional=unconditional))

    def _line(self, owner: int) -> tuple[float, float]:
        return self.means[owner], float(self.plan.activation_energy or 0)
