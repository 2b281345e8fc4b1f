"""New test plans made from a given one.

A plan's lifetime keys give a life-stress link, a Weibull shape or a threshold. Its other keys describe the
test itself, in which a size or a time may be an open name, such as "n", that stands for a number.
"""

from collections.abc import Mapping
from dataclasses import fields, replace
from fractions import Fraction
from functools import lru_cache

from exactlife._plan.censoring import Censoring
from exactlife._plan.lifetime import LIFETIME_KEYS
from exactlife._plan.parts import Parts
from exactlife._plan.plan import Plan, as_plan
from exactlife._plan.rule import Rule


def with_keys(plan: Plan, **keys: object) -> Plan:
    """Return the plan with other values for some keys."""
    return as_plan(plan.to_dict() | keys)


def with_censoring(plan: Plan, censoring: Censoring, **keys: object) -> Plan:
    """Return the plan with other sizes, rules and keys. If there are fewer sizes, the last groups go."""
    kept = len(censoring.units)
    factors = plan.parts.factors
    parts = replace(
        plan.parts,
        censoring=censoring,
        groups=plan.parts.groups[:kept],
        factors=factors._replace(by_group=factors.by_group[: kept or None]),
    )
    if (censoring.accept, censoring.reject) != (plan.accept, plan.reject):  # It is no longer the handbook's.
        keys = {"handbook": None, "required_mean": None, **keys}
    # The draft is not checked. It only spells the new parts as keys, from which a checked plan is built.
    return with_keys(_draft(plan, parts), **keys)


def cut_off(plan: Plan, time: Fraction) -> Plan:
    """Return a plan of one test, changed to stop by `time` at the latest. That need not be a decimal."""
    censoring = plan.parts.censoring
    stop = Rule("min", parts=(Rule("time", time), *filter(None, censoring.stops)))
    return _draft(plan, replace(plan.parts, censoring=replace(censoring, stops=(stop,))))


def _draft(plan: Plan, parts: Parts) -> Plan:
    """Return the plan with other parts, which are not checked."""
    draft = object.__new__(Plan)
    vars(draft).update({field.name: getattr(plan, field.name) for field in fields(plan)}, parts=parts)
    return draft


def with_values(plan: Plan, values: Mapping[str, object]) -> Plan:
    """Return the plan with values for some of its open names."""
    return with_censoring(plan, plan.parts.censoring.filled(values)) if values else plan


@lru_cache(16)
def plain_test_of(plan: Plan) -> Plan | None:
    """Return the plan without its lifetime keys, or None if it has no units and so describes no test."""
    if plan.units is None:
        return None
    return with_keys(plan, **dict.fromkeys(LIFETIME_KEYS))


def keys_of_test(plan: Plan) -> Plan | None:
    """Return the plan without its lifetime keys, even if it has no units, or None if nothing is left."""
    keys = {key: value for key, value in plan.to_dict().items() if key not in LIFETIME_KEYS}
    return as_plan(keys) if keys else None


def on_test(plan: Plan, test: Plan | None, **keys: object) -> Plan:
    """Return the plan `test` (if any) with the lifetime keys of `plan`, and then these `keys`, set on it."""
    lifetime = {key: value for key, value in plan.to_dict().items() if key in LIFETIME_KEYS}
    return as_plan((test.to_dict() if test else {}) | lifetime | keys)
