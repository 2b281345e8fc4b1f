"""Life tests simulated unit by unit. Nothing here is shared with the exact engine, so each checks the other.

A test is first played out as if it never stopped; the stop rule then cuts that history short.
Every array has one row for each replicate. A slot is a place on the rig: it holds one unit or, with
replacement, one unit after another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exactlife._base.errors import ExactlifeError, LimitError
from exactlife._plan.plan import Plan
from exactlife._plan.schedule import Rule, Schedule, leaves

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

MOST_LIFETIMES = 10**7
_CHUNK = 2**17  # Lifetimes held at once: few enough to stay in the processor's cache.
_WITHDRAWAL_CHUNK = 2**20  # Withdrawals take a step for each unit, so they want more rows.
_PILOT = 8


def simulate(
    plan: Plan, means: Sequence[float] | Floats, size: int, rng: np.random.Generator
) -> tuple[Counts, Floats]:
    """Return the failures and exposures of `size` tests, with a column for each of `plan.parameters`.

    An infinite mean never fails. A test that then cannot end has infinite exposures.
    """
    return simulate_with_ends(plan, means, size, rng)[:2]


def simulate_with_ends(
    plan: Plan, means: Sequence[float] | Floats, size: int, rng: np.random.Generator
) -> tuple[Counts, Floats, Floats]:
    """Return what `simulate` does, and the time at which each test ended."""
    schedule, truth = plan._schedule, np.asarray(means, dtype=float)
    if truth.shape != (len(plan.parameters),) or not (truth >= 0).all():
        raise ExactlifeError(f"give a mean that is not negative for each of {', '.join(plan.parameters)}")
    failures = np.empty((size, len(truth)), dtype=np.int64)
    exposures, ends = np.empty((size, len(truth))), np.empty(size)
    width = checked_width(lifetimes_drawn(plan))
    room = _WITHDRAWAL_CHUNK if schedule.withdraws else _CHUNK
    done = 0
    while done < size:
        # How many replacements a test needs is learnt from the first few.
        most = _PILOT if schedule.replacement and not done else size - done
        rows = min(max(room // width, 1), most, size - done)
        if plan.model == "load-sharing":
            chunk = _systems(schedule, truth, rows, rng)
        else:
            table = truth.reshape(len(schedule.units), len(schedule.stress_changes) + 1, -1)
            history, end = _play(schedule, table, rows, rng)
            chunk, width = _totals(schedule, table, history, end), max(width, history.times.shape[1])
        part, done = slice(done, done + rows), done + rows
        failures[part], exposures[part], ends[part] = chunk
    return failures, exposures, ends


def lifetimes_drawn(plan: Plan) -> int:
    """Return the lifetimes that one simulated test needs, replacements apart."""
    return sum(plan._schedule.units) * (3 if plan.model == "load-sharing" else len(plan.causes) or 1)


def checked_width(lifetimes: int) -> int:
    """Return the lifetimes that one simulated test needs, or refuse if they are too many."""
    if lifetimes > MOST_LIFETIMES:
        raise LimitError(
            f"one simulated test would need more than {MOST_LIFETIMES} lifetimes; "
            "use fewer units, an earlier stop or longer means"
        )
    return lifetimes


def draw_systems(means: Any, shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Any, Any, Any]:
    """Return the first failure times, whether component 1 survives them, and the survivors' further lives.

    This is Freund's model: when one component fails, the other starts a life with its changed mean.
    """
    means = np.asarray(means, dtype=float)
    one, two, rest = rng.standard_exponential((3, *shape))
    one, two = one * means[0], two * means[1]
    return np.minimum(one, two), two < one, rest * np.where(two < one, means[2], means[3])


def stop_times(rule: Rule | None, times: Floats) -> Floats:
    """Apply a stop rule to rows of failure times in any order. A test that it never stops gets inf."""
    ranks = sorted({count - 1 for count in leaves(rule, "failure") if count <= times.shape[1]})
    ordered = np.sort(times, axis=1) if len(ranks) > 1 else np.partition(times, ranks) if ranks else times
    never = np.full(len(times), np.inf)

    def when(node: Rule) -> Floats:
        kind, *arguments = node
        if kind == "time":
            return np.full(len(times), float(arguments[0]))
        if kind == "failure":
            return ordered[:, arguments[0] - 1] if arguments[0] <= times.shape[1] else never
        return reduce(np.minimum if kind == "min" else np.maximum, map(when, arguments))

    return when(rule) if rule else never


@dataclass(frozen=True)
class _History:
    """Failures as `times` (inf if one never happens) and `parameters`, and when each slot was emptied."""

    times: Floats
    parameters: Counts
    emptied: Floats


def _systems(schedule: Schedule, means: Floats, rows: int, rng: np.random.Generator) -> tuple[Any, ...]:
    first, one_survives, rest = draw_systems(means, (rows, schedule.units[0]), rng)
    second = first + rest
    end = stop_times(schedule.stop, second)[:, None]
    degraded, failed = _seen(first, end), _seen(second, end)
    with np.errstate(invalid="ignore"):
        alone = np.where(failed, rest, np.where(degraded, end - first, 0))
    shared = np.minimum(first, end).sum(axis=1)
    counted = [
        degraded & ~one_survives,
        degraded & one_survives,
        failed & one_survives,
        failed & ~one_survives,
    ]
    exposures = [shared, shared, *(np.where(mask, alone, 0).sum(axis=1) for mask in counted[1::-1])]
    ended = np.minimum(second.max(axis=1), end[:, 0])
    return np.transpose([mask.sum(axis=1) for mask in counted]), np.transpose(exposures), ended


def _seen(times: Floats, end: Floats) -> NDArray[np.bool_]:
    return np.less_equal(times, np.minimum(end, np.finfo(float).max))


def _play(schedule: Schedule, means: Floats, rows: int, rng: np.random.Generator) -> tuple[_History, Floats]:
    """Return the history of `rows` tests and the time at which each stops."""
    slots, causes = sum(schedule.units), means.shape[2]
    queue = rng.permuted(np.tile(np.arange(slots), (rows, 1)), axis=1) if schedule.withdraws else None
    wear = rng.standard_exponential((rows, slots, causes, 1))
    while True:
        times, parameters = _lifetimes(schedule, means, wear)
        drawn_until = times[..., -1].min(axis=2) if schedule.replacement else None
        if drawn_until is None:
            times, parameters = _first_cause(times, parameters)
        emptied = np.full((1, slots), np.inf) if drawn_until is not None else times.reshape(rows, slots)
        history = _History(times.reshape(rows, -1), parameters.reshape(rows, -1), emptied)
        if queue is not None:
            history = _withdrawn(schedule, history, queue)
        end = stop_times(schedule.stop, history.times)
        if drawn_until is None or (drawn_until >= np.minimum(history.emptied, end[:, None])).all():
            return history, end
        checked_width(2 * wear[0].size)
        wear = np.concatenate([wear, wear[..., -1:] + rng.standard_exponential(wear.shape).cumsum(-1)], -1)


def _lifetimes(schedule: Schedule, means: Floats, wear: Floats) -> tuple[Floats, Counts]:
    """Return when the cumulative exposure to each cause reaches `wear`, and the mean then in force."""
    if means.size == 1:
        return wear * means.item(), np.broadcast_to(np.int64(0), wear.shape)
    starts = np.array([0, *map(float, schedule.stress_changes)])
    times, parameters = np.empty(wear.shape), np.empty(wear.shape, dtype=np.int64)
    for group, slots in enumerate(_group_slots(schedule)):
        for cause in range(means.shape[2]):
            mean, limit = means[group, :, cause], wear[:, slots, cause]
            with np.errstate(divide="ignore"):
                worn = np.concatenate([[0], np.cumsum(np.diff(starts) / mean[:-1])])
            level = sum(limit > reached for reached in worn[1:])
            times[:, slots, cause] = starts[level] + (limit - worn[level]) * mean[level]
            parameters[:, slots, cause] = (group * len(starts) + level) * means.shape[2] + cause
    return times, parameters


def _first_cause(times: Floats, parameters: Counts) -> tuple[Floats, Counts]:
    first, parameter = times[:, :, 0], parameters[:, :, 0]
    for cause in range(1, times.shape[2]):
        parameter = np.where(times[:, :, cause] < first, parameters[:, :, cause], parameter)
        first = np.minimum(first, times[:, :, cause])
    return first, parameter


def _group_slots(schedule: Schedule) -> list[slice]:
    ends = np.cumsum(schedule.units).tolist()
    return [slice(end - size, end) for end, size in zip(ends, schedule.units, strict=True)]


def _withdrawn(schedule: Schedule, history: _History, queue: Counts) -> _History:
    """Carry out the withdrawals, taking the units still on test in the random order of `queue`."""
    rows, slots = queue.shape
    each = history.times.shape[1] // slots
    if any(schedule.removals):
        order = np.argsort(history.times, axis=1)
        times = np.column_stack([np.take_along_axis(history.times, order, axis=1), np.full(rows, np.inf)])
        owners = np.column_stack([order // each, np.zeros(rows, dtype=np.int64)])
        left = np.minimum(_walk(schedule, times, owners, queue), history.emptied)
    else:
        left = _withdrawn_by_clock(schedule, np.broadcast_to(history.emptied, queue.shape), queue)
    prevented = history.times > np.repeat(left, each, axis=1)
    return _History(np.where(prevented, np.inf, history.times), history.parameters, left)


def _withdrawn_by_clock(schedule: Schedule, emptied: Floats, queue: Counts) -> Floats:
    """Return when each slot is emptied if no failure triggers a withdrawal, which needs no walk."""
    queued, left = np.take_along_axis(emptied, queue, axis=1), np.empty(queue.shape)
    for at, count in schedule.timed_removals:
        there = queued > float(at)
        queued[there & (there.cumsum(axis=1) <= count)] = float(at)
    np.put_along_axis(left, queue, queued, axis=1)
    return left


def _walk(schedule: Schedule, times: Floats, owners: Counts, queue: Counts) -> Floats:
    """Follow tests to their last withdrawal. In each pass a row withdraws a unit or meets its next event."""
    rows, slots = queue.shape
    removals = np.array([*np.trim_zeros(schedule.removals, "b"), 0])
    clocks = np.array([*(float(at) for at, _ in schedule.timed_removals), np.inf])
    timed = np.array([*(count for _, count in schedule.timed_removals), 0])
    until = np.inf if schedule.removals_until is None else float(schedule.removals_until)
    left, now = np.full((rows, slots), np.inf), np.zeros(rows)
    event, clock, asked, failed, owed = np.zeros((5, rows), dtype=np.int64)
    busy = np.arange(rows)
    while busy.size:
        row = busy[owed[busy] > 0]
        slot = queue[row, asked[row]]
        asked[row] += 1
        there = left[row, slot] == np.inf
        row, slot = row[there], slot[there]
        left[row, slot] = now[row]
        owed[row] -= 1

        row = busy[owed[busy] == 0]
        due, alarm = times[row, event[row]], clocks[clock[row]]
        now[row] = np.minimum(due, alarm)
        rung, row = row[alarm < due], row[(due <= alarm) & (due < np.inf)]
        owed[rung] = timed[clock[rung]]
        clock[rung] += 1
        slot = owners[row, event[row]]
        event[row] += 1
        there = left[row, slot] == np.inf
        row, slot = row[there], slot[there]
        if not schedule.replacement:
            left[row, slot] = now[row]
        owed[row] = removals[np.minimum(failed[row], len(removals) - 1)] * (now[row] <= until)
        failed[row] += 1
        pending = (owed > 0) | (failed < len(removals) - 1) | (clock < len(clocks) - 1)
        busy = np.flatnonzero(pending & (now < np.inf) & (asked < slots))
    return left


def _totals(schedule: Schedule, means: Floats, history: _History, end: Floats) -> tuple[Any, ...]:
    rows, count = len(end), means.size
    seen = _seen(history.times, end[:, None])
    if count == 1:
        failures = np.count_nonzero(seen, axis=1)[:, None]
    else:
        cells = np.where(seen, history.parameters, count) + (count + 1) * np.arange(rows)[:, None]
        failures = np.bincount(cells.ravel(), minlength=rows * (count + 1)).reshape(rows, -1)[:, :count]
    ran = np.minimum(history.emptied, end[:, None])
    edges = [0, *map(float, schedule.stress_changes), np.inf]
    exposures = np.empty((rows, *means.shape))
    for level in range(means.shape[1]):
        spent = np.clip(ran - edges[level], 0, edges[level + 1] - edges[level]) if len(edges) > 2 else ran
        for group, slots in enumerate(_group_slots(schedule)):
            exposures[:, group, level] = spent[:, slots].sum(axis=1)[:, None]
    return failures, exposures.reshape(rows, count), ran.max(axis=1)
