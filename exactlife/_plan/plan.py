"""The description of a life test."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Literal, Never, TypeAlias

from exactlife._base.errors import PlanError
from exactlife._base.numbers import positive
from exactlife._base.spelling import choose, suggestion
from exactlife._base.types import Expr, FilePath, Numeric
from exactlife._plan import keys as read
from exactlife._plan.declarations import MODELS, Declaration, Model
from exactlife._plan.experiment import Censoring, Experiment
from exactlife._plan.grammar import rule_text
from exactlife._plan.hazards import Hazards
from exactlife._plan.lifetime import PLAIN, Lifetime, read_link, read_shape
from exactlife._plan.rule import Leaf
from exactlife._plan.unit import Declared

MOST_PARAMETERS = 100
MOST_FACTOR = 10**120  # Once all the factors are whole numbers. Its square must fit a double.
_DEFAULTS: dict[str, object] = {
    "model": "exponential",
    "units": None,
    "stop": None,
    "causes": (),
    "moves": (),
    "stress_changes": (),
    "acceleration": None,
    "removals": (),
    "removals_until": None,
    "timed_removals": (),
    "replacement": False,
    "observe": "components",
    "family": None,
    "scale": None,
    "need": None,
    "of": None,
    "stresses": None,
    "use_stress": None,
    "link": "linear",
    "activation_energy": None,
    "shape": None,
    "threshold": False,
}
KEYS = tuple(_DEFAULTS)
_LIFETIME_KEYS = KEYS[KEYS.index("stresses") :]
# Equal plans share these, and with them the tables and the staircases that they compute once.
_shared_hazards, _shared_schedules = lru_cache(16)(Hazards), lru_cache(16)(Censoring.schedules)


@dataclass(frozen=True, init=False, repr=False)
class Plan:
    """A life test: its units, its stop rule, and what is done to the units on the way.

    The arguments are the keys of a plan file, and each is also a read-only attribute. See docs/plans.md.
    Sizes and times may be names, for `derivation` and `generate`. A plan with a link, a shape or a threshold
    may leave out the test, if the data describe their own censoring.

    Args:
        model: "exponential", "load-sharing" or "stress-strength".
        units: The units on test, or a dict of those in each group.
        stop: When the test ends: a time, "failure(8)", or any nested "min" and "max" of these. A dict by
            group makes separate tests. By default the test runs until no unit is left.
        causes: The names of competing risks.
        moves: The moves of a unit with several states, as dicts of "from", "to", "mean" and perhaps
            "factor". See docs/units.md.
        stress_changes: The times or rules at which the stress steps up.
        acceleration: Known factors on the failure rate: one for all, a dict by group, or a list by level.
        removals: The survivors withdrawn at the first failure, the second, and so on.
        removals_until: The time after which failures trigger no withdrawal.
        timed_removals: Withdrawals at fixed times, as dicts of "at" and "units".
        replacement: Whether a failed unit is replaced at once.
        observe: For load sharing, "components", or "systems" if nothing is known of a working system.
        family: For stress-strength, the baseline family. See docs/stress-strength.md.
        scale: That family's known scale, or "fit" or "least-squares" to estimate it.
        need: For stress-strength, the components that must hold.
        of: For stress-strength, the components in the system.
        stresses: The stress of the test: one for all, a dict by group, or a list by level.
            See docs/accelerated.md.
        use_stress: The stress of normal use, at which life is estimated.
        link: How the logarithm of the mean depends on stress: "linear" (the default), "power", or
            "arrhenius" in degrees Celsius.
        activation_energy: The known slope of the Arrhenius link, in eV.
        shape: A known Weibull shape. See docs/lifetimes.md.
        threshold: Whether lives begin with an unknown time in which none fails.

    Raises:
        PlanError: A key is unknown or malformed, or the test cannot be run.

    >>> Plan(units=10, stop="min(failure(8), 50)").parameters
    ('mean life',)
    """

    model: str
    causes: tuple[str, ...]
    observe: str
    family: str | Expr | None
    scale: Fraction | str | None
    need: int | None
    of: int | None
    _groups: tuple[str, ...]
    _censoring: Censoring
    _moves: tuple[Declared, ...]
    _factors: tuple[tuple[Fraction, ...], tuple[Fraction, ...], Fraction]
    _lifetime: Lifetime

    def __init__(
        self,
        /,
        *,
        model: str | None = "exponential",
        units: Numeric | Mapping[str, Numeric] | None = None,
        stop: Numeric | Mapping[str, Numeric] | None = None,
        causes: Iterable[str] | None = None,
        moves: Iterable[Mapping[str, Numeric]] | None = None,
        stress_changes: Iterable[Numeric] | None = None,
        acceleration: Numeric | Mapping[str, Numeric] | Iterable[Numeric] | None = None,
        removals: Iterable[Numeric] | str | None = None,
        removals_until: Numeric | None = None,
        timed_removals: Iterable[Mapping[str, Numeric]] | None = None,
        replacement: bool | None = False,
        observe: Literal["components", "systems"] | None = "components",
        family: str | Expr | None = None,
        scale: Numeric | None = None,
        need: Numeric | None = None,
        of: Numeric | None = None,
        stresses: Numeric | Mapping[str, Numeric] | Iterable[Numeric] | None = None,
        use_stress: Numeric | None = None,
        link: str | None = None,
        activation_energy: Numeric | None = None,
        shape: Numeric | None = None,
        threshold: bool | None = False,
        **unknown: Never,
    ) -> None:
        for key in unknown:
            raise PlanError(f"the plan has an unknown key {key!r}; {suggestion(key, KEYS)}")
        for key, switch in (("replacement", replacement), ("threshold", threshold)):
            if not isinstance(switch, bool | None):
                raise PlanError(f"{key} must be true or false, not {switch!r}")
        groups, sizes = read.read_units(units)
        censoring = Censoring(
            sizes,
            read.read_stops(stop, groups),
            tuple(
                read.read_rule(r, "a stress change") for r in read.read_list(stress_changes, "stress_changes")
            ),
            read.read_removals(removals),
            None if removals_until is None else read.read_time(removals_until, "removals_until"),
            tuple(map(read.read_timed, read.read_list(timed_removals, "timed_removals"))),
            bool(replacement),
        )
        names, observed = {m.name: m for m in MODELS}, {m.observe: m for m in MODELS}
        levels = len(censoring.stress_changes) + 1
        linked = read_link(link, use_stress, activation_energy, stresses, groups if sizes else None, levels)
        vars(self).update(
            zip(("need", "of"), read.read_system(need, of), strict=True),
            model=choose(_DEFAULTS["model"] if model is None else model, names, "model", PlanError),
            causes=read.read_labels(read.read_list(causes, "causes"), "causes"),
            observe=choose(
                _DEFAULTS["observe"] if observe is None else observe, observed, "observe", PlanError
            ),
            family=family,
            scale=scale
            if scale in (None, "fit", "least-squares")
            else positive(scale, 'scale (or "fit", or "least-squares")', PlanError),
            _groups=groups,
            _censoring=censoring,
            _moves=read.read_moves(moves),
            _factors=read.read_acceleration(acceleration, groups, levels),
            _lifetime=Lifetime(linked, read_shape(shape), bool(threshold)),
        )
        self._check_keys()
        if self._model.declare and sizes:
            self._check_test()

    @classmethod
    def load(cls, path: FilePath) -> "Plan":
        """Read a plan from a TOML file."""
        return cls._read(path, None)

    @classmethod
    def _read(cls, path: FilePath, encoding: str | None) -> "Plan":
        from exactlife._plan.file import read_plan_keys

        return cls(**read_plan_keys(path, encoding))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names of the unknowns: by group, then stress level, then the unit's means."""
        if self._model.parameters:
            return self._model.parameters
        hazards, link = self._hazards, self._lifetime.link
        groups = [
            f"group {name}" for name in self._groups if not (hazards.by_group or (link and link.by_group))
        ]
        levels = [f"level {i + 1}" for i in range(hazards.shape[1]) if hazards.shape[1] > 1 and not link]
        return self._lifetime.names(
            ", ".join(filter(None, (group, level, mean)))
            for group in groups or [""]
            for level in levels or [""]
            for mean in hazards.unit.means
        )

    @property
    def units(self) -> Leaf | dict[str, Leaf] | None:
        """The number of units, or that of each group."""
        sizes = self._censoring.units
        return dict(zip(self._groups, sizes, strict=True)) if self._groups else next(iter(sizes), None)

    @property
    def stop(self) -> str | dict[str, str] | None:
        """The stop rule, or that of each group, or None if the plan gives none."""
        texts = [rule_text(rule) for rule in self._censoring.stops if rule]
        return dict(zip(self._groups, texts, strict=True)) if len(texts) > 1 else next(iter(texts), None)

    @property
    def moves(self) -> tuple[dict[str, str | Fraction], ...]:
        """The moves of a declared unit."""
        return tuple(
            {"from": source, "to": target, "mean": mean, **({} if factor == 1 else {"factor": factor})}
            for source, target, mean, factor in self._moves
        )

    @property
    def stress_changes(self) -> tuple[Leaf, ...]:
        """The time or the rule of each stress change."""
        changes = self._censoring.stress_changes
        return tuple(rule.value if rule.kind == "time" else rule_text(rule) for rule in changes)

    @property
    def acceleration(self) -> Fraction | dict[str, Fraction] | tuple[Fraction, ...] | None:
        """The known factor on every rate, or that of each group or stress level."""
        by_group, by_level, overall = self._factors
        if by_group:
            return dict(zip(self._groups, by_group, strict=True))
        return by_level or (None if overall == 1 else overall)

    @property
    def removals(self) -> tuple[Leaf, ...] | str:
        """The survivors withdrawn at each failure, or the name of their list."""
        return self._censoring.removals

    @property
    def removals_until(self) -> Leaf | None:
        """The time after which failures trigger no withdrawal."""
        return self._censoring.removals_until

    @property
    def timed_removals(self) -> tuple[dict[str, Leaf], ...]:
        """The withdrawals at fixed times."""
        return tuple({"at": at, "units": units} for at, units in self._censoring.timed_removals)

    @property
    def replacement(self) -> bool:
        """Whether a failed unit is replaced at once."""
        return self._censoring.replacement

    @property
    def stresses(self) -> Fraction | dict[str, Fraction] | tuple[Fraction, ...] | None:
        """The stress of each group or level, or the one of all units."""
        if not (link := self._lifetime.link) or not link.stresses:
            return None
        if link.groups:
            return dict(zip(link.groups, link.stresses, strict=True))
        return link.stresses if link.by_level else link.stresses[0]

    @property
    def use_stress(self) -> Fraction | None:
        """The stress of normal use."""
        return self._lifetime.link.use if self._lifetime.link else None

    @property
    def link(self) -> str:
        """How the logarithm of the mean depends on the stress: "linear", "power" or "arrhenius"."""
        return self._lifetime.link.kind if self._lifetime.link else "linear"

    @property
    def activation_energy(self) -> Fraction | None:
        """The known slope of the Arrhenius link, in eV."""
        return self._lifetime.link.energy if self._lifetime.link else None

    @property
    def shape(self) -> Fraction | None:
        """The known Weibull shape."""
        return self._lifetime.shape

    @property
    def threshold(self) -> bool:
        """Whether lives begin with an unknown time in which none fails."""
        return self._lifetime.threshold

    def to_dict(self) -> dict[str, object]:
        """Return the keys that differ from their defaults, as plain data that `Plan(**keys)` accepts."""
        return {key: read.plain_value(getattr(self, key)) for key in self._given}

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{key}={value!r}' for key, value in self.to_dict().items())})"

    def _with(self, **keys: object) -> "Plan":
        """Return the plan with other values for some keys."""
        return as_plan(self.to_dict() | keys)

    def _censored(self, censoring: Censoring, **keys: object) -> "Plan":
        """Return the plan with other sizes, rules and keys. It keeps as many of its groups as have a size."""
        kept, draft = len(censoring.units), object.__new__(Plan)
        fields = {key: value for key, value in vars(self).items() if key in self.__dataclass_fields__}
        factors = (self._factors[0][:kept], *self._factors[1:])
        vars(draft).update(fields, _censoring=censoring, _groups=self._groups[:kept], _factors=factors)
        return draft._with(**keys)

    def _filled(self, values: Mapping[str, object]) -> "Plan":
        """Return the plan with values for some of its names."""
        return self._censored(self._censoring.filled(values)) if values else self

    @cached_property
    def _test(self) -> "Plan | None":
        """The plain test on which a link, a shape or a threshold rests, or None if the data describe it."""
        return None if self.units is None else self._with(**dict.fromkeys(_LIFETIME_KEYS))

    def _on(self, test: "Plan | None", **keys: object) -> "Plan":
        """Return this plan's link, shape and threshold, with other values for some, on another test."""
        own = {key: value for key, value in self.to_dict().items() if key in _LIFETIME_KEYS}
        return as_plan((test.to_dict() if test else {}) | own | keys)

    @cached_property
    def _names(self) -> dict[str, str]:
        """The names left open, each with its kind: "size", "time" or "list"."""
        return self._censoring.open_names()

    @cached_property
    def _model(self) -> Model:
        named = [m for m in MODELS if m.name == self.model and (not m.mark or m.mark in self._given)]
        return next((model for model in named if model.observe == self.observe), named[0])

    @cached_property
    def _declaration(self) -> Declaration:
        if self._model.declare is None:
            raise PlanError(f"a {self.model} plan has no units or stop rule, and this needs them")
        return self._model.declare(self.causes, self._moves)

    @cached_property
    def _hazards(self) -> Hazards:
        groups, levels = len(self._censoring.units), len(self._censoring.stress_changes) + 1
        return _shared_hazards(self._declaration.unit, groups, levels, *self._factors)

    @cached_property
    def _experiment(self) -> Experiment:
        hazards = self._hazards
        if self._names:
            raise PlanError(
                f"the plan leaves {', '.join(self._names)} open; this needs a number for each, in the plan "
                "or in flags such as --units and --stop, which override a plan file"
            )
        return Experiment(hazards, _shared_schedules(self._censoring, self._groups))

    @cached_property
    def _given(self) -> list[str]:
        keys = KEYS[: -len(_LIFETIME_KEYS)] if self._lifetime == PLAIN else KEYS
        return [key for key in keys if getattr(self, key) != _DEFAULTS[key]]

    def _check_keys(self) -> None:
        """Refuse the keys that the model has no use for, and ask for those that it needs."""
        model, given = self._model, self._given
        for key in given:
            owners = [
                m for m in MODELS if key in m.keys.split() or (key, m.observe) == ("observe", self.observe)
            ]
            if key == "model" or model in owners:
                continue
            if any(other.name == model.name for other in owners):
                raise PlanError(f"{key} does not apply with {self._variant}; remove one of them")
            names = " or ".join(dict.fromkeys(f'"{other.name}"' for other in owners))
            raise PlanError(
                f"{key} does not apply to the {model.name} model; remove it or set model = {names}"
            )
        of_test = ["units"] * bool(model.mark and set(given) - set(_LIFETIME_KEYS))
        if missing := [key for key in (*model.needs.split(), *of_test) if key not in given]:
            if "units" in missing:
                raise PlanError("the plan needs units: the number on test, as in units = 20 or --units 20")
            raise PlanError(f"a {model.name} plan needs {', '.join(missing)}; see docs/{model.name}.md")
        if model.one_pool and self._groups:
            raise PlanError(f"with {self._variant} a test has one pool; give units as one number")
        if self.replacement and self.shape not in (None, 1):
            raise PlanError(
                "with shape, a unit's hazard depends on its age, and a replacement is younger than the test; "
                "to plan a test, leave out one of the two; to fit one, leave out the plan's units and rules, "
                "and list the life of each unit with its status"
            )

    @property
    def _variant(self) -> str:
        """The key that tells this plan's model from the others of its name."""
        return self._model.mark or f'observe = "{self.observe}"'

    def _check_test(self) -> None:
        if self.causes and self._moves:
            raise PlanError("causes is shorthand for moves; leave it out, and give each cause its own move")
        if self.removals_until is not None and not self.removals:
            raise PlanError("removals_until limits the removals, but the plan has none; add removals")
        hazards = self._hazards
        if max(hazards.size, hazards.groups, hazards.levels) > MOST_PARAMETERS:
            raise PlanError(f"the plan has more than {MOST_PARAMETERS} means; merge groups, causes or levels")
        if (self._moves or self.acceleration) and hazards.in_whole_numbers()[0].greatest_pace > MOST_FACTOR:
            raise PlanError("the factors have too many digits between them; round each to fewer")
        if not self._names:
            _ = self._experiment


PlanLike: TypeAlias = Plan | Mapping[str, object] | FilePath


def as_plan(plan: PlanLike, encoding: str | None = None) -> Plan:
    """Accept a plan, its keys, or the path of a plan file, which may be in the code page `encoding`."""
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, Mapping):
        return Plan(**{str(key): value for key, value in plan.items()})  # type: ignore[arg-type]
    if isinstance(plan, str | os.PathLike):
        return Plan._read(plan, encoding)
    raise PlanError(f"a plan is a Plan, a dict of its keys or the path of a TOML file, not {plan!r:.60}")
