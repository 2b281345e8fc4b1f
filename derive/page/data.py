"""The section of a derivation on what a life test observes, and on its likelihood.

A move takes a unit to another state or to failure, at a rate set by one mean. A mean's exposure is the time
in which its moves could happen. Words are a paragraph, as a list of text and formulas; `say` puts formulas
at each {}. A string such as "D N" lists the letters that a symbol may take. Rules say when the test stops,
changes its stress or withdraws units. They are a staircase if the time and the number of failures alone say
what they do. On the exposure clock, their times are read as the total time on test so far.
"""

from functools import partial
from itertools import product, zip_longest

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.rule import ALL_FAILURES, Rule, all_parts
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.controller import counted_words
from exactlife.derive.page.transform import positive_part_words
from exactlife.derive.theory.likelihood import likelihood_parts
from exactlife.derive.theory.nodes import (
    Cases,
    Entry,
    Product,
    Vector,
    equation,
    positive_part,
    put,
)
from exactlife.derive.theory.sample import CensoredSample, Ending
from exactlife.derive.typeset.document import Displayed, Section, display, joined, say

_MOST_LISTED = 12  # With more means or states than this, words say which time on test belongs to each.


def likelihood_section(formulas: PlanFormulas) -> Section:
    """Return the section on how the test ends, its times on test, its likelihood and its estimates."""
    return Section(
        "Likelihood and estimators" if formulas.notation.any_label else "Likelihood and estimator",
        _Data(formulas).words(),
    )


def may_run_out(formulas: PlanFormulas) -> bool:
    """Return whether a test may be left without units before its stop rule fires."""
    outline = formulas.outline
    if outline.withdraws and (formulas.theorem.form != "pool" or any(one.capped for one in formulas.tests)):
        return True
    stops = [test.stop for test in outline.in_real_time().tests]
    if outline.censoring.accept:
        return not outline.censoring.replacement
    return not outline.censoring.replacement and not all(map(_fires_by_a_count, filter(None, stops)))


def _fires_by_a_count(rule: Rule) -> bool:
    """Return whether a rule has fired once the failures of all kinds have reached each of its counts."""
    if rule.kind in ("min", "max"):
        return (any if rule.kind == "min" else all)(map(_fires_by_a_count, rule.parts))
    return rule.kind == "failure" and rule.counted == ALL_FAILURES


def observation_words(formulas: PlanFormulas) -> list[Expr]:
    """Return the words of that section on how the test ends, and on its times on test."""
    return _Data(formulas).observations()


class _Data:
    """Writes how the test ends, the times on test, and the likelihood."""

    def __init__(self, formulas: PlanFormulas) -> None:
        self._notation, self._hazards = formulas.notation, formulas.notation.hazards
        self._outline, self._censoring = formulas.outline, formulas.outline.censoring
        self._sample = CensoredSample(formulas.outline)
        self._endings = [list(self._sample.endings(stop)) for stop in self._censoring.stops]
        self._states = self._hazards.unit.working
        # Whether every mean has the same exposure: the total time on test.
        self._one_exposure = self._states == self._hazards.groups == self._hazards.levels == 1 and all(
            move.factor == 1 for move in self._hazards.moves[0][0]
        )
        self._one_exposure &= not self._censoring.exposure_clock
        # Whether each mean's exposure is the time on test of one group, or at one level.
        moves = [move for group in self._hazards.moves for level in group for move in level]
        self._own_exposures = (
            self._states == 1
            and 1 in (self._hazards.groups, self._hazards.levels)
            and len(moves) == self._hazards.groups * self._hazards.levels
            and [(move.mean, move.factor) for move in moves] == [(j, 1) for j in range(len(moves))]
        )
        self._may_run_out = may_run_out(formulas)

    def words(self) -> list[Expr]:
        """Return the words of the section."""
        return [*self.observations(), " ", *self._likelihood()]

    def observations(self) -> list[Expr]:
        """Return the words on the end and the times on test. On the exposure clock, the latter need none."""
        exposures = [] if self._censoring.exposure_clock else self._exposures()
        return [*self._ending(), " ", *exposures]

    def _ending(self) -> list[Expr]:
        """Return the words on the number of failures and the time at which the test ends."""
        sample, time = self._sample, self._notation.time
        words = say("Let {} be the time of the {}-th failure", sample.ordered(sample.index), sample.index)
        if self._states > 1:
            words.append(" of a whole unit")
        words.append(", or infinity if there is none.")
        words += say(" The test ends at time {}, with {} failures.", sample.end, sample.failures)
        if self._censoring.is_staircase:
            if any(one.failures.func == sample.failures_by for endings in self._endings for one in endings):
                words += say(
                    " Write {} for the number of failures by time {}.", sample.failures_by(time), time
                )
            end = Vector(sample.failures, sample.end)
            equations = [equation(end, self._in_cases(end, endings)) for endings in self._endings]
        else:
            words += self._rule_words()
            equations = self._end_times()
        if len(self._endings) > 1:
            words.append(" Each group has its own such symbols, and one of these equations in turn.")
        words += [" Then", *map(Displayed, equations)] if equations else []
        if self._may_run_out:
            words += say(" If no unit is left before then, {} is that moment instead.", sample.end)
        return words

    def _end_times(self) -> list[Expr]:
        """Return the equation of the time at which each test ends, if it has a rule for that."""
        sample, outline = self._sample, self._outline
        stops = [sample.time_of(test.stop) for test in outline.tests if test.stop]
        if self._censoring.accept:
            k, last = self._notation.index("k kappa"), len(self._censoring.accept)
            accepting, rejecting = (Entry(table, k) for table in outline.boundaries)
            before = sp.Function("before")
            verdicts = before(accepting, sample.ordered(k + 1)), before(sample.ordered(k), rejecting)
            stops = [sp.Min(*verdicts, sample.ordered(last), *stops, evaluate=False)]
        if len(self._censoring.stops) == 1:  # The groups share the rule, even if they are separate tests.
            stops = stops[:1]
        return [equation(sample.end, time) for time in stops]

    def _rule_words(self) -> list[Expr]:
        """Return sentences that explain the times at which rules fire, if they are no staircase."""
        sample, censoring = self._sample, self._censoring
        i = sample.index
        words: list[Expr] = []
        if censoring.exposure_clock:
            words.append(" All these times are read on the exposure clock, as the total time on test so far.")
        for kind, counter in self._outline.counters.items():
            if kind != ALL_FAILURES:
                words += say(" Let {} be the time of the {}-th failure", sample.ordered(i, counter), i)
                words.append(f"{counted_words(kind)}.")
        if censoring.accept or any(part.kind == "before" for part in all_parts(*censoring.rules)):
            u, v = self._notation.time, self._notation.symbol("v e", positive=True)
            words += say(
                " Let {} be {} if {}, and otherwise infinity.", sp.Function("before")(u, v), u, u < v
            )
        if censoring.accept:
            k = self._notation.index("k kappa")
            words += say(" The minimum below is over all {},", sp.Lt(k, len(censoring.accept)))
            words += say(" with {}.", equation(sample.ordered(sp.S.Zero), 0))
        return words

    def _exposures(self) -> list[Expr]:
        """Return the words on the time that a group spends at a level, in each working state."""
        sample = self._sample
        subscripts = [*sample.group, *sample.level]
        scope = [" of group ", *sample.group] if sample.group else []
        if sample.level:
            scope += [" at stress level ", *sample.level]
        if self._states == 1:
            totals = {self._total(*subscripts): sample.exposure()}
            words = ["Let ", *totals, " be the total time on test", *scope, ".", *self._withdrawal_words()]
        else:
            states = self._hazards.unit.states[: min(self._states, _MOST_LISTED)]
            totals = {self._total(*subscripts, s + 1): sample.state_exposure(s) for s in range(len(states))}
            named = ([total, f' in "{state}"'] for total, state in zip(totals, states, strict=True))
            words = ["The units", *scope, " spend the times ", *joined(named)]
            words += [", and so on." if self._states > _MOST_LISTED else ".", *self._move_words()]
        if sample.group:
            words += say(" The group has {} units.", sample.size())
        equations = [equation(total, value) for total, value in totals.items()]
        if sample.level:
            level_words, spent = self._levels()
            words += level_words
            equations.append(spent)
        return [*words, " Then", *map(Displayed, equations)]

    def _levels(self) -> tuple[list[Expr], Expr]:
        """Return the words and the equation for the time that is spent at a stress level."""
        sample, time = self._sample, self._notation.time
        (level,) = sample.level
        change = partial(sample.indexed, "eta varrho")
        lists = []  # For each group, the words for the times of its changes.
        for rules in (rules for test in self._outline.tests for rules in test.changes_of_groups):
            times = zip_longest(range(1, self._hazards.levels), map(sample.time_of, rules), fillvalue=sp.oo)
            lists.append(joined(equation(change(k), time) for k, time in times))
        if any(one != lists[0] for one in lists):
            pairs = zip(lists, self._outline.plan.parts.groups, strict=True)
            lists = [joined(([*one, f" in group {name}"] for one, name in pairs), "; ")]
        words = say(" Of the time until {}, {} is spent at level {},", time, sample.spent(time), level)
        words += [" which ends at ", change(level), ": ", *lists[0]]
        words += say(
            ", with {} and {}.", equation(change(0), 0), equation(change(self._hazards.levels), sp.oo)
        )
        if self._hazards.levels > 2 and not self._censoring.changes_at_fixed_times:
            words.append(" A change that is due before the one before it waits.")
        words += positive_part_words(self._notation)
        spent = positive_part(sp.Min(time, change(level), evaluate=False) - change(level - 1))
        return words, equation(sample.spent(time), spent)

    def _withdrawal_words(self) -> list[Expr]:
        """Return sentences that define the symbols for a failure's group and for the units withdrawn."""
        sample, censoring = self._sample, self._censoring
        i, words = sample.index, []
        if sample.joint_group and not censoring.replacement:
            words += say(
                " Let {} be 1 if failure {} is of that group, and otherwise 0.", sample.of_group(), i
            )
        units = "its units" if sample.joint_group else "units"
        withdrawn = f" Let {{}} be the number of {units} actually withdrawn"
        if sample.withdraws_by_rule:
            words += say(withdrawn + " before the end,", sample.withdrawn())
            return words + say(" the {}-th of them at time {}.", i, sample.withdrawn_when())
        if censoring.removals and isinstance(sample.withdrawn_at_failure(), sp.Indexed):
            words += say(withdrawn + " at failure {}.", sample.withdrawn_at_failure(), i)
            if censoring.removals_until and not sample.joint_group:
                planned = self._outline.removal(self._outline.tests[0], i)
                early = sp.Lt(sample.ordered(i), self._outline.symbol(censoring.removals_until))
                words += say(" It is {} if {} and so many survive, and 0 after that time.", planned, early)
        if censoring.timed_removals:
            words += say(withdrawn + " at the {}-th fixed time;", sample.withdrawn(i), i)
            words.append(" it is 0 if the test has ended by then.")
        return words

    def _move_words(self) -> list[Expr]:
        """Return sentences that number a unit's moves, and define the symbols for their counts and times."""
        sample, unit = self._sample, self._hazards.unit
        moves = []
        for place, move in enumerate(unit.moves):
            named = [f'{place + 1} from "{unit.states[move.source]}" to "{unit.states[move.target]}"']
            mean, *others = {level[place].mean for group in self._hazards.moves for level in group}
            moves.append(named if others else named + say(" (mean {})", self._notation.means[mean]))
        words = [" A move is a change of state. Number the moves: ", *joined(moves), "."]
        if self._outline.withdraws:
            words.append(" The withdrawals from each working state, in order,")
            words.append(f" count as the moves from {len(moves) + 1} on.")
        m, i = self._notation.index("m nu"), sample.index
        words += say(" Move {} was made {} times", m, sample.moves_made(m))
        if sample.group:
            words.append(" in the group")
        return words + say(", the {}-th of them at {}.", i, sample.ordered(i, m))

    def _likelihood(self) -> list[Expr]:
        """Return the words on the likelihood, which has one factor for each mean, and on the estimates."""
        notation = self._notation
        label, means = notation.any_label, len(notation.means)
        mean, count, exposure = notation.of_any_mean("theta mu", "D N", "U X")
        log_likelihood, estimate, information = likelihood_parts(mean, count, exposure)
        whole = _exponential(log_likelihood)
        if means > 1:
            whole = Product(whole, (*label, 1, means))
        if not self._one_exposure:
            words = self._exposure_words(mean, count, exposure)
        elif means > 1:
            words = say("Let {} of the failures be from cause {}.", count, *label)
            words += say(" Every cause has the time on test {}.", equation(exposure, self._total()))
        else:
            words = []
            observed = {exposure: self._sample.exposure(), count: self._sample.failures}
            estimate = self._in_cases(estimate.xreplace(observed), self._endings[0])
        likelihood, hat = notation.function("L Lambda")(*notation.means[:1]), notation.hat(label)
        unknown = "the means" if means > 1 else "the mean"
        if means > 1:
            likelihood = notation.symbol("L Lambda")
        words += [f" Up to a factor that is free of {unknown}, the likelihood is", display(likelihood, whole)]
        words += say("The maximum likelihood estimator {} exists if {}, and is then", hat, sp.Ge(count, 1))
        words += [display(hat, estimate), *say("There the observed information is {}", information)]
        return [*words, ", and its matrix is diagonal." if means > 1 else "."]

    def _exposure_words(self, mean: Expr, count: Expr, exposure: Expr) -> list[Expr]:
        """Return the sentence that says which count and which time on test belong to a mean."""
        means = len(self._notation.means)
        noun = "failures" if self._states == 1 else "moves"
        words = ["Let ", count, f" be the number of {noun} that belong to the mean ", mean]
        words += say(", and {} its time on test", exposure)
        if any(move.factor != 1 for group in self._hazards.moves for level in group for move in level):
            words.append(", weighted by the known factors on its rate")
        if self._censoring.exposure_clock:
            words += say(". On this clock {}", equation(exposure, self._sample.end))
            words.append(", added over the groups" if len(self._censoring.stops) > 1 else "")
        elif max(means, self._states) <= _MOST_LISTED and not self._own_exposures:
            words += [": ", *joined(map(self._exposure_of, range(means)))]
        return [*words, "."]

    def _exposure_of(self, parameter: int) -> Expr:
        """Return the equation of a mean's exposure, as a sum of times on test."""
        hazards, total = self._hazards, sp.S.Zero
        sizes = hazards.groups, hazards.levels, self._states
        for group, level in product(range(hazards.groups), range(hazards.levels)):
            for move in hazards.moves[group][level]:
                if move.mean == parameter:
                    places = zip((group, level, move.source), sizes, strict=True)
                    subscripts = (place + 1 for place, size in places if size > 1)
                    total += sp.Rational(move.factor) * self._total(*subscripts)
        return equation(self._notation.symbol("U X", *self._notation.label(parameter)), total)

    def _total(self, *subscripts: Expr) -> Expr:
        """Return the symbol of a time on test, by its group, level and state where the plan has several."""
        return self._sample.indexed(
            "U X" if self._one_exposure or self._own_exposures else "Z Theta", *subscripts
        )

    def _in_cases(self, formula: Expr, endings: list[Ending]) -> Expr:
        """Return a formula by cases: for each way that the test may end, with its failures and end time."""
        cases = [
            sp.Tuple(put(formula, {self._sample.failures: failures, self._sample.end: time}), condition)
            for failures, time, condition in endings
        ]
        return Cases(*cases) if len(cases) > 1 else cases[0][0]


def _exponential(logarithm: Expr) -> Expr:
    """Return the exponential of a log-likelihood, with its logarithms as powers."""
    rest, logs = logarithm.as_independent(sp.log, as_Add=True)
    powers = (term.as_independent(sp.log, as_Add=False) for term in sp.Add.make_args(logs))
    return sp.Mul(*(log.args[0] ** power for power, log in powers), sp.exp(sp.factor_terms(rest)))
