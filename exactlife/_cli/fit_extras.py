"""What `exactlife fit` adds on request: p-values, tests, engineers' quantities and the like."""

import argparse
import re
from decimal import Decimal
from typing import Any

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import DEFAULT_DIGITS, exact, show
from exactlife._base.spelling import ALTERNATIVES
from exactlife._cli.lists import items
from exactlife._inference.results import Hypothesis, Interval, Result
from exactlife._report.summary import Summary, hypothesis_entry, interval_entry, plain

_TESTS = {"equal-means": None, "equal-groups": "groups", "equal-levels": "levels", "gini": None}


def add_extra_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `add_extras` serves."""
    group = parser.add_argument_group("further results")
    group.add_argument("--mean", metavar="VALUE", help="exact p-values for this mean, or this reliability")
    group.add_argument("--failure-rate", action="store_true", help="limits of the failure rate")
    group.add_argument("--mission-time", action="append", metavar="T", help="limits of the reliability at T")
    group.add_argument("--b-life", action="append", metavar="P", help="limits of the time by which P%% fail")
    group.add_argument(
        "--test", action="append", choices=_TESTS, help="test for equal means, or exponential lives"
    )
    group.add_argument("--covariance", action="store_true", help="the covariance matrix of the estimates")
    group.add_argument("--relative-risks", action="store_true", help="load sharing: the risks pi1 to pi8")
    group.add_argument("--linex", metavar="C", help="stress-strength: Bayes estimates under LINEX loss too")


def add_extras(
    summary: Summary, result: Result, arguments: argparse.Namespace, options: dict[str, Any]
) -> None:
    """Add to a summary what the flags ask for."""
    digits, extras = result._digits or DEFAULT_DIGITS, {}
    if arguments.mean is not None:
        test = _feature(result, "p_value", "--mean")
        for index, entry in enumerate(summary["parameters"]):
            found = {
                a.replace("-", "_"): test(arguments.mean, parameter=index, alternative=a)
                for a in ALTERNATIVES
            }
            entry["p_values"] = [
                {"null": Decimal(show(exact(arguments.mean, "--mean"))), **plain(found, digits)}
            ]
    quantities = _quantities(result, arguments, options)
    extras["quantities"] = [{"name": found.parameter, **interval_entry(found)} for found in quantities]
    outcomes = [outcome for name in arguments.test or () for outcome in _tests(result, name, options)]
    extras["tests"] = [hypothesis_entry(outcome) for outcome in outcomes]
    notes = [note for outcome in outcomes for note in outcome.notes]
    notes += [
        note
        for found in quantities
        for note in found.notes
        if not any(note in old for old in summary["notes"])
    ]
    if arguments.covariance:
        extras["covariance"] = _feature(result, "covariance", "--covariance")()
    if arguments.relative_risks:
        from exactlife._models.load_sharing.risks import MEANINGS, risk_notes

        risks = _feature(result, "relative_risks", "--relative-risks")()
        extras["relative_risks"] = [{"name": k, "meaning": MEANINGS[k], "value": v} for k, v in risks.items()]
        notes += risk_notes(result.plan, risks) if result.plan else []
    bayes = any(method.startswith("bayes") for method in result._methods(options["method"]))
    if arguments.linex is not None or (bayes and hasattr(result, "bayes_estimates")):
        estimates = _feature(result, "bayes_estimates", "--linex")
        extras["bayes_estimates"] = estimates(options["prior"], arguments.linex, options["seed"] or 0)
    all_notes = list(dict.fromkeys([*summary.pop("notes"), *notes]))
    summary |= {key: plain(value, digits) for key, value in extras.items() if value} | {"notes": all_notes}


def _feature(result: Result, name: str, flag: str) -> Any:
    if not hasattr(result, name):
        raise ExactlifeError(f"{flag} does not apply to this model; leave it out")
    return getattr(result, name)


def _quantities(result: Result, arguments: argparse.Namespace, options: dict[str, Any]) -> list[Interval]:
    wanted: list[tuple[str, str, list[str], str]] = []
    if arguments.failure_rate:
        from exactlife._inference.quantities import OPPOSITE

        wanted.append(
            ("failure_rate", "--failure-rate", [], OPPOSITE[arguments.side])
        )  # --side is the mean's.
    for name, flag, texts in (
        ("reliability", "--mission-time", arguments.mission_time),
        ("b_life", "--b-life", arguments.b_life),
    ):
        wanted += [
            (name, flag, [value], arguments.side) for text in texts or () for value in _values(text, flag)
        ]
    return [
        _feature(result, name, flag)(
            *values, arguments.level, **options | {"parameter": index, "method": method, "side": side}
        )
        for name, flag, values, side in wanted
        for index in range(len(result.parameters))
        for method in result._methods(options["method"])
    ]


def _values(text: str, flag: str) -> list[str]:
    if re.search(r"[0-9],[0-9]{3}(?![0-9])", text):
        raise ExactlifeError(
            f"{flag} {text} may be one number or two; leave out the comma, or repeat the flag"
        )
    return items(text)


def _tests(result: Result, name: str, options: dict[str, Any]) -> tuple[Hypothesis, ...]:
    if name == "gini":
        several = getattr(result, "gini_tests", None)
        return tuple(several()) if several else (_feature(result, "gini_test", "--test gini")(),)
    given = {key: options[key] for key in ("resamples", "seed") if options[key] is not None}
    return (_feature(result, "equal_means_test", f"--test {name}")(_TESTS[name], **given),)
