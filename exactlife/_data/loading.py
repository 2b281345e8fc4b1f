"""From whatever the user gave to a sample, or to one message with the flags of the likeliest readings."""

import os
from dataclasses import replace
from functools import partial

from exactlife._base.errors import DataError
from exactlife._data.code_pages import require_same_labels
from exactlife._data.formats.sources import read_table
from exactlife._data.formats.table import Table
from exactlife._data.layouts import AnySample, Layout
from exactlife._data.meaning.totals import given_totals
from exactlife._data.options import Options, checked_options
from exactlife._data.questions import Ambiguity
from exactlife._data.reading import Attempt
from exactlife._data.search import MOST_OFFERED, Reading, Search, question
from exactlife._plan.plan import Plan


def load(
    plan: Plan | None, data: object, layout: Layout[AnySample], options: Options
) -> tuple[Plan | None, AnySample]:
    """Read data, check them against the plan, and return the plan in force with the sample.

    Without a plan, a `removed` column implies a progressive one and failures alone a complete sample.
    The plan in force is None for any other survivors, and for totals, repairs and inspections.
    """
    try:
        table, options = open_table(data, options)
    except Ambiguity as error:
        if not error.choices or not isinstance(data, str | os.PathLike):  # A stream can be read only once.
            raise
        raise _whole_question(error, plan, data, layout, options) from None
    attempt = only_reading(table, layout, plan, options)
    if table.page_guessed:
        require_same_labels(attempt, plan)
    return attempt.in_force, attempt.sample


def open_table(data: object, options: Options) -> tuple[Table, Options]:
    """Return the data as a table, and the options plus any columns that the source itself identifies."""
    given = options.constants.keys() & {"exposure", "failures"}
    if given and data is not None:
        file = repr(os.fspath(data)) if isinstance(data, str | os.PathLike) else "the file"
        raise DataError(
            f"--{min(given)} stands in place of a file; leave out {file}, or name its column with "
            f"--{min(given)}-column"
        )
    table = given_totals(options) if data is None else read_table(data, options)
    if table.roles:
        options = replace(options, columns={role: role for role in table.roles} | dict(options.columns))
    return table, options


def only_reading(
    table: Table, layout: Layout[AnySample], plan: Plan | None, options: Options
) -> Attempt[AnySample]:
    """Return the attempt under the user's options, or raise if it fails or another reading differs."""
    if options.apply_stop and (plan is None or plan.units is None):
        raise DataError("--apply-stop needs a plan with a stop rule; give --units and --stop")
    search = Search(partial(Attempt, table, layout, plan), options)
    if search.must_ask:
        raise search.question()
    return search.first


def _whole_question(
    error: Ambiguity, plan: Plan | None, path: object, layout: Layout[AnySample], options: Options
) -> DataError:
    """Return a question about a file's format, with each choice carried on to a complete reading."""
    readings = []
    for choice in error.choices[:MOST_OFFERED]:
        start = Reading(choice, (error.reason,))
        try:
            table, chosen = open_table(path, checked_options(choice.options, options))
        except DataError:  # It may have a further question of its own.
            readings.append(start)
            continue
        search = Search(partial(Attempt, table, layout, plan), chosen)
        readings += [start.then(one, options) for one in search.readings] or [start]
    return question(sorted(readings, key=lambda reading: -reading.choice.evidence))
