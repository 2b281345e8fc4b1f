"""The transform of any life test, as a recurrence over the states that the test can pass through.

The transform is the likelihood w^D exp(-x U), for D failures in the time on test U, integrated over all
outcomes; each mean has a weight w and a rate x. A move takes one unit to another state, or fails it.

A state has a vector z of the units in each cell: a group and a working state. It also has what the rules'
controller needs: counters of failures, the last clock time that has passed, a memory of whether each `before`
has fired, and the deadline of each delay. Removals withdraw units at successive failures. A rule is the
moment at which the test stops, changes its stress or withdraws units. On the exposure clock, times are read
as the total time on test so far. The rule before(a, b) fires with a unless b has fired, and a delay, such as
failure(4) + T, fires a set time after another rule.

The recurrence gives the transform of the rest of the test. If the rules have times, that is also Laplace
transformed in the time left until the next of them, with the variable sigma. Each `rest` below is a formula
in the symbols of the state. A string such as "V Z" lists the letters that a symbol may take.
"""

from functools import cache

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, Rule
from exactlife.derive.theory.cells import Cells, GroupMove
from exactlife.derive.theory.controller import ControllerFormulas
from exactlife.derive.theory.nodes import Holds, Inverted, NextTime, Sum, by_cases, put
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.phases import Taking
from exactlife.derive.theory.separate_test import Test
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.theorem import Draft, Transform

_NO_INDICES = sp.Tuple()  # A `Draft` function takes a last argument, of summation indices. These have none.
_REST = "the transform of the rest of the test"
_FIRST_STEP = (
    "Condition on the first thing that happens in a state. By the lack of memory, the wait for a move is "
    "exponential with the total rate of the moves, and what follows depends only on the next state."
)
_IN_TIME = (
    "Either a move comes before the next clock time, which convolves that wait with what follows, or that "
    "time comes first. The Laplace transform in the time left turns the convolution into a product."
)


def laplace_variable(notation: Notation) -> Expr:
    """Return the Laplace variable of the time left until the next clock time."""
    return notation.symbol("sigma zeta", positive=True)


def cutoff(notation: Notation) -> Expr:
    """Return the symbol for the failure count that cuts off a test whose failures have no bound."""
    return notation.index("Z Y")


def duration_recurrence(outline: Outline, draft: Draft, test: Test) -> Expr:
    """Define the recurrence for a test's expected duration, and return it. w and x are the true rates."""
    return _Recurrence(outline, draft, test, is_duration=True).from_start()


def paths_transform(outline: Outline) -> Transform:
    """Return the equations that define a plan's transform, in the w and x of all its means."""
    notation, draft = outline.notation, Draft(outline.notation)
    parts = [_Recurrence(outline, draft, test).from_start() for test in outline.tests]
    draft.define("Phi Psi", [], sp.Mul(*parts), reason="Start from the initial state to get the whole test.")
    return Transform(draft.finished(general=True), notation.weights, notation.discounts)


class _Recurrence:
    """Writes the equations of one test into a draft: for its transform or, if `is_duration`, its duration."""

    def __init__(self, outline: Outline, draft: Draft, test: Test, is_duration: bool = False) -> None:
        self._is_duration = is_duration
        self._rest = "the expected duration of the rest of the test" if is_duration else _REST
        self._outline, self._notation = outline, outline.notation
        self._draft = draft
        self._test, self._censoring = test, test.censoring
        controller = self._controller = ControllerFormulas(outline, test)
        self._cells = Cells(outline, test)
        self._sigma = laplace_variable(self._notation)
        # If the first clock time ends the test, the clock reads 0 in every state that counts.
        self._fixed = {} if controller.only_time is None else {controller.clock: 0}
        self._state = [one for one in (*controller.state, self._cells.symbol) if one not in self._fixed]
        # The rules compare a symbol with its value before an event. This makes the two the same.
        self._unchanged = {earlier: now for now, earlier in controller.earlier.items()}
        self._one_by_one = cache(self._defined_withdrawal)

    def from_start(self) -> Expr:
        """Define the recurrence, and return the transform from time 0."""
        controller = self._controller
        function = self._draft.function("W U" if controller.is_timed else "V Z")
        rest = function(*self._state, _NO_INDICES)
        next_time = self._next_time()
        settled = self._settled()
        after_event = put(self._after_rules(rest), settled)
        left = put(next_time, settled) - controller.clock  # The time from the last clock time to the next.
        flow, hazard, pace = self._flow_and_hazard(rest, self._after_failure(after_event, settled, left))
        cases = self._ended()
        passing = pace if self._is_duration else sp.S.Zero  # What a unit of the clock adds to the value.
        if not controller.is_timed:
            cases.append(((passing + flow) / hazard, sp.true))
            start = rest
        elif self._fixed:
            at_time = passing / self._sigma if self._is_duration else sp.S.One
            cases.append(((at_time + flow) / (self._sigma + hazard), sp.true))
            start = Inverted(rest, next_time)
        else:
            start = self._after_time(Inverted(after_event, left))
            flow += passing / self._sigma
            if not self._test.has_time_limit:
                cases.append((flow / hazard, sp.Eq(next_time, sp.oo, evaluate=False)))
            at_time = put(start, self._unchanged | {controller.clock: next_time})
            cases.append(((at_time + flow) / (self._sigma + hazard), sp.true))
        meaning, reason, mentioned = f"is {self._rest}", _FIRST_STEP, []
        if controller.is_timed:
            meaning += ", Laplace transformed in the time left until {}"
            reason += f" {_IN_TIME}"
            mentioned.append(next_time)
        self._draft.define(function, self._state, self._by_cases(cases), meaning, *mentioned, reason=reason)
        zeros = dict.fromkeys([*controller.state, *self._unchanged], 0)
        return put(start, zeros | {self._cells.symbol: self._cells.start})

    def _ended(self) -> list[tuple[Expr, Expr]]:
        """Return the cases of the recurrence in which the test is over, or is cut off."""
        controller = self._controller
        conditions = controller.endings
        if self._censoring.exposure_clock or self._is_duration or not self._test.has_time_limit:
            conditions.append(sp.Eq(self._cells.total(self._cells.all), 0, evaluate=False))
        value = sp.S.Zero if self._is_duration else sp.S.One
        cases = [(value / self._sigma if controller.is_timed else value, one) for one in conditions]
        if self._test.is_unbounded:
            cases.append((sp.S.Zero, controller.counters[ALL_FAILURES] >= cutoff(self._notation)))
        return cases

    def _next_time(self) -> Expr:
        """Return the next clock time of a state."""
        controller = self._controller
        if self._fixed or not controller.is_timed:
            return controller.only_time or sp.oo
        value = NextTime(controller.clock, *controller.times, *controller.deadlines.values())
        meaning = "is the next clock time: after({}, ...) is the least listed time above {}, or infinity"
        return self._defined("next", value, meaning, controller.clock, controller.clock)

    def _settled(self) -> dict[Expr, Expr]:
        """Return the memories and deadlines after an event that has advanced the counters or the clock."""
        controller = self._controller
        settled: dict[Expr, Expr] = {}
        for symbol, (rule, condition) in controller.triggers.items():
            is_set = Holds(sp.Eq(symbol, 0) & put(condition, settled))
            amount = controller.clock + self._outline.symbol(rule.value) if rule.kind == "delay" else 1
            settled[symbol] = self._defined("M K", symbol + amount * is_set, "is the new value of {}", symbol)
        return settled | {controller.earlier[symbol]: symbol for symbol in settled}

    def _after_time(self, rest: Expr) -> Expr:
        """Define the transform of the rest of the test at a clock time: `rest`, with no counter changed."""
        controller = self._controller
        same = {controller.earlier[counter]: counter for counter in controller.counters.values()}
        meaning = f"is {self._rest} when the clock reaches {{}}"
        return self._defined("I J", put(rest, same), meaning, controller.clock)

    def _after_failure(self, rest: Expr, settled: dict[Expr, Expr], left: Expr) -> Expr:
        """Return `rest` preceded by what only a failure does: start a delay, and make the removals.

        `settled` has the new memories and deadlines, and `left` is the time until the next clock time.
        """
        controller, censoring = self._controller, self._censoring
        if controller.is_timed:
            rest = put(rest, {controller.earlier[controller.clock]: controller.clock})
        if controller.deadlines:  # No other time matters then, so the delay may as well start at the last.
            starts = sp.Or(*(settled[deadline] > deadline for deadline in controller.deadlines.values()))
            rest = by_cases([(Inverted(rest, left) / self._sigma, starts), (rest, sp.true)])
        if settled:
            rest = self._defined("H V", rest, "is the value after a failure has advanced the counters")
        if censoring.random_removals:
            rest = self._after_random_removal(rest)
        if not censoring.removals:
            return rest
        units = self._outline.removal(self._test, controller.counters[ALL_FAILURES])
        if censoring.removals_until:
            units *= Holds(controller.clock < self._outline.symbol(censoring.removals_until))
        return self._after_withdrawal(Taking("units", units), self._cells.all, rest)

    def _after_random_removal(self, rest: Expr) -> Expr:
        """Define the mean of `rest` over the number of spare units that a failure withdraws.

        Spare units are those that are not needed to reach the last failure.
        """
        assert self._censoring.random_removals
        last, chance = self._censoring.random_removals
        failures = self._controller.counters[ALL_FAILURES]
        needed = self._outline.symbol(last)
        spares = Taking("leave", needed - failures).taken(self._cells.total(self._cells.all))
        spares = self._defined("Delta Xi", spares * Holds(failures < needed), "is the number of spare units")
        k = self._notation.index("k kappa")
        weight = 1 / (spares + 1)  # With no chance given, every number is as likely.
        if chance is not None:
            p = sp.Rational(chance)
            weight = sp.binomial(spares, k) * p**k * (1 - p) ** (spares - k)
        mean = Sum(weight * self._after_withdrawal(Taking("units", k), self._cells.all, rest), (k, 0, spares))
        return self._defined("Y X", mean, "is the mean of {} over the random removal", rest)

    def _after_rules(self, rest: Expr) -> Expr:
        """Return `rest` averaged over the withdrawals whose rules an event has made fire, in their order."""
        controller = self._controller
        if not controller.withdrawals:
            return rest
        i = controller.place
        function = self._draft.function("Q Y")
        number = [i] if len(controller.withdrawals) > 1 else []
        arguments = self._arguments(*number, rest, *(action.due for action in controller.actions))
        call = function(*arguments, _NO_INDICES)
        if number:  # The function calls itself for the next withdrawal.
            following = put(call, {i: i + 1})
            cases = [(rest, i > len(controller.withdrawals))]
            meaning = "is the mean of {} over the withdrawals from number {} on that are due"
        else:
            following = rest
            cases = []
            meaning = "is the mean of {} over the withdrawal, if it is due"
        for applies, due, taking, group in controller.actions:
            cases.append((self._after_withdrawal(taking, self._cells.named(group), following), applies & due))
        value = self._by_cases([*cases, (following, sp.true)])
        self._draft.define(function, arguments, value, meaning, rest, *number)
        return put(call, {i: 1})

    def _after_withdrawal(self, taking: Taking, cells: range, rest: Expr) -> Expr:
        """Return `rest` averaged over a random withdrawal from some cells."""
        if len(cells) == 1:
            return put(rest, self._cells.without(cells[0], taking))
        units = taking.amount if taking.measure == "units" else taking.taken(self._cells.total(cells))
        return put(self._one_by_one(cells, rest), {self._notation.index("k kappa"): units})

    def _defined_withdrawal(self, cells: range, rest: Expr) -> Expr:
        """Define the mean of `rest` over the withdrawal of k units from some cells, or of all if fewer."""
        k = self._notation.index("k kappa")
        arguments = [k, *self._arguments(rest)]
        function = self._draft.function("Y X")
        call = function(*arguments, _NO_INDICES)
        total = sp.S.Zero
        for cell in cells:
            total += self._cells.total([cell]) * put(call, {k: k - 1} | self._cells.moved(cell, 0))
        survivors = self._cells.total(cells)
        done = sp.Eq(sp.Min(k, survivors, evaluate=False), 0, evaluate=False)
        meaning = "is the mean of {} over the withdrawal of {} units"
        value = by_cases([(rest, done), (total / survivors, sp.true)])
        return self._draft.define(function, arguments, value, meaning, rest, k)

    def _flow_and_hazard(self, rest: Expr, after_failure: Expr) -> tuple[Expr, Expr, Expr]:
        """Return the flow, which adds each move's weight times what follows it, and the moves' total rate.

        On the exposure clock, both are multiplied by the third value: the time in which the clock gains 1.
        """
        test = self._test
        sharing: dict[tuple[Rule, ...], list[int]] = {}  # The groups that have the same stress changes.
        for group, changes in zip(test.groups, test.changes_of_groups, strict=True):
            sharing.setdefault(changes, []).append(group)
        flow = hazard = sp.S.Zero
        for changes, groups in sharing.items():
            flows, hazards = [], []
            for level, condition in enumerate(self._controller.levels(changes)):
                moves = [move for group in groups for move in self._cells.moves(group, level)]
                parts = (move.weight * self._after_move(move, rest, after_failure) for move in moves)
                flows.append((sp.Add(*parts), condition))
                hazards.append((sp.Add(*(move.rate for move in moves)), condition))
            flow += self._defined_flow(self._by_cases(flows), shared=len(sharing) == 1)
            hazard += self._defined_hazard(self._by_cases(hazards))
        if self._censoring.exposure_clock:
            return flow / hazard, self._notation.discounts[0], 1 / hazard
        return flow, hazard, sp.S.One

    def _after_move(self, move: GroupMove, rest: Expr, after_failure: Expr) -> Expr:
        """Return `after_failure` if the move is a failure, and otherwise `rest`, in the state after it."""
        if not move.is_failure:
            return put(rest, move.changes)
        advanced = self._controller.advanced(move.group, move.level, move.number)
        return put(after_failure, move.changes | self._unchanged | advanced)

    def _defined_flow(self, flow: Expr, shared: bool) -> Expr:
        """Return the sum over some groups' moves, under a name unless it is short and is needed only once.

        It is `shared` if it covers all the groups.
        """
        is_needed_once = self._fixed or not self._controller.is_timed
        if shared and is_needed_once and not isinstance(flow, sp.Piecewise):
            return flow
        return self._defined("F Z", flow, "adds up the moves, each with its factor and what follows it")

    def _defined_hazard(self, hazard: Expr) -> Expr:
        """Define the total rate of some groups' moves or, on the exposure clock, their rate of exposure."""
        if self._censoring.exposure_clock:
            speed = put(hazard, {self._notation.discounts[0]: 1})
            return self._defined("h eta", speed, "is the rate at which the exposure grows")
        return self._defined("h eta", hazard, "is the total rate of the moves")

    def _defined(self, letters: str, value: Expr, meaning: str, *mentioned: Expr) -> Expr:
        """Define `value` as a function of the state's symbols that occur in it, and return its call."""
        value = put(value, self._fixed)
        return self._draft.define(letters, self._arguments(value), value, meaning, *mentioned)

    def _arguments(self, *formulas: Expr) -> list[Expr]:
        """Return the symbols in the formulas that are a withdrawal's number, or a state now or earlier."""
        earlier = [one for one, now in self._unchanged.items() if now not in self._fixed]
        held = sp.Tuple(*formulas).free_symbols
        return [symbol for symbol in (self._controller.place, *earlier, *self._state) if symbol in held]

    def _by_cases(self, cases: list[tuple[Expr, Expr]]) -> Expr:
        """Return a formula by cases, with the clock at 0 if it is `_fixed`."""
        fixed = self._fixed | {self._controller.earlier[clock]: 0 for clock in self._fixed}
        return by_cases([(put(value, fixed), put(condition, fixed)) for value, condition in cases])
