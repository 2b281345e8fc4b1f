"""The derivation of a load-sharing test, which ends with its relative risks."""

import sympy as sp

from exactlife._models.load_sharing.risks import MEANINGS, has_relative_risks
from exactlife.derive.derivation.derivation import Derivation
from exactlife.derive.models.systems import risk_formulas
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Displayed, Section, joined, say


class LoadSharingDerivation(Derivation):
    """The printable distribution of the estimates of Freund's two-component systems."""

    def _appendix(self, notation: Notation) -> list[Section]:
        """Return the closing section: the formulas of the relative risks, if this plan has any."""
        if not has_relative_risks(self.plan):
            return []
        equations = risk_formulas(notation, notation.rates, MEANINGS).values()
        risks, halves = sp.sift(equations, lambda one: one.lhs.is_Symbol, binary=True)
        first, second = (one.lhs for one in halves)
        (time,) = first.args
        words = say("A system's two lifetimes follow Freund's model.")
        words += say(" Let {} and {} be the probabilities that only component 1, or only 2,", first, second)
        words += [*say(" has failed by a fixed time {}:", time), *map(Displayed, halves)]
        meanings = []
        for risk in (one.lhs for one in risks):
            meaning = MEANINGS[f"pi{risk.name[-1]}"].replace("the fixed time", "time {}")
            meanings.append([risk, " that ", *say(meaning, time)])
        words.append("These relative risks of Zhang (2009) have closed forms. They are the probabilities ")
        words += [*joined(meanings, "; ", "; and "), ". Then"]
        return [Section("Relative risks", [*words, *map(Displayed, risks)])]
