"""A test's rules as formulas in the state of their controller, for any values of the counts and times.

A rule is the moment at which a test stops, changes its stress or withdraws units. It fires at a time, at a
failure count, with the first (min) or last (max) of other rules, or a delay after another.

The controller carries out the rules. Its state has a counter for each kind of failure that a rule counts, and
the last clock time that has passed. It may also have a memory for a `before`, which is 1 once that has fired,
and a deadline for a delay, which is 0 until that has started. Then "this rule has fired" is a condition on
the state. An event is a failure or a clock time. before(a, b) fires with a, unless b has fired by then.

A sequential test has boundaries: tables of the times that accept and reject, by the number of failures. A
string such as "d h" lists the letters that a symbol may take.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, Rule, all_parts, with_leaves
from exactlife._plan.withdrawal import Withdrawal
from exactlife.derive.theory.nodes import Entry, Vector, put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.phases import Taking
from exactlife.derive.theory.separate_test import Test, all_withdrawals


class Action(NamedTuple):
    """Withdrawals that differ only in their numbers. They take the amount `taking`, from a `group` or all.

    The test's withdrawal number i is one of them if the condition `applies` holds, and acts if `due` holds.
    """

    applies: Expr
    due: Expr
    taking: Taking
    group: str | None


class ControllerFormulas:
    """The symbols and conditions of one test's controller. It adds the tables that they use to `outline`."""

    def __init__(self, outline: Outline, test: Test) -> None:
        self._outline, self._notation = outline, outline.notation
        self._test = test
        censoring = test.censoring
        self.withdrawals = all_withdrawals(censoring)
        parts = list(dict.fromkeys(all_parts(*test.rules)))
        counted = {part.counted for part in parts if part.kind == "failure"}
        if censoring.removals or censoring.random_removals or censoring.accept or test.is_unbounded:
            counted.add(ALL_FAILURES)
        self.counters = {kind: symbol for kind, symbol in outline.counters.items() if kind in counted}
        self.times = list(map(outline.symbol, outline.in_order(test.times)))
        if censoring.accept:
            self.times += outline.boundaries
        self.clock = self._notation.symbol("u v", real=True)
        self.place = self._notation.index("i l")  # The number of a withdrawal.
        delays = [part for part in parts if part.kind == "delay"]
        # Of these rules the formulas ask whether they have fired, and not only whether they fire now.
        lasting = [*censoring.change_rules, *_lasting_parts(test.stop)]
        for when, _ in self.withdrawals:
            lasting += when.parts if when.kind == "before" else [when]
        for delay in delays:
            lasting += _lasting_parts(*delay.parts)
        befores = [part for rule in lasting for part in _remembered(rule)]
        self.memories = self._numbered("mu M", [part for part in parts if part in befores])
        self.deadlines = self._numbered("eta zeta", delays)

    @property
    def is_timed(self) -> bool:
        """Whether the rules have a fixed time or a delay."""
        return bool(self.times or self.deadlines)

    @property
    def only_time(self) -> Expr:
        """The one time in the rules, if that is sure to end the test, and otherwise None."""
        is_single = len(self.times) == 1 and not self.deadlines
        return self.times[0] if is_single and self._test.has_time_limit else None

    @property
    def state(self) -> list[Expr]:
        """The symbols of the state. All start at 0."""
        clock = [self.clock] if self.is_timed else []
        return [*self.counters.values(), *self.memories.values(), *self.deadlines.values(), *clock]

    @cached_property
    def earlier(self) -> dict[Expr, Expr]:
        """For each symbol of the state, the one for its value before an event."""
        return {symbol: sp.Symbol(f"{symbol.name}'", real=True) for symbol in self.state}

    @property
    def endings(self) -> list[Expr]:
        """The conditions that end the test, as soon as any one of them holds."""
        accept = self._test.censoring.accept
        found = [self._first_holds(part) for part in _alternatives(self._test.stop)]
        if not accept:
            return found
        failures = self.counters[ALL_FAILURES]
        accepting, rejecting = (Entry(table, failures) for table in self._outline.boundaries)
        return [failures >= len(accept), self.clock >= accepting, self.clock < rejecting, *found]

    def levels(self, changes: tuple[Rule, ...]) -> list[Expr]:
        """Return a condition for each stress level under these changes. The first that holds counts."""
        return [*(_negated(self._fired(rule)) for rule in changes), sp.true]

    def advanced(self, group: int, level: int, move: int) -> dict[Expr, Expr]:
        """Return the new value of each counter that a failure advances. The arguments count from 0."""
        labels = self._outline.plan.parts.labels
        counting = (one for kind, one in self.counters.items() if kind.includes(labels, group, level, move))
        return {counter: counter + 1 for counter in counting}

    @property
    def triggers(self) -> dict[Expr, tuple[Rule, Expr]]:
        """For each memory and deadline, from the innermost: its rule, and the condition that sets it."""
        symbols = self.memories | self.deadlines
        found = {}
        for rule in sorted(symbols, key=lambda rule: len(list(all_parts(rule)))):
            setting = rule.parts[0] if rule in self.deadlines else rule
            found[symbols[rule]] = rule, self._first_holds(setting)
        return found

    @cached_property
    def actions(self) -> list[Action]:
        """The withdrawals that rules make. Those that differ only in their numbers share one `Action`."""
        forms: dict[object, list[int]] = {}  # The places, from 0, of the withdrawals of each form.
        for place, (when, quota) in enumerate(self.withdrawals):
            is_remembered = any(part in self.memories or part in self.deadlines for part in all_parts(when))
            shape = when if is_remembered else with_leaves(when, lambda *_: 0)
            forms.setdefault((shape, quota.measure, quota.group), []).append(place)
        form_at = {place: form for form, places in enumerate(forms.values(), 1) for place in places}
        actions = []
        for form, places in enumerate(forms.values(), 1):
            if len(forms) == 1:
                applies = sp.true
            elif len(places) == 1:
                applies = sp.Eq(self.place, places[0] + 1)
            else:
                applies = sp.Eq(self._table([form_at[place] for place in sorted(form_at)], "form"), form)
            actions.append(self._action(applies, places))
        return actions

    def _action(self, applies: Expr, places: list[int]) -> Action:
        """Return the action of the withdrawals at these places, with a table for each number that differs."""
        rows = list(map(self._numbers_of, self.withdrawals))
        when, quota = self.withdrawals[places[0]]
        entries = []
        for column, value in enumerate(rows[places[0]]):
            if any(rows[place][column] != value for place in places):
                filled = [row[column] if column < len(row) else 0 for row in rows]
                value = self._table(filled, "count or time" if column else "amount")
            entries.append(value)
        amount, *values = entries
        if values != rows[places[0]][1:]:  # One name may stand in two places, whose tables differ.
            stand_ins = sp.symbols(f"value:{len(values)}", positive=True, cls=sp.Dummy)
            unused = iter(stand_ins)
            due = self._is_due(with_leaves(when, lambda *_: next(unused)))
            due = put(due, dict(zip(stand_ins, values, strict=True)))
        else:
            due = self._is_due(when)
        return Action(applies, due, Taking(quota.measure, amount), quota.group)

    def _numbers_of(self, withdrawal: Withdrawal) -> list[Expr]:
        """Return a withdrawal's amount, and then the counts and times in its rule."""
        when, quota = withdrawal
        values = [quota.amount, *(part.value for part in all_parts(when) if not part.parts)]
        return list(map(self._outline.symbol, values))

    def _table(self, column: list[Expr], what: str) -> Expr:
        """Return entry i of a table that has a value for each withdrawal."""
        return Entry(self._outline.table(Vector(*column), f"lists the {what} of each withdrawal"), self.place)

    def _is_due(self, rule: Rule) -> Expr:
        """Return the condition under which a rule has fired at this very event."""
        if rule.kind == "before":
            first, second = rule.parts
            return self._newly_fired(first) & _negated(self._fired(second))
        return self._newly_fired(rule)

    def _newly_fired(self, rule: Rule) -> Expr:
        """Return the condition that a rule has fired after an event, but had not before it."""
        return _negated(put(self._fired(rule), self.earlier)) & self._fired(rule)

    def _fired(self, rule: Rule) -> Expr:
        """Return the condition that holds from when a rule fires."""
        if rule.kind == "before":
            return sp.Eq(self.memories[rule], 1)
        if rule.kind == "delay":
            return (self.deadlines[rule] > 0) & (self.clock >= self.deadlines[rule])
        if rule.kind == "min":
            return sp.Or(*map(self._fired, rule.parts))
        if rule.parts:  # A max.
            return sp.And(*map(self._fired, rule.parts))
        reading = self.clock if rule.kind == "time" else self.counters[rule.counted]
        return reading >= self._outline.symbol(rule.value)

    def _first_holds(self, rule: Rule) -> Expr:
        """Return a condition that first holds when a rule fires. It need not last, which saves memories."""
        if rule.kind == "before":
            first, second = rule.parts
            return self._first_holds(first) & _negated(self._fired(second))
        return sp.Or(*map(self._first_holds, rule.parts)) if rule.kind == "min" else self._fired(rule)

    def _numbered(self, letters: str, rules: list[Rule]) -> dict[Rule, Expr]:
        """Return a symbol for each rule, with a subscript if there are several."""
        if len(rules) == 1:
            return {rules[0]: self._notation.symbol(letters, real=True)}
        return {rule: self._notation.symbol(letters, place, real=True) for place, rule in enumerate(rules, 1)}


def _negated(condition: Expr) -> Expr:
    """Return the opposite of a condition, with no "not" in it."""
    if isinstance(condition, sp.And):
        return sp.Or(*map(_negated, condition.args))
    if isinstance(condition, sp.Or):
        return sp.And(*map(_negated, condition.args))
    return sp.Eq(condition.lhs, 0) if isinstance(condition, sp.Eq) else ~condition  # A memory is 0 or 1.


def _alternatives(rule: Rule | None) -> list[Rule]:
    """Return the rules whose earliest is this one: the parts of a min, flattened, or else the rule itself."""
    if rule is None:
        return []
    return [one for part in rule.parts for one in _alternatives(part)] if rule.kind == "min" else [rule]


def _lasting_parts(rule: Rule | None) -> Iterator[Rule]:
    """Yield the parts of a rule of which `_first_holds` asks whether they have fired."""
    for part in _alternatives(rule):
        if part.kind == "before":
            yield from _lasting_parts(part.parts[0])
            yield part.parts[1]
        else:
            yield part


def _remembered(rule: Rule) -> Iterator[Rule]:
    """Yield each `before` whose memory tells whether a rule has fired. A delay has its deadline instead."""
    if rule.kind == "before":
        yield rule
        for part in _lasting_parts(rule):
            yield from _remembered(part)
    elif rule.kind != "delay":
        for part in rule.parts:
            yield from _remembered(part)
