"""A test plan in English sentences. An argument `failure` is the word to use, such as "system failure"."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from exactlife._base.numbers import show
from exactlife._base.spelling import listed
from exactlife._plan.declarations import Declaration
from exactlife._plan.grammar import leaf_text, rule_words
from exactlife._plan.link import Link, Stress, Variable, stress_text
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, Rule
from exactlife._plan.withdrawal import Quota

_MOST_TIMES = 45  # Enough for every plan of the handbook.


def plan_words(plan: Plan) -> list[str]:
    """Restate a plan that has units, one sentence an entry. Its sizes and times may be names."""
    declaration = plan.parts.declaration
    failure = "failure" if declaration.noun == "unit" else f"{declaration.noun} failure"
    sentences = [_size_words(plan), *_unit_words(declaration)]
    if plan.parts.any_units:
        sentences = ["Any number of units may be on test, and a failed one is repaired or replaced."]
    elif plan.replacement:
        sentences.append(f"A failed {declaration.noun} is replaced at once.")
    sentences += [*stress_words(plan, failure), *_withdrawal_words(plan, failure)]
    if plan.clock == "exposure":
        sentences.append("The plan's times are total times on test.")
    if plan.accept:
        sentences += _sequential_words(plan, failure)
    stops = plan.parts.censoring.stops
    if len(stops) > 1:
        pairs = zip(plan.parts.groups, stops, strict=True)
        return [*sentences, *(f"Group {name} stops {_stop_words(rule, failure)}." for name, rule in pairs)]
    rule = stops[0]
    if rule is None and plan.accept:
        return sentences
    if rule is None and not plan.parts.open_names:
        rule = plan.parts.experiment.tests[0].stop  # Removals may imply one.
    return [*sentences, f"The test stops {_stop_words(rule, failure)}."]


def lifetime_words(plan: Plan) -> list[str]:
    """Restate a plan's life-stress link, Weibull shape and failure-free threshold, as sentences."""
    sentences = []
    if plan.threshold:
        sentences.append("No life ends before an unknown threshold, and lives beyond it are exponential.")
    if plan.shape:
        power = show(plan.shape)
        sentences.append(
            f"Lives are Weibull with the known shape {power}; exposures are in time to that power."
        )
        if plan.stress_changes or (plan.units is not None and plan.parts.hazards.unit.working > 1):
            sentences.append(
                "Every hazard follows the unit's age, which a change of stress or state leaves as it is."
            )
        if plan.acceleration:
            sentences.append(
                f"The factors are on the hazard; a factor on time must be raised to the power {power}."
            )
    if link := plan.parts.lifetime.link:
        sentences += _link_words(link)
    return sentences


def _link_words(link: Link) -> Iterator[str]:
    """Say what the stresses are, and how life depends on them."""

    def with_units(stress: Stress) -> str:
        pairs = zip(stress, link.variables, strict=True)
        return " / ".join(f"{show(value)} {variable.unit}".strip() for value, variable in pairs)

    stresses = list(map(with_units, link.stresses))
    # Groups that are named after their stresses need no mention.
    if [name.replace(" ", "") for name in link.groups] == list(map(stress_text, link.stresses)):
        stresses = list(map(with_units, sorted(link.stresses)))
    elif link.groups:
        stresses = [f"{stress} in group {name}" for stress, name in zip(stresses, link.groups, strict=True)]
    order = " in turn" if link.by_level else ""
    yield f"The stress is {listed(stresses)}{order}, and {with_units(link.use)} in use."
    slope = f", with the known activation energy {show(link.energy)} eV" if link.energy else ""
    names = ["the stress"] if len(link.kinds) == 1 else ["the first stress", "the second stress"]
    regressors = " and in ".join(map(_regressor, link.variables, names))
    yield f"The logarithm of life is linear in {regressors}{slope}."
    if link.energy:
        yield "Exposures count at the use stress."


def _regressor(variable: Variable, name: str) -> str:
    """Say in what function of a stress variable the logarithm of life is linear."""
    if variable.kind == "arrhenius":
        return "1 / K" if variable.in_kelvin else "1 / (°C + 273.15)"
    return f"the logarithm of {name}" if variable.kind == "power" else name


def _unit_words(declaration: Declaration) -> list[str]:
    """Describe the unit on test by its summary sentence, or else by its moves (changes of state)."""
    if declaration.summary is not None:
        return [declaration.summary] if declaration.summary else []
    unit = declaration.unit
    states = [f'"{state}"' for state in unit.states]
    moves = (
        f"from {states[source]} to {states[target]} at {show(factor)} / {unit.means[mean]}"
        for source, target, mean, factor in unit.moves
    )
    return [
        f"A {declaration.noun} starts in the state {states[0]}, and has failed on reaching "
        f"{listed(states[unit.working :], 'or')}.",
        f"It moves at these rates: {'; '.join(moves)}.",
    ]


def counted(count: Leaf, noun: str) -> str:
    """Return "1 unit", "2 units" or "n units"."""
    return f"{leaf_text(count)} {noun}{'' if count == 1 else 's'}"


def _size_words(plan: Plan) -> str:
    """Say how many units are on test, and whether their groups are tested together."""
    title, sizes = plan.parts.declaration.title, plan.parts.censoring.units
    if not plan.parts.groups:
        return f"{counted(sizes[0], title)} on test."
    groups = listed(
        f"{leaf_text(size)} of group {name}" for name, size in zip(plan.parts.groups, sizes, strict=True)
    )
    if len(plan.parts.censoring.stops) > 1:
        return f"Each group of {title}s is a test of its own, which counts only its own failures: {groups}."
    return f"{title.capitalize()}s go on test together: {groups}."


def stress_words(plan: Plan, failure: str = "failure") -> Iterator[str]:
    """Say when the stress changes, and by what known factors the rates are accelerated."""
    censoring, hazards = plan.parts.censoring, plan.parts.hazards
    subjects = {"The stress": censoring.stress_changes}
    for name, rules in zip(plan.parts.groups, censoring.changes_by_group, strict=False):
        subjects[f"The stress of group {name}"] = rules
    for subject, changes in subjects.items():
        if changes and censoring.changes_at_fixed_times:
            yield f"{subject} steps up at time {listed(leaf_text(rule.value) for rule in changes)}."
        elif changes:
            yield f"{subject} steps up at {', then at '.join(rule_words(rule, failure) for rule in changes)}."
    pairs = (pair for changes in subjects.values() for pair in pairwise(changes))
    if any({a.kind, b.kind} not in ({"time"}, {"failure"}) for a, b in pairs):
        yield "A change waits for the one before it."
    if censoring.changes_by_group and not censoring.changes_at_fixed_times:
        yield f"A group's changes count its own {failure}s, unless they name another."
    if hazards.by_group:
        groups = zip(plan.parts.groups, hazards.by_group, strict=True)
        factors = [f"{show(factor)} in group {name}" for name, factor in groups]
    elif hazards.by_level:
        factors = [f"{show(factor)} at level {level}" for level, factor in enumerate(hazards.by_level, 1)]
    elif hazards.overall != 1:
        factors = [show(hazards.overall)]
    else:
        return
    yield f"Rates are accelerated by {listed(factors)}; means and exposures refer to the factor 1."


def _withdrawal_words(plan: Plan, failure: str) -> Iterator[str]:
    """Say how many survivors are withdrawn, and when."""
    if plan.removals:
        until = "" if plan.removals_until is None else f" until time {leaf_text(plan.removals_until)}"
        yield f"Survivors withdrawn at each failure in turn{until}: {_removals_text(plan.removals)}."
    if timed := plan.parts.censoring.timed_removals:
        parts = (f"{leaf_text(units)} at time {leaf_text(at)}" for at, units in timed)
        yield f"Survivors withdrawn by the clock: {listed(parts)}."
    if random := plan.parts.censoring.random_removals:
        last = f"{failure} {leaf_text(random.failures)}"
        yield f"At each {failure} before {last}, the survivors that are not needed to reach it are spare."
        if random.chance is None:
            yield "A number of the spares is withdrawn, each number being as likely as any other."
        else:
            yield f"Each spare is withdrawn with the chance {show(random.chance)}."
    for when, run in groupby(plan.parts.censoring.withdrawals, lambda withdrawal: withdrawal.when):
        quotas = ", then ".join(_quota_words(quota) for _, quota in run)
        yield f"Withdrawn at {rule_words(when, failure)}: {quotas}."


def _quota_words(quota: Quota) -> str:
    """Say how many survivors a withdrawal takes."""
    survivors = f"the survivors of group {quota.group}" if quota.group else "the survivors"
    amount = leaf_text(quota.amount)
    if quota.measure == "share":
        return f"the share {amount} of {survivors}, rounded down"
    return f"{amount} of {survivors}" if quota.measure == "units" else f"all but {amount} of {survivors}"


def _sequential_words(plan: Plan, failure: str) -> Iterator[str]:
    """Give the boundaries of a sequential test."""
    yield "The test is sequential."
    if plan.required_mean:
        yield f"It is plan {plan.handbook} of MIL-HDBK-781A for the mean life {show(plan.required_mean)}."
    yield f"With 0, 1, 2, ... {failure}s it accepts at the times {_times_text(plan.accept)}."
    if any(plan.reject):
        first = next(count for count, time in enumerate(plan.reject) if time)
        times = _times_text(plan.reject[first:])
        yield f"From {failure} {first} on, a {failure} rejects if it comes by its time: {times}."
    yield f"{failure.capitalize()} {len(plan.accept)} always rejects."


def _times_text(times: Sequence[Leaf]) -> str:
    """Return a list of times, without the middle of a long one."""
    words = list(map(leaf_text, times))
    if len(words) > _MOST_TIMES:
        words[5:-5] = [f"and so on for {len(words) - 10} more"]
    return ", ".join(words)


def _stop_words(rule: Rule | None, failure: str) -> str:
    """Return the words that follow "stops", such as "at failure 8"."""
    return f"at {rule_words(rule, failure)}" if rule else "when no unit is left"


def _removals_text(removals: Sequence[Leaf] | str) -> str:
    """Return the list of removals, with a long run of one number shortened to "0 (5 times)"."""
    if isinstance(removals, str):
        return f"the list {removals}"
    words = []
    for word, equal in groupby(map(leaf_text, removals)):
        run = list(equal)
        words += [f"{word} ({len(run)} times)"] if len(run) > 3 else run
    return ", ".join(words)
