"""The printed derivation of a test with a known Weibull shape or activation energy.

It shows the *reduction* to an ordinary exponential test, the *plain* one, and then that test's formulas.
"""

from dataclasses import replace
from fractions import Fraction

from exactlife._base.numbers import DEFAULT_DIGITS, rounded
from exactlife._models.rescaled.reduction import accelerated
from exactlife._models.source import powered
from exactlife._plan.editing import plain_test_of, with_censoring
from exactlife._plan.plan import Plan
from exactlife.derive.derivation.derivation import Derivation
from exactlife.derive.derivation.printed import Partial
from exactlife.derive.models.lifetimes import reduction_formulas
from exactlife.derive.typeset.document import Document, Section, titled

_PLAIN = (
    "What follows is the derivation of an exponential test on that clock. Its times and factors stand for "
    "the reduced ones, which are rounded here; a fit takes them to more digits than it prints."
)
_FACTOR_DIGITS = 5  # With their guard digits, the factors are printed to 10.


class RescaledDerivation(Partial):
    """`equations` holds those of the reduction, by their titles."""

    _instead = "it has `equations`, which reduce it to a plain test; derive that test for its formulas"

    def __init__(self, plan: Plan) -> None:
        self.plan, self.equations = plan, reduction_formulas(plan)
        test = _printed_test(plan)
        self._plain = Derivation(test, None) if test else None
        self._document = self._joined

    def _joined(self, index: int | None) -> Document:
        """Return the reduction, then the plain test's formulas for the mean at `index`, or for all."""
        reduction = titled(self.equations)
        if self._plain is None:
            return Document(reduction)
        rest = self._plain.document(index)
        return replace(rest, sections=[*reduction, Section("The reduced test", [_PLAIN]), *rest.sections])


def _printed_test(plan: Plan) -> Plan | None:
    """Return the plain test that a plan reduces to, with times and factors short enough to print."""
    test = plain_test_of(plan)
    shape, link = plan.shape, plan.parts.lifetime.link
    if test is None:
        return None
    if shape:
        censoring = test.parts.censoring.retimed(
            lambda time: Fraction(rounded(powered(shape, None, time), DEFAULT_DIGITS))
        )
        test = with_censoring(test, censoring)
    return accelerated(test, link, shape, _FACTOR_DIGITS) if link else test
