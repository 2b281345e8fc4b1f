"""The figures of a test with a known shape or activation energy."""

import math
from collections.abc import Callable
from functools import partial

from exactlife._base.errors import ExactlifeError
from exactlife._inference.answers import Request
from exactlife._models.figures import Curves, Relation
from exactlife._models.life import ESTIMATOR as LIFE
from exactlife._models.link.figures import relation
from exactlife._models.link.line import levels_of
from exactlife._models.rescaled.result import RescaledResult
from exactlife._models.shapes import ShapedCurves, ShapedFigures

_TAKEN = ("tail_note", "density_condition", "formulas_note")


class RescaledFigures(ShapedFigures):
    """Those of the plain test, in the user's unit of time."""

    def __init__(self, result: RescaledResult) -> None:
        super().__init__(result, LIFE.figures(result._plain(result._digits)))
        self._result = result
        for name in _TAKEN:
            setattr(self, name, getattr(self._plain, name))

    def curves(self, index: int) -> Curves:
        return ShapedCurves(self._plain.curves(index), float(self._result._shape))

    def relations(self, request: Request) -> list[tuple[str, Callable[[], Relation]]]:
        parameters = self._result.parameters if self._result.plan.activation_energy else ()
        return [(one.name, partial(self._relation, index, request)) for index, one in enumerate(parameters)]

    def _relation(self, index: int, request: Request) -> Relation:
        result = self._result
        at_use = (result.estimates[index], *result._interval(index, result.methods[0], request))
        if (energy := result.plan.activation_energy) is None or not any(0 < end < math.inf for end in at_use):
            raise ExactlifeError("there is neither an estimate nor a limit to draw")
        levels = levels_of(result._source, result._source.evidence(result._digits)[1])[index]
        return relation(result.plan, levels, lambda x: [float(end) * math.exp(energy * x) for end in at_use])
