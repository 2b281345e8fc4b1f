"""The lines fitted by a life-stress link, and their likelihood-ratio test against a free mean at each stress.

Each cause or group has its own `levels`, the data at each stress, and its own line through their log means.
That line is None if its data cannot fix one.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import mpmath

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import delivered, show
from exactlife._data.sample import Sample
from exactlife._inference.answers import Hypothesis, HypothesisDetails
from exactlife._inference.methods import cannot_resample
from exactlife._inference.methods.quantiles import chi_square_above, precision
from exactlife._models.link.levels import Level, has_rivals
from exactlife._models.link.line import Line
from exactlife._plan.link import Link
from exactlife._plan.plan import Plan

if TYPE_CHECKING:
    from exactlife._models.link.bootstrap import Resamples

NO_TEST = (
    "a test of the link needs a failure, and more stresses than the link has unknowns: three or more, or two "
    "if the activation energy is known. Inspections must have one cause, and come at each change of stress"
)
_POOR = "The link fits poorly, so its limits are in doubt. Try another link, or drop the highest stress."
_OTHER_ENERGY = (
    "CAUTION: the lives at the stresses of the test disagree with this activation energy, so the limits "
    "are in doubt. Leave it out to estimate it."
)


def is_testable(levels: list[Level]) -> bool:
    """Whether a known slope can be tested against these levels.

    That needs a failure, some exposure, two levels or more, and no failure at an instant without exposure.
    """
    seen = [level for level in levels if level.is_seen]
    instant = any(not level.exposure and level.failures > sum(level.gaps.values()) for level in seen)
    failed, exposed = any(level.failures for level in seen), any(level.exposure for level in seen)
    return len(seen) > 1 and failed and exposed and not instant


@dataclass
class FittedLines:
    """The lines through a `sample`. `test` is its plan without the link, or None if it has no plan."""

    test: Plan | None
    sample: Sample
    link: Link
    levels: list[list[Level]]
    lines: list[Line | None]
    digits: int | None
    _latest: dict[tuple[int, int], "Resamples"] = field(default_factory=dict)

    def resamples(self, count: int, seed: int) -> "Resamples":
        """Return `count` tests simulated on the lines. Only the latest are cached, as they are large."""
        from exactlife._models.link.bootstrap import Resamples

        if (count, seed) not in self._latest:
            assert self.test is not None
            drawn = Resamples(self.test, self.sample, self.link, self.levels, self.lines, count, seed)
            self._latest = {(count, seed): drawn}
        return self._latest[count, seed]

    def quick_test(self) -> list[Hypothesis]:
        """Return the test with its chi-square p-value, or [] if there are no degrees of freedom."""
        fitted, energy = [line for line in self.lines if line], self.link.energy
        degrees = sum(len(line.levels) - 1 - len(self.link.slope_names) for line in fitted)
        crossing = any(level.has_crossing for line in fitted for level in line.levels)
        if degrees < 1 or crossing or has_rivals(self.sample):
            return []
        with precision(self.digits):
            statistic = mpmath.fsum(line.deviance() for line in fitted)
            tail = chi_square_above(degrees, statistic)
            statistic, p_value = delivered(statistic, self.digits), delivered(tail, self.digits)
        details: HypothesisDetails = {"degrees_of_freedom": degrees, "chi_square_p_value": p_value}
        name = f"the {self.link.name} link holds" + (f" with {show(energy)} eV" if energy else "")
        warning = _OTHER_ENERGY if energy else _POOR
        notes = (warning,) if p_value < 0.05 else ()
        return [Hypothesis(name, statistic, p_value, exact=False, notes=notes, details=details)]

    def full_test(self, resamples: int, seed: int) -> Hypothesis:
        """Return the test with a bootstrap p-value, or with the chi-square one if it cannot be simulated."""
        tests = self.quick_test()
        if not tests:
            raise ExactlifeError(NO_TEST)
        (quick,) = tests
        if cannot_resample(self.test, self.sample):
            return quick
        chance, kept = self.resamples(resamples, seed).chance_of(float(quick.statistic))
        p_value = delivered(chance, self.digits)
        details = quick.details | {"bootstrap_p_value": p_value, "resamples": resamples, "seed": seed}
        note = f"The link's p-value is from the {kept} of {resamples} resamples that have estimates."
        return replace(quick, p_value=p_value, notes=(note,), details=details)
