"""The figures of an accelerated test: life against stress, and a probability plot at each stress.

Here x is the link's function of the stress, in which the log of life is linear. It is 0 at the use stress.
Each of two stress variables has its own plot, in which the other is at its value in use.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import show
from exactlife._inference.answers import Request
from exactlife._inference.methods.quantiles import precision
from exactlife._inference.results import Result
from exactlife._models.figures import Figures, Hazard, Relation, no_curves
from exactlife._models.life import ESTIMATOR as LIFE
from exactlife._models.life.figures import life_figures
from exactlife._models.link.levels import Gap, Level, covariates
from exactlife._models.link.likelihood import moved
from exactlife._models.link.line import free_fit, unit_vector
from exactlife._models.link.result import LinkFit
from exactlife._models.protocol import FitOptions
from exactlife._plan.plan import Plan

_AXES = {"linear": "stress", "power": "stress (log scale)", "arrhenius": "{unit} (Arrhenius scale)"}
_POINTS = 17


def link_figures(result: Result) -> Figures:
    """Return each line with its band, and the probability plots of a free mean at each stress."""
    fit: LinkFit = result.parts.state
    plain = Figures(no_curves(result.parts.unavailable["exact"]))
    if fit.fitted.sample.runs:  # Only failure times have probability plots.
        plain = life_figures(LIFE.result(fit.fitted.test, fit.fitted.sample, FitOptions()))
    slopes = ["activation energy in eV" if kind == "arrhenius" else "slope" for kind in fit.link.kinds]
    lives = fit.parameters[:: fit.size]
    against = [""] if len(slopes) == 1 else [", by the first stress", ", by the second stress"]
    figures = Figures(
        curves=no_curves(result.parts.unavailable["exact"]),
        hazards=plain.hazards,
        relations=lambda request: [
            (f"{life.name}{words}", partial(_relation, result, owner, variable, request))
            for owner, life in enumerate(lives)
            for variable, words in enumerate(against)
        ],
        resample_size=plain.resample_size,
        title="Accelerated life test report",
        other_quantities={
            index: slopes[index % fit.size - 1] for index in range(len(fit.parameters)) if index % fit.size
        },
        hazard_guide=plain.hazard_guide,
    )
    assert result.plan is not None
    return with_shape(figures, result.plan.shape)


def with_shape(figures: Figures, shape: Fraction | None) -> Figures:
    """Relabel the plots of an exponential test for a Weibull shape, if any: their time is t^shape."""
    if not shape:
        return figures

    def relabelled(find: Callable[[], Hazard]) -> Hazard:
        """Compute a probability plot, and name the clock t^shape on its time axis."""
        found = find()
        return replace(found, clock=f"{found.clock}, by the clock t^{show(shape)}")

    hazards = [(name, partial(relabelled, find)) for name, find in figures.hazards]
    return replace(figures, hazards=hazards, quantity="scale")


def _relation(result: Result, owner: int, variable: int, request: Request) -> Relation:
    """Return the plot of life against a stress variable of one cause or group, with the default's limits."""
    fit: LinkFit = result.parts.state
    line = fit.lines(request.digits)[owner]
    if line is None:
        raise ExactlifeError(str(fit.obstacles[owner]))

    def band(x: float) -> list[float]:
        """Return the estimate and the two limits of the life at x."""
        weights = moved(unit_vector(0, fit.size), unit_vector(1 + variable, fit.size), mpmath.mpf(x))
        found = fit.log_limits(owner, weights, result.methods[0], request)
        logs = (line.estimate(weights) / float(fit.shape), found.lower, found.upper)
        return [float(mpmath.exp(value)) for value in logs]

    def of_others(level: Level) -> float:
        """Return the factor by which the other variable has changed the life at a level."""
        weights = [0, *covariates(fit.link, level.stress)]
        weights[1 + variable] = 0
        return float(mpmath.exp(line.estimate(weights) / float(fit.shape)))

    assert result.plan is not None
    with precision(request.digits):
        return relation(result.plan, fit.fitted.levels[owner], variable, band, of_others)


def relation(
    plan: Plan,
    levels: Sequence[Level],
    variable: int,
    band: Callable[[float], Sequence[float]],
    of_others: Callable[[Level], float] = lambda level: 1,
) -> Relation:
    """Return the plot of life against a stress variable. `band(x)` gives the estimate and the limits at x.

    Each of the `levels` gives a point: its own estimate, divided by the factor `of_others`.
    """
    link, shape = plan.parts.lifetime.link, plan.shape or Fraction(1)
    assert link is not None
    drawn = link.variables[variable]
    levels = [level for level in levels if level.exposure]
    sign = -1 if drawn.kind == "arrhenius" else 1  # So that the stress rises to the right.
    with precision(None):
        places = [sign * float(covariates(link, level.stress)[variable]) for level in levels]
        lives = [_own_mean(level) ** float(1 / shape) / of_others(level) for level in levels]
    if not any(places):
        raise ExactlifeError("the units ran only at the use stress")
    grid = np.linspace(min(0, *places), max(0, *places), _POINTS)
    stresses = [show(level.stress[variable]) for level in levels]
    axis = _AXES[drawn.kind].format(unit=drawn.unit)
    return Relation(
        quantity="scale" if plan.shape else "mean life",
        axis=axis if len(link.kinds) == 1 else f"{axis}, with the other as in use",
        marks=[(0.0, show(drawn.use)), *zip(places, stresses, strict=True)],
        curve=np.array([[at, *band(sign * at)] for at in grid.tolist()]).T,
        points=np.array([places, lives]),
        failed=[level.failures > 0 for level in levels],
    )


def _own_mean(level: Level) -> float:
    """Return the mean from one level alone: with no failure, what one would give.

    An interval that began at another stress counts only with its time at this one.
    """
    if not level.failures:
        return float(level.exposure)
    gaps: dict[Gap, int | Fraction] = {}
    for gap, count in level.gaps.items():
        within = ((level.stress, dict(gap)[level.stress]),)
        gaps[within] = gaps.get(within, 0) + count
    return float(free_fit(replace(level, gaps=gaps))[0])
