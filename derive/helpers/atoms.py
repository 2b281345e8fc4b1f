"""Plans in which an estimate has atoms, single values with a positive probability, as with cold spares."""

import warnings
from decimal import Context
from fractions import Fraction
from math import inf

from exactlife.derive.helpers.law import Law
from exactlife.derive.helpers.numbers import Number


class AtomicLaw(Law):
    """Confidence limits jump at an atom, so an estimate that was rounded from one is replaced by it."""

    def limits(self, b: Number, miss: Fraction, side: str) -> tuple[Number, Number]:
        return super().limits(self.unrounded(b) if b < inf else b, miss, side)

    def limit(self, b: Number, miss: Fraction, is_lower: bool) -> Number:
        """Return one limit. The tail for the lower one takes in an atom at b, and so starts just below it."""
        return super().limit(
            b - b / 10 ** (self.work.mp.dps + 5) if is_lower and b < inf else b, miss, is_lower
        )

    def unrounded(self, b: Fraction) -> Fraction:
        """Return the atom that an estimate must have been rounded from, or else that estimate."""
        with self.work.mp.extradps(80):
            atoms = [Fraction(one.shift, one.failures) for one in self.failing() if not one.shape]
        atom = min(filter(None, atoms), key=lambda atom: abs(atom - b), default=b)
        if abs(atom / b - 1) <= 5e-10:
            return atom
        typed = Context(10).divide(*b.as_integer_ratio()).normalize()
        if Context(max(len(typed.as_tuple().digits), 3)).divide(*atom.as_integer_ratio()) != b:
            return b
        if not self.is_possible(b):
            return atom
        message = f"the limits jump at the estimate {atom}; if {typed:f} stands for it, give 10 digits"
        warnings.warn(message, stacklevel=2)
        return b
