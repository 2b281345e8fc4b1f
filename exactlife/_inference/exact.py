"""The exact interval as users get it: the limits, and what they do and do not promise."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from exactlife._base.numbers import DEFAULT_DIGITS, delivered, known_digits, show
from exactlife._data.sample import Sample
from exactlife._inference.answers import Interval, IntervalDetails, Request
from exactlife.numeric.chain.model import Model
from exactlife.numeric.law.bounds import Bounds, Observed, Solver
from exactlife.numeric.law.limits import Limit

NO_PLAN = "an exact interval needs the plan that stopped the test, and none describes these data yet"
APPROXIMATE = f"The limits are approximate: {NO_PLAN}. --method anytime gives wider ones, with a guarantee."
_PLUG_IN = {
    "exact": "The distribution behind the exact limits is exact, but the other means are held at their "
    "estimates, so the coverage is approximate.",
    "simulated": "The other means are held at their estimates, so the coverage is approximate.",
}
_REPLACED = "With replacement the limits are unconditional, as the classical Poisson limits are."
_DISCRETE = (
    "The estimate takes some values with a positive probability, so the coverage is at least the level."
)
_UNCONDITIONAL = "The {} limits are unconditional: a missing estimate counts as infinite."
_GIVEN_ORDER = "The exact limits are conditional on the observed order of failures."
FALLBACK = "The unconditional lower bound (--unconditional) is"
_EMPTY = (
    "the conditional interval is empty. Given that the estimate exists, one so high is unlikely under every "
    "mean."
)
_LIFTED = (
    "CAUTION: conditioning on a failure lifts the lower limit above what a test with no failure would show."
)
_LOWER = "the conditional limits leave out the tests that lack a failure, and that raises the lower one."
_UNCHECKED = "the unconditional lower limit may be lower, but it is past the limit of the exact computation."
_TO_QUOTE = (
    "The unconditional lower limit counts every outcome, so it is the one to quote for a demonstration."
)
_CERTIFIED = "Certified: ball arithmetic proves that the tail crosses its target inside each enclosure."


class LimitKey(NamedTuple):
    """All that one exact limit of a sample depends on. It pickles."""

    parameter: int
    miss: Fraction
    digits: int
    certify: bool
    lower: bool
    conditional: bool
    below: Fraction | None = None


def observed_in(model: Model, sample: Sample, index: int) -> Observed:
    """Return what the limits of one of a sample's means rest on."""
    return Observed(model, sample.estimates, index, sample.failures[index])


def solver(solve: Callable[[LimitKey], Limit], index: int, request: Request) -> Solver:
    """Return the function that gives each limit of a request."""
    start = (index, request.miss, request.digits or DEFAULT_DIGITS, request.certify)
    return lambda lower, conditional, below=None: solve(LimitKey(*start, lower, conditional, below))


def exact_interval(
    model: Model, sample: Sample, index: int, request: Request, unconditional: bool, bounds: Bounds
) -> Interval:
    """Return the exact limits of one mean, with their promise."""
    coverage, notes = conditions(model, index, unconditional, "exact")
    details: IntervalDetails = {"coverage": coverage, "conditional": bounds.conditional}
    details["error_bound"] = "proved" if bounds.proved else "estimated"
    details |= conditioning(observed_in(model, sample, index), bounds, request.digits)
    notes += [_GIVEN_ORDER] * (model.order is not None) + limit_notes(sample, index, bounds, request, "exact")
    if request.certify:
        limits = {"lower": bounds.lower, "upper": bounds.upper, "unconditional_lower": bounds.fallback}
        proved = {key: limit.enclosure for key, limit in limits.items() if limit and limit.enclosure}
        details["enclosures"] = {key: tuple(map(_decimal, ends)) for key, ends in proved.items()}
        notes += [_CERTIFIED] * bool(proved)
    lower, upper = (delivered(limit.value, request.digits) for limit in (bounds.lower, bounds.upper))
    name, level = sample.names[index], float(request.level)
    return Interval(name, "exact", level, request.side, lower, upper, True, tuple(notes), details)


def conditioning(observed: Observed, bounds: Bounds, digits: int | None) -> IntervalDetails:
    """Return what limits are conditional on, unless that is certain to happen, and what it has cost."""
    model, estimates, index, _ = observed
    details: IntervalDetails = {}
    if model.order is not None:
        details["conditional_on"] = "the order of failures"
    elif bounds.conditional and model.quiet_exposure(estimates, index) < math.inf:
        details["conditional_on"] = "a failure" + " of each kind" * (len(model.acting(estimates, index)) > 1)
    if bounds.empty:
        details["empty"] = True
    if bounds.fallback:
        details["unconditional_lower"] = delivered(bounds.fallback.value, digits)
    return details


def side_with_data(sample: Sample, index: int, request: Request) -> str:
    """Return the side to solve for. With no data it is the upper, whose limit is then infinite."""
    return request.side if sample.failures[index] or sample.exposures[index] else "upper"


def conditions(model: Model, index: int, unconditional: bool, method: str) -> tuple[str, list[str]]:
    """Return the coverage that the equations of the limits give, and the notes on it."""
    experiment = model.experiment
    tests, replaced = experiment.tests_of(index), experiment.replacement
    plug_in = len(experiment.parameters_in(tests)) > 1
    clocked = any(test.steps[0].end is not None for test in tests)
    discrete = clocked and (replaced or experiment.hazards.has_steady_move(index))
    notes = [_REPLACED] * replaced + [_UNCONDITIONAL.format(method)] * unconditional
    notes += [_PLUG_IN[method]] if plug_in else [_DISCRETE] * discrete
    return "approximate" if plug_in else "at least the level" if discrete else "exact", notes


def limit_notes(sample: Sample, index: int, bounds: Bounds, request: Request, method: str) -> list[str]:
    """Return the notes on limits that are missing or need care. Only exact ones name their parameter."""
    notes = _limit_notes(sample, index, bounds, request, method)
    return notes if method == "exact" else [note.removeprefix(f"{sample.names[index]}: ") for note in notes]


def _limit_notes(sample: Sample, index: int, bounds: Bounds, request: Request, method: str) -> list[str]:
    name, notes = sample.names[index], []
    if not sample.failures[index]:
        if not sample.exposures[index]:
            notes.append(f"{name}: no unit was exposed to this risk, so the test says nothing of it.")
        elif bounds.lower.value == math.inf:
            notes.append(
                f"{name}: the interval is empty; a test with no such failure is unlikely under every mean."
            )
        else:
            notes.append(
                f"{name}: nothing failed, so the estimate is infinite and the lower limit is unconditional."
            )
        if len(sample.names) > 1:
            notes.append(f"The other {method} limits hold the failure rate of {name} at zero.")
    elif not sample.exposures[index]:
        notes.append(f"{name}: the failures came with no exposure, which no mean above zero explains.")
    elif bounds.upper.value == math.inf and request.side != "lower" and not bounds.lifted:
        notes.append(
            f"{name}: the upper limit is infinite; given its conditioning, the test rules out no long mean."
        )
    elif not bounds.upper.value:
        notes.append(f"{name}: the interval is empty; an estimate so low is unlikely under every mean.")
    if bounds.fallback:
        notes.append(f"{name}: {_fallback_note(bounds, bounds.fallback, request, method)}")
        notes.append(_TO_QUOTE)
    notes += [f"{name}: {_UNCHECKED}"] * bounds.unchecked
    if not (bounds.lower.rising and bounds.upper.rising):
        notes.append(
            f"{name}: WARNING: the tail fell between two of the means that were tried. The limits solve "
            "their equations, but other solutions may exist."
        )
    return notes


def _fallback_note(bounds: Bounds, fallback: Limit, request: Request, method: str) -> str:
    """The bound comes last, where a change of scale can replace it."""
    value, digits = fallback.value, request.digits or DEFAULT_DIGITS
    lower = show(value, digits if method == "exact" else known_digits(value, value * fallback.error, digits))
    if not bounds.lifted:
        return f"{_LOWER} {FALLBACK} {lower}."
    return f"{_EMPTY if bounds.lower.value == math.inf else _LIFTED} {FALLBACK} {lower}."


def _decimal(end: Fraction | float) -> Decimal:
    return Decimal(show(end))
