"""The optimal step lengths of a setting, and what to say of them."""

import math
from dataclasses import dataclass, replace

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import DEFAULT_DIGITS, show
from exactlife._base.spelling import choose
from exactlife._design.information import CRITERIA
from exactlife._design.search import Landscape
from exactlife._design.setting import Setting


@dataclass(frozen=True)
class Optimum:
    """The best step length by one criterion. `status` is "global", "local" or "none".

    `proportions` are the fractions of the survivors to withdraw at each change of stress. `efficiency`
    compares a conditional optimum's value with the unconditional one's; above 1 it is better.
    """

    criterion: str
    conditional: bool
    status: str
    step: float | None = None
    value: float | None = None
    proportions: tuple[float, ...] | None = None
    efficiency: float | None = None


class Solution:
    """The C-, D- and A-optimal step lengths: unconditional, and then conditional if `units` was given."""

    optima: tuple[Optimum, ...]
    notes: tuple[str, ...]

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._landscapes = {False: Landscape(replace(setting, units=None))}
        if setting.units is not None:
            self._landscapes[True] = Landscape(setting)
        plain = [_optimum(self._landscapes[False], name, None) for name in CRITERIA]
        conditional = [_optimum(self._landscapes[True], o.criterion, o) for o in plain if setting.units]
        self.optima = (*plain, *conditional)
        doubtful = [optimum for optimum in self.optima if optimum.status != "global"]
        self.notes = (*map(self._verdict, doubtful), *_assumptions(setting))

    def optimum(self, criterion: str, *, conditional: bool | None = None) -> Optimum:
        """Return the optimum of "C", "D" or "A"; by default the conditional one if `units` was given."""
        name = choose(criterion, CRITERIA, "criterion")
        wanted = self._setting.units is not None if conditional is None else bool(conditional)
        if wanted not in self._landscapes:
            raise ExactlifeError("a conditional design needs the number on test; give units")
        return next(o for o in self.optima if (o.criterion, o.conditional) == (name, wanted))

    def _verdict(self, optimum: Optimum) -> str:
        longest = self._landscapes[optimum.conditional].longest
        where = "as the step grows without end"
        if longest < math.inf:
            where = f"towards {show(longest, DEFAULT_DIGITS)}, where the withdrawals leave no unit on test"
        name = f"{'conditional' if optimum.conditional else 'unconditional'} {optimum.criterion}"
        if optimum.status == "none":
            return f"No {name} optimum exists: the criterion keeps improving {where}."
        return f"The {name} optimum is only local: the criterion does better {where}."


def _optimum(landscape: Landscape, criterion: str, unconditional: Optimum | None) -> Optimum:
    peak, conditional = landscape.peak(criterion), unconditional is not None
    if peak is None:
        return Optimum(criterion, conditional, "none")
    efficiency = None
    if unconditional and unconditional.value:
        efficiency = (peak.value / unconditional.value) ** (-1 if criterion == "C" else 1)
    status = "local" if peak.beaten else "global"
    return Optimum(criterion, conditional, status, peak.step, peak.value, peak.proportions, efficiency)


def _assumptions(setting: Setting) -> list[str]:
    notes = ["The criteria use the expected information at the planning means, a large-sample measure."]
    if any(setting.withdrawals):
        notes.append("Withdrawals are not rounded to whole units, which matters in a small test.")
    if setting.units is not None and any(setting.withdrawals[:-1]):
        notes.append(
            "With more than two stresses and withdrawals, the conditional design is an approximation: "
            "it treats a fractional number of survivors as binomial."
        )
    if not setting.log_linear:
        notes.append("The logarithms of these means are not linear in stress, as the model assumes.")
    if setting.means[-1] > setting.means[0]:
        notes.append("The mean life rises with stress here; check the order of the means.")
    return notes
