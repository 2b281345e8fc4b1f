"""What an interval says and what it promises, in words. Both follow from its entry in the summary."""

import math
from collections.abc import Mapping
from typing import cast

from exactlife._base.numbers import show
from exactlife._inference.results import Result
from exactlife._report.digits import numeral
from exactlife._report.summary import IntervalEntry

_PROMISES = {
    "exact": (
        "These limits are exact: {given}the method covers the true value in {share} of tests, however small "
        "the sample."
    ),
    "conservative": (
        "These limits are exact: {given}the method covers the true value in at least {share} of tests."
    ),
    "guaranteed": (
        "These limits are guaranteed: the method covers the true value in at least {share} of tests, however "
        "they are stopped or censored and however often you look. The price is a wider interval."
    ),
    "plug-in": (
        "The coverage of these limits is approximate. They come from each estimate's own distribution"
        "{condition}, but with the other means held at their estimates."
    ),
    "simulated": (
        "These limits are simulated, so they are approximate. They invert the estimate's distribution"
        "{condition}, and are shown only down to the first digit of their simulation error."
    ),
    "credible": (
        "These are Bayesian credible limits{method}. They depend on the prior, and make no promise of how "
        "often they cover the true value."
    ),
    "approximate": (
        "These limits are approximate{method}. They can miss the true value more often than their level "
        "says, above all with few failures."
    ),
}
_CONFIDENCE = {
    "exact": "{} confidence",
    "conservative": "{} confidence",
    "guaranteed": "at least {} confidence",
    "credible": "{} posterior probability",
}


def standing(interval: IntervalEntry) -> str:
    """Return the kind of promise that an interval makes, as a key of `_PROMISES`."""
    coverage = interval.get("coverage")
    if not interval["exact"]:
        if "lower_error" in interval:
            return "simulated"
        if interval["method"].startswith("bayes"):
            return "credible"
        return "guaranteed" if coverage == "at least the level" else "approximate"
    if coverage == "approximate":
        return "plug-in"
    return "conservative" if coverage == "at least the level" or _is_of_a_count(interval) else "exact"


def promise(interval: IntervalEntry, share: str, failed: bool) -> str:
    """Say how often such limits are right. `share` is their level in words.

    A test in which nothing `failed` is a single outcome, with a chance of its own.
    """
    kind, given, method = standing(interval), interval.get("conditional_on"), interval["method"]
    return _PROMISES["conservative" if kind == "exact" and not failed else kind].format(
        share=share,
        given=f"given {given}, " if given else "",
        condition=f" given {given}" if given else "",
        method=f" (method: {method})" * (method != "exact"),
    )


def assumption(result: Result, interval: IntervalEntry) -> str:
    """Say what a promise rests on. Only exponential and Weibull lives offer a `failure_rate`."""
    plan, law = result.plan, "the model"
    if hasattr(result, "failure_rate"):
        law = "Weibull lives of the known shape" if plan and plan.shape else "exponential lives"
    planned = plan is not None and standing(interval) in ("exact", "conservative", "plug-in", "simulated")
    return f"All this assumes {law}{', and a plan that was fixed before the test' * planned}."


def confidence(interval: IntervalEntry) -> str:
    """Return the words that follow "With" in a statement of the limits."""
    return _CONFIDENCE.get(standing(interval), "about {} confidence").format(percent(interval))


def percent(interval: IntervalEntry) -> str:
    """Return the level as it was given."""
    return f"{show(100 * interval['level'])}%"


def is_empty(interval: IntervalEntry) -> bool:
    """Whether no value lies between the limits."""
    return bool(
        interval["lower"] == math.inf
        or (interval["exact"] and not interval["upper"])
        or interval.get("empty")
    )


def is_boundless(interval: IntervalEntry) -> bool:
    """Whether the limits rule nothing out."""
    return interval["lower"] in (0, -math.inf) and interval["upper"] == math.inf


def limits_text(interval: IntervalEntry, both: str = "{} to {}") -> str:
    """Return the limits in a few words. `both` is the form for two of them."""
    lower, upper = numeral(interval["lower"]), numeral(interval["upper"])
    if is_empty(interval):
        return "empty interval"
    if is_boundless(interval):
        return "no limits"
    if interval["side"] == "lower" or interval["upper"] == math.inf:
        return f"at least {lower}"
    if interval["side"] == "upper" or interval["lower"] == -math.inf:
        return f"at most {upper}"
    return both.format(lower, upper)


def unconditional(interval: IntervalEntry) -> IntervalEntry:
    """Return the unconditional lower limit of an empty interval as an interval of its own."""
    kept = {key: interval[key] for key in ("method", "level", "side", "exact", "upper")}
    coverage = "approximate" if interval.get("coverage") == "approximate" else "at least the level"
    errors = {"lower_error": interval["lower_error"]} if "lower_error" in interval else {}
    return cast(
        IntervalEntry, kept | errors | {"lower": interval["unconditional_lower"], "coverage": coverage}
    )


def unconditional_text(interval: IntervalEntry) -> str:
    """Return the limit to quote for a demonstration, if it is not the interval's own."""
    if "unconditional_lower" in interval:
        return f"at least {numeral(interval['unconditional_lower'])}"
    if "unconditional_upper" in interval:
        return f"at most {numeral(interval['unconditional_upper'])}"
    return ""


def _is_of_a_count(interval: Mapping[str, object]) -> bool:
    """Whether chi-square limits are those of a Poisson count, which have two more degrees below."""
    return "coverage" not in interval and (
        interval.get("lower_degrees_of_freedom") != interval.get("upper_degrees_of_freedom")
    )
