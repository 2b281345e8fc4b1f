"""Refusing a plan whose keys, each valid on its own, do not fit its model or each other.

`parts` are the keys once read, and `observe` is the key of that name. A key is *given* if it differs from its
default. A model's `mark` is the key that selects it, such as `shape`, if it builds on an exponential test. A
move is a unit's change of state.
"""

from collections.abc import Sequence

from exactlife._base.errors import PlanError
from exactlife._plan.declarations import MODELS
from exactlife._plan.lifetime import LIFETIME_KEYS
from exactlife._plan.parts import NEEDS_UNITS, Parts
from exactlife._plan.rule import leaves

MOST_PARAMETERS = 100
MOST_FACTOR = 10**120  # Once all the factors are whole numbers. Its square must fit a double.
_SEQUENTIAL_KEYS = ("accept", "reject", "handbook", "required_mean")
# With no keys but these, only the total time on test matters, so a plan on that clock needs no units.
_OF_ANY_UNITS = {"stop", "acceleration", "replacement", "clock", *_SEQUENTIAL_KEYS}
# A plan with no keys but these leaves out the test, and the data then describe their own censoring.
_OF_NO_TEST = {*LIFETIME_KEYS, "acceleration", "stress_changes"}


def check_keys(parts: Parts, observe: str, given: Sequence[str]) -> None:
    """Refuse the `given` keys that the model has no use for, and ask for those that it needs."""
    model = parts.model
    variant = model.mark or f'observe = "{observe}"'  # The key that selected this model.
    for key in given:
        if key == "observe":
            users = [other for other in MODELS if other.observe == observe]
        else:
            users = [other for other in MODELS if key in other.keys.split()]
        if key == "model" or model in users:
            continue
        if any(other.name == model.name for other in users):
            raise PlanError(f"{key} does not apply with {variant}; remove one of them")
        names = " or ".join(dict.fromkeys(f'"{other.name}"' for other in users))
        raise PlanError(f"{key} does not apply to the {model.name} model; remove it or set model = {names}")
    if model.one_pool and parts.groups:
        raise PlanError(f"with {variant} a test has one pool; give units as one number")
    censoring, link = parts.censoring, parts.lifetime.link
    ages = parts.lifetime.shape not in (None, 1)  # Whether a unit's hazard depends on its age.
    delayed = any(leaves(rule, "delay") for rule in censoring.rules)
    if ages and (delayed or censoring.exposure_clock):
        raise PlanError(
            "with shape, a plan's times must count from the start of the test, so there is no exact law "
            'for failure(r) + T or clock = "exposure"; give units and rules in ordinary time, or leave '
            "them out and list the life of each unit with its status"
        )
    if link and link.energy and censoring.exposure_clock:
        raise PlanError(
            'with activation_energy, clock = "exposure" could count time at the stress of the test or of '
            "use; leave out the link and give its factors as acceleration, which the clock includes"
        )
    if model.folder in ("threshold", "systems") and not censoring.is_staircase:
        raise PlanError(f"with {variant} a rule may hold only times, failure(r), min and max")
    needed = model.needs.split()
    if given and _OF_NO_TEST.issuperset(given):
        needed = []
    elif model.mark:
        needed.append("units")
    if parts.any_units and _OF_ANY_UNITS.issuperset(given):
        needed = []
    if missing := [key for key in needed if key not in given]:
        if "units" in missing:
            raise PlanError(NEEDS_UNITS)
        raise PlanError(f"a {model.name} plan needs {', '.join(missing)}; see docs/{model.name}.md")
    if censoring.replacement and ages:
        raise PlanError(
            "with shape, a unit's hazard depends on its age, and a replacement is younger than the test; "
            "to plan a test, leave out one of the two; to fit one, leave out the plan's units and rules, "
            "and list the life of each unit with its status"
        )


def check_test(parts: Parts) -> None:
    """Refuse a test whose keys contradict each other, or that is too large to work with."""
    censoring = parts.censoring
    if parts.causes and parts.moves:
        raise PlanError("causes is shorthand for moves; leave it out, and give each cause its own move")
    if censoring.removals_until is not None and not censoring.removals:
        raise PlanError("removals_until limits the removals, but the plan has none; add removals")
    hazards = parts.hazards
    if max(hazards.size, hazards.groups, hazards.levels) > MOST_PARAMETERS:
        raise PlanError(f"the plan has more than {MOST_PARAMETERS} means; merge groups, causes or levels")
    if len(set(map(len, censoring.changes_by_group))) > 1 and not (hazards.by_group or hazards.by_level):
        raise PlanError(
            "stress_changes gives one group fewer changes than another, so one of its means could never "
            "be estimated; give each as many, or let them share their means through acceleration"
        )
    of_each_test = len(hazards.parameters_of(0)) if len(censoring.stops) > 1 else hazards.size
    if censoring.exposure_clock and of_each_test > 1:
        raise PlanError(
            f'clock = "exposure" needs a test with one mean, but this has {of_each_test}, each with its '
            "own exposure; give the plan's times as ordinary times"
        )
    if parts.moves or parts.factors.are_given:
        whole_hazards, _ = hazards.in_whole_numbers()
        if whole_hazards.greatest_exposure_rate > MOST_FACTOR:
            raise PlanError("the factors have too many digits between them; round each to fewer")
    if parts.open_names:
        censoring.tests(parts.groups)  # It refuses a rule that reaches into a separate test.
    else:
        _ = parts.experiment  # To build it checks the numbers against each other.
