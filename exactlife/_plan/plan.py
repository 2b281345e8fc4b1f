"""The description of a life test."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from exactlife._base.errors import PlanError
from exactlife._base.numbers import positive, show, whole
from exactlife._base.spelling import choose, suggestion
from exactlife._plan.grammar import checked_name, is_name, parse_rule, rule_text
from exactlife._plan.schedule import Rule, Schedule, build_schedule, leaves

MOST_UNITS = 10**9
MOST_PARAMETERS = 100
_DEFAULTS: dict[str, Any] = {
    "model": "exponential",
    "units": None,
    "stop": None,
    "causes": (),
    "stress_changes": (),
    "removals": (),
    "removals_until": None,
    "timed_removals": (),
    "replacement": False,
    "observe": "components",
    "family": None,
    "scale": None,
    "need": None,
    "of": None,
}
_MODEL_KEYS = {
    "exponential": set(_DEFAULTS) - {"observe", "family", "scale", "need", "of"},
    "load-sharing": {"model", "units", "stop", "observe"},
    "stress-strength": {"model", "family", "scale", "need", "of"},
}
KEYS = tuple(_DEFAULTS)


@dataclass(frozen=True, init=False, repr=False)
class Plan:
    """A life test: its units, its stop rule, and what is done to the units on the way.

    The keyword arguments are the keys of a plan file, and docs/plans.md describes each.
    Sizes and times may be names, for `derivation` and `generate`.

    >>> Plan(units=10, stop="min(failure(8), 50)").parameters
    ('mean life',)
    """

    model: str
    _groups: tuple[str, ...]
    _sizes: tuple[int | str, ...]
    _rule: Rule | None
    causes: tuple[str, ...]
    stress_changes: tuple[Fraction | str, ...]
    removals: tuple[int | str, ...] | str
    removals_until: Fraction | str | None
    _timed: tuple[tuple[Fraction | str, int | str], ...]
    replacement: bool
    observe: str
    family: Any
    scale: Fraction | str | None
    need: int | None
    of: int | None

    def __init__(self, /, **keys: Any) -> None:
        vars(self).update(_read_keys(keys))
        if len(self._sizes) * len(self.causes or "1") * (len(self.stress_changes) + 1) > MOST_PARAMETERS:
            raise PlanError(f"the plan has more than {MOST_PARAMETERS} means; merge groups, causes or levels")
        if self.model != "stress-strength" and not self._names:
            _ = self._schedule

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plan":
        """Read a plan from a TOML file."""
        from exactlife._plan.file import read_plan_keys

        return cls(**read_plan_keys(path))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of the unknowns: by group, then stress level, then cause."""
        if self.model == "load-sharing":
            return ("theta1", "theta2", "theta1'", "theta2'")
        if self.model == "stress-strength":
            return ("reliability",)
        levels = [f"level {i + 1}" for i in range(len(self.stress_changes) + 1)]
        return tuple(
            ", ".join(filter(None, (group, level, cause))) or "mean life"
            for group in [f"group {name}" for name in self._groups] or [""]
            for level in (levels if self.stress_changes else [""])
            for cause in [f"cause {name}" for name in self.causes] or [""]
        )

    @property
    def _estimator(self) -> str:
        """The folder of `exactlife/_models` that fits this plan."""
        if self.model == "stress-strength":
            return "stress_strength"
        return "systems" if self.observe == "systems" else "life"

    @property
    def units(self) -> int | str | dict[str, int | str] | None:
        """The number of units, or that of each group."""
        if self._groups:
            return dict(zip(self._groups, self._sizes, strict=True))
        return self._sizes[0] if self._sizes else None

    @property
    def stop(self) -> str | None:
        """The stop rule, or None if the plan gives none."""
        return rule_text(self._rule) if self._rule else None

    @property
    def timed_removals(self) -> tuple[dict[str, Any], ...]:
        """The withdrawals at fixed times."""
        return tuple({"at": at, "units": units} for at, units in self._timed)

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that differ from their defaults, as plain data that `Plan(**keys)` accepts."""
        return {key: _plain(getattr(self, key)) for key in KEYS if getattr(self, key) != _DEFAULTS[key]}

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{key}={value!r}' for key, value in self.to_dict().items())})"

    @cached_property
    def _names(self) -> dict[str, str]:
        """The names left open, each with its kind: "size", "time" or "list"."""
        rule = self._rule or ("min",)
        listed = isinstance(self.removals, str)
        sizes = [*self._sizes, *leaves(rule, "failure"), *(units for _, units in self._timed)]
        times = [*self.stress_changes, self.removals_until, *(at for at, _ in self._timed)]
        uses = {
            "size": sizes if listed else [*sizes, *self.removals],
            "time": [*times, *leaves(rule, "time")],
            "list": [self.removals] if listed else [],
        }
        names: dict[str, str] = {}
        for kind, values in uses.items():
            for name in values:
                if isinstance(name, str) and names.setdefault(name, kind) != kind:
                    raise PlanError(f"{name!r} names both a {names[name]} and a {kind}; use two names")
        return names

    @property
    def _settings(self) -> tuple[Any, ...]:
        """The arguments of `build_schedule`, with names where the plan has them."""
        withdrawals = (self.removals, self.removals_until, self._timed)
        return (self._sizes, self._rule, self.stress_changes, *withdrawals, self.replacement)

    @cached_property
    def _schedule(self) -> Schedule:
        if self.model == "stress-strength":
            raise PlanError("a stress-strength plan has no units or stop rule, and this needs them")
        if self._names:
            raise PlanError(f"the plan leaves {', '.join(self._names)} open; this needs a number for each")
        return build_schedule(*self._settings)


def as_plan(plan: Any) -> Plan:
    """Accept a plan, its keys, or the path of a plan file."""
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, Mapping):
        return Plan(**{str(key): value for key, value in plan.items()})
    if isinstance(plan, str | os.PathLike):
        return Plan.load(plan)
    raise PlanError(f"a plan is a Plan, a dict of its keys or the path of a TOML file, not {plan!r:.60}")


def _read_keys(given: dict[str, Any]) -> dict[str, Any]:
    for key in given:
        if key not in KEYS:
            raise PlanError(f"the plan has an unknown key {key!r}; {suggestion(key, KEYS)}")
    keys = _DEFAULTS | {key: value for key, value in given.items() if value is not None}
    if not isinstance(keys["replacement"], bool):
        raise PlanError(f"replacement must be true or false, not {keys['replacement']!r}")
    model = choose(keys["model"], _MODEL_KEYS, "model", PlanError)
    groups, sizes = ((), ()) if model == "stress-strength" else _read_units(keys["units"], model)
    removals = keys["removals"]
    fields = {
        "model": model,
        "_groups": groups,
        "_sizes": sizes,
        "_rule": _read_rule(keys["stop"]),
        "causes": _labels(_items(keys["causes"], "causes"), "causes"),
        "stress_changes": tuple(
            _time(time, "a stress change") for time in _items(keys["stress_changes"], "stress_changes")
        ),
        "removals": checked_name(removals)
        if is_name(removals)
        else tuple(_size(count, "each entry of removals", 0) for count in _items(removals, "removals")),
        "removals_until": None
        if keys["removals_until"] is None
        else _time(keys["removals_until"], "removals_until"),
        "_timed": tuple(map(_read_timed, _items(keys["timed_removals"], "timed_removals"))),
        "replacement": keys["replacement"],
        "observe": choose(keys["observe"], ("components", "systems"), "observe", PlanError),
        **_read_stress_strength(keys, model),
    }
    stored = {"units": keys["units"], "stop": fields["_rule"], "timed_removals": fields["_timed"]} | fields
    for key in KEYS:
        if key not in _MODEL_KEYS[model] and stored[key] != _DEFAULTS[key]:
            owners = " or ".join(f'"{name}"' for name, allowed in _MODEL_KEYS.items() if key in allowed)
            raise PlanError(f"{key} does not apply to the {model} model; remove it or set model = {owners}")
    if fields["removals_until"] is not None and not fields["removals"]:
        raise PlanError("removals_until limits the removals, but the plan has none; add removals")
    return fields


def _read_units(units: Any, model: str) -> tuple[tuple[str, ...], tuple[int | str, ...]]:
    if units is None or (isinstance(units, Mapping) and not units):
        raise PlanError("the plan needs units: the number on test, as in units = 20 or --units 20")
    if not isinstance(units, Mapping):
        return (), (_size(units, "units", 1),)
    if model == "load-sharing":
        raise PlanError("a load-sharing test has one pool of systems; give units as one number")
    groups = _labels(units, "groups")
    return groups, tuple(_size(size, f"the units of group {name!r}", 1) for name, size in units.items())


def _read_rule(stop: Any) -> Rule | None:
    if stop is None:
        return None
    return parse_rule(stop) if isinstance(stop, str) else ("time", positive(stop, "stop", PlanError))


def _read_timed(entry: Any) -> tuple[Fraction | str, int | str]:
    if not isinstance(entry, Mapping) or set(entry) != {"at", "units"}:
        raise PlanError(f"each timed removal has the form {{ at = 2, units = 3 }}, not {entry!r:.60}")
    return _time(entry["at"], "the time of a timed removal"), _size(entry["units"], "a timed removal", 0)


def _read_stress_strength(keys: dict[str, Any], model: str) -> dict[str, Any]:
    values = {key: keys[key] for key in ("family", "scale", "need", "of")}
    if model != "stress-strength":
        return values
    if missing := [key for key, value in values.items() if value is None]:
        raise PlanError(f"a stress-strength plan needs {', '.join(missing)}; see docs/stress-strength.md")
    need, of = (whole(values[key], key, 1, PlanError) for key in ("need", "of"))
    if need > of:
        raise PlanError(f"need ({need}) cannot exceed of ({of}): the system works if s of k components do")
    scale = "fit" if values["scale"] == "fit" else positive(values["scale"], 'scale (or "fit")', PlanError)
    return values | {"scale": scale, "need": need, "of": of}


def _items(value: Any, key: str) -> tuple[Any, ...]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise PlanError(f"{key} must be a list in square brackets, not {value!r:.60}")
    return tuple(value)


def _labels(values: Iterable[Any], what: str) -> tuple[str, ...]:
    labels = tuple(str(value).strip() for value in values)
    if not all(label and label.isprintable() for label in labels):
        raise PlanError(f"the names of {what} must be printable and not empty, but they are {labels!r:.80}")
    if len({label.casefold() for label in labels}) < len(labels):
        raise PlanError(f"the names of {what} must differ, in more than letter case: {labels!r:.80}")
    return labels


def _size(value: Any, what: str, least: int) -> int | str:
    if is_name(value):
        return checked_name(value)
    size = whole(value, what, least, PlanError)
    if size > MOST_UNITS:
        raise PlanError(f"{what} ({size}) is above the limit of {MOST_UNITS}")
    return size


def _time(value: Any, what: str) -> Fraction | str:
    return checked_name(value) if is_name(value) else positive(value, what, PlanError)


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        text = show(value)
        if value.denominator == 1:
            return int(value)
        return float(text) if Fraction(repr(float(text))) == value else text
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
