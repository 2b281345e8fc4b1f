"""The kinds of unit that a test plan has shorthand for, and the table of the models that it can name.

A unit is the item on test: a graph of states, whose transitions are its moves. Each move has a mean time.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

from exactlife._base.spelling import listed
from exactlife._plan.unit import DeclaredMove, Unit, declared_unit


@dataclass(frozen=True)
class Declaration:
    """A kind of unit, with the form of its data and the words that reports use for it.

    `layout` says what a row of its data is: a "failure", a "system" of two components, or a "move".
    `withdrawal` says how those data list a withdrawn unit.
    `summary` describes the unit in a sentence. If None, the moves are listed; if empty, nothing is said.
    `stages` pairs the means that a test of equal means compares when there are no stress levels.
    """

    unit: Unit
    layout: str = "move"
    summary: str | None = None
    title: str = "unit"
    noun: str = "unit"
    move_noun: str = "move"
    stages: tuple[tuple[int, ...], ...] = ()
    withdrawal: str = "a row with its name, that time and the state 'removed'"

    @property
    def causes(self) -> tuple[str, ...]:
        """For each move, its cause of failure (named after its mean), or "" if it does not end the unit."""
        unit = self.unit
        prefix = "cause " if self.layout == "failure" else ""
        return tuple(unit.means[m.mean].removeprefix(prefix) if unit.fails(m) else "" for m in unit.moves)


@cache
def competing_causes(causes: tuple[str, ...]) -> Declaration:
    """Return a unit with an exponential life, which ends by one of `causes` if there are any."""
    if causes:
        moves = [DeclaredMove("working", f"cause {cause}", f"cause {cause}") for cause in causes]
        summary = f"A unit fails from one of these causes: {listed(causes)}."
    else:
        moves = [DeclaredMove("working", "failed", mean="")]
        summary = ""
    return Declaration(declared_unit(moves), "failure", summary, move_noun="failure")


# Freund (1961): when one of two components fails, the other goes on with another mean.
LOAD_SHARING = Declaration(
    declared_unit(
        [
            DeclaredMove("both work", "only 2 works", "theta1"),
            DeclaredMove("both work", "only 1 works", "theta2"),
            DeclaredMove("only 1 works", "failed", "theta1'"),
            DeclaredMove("only 2 works", "failed", "theta2'"),
        ]
    ),
    layout="system",
    summary="",
    title="two-component load-sharing system",
    noun="system",
    move_noun="component failure",
    stages=((0, 2), (1, 3)),
    withdrawal="that time with a plus sign, as in 6.2+: as second_time or, if it was intact, as first_time",
)


def declaration_of(model: str, causes: tuple[str, ...], moves: Sequence[DeclaredMove]) -> Declaration:
    """Return the unit of a life test with these values of the plan's keys."""
    if model == "load-sharing":
        return LOAD_SHARING
    return Declaration(declared_unit(moves)) if moves else competing_causes(causes)


@dataclass(frozen=True)
class ModelEntry:
    """A model, with its values of the plan keys `model` and `observe`. `exactlife/_models/<folder>` fits it.

    `keys` lists the plan keys that apply, and `needs` those that must be given. A model with no unit names
    its `parameters`. `one_pool` rules out groups. `mark` is a plan key that selects this entry among those of
    its name: a plan gets the first entry that has no mark or whose mark it gives. An entry with a mark
    extends a plain life test, and its plan may leave out that test.
    """

    name: str
    folder: str
    keys: str
    needs: str = ""
    parameters: tuple[str, ...] = ()
    observe: str = "components"
    one_pool: bool = False
    mark: str = ""


_RULES = "units stop removals removals_until timed_removals"
_SEQUENTIAL = "accept reject handbook required_mean"
_STEPS = f"{_RULES} stress_changes replacement withdrawals random_removals clock {_SEQUENTIAL}"
_LINK = "stresses use_stress link kelvin shape"
_STRENGTH = "family scale need of"


def _life_models(name: str, folder: str, keys: str) -> list[ModelEntry]:
    """Return the entries of one kind of life test: with a stress link or a Weibull shape, then plain."""
    return [
        ModelEntry(name, "rescaled", f"{keys} {_LINK} activation_energy", mark="activation_energy"),
        ModelEntry(name, "link", f"{keys} {_LINK}", mark="use_stress"),
        ModelEntry(name, "rescaled", f"{keys} shape acceleration", mark="shape"),
        ModelEntry(name, folder, f"{keys} acceleration", needs="units"),
    ]


MODELS = [
    ModelEntry("exponential", "threshold", f"{_RULES} threshold", one_pool=True, mark="threshold"),
    *_life_models("exponential", "life", f"{_STEPS} causes moves"),
    *_life_models("load-sharing", "load_sharing", _STEPS),
    ModelEntry("load-sharing", "systems", "units stop", needs="units", observe="systems", one_pool=True),
    ModelEntry("stress-strength", "stress_strength", _STRENGTH, needs=_STRENGTH, parameters=("reliability",)),
]


def model_for(name: str, observe: str, marks: Collection[str]) -> ModelEntry:
    """Return the entry for a plan of the model `name` and this `observe`, if it gives the keys `marks`."""
    named = [model for model in MODELS if model.name == name and (not model.mark or model.mark in marks)]
    return next((model for model in named if model.observe == observe), named[0])


def _lettered(*moves: str) -> Unit:
    """Return a unit whose states are letters: "ab" is a move from a to b, with a mean of its own."""
    return declared_unit([DeclaredMove(move[0], move[1], mean=move) for move in moves])


# The units whose formulas are kept in `generated/`. Any other unit's are derived on first use.
STANDARD_UNITS = {
    "exponential": competing_causes(()).unit,
    "two_causes": competing_causes(("1", "2")).unit,
    "three_causes": competing_causes(("1", "2", "3")).unit,
    "load_sharing": LOAD_SHARING.unit,
    "two_stages": _lettered("ab", "bz"),
    "three_stages": _lettered("ab", "bc", "cz"),
    "common_shock": _lettered("ab", "ac", "az", "bz", "cz"),
}
