"""The reading options. Each is a keyword argument of `fit` and a flag of the same name."""

import csv
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from shlex import quote
from typing import Any, SupportsFloat, TypeAlias, TypedDict

from exactlife._base.errors import ExactlifeError
from exactlife._base.spelling import choose, suggestion
from exactlife._data.cells import code, label

ROLES = {
    "time": "the times",
    "status": "whether a unit failed",
    "count": "how many units a row stands for",
    "group": "the groups",
    "cause": "the causes of failure",
    "removed": "how many units were withdrawn at each failure",
    "unit": "the unit that moved (declared units)",
    "state": "the state that a unit entered (declared units)",
    "from": "the state that a unit left (declared units)",
    "first_time": "the time of a system's first failure (load sharing)",
    "first_component": "the component that failed first (load sharing)",
    "second_time": "the time at which a system failed (load sharing)",
    "role": "strength or stress (stress-strength)",
    "sample": "the sample that a row belongs to (stress-strength)",
}
_OF_INTERVALS = ("level", "side", "method", "parameter", "certify", "resamples", "seed", "prior")
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": "\n"}


# A header or a cell, which is compared as text.
Label: TypeAlias = str | SupportsFloat
Labels: TypeAlias = Label | Iterable[Label]


class ReadingOptions(TypedDict, total=False):
    """The options as `fit` takes them. A column is named by its header or numbered from 1."""

    time_column: str | int | None
    status_column: str | int | None
    count_column: str | int | None
    group_column: str | int | None
    cause_column: str | int | None
    removed_column: str | int | None
    unit_column: str | int | None
    state_column: str | int | None
    from_column: str | int | None
    first_time_column: str | int | None
    first_component_column: str | int | None
    second_time_column: str | int | None
    role_column: str | int | None
    sample_column: str | int | None
    ignore_columns: Labels | None
    failed: Labels | None
    censored: Labels | None
    where: Mapping[str, Labels] | Mapping[int, Labels] | str | Iterable[str] | None
    rename_cause: Mapping[str, Label] | Mapping[int, Label] | str | Iterable[str] | None
    apply_stop: bool | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None


@dataclass(frozen=True)
class Options:
    """How to read a table. docs/data.md describes each option."""

    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: tuple[str, ...] = ()
    failed: tuple[str, ...] = ()
    censored: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    rename_cause: tuple[tuple[str, str], ...] = ()
    apply_stop: bool = False
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def flag(option: str) -> str:
    """Return the flag of an option or of a plan key."""
    return "--" + option.replace("_", "-")


def checked_options(given: Mapping[str, object]) -> Options:
    """Return the options that keyword arguments stand for."""
    columns, values = {}, {}
    for name, value in given.items():
        if name in _OF_INTERVALS:
            raise ExactlifeError(
                f"{name} is an option of the interval; write fit(...).interval({name}={value!r:.40})"
            )
        if name not in NAMES:
            raise ExactlifeError(f"there is no option {name!r}; {suggestion(name, NAMES)}")
        if value is not None and name in _READERS:
            values[name] = _READERS[name](value, name)
        elif value is not None:
            columns[name.removesuffix("_column")] = label(value)
    options = Options(columns, **values)
    if both := set(options.failed) & set(options.censored):
        raise ExactlifeError(f"the code {min(both)!r} cannot mean both failed and censored; give it to one")
    return options


def _several(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _words(value: object, _: str) -> tuple[str, ...]:
    """Return the codes in a list, or in a text with commas. Double quotes protect a comma."""
    if isinstance(value, str):
        value = next(csv.reader([label(value)[: csv.field_size_limit()]], skipinitialspace=True)) or [""]
    return tuple(map(code, _several(value)))


def as_argument(words: Iterable[str]) -> str:
    """Return codes or headers as they are typed after a flag that takes several."""
    return quote(",".join('"' + w.replace('"', '""') + '"' if {*w} & {*',"'} else w for w in words))


def _pairs(value: object, name: str) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        return tuple((label(key), label(item)) for key, items in value.items() for item in _several(items))
    pairs = [str(item).partition("=") for item in _several(value)]
    for left, sign, _ in pairs:
        if not sign:
            form = "COLUMN=VALUE" if name == "where" else "OLD=NEW"
            raise ExactlifeError(f"{flag(name)} takes the form {form}, not {left!r:.60}")
    return tuple((label(left), label(right.removeprefix("="))) for left, _, right in pairs)


def _switch(value: object, name: str) -> bool:
    if not isinstance(value, bool):
        raise ExactlifeError(f"{name} must be True or False, not {value!r:.60}")
    return value


def _delimiter(value: object, name: str) -> str:
    if isinstance(value, str) and len(value) == 1 and not value.isalnum() and value not in '".\r\0':
        return value
    return _DELIMITERS[choose(value, _DELIMITERS, name)]


# Each returns the type of its own field of `Options`.
_READERS: dict[str, Callable[[object, str], Any]] = {
    "ignore_columns": _words,
    "failed": _words,
    "censored": _words,
    "where": _pairs,
    "rename_cause": _pairs,
    "apply_stop": _switch,
    "decimal": lambda value, name: _DECIMALS[choose(value, _DECIMALS, name)],
    "delimiter": _delimiter,
    "encoding": lambda value, _: label(value),
    "sheet": lambda value, _: label(value),
}
NAMES = (*(f"{role}_column" for role in ROLES), *_READERS)
