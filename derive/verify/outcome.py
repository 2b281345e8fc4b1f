"""The outcome of a verification, and how one check is run and scored.

A check's figure is the discrepancy that it measures, such as a relative error. Smaller is better.
"""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass

Measurement = float | tuple[float, str]  # The figure of a check, perhaps with a note.
MOST_SURPRISE = 6.5  # The tolerance for `surprise`. A correct probability exceeds it under 2 times in 10^9.
SAME_PLAN = "the module is for this plan"  # The name of the first check.
# The names of the two checks that hold the module's sums to the reference.
SUMS = "sf, cdf, pdf, mgf and moment against state recurrence"
LIMITS = "interval against state recurrence"
# The names of the two checks of a module's function `expected`.
DURATIONS = "expected durations against state recurrence"
EXPECTED = "expected values against simulation"
_WIDTH = 100
_STATUS = {False: "FAILED", True: "ok", None: "not run"}


@dataclass(frozen=True)
class Check:
    """One comparison. It passes if `figure` is at most `tolerance`; `passed` is None if it was not run."""

    name: str
    figure: float | None
    tolerance: float
    passed: bool | None
    note: str = ""


@dataclass(frozen=True)
class Verification:
    """The checks of a plan, each a `Check`. `notes` say at which sizes and means they were made."""

    checks: tuple[Check, ...]
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether no check failed, and any sums of a theorem were checked."""
        return not (self.failed or self.sums_unchecked)

    @property
    def failed(self) -> bool:
        """Whether a check failed."""
        return any(check.passed is False for check in self.checks)

    @property
    def sums_unchecked(self) -> bool:
        """Whether the module has a theorem's sums, and no check of them was run."""
        return {check.passed for check in self.checks if check.name in (SUMS, LIMITS)} == {None}

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        width = max(len(check.name) for check in self.checks)
        lines = [line for note in self.notes for line in textwrap.wrap(note, _WIDTH, subsequent_indent="  ")]
        lines += ["", f"{'check':{width}}   figure  tolerance  result"]
        for check in self.checks:
            figure = "-" if check.figure is None else f"{check.figure:.2g}"
            status = _STATUS[check.passed]
            lines.append(f"{check.name:{width}} {figure:>8} {check.tolerance:>10.2g}  {status}")
            lines += textwrap.wrap(check.note, _WIDTH, initial_indent="    ", subsequent_indent="    ")
        outcomes = [check.passed for check in self.checks]
        counts = [f"{outcomes.count(True)} passed"]
        if False in outcomes:
            counts.insert(0, f"{outcomes.count(False)} failed")
        if None in outcomes:
            counts.append(f"{outcomes.count(None)} not run")
        verdict = "Verified"
        if self.failed:
            verdict = "NOT VERIFIED"
        elif self.sums_unchecked:
            verdict = "The theorem's sums are NOT CHECKED"
        return "\n".join([*lines, "", f"{verdict}: {', '.join(counts)}."])


def record_of(verification: Verification) -> str:
    """Summarize a successful verification in one paragraph, for a comment in the generated module."""
    passed, skipped = [], []
    for check in verification.checks:
        if check.passed is None:
            skipped.append(check.name)
        elif check.name != SAME_PLAN:
            note = f" ({check.note})" if check.note else ""
            passed.append(f"{check.name}, {check.figure:.2g} within {check.tolerance:g}{note}")
    record = f"Verified: {'; '.join(passed)}."
    return f"{record} Not run: {'; '.join(skipped)}." if skipped else record


class NotRunError(Exception):
    """A check does not apply, or would cost too much. The message says why."""


def measured(name: str, tolerance: float, measure: Callable[[], Measurement]) -> Check:
    """Run a check. The code under test may be wrong in any way, so whatever it raises is a failure."""
    try:
        found = measure()
    except NotRunError as reason:
        return Check(name, None, tolerance, None, str(reason))
    except Exception as error:
        return Check(name, None, tolerance, False, f"it raised {type(error).__name__}: {error!s:.200}")
    figure, note = figure_and_note(found)
    figure = worst([float(figure)])
    return Check(name, figure, tolerance, figure <= tolerance, note)


def figure_and_note(found: Measurement) -> tuple[float, str]:
    """Return a measurement's figure and its note, which may be empty."""
    return found if isinstance(found, tuple) else (found, "")


def worst(figures: list[float]) -> float:
    """Return the largest figure, counting NaN as infinite."""
    return max(math.inf if math.isnan(figure) else figure for figure in figures)


def surprise(hits: int, trials: int, chance: float) -> float:
    """Return the distance of a binomial count from its mean, as the root of the likelihood-ratio statistic.

    That is about a number of standard errors. By Chernoff's bound it exceeds z with a probability below
    2 exp(-z^2 / 2), for any trials and chance.
    """
    if not 0 <= chance <= 1:
        return math.inf
    parts = ((hits, chance), (trials - hits, 1 - chance))
    ratio = sum(count * math.log(count / (trials * max(share, 1e-300))) for count, share in parts if count)
    return math.sqrt(2 * max(ratio, 0))
