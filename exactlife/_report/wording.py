"""The title of each kind of figure, and how to read it."""

import math
from collections.abc import Sequence

from exactlife._report.contents import Report
from exactlife._report.promise import percent, standing
from exactlife._report.summary import IntervalEntry

_MEANS = "Each bar is the interval of one {}, and the dot is its estimate."
_INTERVALS = "Each bar is one method's interval."
_STRESS = (
    "The line is the fitted link, and the band holds the default method's limits at each stress. A point is "
    "the estimate from one stress alone; a triangle marks a stress with no failure, at the estimate that one "
    "would give. The band takes the link as true, and the test cannot check that beyond its own stresses."
)
_TAIL = (
    "For each true {}, the curve is the chance that this test gives an estimate at least as high as the one "
    "observed. A limit is where it meets a dotted line: outside the shaded range, the data would be a "
    "surprise."
)
_DENSITY = (
    "How the estimate would vary if the test were run again and again, with the estimated values as the true "
    "ones{}. {} limits, the usual large-sample kind, take this to be a symmetric bell. Any separate peaks "
    "belong to different numbers of failures. The far ends are cut off."
)


def figure_titles(report: Report) -> dict[str, str]:
    """Return the title of each kind of figure."""
    first, exact = report.summary["parameters"][0]["intervals"][0], "exact " * report.model.exact
    limits = f"{percent(first)} {first['side']} limits"
    return {
        "means": f"{limits} of each {report.model.quantity}",
        "intervals": f"{limits} by method",
        "stress": "Life against stress",
        "tail": "Where the limits come from",
        "density": f"The {exact}distribution of the estimate",
        "hazard": "Probability plot",
    }


def figure_guides(report: Report) -> dict[str, str]:
    """Return a paragraph on each kind of figure."""
    model, parameters = report.model, report.summary["parameters"]
    every = [interval for own in parameters for interval in own["intervals"]]
    return {
        "means": _MEANS.format(model.quantity) + _marks([own["intervals"][0] for own in parameters]),
        "intervals": _INTERVALS + _colours(every) + _marks(every),
        "stress": _STRESS,
        "tail": _TAIL.format(model.quantity) + model.tail_note,
        "density": _DENSITY.format(model.density_condition, model.normal_method) + model.density_note,
        "hazard": model.hazard_guide,
    }


def _colours(intervals: Sequence[IntervalEntry]) -> str:
    """Explain the colours that these bars have."""
    meanings = {
        "exact": " Blue bars come from the exact distribution.",
        "guaranteed": " Green bars have a guaranteed coverage.",
        "other": " Grey bars are approximations or Bayesian credible intervals.",
    }
    kinds = {"exact" if own["exact"] else standing(own) for own in intervals}
    shown = {kind if kind in meanings else "other" for kind in kinds}
    return "".join(words for kind, words in meanings.items() if kind in shown)


def _marks(intervals: Sequence[IntervalEntry]) -> str:
    """Explain the marks that these bars have."""
    endless = any(own["upper"] == math.inf or own["lower"] in (0, -math.inf) for own in intervals)
    return " An arrow means that a bar runs off the axis." if endless else ""
