"""The value of each key of a test plan, read and checked on its own.

A size or a time may be an open name, such as "n", that stands for a number; a `Leaf` is either. A move is a
unit's change of state. `what` and `key` name the value in an error.
"""

from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from exactlife._base.errors import PlanError
from exactlife._base.numbers import positive, show, whole
from exactlife._base.spelling import choose, suggestion
from exactlife._base.types import is_list
from exactlife._plan.grammar import checked_name, is_name
from exactlife._plan.rule import Leaf
from exactlife._plan.unit import DeclaredMove

MOST_UNITS = 10**9
MOST_MOVES = 200
WITHDRAWN = "removed"  # The state of a withdrawn unit in the data.
_NAMING_KEYS = ("from", "to", "mean")
_MOVE_KEYS = (*_NAMING_KEYS, "factor")
_MOVE_FORM = 'each move has the form { from = "new", to = "worn", mean = "wear" }, with factor = 2 if need be'


class Factors(NamedTuple):
    """The known accelerations of the failure rates: by group, by stress level, and the one on all.

    `groups` names any groups if the plan has no units to do so, and is otherwise None.
    """

    by_group: tuple[Fraction, ...] = ()
    by_level: tuple[Fraction, ...] = ()
    overall: Fraction = Fraction(1)
    groups: tuple[str, ...] | None = None

    @property
    def are_given(self) -> bool:
        """Whether there is any factor."""
        return self != Factors()


def read_units(units: object) -> tuple[tuple[str, ...], tuple[Leaf, ...]]:
    """Return the names of the groups, if there are any, and their sizes."""
    if units is None:
        return (), ()
    if not isinstance(units, Mapping):
        return (), (read_size(units, "units", 1),)
    groups = read_labels(units, "groups")
    return groups, tuple(read_size(size, f"the units of group {name!r}", 1) for name, size in units.items())


def read_moves(moves: object) -> tuple[DeclaredMove, ...]:
    """Return a unit's moves. Whether they make a unit is for `declared_unit` to say."""
    entries = read_list(moves, "moves")
    if len(entries) > MOST_MOVES:
        raise PlanError(f"the unit has {len(entries)} moves, above the limit of {MOST_MOVES}; merge states")
    declared = tuple(_read_move(entry, number) for number, entry in enumerate(entries, 1))
    states = read_labels({state: None for move in declared for state in (move.source, move.target)}, "states")
    read_labels({move.mean: None for move in declared}, "means")
    if WITHDRAWN in map(str.casefold, states):
        raise PlanError(f"the state {WITHDRAWN!r} marks a withdrawn unit in the data; choose another name")
    return declared


def read_acceleration(given: object, groups: tuple[str, ...] | None, levels: int) -> Factors:
    """Return the known factors from one number, a table by group or a list by level.

    `groups` is None if the plan has no units.
    """

    def factor(value: object) -> Fraction:
        if is_list(value) or isinstance(value, Mapping):
            raise PlanError("acceleration is one number, a table by group or a list by level, but not both")
        return positive(value, "each acceleration factor", PlanError)

    if given is None:
        return Factors()
    if isinstance(given, Mapping):
        if groups is None:
            return Factors(by_group=tuple(map(factor, given.values())), groups=read_labels(given, "groups"))
        return Factors(by_group=tuple(map(factor, in_group_order(given, groups, "acceleration"))))
    if not is_list(given):
        return Factors(overall=factor(given), groups=() if groups is None else None)
    by_level = tuple(map(factor, given))
    if len(by_level) != levels:
        made = "1 level" if levels == 1 else f"{levels} levels"
        or_by_group = f", or a table by group such as {{ {groups[0]} = 4, ... }}" if groups else ""
        raise PlanError(
            f"acceleration lists {len(by_level)} factors, but stress_changes makes {made}; "
            f"give one for each level{or_by_group}"
        )
    return Factors(by_level=by_level)


def read_system(need: object, of: object) -> tuple[int | None, int | None]:
    """Return the keys `need` and `of`, the s and k of an s-out-of-k system. Each is None if not given."""
    s = None if need is None else whole(need, "need", 1, PlanError)
    k = None if of is None else whole(of, "of", 1, PlanError)
    if s and k and s > k:
        raise PlanError(f"need ({s}) cannot exceed of ({k}): the system works if s of k components do")
    return s, k


def read_list(value: object, key: str) -> tuple[object, ...]:
    """Return the entries of a list, or () if it was left out."""
    if value is None:
        return ()
    if not is_list(value):
        raise PlanError(f"{key} must be a list in square brackets, not {value!r:.60}")
    return tuple(value)


def check_known(keys: Iterable[object], known: Collection[str], what: str) -> None:
    """Refuse the first of a table's keys that is not `known`."""
    for key in keys:
        if key not in known:
            raise PlanError(f"{what} has an unknown key {key!r}; {suggestion(str(key), known)}")


def read_labels(values: Iterable[object], what: str) -> tuple[str, ...]:
    """Return the names of groups, causes or states, checked to be printable and distinct."""
    labels = tuple(str(value).strip() for value in values)
    if not all(label and label.isprintable() for label in labels):
        raise PlanError(f"the names of {what} must be printable and not empty, but they are {labels!r:.80}")
    if len({label.casefold() for label in labels}) < len(labels):
        raise PlanError(f"the names of {what} must differ, in more than letter case: {labels!r:.80}")
    return labels


def read_size(value: object, what: str, least: int) -> Leaf:
    """Return a number of units, or its name."""
    if is_name(value):
        return checked_name(value)
    size = whole(value, what, least, PlanError)
    if size > MOST_UNITS:
        raise PlanError(f"{what} ({size}) is above the limit of {MOST_UNITS}")
    return size


def read_time(value: object, what: str) -> Leaf:
    """Return a time, or its name."""
    return checked_name(value) if is_name(value) else positive(value, what, PlanError)


def plain_value(value: object) -> object:
    """Return a key's value as data that TOML and JSON can hold. A number that a float would alter is text."""
    if isinstance(value, Fraction):
        if value.denominator == 1:
            return int(value)
        text = show(value)
        return float(text) if Fraction(repr(float(text))) == value else text
    if isinstance(value, dict):
        return {key: plain_value(item) for key, item in value.items()}
    return [plain_value(item) for item in value] if isinstance(value, tuple) else value


def _read_move(entry: object, number: int) -> DeclaredMove:
    """Return one entry of `moves`. An error names it by its `number`."""
    if not isinstance(entry, Mapping):
        raise PlanError(f"{_MOVE_FORM}, but move {number} is {entry!r:.60}")
    check_known(entry, _MOVE_KEYS, f"move {number}")
    for key in _NAMING_KEYS:
        if not isinstance(entry.get(key), str | int) or isinstance(entry[key], bool):
            raise PlanError(f"move {number} needs a name for {key!r}; {_MOVE_FORM}")
    source, target, mean = (str(entry[key]).strip() for key in _NAMING_KEYS)
    what = f"the factor of the move from {source!r} to {target!r}"
    return DeclaredMove(source, target, mean, positive(entry.get("factor", 1), what, PlanError))


def in_group_order(table: Mapping[object, object], groups: tuple[str, ...], key: str) -> list[object]:
    """Return the values of a table in the order of the groups, each of which must have one."""
    if not groups:
        raise PlanError(
            f"{key} is a table by group, but the plan has no groups; give units as one too, "
            "as in units = { A = 10, B = 10 }"
        )
    names = (choose(name, groups, f"a group in {key}", PlanError) for name in read_labels(table, "groups"))
    values = dict(zip(names, table.values(), strict=True))
    if missing := [name for name in groups if values.get(name) is None]:
        raise PlanError(f"{key} gives nothing for group {missing[0]!r}; give a value for every group")
    return [values[name] for name in groups]
