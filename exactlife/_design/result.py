"""`exactlife.design` and what it returns."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING

from exactlife._base.types import FilePath, Numeric
from exactlife._design.information import CRITERIA
from exactlife._design.setting import Setting, read_setting
from exactlife._design.solution import Solution

if TYPE_CHECKING:
    import pandas


class Design(Solution):
    """The optimal step lengths, with their table and their figure.

    `optima` holds an `Optimum` for each criterion: unconditional, then conditional if `units` was given.
    """

    def to_frame(self) -> "pandas.DataFrame":
        """Return the optima as a pandas data frame."""
        from exactlife._report.frame import frame_of

        return frame_of([asdict(optimum) for optimum in self.optima])

    def plot(self, path: FilePath) -> None:
        """Draw each criterion against the step length, as PNG, SVG or PDF."""
        from exactlife._design.figure import design_figure
        from exactlife._report.canvas import save_figure

        save_figure(design_figure(self), path)

    def __reduce__(self) -> tuple[type["Design"], tuple[Setting]]:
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


def design(
    *,
    stresses: Iterable[Numeric],
    use_stress: Numeric,
    means: Numeric | Iterable[Numeric],
    ratio: Numeric | None = None,
    withdraw: Numeric | Iterable[Numeric] | None = None,
    withdraw_survivors: Numeric | Iterable[Numeric] | None = None,
    units: Numeric | None = None,
) -> Design:
    """Find the optimal step length of a step-stress test with equal steps and exponential lives.

    Args:
        stresses: The levels in rising order, on the scale in which the logarithm of mean life is linear.
        use_stress: The stress in normal use.
        means: Planning values: one for each stress, those of the lowest and highest stress, or that of
            the first with `ratio`.
        ratio: Each mean over the one before.
        withdraw: The expected fraction of all units that is withdrawn at a change of stress: one number,
            or one for each change.
        withdraw_survivors: The fraction of the survivors, in place of `withdraw`.
        units: The number on test. It adds the design that is conditional on some unit reaching the last
            stress.

    The criteria are explained in docs/design.md.

    >>> best = design(stresses=[15, 20], use_stress=10, means=[100, 10], withdraw=0.1).optimum("C")
    >>> round(best.step, 4), best.status
    (91.6461, 'global')
    """
    return Design(read_setting(stresses, use_stress, means, ratio, withdraw, withdraw_survivors, units))
