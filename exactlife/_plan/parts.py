"""A plan in the form that the rest of the package works with."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from exactlife._base.errors import PlanError
from exactlife._plan.censoring import Censoring
from exactlife._plan.declarations import Declaration, ModelEntry, declaration_of
from exactlife._plan.experiment import Experiment
from exactlife._plan.hazards import Hazards
from exactlife._plan.keys import Factors
from exactlife._plan.lifetime import Lifetime
from exactlife._plan.rule import Labels
from exactlife._plan.scheduling import schedules
from exactlife._plan.unit import DeclaredMove

NEEDS_UNITS = "the plan needs units: the number on test, as in units = 20 or --units 20"
# Equal plans share these objects, and so also their cached properties.
_shared_hazards = lru_cache(16)(Hazards)
_shared_schedules = lru_cache(16)(schedules)


@dataclass(frozen=True)
class Parts:
    """The keys of a test plan after they were read and checked, and what follows from them.

    `groups` holds the groups' names, if there are any. `moves` are the changes of state of a unit that the
    plan spells out, and `factors` the known accelerations of their rates. `any_units` says that the plan
    gives no units, as only their total time on test matters; one unit with replacement then stands for them.
    """

    model: ModelEntry
    groups: tuple[str, ...]
    censoring: Censoring
    causes: tuple[str, ...]
    moves: tuple[DeclaredMove, ...]
    factors: Factors
    lifetime: Lifetime
    any_units: bool

    @cached_property
    def open_names(self) -> dict[str, str]:
        """The names, such as "n", that stand for numbers, each with its kind: "size", "time" or "list"."""
        return self.censoring.open_names()

    @cached_property
    def declaration(self) -> Declaration:
        """The kind of unit on test: its states and moves, with the words that reports use for it."""
        if self.model.parameters:
            raise PlanError(f"a {self.model.name} plan has no units or stop rule, and this needs them")
        return declaration_of(self.model.name, self.causes, self.moves)

    @cached_property
    def hazards(self) -> Hazards:
        """Which mean drives each move, in each group and at each stress level."""
        unit, groups = self.declaration.unit, len(self.censoring.units)
        if not groups and not self.model.mark:
            raise PlanError(NEEDS_UNITS)
        by_group, by_level, overall, _ = self.factors
        return _shared_hazards(unit, groups, self.censoring.levels, by_group, by_level, overall)

    @property
    def has_conditions(self) -> bool:
        """Whether there are known factors or changes of stress."""
        return self.factors.are_given or self.censoring.levels > 1

    @property
    def labels(self) -> Labels:
        """The names of the groups and causes that a rule such as failure(3, group=A) can use."""
        return Labels(self.groups, self.declaration.causes)

    @cached_property
    def experiment(self) -> Experiment:
        """The hazards with the schedule of each test. It needs a number for every name."""
        hazards = self.hazards
        if self.open_names:
            raise PlanError(
                f"the plan leaves {', '.join(self.open_names)} open; this needs a number for each, in the "
                "plan or in flags such as --units and --stop, which override a plan file"
            )
        return Experiment(hazards, _shared_schedules(self.censoring, self.labels))
