"""Closed forms for the failure process of SIZE identical exponential units at one stress level.

The transform of an event is the likelihood, with exp(-RATE U) for the time on test U and a factor 1 for each
failure, integrated over the event's outcomes. Each class is a kind of process. It gives the
transforms of COUNT failures by TIME, and of failure number COUNT coming after TIME or at any time.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import sympy as sp

from exactlife._base.types import Expr
from exactlife._plan.declarations import STANDARD_UNITS
from exactlife.derive.theory import calculus, unit
from exactlife.derive.theory.nodes import Index, Product, merged, powered, put

RATE, TIME = sp.symbols("rate time", positive=True, cls=sp.Dummy)
SIZE, COUNT = sp.symbols("size count", positive=True, integer=True, cls=sp.Dummy)
INDEX, INNER = sp.symbols("index inner", nonnegative=True, integer=True, cls=sp.Dummy)
AT_RISK = sp.Function("at_risk", integer=True)  # The units on test just before a failure, counted from 1.
FLOWS, GAPS = sp.Function("flows"), sp.Function("gaps")  # See `Progressive`.


@dataclass(frozen=True)
class Piece:
    """The sum over `indices` of coefficient * exp(-shift RATE) / RATE^order."""

    indices: tuple[Index, ...]
    coefficient: Expr
    shift: Expr
    order: Expr


def _piece(term: Expr, indices: tuple[Index, ...] = ()) -> Piece:
    """Return a product as a `Piece`. Its logarithmic derivative in RATE is -shift - order / RATE."""
    slope = sp.expand(-RATE * sp.expand_log(sp.log(term.as_independent(RATE)[1]), force=True).diff(RATE))
    shift, order = _multiple(slope.coeff(RATE), TIME), slope.subs(RATE, 0)
    coefficient = term.replace(lambda part: isinstance(part, sp.exp), lambda _: 1).subs(RATE, 1)
    return Piece(indices, merged(coefficient), shift, order)


def _beyond(term: Expr, start: Expr) -> Expr:
    """Integrate a constant times an exponential of TIME from `start` to infinity."""
    constant, varying = term.as_independent(TIME, as_Add=False)
    rate = _multiple(-sp.expand_log(sp.log(varying), force=True).diff(TIME), RATE)
    return merged(constant, varying.subs(TIME, 0), calculus.exponential_tail()(rate, start))


def _multiple(expression: Expr, factor: Expr) -> Expr:
    """Return the same expression, written as `factor` times the expanded rest."""
    return factor * sp.expand(expression / factor)


class Independent:
    """Units that stay on test until they fail, so that the transforms are powers of one unit's.

    The arguments are one unit's transforms of `working` at TIME, of having `failed`, and of `failing` then.
    The `reason` for the sums is a template, whose fields 3 and on are the `steps`.
    """

    reason = (
        "One unit has the transform {3} for still working at time {1}, and {4} for having failed. The units "
        "are independent, so {0} failures have a binomial coefficient times powers of these two, which the "
        "binomial theorem expands."
    )

    def __init__(self, working: Expr, failed: Expr, failing: Expr) -> None:
        self.working = working
        self.failed = failed
        self.failing = failing

    @cached_property
    def occupancy(self) -> Piece:
        """The transform of exactly COUNT failures by TIME."""
        rest = sp.binomial(SIZE, COUNT) * powered(self.working, SIZE - COUNT)
        return _piece(merged(rest, self._expanded(COUNT)), ((INDEX, 0, COUNT),))

    @cached_property
    def late(self) -> Piece:
        """The transform of failure number COUNT coming after TIME."""
        density = COUNT * sp.binomial(SIZE, COUNT) * self.failing * powered(self.working, SIZE - COUNT)
        return _piece(_beyond(merged(density, self._expanded(COUNT - 1)), TIME), ((INDEX, 0, COUNT - 1),))

    @cached_property
    def whole(self) -> Piece:
        """The transform of failure number COUNT coming at any time: a product of COUNT equal gaps."""
        return _piece(powered(_beyond(self._flow(SIZE) * powered(self.working, SIZE), 0), COUNT))

    @property
    def steps(self) -> tuple[Expr, ...]:
        """The formulas that the `reason` mentions."""
        return self.working, sp.factor_terms(self.failed)

    def at_any_time(self, size: Expr, count: Expr, rate: Expr) -> Expr:
        """Return `whole` as a formula, with these values for SIZE, COUNT and RATE."""
        return put(self.whole.coefficient * rate**-self.whole.order, {COUNT: count, SIZE: size})

    def _expanded(self, exponent: Expr) -> Expr:
        """Return the term INDEX of failed^exponent, by the binomial theorem."""
        constant, fading = self.failed.as_independent(TIME, as_Add=True)
        return sp.binomial(exponent, INDEX) * powered(constant, exponent - INDEX) * powered(fading, INDEX)

    def _flow(self, at_risk: Expr) -> Expr:
        """Return the factor that the transform gains at a failure among so many units."""
        return at_risk * sp.cancel(self.failing / self.working)

    def _hazard(self, at_risk: Expr) -> Expr:
        """Return the rate at which the transform decays in time while so many units work."""
        return -at_risk * sp.cancel(self.working.diff(TIME) / self.working)


class Progressive(Independent):
    """Units are withdrawn at failures. In the Laplace transform in time, each failure count adds a pole."""

    reason = (
        "While {3} units are on test, the transform decays at the rate {4}, and a failure multiplies it by "
        "{3}. So its Laplace transform in time has a simple pole for each number of failures, and the "
        "residues at those poles are the terms of the sums."
    )

    @cached_property
    def occupancy(self) -> Piece:
        """The transform of exactly COUNT failures by TIME."""
        return _piece(self._residue(COUNT, COUNT + 1), ((INDEX, 1, COUNT + 1),))

    @cached_property
    def late(self) -> Piece:
        """The transform of failure number COUNT coming after TIME."""
        return _piece(_beyond(self._residue(COUNT, COUNT), TIME), ((INDEX, 1, COUNT),))

    @property
    def steps(self) -> tuple[Expr, ...]:
        """The formulas that the `reason` mentions."""
        return AT_RISK(INNER), self._hazard(AT_RISK(INNER))

    @cached_property
    def flows(self) -> Expr:
        """The value of FLOWS(COUNT): the factor that the transform gains at the first COUNT failures."""
        return Product(self._flow(AT_RISK(INNER)), (INNER, 1, COUNT))

    @cached_property
    def gaps(self) -> Expr:
        """The value of GAPS(INDEX, COUNT): the residue at pole INDEX of COUNT poles, less powers of RATE."""
        gap = 1 / self._split.as_independent(INNER, as_Add=False)[1]
        return 1 / (Product(gap, (INNER, 1, INDEX - 1)) * Product(gap, (INNER, INDEX + 1, COUNT)))

    @cached_property
    def _split(self) -> Expr:
        """The factor that pole INNER gives to the residue at pole INDEX."""
        gap = _multiple(self._hazard(AT_RISK(INNER)) - self._hazard(AT_RISK(INDEX)), RATE)
        return calculus.split_poles_at(gap)[0]

    def _residue(self, failures: Expr, poles: Expr) -> Expr:
        """Return term INDEX of the transform of so many `failures`, with `poles` - 1 of them before TIME."""
        common = self._split.as_independent(INNER, as_Add=False)[0]
        decay = sp.exp(-self._hazard(AT_RISK(INDEX)) * TIME)
        return merged(FLOWS(failures), powered(common, poles - 1), GAPS(INDEX, poles), decay)


class Renewing(Independent):
    """Failed units are replaced, so the failures are a Poisson process."""

    reason = (
        "The time on test grows at a constant speed, so the transform decays as {3} whatever happens. The "
        "ordered times of {0} failures fill a simplex, whose volume gives the other factors."
    )

    @property
    def steps(self) -> tuple[Expr, ...]:
        """The formulas that the `reason` mentions."""
        return (sp.exp(-self._hazard(SIZE) * TIME),)

    @cached_property
    def occupancy(self) -> Piece:
        """The transform of exactly COUNT failures by TIME."""
        return _piece(self._arrivals(COUNT))

    @cached_property
    def late(self) -> Piece:
        """The transform of failure COUNT coming after TIME: INDEX come before it, and the rest later."""
        rest = (self.whole.coefficient / RATE**self.whole.order).subs(COUNT, COUNT - INDEX)
        return _piece(merged(self._arrivals(INDEX), rest), ((INDEX, 0, COUNT - 1),))

    def _arrivals(self, count: Expr) -> Expr:
        """Return the transform of exactly `count` failures by TIME."""
        kernel = calculus.gamma_kernel(count + 1, TIME)
        return merged(self._flow(SIZE) ** count, kernel, sp.exp(-self._hazard(SIZE) * TIME))


def process_of(kind: Expr) -> Independent:
    """Return an instance of `kind`, one of the classes above, with the transforms of an exponential unit."""
    model = unit.unit_transforms(STANDARD_UNITS["exponential"].graph)
    working, failed = (sp.expand(part.doit()) for part in model.through([(TIME, [sp.S.One], [RATE])]))
    return _process(kind, working, failed, model.failing([working]).subs(model.weights[0], 1))


@cache
def _process(kind: type[Independent], *transforms: Expr) -> Independent:
    """Return one instance for each kind and unit, so that its sums are derived once."""
    return kind(*transforms)
