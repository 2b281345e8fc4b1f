"""The operating characteristic of a demonstration test: its chance to pass, against the true mean."""

from typing import TYPE_CHECKING

import numpy as np

from exactlife._demonstration.outcome import Outcome
from exactlife._demonstration.output import answer_words, percent, rule_words
from exactlife._report.canvas import COLOURS, INK, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def outcome_figure(outcome: Outcome) -> "Figure":
    """Return the curve, with each risk drawn as the gap that it leaves."""
    means, chances = np.array(outcome._curve()).T
    marks = [("consumer's", outcome.mean, outcome.consumer_risk, 0.0)]
    if outcome.good_mean and outcome.producer_risk is not None:
        marks.append(("producer's", outcome.good_mean, outcome.producer_risk, 1.0))
    with new_figure(width=6.4, height=3.8) as (figure, ((panel,),)):
        panel.plot(means, chances, color=COLOURS[0], linewidth=2)
        for (whose, mean, risk, ideal), colour in zip(marks, COLOURS[1:], strict=False):
            label = f"{whose} risk {percent(risk)} at {mean:.6g}"
            ends = [abs(ideal - risk), ideal]
            panel.plot([mean, mean], ends, "o-", markevery=[0], color=colour, linewidth=2, label=label)
        panel.set(xscale="log", ylim=(-0.02, 1.02), xlabel="true mean life", ylabel="chance to pass")
        panel.yaxis.set_major_formatter("{x:.0%}")
        panel.set_title(f"{answer_words(outcome)}, passed with {rule_words(outcome)}", fontsize=10, color=INK)
        panel.legend(loc="lower right", fontsize=9, frameon=False)
    return figure
