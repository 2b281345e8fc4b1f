"""The derivation of a plan's exact confidence limits as a short paper.

`scheme` and `controller` describe the test, and `data` gives its likelihood. `transform` has the lemmas on
the transform: a generating function in the failure counts and Laplace transform in the times on test.
`theorems` gives each estimate's law as a mixture; `fractions` says how to find the terms of one that is not
explicit. `limits` and `expected` use that law.
"""

from collections import Counter
from collections.abc import Callable

from exactlife.derive.formulas.plan_formulas import PlanFormulas
from exactlife.derive.page.controller import controller_sections
from exactlife.derive.page.data import likelihood_section
from exactlife.derive.page.expected import expected_sections
from exactlife.derive.page.limits import limit_sections
from exactlife.derive.page.scheme import scheme_section, setting_words
from exactlife.derive.page.theorems import Laws
from exactlife.derive.page.transform import transform_sections
from exactlife.derive.theory.symbols import Notation
from exactlife.derive.typeset.document import Document, Section
from exactlife.derive.typeset.letters import symbol_latex
from exactlife.derive.typeset.printer import Lettering


def derivation_document(
    formulas: PlanFormulas,
    parameter: int | None = None,
    appendix: Callable[[Notation], list[Section]] = lambda _: [],
) -> Document:
    """Return the derivation for one mean or, given None, for all, followed by the model's appendix."""
    notation = formulas.notation
    # What is derived first gets the first choice of letters. It may also add tables that the scheme lists.
    _ = formulas.transforms, formulas.durations
    controller = controller_sections(formulas)
    laws = Laws(formulas, parameter)
    sections = [
        scheme_section(formulas),
        *controller,
        likelihood_section(formulas),
        *transform_sections(formulas, laws.shown),
        *laws.sections(),
        *limit_sections(formulas, laws),
        *expected_sections(formulas, laws),
        *appendix(notation),
    ]
    means = "mean life" if len(notation.means) == 1 else "mean lives"
    title = f"Exact inference on the {means} {setting_words(formulas.plan)}"
    return Document(sections, lettering_of(notation), title)


def lettering_of(notation: Notation) -> Lettering:
    """Return the letters for special notation. Names that would look alike are printed as typed."""
    looks = Counter(map(symbol_latex, notation.names))
    spelled = frozenset(
        name for name in notation.names if looks[symbol_latex(name)] > 1 or "hat" in name or "vec" in name
    )
    return Lettering(notation.name("G F"), notation.name("e E"), notation.name("l v"), spelled)
