"""A test plan's keys for a life-stress link.

Life depends on one *stress variable*, such as temperature, or on two. A `Stress` holds the value of each.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias, TypeVar

from exactlife._base.errors import ExactlifeError, PlanError
from exactlife._base.numbers import exact, positive, show
from exactlife._base.spelling import choose, listed
from exactlife._base.types import is_list
from exactlife._plan.keys import in_group_order, read_labels

Stress: TypeAlias = tuple[Fraction, ...]
_Value = TypeVar("_Value")
ZERO_CELSIUS = Fraction("273.15")
_KINDS = ("linear", "power", "arrhenius")
_MOST_VARIABLES = 2
_MOST_ENERGY = 10  # In eV.


class Variable(NamedTuple):
    """A stress variable, with the `kind` of its link and its value in normal `use`."""

    kind: str
    use: Fraction
    in_kelvin: bool = False

    @property
    def unit(self) -> str:
        """The unit of a temperature, or "" for another stress."""
        if self.kind != "arrhenius":
            return ""
        return "K" if self.in_kelvin else "°C"

    def checked(self, value: Fraction, what: str, error: type[ExactlifeError] = PlanError) -> Fraction:
        """Return `value`, or raise `error` if it is outside the link's range. `what` names it there."""
        floor = -ZERO_CELSIUS if self.unit == "°C" else 0
        if self.kind != "linear" and value <= floor:
            raise error(
                f"{what} ({show(value)}) must be above {show(floor)} for the {self.kind} link; correct it, "
                "or choose another link"
            )
        return value


class Written(NamedTuple):
    """Some values of one variable, and whether they were written with a per cent sign."""

    values: Sequence[Fraction]
    in_percent: bool


@dataclass(frozen=True)
class Link:
    """How life depends on stress. `use` is the stress of normal use; an `energy`, in eV, fixes the slope.

    `stresses` are those of `groups`, or else of the test's successive levels, or one for all. There are none
    if a column of the data is to give them. `kelvin` is None if the user did not give the scale of
    temperature.
    """

    kinds: tuple[str, ...]
    use: Stress
    energy: Fraction | None = None
    stresses: tuple[Stress, ...] = ()
    groups: tuple[str, ...] = ()
    kelvin: bool | None = None
    written_use: tuple[Written, ...] = field(default=(), compare=False)

    @property
    def variables(self) -> list[Variable]:
        """The one or two stress variables."""
        return [Variable(*pair, bool(self.kelvin)) for pair in zip(self.kinds, self.use, strict=True)]

    @property
    def name(self) -> str:
        """The kinds of link, in words."""
        return listed(self.kinds)

    @property
    def slope_names(self) -> list[str]:
        """The names of the slopes that are unknown."""
        if self.energy:
            return []
        names = ["activation energy" if kind == "arrhenius" else "slope" for kind in self.kinds]
        if len(set(names)) < len(names):
            return [f"{name} {number}" for number, name in enumerate(names, 1)]
        return names

    @property
    def by_level(self) -> bool:
        """Whether the stress changes during the test."""
        return len(self.stresses) > 1 and not self.groups

    @property
    def by_group(self) -> bool:
        """Whether the stresses go by group, as they do if a column of the data gives them."""
        return bool(self.groups) or not self.stresses

    def given_stresses(self) -> tuple[Stress, ...]:
        """Return the plan's own stresses, or refuse if it leaves them to a column of the data."""
        if not self.stresses:
            raise PlanError("the plan needs stresses, one for each level or group, as in --stresses 15,20")
        return self.stresses


def stress_text(stress: Stress) -> str:
    """Return a stress as it is typed: 85, or 85/60."""
    return "/".join(map(show, stress))


def key_value(by_variable: tuple[_Value, ...]) -> _Value | tuple[_Value, ...]:
    """Return a value for each variable as a plan's key holds them: alone, unless there are two."""
    return by_variable if len(by_variable) > 1 else by_variable[0]


def read_link(keys: Mapping[str, object], groups: tuple[str, ...] | None, levels: int) -> Link | None:
    """Read the `keys` link, use_stress, activation_energy, stresses and kelvin, or None if none is given.

    The plan has so many stress `levels`, and these `groups`, which are None if it has no units.
    """
    if all(value is None for value in keys.values()):
        return None
    if keys["use_stress"] is None:
        raise PlanError(
            "a life-stress link needs use_stress, the stress of normal use, as in use_stress = 55 or "
            "--use-stress 55"
        )
    energy, kelvin = keys["activation_energy"], keys["kelvin"]
    kinds = _kinds(keys["link"], "linear" if energy is None else "arrhenius")
    if kelvin and "arrhenius" not in kinds:
        raise PlanError('kelvin belongs to link = "arrhenius"; give that link, or leave out kelvin')
    use = _by_variable([keys["use_stress"]], len(kinds), "use_stress")
    given, named = _stresses_and_groups(keys["stresses"], groups, levels)
    tested = _by_variable(given, len(kinds), "each stress")
    link = Link(
        kinds,
        tuple(written.values[0] for written in use),
        _energy(energy, kinds),
        tuple(zip(*(written.values for written in tested), strict=True)),
        named,
        None if kelvin is None else bool(kelvin),
        use,
    )
    for variable, in_use, in_test in zip(link.variables, use, tested, strict=True):
        variable.checked(variable.use, "use_stress")
        for value in in_test.values:
            variable.checked(value, "each stress")
        check_percent(in_use, in_test, PlanError)
    return link


def check_percent(use: Written, tested: Written, error: type[ExactlifeError]) -> None:
    """Refuse a use stress that is in per cent if those of the test seem to be fractions, or the reverse."""
    (value,) = use.values
    if tested.in_percent and _are_fractions(use) and max(tested.values) > 2:
        raise error(
            f"the stresses of the test are in per cent, and the use stress {show(value)} may be a fraction; "
            f"write it as {show(100 * value)}% or as {show(value)}%"
        )
    if _are_fractions(tested):
        highest = max(tested.values)
        far_above = any(0 < one < 1 for one in tested.values) and 10 * highest <= value <= 100
        if far_above or (use.in_percent and value > 2):
            raise error(
                f"the stresses of the test, up to {show(highest)}, seem to be fractions, and the use stress "
                f"{show(value)} to be in per cent; write it as {show(value / 100)}, or write them all with %"
            )


def _are_fractions(written: Written) -> bool:
    """Whether values may be shares of a whole. An overload can make one as large as 2."""
    values = written.values
    return not written.in_percent and any(values) and min(values) >= 0 and max(values) <= 2


def _kinds(given: object, default: str) -> tuple[str, ...]:
    """Return the kind of link of each variable."""
    kinds = _parts(default if given is None else given)
    if not 1 <= len(kinds) <= _MOST_VARIABLES:
        raise PlanError(f"link names one link, or one for each of two stresses, and not {len(kinds)}")
    return tuple(choose(kind, _KINDS, "link", PlanError) for kind in kinds)


def _energy(given: object, kinds: tuple[str, ...]) -> Fraction | None:
    """Return the known activation energy, if any."""
    if given is None:
        return None
    if "arrhenius" not in kinds:
        raise PlanError(
            f'activation_energy belongs to link = "arrhenius", not "{",".join(kinds)}"; remove one of them'
        )
    if len(kinds) > 1:
        raise PlanError(
            "with two stresses both slopes are estimated, so leave out activation_energy; if you know both, "
            "give the factors with --acceleration or --acceleration-column in place of the link"
        )
    energy = positive(given, "activation_energy", PlanError)
    if energy > _MOST_ENERGY:
        raise PlanError(f"activation_energy is in eV, and {show(energy)} is too large; 1 eV is 96.485 kJ/mol")
    return energy


def _parts(value: object) -> list[object]:
    """Return what a value gives for each variable: it is a list, a text such as 85/60, or a single one."""
    if isinstance(value, str):
        return [part.strip() for part in value.replace("/", ",").split(",")]
    return list(value) if is_list(value) else [value]


def _by_variable(stresses: Sequence[object], count: int, what: str) -> tuple[Written, ...]:
    """Return the values that some stresses give to each of so many variables."""
    rows = list(map(_parts, stresses))
    for row in rows:
        if len(row) != count:
            wanted = "two numbers, one for each link, as in 85/60"
            if count == 1:
                wanted = "a number, unless there are two links, as in --link arrhenius,power"
            raise PlanError(f"{what} must be {wanted}; it is {','.join(map(str, row))[:60]!r}")
    return tuple(_written([row[place] for row in rows], what) for place in range(count))


def _written(given: Sequence[object], what: str) -> Written:
    """Read the values of one variable. A per cent sign does not change a number."""
    bare = [value.removesuffix("%") if isinstance(value, str) else value for value in given]
    return Written([exact(value, what, PlanError) for value in bare], in_percent=bare != list(given))


def _stresses_and_groups(
    given: object, groups: tuple[str, ...] | None, levels: int
) -> tuple[list[object], tuple[str, ...]]:
    """Return the stresses, and the groups that they belong to if they go by group."""
    if isinstance(given, Mapping):
        if levels > 1:
            raise PlanError("with stress_changes, stresses is a list with the stress of each level")
        groups = read_labels(given, "groups") if groups is None else groups
        return in_group_order(given, groups, "stresses"), groups
    values = []
    if given is not None:
        values = list(given) if is_list(given) else [given]
    if len(values) == levels or (levels == 1 and not values):
        return values, ()
    if levels == 1 and groups and len(values) == len(groups):
        return values, groups
    if levels > 1:
        raise PlanError(
            f"stress_changes makes {levels} levels, but stresses lists {len(values)}; give one for each "
            "level, as in stresses = [15, 20] or --stresses 15,20"
        )
    raise PlanError(
        f"stresses lists {len(values)} values, but the plan has no such levels or groups; add "
        "stress_changes, give units and stresses by group, as in A=10,B=10, or use --stress-column"
    )
