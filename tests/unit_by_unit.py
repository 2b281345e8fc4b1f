"""One test of a declared unit, run event by event from the plan's keys. It shares no code with exactlife."""

import math
from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Outcome:
    """The rows of a data file, and the moves and the exposure of each mean by its name."""

    rows: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)
    exposures: Counter = field(default_factory=Counter)


def run_test(plan, means, rng):
    keys, outcome = plan.to_dict(), Outcome()
    sizes = keys["units"] if isinstance(keys["units"], dict) else {"": keys["units"]}
    means = dict(zip(plan.parameters, means, strict=True))
    if isinstance(stop := keys.get("stop"), dict):
        for group, size in sizes.items():
            _run(keys, {group: size}, stop[group], means, rng, outcome)
    else:
        _run(keys, sizes, stop, means, rng, outcome)
    return outcome


def _moment(rule, failures):
    """Return when a rule fires, as far as the failures so far tell."""
    return eval(str(rule), {"failure": lambda r: [*failures, *[math.inf] * r][r - 1]})


def _mean_and_factor(keys, move, group, level):
    known, name = keys.get("acceleration", 1), [move["mean"]]
    if keys.get("stress_changes") and not isinstance(known, list):
        name.insert(0, f"level {level + 1}")
    if group and not isinstance(known, dict):
        name.insert(0, f"group {group}")
    factor = known[level] if isinstance(known, list) else known[group] if isinstance(known, dict) else known
    return ", ".join(name), factor * move.get("factor", 1)


def _run(keys, sizes, stop, means, rng, outcome):
    moves, changes = keys["moves"], keys.get("stress_changes", [])
    start, working = moves[0]["from"], {move["from"] for move in moves}
    states = {(group, number): start for group, size in sizes.items() for number in range(size)}
    removals, timed = keys.get("removals", []), {e["at"]: e["units"] for e in keys.get("timed_removals", [])}
    if sum(removals) + len(removals) * (not keys.get("replacement")) == len(states):
        stop, removals = stop or f"failure({len(removals)})", removals[:-1]
    now, level, failures = 0.0, 0, []

    def note(unit, state):
        outcome.rows.append({"group": unit[0], "unit": f"u{unit[1]}", "time": now, "state": state})

    def withdraw(count):
        for unit in rng.sample(sorted(states), min(count, len(states))):
            note(unit, "removed")
            del states[unit]

    while states and now < (end := _moment(stop or "1e999", failures)):
        withdraw(timed.pop(now, 0))
        while level < len(changes) and _moment(changes[level], failures) <= now:
            level += 1
        possible = [
            (unit, move["to"], *_mean_and_factor(keys, move, unit[0], level))
            for unit, state in states.items()
            for move in moves
            if move["from"] == state
        ]
        if not (rates := [factor / means[name] for _, _, name, factor in possible]):
            return
        clock = min([end, *timed, *(_moment(rule, failures) for rule in changes[level : level + 1])])
        moment = min(now + rng.expovariate(sum(rates)), clock)
        for _, _, name, factor in possible:
            outcome.exposures[name] += factor * (moment - now)
        if (now := moment) == clock:
            continue
        unit, states[unit], name, _ = rng.choices(possible, rates)[0]
        outcome.counts[name] += 1
        note(unit, states[unit])
        if states[unit] not in working:
            failures.append(now)
            states[unit] = start
            if not keys.get("replacement"):
                del states[unit]
            if now < _moment(stop or "1e999", failures) and now <= keys.get("removals_until", math.inf):
                withdraw(sum(removals[len(failures) - 1 : len(failures)]))
