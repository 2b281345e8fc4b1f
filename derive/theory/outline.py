"""A test plan in symbols: every size, count and time has a name, and the plan is split into separate tests.

A rule is the moment at which a test stops, changes its stress or withdraws units. A leaf is a count or a time
in a rule, as a number or a name. Removals list the units withdrawn at each failure, and a share is a fraction
of the survivors to withdraw. A test's rules are a staircase if the time and the number of failures alone say
what they do. A string such as "T Y Z" lists the letters that a new symbol may take.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

import sympy as sp

from exactlife._base.errors import PlanError
from exactlife._base.types import Expr
from exactlife._plan.censoring import Censoring
from exactlife._plan.editing import with_censoring
from exactlife._plan.plan import Plan
from exactlife._plan.rule import ALL_FAILURES, Counted, Kind, Leaf, Rule, all_parts
from exactlife._plan.withdrawal import Withdrawal
from exactlife.derive.theory.delays import refuse_overlaps
from exactlife.derive.theory.nodes import LastFailure, Length, Removal, Withdrawn, put
from exactlife.derive.theory.order import Order, symbolic_arithmetic, times_of
from exactlife.derive.theory.separate_test import Test, all_withdrawals, links_groups, with_timed_removals
from exactlife.derive.theory.symbols import ASSUMPTIONS, Notation

_LAST_FAILURE = ""  # The name of the failure that ends a test with no stop rule. No plan can use it.


class Constant(NamedTuple):
    """A table or a number that follows from the plan's names, and the words that say what it is."""

    value: Expr
    meaning: str


class Outline:
    """A plan with a name for every number, as `tests` that do not affect each other.

    `censoring` and the ordered `times` are in those names, and `symbols` has the symbol of each. `numbers`
    gives the values of the names that stand for numbers, and `derived` those of the symbols that follow from
    other names. A theorem may add `constants`. If `is_on_one_clock`, known stress factors that change at
    fixed times only speed up the `clock`, so `hazards` then has one level.
    """

    def __init__(self, notation: Notation, order: Order) -> None:
        self.notation, self.order = notation, order
        self.plan, self.removals = notation.plan, notation.removals
        self.symbols = dict(notation.names)
        self.numbers: dict[str, int | Fraction | tuple[int, ...]] = {}
        self.derived: dict[Expr, Expr] = {}
        self.constants: dict[Expr, Constant] = {}
        self._names: dict[tuple[str, Leaf], str] = {}  # By a leaf's kind and its value in the plan.
        self.censoring = self._with_names(self.plan.parts.censoring)
        self.times = [self._names.get(("time", time), time) for time in order.times]
        self.counts_below = {self.renamed(*pair) for pair in order.counts_below}
        self._leaves = dict(self.symbols)  # It may also get the last failure.
        self.tests = self._tests(self._apart())
        self.arithmetic = symbolic_arithmetic(self._leaves, self.counts_below)
        hazards = notation.hazards
        self.has_only_staircases = all(test.censoring.is_staircase for test in self.tests)
        self.withdraws = any(test.withdraws for test in self.tests)
        fixed_changes = self.has_only_staircases and self.censoring.changes_at_fixed_times
        self.is_on_one_clock = bool(hazards.by_level) and fixed_changes
        self.hazards = replace(hazards, levels=1, by_level=()) if self.is_on_one_clock else hazards
        for test in self.tests:
            self._check(test)

    @property
    def arguments(self) -> list[Expr]:
        """The symbols of all the sizes, counts, times and lists."""
        return list(dict.fromkeys([*self.symbols.values(), *self.formulas]))

    @property
    def formulas(self) -> dict[Expr, Expr]:
        """The formula of each symbol that follows from the names, in an order in which to compute them."""
        return self.derived | {symbol: constant.value for symbol, constant in self.constants.items()}

    @property
    def open_plan(self) -> Plan:
        """The plan with a name in place of each of its numbers."""
        return with_censoring(self.plan, self.censoring)

    @property
    def sizes(self) -> list[Expr]:
        """The symbol of each group's size."""
        return list(map(self.symbol, self.censoring.units))

    @property
    def required(self) -> list[int]:
        """The fewest means such that, if their estimates exist, every estimate does."""
        return sorted(self.hazards.required(range(self.hazards.size)))

    @property
    def strictly_below(self) -> set[tuple[Leaf, Leaf]]:
        """The pairs of counts in `censoring` of which the first is known to be less than the second."""
        stated = {self.renamed(low, high) for low, sign, high in self.order.stated if sign == "<"}
        return stated | {pair for pair in self.counts_below if set(pair) <= self.numbers.keys()}

    @property
    def values(self) -> dict[Expr, Expr]:
        """The value of each symbol that was introduced here, in the plan's own names and numbers."""
        known = {self.symbols[name]: sp.sympify(value, strict=True) for name, value in self.numbers.items()}
        for symbol, value in self.formulas.items():
            known[symbol] = put(value, known)
        return known

    @cached_property
    def counters(self) -> dict[Counted, Expr]:
        """The symbol for the number of all the failures, and for that of each kind that a rule names."""
        parts = all_parts(*(rule for test in self.tests for rule in test.censoring.rules))
        kinds = list(dict.fromkeys(part.counted for part in parts if part.counted != ALL_FAILURES))
        found = {ALL_FAILURES: self.notation.index("d h")}
        for place, kind in enumerate(kinds, 1):
            found[kind] = self.notation.index("c C", *([place] if len(kinds) > 1 else []))
        return found

    @cached_property
    def boundaries(self) -> list[Expr]:
        """The symbols of a sequential test's tables of accept times and reject times, from 0 failures on.

        The second never falls, as a test that would have rejected with fewer failures is over.
        """
        accept = self.censoring.accept
        padded = [*self.censoring.reject, *[0] * len(accept)]
        reject = list(accumulate(padded, lambda *pair: max(pair, key=[0, *self.times].index)))
        tables = {"A E": (accept, "at which the test accepts"), "B F": (reject, "by which it rejects")}
        return [
            self.constant(
                self.notation.symbol(letters),
                sp.Tuple(*map(self.symbol, times[: len(accept)])),
                f"lists the times {verb} with 0, 1, 2, ... failures",
            )
            for letters, (times, verb) in tables.items()
        ]

    def in_real_time(self) -> "Outline":
        """Return the plan for its durations: no clock is stretched, and a joint test stays joint."""
        real = copy(self)  # It shares the `constants`.
        real.is_on_one_clock, real.hazards = False, self.notation.hazards
        real.tests = self._tests(self.censoring)
        return real

    def symbol(self, leaf: Leaf) -> Expr:
        """Return the symbol of a leaf of `censoring`. A share is a number, which stays."""
        return self._leaves[leaf] if isinstance(leaf, str) else sp.sympify(leaf, strict=True)

    def constant(self, symbol: Expr, value: Expr, meaning: str) -> Expr:
        """Add one of the `constants`, and return its symbol."""
        self.constants[symbol] = Constant(value, meaning)
        return symbol

    def table(self, value: Expr, meaning: str) -> Expr:
        """Return the symbol of a constant vector, which is added under the next number if it is new."""
        stem = self.notation.name("zeta eta")
        tables = {one: symbol for symbol, one in self.constants.items() if symbol.name.startswith(stem)}
        new = self.notation.symbol("zeta eta", len(tables) + 1)
        return self.constant(tables.get(Constant(value, meaning), new), value, meaning)

    def renamed(self, low: Leaf, high: Leaf) -> tuple[Leaf, Leaf]:
        """Return the names that two failure counts of the plan have in `censoring`."""
        return self._names.get(("failure", low), low), self._names.get(("failure", high), high)

    def removal(self, test: Test, first: Expr, last: Expr = None) -> Expr:
        """Return how many units are withdrawn at failure `first`, or at `first` to `last`, counted from 1."""
        replaced = [1] if self.censoring.replacement else []
        return Removal(self.removals, test.size, first, first if last is None else last, *replaced)

    def clock(self, test: Test, time: Leaf) -> Expr:
        """Return a time, stretched by the known factor of each stress level until then."""
        changes = [rule.value for rule in test.censoring.stress_changes]
        passed = [change for change in changes if self.times.index(change) < self.times.index(time)]
        ends = pairwise([0, *map(self.symbol, (*passed, time))])
        factors = map(sp.Rational, self.notation.hazards.by_level)
        return sp.Add(*(factor * (end - start) for (start, end), factor in zip(ends, factors, strict=False)))

    def in_order(self, times: Sequence[Leaf]) -> list[Leaf]:
        """Return some of the `times` in rising order, without repeats."""
        return [time for time in self.times if time in times]

    def _with_names(self, censoring: Censoring) -> Censoring:
        """Return the plan's censoring with a name in place of every number but the shares."""
        changes = [time for rule in censoring.change_rules for time in times_of(rule)]
        kinds: list[tuple[str, str, Sequence[Leaf]]] = [
            ("time", "tau rho zeta", [time for time in self.order.times if time in changes]),
            ("time", "T Y Z", [time for time in self.order.times if time not in changes]),
            ("failure", "r k f", sorted({n for n in censoring.counts() if isinstance(n, int)})),
        ]
        for kind, letters, values in kinds:
            for value, name in zip(values, self._named(letters, values), strict=True):
                self._names[kind, value] = name

        def leaf(kind: Kind, value: Leaf) -> Leaf:
            """Return the name that was given to a time or a count."""
            return self._names.get((kind, value), value)

        named = censoring.mapped(partial(leaf, "time"), partial(leaf, "failure"))
        quotas = [quota for _, quota in all_withdrawals(censoring)]
        names = iter(self._named("q p f", [one.amount for one in quotas if one.measure != "share"]))
        amounts = [one.amount if one.measure == "share" else next(names) for one in quotas]
        timed = len(censoring.timed_removals)
        return replace(
            named,
            units=tuple(self._named("n m N", censoring.units)),
            removals=self._named_removals(censoring.removals),
            timed_removals=tuple(zip((at for at, _ in named.timed_removals), amounts, strict=False)),
            withdrawals=tuple(
                Withdrawal(when, quota._replace(amount=amount))
                for (when, quota), amount in zip(named.withdrawals, amounts[timed:], strict=True)
            ),
        )

    def _named(self, letters: str, values: Sequence[Leaf]) -> list[str]:
        """Return a name for each value: the value itself if it is a name, or else a new one."""
        names = []
        for place, value in enumerate(values, 1):
            if isinstance(value, str):
                names.append(value)
                continue
            subscripts = [place] if len(values) > 1 else []
            known = ASSUMPTIONS["time" if isinstance(value, Fraction) else "size"]
            names.append(self._standing_for(self.notation.symbol(letters, *subscripts, **known), value))
        return names

    def _standing_for(self, symbol: Expr, value: int | Fraction | tuple[int, ...]) -> str:
        """Record a new symbol for a number or a list, and return its name."""
        name: str = symbol.name.replace("'", "_")
        self.symbols[name], self.numbers[name] = symbol, value
        return name

    def _named_removals(self, removals: tuple[Leaf, ...] | str) -> tuple[Leaf, ...] | str:
        """Return a name for a list of numbers. A list that holds names stays, and its symbol is `derived`."""
        if isinstance(removals, str) or not removals:
            return removals
        if any(isinstance(entry, str) for entry in removals):
            self.derived[self.removals] = sp.Tuple(*map(self.notation.value, removals))
            return removals
        return self._standing_for(self.removals, tuple(map(int, removals)))

    def _apart(self) -> Censoring:
        """Return the censoring with a stop rule for each group, unless a count or a withdrawal links them."""
        censoring = self.censoring
        if len(censoring.stops) > 1 or links_groups(censoring, self.plan.parts.groups):
            return censoring
        return replace(censoring, stops=censoring.stops * len(self.sizes))

    def _tests(self, censoring: Censoring) -> tuple[Test, ...]:
        """Return a test for each stop rule."""
        names = self.plan.parts.groups
        tests = []
        for groups, rules in censoring.tests(names).items():
            sizes = tuple(self.sizes[group] for group in groups)
            if censoring.accept:  # The boundaries stay tables, beside any stop rule.
                declared = replace(censoring, accept=(), random_removals=None).tests(names)[groups]
                rules = replace(rules, stops=declared.stops, accept=censoring.accept, reject=censoring.reject)
            elif rules.removals and not rules.stops[0]:
                self._leaves[_LAST_FAILURE] = self._last_failure(sp.Add(*sizes))
                rules = replace(rules, stops=(Rule("failure", _LAST_FAILURE),))
            tests.append(Test(groups, sizes, with_timed_removals(rules)))
        return tuple(tests)

    def _check(self, test: Test) -> None:
        """Refuse a test that cannot end, or whose delays allow no exact formula."""
        rules = test.censoring
        if rules.replacement and not (test.stop or rules.accept):
            raise PlanError("a test with replacement never runs out of units; give it a stop rule")
        if test.delays:
            in_order = {*self.counts_below, *combinations(self.times, 2)}
            every = [*test.rules, *(Rule("time", time) for time in rules.accept)]
            refuse_overlaps(every, rules.stress_changes, in_order)

    def _last_failure(self, size: Expr) -> Expr:
        """Return the symbol of the failure that ends a test with removals and no stop rule."""
        censoring = self.censoring
        symbol = self.notation.symbol("r f k", integer=True, nonnegative=True)
        if censoring.replacement:
            self.derived[symbol] = Length(self.removals)
        elif censoring.removals_until or censoring.timed_removals or censoring.withdrawals:
            self.derived[symbol] = LastFailure(self.removals, size)
        else:
            self.derived[symbol] = size - Withdrawn(self.removals)
        return symbol
