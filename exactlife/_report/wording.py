"""The title of each kind of figure, and how to read it."""

from exactlife._base.numbers import show
from exactlife._report.contents import Report

_INTERVALS = (
    "Each bar is one method's interval. A thick blue bar comes from the exact distribution; a grey one is an "
    "approximation or a Bayesian credible interval. An arrow means that the bar runs off the axis."
)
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
    "ones{}. {} limits take this to be a symmetric bell. The far ends are cut off."
)


def figure_titles(report: Report) -> dict[str, str]:
    """Return the title of each kind of figure."""
    first, exact = report.summary["parameters"][0]["intervals"][0], "exact " * report.model.exact
    return {
        "intervals": f"{show(100 * first['level'])}% {first['side']} limits by method",
        "stress": "Life against stress",
        "tail": f"The tail and the {exact}limits",
        "density": f"The {exact}distribution of the estimate",
        "hazard": "Probability plot",
    }


def figure_guides(report: Report) -> dict[str, str]:
    """Return a paragraph on each kind of figure."""
    model = report.model
    return {
        "intervals": _INTERVALS,
        "stress": _STRESS,
        "tail": _TAIL.format(model.quantity) + model.tail_note,
        "density": _DENSITY.format(model.density_condition, model.normal_method) + model.density_note,
        "hazard": model.hazard_guide,
    }
