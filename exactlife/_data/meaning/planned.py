"""The sample of an exponential test that follows a plan."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Sequence
from fractions import Fraction

from exactlife._base.numbers import show
from exactlife._data.meaning.departures import Roster, check_survivors
from exactlife._data.meaning.records import Record, label_places
from exactlife._data.meaning.replay import Replay
from exactlife._data.sample import Event, Sample
from exactlife._plan.plan import Plan


def planned_sample(plan: Plan, records: Sequence[Record], apply_stop: bool = False) -> Sample:
    """Replay the test and return its failures and exposures."""
    records = _without_pooled_labels(plan, records)
    failures = [record for record in records if record.failed]
    groups = label_places(records, "group", plan._groups)
    causes = label_places(failures, "cause", plan.causes)
    replay = Replay(plan._schedule, failures)
    notes = replay.check_late(apply_stop)
    survivors = [record for record in records if not record.failed]
    if apply_stop:
        survivors = [record._replace(time=min(record.time, replay.end)) for record in survivors]
    events = _events(plan, replay, check_survivors(replay, survivors), groups, causes)
    counts = [0] * len(plan.parameters)
    for event in events:
        if event.parameter is not None:
            counts[event.parameter] += event.count
    if not survivors:
        notes += _pile_warning(plan, replay)
    return Sample(
        plan.parameters, tuple(counts), _exposures(plan, events), tuple(events), replay.end, tuple(notes)
    )


def total_time(stays: Iterable[tuple[Fraction, int]]) -> Fraction:
    """Return the sum of times, each with its units. Whole numerators add far faster than fractions."""
    sums: dict[int, int] = {}
    for time, units in stays:
        sums[time.denominator] = sums.get(time.denominator, 0) + time.numerator * units
    common = math.lcm(*sums)
    return Fraction(sum(total * (common // denominator) for denominator, total in sums.items()), common)


def _without_pooled_labels(plan: Plan, records: Sequence[Record]) -> Sequence[Record]:
    groups, causes = bool(plan._groups), bool(plan.causes)
    if not any((record.group and not groups) or (record.cause and not causes) for record in records):
        return records
    return [record._replace(group=record.group * groups, cause=record.cause * causes) for record in records]


def _events(
    plan: Plan,
    replay: Replay,
    listed: dict[Fraction, list[Record]],
    groups: dict[str, int | None],
    causes: dict[str, int | None],
) -> list[Event]:
    roster, changes = Roster(plan, groups), plan._schedule.stress_changes
    withdrawals = deque(item for item in replay.withdrawn.items() if item[0] < replay.end)
    events: list[Event] = []

    def withdraw_before(moment: Fraction) -> None:
        while withdrawals and withdrawals[0][0] < moment:
            time, due = withdrawals.popleft()
            events.extend(roster.withdraw(time, due, listed.get(time, ())))

    for record in replay.failures:
        withdraw_before(record.time)
        group = groups[record.group] or 0
        roster.fail(record, group)
        cell = group * (len(changes) + 1) + bisect_left(changes, record.time)
        parameter = cell * len(plan.causes or "1") + (causes[record.cause] or 0)
        events.append(Event(record.time, group, parameter, record.units))
    withdraw_before(replay.end)
    return events + roster.finish(replay.end, [*listed.get(replay.end, ()), *replay.outlasting])


def _exposures(plan: Plan, events: Sequence[Event]) -> tuple[Fraction, ...]:
    """Return the time on test of each group at each level, once for each cause."""
    exposures = []
    for group in range(len(plan._sizes)):
        # With replacement a failure frees no place on the test stand.
        stays = [
            (event.time, event.count)
            for event in events
            if event.group == group and (event.parameter is None or not plan.replacement)
        ]
        earlier = Fraction(0)
        for change in (*plan._schedule.stress_changes, None):
            cut = len(stays) if change is None else bisect_left(stays, (change, 0))
            total = total_time(stays[:cut]) + (change or 0) * sum(units for _, units in stays[cut:])
            exposures += [total - earlier] * len(plan.causes or "1")
            earlier = total
    return tuple(exposures)


def _pile_warning(plan: Plan, replay: Replay) -> list[str]:
    """Point out failures that look like survivors whose status was left out."""
    if replay.running or plan._schedule.ending_count(replay.end) != 0:
        return []
    pile = sum(record.units for record in replay.failures if record.time == replay.end)
    if not pile:
        return []
    return [
        f"Every unit is counted as failed or withdrawn, {pile} of them as failed exactly at the stop time "
        f"{show(replay.end)}. If those survived, delete their rows or add a status column."
    ]
