"""A paper with sections, statements, proofs and numbered equations, as text, Markdown or LaTeX.

Its running text is held as *words*: a list of strings, SymPy expressions, `Displayed` equations, and `Cited`
references to equations or statements.
"""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count, groupby, zip_longest
from string import Formatter
from typing import NamedTuple, TypeVar

from exactlife._base.types import Expr
from exactlife.derive.theory.nodes import equation
from exactlife.derive.typeset.escaping import latex_escaped
from exactlife.derive.typeset.latex import FormulaLatex
from exactlife.derive.typeset.printer import Lettering
from exactlife.derive.typeset.text import TEXT_WIDTH, FormulaText

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=22mm]{geometry}
\usepackage[utf8]{inputenc}
\usepackage[fleqn]{amsmath}
\usepackage{amsthm}
\newtheorem{lemma}{Lemma}
\newtheorem{theorem}{Theorem}
\newtheorem{corollary}{Corollary}
\newtheorem{proposition}{Proposition}
\setlength{\mathindent}{1em}
\setlength{\emergencystretch}{6em}
\allowdisplaybreaks
\begin{document}
"""
_MOST_KEPT = 6  # An equation of up to so many lines stays on one page.
_SOURCE_WIDTH = 110  # Of a paragraph in the LaTeX file.
_PROOF = "Proof"
_Formula = TypeVar("_Formula")


@dataclass(frozen=True)
class Section:
    """A section with the words in `body` or, given a `kind` such as "Lemma", a statement with its `proof`.

    A section with no heading goes on with the last. One that is not `shown` still uses up equation numbers.
    """

    heading: str
    body: Sequence[Expr]
    kind: str = ""
    proof: Sequence[Expr] = ()
    shown: bool = True

    @property
    def equations(self) -> list[Expr]:
        """The equations that it displays."""
        return [one.equation for one in (*self.body, *self.proof) if isinstance(one, Displayed)]


@dataclass(frozen=True)
class Displayed:
    """An equation that stands on its own lines, with a number."""

    equation: Expr


@dataclass(frozen=True)
class Cited:
    """A reference to the last equation with this left side or, given a heading, to that statement."""

    target: Expr


class Numbered(NamedTuple):
    """A displayed equation with its number, and the punctuation `mark` that follows it."""

    equation: Expr
    number: int
    mark: str


class Paragraph(NamedTuple):
    """Some words, and the equations that are displayed after them."""

    words: list[Expr]
    equations: list[Numbered]


class Block(NamedTuple):
    """A section, a statement or a proof in print. Its `title` is such as "Lemma 2 (monotonicity)"."""

    kind: str
    heading: str
    title: str
    paragraphs: list[Paragraph]


def display(left: Expr, right: Expr) -> Displayed:
    """Return the equation left = right, to be displayed."""
    return Displayed(equation(left, right))


def titled(equations: Mapping[str, Expr]) -> list[Section]:
    """Return a section for each equation. What follows a semicolon in its title explains its symbols."""
    sections = []
    for title, one in equations.items():
        heading, _, symbols = title.partition("; ")
        sections.append(Section(heading, [Displayed(one), *([f"Here {symbols}."] if symbols else [])]))
    return sections


def say(template: str, *formulas: Expr) -> list[Expr]:
    """Return a template's words, with formulas in its fields {} or {2}. It must hold no user's text."""
    words, following = [], iter(formulas)
    for text, place, _, _ in Formatter().parse(template):
        words.append(text)
        if place is not None:
            words.append(formulas[int(place)] if place else next(following))
    return words


def joined(items: Iterable[Expr], between: str = ", ", last: str = " and ") -> list[Expr]:
    """Return the words of a list in a sentence. Each item is a formula, or a list of words."""
    listed, words = list(items), []
    for place, item in enumerate(listed, 1):
        if place > 1:
            words.append(last if place == len(listed) else between)
        words += item if isinstance(item, list) else [item]
    return words


@dataclass(frozen=True)
class Document:
    """Sections whose equations are numbered consecutively, the letters for special notation, and a title."""

    sections: Sequence[Section]
    lettering: Lettering = field(default_factory=Lettering)
    title: str = ""

    @cached_property
    def numbers(self) -> dict[Expr, int]:
        """The number of the last equation with each left side."""
        every = (one.lhs for section in self.sections for one in section.equations)
        return {left: number for number, left in enumerate(every, 1)}

    @cached_property
    def blocks(self) -> list[Block]:
        """The parts that are shown, in order."""
        blocks, numbers = [], count(1)
        for section in self.sections:
            body, proof = (list(_paragraphs(words, numbers)) for words in (section.body, section.proof))
            if section.shown:
                title = (
                    f"{self._names[section.heading]} ({section.heading})" if section.kind else section.heading
                )
                blocks.append(Block(section.kind, section.heading, title, body))
            if section.shown and proof:
                blocks.append(Block(_PROOF, "", _PROOF, proof))
        return blocks

    def parts(self) -> list[tuple[str, str, list[str]]]:
        """Return each block's title, its plain words and its lines of LaTeX."""
        found = []
        for block in self.blocks:
            words = " ".join(filter(None, map(self._plain, block.paragraphs)))
            equations = chain(*map(self.labelled, block.paragraphs))
            found.append((block.title, words, list(chain(*equations))))
        return found

    def text(self) -> str:
        """Return plain text."""
        parts = []
        for block in self.blocks:
            opening = f"{block.title}. " if block.kind else ""
            if block.title and not block.kind:
                parts.append(f"{block.title}\n{'-' * len(block.title)}")
            for paragraph in block.paragraphs:
                parts.append(
                    textwrap.fill(opening + self._plain(paragraph), TEXT_WIDTH, break_on_hyphens=False)
                )
                lines, opening = [], ""
                for one in paragraph.equations:
                    first, *rest = self._text.lines(one.equation)
                    lines += [f"({one.number})".ljust(5) + first, *(" " * 5 + line for line in rest)]
                parts.append("\n".join(lines))
        return "\n\n".join(filter(None, parts)) + "\n"

    def markdown(self) -> str:
        """Return Markdown with its mathematics between dollar signs."""
        parts = []
        for block in self.blocks:
            title = _markdown_text(block.title)
            opening = f"**{title}.** " if block.kind else ""
            if title and not block.kind:
                parts.append(f"## {title}")
            for paragraph in block.paragraphs:
                parts.append(opening + self._marked_up(paragraph, _markdown_text))
                parts += map(_display_math, self.labelled(paragraph))
                opening = ""
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        """Return a whole document for pdflatex."""
        parts = [rf"\begin{{center}}\Large {latex_escaped(self.title)}\end{{center}}"] if self.title else []
        for block in self.blocks:
            lines = list(chain(*map(self._latex_lines, block.paragraphs)))
            heading, environment = latex_escaped(block.heading), block.kind.lower()
            if block.kind:
                note = f"[{{{heading}}}]" if heading else ""
                lines = [rf"\begin{{{environment}}}{note}", *lines, rf"\end{{{environment}}}"]
            elif heading:
                lines.insert(0, rf"\section{{{heading}}}")
            parts.append("\n".join(lines))
        return _PREAMBLE + "\n" + "\n\n".join(parts) + "\n\n\\end{document}\n"

    def mathematics(self) -> str:
        """Return the equations alone, for a notebook."""
        return _display_math([line for _, _, lines in self.parts() for line in lines])

    def phrases(self, paragraph: Paragraph, formula: Callable[[str], _Formula]) -> list[str | _Formula]:
        """Return a paragraph's words as a list of its strings and, for each expression, formula(LaTeX)."""
        return self._rendered(paragraph, str, lambda part: formula(self._latex.inline.doprint(part)))

    def labelled(self, paragraph: Paragraph) -> list[list[str]]:
        """Return the lines of LaTeX of each equation after a paragraph, with its number at its end."""
        lines = [self._latex.lines(one.equation) for one in paragraph.equations]
        pairs = zip(lines, paragraph.equations, strict=True)
        return [[*own[:-1], rf"{own[-1]} \qquad ({one.number})"] for own, one in pairs]

    @cached_property
    def _names(self) -> dict[str, str]:
        """The name of each statement that is shown, such as "Lemma 2", by its heading."""
        names, counts = {}, Counter[str]()
        for section in self.sections:
            if section.kind and section.shown:
                counts[section.kind] += 1
                names[section.heading] = f"{section.kind} {counts[section.kind]}"
        return names

    @cached_property
    def _text(self) -> FormulaText:
        return FormulaText(self.lettering)

    @cached_property
    def _latex(self) -> FormulaLatex:
        return FormulaLatex(self.lettering)

    def _latex_lines(self, paragraph: Paragraph) -> list[str]:
        """Return the source lines of a paragraph and of the equations after it."""
        words = self._marked_up(paragraph, latex_escaped)
        lines = textwrap.wrap(words, _SOURCE_WIDTH, break_long_words=False, break_on_hyphens=False)
        if paragraph.equations:
            rows = (_tagged(self._latex.lines(one.equation), one) for one in paragraph.equations)
            lines += [r"\begin{align*}", " \\\\[0.5ex]\n".join(rows), r"\end{align*}"]
        return lines

    def _plain(self, paragraph: Paragraph) -> str:
        """Return a paragraph's words as plain text."""
        return _running(self._rendered(paragraph, str, self._text.doprint))

    def _marked_up(self, paragraph: Paragraph, escaped: Callable[[str], str]) -> str:
        """Return a paragraph's words, with the LaTeX of each formula between dollar signs."""
        return _running(
            self._rendered(paragraph, escaped, lambda part: f"${self._latex.inline.doprint(part)}$")
        )

    def _rendered(
        self, paragraph: Paragraph, text: Callable[[str], str], formula: Callable[[Expr], _Formula]
    ) -> list[str | _Formula]:
        """Apply `text` to a paragraph's strings and references, and `formula` to its expressions."""
        parts = (self._reference(one) if isinstance(one, Cited) else one for one in paragraph.words)
        return [text(part) if isinstance(part, str) else formula(part) for part in parts]

    def _reference(self, cited: Cited) -> str:
        """Return "(12)" for an equation, and such as "Lemma 2" for a statement."""
        return (
            self._names[cited.target] if isinstance(cited.target, str) else f"({self.numbers[cited.target]})"
        )


def _paragraphs(words: Sequence[Expr], numbers: Iterator[int]) -> Iterator[Paragraph]:
    """Split words after each run of displayed equations, which get the next `numbers`."""
    filled = (one for one in words if not isinstance(one, str) or one)
    runs: list[list[Expr]] = [list(run) for _, run in groupby(filled, lambda one: isinstance(one, Displayed))]
    if runs and isinstance(runs[0][0], Displayed):
        runs.insert(0, [])
    for text, displayed, following in zip_longest(runs[::2], runs[1::2], runs[2::2], fillvalue=()):
        goes_on = following and isinstance(following[0], str) and following[0].lstrip()[:1].islower()
        marks = [*"," * (len(displayed) - 1), "," if goes_on else "."]
        yield Paragraph(
            list(text),
            [Numbered(one.equation, next(numbers), m) for one, m in zip(displayed, marks, strict=False)],
        )


def _running(parts: list[str]) -> str:
    """Join the parts of a paragraph, with one space after each full stop."""
    return "".join(parts).replace(".  ", ". ").strip()


def _display_math(lines: list[str]) -> str:
    """Return lines of LaTeX as one left-aligned block between double dollar signs."""
    rows = " \\\\\n".join(f"& {line}" for line in lines)
    return f"$$\n\\begin{{aligned}}\n{rows}\n\\end{{aligned}}\n$$"


def _tagged(lines: list[str], numbered: Numbered) -> str:
    """Return an equation's lines as rows of an `align*`, with its mark and its number as a tag.

    A page may break only within a long equation, and there only between two terms, unless it is very long.
    """
    rows = [f"& {lines[0]}"]
    for line in lines[1:]:
        starts_a_term = line.startswith((r"\quad {} +", r"\quad {} -")) or not line.startswith(r"\quad")
        may_end_page = len(lines) > _MOST_KEPT and (starts_a_term or len(lines) > 4 * _MOST_KEPT)
        rows.append(f" \\\\{'' if may_end_page else '*'}\n& {line}")
    mark = "" if lines[-1].endswith(r"\end{cases}") else numbered.mark
    return "".join(rows) + rf"{mark} \tag{{{numbered.number}}}"


def _markdown_text(words: str) -> str:
    """Escape text for Markdown and MathJax by HTML entities. A dollar sign also needs its own element."""
    escaped = re.sub(r"[\\`*_\[\]<>#&|~@]|:(?=/)", lambda sign: f"&#{ord(sign[0])};", words)
    return escaped.replace("$", r"<span>\$</span>")
