"""Seeded random plans of the sizes that papers use, like those in scripts/speed."""

import random

from benchmark_inputs import Case

_FAMILIES = ("pool", "causes", "steps", "steps-causes", "groups", "sharing")


def drawn_case(seed: int) -> tuple[str, Case]:
    """Return a name that says the plan's family and withdrawals, and the plan with its true means."""
    rng = random.Random(seed)
    family = rng.choices(_FAMILIES, (12, 6, 14, 8, 9, 11))[0]
    keys: dict[str, object] = {"units": (size := rng.choice([20, 30, 40, 60, 100]))}
    if family == "sharing":
        keys = {"model": "load-sharing", "units": (size := rng.choice([20, 30, 40, 50, 50, 50]))}
    if family == "groups":
        groups, each = rng.choice([(2, 10), (2, 15), (2, 30), (3, 6), (3, 10), (3, 20)])
        keys["units"], size = dict.fromkeys("ABC"[:groups], each), groups * each
    if "causes" in family:
        keys["causes"] = ["a", "b"]
    if "steps" in family:
        keys["stress_changes"] = [round(rng.uniform(2, 4), 1)]
    count, time = int(size * rng.uniform(0.4, 0.8)), round(rng.uniform(5, 10), 1)
    first = f"min(failure({count}), {time})"
    keys["stop"] = rng.choice(
        [
            str(time),
            f"failure({count})",
            first,
            f"max(failure({count}), {time})",
            f"max(failure({2 * count // 3}), {first})",
            f"max({time}, min(failure({count}), {round(1.5 * time, 1)}))",
        ]
    )
    withdrawals = (
        "" if family == "sharing" else rng.choices(["", "removals", "timed", "adaptive"], (17, 17, 10, 5))[0]
    )
    if withdrawals == "timed":
        keys["timed_removals"] = [{"at": at, "units": size // 10} for at in (1.5, 4.5)]
    elif withdrawals:
        taken = rng.choices(range(count), k=size - count)
        keys["removals"] = [taken.count(place) for place in range(count)]
        keys |= {"removals_until": 4.5} if withdrawals == "adaptive" else {}
    causes = 2 if "causes" in family or family == "sharing" else 1
    sets = 2 if "steps" in family else len(keys["units"]) if isinstance(keys["units"], dict) else 1
    means = [rng.uniform(5, 20) * (1 if family == "sharing" else causes) for _ in range(causes * sets)]
    means += [rng.uniform(4, 16) for _ in range(2 * (family == "sharing"))]
    return "-".join(filter(None, (f"{seed:02}", family, withdrawals))), (keys, means)
