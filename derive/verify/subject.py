"""Calling the module under test: a Python file that `exactlife generate` wrote.

Only its public functions are used, so a module from any release can be verified. A parameter is the index of
one of the plan's mean lives.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from types import ModuleType

from exactlife._base.types import Operand
from exactlife._plan.plan import Plan
from exactlife.derive.verify.cases import Values
from exactlife.derive.verify.outcome import Measurement, NotRunError, figure_and_note, worst

OUTSIDE_THEOREM = "the theorem needs"  # A module says so of values that break an assumption of its sums.
_MOST_COVERED = 6  # With more means than this, only four of them are checked.


def keywords_of(function: Callable[..., Operand]) -> dict[str, Operand]:
    """Return the default of each keyword-only argument, or `inspect.Parameter.empty` if it has none."""
    arguments = inspect.signature(function).parameters.values()
    return {one.name: one.default for one in arguments if one.kind is one.KEYWORD_ONLY}


def is_refusal(error: Exception) -> bool:
    """Whether an error means that a valid call is too costly or outside the formulas' assumptions.

    A generated module defines its own exception classes, so this goes by class names and messages.
    """
    words = ("too many terms", OUTSIDE_THEOREM, "all but never")
    return type(error).__name__ in ("LimitError", "UnresolvedError") or any(w in str(error) for w in words)


def worst_in_reach(parts: Mapping[str, Callable[[], Measurement]]) -> Measurement:
    """Return the worst figure of a check's parts. Their keys name them in the note, if they are left out.

    A part is left out if the module or exactlife refuses the work. If all are, the check is not run.
    """
    figures, notes = [], []
    reasons = {}  # For each part that is left out.
    for name, measure in parts.items():
        try:
            figure, note = figure_and_note(measure())
        except NotRunError as reason:
            reasons[name] = str(reason)
        except Exception as error:
            if not is_refusal(error):
                raise
            reasons[name] = f"it is out of reach: {error!s:.200}"
        else:
            figures.append(figure)
            notes.append(note)
    if not figures:
        raise NotRunError(next(iter(reasons.values())))
    notes += (f"not run for {name}, as {reason}" for name, reason in reasons.items())
    return worst(figures), "; ".join(filter(None, dict.fromkeys(notes)))


@dataclass(frozen=True)
class Subject:
    """A module under test, and the case at which it is tested.

    `keywords` set the sample sizes, counts and times, and may bound the work by `most_steps`. `plan` is the
    life test with those values filled in, and `means` are the true mean lives.
    """

    module: ModuleType
    keywords: Values
    plan: Plan
    means: list[Fraction]

    def call(self, function: str, *arguments: object, **options: object) -> Operand:
        """Call the module's public function of this name, with those of the `keywords` that it takes."""
        public = getattr(self.module, function)
        taken = {name: self.keywords[name] for name in keywords_of(public).keys() & self.keywords.keys()}
        return public(*arguments, **options, **taken)

    @property
    def covered(self) -> list[int]:
        """The parameters that are checked: all of them or, if they are many, four evenly spaced ones."""
        count = len(self.means)
        return list(range(count)) if count <= _MOST_COVERED else [i * (count - 1) // 3 for i in range(4)]

    @property
    def always_exposed(self) -> list[int]:
        """The parameters with time on test from the start, whose unconditional limits omit no test."""
        first_levels = [levels[0] for levels in self.plan.parts.hazards.moves]  # The moves of each group.
        return sorted({move.mean for moves in first_levels for move in moves if move.source == 0})

    @property
    def omits_unexposed(self) -> bool:
        """Whether the module's unconditional limits leave out the tests in which the mean had no exposure.

        They do since the release that made them the default.
        """
        return keywords_of(self.module.interval)["unconditional"] is True

    @cached_property
    def expected(self) -> dict[str, list[float]]:
        """The module's expected failures, exposures, information and durations."""
        return dict(self.call("expected", self.means))

    def point(self, parameter: int) -> Fraction:
        """Return where to evaluate an estimate's distribution: near its mean, but at no special value."""
        return self.means[parameter] * Fraction(9137, 10_000)  # A round ratio might hit an atom or a pole.

    def with_mean(self, parameter: int, mean: Fraction) -> list[Fraction]:
        """Return the means with one of them replaced."""
        return [*self.means[:parameter], mean, *self.means[parameter + 1 :]]
