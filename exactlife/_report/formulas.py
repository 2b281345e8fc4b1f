"""The derivation of a plan as sections of a report. Its LaTeX becomes MathML, which browsers typeset."""

import re
from html import unescape
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element

from exactlife._base.precision import locked
from exactlife._models import estimator_of
from exactlife._plan.plan import Plan
from exactlife._report.document import DisplayedFormula, Formula, Paragraph, Section

_BRACKETS = tuple("()[]{}")
_BEFORE_A_SIGN = tuple("([{=,<>≤≥")
_TALL = ("mfrac", "munderover", "munder", "mtable")  # Brackets stretch only in a row that has one of these.


@locked
def derivation_sections(plan: Plan) -> list[Section]:
    """Return the derivation as sections, statements and proofs, with their numbered equations."""
    derivation = estimator_of(plan).derivation(plan).document()
    sections = []
    for block in derivation.blocks:
        parts: list[Paragraph | DisplayedFormula] = []
        for paragraph in block.paragraphs:
            parts.append(
                Paragraph(derivation.phrases(paragraph, lambda one: Formula(one, mathml(one, "inline"))))
            )
            for lines in derivation.labelled(paragraph):
                parts.append(DisplayedFormula([Formula(line, mathml(line)) for line in lines]))
        sections.append(Section(block.title, parts))
    return sections


def mathml(latex: str, display: str = "block") -> str:
    """Return a line of LaTeX as a `math` element, which keeps the LaTeX as its alternative text."""
    spaced = re.sub(r"(?<!\\)(\\(?:log|exp|min|max)\b)", r"\,\1", latex)  # A thin space before these.
    # The converter would print the option of a row break, such as [1ex], as text.
    root = convert_to_element(re.sub(r"\[\dex\]", "", spaced), display=display)
    root.attrib = {"displaystyle": str(display == "block").lower(), "alttext": latex}
    for element in root.iter():
        element.text = element.text and unescape(element.text)
    for element in root.iter():
        _space_as_latex(element)
    return tostring(root, encoding="unicode")


def _space_as_latex(row: Element) -> None:
    """Make an element's children look as in LaTeX: tight brackets, unary minus, upright Greek capitals."""
    tall = any(element.tag in _TALL for element in row.iter())
    for before, element in zip([None, *row], row, strict=False):
        if element.tag == "mi" and element.text and "Α" <= element.text <= "Ω":
            element.set("mathvariant", "normal")
        elif element.text == "′":  # A mathematical font's plain prime is already raised and small.
            element.set("style", "font-feature-settings: 'ssty'")
        elif element.tag == "mo" and element.text in _BRACKETS:
            element.attrib |= {"lspace": "0", "rspace": "0"} | ({} if tall else {"stretchy": "false"})
        elif element.text == "−" and before is not None and before.text in _BEFORE_A_SIGN:
            element.set("form", "prefix")
