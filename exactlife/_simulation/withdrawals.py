"""Withdrawals from simulated tests. Units leave in the random order of a queue, if they are still on test."""

import numpy as np

from exactlife._plan.schedule import Schedule
from exactlife._simulation.lives import Counts, Floats


def emptied_slots(schedule: Schedule, failures: Floats, queue: Counts) -> Floats:
    """Return when each slot is emptied, given the times (test, slot, failure) at which it would fail."""
    rows, _, each = failures.shape
    emptied = np.full(queue.shape, np.inf) if schedule.replacement else failures[..., 0]
    if not any(schedule.removals):
        return _withdrawn_by_clock(schedule, emptied, queue)
    pooled = failures.reshape(rows, -1)
    order = np.argsort(pooled, axis=1)
    times = np.column_stack([np.take_along_axis(pooled, order, axis=1), np.full(rows, np.inf)])
    owners = np.column_stack([order // each, np.zeros(rows, dtype=np.int64)])
    return np.minimum(_walk(schedule, times, owners, queue), emptied)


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
