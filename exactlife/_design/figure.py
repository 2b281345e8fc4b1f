"""The figure of a design: each criterion against the step length."""

from typing import TYPE_CHECKING

import numpy as np

from exactlife._design.information import CRITERIA
from exactlife._design.solution import Solution
from exactlife._report.canvas import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "C": "C: variance at the use stress (lower is better)",
    "D": "D: determinant of the information",
    "A": "A: trace of the information",
}
_POINTS = 160
_REACH = 20


def design_figure(design: Solution) -> "Figure":
    """Return a panel for each criterion, with a curve for each design and its optimum marked."""
    with new_figure(1, len(CRITERIA), sharex=True) as (figure, (panels,)):
        ends = [o.step or design._landscapes[o.conditional].longest for o in design.optima]
        centres = [step for step in ends if step < np.inf] or [float(design._setting.means[0])]
        for conditional, landscape in design._landscapes.items():
            last = min(max(centres) * _REACH, landscape.longest * 0.999)
            steps = np.geomspace(min(centres) / 6, last, _POINTS)
            values = [landscape.values(step) for step in steps.tolist()]
            for name, panel in zip(CRITERIA, panels, strict=True):
                best, colour = design.optimum(name, conditional=conditional), COLOURS[conditional]
                verdict = "no optimum" if best.step is None else f"{best.step:.4g} ({best.status})"
                label = f"{'conditional' if conditional else 'unconditional'}: {verdict}"
                curve = [value[name] for value in values]
                panel.plot(steps, curve, "--" if conditional else "-", color=colour, label=label)
                if best.step is not None and best.value is not None:
                    face = colour if best.status == "global" else "white"
                    panel.plot(best.step, best.value, "o", color=colour, markerfacecolor=face, zorder=3)
        for name, panel in zip(CRITERIA, panels, strict=True):
            _finish(panel, name, [o.value for o in design.optima if o.criterion == name and o.value])
    return figure


def _finish(panel: "Axes", criterion: str, optimal_values: list[float]) -> None:
    """Label a panel, and cut off the values that would flatten its optima."""
    panel.set(xscale="log", xlabel="step length")
    panel.set_title(_TITLES[criterion], fontsize=10)
    panel.legend(fontsize=8, frameon=False)
    if optimal_values:
        panel.set_ylim(0, max(optimal_values) * (4 if criterion == "C" else 1.8))
    else:
        panel.set_yscale("log")
