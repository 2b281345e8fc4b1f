"""Every key of a plan as a flag. A value is spelt as in a plan file, or in a short form such as A=10,B=10."""

import argparse
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from exactlife._base.errors import PlanError
from exactlife._base.types import FilePath
from exactlife._cli.flags import items
from exactlife._data.options import flag
from exactlife._plan.file import parse_toml, read_plan_keys
from exactlife._plan.grammar import is_name
from exactlife._plan.keys import read_list
from exactlife._plan.plan import KEYS, Plan

MOST_REPEATS = 10**5
# NAME=VALUE. An equals sign in a rule's brackets, as in failure(3, group=A), belongs to the value.
_PAIR = re.compile(r"((?:[^()]|\([^()]*\))+?)\s*[=:]\s*([^=:()]+(?:\(.*)?)")
_HELP = {
    "model": ("NAME", "exponential (the default), load-sharing or stress-strength"),
    "units": ("N", "units on test: 20, or A=10,B=10 for groups"),
    "stop": (
        "RULE",
        'when the test ends: 50, "failure(8)" or "min(failure(8), 50)"; A=50,B=80 for separate tests',
    ),
    "causes": ("A,B", "names of the competing risks"),
    "moves": ("FROM:TO:MEAN", "a unit's moves, as in new:worn:wear/3,worn:failed:late; /3 is a factor of 3"),
    "stress_changes": ("T1,T2", "when the stress steps up: times or rules; A=3,6,B=4,7 by group"),
    "acceleration": ("F", "known factors on the failure rate: 4, or A=4,B=12.5 by group, or 1,3 by level"),
    "removals": ("R1,R2", "survivors withdrawn at each failure; 0*5 stands for five zeros"),
    "removals_until": ("T", "failures after this time trigger no withdrawal"),
    "timed_removals": ("T=N,T=N", "withdrawals at fixed times: 2=3 takes 3 units off at time 2"),
    "withdrawals": (
        "LIST",
        'by any rule, as in "when=failure(3),share=0.5,group=A,when=8,units=2"',
    ),
    "random_removals": (
        "M,P",
        "until failure M, each spare unit leaves with the chance P; M alone is uniform",
    ),
    "clock": (
        "KIND",
        "the plan's times are: time (the default), or exposure for total time on test",
    ),
    "accept": ("T0,T1", "a sequential test accepts at these times, with 0 failures, with 1, and so on"),
    "reject": ("T0,T1", "a failure by its time rejects; this list too starts at 0 failures"),
    "handbook": ("NAME", "a sequential plan of MIL-HDBK-781A, from I-D to VIII-D"),
    "required_mean": ("M", "the mean life that the handbook's plan is to show"),
    "observe": ("WHAT", "load sharing: components (the default) or systems"),
    "family": ("NAME", "stress-strength: the baseline family"),
    "scale": ("X", "stress-strength: the family's known scale, or fit, or least-squares"),
    "need": ("S", "stress-strength: the components that must hold"),
    "of": ("K", "stress-strength: the components in the system"),
    "stresses": (
        "S1,S2",
        "the stress of each level, or A=120,B=150 by group, or one for all units; 85/60 with two links",
    ),
    "use_stress": ("S", "the stress of normal use, at which life is estimated; X,Y for two stresses"),
    "link": (
        "NAME",
        "how log life depends on stress: linear (the default), power or arrhenius; A,B for two stresses",
    ),
    "activation_energy": ("EV", "the known slope of the Arrhenius link"),
    "shape": ("B", "a known Weibull shape"),
}
_ENTRY_LISTS = ("timed_removals", "withdrawals", "moves")  # Each use of such a flag adds entries.
_SWITCHES = {
    "replacement": "failed units are replaced at once",
    "kelvin": "the temperatures of the Arrhenius link are in kelvin, and not in °C",
    "threshold": "lives begin with an unknown time in which none fails",
}


def add_plan_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each key of a plan."""
    group = parser.add_argument_group("plan", "These describe the test, and override a plan file.")
    for key in KEYS:
        if key in _SWITCHES:
            group.add_argument(flag(key), action=argparse.BooleanOptionalAction, help=_SWITCHES[key])
        else:
            metavar, purpose = _HELP[key]
            action = "append" if key in _ENTRY_LISTS else "store"
            group.add_argument(flag(key), action=action, metavar=metavar, help=purpose)


def add_plan_and_encoding_flags(parser: argparse.ArgumentParser) -> None:
    """Add the plan's flags and --encoding, for a command that reads no data. `fit` has its own --encoding."""
    parser.add_argument("--encoding", metavar="NAME", help="the code page of a plan file, such as cp1251")
    add_plan_flags(parser)


def plan_from(path: FilePath | None, arguments: argparse.Namespace) -> Plan | None:
    """Return the plan of a file and of the flags, or None if there is neither."""
    keys = keys_from(path, arguments)
    return None if keys is None else Plan(**keys)


def keys_from(path: FilePath | None, arguments: argparse.Namespace) -> dict[str, Any] | None:
    """Return a plan file's keys, overridden by the flags and not yet checked; None if there is neither."""
    given = {key: value for key in KEYS if (value := getattr(arguments, key, None)) is not None}
    if path is None and not given:
        return None
    keys = {} if path is None else read_plan_keys(path, getattr(arguments, "encoding", None), _warn)
    keys.update({key: _value(key, value) for key, value in given.items()})
    return keys


def _warn(warning: str) -> None:
    print(f"exactlife: {warning}", file=sys.stderr)


def _value(key: str, text: object) -> object:
    """Return the value that `Plan` takes for a key, from a flag's TOML or else from its short form."""
    if isinstance(text, list):
        return [entry for part in text for entry in read_list(_value(key, part), key)]
    if not isinstance(text, str):  # A switch.
        return text
    text = text.strip()
    try:
        (value,) = parse_toml(f"value = {text}").values()
    except ValueError:
        value = None
    if isinstance(value, dict) and key in _ENTRY_LISTS:
        return [value]  # One entry needs no list around it.
    if isinstance(value, list | dict):
        return value
    if isinstance(value, str):
        text = value  # Without its quotes.
    return _SHORT_FORMS[key](text) if key in _SHORT_FORMS else text


def _pairs(text: str, key: str, example: str) -> list[tuple[str, str]]:
    """Return (left, right) for each item of a list such as A=1,B=2. `key` and `example` are for the error."""
    pairs = list(map(_PAIR.fullmatch, items(text)))
    if not all(pairs):
        raise PlanError(f"cannot read {flag(key)} {text[:60]!r}; write it as {example}")
    return [(pair[1], pair[2]) for pair in pairs if pair]


def _units(text: str) -> object:
    """Read --units: one count, or a count for each group."""
    if not re.search("[=:,]", text):
        return text
    return _by_group(text, "units", "1000, or as A=10,B=10 for groups")


def _by_group(text: str, key: str, example: str) -> dict[str, str]:
    """Return the value of each group in a list such as A=1,B=2."""
    pairs = _pairs(text, key, example)
    if len(dict(pairs)) < len(pairs):
        raise PlanError(f"{flag(key)} {text[:60]!r} names a group twice; give each once")
    return dict(pairs)


def _stop(text: str) -> object:
    """Read --stop: one rule, or a rule for each group."""
    if "=" not in re.sub(r"\(.*?\)", "", text):
        return text
    return _by_group(text, "stop", "a rule, or as A=50,B=failure(7) by group")


def _stress_changes(text: str) -> object:
    """Read --stress-changes: a list of rules, in which NAME= begins those of a group."""
    rules = items(text)
    if not (rules and _PAIR.fullmatch(rules[0])):
        return rules
    table: dict[str, list[str]] = {}
    for rule in rules:
        if pair := _PAIR.fullmatch(rule):
            group, rule = pair.groups()
        table.setdefault(group, []).append(rule)
    return table


def _withdrawals(text: str) -> object:
    """Read --withdrawals: a list of KEY=VALUE, in which a key that comes again begins the next entry."""
    entries: list[dict[str, str]] = [{}]
    for key, value in _pairs(text, "withdrawals", "when=failure(3),units=2,when=8,share=0.5,group=A"):
        if key in entries[-1]:
            entries.append({})
        entries[-1][key] = value
    return entries


def _random_removals(text: str) -> object:
    """Read --random-removals: FAILURES, or FAILURES,CHANCE, with or without those keys."""
    if "=" in text or len(items(text)) > 2:
        return dict(_pairs(text, "random_removals", "8,0.3 or as failures=8,chance=0.3"))
    return dict(zip(("failures", "chance"), items(text), strict=False))


def _by_level_or_group(key: str, text: str) -> object:
    """Read a value for each group (a dict), for each stress level (a list), or one for all."""
    if re.search("[=:]", text):
        return _by_group(text, key, "4, as 1,3 by level, or as A=4,B=12.5 by group")
    values = items(text)
    return values if len(values) > 1 else text


def _moves(text: str) -> object:
    """Read --moves, a unit's changes of state: a list of FROM:TO:MEAN or FROM:TO:MEAN/FACTOR."""
    entries = [re.fullmatch(r"([^:]+):([^:]+):([^:/]+)(?:/([^:/]+))?", item) for item in items(text)]
    if not all(entries):
        raise PlanError(
            f"cannot read --moves {text[:60]!r}; write each move as FROM:TO:MEAN, or as FROM:TO:MEAN/FACTOR, "
            "with commas between them"
        )
    return [{"from": m[1], "to": m[2], "mean": m[3], "factor": m[4] or 1} for m in entries if m]


def _removals(text: str) -> object:
    """Read --removals: a name that stands for the list, or the list, in which 0*5 is five zeros."""
    if is_name(text):
        return text
    removals: list[str] = []
    for item in items(text):
        repeated = re.fullmatch(r"(\w+)\s*\*\s*([0-9]{1,18})", item)
        entry, times = (repeated[1], int(repeated[2])) if repeated else (item, 1)
        if len(removals) + times > MOST_REPEATS:
            raise PlanError(
                f"--removals has more than {MOST_REPEATS} entries; leave out the zeros at its end"
            )
        removals += [entry] * times
    return removals


def _timed_removals(text: str) -> object:
    """Read --timed-removals: a list of TIME=UNITS."""
    pairs = _pairs(text, "timed_removals", "TIME=UNITS, as in 2=3,5=4")
    if any(left in ("at", "units") for left, _ in pairs):  # A plan file's keys, without their braces.
        raise PlanError(f"cannot read --timed-removals {text[:60]!r}; write it as TIME=UNITS, as in 2=3,5=4")
    return [{"at": at, "units": units} for at, units in pairs]


_SHORT_FORMS: dict[str, Callable[[str], object]] = {
    "units": _units,
    "stop": _stop,
    "causes": items,
    "moves": _moves,
    "acceleration": partial(_by_level_or_group, "acceleration"),
    "stresses": partial(_by_level_or_group, "stresses"),
    "stress_changes": _stress_changes,
    "withdrawals": _withdrawals,
    "random_removals": _random_removals,
    "accept": items,
    "reject": items,
    "removals": _removals,
    "timed_removals": _timed_removals,
}
