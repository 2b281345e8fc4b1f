"""The title of each kind of figure, and how to read it."""

from exactlife._base.numbers import show
from exactlife._models.systems.result import SystemsResult
from exactlife._report.contents import Report

_INTERVALS = (
    "Each bar is one method's interval. A thick blue bar comes from the exact distribution; a grey one is an "
    "approximation or a Bayesian credible interval. An arrow means that the bar runs off the axis."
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
_HELD = " The other means are held at their estimates."
_FITTED = " The fitted scale is treated as known, so this is not exact."
_LIFE_HAZARD = (
    "The points are the Nelson–Aalen cumulative hazard, from the units that were at risk at each failure. "
    "Exponential lives follow the straight line. A bend upwards suggests wear-out, and a bend downwards "
    "early failures or mixed units; either would make the intervals unreliable. The band is a rough, "
    "pointwise guide and not a test."
)
_TEST_CLOCK = " The clock does not restart at {}, so ageing shows less clearly."
_SYSTEMS_HAZARD = (
    "The points are the Nelson–Aalen cumulative hazard of the systems' lives. If the load-sharing model "
    "suits the data, they follow the curve of the fitted means."
)
_STRENGTH_HAZARD = (
    "Each point sets a failure's Nelson–Aalen cumulative hazard, within its own sample, against that of the "
    "fitted family. If the family suits the data, the points scatter about the diagonal."
)


def figure_titles(report: Report) -> dict[str, str]:
    """Return the title of each kind of figure."""
    first, plan = report.summary["parameters"][0]["intervals"][0], report.result.plan
    exact = "" if plan and plan.scale == "fit" else "exact "
    return {
        "intervals": f"{show(100 * first['level'])}% {first['side']} limits by method",
        "tail": f"The tail and the {exact}limits",
        "density": f"The {exact}distribution of the estimate",
        "hazard": "Probability plot",
    }


def figure_guides(report: Report) -> dict[str, str]:
    """Return a paragraph on each kind of figure."""
    plan, several = report.result.plan, len(report.result.parameters) > 1
    tail = _TAIL.format(report.quantity) + _HELD * several
    if plan and plan.model == "stress-strength":
        caveat = _FITTED * (plan.scale == "fit")
        tail, density, hazard = tail + caveat, _DENSITY.format("", "Delta") + caveat, _STRENGTH_HAZARD
    else:
        density = _DENSITY.format(f", given that {'every' if several else 'the'} estimate exists", "Wald")
        hazard = _LIFE_HAZARD
        if isinstance(report.result, SystemsResult):
            hazard = _SYSTEMS_HAZARD
        elif plan and (plan.replacement or plan.model == "load-sharing"):
            hazard += _TEST_CLOCK.format("a replacement" if plan.replacement else "a change of load")
    return {"intervals": _INTERVALS, "tail": tail, "density": density, "hazard": hazard}
