"""The order that a plan's formulas assume among its clock times, and among its failure counts.

A leaf is one such time or count. It is a number, or a name such as "T1" whose value is left open. A rule is
the moment at which a test stops, changes its stress or withdraws units, as a tree of such leaves.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise, product
from typing import NamedTuple

import sympy as sp

from exactlife._base.errors import PlanError
from exactlife._base.numbers import show
from exactlife._base.types import Expr
from exactlife._plan.censoring import Censoring
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, Rule, all_parts, is_plain, leaves
from exactlife._plan.staircase import Arithmetic, staircase

_MOST_REORDERED = 6  # With more times, no other order of them is tried.
_FORM = 'an assumption is a chain such as "k < r" or "T2 <= T1", and commas part several'
Assumptions = str | Sequence[str] | None  # Chains of inequalities, such as "k < r".
Pair = tuple[Leaf, Leaf]


class Inequality(NamedTuple):
    """The inequality low < high or low <= high, as `sign` says."""

    low: Leaf
    sign: str
    high: Leaf


@dataclass(frozen=True)
class Order:
    """The clock times in rising order, and each pair of counts of which the first is at most the second.

    `stated` holds the inequalities among counts that a user gave or that the plan implies.
    """

    times: tuple[Leaf, ...]
    counts_below: frozenset[Pair]
    stated: tuple[Inequality, ...]


def order_of(plan: Plan, assume: Assumptions = None) -> Order:
    """Return the order that a plan's formulas take for granted, given the user's inequalities."""
    censoring = plan.parts.censoring
    times = _time_order(plan)
    counts = list(dict.fromkeys(censoring.counts()))
    assumed = _inequalities(assume, {"count": counts, "time": times})
    changes: list[Pair] = []  # The pairs of successive times at which the stress changes.
    if censoring.changes_at_fixed_times:
        for rules in (censoring.stress_changes, *censoring.changes_by_group):
            changes += pairwise(rule.value for rule in rules)
    if any(times.index(early) >= times.index(late) for early, late in changes):
        raise PlanError(f"stress_changes must increase, but they are {plan.to_dict()['stress_changes']}")
    earlier = _closure(times, [*((low, high) for low, _, high in assumed["time"]), *changes])
    ordered: list[Leaf] = []
    while times:  # Keep the default order as far as the assumptions allow.
        first = next(time for time in times if not any((other, time) in earlier for other in times))
        ordered.append(first)
        times.remove(first)
    tests = censoring.tests(plan.parts.groups).values()
    stated = [*(one for test in tests for one in _implied(test)), *assumed["count"]]
    for usual in (one for test in tests for one in _usual(test)):
        if (usual.high, usual.low) not in _closure(counts, [(low, high) for low, _, high in stated]):
            stated.append(usual)
    stated = list(dict.fromkeys(stated))
    return Order(tuple(ordered), _closure(counts, [(low, high) for low, _, high in stated]), tuple(stated))


def symbolic_arithmetic(symbols: Mapping[str, Expr], below: Collection[Pair] = ()) -> Arithmetic:
    """Return the operations on counts that may be names, given the pairs (a, b) in `below` with a <= b.

    Their min and max drop the arguments that are known not to decide the result.
    """

    def value(leaf: Leaf | float) -> Expr:
        """Return a leaf as a SymPy symbol or number."""
        if isinstance(leaf, str):
            return symbols[leaf]
        return sp.oo if leaf == math.inf else sp.Rational(leaf)

    known = {(value(low), value(high)) for low, high in below}

    def at_most(low: Expr, high: Expr) -> bool:
        """Return whether low <= high is certain. Either count may be a Min or a Max of others."""
        if low.is_Number and high.is_Number:
            return bool(low <= high)
        if isinstance(low, sp.Max):
            return all(at_most(part, high) for part in low.args)
        if isinstance(high, sp.Min):
            return all(at_most(low, part) for part in high.args)
        if low in (0, high) or high is sp.oo or (low, high) in known:
            return True
        if low.is_Add and high.is_Add:  # Both count from the start of a stress level.
            shared = sp.Add(*(set(low.args) & set(high.args)))
            return shared != 0 and at_most(low - shared, high - shared)
        if isinstance(low, sp.Min) and any(at_most(part, high) for part in low.args):
            return True
        return isinstance(high, sp.Max) and any(at_most(low, part) for part in high.args)

    def lowest(parts: Sequence[Expr]) -> Expr:
        return sp.Min(*_unbeaten(parts, at_most))

    def highest(parts: Sequence[Expr]) -> Expr:
        return sp.Max(*_unbeaten(parts, lambda first, second: at_most(second, first)))

    return Arithmetic(value, value, lowest, highest)


def _unbeaten(parts: Sequence[Expr], beats: Callable[[Expr, Expr], bool]) -> list[Expr]:
    """Return the parts that no other beats. Of two that beat each other, the first stays."""
    kept: list[Expr] = []
    for part in parts:
        if not any(beats(other, part) for other in kept):
            kept = [*(other for other in kept if not beats(part, other)), part]
    return kept


def times_of(rule: Rule | None) -> list[Leaf]:
    """Return the fixed times and the delays in a rule, in reading order."""
    return [part.value for part in all_parts(rule) if part.kind in ("time", "delay")]


def trial_times(order: Sequence[Leaf]) -> dict[str, Fraction]:
    """Return example values for the names in a rising list of times, which keep that order."""
    values: dict[str, Fraction] = {}
    last = Fraction(0)
    names: list[str] = []  # Those since the last number.

    def spread(gap: Fraction | int) -> None:
        """Give the names since the last number values that rise from it, `gap` apart."""
        values.update({name: last + gap * place for place, name in enumerate(names, 1)})

    for time in order:
        if isinstance(time, str):
            names.append(time)
        else:
            spread((time - last) / 2 ** len(names).bit_length())  # Halving keeps the decimals short.
            last, names = Fraction(time), []
    spread(last or 1)
    return values


def _time_order(plan: Plan) -> list[Leaf]:
    """Return the plan's clock times in the order that its formulas assume.

    Named stress changes come first, then named withdrawal times and those within a `before`, then named stop
    times in their natural order, unless another order gives the rule more steps.
    """
    censoring = plan.parts.censoring
    stops = [time for rule in censoring.stops for time in times_of(rule)]
    events = [time for rule in censoring.change_rules for time in times_of(rule)]
    events += [*(at for at, _ in censoring.timed_removals), *filter(None, [plan.removals_until])]
    befores = [part for part in all_parts(*censoring.stops) if part.kind == "before"]
    for rule in (*(when for when, _ in censoring.withdrawals), *befores):
        events += times_of(rule)
    every = {*events, *stops, *filter(None, censoring.accept + censoring.reject)}
    order: list[Leaf] = sorted(time for time in every if not isinstance(time, str))

    def insert(time: Leaf, earlier: Sequence[Leaf]) -> None:
        """Put a new name right after the last of some earlier times."""
        if isinstance(time, str) and time not in order:
            order.insert(max((order.index(one) + 1 for one in earlier if one in order), default=0), time)

    for times in (events, censoring.reject):
        for place, time in enumerate(times):
            insert(time, times[place - 1 : place])
    for place, time in enumerate(censoring.accept):
        insert(time, censoring.accept[:place] + censoring.reject[: place + 1])
    first = max((order.index(time) + 1 for time in events), default=0)
    named = sorted({time for time in stops if isinstance(time, str) and time not in order}, key=_natural)
    order += named
    if len(order) > _MOST_REORDERED or not is_plain(*censoring.stops):
        return order
    for name in reversed(named):
        rest = [time for time in order if time != name]
        others = ([*rest[:place], name, *rest[place:]] for place in range(first, len(order)))
        order = max([order, *others], key=lambda trial: _step_count(plan, trial))
    return order


def _step_count(plan: Plan, order: list[Leaf]) -> int:
    """Return the number of time intervals with different ending counts, over all the stop rules."""
    arithmetic = symbolic_arithmetic({name: sp.Symbol(name, positive=True) for name in plan.parts.open_names})
    stairs = (staircase(stop, (), order, (), arithmetic) for stop in plan.parts.censoring.stops)
    return sum(len(steps) if steps[-1].end is None else len(steps) + 1 for steps in stairs)


def _implied(test: Censoring) -> Iterator[Inequality]:
    """Yield the inequalities among named counts that let each stress level and delay have an effect."""
    (stop,) = test.stops
    successive: list[tuple[Rule, Rule]] = []
    for changes in (test.stress_changes, *test.changes_by_group):
        successive += pairwise([*changes, *filter(None, [stop])])
    if stop and stop.kind in ("min", "max"):
        triggers = [part.parts[0] for part in stop.parts if part.kind == "delay"]
        successive += [(trigger, part) for trigger in triggers for part in stop.parts if part != trigger]
    for early, late in successive:
        named = isinstance(early.value, str) or isinstance(late.value, str)
        if named and early.kind == late.kind == "failure" and early.counted == late.counted:
            yield Inequality(early.value, "<", late.value)


def _usual(test: Censoring) -> Iterator[Inequality]:
    """Yield the order that papers assume: the counts that change the stress are below those that follow."""
    rules = [*test.stress_changes, *filter(None, test.stops)]
    if not is_plain(*rules):
        return
    for early, late in combinations(rules, 2):
        for low, high in product(leaves(early, "failure"), leaves(late, "failure")):
            if low != high and (isinstance(low, str) or isinstance(high, str)):
                yield Inequality(low, "<", high)


def _inequalities(assume: Assumptions, by_kind: Mapping[str, Sequence[Leaf]]) -> dict[str, list[Inequality]]:
    """Parse a user's assumptions, and group them by the key of `by_kind` whose leaves they compare."""
    texts = [assume] if isinstance(assume, str) else assume or ()
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise PlanError(f"assume must be text, not {assume!r:.60}; {_FORM}")
    written = {kind: {_written(leaf): leaf for leaf in of_kind} for kind, of_kind in by_kind.items()}
    found: dict[str, list[Inequality]] = {kind: [] for kind in by_kind}
    for chain in (chain.strip() for text in texts for chain in text.split(",")):
        parts = [part.strip() for part in re.split("([<>]=?)", chain)]
        if len(parts) < 3 or not all(parts):
            raise PlanError(f"cannot read the assumption {chain[:80]!r}; {_FORM}")
        sides, signs = parts[::2], parts[1::2]
        kind = next((kind for kind in written if set(sides) <= set(written[kind])), None)
        if kind is None:
            known = "; ".join(f"its {kind}s are {', '.join(written[kind]) or 'none'}" for kind in written)
            raise PlanError(
                f"{chain[:80]!r} must compare the failure counts of the plan's rules, or its times; {known}"
            )
        for (left, right), sign in zip(pairwise(written[kind][side] for side in sides), signs, strict=True):
            low, high = (left, right) if "<" in sign else (right, left)
            found[kind].append(Inequality(low, sign.replace(">", "<"), high))
    return found


def _written(leaf: Leaf) -> str:
    """Return a leaf as a user would type it."""
    return leaf if isinstance(leaf, str) else show(leaf)


def _closure(values: Sequence[Leaf], pairs: Sequence[Pair]) -> frozenset[Pair]:
    """Return the transitive closure of some pairs (low, high) and the order of numbers. Refuse a cycle."""
    found = {*pairs, *combinations(sorted(leaf for leaf in values if not isinstance(leaf, str)), 2)}
    if not pairs:
        return frozenset(found)
    for middle in values:
        lows, highs = [a for a, b in found if b == middle], [b for a, b in found if a == middle]
        found |= {(low, high) for low in lows for high in highs}
    if looped := [leaf for leaf in values if (leaf, leaf) in found]:
        raise PlanError(
            f"the assumptions put {_written(looped[-1])} below itself, given the plan's numbers and the "
            "order of its stress changes; drop one, or use one name for values that are equal"
        )
    return frozenset(found)


def _natural(name: str) -> list[int | str]:
    """Return a key by which T2 comes before T10."""
    return [int(part) if part.isdigit() else part for part in re.split("([0-9]+)", name)]
