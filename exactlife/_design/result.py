"""`exactlife.design` and what it returns."""

import math
import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import DEFAULT_DIGITS, show
from exactlife._base.spelling import choose
from exactlife._design.information import CRITERIA
from exactlife._design.search import Landscape
from exactlife._design.setting import Setting, read_setting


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


class Design:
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

    def to_frame(self) -> Any:
        """Return the optima as a pandas data frame."""
        from exactlife._report.frame import frame_of

        return frame_of([asdict(optimum) for optimum in self.optima])

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw each criterion against the step length, as PNG, SVG or PDF."""
        from exactlife._design.figure import design_figure
        from exactlife._report.canvas import save_figure

        save_figure(design_figure(self), path)

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (self._setting,)

    def __str__(self) -> str:
        from exactlife._design.output import design_text

        return design_text(self)

    def __repr__(self) -> str:
        best = [self.optimum(name) for name in CRITERIA]
        pairs = (f"{o.criterion}: {'none' if o.step is None else f'{o.step:.6g} ({o.status})'}" for o in best)
        return f"<exactlife design {', '.join(pairs)}>"

    def _repr_html_(self) -> str:
        from exactlife._design.output import design_html

        return design_html(self)

    def _verdict(self, optimum: Optimum) -> str:
        longest = self._landscapes[optimum.conditional].longest
        where = "as the step grows without end"
        if longest < math.inf:
            where = f"towards {show(longest, DEFAULT_DIGITS)}, where the withdrawals leave no unit on test"
        name = f"{'conditional' if optimum.conditional else 'unconditional'} {optimum.criterion}"
        if optimum.status == "none":
            return f"No {name} optimum exists: the criterion keeps improving {where}."
        return f"The {name} optimum is only local: the criterion does better {where}."


def design(
    *,
    stresses: Any,
    use_stress: Any,
    means: Any,
    ratio: Any = None,
    withdraw: Any = None,
    withdraw_survivors: Any = None,
    units: Any = None,
) -> Design:
    """Find the optimal step length of a step-stress test with equal steps and exponential lives.

    `means` are planning values: one for each stress, those of the lowest and highest stress (the logarithm
    is linear between them), or that of the first with the `ratio` of each mean to the one before.
    At each change of stress, `withdraw` is the expected fraction of all units that is withdrawn, or
    `withdraw_survivors` the fraction of the survivors; either is one number or one for each change.
    `units` adds the design that is conditional on some unit reaching the last stress.

    >>> best = design(stresses=[15, 20], use_stress=10, means=[100, 10], withdraw=0.1).optimum("C")
    >>> round(best.step, 4), best.status
    (91.6461, 'global')
    """
    return Design(read_setting(stresses, use_stress, means, ratio, withdraw, withdraw_survivors, units))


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
