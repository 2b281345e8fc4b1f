"""The theorems for lives with a threshold: the laws of the two estimates, and that given the first failure.

The *rest* is the test after that failure. Stretches, their ends and slopes are those of theory/threshold.
Words are lists of text and formulas. A string such as "V W" lists the letters that a name may take.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from exactlife._base.types import Expr
from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.expected import duration_section, expected_failures
from exactlife.derive.page.gammas import GammaLaws
from exactlife.derive.page.limits import two_means
from exactlife.derive.page.theorems import density_of, mgf_of, tail_of, total_of
from exactlife.derive.page.transform import WHOLE_TEST, positive_part_words
from exactlife.derive.theory.domain import mgf_bound
from exactlife.derive.theory.mixture import Components
from exactlife.derive.theory.nodes import Held, InOrder, Ordered, chained, equation, put
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.threshold import FirstFailure, threshold_symbol
from exactlife.derive.typeset.document import Cited, Section, display, joined, say

_PR, _MEAN = sp.Function("Pr"), sp.Function("Mean")
_LEFT, _REST = "the test that is left", "given the first failure"
_MOST_FOR_MOMENTS = 4  # With more sums, or with several stretches, the moments are not written out.


@dataclass(frozen=True)
class Letters:
    """The symbols of the page, and the left sides of the equations that a module cites."""

    theta: Expr
    mu: Expr
    theta_hat: Expr
    mu_hat: Expr
    time: Expr
    estimate: Expr  # A value of one.
    alpha: Expr
    critical: Expr
    count: Expr  # Of all the failures.
    first: Expr  # The time of the first.
    total: Expr  # The time on test,
    later: Expr  # that after the first failure,
    wait: Expr  # that from the threshold until then,
    exposure: Expr  # and the function that gives it from 0 to a time, if nothing fails.
    likelihood: Expr
    rest_estimate: Expr
    rest_tail: Expr
    first_density: Expr
    limit_equations: tuple[Expr, Expr]
    two_means: tuple[Expr, ...]
    pivot: Expr
    product: Expr


def letters_of(notation: Notation) -> Letters:
    """Return the symbols, with letters that differ from the plan's names."""
    (theta,), mu = notation.means, threshold_symbol(notation)
    b = notation.estimate
    count, first = notation.index("D N"), Ordered(notation.symbol("X Z"), 1)
    later, wait, c = (notation.symbol(one, positive=True) for one in ("V Y", "W Z", "c zeta"))
    of_rest = later / (count - 1)
    lower, upper = (
        _PR(relation(of_rest, b, evaluate=False), equation(theta, notation.symbol("theta mu", side)))
        for relation, side in ((sp.Ge, "L"), (sp.Le, "U"))
    )
    stem = mu.name.rstrip("'")
    return Letters(
        theta=theta,
        mu=mu,
        theta_hat=notation.hat(()),
        mu_hat=sp.Symbol(mu.name.replace(stem, f"{stem}hat"), positive=True),
        time=notation.time,
        estimate=b,
        alpha=notation.symbol("alpha a", positive=True),
        critical=c,
        count=count,
        first=first,
        total=notation.symbol("U X"),
        later=later,
        wait=wait,
        exposure=notation.function("Y Theta"),
        likelihood=notation.function("L Lambda")(mu, theta),
        rest_estimate=of_rest,
        rest_tail=notation.function("Kbar Hbar")(b),
        first_density=notation.function("h q")(notation.time),
        limit_equations=(lower, upper),
        two_means=two_means(notation),
        pivot=_PR(sp.Gt(wait, c * later, evaluate=False)),
        product=notation.function("C Z")(theta),
    )


class ThresholdLaws:
    """Writes the theorems, given the `formulas` of the test without its threshold."""

    def __init__(self, formulas: PlanFormulas, first: FirstFailure) -> None:
        self._formulas, self._first = formulas, first
        self._notation, self._letters = formulas.notation, letters_of(formulas.notation)
        self._sums = first.of_mean()
        self._gammas = GammaLaws(formulas, self._sums)
        self._existence = sp.S.One if first.existence == 1 else self._notation.existence
        self._given = [] if first.existence == 1 else [sp.Ge(self._letters.count, 1)]
        self._parts = 0  # The functions of an end that have been defined.

    def sections(self) -> Iterator[Section]:
        """Yield the section on the laws of the estimates, and its statements."""
        yield Section("Distributions of the estimators", [*self._opening(), *self._gammas.definitions()])
        yield from self._gammas.lemmas()
        yield self._left()
        yield self._rest()
        yield from self._of_mean()
        yield self._of_threshold()

    def expected_sections(self) -> Iterator[Section]:
        """Yield the section on the expected values, and its statements."""
        letters = self._letters
        mu, theta = letters.mu, letters.theta
        failures = expected_failures(self._notation, ())
        words = say("From the time {} on, the test is one without a threshold whose clock times are", mu)
        yield Section("Expected values", [*words, " lowered by ", mu, ". These are over all tests."])
        total = total_of((one for one, _, _ in self._first.sums), lambda one: one.count)
        words = ["The expected number of failures is", display(failures, put(total, {letters.time: mu}))]
        words += say("The expected time on test beyond {} and the Fisher information on {} are", mu, theta)
        words.append(display(_MEAN(letters.total - letters.exposure(mu)), theta * failures))
        words.append(display(sp.Function("Information")(theta), failures / theta**2))
        words += say("The Fisher information on {} is undefined, as the likelihood jumps there.", mu)
        proof = say("Each term of {} has a fixed number of failures.", Cited(_LEFT))
        proof += say(
            " The score in {} has the mean 0, and minus its derivative gives the information.", theta
        )
        yield Section("failures and information", words, "Proposition", proof)
        words = say(
            "The next statement is on a test without a threshold. With one, lower each clock time by {},", mu
        )
        yield Section("", words + say(" though not below 0, and add {} to the result.", mu))
        yield duration_section(self._formulas)

    def _opening(self) -> list[Expr]:
        """Return the words on the stretches, and on the condition that the estimates exist."""
        first, words = self._first, []
        if first.passed:
            times = "clock time " if len(first.passed) == 1 else "clock times "
            words += [f"The wait for the first failure is cut at the {times}", *joined(first.passed)]
            words += say(" into stretches, numbered {} from 1 on. Each includes its end.", first.stretch)
            words += [*positive_part_words(self._notation), " A condition in square brackets is 1 or 0. "]
        if self._existence == 1:
            return [*words, "The estimators always exist under this plan. "]
        if first.last_time is not sp.oo:
            words += say("Let {}, or else nothing can fail. ", sp.Lt(first.threshold, first.last_time))
        words += say("The distributions below are conditional on {}, which has the probability", *self._given)
        return [*words, display(self._existence, first.existence)]

    def _left(self) -> Section:
        """Return the lemma with the transform of the test that is left at a time, if none has failed."""
        first, notation = self._first, self._notation
        u, theta = first.time, first.mean
        (w,), (x,) = notation.weights, notation.discounts

        def term(one: Components) -> Expr:
            return (w / x) ** Held(one.count) * sp.exp(one.shift * (1 / theta - x))

        running = sp.Ge(u, first.threshold)
        if first.last_time is not sp.oo:
            running = chained(first.threshold, "<=", u, "<", first.last_time)
        words = say("If nothing has failed by a time {}, where {}, the test from then on has", u, running)
        total = total_of((one for one, _, _ in first.sums), term)
        words += [" the transform", display(notation.function("Psi Xi")(u), total)]
        names = [display(one.call, one.value) for one in first.definitions]
        words += ["where", *names] if names else []
        if first.is_timed:
            where = say(" in the stretch {}", first.stretch) if first.passed else []
            words += say("At the time {}", u) + where + say(" there are {} units on test,", first.units)
            words += say(
                " and the factors of {} in the exponents fall with {} at the slopes ", 1 / theta - x, u
            )
            words += [*joined(one.slope for one in first.sums), ", in the order of the terms."]
        proof = say(
            "By the lack of memory, this is {} with each clock time lowered by {},", Cited(WHOLE_TEST), u
        )
        return Section(_LEFT, words, "Lemma", [*proof, " though not below 0. Write out its sums."])

    def _rest(self) -> Section:
        """Return the theorem on the tail of the rest's estimate."""
        first, letters = self._first, self._letters
        notation = self._notation
        u, (w,) = first.time, notation.weights
        (x,) = notation.discounts
        where = say(", in the stretch {}", first.stretch) if first.passed and first.is_timed else []
        words = [*say("Given {}", equation(letters.first, u)), *where]
        words += say(
            ", the probability that {} is", sp.Gt(letters.later, (letters.count - 1) * letters.estimate)
        )
        words.append(display(letters.rest_tail, total_of(first.rest(), self._gammas.exposure_tail)))
        if first.is_timed:
            words.append("A gamma distribution with shape 0 is a point mass at 0.")
        left, rest = notation.function("Psi Xi")(u), notation.function("Omega Gamma")(u)
        slope = self._slope
        step = equation(sp.Function(f"{left.name}'")(u), first.units * (x * left - w * rest))
        proof = say("Let {} be the transform of the test after a first failure at {}.", rest, u)
        proof += say(" In the next instant a unit fails or none does, so {}.", step)
        proof += say(
            " If a term of {} has the slope {}, its derivative is {} times itself.", left, slope, slope * x
        )
        proof += say(" So {} has that term times {},", rest, (1 - slope / first.units) * x / w)
        proof.append(" with one failure and one exponential variable fewer. Invert term by term.")
        return Section(_REST, words, "Theorem", proof)

    def _of_mean(self) -> Iterator[Section]:
        """Yield the theorems on the law of the mean's estimate, and the corollary on its moments."""
        formulas, first = self._formulas, self._first
        letters = self._letters
        hat, b = letters.theta_hat, letters.estimate
        mgf = mgf_of(formulas, ())
        (t,) = mgf.args
        words = say("The conditional moment generating function (CMGF) of {} is", hat)
        words += self._over_ends(mgf, lambda one: self._gammas.mgf(one, t), t) + self._domain(t)
        proof = say(
            "If {}, then {}.",
            equation(letters.count, self._failures),
            equation(hat, letters.later / self._failures),
        )
        if first.is_timed:
            slope, units = self._slope, first.units
            proof += say(" Take the generating function of each term of {},", Cited(_REST))
            proof += say(" times the density {} of the first failure.", units / first.mean * first.waiting)
            rate = (units - slope) / first.mean + slope * t / self._failures
            proof += say(
                " Between clock times this is exponential in {}, and decays at the rate {}.", first.time, rate
            )
            proof.append(" So its integral is the difference between two ends, over that rate.")
        else:
            proof += say(
                " By {}, {} has one gamma distribution, whenever the first failure comes.",
                Cited(_REST),
                letters.later,
            )
        yield Section("CMGF", words, "Theorem", proof)

        words = say("For {}, the conditional density of {} is", sp.Gt(b, 0, evaluate=False), hat)
        words += self._over_ends(density_of(formulas, ()), self._gammas.density, b)
        words.append("A test that ends with its first failure gives the estimate 0, which is a point mass.")
        proof = say(
            "Each summand of {} is a weight times the moment generating function of a constant", Cited(mgf)
        )
        proof += [" plus ", *self._gammas.variable_words(self._sums), ". Invert term by term."]
        yield Section("density", words, "Theorem", proof)

        above = _PR(sp.Gt(hat, b, evaluate=False), *self._given)
        words = say("For {}, the tail {} is", sp.Gt(b, 0, evaluate=False), above)
        words += self._over_ends(tail_of(formulas, ()), self._gammas.tail, b)
        proof = say("Integrate {} term by term from 0 to {},", Cited(density_of(formulas, ())), b)
        yield Section("tail", words, "Theorem", [*proof, " and subtract the result from the total weight."])

        if len(self._sums) > _MOST_FOR_MOMENTS or (first.is_timed and first.passed):
            yield Section("", say("The moments are the derivatives of {} at {}.", Cited(mgf), equation(t, 0)))
        else:
            words = ["The mean of the estimator is"]
            words += self._over_ends(_MEAN(hat, *self._given), lambda one: one.moments()[0])
            words.append("and that of its square is")
            words += self._over_ends(_MEAN(hat**2, *self._given), lambda one: one.moments()[1])
            yield Section(
                "moments", words, "Corollary", say("Differentiate {} at {}.", Cited(mgf), equation(t, 0))
            )

    def _of_threshold(self) -> Section:
        """Return the theorem on the law of the threshold's estimate."""
        first, letters = self._first, self._letters
        u, hat = first.time, letters.mu_hat
        where = say(" in the stretch {}", first.stretch) if first.units.has(first.stretch) else []
        words = [*say("For {}", sp.Ge(u, first.threshold)), *where]
        words += [] if first.last_time is sp.oo else say(" up to {}", first.last_time)
        words += say(", the conditional density and tail of {} are", hat)
        words.append(
            display(letters.first_density, first.units * first.waiting / (first.mean * self._existence))
        )
        tail = (first.waiting - 1 + self._existence) / self._existence
        words.append(display(_PR(sp.Gt(hat, u, evaluate=False), *self._given), tail))
        proof = say(
            "From {} until the first failure, each unit on test has the hazard {}.",
            first.threshold,
            1 / first.mean,
        )
        return Section("the estimator of the threshold", words, "Theorem", proof)

    def _over_ends(self, left: Expr, part: Callable[[Components], Expr], *arguments: Expr) -> list[Expr]:
        """Return the equations for the conditional mean, `left`, of what is part(component) in each one."""
        first, total = self._first, total_of(self._sums, part)
        if not first.is_timed:
            return [display(left, total)]
        self._parts += 1
        stretch = [first.stretch] if first.passed else []
        at_end = self._notation.function("J I", self._parts)(*arguments, *stretch, first.time)
        ends = [
            end.sign * put(at_end, {first.stretch: end.stretch, first.time: end.time}) for end in first.ends
        ]
        return [
            display(left, InOrder(*ends, evaluate=False) / self._existence),
            "where",
            display(at_end, first.waiting * total),
        ]

    def _domain(self, t: Expr) -> list[Expr]:
        """Return the sentence on where the CMGF is finite."""
        bound = mgf_bound(self._formulas.outline, self._formulas.tests, 0)
        if bound is sp.oo:
            return say("It is finite for every real {}, as the time on test is bounded; any poles cancel.", t)
        bound = 1 / self._first.mean if bound is None else put(bound, self._notation.in_means)
        words = say("It holds for {}", sp.Lt(t, bound, evaluate=False))
        return [*words, "; any poles there cancel." if self._first.is_timed else "."]

    @property
    def _slope(self) -> Expr:
        """The symbol for the slope of any term."""
        return self._notation.symbol("eta zeta")

    @property
    def _failures(self) -> Expr:
        """The symbol for the count of any term."""
        return self._notation.index("k kappa")
