"""The designs of a simulation study: each plan, at each point of the grid, at each set of true values.

A plan's *open names* stand for sizes or times, as "n" does. The *grid* maps such names, or keys of the plan,
to lists of values. A `model` is a `Simulation`: a plan with true values, which can simulate a test and fit
it. `example` is one such fit, made only to learn which methods and estimators the model offers.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple, NoReturn, cast

import numpy as np

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._base.numbers import exact, positive, show
from exactlife._base.spelling import choose, suggestion
from exactlife._base.types import is_list
from exactlife._inference.results import Result
from exactlife._models import estimator_of
from exactlife._models.protocol import Derived, NoEstimate, Simulation
from exactlife._plan.editing import with_censoring
from exactlife._plan.plan import KEYS, Plan, PlanLike, as_plan
from exactlife._plan.wording import counted
from exactlife._study.settings import ALSO, Settings, several

MOST_DESIGNS = 1000
_MOST_ATTEMPTS = 1000
MethodChoice = Literal["default", "all", "named"]  # How the user chose the methods.


@dataclass(frozen=True)
class Further:
    """A function of the parameters, such as a ratio. `derived` gives its true value and its limits."""

    name: str
    derived: Derived
    methods: tuple[str, ...]


class StudiedTest(NamedTuple):
    """A hypothesis, whether it `holds` at the true values, and the `methods` of finding its p-value."""

    hypothesis: str = ""
    holds: bool = False
    methods: tuple[str, ...] = ()


@dataclass(frozen=True)
class StudyDesign:
    """A plan with true values, and what is to be measured under it.

    `truth` and `null` have a value for each parameter. `estimators` are those beside maximum likelihood.
    """

    label: str
    model: Simulation
    truth: tuple[float, ...]
    null: tuple[float, ...] | None
    methods: tuple[str, ...]
    chosen_as: MethodChoice
    estimators: tuple[str, ...]
    further: tuple[Further, ...]
    test: StudiedTest

    def to_dict(self) -> dict[str, object]:
        """Return the design as plain data, for JSON and for a checkpoint's header."""
        null = self.null and list(self.null)
        return {"label": self.label, **self.model.to_dict(), "null": null, "methods": list(self.methods)}


def designs_of(
    plans: object,
    grid: object,
    means: object,
    null: object,
    samples: object,
    method: object,
    settings: Settings,
) -> list[StudyDesign]:
    """Check the arguments of `study` that have these names, and return a design for each combination."""
    pairs = [(plan, values) for plan in _plans(plans, grid) for values in _sets_of_means(means, plan)]
    _check_count(len(pairs))
    if samples is not None and any(plan.units is not None for plan, _ in pairs):
        raise ExactlifeError(
            "strength and stress samples apply only to a stress-strength plan; leave them out"
        )
    models = [estimator_of(plan).simulation(plan, values, samples) for plan, values in pairs]
    labelled = zip(_labels(models), models, strict=True)
    return [_design(label, model, null, method, settings) for label, model in labelled]


def _plans(given: object, grid: object) -> list[Plan]:
    """Return each plan at each point of the grid, without repeats. The grid's last entry changes fastest."""
    if grid is not None and not isinstance(grid, Mapping):
        raise ExactlifeError(
            f'a grid maps names to lists of values, as in {{"units": [10, 20]}}, not {grid!r:.60}'
        )
    plans = [as_plan(cast(PlanLike, plan)) for plan in several(given, "plan")]
    axes = {str(name): several(values, f"{name} in the grid") for name, values in (grid or {}).items()}
    known = dict.fromkeys([*(name for plan in plans for name in plan.parts.open_names), *KEYS])
    for name in axes:
        if name not in known:
            raise ExactlifeError(
                f"the grid varies {name!r}, which is no key of the plan and no name that it leaves open; "
                + suggestion(name, known)
            )
    _check_count(len(plans) * math.prod(map(len, axes.values())))
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    return list(dict.fromkeys(_plan_at(plan, point) for plan in plans for point in points))


def _plan_at(plan: Plan, point: dict[str, object]) -> Plan:
    """Return the plan with the values that a point of the grid gives to its open names and its keys."""
    values = {name: value for name, value in point.items() if name in plan.parts.open_names}
    keys = {key: value for key, value in point.items() if key in KEYS and key not in values}
    filled = with_censoring(plan, plan.parts.censoring.filled(values), **keys)
    if filled.parts.open_names:
        names = ", ".join(filled.parts.open_names)
        raise ExactlifeError(f"the plan leaves {names} open; give each a value, or several, in the grid")
    return filled


def _check_count(designs: int) -> None:
    """Refuse a study with too many designs."""
    if designs > MOST_DESIGNS:
        raise LimitError(
            f"the study has {designs} designs, above the limit of {MOST_DESIGNS}; split the grid"
        )


def _design(label: str, model: Simulation, null: object, method: object, settings: Settings) -> StudyDesign:
    """Return a design with those methods, tests and estimators that were asked for and its model has."""
    example = _example_fit(model, settings)
    named = None if method is None else cast(list[str], several(method, "method"))
    methods = example.parts.select_methods(named)
    chosen_as: MethodChoice = "named"
    if named is None:
        chosen_as = "default"
    elif "all" in named:
        chosen_as = "all"
    test = _studied_test(model, example, settings)
    further = []
    for kind in settings.also:
        if kind != "link-test":
            quantities = model.derived(kind, example) or _refuse(kind)
            further += [_further(quantity, example, methods) for quantity in quantities]
    estimators = _other_estimators(example, methods, settings)
    nulls = None
    if null is not None:
        nulls = _values(null, model.plan, model.plan.parameters, "null")
        model.check_null(nulls)
    return StudyDesign(label, model, model.truth, nulls, methods, chosen_as, estimators, tuple(further), test)


def _example_fit(model: Simulation, settings: Settings) -> Result:
    """Simulate tests until one has every estimate, and return its fit."""
    rng = np.random.default_rng(0)
    for _ in range(_MOST_ATTEMPTS):
        with suppress(NoEstimate):
            example = model.replicate(rng, settings.unconditional)
            if not any(map(math.isnan, example.estimates)):
                return example
    raise ExactlifeError(
        f"none of {_MOST_ATTEMPTS} simulated tests had enough failures for every estimate; check the true "
        "values, or let the test run longer"
    )


def _studied_test(model: Simulation, example: Result, settings: Settings) -> StudiedTest:
    """Return the test of a hypothesis that the settings ask for. If there is none, it has no methods."""
    test = StudiedTest()
    methods = ("chi-square", "bootstrap") if "bootstrap-percentile" in example.methods else ("chi-square",)
    if "link-test" in settings.also:
        link = model.plan.parts.lifetime.link
        if not link or len(set(link.stresses)) <= 1 + len(link.slope_names):
            _refuse("link-test")
        test = StudiedTest(f"the {link.name} link holds", True, methods)
    if settings.equal_means:
        pools = example.parts.equal_pools(settings.equal_means)  # Each has indices of means to be equal.
        holds = all(len({model.truth[i] for i in pool}) == 1 for pool in pools)
        test = StudiedTest(f"equal {settings.equal_means}", holds, methods)
    return test


def _other_estimators(example: Result, methods: Sequence[str], settings: Settings) -> tuple[str, ...]:
    """Return the names of the estimators to study beside maximum likelihood."""
    estimators = []
    if example.parts.unbiased(0) is not None:
        estimators.append("unbiased")
    if any(name.startswith("bayes") for name in methods):
        estimators.append("bayes")
    if settings.linex is not None:
        if example.parts.linex(settings.prior, settings.linex) is None:
            raise ExactlifeError("linex applies only to a stress-strength plan; leave it out")
        estimators.append("linex")
    return tuple(estimators)


def _further(derived: Derived, example: Result, methods: Sequence[str]) -> Further:
    """Return a quantity with those of the study's `methods` that it supports, or else with its default."""
    default = derived.interval(example, 0.95, None, {})
    offered = []
    for method in methods:
        with suppress(ExactlifeError):
            offered.append(derived.interval(example, 0.95, method, {}).method)
    return Further(default.parameter, derived, tuple(offered) or (default.method,))


def _refuse(kind: str) -> NoReturn:
    """Refuse a value of `also` that this plan does not support."""
    raise ExactlifeError(f"to study {kind}, the plan needs {ALSO[kind]}; leave it out")


def _sets_of_means(means: object, plan: Plan) -> list[tuple[float, ...]]:
    """Read one set of means or a list of sets. For a single mean, a list of numbers is a list of sets."""
    given, names = several(means, "means"), estimator_of(plan).unknowns(plan)
    if len(names) > 1 and not any(is_list(item) or isinstance(item, Mapping) for item in given):
        given = [given]
    return list(dict.fromkeys(_values(item, plan, names, "means") for item in given))


def _values(given: object, plan: Plan, names: Sequence[str], what: str) -> tuple[float, ...]:
    """Read a value for each name: in order, by name, or one for all."""
    if isinstance(given, Mapping):
        named = {choose(name, names, f"a name in {what}"): value for name, value in given.items()}
        if missing := [name for name in names if name not in named]:
            raise ExactlifeError(f"{what} gives no value for {'; '.join(missing)}")
        given = [named[name] for name in names]
    values = several(given, what)
    signed = estimator_of(plan).signed(plan)  # Names of values that are no means and may be negative.
    if len(values) != len(names) and (len(values) > 1 or signed):
        advice = "one for each of" if signed else "one, or one for each of"
        raise ExactlifeError(f"{what} has {counted(len(values), 'value')}; give {advice}: {'; '.join(names)}")
    if len(values) == 1:
        values *= len(names)
    numbers = []
    for name, value in zip(names, values, strict=True):
        read = exact if name in signed else positive
        numbers.append(float(read(value, f"each value of {what}")))
    return tuple(numbers)


def _labels(models: Sequence[Simulation]) -> list[str]:
    """Return each design's label: the keys in which designs differ, or all if that leaves a label empty."""
    designs = []
    for model in models:
        keys = model.to_dict()
        designs.append(cast(dict[str, object], keys.pop("plan")) | keys)

    def varies(key: str, value: object) -> bool:
        """Whether some design has another value for this key."""
        return any(other.get(key) != value for other in designs)

    apart = [{key: value for key, value in keys.items() if varies(key, value)} for keys in designs]
    shown = apart if all(apart) else designs
    return ["; ".join(f"{key} = {_text(value)}" for key, value in keys.items()) for keys in shown]


def _text(value: object) -> str:
    """Return plain data as a label shows them."""
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {_text(item)}' for key, item in value.items())})"
    if isinstance(value, list):
        return ", ".join(f"({_text(item)})" if isinstance(item, list) else _text(item) for item in value)
    if isinstance(value, bool):
        return str(value).lower()
    return show(value) if isinstance(value, float) else str(value)
