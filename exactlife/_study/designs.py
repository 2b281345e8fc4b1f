"""The designs of a study: each plan at each set of true values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from exactlife._base.errors import ExactlifeError
from exactlife._base.lists import is_list
from exactlife._base.numbers import exact, positive, show
from exactlife._base.spelling import choose
from exactlife._inference.methods.equal_means import chosen_pools
from exactlife._models import estimator_of
from exactlife._models.protocol import Simulation
from exactlife._plan.plan import Plan
from exactlife._study.grid import check_count, plans_of
from exactlife._study.settings import Settings, several


@dataclass(frozen=True)
class Design:
    """One cell of the grid. `truth` and `null` have a value for each parameter.

    `tests` are the ways in which the p-value of equal means is found, if that test is asked for.
    """

    label: str
    model: Simulation
    truth: tuple[float, ...]
    null: tuple[float, ...] | None
    methods: tuple[str, ...]
    tests: tuple[str, ...]
    means_are_equal: bool

    def to_dict(self) -> dict[str, object]:
        keys = self.model.to_dict()
        return {
            "label": self.label,
            **keys,
            "null": self.null and list(self.null),
            "methods": list(self.methods),
        }


def designs_of(
    plan: object,
    grid: object,
    means: object,
    null: object,
    samples: object,
    method: object,
    settings: Settings,
) -> list[Design]:
    """Check the arguments of `study` that have these names, and cross them."""
    pairs = [(one, values) for one in plans_of(plan, grid) for values in _sets(means, one)]
    check_count(len(pairs))
    if samples is not None and any(one.units is not None for one, _ in pairs):
        raise ExactlifeError(
            "strength and stress samples apply only to a stress-strength plan; leave them out"
        )
    models = [estimator_of(one).simulation(one, values, samples) for one, values in pairs]
    labelled = zip(_labels(models), models, strict=True)
    return [_design(label, model, null, method, settings) for label, model in labelled]


def _design(label: str, model: Simulation, null: object, method: object, settings: Settings) -> Design:
    # What a model offers is learnt from a trial run, whose figures are not used.
    trial, sample = model.replicate(np.random.default_rng(0), settings.unconditional)
    methods = trial._methods(None if method is None else cast(list[str], several(method, "method")))
    tests: tuple[str, ...] = ()
    equal = False
    if settings.equal_means:
        if sample is None:
            raise ExactlifeError("this model has no test of equal means; leave out equal_means")
        pools = chosen_pools(model.plan, sample.names, settings.equal_means)[1]
        tests = ("chi-square", "bootstrap") if "bootstrap-t" in trial.methods else ("chi-square",)
        equal = all(len({model.means[index] for index in pool}) == 1 for pool in pools)
    return Design(label, model, model.truth, _null(null, model), methods, tests, equal)


def _null(null: object, model: Simulation) -> tuple[float, ...] | None:
    if null is None:
        return None
    values = _values(null, model.plan, model.plan.parameters, "null")
    model.check_null(values)
    return values


def _sets(means: object, plan: Plan) -> list[tuple[float, ...]]:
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
    if len(values) not in (1, len(names)):
        raise ExactlifeError(
            f"{what} has {len(values)} values; give one, or one for each of: {'; '.join(names)}"
        )
    signed = estimator_of(plan).signed(plan)
    return tuple(
        float((exact if name in signed else positive)(value, f"each value of {what}"))
        for name, value in zip(names, values * (len(names) // len(values)), strict=True)
    )


def _labels(models: Sequence[Simulation]) -> list[str]:
    """Name each design by what sets it apart, or by everything if its keys alone would not."""
    flat = [
        cast(dict[str, object], keys.pop("plan")) | keys for keys in (model.to_dict() for model in models)
    ]
    apart = [
        {key: value for key, value in keys.items() if any(o.get(key) != value for o in flat)} for keys in flat
    ]
    shown = apart if all(apart) else flat
    return ["; ".join(f"{key} = {_text(value)}" for key, value in keys.items()) for keys in shown]


def _text(value: object) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {_text(item)}' for key, item in value.items())})"
    if isinstance(value, list):
        return ", ".join(f"({_text(item)})" if isinstance(item, list) else _text(item) for item in value)
    if isinstance(value, bool):
        return str(value).lower()
    return show(value) if isinstance(value, float) else str(value)
