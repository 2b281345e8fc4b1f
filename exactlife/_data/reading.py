"""One reading of a table, under one set of options."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, cast

from exactlife._base.errors import DataError
from exactlife._data.formats.table import Table
from exactlife._data.layout import AnySample, Layout
from exactlife._data.meaning.arrangement import arranged
from exactlife._data.meaning.columns import Columns
from exactlife._data.meaning.ignored import stress_steps
from exactlife._data.meaning.inspections import inspections_sample
from exactlife._data.meaning.records import Rows
from exactlife._data.meaning.repairs import repairs_sample
from exactlife._data.meaning.status import Reading, readings, settle, with_open_ends
from exactlife._data.meaning.totals import totals_sample
from exactlife._data.meaning.unplanned import sample_without_plan
from exactlife._data.options import Options, as_argument, flag, listed_words
from exactlife._data.questions import Ambiguity
from exactlife._data.sample import Sample
from exactlife._data.vocabulary import FAILURE_WORDS, MOVE_HEADERS, SURVIVOR_WORDS, plain_name
from exactlife._plan.plan import Plan

# The records that no plan replays.
_KINDS: dict[str, Callable[[Plan | None, Rows, Sequence[bool]], Sample]] = {
    "totals": totals_sample,
    "repairs": repairs_sample,
    "inspections": inspections_sample,
}


class Attempt(Generic[AnySample]):
    """A reading, as far as it got. It ends in a `sample` with the plan `in_force`, or in an `error`.

    `table` and `options` are those after the rows were arranged, and `status` tells failures from survivors.
    """

    def __init__(self, table: Table, layout: Layout[AnySample], plan: Plan | None, options: Options) -> None:
        self.table, self.layout, self.plan, self.options = table, layout, plan, options
        self._given = options
        self.columns: Columns | None = None
        self.rows: Rows | None = None
        self.status: Reading | None = None
        self.error: DataError | None = None
        self.pooling_note = ""
        try:
            self._find_columns(table, options)
            self.in_force, self.sample = self._read()
        except DataError as error:
            self.error = error
            if hint := self._moves_hint():
                self.error = DataError(f"{error}{hint}")

    @property
    def troubled(self) -> bool:
        """Whether the rows make no sense as they are read, and not just several kinds of sense."""
        return self.error is not None and not (isinstance(self.error, Ambiguity) and self.error.choices)

    def _find_columns(self, table: Table, options: Options) -> None:
        try:
            noted = replace(table, notes=list(table.notes))
            self.table, self.options = arranged(noted, self.layout.labels, options)
            self.columns = Columns(self.table, self.layout.columns, self.plan, self.options)
        except DataError:
            if self.layout.simpler is None:
                raise
            self.layout = self.layout.simpler
            self._find_columns(table, options)

    def _read(self) -> tuple[Plan | None, AnySample]:
        table, columns, options = self.table, self.columns, self.options
        assert columns is not None
        _check_options(options, columns)
        self.rows = rows = Rows(table, columns, options)
        if options.failure_terminated and rows.kind not in ("totals", "repairs"):
            raise DataError(
                '--failure-terminated is for totals and repairable units; give --stop "failure(R)"'
            )
        if options.apply_stop and rows.kind != "lives":
            raise DataError(f"--apply-stop cannot cut {rows.kind} short; choose their rows with --where")
        candidates = with_open_ends(readings(table, columns, self.plan, options), rows.clock.gaps("time"))
        planned = self.plan is not None and rows.kind == "lives"
        (in_force, sample, notes, self.status), meaning = settle(candidates, self._sample, planned)
        told = tuple(dict.fromkeys(filter(None, (*table.notes, meaning, *notes, *sample.notes))))
        if isinstance(sample, Sample):
            words = sample.words or _lives_words(rows)
            sample = replace(sample, notes=told, words=words, time_unit=rows.clock.unit)
        elif told:
            sample = replace(sample, notes=told)  # type: ignore[type-var]
        return in_force, sample

    def _sample(self, reading: Reading) -> tuple[Plan | None, AnySample, list[str], Reading]:
        plan, rows, columns = self.plan, self.rows, self.columns
        assert rows is not None and columns is not None
        notes = columns.notes(plan, reading.column)
        if rows.kind != "lives":
            in_force, sample = None, _KINDS[rows.kind](plan, rows, reading.failed)
        else:
            notes += (steps := _step_notes(rows, [p for p in rows.spare if p != reading.column], plan))
            if plan is not None:
                return (
                    plan,
                    self.layout.sample(plan, rows, reading.failed, self.options.apply_stop),
                    notes,
                    reading,
                )
            in_force, sample = sample_without_plan(rows, reading.failed, bool(steps))
        if plan is None and not self.options.constants.keys() & {"exposure"}:
            self.pooling_note = _pooling_note(rows, reading, sample, self._given)
            notes.append(self.pooling_note)
        return in_force, cast(AnySample, sample), notes, reading

    def _moves_hint(self) -> str:
        """Point out rows that follow units through states, where the plan declares none."""
        table = self.table
        roles = {
            MOVE_HEADERS.get(plain_name(name), ("",))[0]: place for place, name in enumerate(table.names)
        }
        if not self.columns or "unit" in self.columns.places or not {"unit", "state"} <= set(roles):
            return ""
        states = table.present(roles["state"])
        if len(table.present(roles["unit"])) == len(
            table.rows
        ) or states <= FAILURE_WORDS | SURVIVOR_WORDS | {"0", "1"}:
            return ""
        return (
            "\nSome units have several rows. If each row is a move between states, declare them with --moves"
        )


def _check_options(options: Options, columns: Columns) -> None:
    given = [*options.constants, *["inspections"] * (options.inspections is not None)]
    if given and not columns.named:
        raise DataError(f"{flag(given[0])} does not apply to this model; leave it out")


def _lives_words(rows: Rows) -> tuple[str, ...]:
    """Say what a life is, if it is more than the time in its row."""
    clock = rows.clock
    if "time" not in clock.times or len(clock.times) == 1:
        return ()
    since = f" from {rows.source('entry')}" if "entry" in clock.times else ""
    otherwise = f", or until {rows.source('last_seen')} for a survivor" if clock.gaps("time") else ""
    unit = f" Lives are in {clock.unit}." * clock.dated
    return (f"Each unit was at risk{since} until {rows.source('time')}{otherwise}.{unit}",)


def _step_notes(rows: Rows, ignored: list[int], plan: Plan | None) -> list[str]:
    if plan and (plan.units is None or plan.stress_changes or not rows.ticks):
        return []
    return [
        f"The ignored column {rows.table.names[place]!r} changes {'once' if steps == 1 else f'{steps} times'}"
        " along the time axis, which looks like a step-stress test. These estimates pool its levels; "
        "for a mean at each, give the planned times of change with --stress-changes."
        for place in ignored
        if (steps := stress_steps(rows.table, place, rows.ticks))
    ]


def _pooling_note(rows: Rows, reading: Reading, sample: Sample, options: Options) -> str:
    """Say how to get one mean from data that their own columns have split."""
    names = {role: rows.table.names[rows.places[role]] for role in ("group", "cause") if role in rows.places}
    split = {role: name for role, name in names.items() if f", {role} " in f", {sample.names[0]}"}
    if not split:
        return ""
    # A cause column that marks the survivors must still be read.
    kept = "cause" in split and rows.places["cause"] in (reading.column, rows.places.get("status"))
    # So must the columns of failures that stand for the causes.
    kept = kept or (
        "cause" in split and options.columns.get("failures") != rows.options.columns.get("failures")
    )
    ignored = [name for role, name in split.items() if role == "group" or not kept]
    if (
        "group" in split
        and " / ".join(parts := listed_words(options.columns.get("group", ""))) == split["group"]
    ):
        ignored[:1] = parts  # The groups combine several columns.
    flags = [f"--ignore-columns {as_argument([*options.ignore_columns, *ignored])}"] * bool(ignored)
    flags += ["--rename-cause '*=all'"] * kept
    named = split.keys() & options.columns.keys() - ({"cause"} if kept else set())
    dropped = [flag(f"{role}_column") for role in sorted(named)] + ["other renamings"] * bool(
        kept and options.rename_cause
    )
    return (
        f"There is a mean for each {' and '.join(split)} in the data. For one overall mean, give "
        f"{' '.join(flags)}{' in place of ' * bool(dropped)}{' and '.join(dropped)}."
    )
