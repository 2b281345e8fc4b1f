"""Listing a life test's transform term by term, by running the numerical recurrence on symbols.

The transform is a generating function in the failure counts and a Laplace transform in the times on test. A
term is one of its partial fractions. The numerical code wants whole numbers for rates and times. So a linear
combination of symbols is encoded as the digits of one integer, in a base so large that no carry can happen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from exactlife._base.types import Expr
from exactlife._plan.editing import with_values
from exactlife._plan.experiment import Experiment
from exactlife._plan.rule import Leaf
from exactlife.derive.evaluators import formulas_of
from exactlife.derive.theory.order import trial_times
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.theory.terms import Outcome, Term
from exactlife.numeric.arithmetic.budget import Budget, UnresolvedError
from exactlife.numeric.chain.problem import Problem
from exactlife.numeric.chain.scheme import Scheme
from exactlife.numeric.mixture.expansion import TermExpansion, greatest_shift
from exactlife.numeric.mixture.terms import TermAlgebra, Unpacked
from exactlife.numeric.mixture.truncation import Caps
from exactlife.numeric.routes.cost import mixture_cost

_BASE = 1 << 96
_POWER_BITS = 24  # Room for the power of one factor.
_RING = fmpq_mpoly_ctx.get(("decay", "growth", "factors"))
_TERM_PRICE, _MONOMIAL_PRICE = 2e-6, 4e-6  # In estimated seconds. A term's is without its coefficient.
_QUICK_SECONDS = 0.1  # So short an expansion by states is tried first, even if one by units is cheaper.
_MOST_PARAMETERS = 12
_MOST_EXPOSURE_RATE = 10**6  # Products of two of these and the units must stay within one digit.


@dataclass(frozen=True)
class Allowance:
    """Limits on an expansion: its estimated seconds of work, and the monomials in its result."""

    seconds: float
    monomials: int


READABLE = Allowance(0.15, 30)  # For terms that a document lists.


class _Found(NamedTuple):
    """coefficient * exp(-shift x) / (x + pole)^order, for tests with these failure counts."""

    counts: tuple[Expr, ...]
    shift: Expr
    pole: Expr
    order: Expr
    coefficient: Expr


class ExplicitTerms:
    """Lists the terms of a plan whose sizes are numbers. Past an allowance it raises UnresolvedError.

    `order` lists the plan's times, numbers or names, from the earliest.
    """

    def __init__(self, notation: Notation, order: Sequence[Leaf]) -> None:
        self._notation = notation
        trial = trial_times(order)
        numbers = [trial[time] if isinstance(time, str) else Fraction(time) for time in order]
        if trial:  # Each time gets a digit of its own, which keeps their order.
            times = [notation.value(time) for time in order]
            ticks = {number: Fraction(_BASE**place) for place, number in enumerate(numbers)}
        else:  # All are multiples of one tick.
            scale = math.lcm(*(number.denominator for number in numbers))
            times = [sp.Rational(1, scale)]
            ticks = {number: number * scale for number in numbers}
        experiment = with_values(notation.plan, trial).parts.experiment
        hazards, common_factor = experiment.hazards.in_whole_numbers()
        if notation.plan.clock == "exposure":  # Its times have the factors in them.
            common_factor = Fraction(1)
        self._times = [time * sp.Rational(common_factor) for time in times]
        self._experiment = Experiment(
            hazards, tuple(test.retimed(ticks.__getitem__) for test in experiment.tests)
        )

    def mixture(self, parameter: int, allowance: Allowance) -> list[Term]:
        """Return the transform's partial fractions in the rate of the mean with the index `parameter`."""
        found = self._expanded(parameter, self._notation.rates, allowance)
        terms = [Term(one.coefficient, one.counts[0], one.shift, one.pole, one.order) for one in found]
        return sorted(terms, key=lambda t: sp.default_sort_key((t.count, t.shift, t.pole, t.order)))

    def outcomes(self, allowance: Allowance) -> list[Outcome]:
        """Return the transform's coefficient at each vector of failure counts."""
        found = self._expanded(None, self._notation.discounts, allowance)
        return [Outcome(one.counts, one.coefficient) for one in sorted(found, key=lambda one: one.counts)]

    def _expanded(self, parameter: int | None, rates: tuple[Expr, ...], allowance: Allowance) -> list[_Found]:
        """Return the terms in one mean's rate and failure count or, for None, in the counts of all the means.

        It tries the recurrence over states, whose terms cancel less, and then powers of one unit's transform.
        """
        experiment, hazards = self._experiment, self._experiment.hazards
        if any(test.replacement and test.periods[0].limit == math.inf for test in experiment.tests):
            raise UnresolvedError("with replacement, the failures before a clock time have no bound")
        if len(rates) > _MOST_PARAMETERS or hazards.greatest_exposure_rate > _MOST_EXPOSURE_RATE:
            raise UnresolvedError("the plan has too many means, or its factors too many digits")
        too_many = UnresolvedError(f"they are more than {allowance.monomials}, or take too long to collect")
        # The marked means are those whose failures the terms count.
        marked = list(range(len(rates))) if parameter is None else [parameter]
        scheme = Scheme(formulas_of(hazards.unit.graph), experiment, hazards.required(range(len(rates))))
        problem = Problem(scheme, (Fraction(1),) * len(rates), marked[0], conditional=True, typical_count=1)
        cost = mixture_cost(problem, Caps(), _TERM_PRICE, len(marked) if parameter is None else 0)
        if cost.seconds >= 2 * allowance.seconds:
            raise too_many
        methods = [TermExpansion.by_states] if cost.by_states or cost.seconds < _QUICK_SECONDS else []
        if scheme.independent:
            methods.append(TermExpansion.by_units)
        most_shift, exposure_rate = int(greatest_shift(scheme)), int(hazards.greatest_exposure_rate)
        encoded = [_BASE**j for j in range(len(rates))]
        for method in methods:
            budget = Budget(allowance.seconds / len(methods))
            field = _SymbolicField(rates, self._times, budget)
            algebra = TermAlgebra(field, most_shift, len(marked), None, budget, _TERM_PRICE, exposure_rate)
            linear = [algebra.linear_rate(0, rate) for rate in encoded]
            if parameter is not None:
                linear[parameter] = algebra.linear_rate(1, 0)
            try:
                terms = method(
                    TermExpansion(scheme, algebra, marked, list(map(field.rate, encoded)), linear, int)
                )
            except UnresolvedError:
                continue
            existing = algebra.having(terms, list(range(len(marked))))
            nonzero = {key: value for key, value in existing.items() if len(value)}
            if sum(map(len, nonzero.values())) <= allowance.monomials:
                return list(map(field.decoded, algebra.unpacked(nonzero)))
        raise too_many


def _digits(number: int, places: int) -> list[int]:
    """Return the signed digits of a number, lowest first. The last takes all that is left."""
    found = []
    for _ in range(places - 1):
        number, digit = divmod(number + _BASE // 2, _BASE)
        found.append(digit - _BASE // 2)
    return [*found, number]


def _combination(number: int, basis: Sequence[Expr]) -> Expr:
    """Decode a number into the linear combination of `basis` that has its digits as coefficients."""
    return sp.Add(*map(sp.Mul, _digits(number, len(basis)), basis))


@dataclass(slots=True)
class _Metered:
    """A polynomial whose arithmetic is charged to a budget, so that an expansion stops before it is huge."""

    polynomial: fmpq_mpoly
    budget: Budget

    def __len__(self) -> int:
        return len(self.polynomial)

    def __add__(self, other: "_Metered") -> "_Metered":
        short, long = sorted((len(self), len(other)))
        self.budget.spend(_MONOMIAL_PRICE * (short + long / 20))  # The longer one is only copied.
        return _Metered(self.polynomial + other.polynomial, self.budget)

    def __mul__(self, other: "_Metered") -> "_Metered":
        self.budget.spend(_MONOMIAL_PRICE * len(self) * len(other))
        return _Metered(self.polynomial * other.polynomial, self.budget)

    def __neg__(self) -> "_Metered":
        return _Metered(-self.polynomial, self.budget)

    def __pow__(self, exponent: int) -> "_Metered":
        self.budget.spend(_MONOMIAL_PRICE * (exponent - 1))  # Only monomials are raised to powers.
        return _Metered(self.polynomial**exponent, self.budget)


class _SymbolicField:
    """Makes the terms' coefficients, as polynomials, from encoded rates and times.

    A monomial is an exponential times powers of factors: rates, their reciprocals, and times. Its degree in
    the ring's `decay`, less that in `growth`, has a digit for each product of a rate and a time. The factors
    are not known in advance, so they share one variable, in whose degree each new one gets the next bits.
    """

    def __init__(self, rates: Sequence[Expr], times: Sequence[Expr], budget: Budget) -> None:
        self._rates, self._times = rates, times
        self._budget = budget
        self._products = [rate * time for time in times for rate in rates]
        self._places: dict[tuple[int, bool, int], int] = {}
        self._factors: list[Expr] = []

    def ratio(self, top: int, bottom: int) -> _Metered:
        """Return the number top / bottom as a coefficient."""
        return self._monomial(fmpq(top, bottom))

    def rate(self, rate: int) -> _Metered:
        """Return an encoded rate as a coefficient."""
        return self._factor(rate, self._rates, 1)

    def reciprocal(self, rate: int) -> _Metered:
        """Return 1 over an encoded rate, as a coefficient."""
        return self._factor(rate, self._rates, -1)

    def time(self, time: int) -> _Metered:
        """Return an encoded time as a coefficient."""
        return self._factor(time, self._times, 1)

    def decay(self, rate: int, time: int) -> _Metered:
        """Return exp(-rate time)."""
        width = _BASE ** len(self._rates)
        spread = sum(digit * width**i for i, digit in enumerate(_digits(time, len(self._times))))
        return self._monomial(fmpq(1), decay=rate * spread)

    def decoded(self, term: Unpacked) -> _Found:
        """Return a term of the algebra in SymPy's symbols."""
        counts, shift, (pole, slope), order, coefficient = term
        return _Found(
            tuple(map(sp.S, counts)),
            _combination(shift, self._times),
            _combination(pole, self._rates) / slope,
            sp.S(order),
            self._expression(coefficient.polynomial),
        )

    def _expression(self, polynomial: fmpq_mpoly) -> Expr:
        """Return a coefficient in SymPy's symbols."""
        monomials = []
        for degrees, number in polynomial.terms():
            decay, growth, powers = map(int, degrees)
            factors = [
                sp.Rational(int(number.p), int(number.q)),
                sp.exp(_combination(growth - decay, self._products)),
            ]
            while powers:
                place = (powers.bit_length() - 1) // _POWER_BITS
                exponent, powers = divmod(powers, 1 << place * _POWER_BITS)
                factors.append(self._factors[place] ** exponent)
            monomials.append(sp.Mul(*factors))
        return sp.Add(*monomials)

    def _factor(self, number: int, basis: Sequence[Expr], exponent: int) -> _Metered:
        """Return an encoded combination of `basis` to the power 1 or -1. Its multiples share one factor."""
        if not number:
            return self.ratio(0, 1)
        common = math.gcd(*_digits(number, len(basis))) * (1 if number > 0 else -1)
        key = (number // common, basis is self._times, exponent)
        if key not in self._places:
            self._places[key] = len(self._factors)
            self._factors.append(_combination(number // common, basis) ** exponent)
        return self._monomial(fmpq(common) ** exponent, powers=1 << self._places[key] * _POWER_BITS)

    def _monomial(self, number: fmpq, decay: int = 0, powers: int = 0) -> _Metered:
        """Return number * exp(-decay) * factors, where `decay` and the factors' `powers` are encoded."""
        degrees = max(decay, 0), max(-decay, 0), powers  # python-flint would drop a degree's minus sign.
        return _Metered(_RING.from_dict({degrees: number}), self._budget)
