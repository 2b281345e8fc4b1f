"""Finding values of a plan's sizes, counts and times at which a module can be compared with the reference.

The module evaluates closed-form sums, and the reference a recurrence over the states of the life test. The
sums hold for any sizes, so others are tried: larger ones if a sum is short, and smaller ones until both can
afford them. A sum is short if it may have fewer than two terms. The sums may also assume an
order among the counts or the times, such as "k < r". An outline is the plan with a name for every number.
The conditional law of an estimate is that given that all the estimates exist. A `Subject` is the module
with the values and the true means at which it is tested.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice, product
from types import ModuleType

from exactlife._base.errors import LimitError, PlanError
from exactlife._base.numbers import DEFAULT_DIGITS, show
from exactlife._plan.editing import with_censoring
from exactlife._plan.plan import Plan
from exactlife._plan.rule import Leaf
from exactlife.derive.module.handover import Numerics
from exactlife.derive.theory.order import order_of
from exactlife.derive.theory.outline import Outline
from exactlife.derive.verify.cases import Values, chosen_values, likely_means, uneven_times
from exactlife.derive.verify.checks import Comparison, recurrence_model
from exactlife.derive.verify.counts import WIDE_GAP, Spacing, has_long_sums, has_open_order
from exactlife.derive.verify.simulation import likely_estimate
from exactlife.derive.verify.subject import OUTSIDE_THEOREM, Subject, is_refusal, keywords_of
from exactlife.numeric.routes.mixture_route import MixtureRoute

DIGITS = 25  # Asked of both the module and the reference.
_MOST_ORDERS = 120  # Enough for every order of five names.


@dataclass(frozen=True)
class Trial:
    """Values for a module's keywords, and the work allowed: steps of its sums, seconds of the reference.

    Both must afford the `conditional` laws of the estimates, or else just the unconditional limits.
    """

    values: Values
    steps: int
    seconds: float
    conditional: bool
    digits: int = DIGITS


class Trials:
    """The trials of a module. `means` are the true means to check at, or None to choose them for each."""

    def __init__(self, module: ModuleType, outline: Outline, means: list[Fraction] | None = None) -> None:
        self._module, self._outline = module, outline
        self._means = means
        self._plan, self._order = outline.plan, outline.order
        self._full_size = chosen_values(self._plan, self._order) if self._plan.parts.open_names else {}
        self._times = uneven_times(self._order.times)
        if outline.numbers.keys() <= keywords_of(module.sf).keys():
            # The module has a keyword for each number, so turn the sizes and counts into names. Times stay.
            times = {name: value for name, value in outline.numbers.items() if isinstance(value, Fraction)}
            self._plan = with_censoring(self._plan, outline.censoring.filled(times | self._times))
            self._order = replace(self._order, counts_below=frozenset(outline.counts_below))
        self._tried: list[Trial] = []

    def comparisons(self) -> list[Comparison]:
        """Pair the module with the reference at the first trial that both can afford, if there is one.

        Another follows if a sum is short there, and another if the counts can be in a second order.
        """
        first = self._first_affordable(self._all())
        if first is None:
            return []
        found: list[Comparison | None] = [first]
        if first.conditional and not self._plan.accept:
            if not has_long_sums(first.subject.plan):
                steps = 1_000_000 if self._full_size else 50_000  # A plan with no names needs it less.
                found.append(self._first_affordable(self._small(Spacing(), steps, steps / 100_000)))
            if has_open_order(self._plan, self._order.counts_below):
                found.append(self._first_affordable(self._narrowing(conditional=True, is_reversed=True)))
        return list(filter(None, found))

    def keep_assumptions(self) -> bool:
        """Whether the module's theorem holds at some trial, all of which keep the outline's order."""
        means = [Fraction(1)] * len(self._plan.parameters)
        for trial in self._all():
            subject = Subject(self._module, trial.values | {"most_steps": trial.steps}, self._plan, means)
            try:
                subject.call("sf", [], means)  # At no points, it only checks the values.
            except Exception as error:
                if OUTSIDE_THEOREM in str(error):
                    continue
            return True
        return False

    def _all(self) -> Iterator[Trial]:
        """Yield the trials from the most telling to the least."""
        last_steps = 6_000_000 if len(self._plan.parameters) <= 6 else 1_000_000
        # With many means the conditional laws cost far more than the unconditional limits of the same sums.
        for conditional in (True, False):
            if (
                self._plan.accept
            ):  # Its sums hold only for this number of boundaries, so no smaller test serves.
                yield Trial(self._full_size, last_steps, 20.0, conditional)
            yield Trial(self._full_size, 50_000, 2.0, conditional)
            yield from self._narrowing(conditional)
            yield from self._small(Spacing(least=1, gap=1), last_steps, 20.0, conditional)
        # Those limits need a failure of only one mean, so they can do with fewer failures than means.
        for least in range(Spacing.least, 0, -1):
            spacing = Spacing(least, gap=1, all_estimates=False)
            yield from self._small(spacing, 1_000_000, 10.0, conditional=False)
        # At large sizes the reference may yet invert a transform numerically, to the digits of a float.
        yield Trial(self._full_size, 300_000, math.inf, conditional=True, digits=DEFAULT_DIGITS)

    def _narrowing(self, conditional: bool, is_reversed: bool = False) -> Iterator[Trial]:
        """Yield trials whose counts are ever closer together."""
        for gap in range(WIDE_GAP, 0, -1):
            yield from self._small(Spacing(gap=gap, is_reversed=is_reversed), 1_000_000, 10.0, conditional)

    def _small(
        self, spacing: Spacing, steps: int, seconds: float, conditional: bool = True
    ) -> Iterator[Trial]:
        """Yield the trial at small sizes with this spacing of the counts, if any such values fit the plan."""
        with suppress(PlanError):
            values = {**self._times, **chosen_values(self._plan, self._order, spacing)}
            yield Trial(values, steps, seconds, conditional)

    def _first_affordable(self, trials: Iterable[Trial]) -> Comparison | None:
        """Return the comparison at the first of some trials that is new and that both sides can afford."""
        for trial in trials:
            if trial not in self._tried:
                self._tried.append(trial)
                if comparison := self._comparison(trial):
                    return comparison
        return None

    def _comparison(self, trial: Trial) -> Comparison | None:
        """Pair the module with the reference at a trial, or return None if either cannot afford it."""
        outline = self._outline
        # If only a count of some failures ends a test with replacement, each digit takes many more terms.
        if any(test.is_open_ended and not test.censoring.is_staircase for test in outline.tests):
            trial = replace(trial, digits=DEFAULT_DIGITS)
        plan = with_censoring(outline.plan, outline.censoring.filled(outline.numbers | trial.values))
        means = self._means or likely_means(plan)
        subject = Subject(self._module, trial.values | {"most_steps": trial.steps}, plan, means)
        if _reference_seconds(subject, trial.conditional) > trial.seconds:
            return None
        if is_refused(partial(_expand_sums, subject, trial)):
            return None
        # The checks ask for more digits and more terms than the trial did.
        subject = replace(subject, keywords=trial.values | {"most_steps": 20 * trial.steps})
        reference = Numerics(recurrence_model(plan), plan.parameters)
        return Comparison(subject, reference, trial.digits, trial.conditional)


def possible_assumptions(plan: Plan) -> Iterator[list[str]]:
    """Yield no assumption, and then each order of the plan's counts with each order of its times."""
    counts = list(dict.fromkeys(plan.parts.censoring.counts()))
    for chains in islice(product(_chains(counts), _chains(order_of(plan).times)), _MOST_ORDERS):
        yield list(filter(None, chains))


def is_refused(call: Callable[[], object]) -> bool:
    """Whether the module declines a call as too costly. Any other error is left for the checks to report."""
    try:
        call()
    except Exception as error:
        return is_refusal(error)
    return False


def _chains(leaves: Sequence[Leaf]) -> list[str]:
    """Return "", and a chain such as "k < 5 < r" for each way to place the names among the rising numbers."""
    names = [leaf for leaf in leaves if isinstance(leaf, str)]
    numbers = sorted(leaf for leaf in leaves if not isinstance(leaf, str))
    if not names or len(leaves) < 2:
        return [""]
    orders = [list(map(show, numbers))]
    for name in names:
        places = range(len(orders[0]) + 1)
        orders = [[*order[:at], name, *order[at:]] for order in orders[:_MOST_ORDERS] for at in places]
    return ["", *map(" < ".join, orders)]


def _reference_seconds(subject: Subject, conditional: bool) -> float:
    """Estimate the seconds that the reference takes for the costliest estimate, or inf if it cannot run."""
    model, means = recurrence_model(subject.plan), subject.means
    try:
        bits = 4 * DIGITS
        routes = {j: MixtureRoute(model.problem(means, j, conditional)) for j in subject.covered}
        return max(route.cost(1 / means[j], bits) for j, route in routes.items())
    except (PlanError, LimitError):
        return math.inf


def _expand_sums(subject: Subject, trial: Trial) -> None:
    """Make the module expand its sums: for each conditional law, or else for one unconditional limit."""
    if trial.conditional:
        for j in subject.covered:
            subject.call("moment", 0, subject.means, j, trial.digits)
    else:
        j = subject.always_exposed[-1]
        estimates = subject.with_mean(j, likely_estimate(subject, j))
        subject.call("interval", estimates, j, side="lower", unconditional=True)
