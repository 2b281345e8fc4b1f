"""The distribution of a plan's estimates (time on test over failures) as SymPy formulas.

The plan's theorem gives the transform of the life test: a generating function in the failure counts, and a
Laplace transform in the times on test. Its partial fractions in one mean's rate are called terms. They are
written as the theorem's closed-form sums; or listed explicitly, if the sizes are numbers; or only named.
A pool is a set of units that are all alike. A phase is a part of a test at one stress level, cut into steps.
A law is a distribution, and a parameter is a mean's index. An estimate exists if its mean has had a failure.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import pairwise

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf, all_parts
from exactlife.derive.formulas.listing import READABLE, Allowance, ExplicitTerms
from exactlife.derive.theory.binomial import closed
from exactlife.derive.theory.cutting import cut_into_phases, enough_units
from exactlife.derive.theory.duration import Duration, durations_of
from exactlife.derive.theory.existence import Existing, counts_needed
from exactlife.derive.theory.laws import JointLaw, Law
from exactlife.derive.theory.mixture import Mixture, mixture_of
from exactlife.derive.theory.nodes import put
from exactlife.derive.theory.order import Assumptions, order_of
from exactlife.derive.theory.outline import Outline
from exactlife.derive.theory.ranges import Counting, Range
from exactlife.derive.theory.stage import weight_and_rate
from exactlife.derive.theory.statement import counting_transform, exchanges_of, theorem_of
from exactlife.derive.theory.summands import Summand, outcomes_of, summands_of
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.terms import CompactForm, Outcome, Term, may_have_atoms
from exactlife.derive.theory.theorem import Exchange, Theorem, Transform
from exactlife.numeric.arithmetic.budget import UnresolvedError

_MOST_PARAMETERS, _MOST_STEPS = 12, 8  # Beyond these, the closed sums are not multiplied out.
# The most sums in an explicit mixture, and indices and gamma variables in each.
_MOST_SUMS = 24
_MOST_INDICES = 14
_MOST_GAMMAS = 2
_MOST_ENDLESS = 2  # Indices with no upper limit. Each multiplies the work by the count at its cut-off.


class PlanFormulas:
    """A plan's formulas, with a symbol for each of its numbers. Unless `by_sums`, no closed-form sum is used.

    `allowance` limits the work of listing terms explicitly.
    """

    def __init__(
        self,
        plan: Plan,
        assume: Assumptions = None,
        allowance: Allowance = READABLE,
        by_sums: bool = True,
        notation: Notation | None = None,
    ) -> None:
        self.plan, self.notation = plan, notation or Notation(plan)
        self.allowance, self._by_sums = allowance, by_sums
        self.outline = Outline(self.notation, order_of(plan, assume))
        self.compact = CompactForm(self.notation)
        self.may_have_atoms = may_have_atoms(plan)
        self.tests = [cut_into_phases(self.outline, test) for test in self.outline.tests]
        # Times may stay open if their order says which comes first, as it does not with delays or boundaries.
        unordered = plan.accept or any(test.delays for test in self.outline.tests)
        listable = set(plan.parts.open_names.values()) <= (set() if unordered else {"time"})
        self.explicit = ExplicitTerms(self.notation, self.outline.order.times) if listable else None
        self.law = cache(self._law)
        self._summands = cache(lambda parameter: summands_of(self.outline, self.theorem, parameter))

    @cached_property
    def theorem(self) -> Theorem:
        """The equations that define the transform."""
        return theorem_of(self.outline, self.tests)

    @cached_property
    def has_sums(self) -> bool:
        """Whether the theorem has closed-form sums, not a recurrence, and few enough to multiply out."""
        steps = math.prod(len(phased.steps) for phased in self.tests)
        few = len(self.plan.parameters) <= _MOST_PARAMETERS and steps <= _MOST_STEPS
        return self._by_sums and few and self.theorem.form in ("pool", "independent")

    @property
    def is_pool(self) -> bool:
        """Whether the sums have the simplest form, "pool": an index for each count, and one pole a term."""
        return self.has_sums and self.theorem.form == "pool"

    @property
    def sums_hide_atoms(self) -> bool:
        """Whether one sum may mix point masses with gamma terms. A pool gives them sums of their own."""
        return self.may_have_atoms and not (self.is_pool or self.theorem.form == "sequential")

    @cached_property
    def count_assumptions(self) -> list[Expr]:
        """The inequalities among the counts and sizes under which the theorem holds."""
        outline, censoring = self.outline, self.outline.censoring
        found = []
        for test in outline.tests:
            sizes: dict[str | None, Expr] = dict(zip(self.plan.parts.groups, outline.sizes, strict=False))
            parts = [part for part in all_parts(*test.censoring.rules) if part.kind == "failure"]
            pairs = [(part.value, sizes.get(part.counted.group, test.size)) for part in parts]
            if censoring.random_removals:
                pairs.append((censoring.random_removals.failures, test.size))
            for name, size in pairs:
                if name in outline.symbols and not censoring.replacement and outline.symbol(name) != size:
                    found.append(sp.Le(outline.symbol(name), size, evaluate=False))
        # Counts that stand for numbers are in rising order.
        rising = [name for name in outline.numbers if name in censoring.counts() and self._relies_on_order]
        stated = {outline.renamed(low, high): sign for low, sign, high in outline.order.stated}
        for pair, sign in (dict.fromkeys(pairwise(rising), "<") | stated).items():
            found.append(sp.Rel(*map(outline.symbol, pair), sign, evaluate=False))
        if self.theorem.form == "pool":
            found += [one for phased in self.tests for one in enough_units(outline, phased)]
        return list(dict.fromkeys(found))

    def rising_times(self, always: bool = False) -> list[list[Leaf]]:
        """Return the lists of times that the formulas assume to be in rising order.

        They are the accept and reject times of a sequential test, and each test's clock times and delays.
        Unless `always`, the last two are left out if the theorem holds in any order.
        """
        outline = self.outline
        lists = [outline.censoring.accept, tuple(outline.in_order(outline.censoring.reject))]
        if always or self._relies_on_order:
            for test in outline.tests:
                lists += [tuple(outline.in_order(test.times)), tuple(outline.in_order(test.delays))]
        return [list(dict.fromkeys(times)) for times in dict.fromkeys(lists) if times]

    @cached_property
    def _relies_on_order(self) -> bool:
        """Whether the order of the counts and times matters. The recurrence alone holds for any."""
        if self.outline.censoring.is_staircase or any(test.delays for test in self.outline.tests):
            return True
        return self.theorem.form in ("pool", "independent")

    @cached_property
    def inequalities(self) -> list[Expr]:
        """The inequalities among counts and times that the formulas need."""
        outline = self.outline
        lists = self.rising_times(always=self.explicit is not None)  # Explicit terms hold in one order only.
        pairs = dict.fromkeys(pair for times in lists for pair in pairwise(times))
        found = [sp.Lt(*map(outline.symbol, pair), evaluate=False) for pair in pairs]
        return found + self.count_assumptions if self._by_sums else found

    @cached_property
    def assumptions(self) -> list[Expr]:
        """The `inequalities`, less those between numbers."""
        values = self.outline.values
        return [one for one in self.inequalities if put(sp.Tuple(*one.args), values).free_symbols]

    def existence(self, law: Law | JointLaw) -> Expr:
        """Return the probability that every estimate exists: its short formula, or the law's total mass."""
        return law.mass() if self.short_existence is None else self.short_existence

    @cached_property
    def short_existence(self) -> Expr:
        """For a pool with one mean, 1 - P(no failure). None if there is no such short formula."""
        exposure = sp.S.Zero
        if not (self.is_pool and self.tests[0].phases and len(self.plan.parameters) == 1):
            return None
        for phased in self.tests:
            test = phased.test
            if len(test.groups) > 1 and not test.censoring.exposure_clock:
                return None
            phase = phased.phases[0]
            left = test.size
            while True:  # Follow the test in which nothing fails.
                last = phase.steps[-1]
                if last.end is sp.oo:
                    is_reached = last.limit is not sp.oo and not phased.capped
                    return sp.S.One if is_reached or left == test.size else None
                _, rate = weight_and_rate(self.outline, test.groups[0], phase.level)
                units = 1 if test.censoring.exposure_clock else left
                exposure += rate / self.notation.discounts[0] * units * last.end
                if not phase.exits or phase.exits[0].then is None:
                    break
                for taking in phase.exits[0].takings:
                    left = taking.left(left)
                phase = phase.exits[0].then
        return 1 - sp.exp(-self.notation.rates[0] * exposure)

    def written_out(self, formula: Expr) -> Expr:
        """Return a formula with 1 / mean for each rate, and the plan's numbers for their symbols."""
        notation = self.notation
        rates = {rate: 1 / mean for rate, mean in zip(notation.rates, notation.means, strict=True)}
        return put(formula, rates | self.outline.values)

    @cached_property
    def twins(self) -> dict[int, Exchange]:
        """The means whose law is an earlier one's with some symbols exchanged, each with that exchange."""
        exchanges = enumerate(exchanges_of(self.outline))
        return {j: exchange for j, exchange in exchanges if exchange.parameter != j}

    @cached_property
    def mixtures(self) -> dict[int, Mixture]:
        """The explicit mixture of each mean that is no twin. There is none if one would be too long.

        The weights are then left to the recurrence of partial fractions.
        """
        if not (self.has_sums or self.theorem.form == "sequential"):
            return {}
        found = {}
        for j in range(len(self.plan.parameters)):
            if j not in self.twins:
                summands = self._summands(j)
                if len(summands) > _MOST_SUMS or any(map(_is_long, summands)):
                    return {}
                found[j] = mixture_of(summands, self.counting, self.notation, j)
        return found

    @cached_property
    def counting(self) -> Counting:
        """What is known of the counts in the theorem's sums."""
        return Counting(self.outline, self.theorem.form)

    @cached_property
    def transforms(self) -> list[Transform]:
        """The transforms that a page states. The last is joint.

        Beside explicit mixtures there is only that one, and its indices count every mean's failures.
        """
        if self.mixtures and self.theorem.marginals:
            return [counting_transform(self.outline, self.tests)]
        others = [one for one in self.theorem.transforms if one != self.theorem.joint]
        return [*others, self.theorem.joint]

    @cached_property
    def durations(self) -> list[Duration]:
        """The expected duration of each separate test."""
        return durations_of(self.outline, self.theorem)

    def expected_failures(self, parameter: int) -> Expr:
        """Return the expected count of one mean's failures, with no call in it. It needs closed-form sums."""
        total = sp.S.Zero
        for summand in self._summands(parameter):
            if counts_needed(summand.requirements, 0):
                continue
            at_true_rate = summand.at(self.notation.rates[parameter])
            for count in sp.Add.make_args(summand.count):  # The binomial theorem closes one at a time.
                total += self._spelled_out(summand.range.total(count * at_true_rate), needs=0)
        return closed(total)

    def _law(self, parameter: int) -> Law:
        """Return one estimate's distribution. Explicit terms are preferred to any sums but a pool's."""
        terms = [] if self.is_pool else self.explicit_mixture(parameter)
        if not terms and self.has_sums:
            index = self.notation.index("ell v")
            existing = filter(None, map(self._existing, self._summands(parameter)))
            terms = [term for summand in existing for term in summand.terms(self.sums_hide_atoms, index)]
        return Law(terms or self.compact.mixture(parameter + 1), self.notation.rates[parameter])

    def _existing(self, summand: Summand) -> Summand | None:
        """Return a summand with no call in it, over the tests with every estimate; or None if it has none."""
        needed = counts_needed(summand.requirements, 1)
        summand = summand.rewritten(partial(self._spelled_out, needs=1))
        needed = [summand.count, *(self._spelled_out(count, needs=1) for count in needed)]
        narrowed = self.counting.narrowed(summand.range, needed, in_runs=True)
        return narrowed and replace(summand, range=narrowed)

    def _spelled_out(self, formula: Expr, needs: int) -> Expr:
        """Return a formula with no call in it: given that every estimate exists if `needs` is 1."""
        formula = put(formula, {factor: factor.args[1 - needs] for factor in formula.atoms(Existing)})
        return self.theorem.joint.inlined(put(formula, dict.fromkeys(self.notation.needs, needs)))

    @cached_property
    def joint_law(self) -> JointLaw:
        """The joint distribution of the estimates, from the transform's coefficient at each set of counts."""
        outcomes: list[Outcome] = []
        if self.is_pool:
            for one in outcomes_of(self.outline, self.theorem.joint, set()):
                counts, indices = self.theorem.joint.inlined(sp.Tuple(one.counts, one.indices))
                if over := self.counting.narrowed(Range(tuple(map(tuple, indices))), counts, in_runs=True):
                    outcomes.append(Outcome(tuple(counts), one.value * over.condition, over.indices))
        elif self.explicit:
            with suppress(UnresolvedError):
                outcomes = self.explicit.outcomes(self.allowance)
        return JointLaw(outcomes or [self.compact.outcome()], self.notation)

    def explicit_mixture(self, parameter: int) -> list[Term]:
        """Return the terms one by one, or none if the sizes are names or the terms too many."""
        try:
            return self.explicit.mixture(parameter, self.allowance) if self.explicit else []
        except UnresolvedError:
            return []


def _is_long(summand: Summand) -> bool:
    """Return whether a summand is beyond an explicit mixture."""
    indices = summand.range.indices
    endless = [index for index, _, last in indices if last is sp.oo]
    return len(indices) > _MOST_INDICES or len(endless) > _MOST_ENDLESS or len(summand.factors) > _MOST_GAMMAS
