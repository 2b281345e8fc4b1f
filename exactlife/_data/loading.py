"""From whatever the user gave to a sample that agrees with the plan."""

from dataclasses import replace
from typing import Any

from exactlife._data.columns import Columns
from exactlife._data.options import Options, checked_options
from exactlife._data.planned import planned_sample
from exactlife._data.records import Record, Rows
from exactlife._data.sources import check_lengths, read_table
from exactlife._data.status import Reading, readings, settle
from exactlife._data.strength import ROLE_NAMES, strength_sample
from exactlife._data.systems import system_sample
from exactlife._data.table import Table, filtered, stacked
from exactlife._data.unplanned import fitting_flags, sample_without_plan
from exactlife._errors import DataError
from exactlife._plan import Plan
from exactlife._sample import Sample, StrengthSample, SystemSample

AnySample = Sample | SystemSample | StrengthSample


def load(plan: Plan | None, data: Any, /, **options: Any) -> tuple[Plan | None, AnySample]:
    """Read data, check them against the plan, and return the plan in force with the sample.

    Without a plan, a `removed` column implies a progressive one and failures alone a complete sample.
    The plan stays None if the data list survivors in any other way.
    """
    settings = checked_options(options)
    if settings.apply_stop and (plan is None or plan.model == "stress-strength"):
        raise DataError("--apply-stop needs a plan with a stop rule; give --units and --stop")
    table = _tidy(read_table(data, settings), plan, settings)
    columns = Columns(table, plan, settings)
    rows = Rows(table, columns, settings)

    def attempt(reading: Reading) -> tuple[Plan | None, AnySample, list[str]]:
        notes = columns.notes(plan, reading.column)
        if plan is None:
            implied, sample, note = sample_without_plan(_records(rows, reading), bool(rows.removed))
            return implied, sample, [*notes, note]
        return plan, _sample(plan, rows, reading, settings.apply_stop), notes

    candidates = readings(table, columns, plan, settings)
    (in_force, sample, notes), meaning = settle(candidates, attempt, plan is not None)
    told = dict.fromkeys(filter(None, (*table.notes, meaning, *notes, *sample.notes)))
    return in_force, replace(sample, notes=tuple(told)) if told else sample


def _tidy(table: Table, plan: Plan | None, options: Options) -> Table:
    """Return the rows that the user wants, with one time to a row."""
    if plan and plan.model == "stress-strength":
        table = stacked(table, "role", ROLE_NAMES) or table
    elif plan:
        table = stacked(table, "group", plan._groups) or stacked(table, "cause", plan.causes) or table
    check_lengths(table)
    return filtered(table, options.where)


def _records(rows: Rows, reading: Reading) -> list[Record]:
    return [record for _, record in rows.indexed_records(reading.failed)]


def _sample(plan: Plan, rows: Rows, reading: Reading, apply_stop: bool) -> AnySample:
    if plan.model == "stress-strength":
        return strength_sample(rows, reading.failed)
    if plan.model == "load-sharing":
        return system_sample(plan, rows, reading.failed, apply_stop)
    records = _records(rows, reading)
    try:
        return planned_sample(plan, records, apply_stop)
    except DataError as error:
        raise DataError(f"{error}{_other_plan(plan, records)}") from None


def _other_plan(plan: Plan, records: list[Record]) -> str:
    """Say which plan the survivors in the data would fit, if they are what this plan cannot explain."""
    if plan._schedule.withdraws or plan.replacement or all(record.failed for record in records):
        return ""
    unlabelled = [record._replace(group="", cause="") for record in records]
    try:
        planned_sample(Plan(units=sum(plan._schedule.units), stop=plan.stop), unlabelled)
    except DataError:
        flags = fitting_flags(records, plan._groups, plan.causes, timed=True)
        fitting = f"The rows fit {flags}, if that was fixed in advance. " if flags else ""
        return f". {fitting}If no plan describes the test, leave out the plan and its flags"
    return ""
