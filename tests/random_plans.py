"""Seeded random plans with means, and one simulated outcome of each."""

import random
from fractions import Fraction

import numpy as np

from exactlife import Plan, PlanError
from exactlife._data.sample import Sample
from exactlife._models.life.result import LifeResult
from exactlife._simulation.simulate import simulate

KINDS = ("pool", "causes", "steps", "withdrawals", "groups", "load-sharing", "replacement", "mixed")


def random_rule(rng, most, depth=2):
    if depth == 0 or rng.random() < 0.3:
        if rng.random() < 0.5:
            return f"failure({rng.randint(max(1, most // 3), most)})"
        return str(round(rng.uniform(0.3, 1.6), 2))
    parts = ", ".join(random_rule(rng, most, depth - 1) for _ in range(rng.choice([2, 2, 3])))
    return f"{rng.choice(['min', 'max'])}({parts})"


def random_keys(rng, kind, size):
    def has(feature, chance=0.35):
        return kind == feature or (kind in ("mixed", "replacement") and rng.random() < chance)

    keys = {"units": size, "stop": random_rule(rng, size)}
    if kind == "load-sharing":
        return keys | {"model": kind}
    if has("groups"):
        count = rng.choice([2, 2, 3]) if kind == "groups" else 2
        keys["units"] = {"ABC"[i]: max(2, size // count + rng.randint(0, 1)) for i in range(count)}
    if has("causes"):
        keys["causes"] = ["a", "b", "c"][: rng.choice([2, 2, 3]) if kind == "causes" else 2]
    if has("steps"):
        keys["stress_changes"] = [0.25, 0.55][: rng.choice([1, 1, 2]) if kind == "steps" else 1]
    if has("withdrawals", 0.5):
        forms = rng.choice(["p", "p", "pa", "t", "pt"])
        if "p" in forms:
            keys["removals"] = [rng.choice([0, 0, 1, 2]) for _ in range(size // 3)]
        if "a" in forms:
            keys["removals_until"] = round(rng.uniform(0.1, 0.6), 2)
        if "t" in forms:
            keys["timed_removals"] = [{"at": round(rng.uniform(0.1, 0.9), 2), "units": rng.randint(1, 3)}]
    return keys | {"replacement": kind == "replacement"}


def random_case(seed, kind=None, sizes=(6, 11), stretch=1):
    """Return a plan, true means, and the failures and exposures of a test in which every kind failed."""
    rng = random.Random(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    while True:
        try:
            plan = Plan(**random_keys(rng, kind, rng.randint(*sizes)))
        except PlanError:
            continue
        means = [
            round(rng.choice([1, rng.uniform(0.5, 2 * stretch)]) * max(1, len(plan.causes)), 2)
            for _ in plan.parameters
        ]
        failures, exposures = simulate(plan, means, 200, np.random.default_rng(seed))
        complete = np.flatnonzero((failures > 0).all(axis=1))
        if len(complete) > 40:
            return plan, means, failures[complete[0]], exposures[complete[0]]


def fitted(plan, failures, exposures, **options):
    """Return the fit of a simulated test from its totals."""
    totals = tuple(Fraction(f"{exposure:.5e}") for exposure in exposures)
    return LifeResult(
        plan, Sample(plan.parameters, tuple(map(int, failures)), totals, (), Fraction(0)), **options
    )
