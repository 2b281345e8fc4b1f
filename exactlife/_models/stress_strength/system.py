"""A system that works if at least s of its k components are stronger than the stress."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from exactlife._base.errors import LimitError, PlanError
from exactlife._plan.plan import Plan
from exactlife.generated import stress_strength as formulas
from exactlife.numeric.arithmetic.arb_functions import ball, xp
from exactlife.numeric.roots.bracketing import rising_root

MOST_COMPONENTS = 2000


@dataclass(frozen=True)
class System:
    """The reliability as a rising function of nu, the stress's alpha over the strengths'."""

    need: int
    of: int

    @classmethod
    def of_plan(cls, plan: Plan) -> "System":
        """Return the system of a stress-strength plan."""
        if plan.need is None or plan.of is None:
            raise PlanError(f'this needs model = "stress-strength", not "{plan.model}"')
        if plan.of > MOST_COMPONENTS:
            raise LimitError(f"of ({plan.of}) is above the limit of {MOST_COMPONENTS} components")
        return cls(plan.need, plan.of)

    def reliability(self, nu: arb) -> arb:
        """Return the chance that the system works."""
        reliability: arb = formulas.reliability(xp, nu, self.need, self.of)
        return reliability

    def exponent(self, nu: arb) -> arb:
        """Return minus the logarithm of the chance that it fails."""
        exponent: arb = formulas.exponent(xp, nu, self.need, self.of)
        return exponent

    def slope(self, nu: arb) -> arb:
        """Return the derivative of the reliability."""
        slope: arb = formulas.slope(xp, nu, self.need, self.of)
        return slope

    def ratio(self, reliability: Fraction) -> arb:
        """Return the nu that gives a reliability, which is a fraction strictly between 0 and 1."""
        wanted = -((-ball(reliability)).log1p() if 2 * reliability < 1 else ball(1 - reliability).log())
        start: arb = (wanted / self.slope(arb(0))).log()
        return rising_root(lambda z: (self.exponent(z.exp()) / wanted).log(), start, arb(1)).exp()
