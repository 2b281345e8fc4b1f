"""Sections as text, Markdown and LaTeX. Users' labels stay text in each."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from exactlife._base.types import Expr
from exactlife.derive.typeset import latex as typeset_latex
from exactlife.derive.typeset import text as typeset

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[a4paper,margin=22mm]{geometry}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage{lmodern}
\usepackage[fleqn]{amsmath}
\setlength{\mathindent}{1em}
\setlength{\parindent}{0pt}
\allowdisplaybreaks
\raggedright
\begin{document}
"""
_LATEX_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{sign: f"{sign}{{}}" for sign in "-,<>`'"},  # These would form ligatures.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}
# LaTeX has no command for a Greek letter that looks like a Latin one.
_GREEK_SHAPES = {"ο": "o", "ς": r"\varsigma"} | {
    greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
}
_GREEK_ACCENTS = {"\u0301": r"\acute", "\u0308": r"\ddot"}


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph whose parts are text or SymPy expressions, and equations."""

    heading: str
    words: Sequence[Expr]
    equations: Sequence[Expr] = ()


def titled(equations: Mapping[str, Expr]) -> list[Section]:
    """Return a section for each equation. What follows a semicolon in its title explains its symbols."""
    parts = [(*title.partition("; ")[::2], one) for title, one in equations.items()]
    return [Section(heading, [f"Here {rest}."] * bool(rest), [one]) for heading, rest, one in parts]


def say(template: str, *formulas: Expr) -> list[Expr]:
    """Return the parts of one of our own sentences, with a formula at each pair of braces."""
    first, *texts = template.split("{}")
    return [first, *(part for pair in zip(formulas, texts, strict=True) for part in pair)]


@dataclass(frozen=True)
class Document:
    """`names` gives the letters of special nodes, and the names in `spelled` are printed letter by letter."""

    sections: Sequence[Section]
    names: dict[str, str]
    spelled: frozenset[str] = frozenset()

    def parts(self) -> list[tuple[str, str, list[str]]]:
        """Return each section as plain words and lines of LaTeX."""
        return [
            (
                section.heading,
                self._plain(section),
                [line for lines in self.lines(section) for line in lines],
            )
            for section in self.sections
        ]

    def text(self) -> str:
        """Return plain text."""
        blocks = []
        for section in self.sections:
            words = textwrap.wrap(self._plain(section), typeset.TEXT_WIDTH, break_on_hyphens=False)
            lines = [line for one in section.equations for line in typeset.text_lines(one, self.names)]
            blocks.append("\n".join([section.heading, "-" * len(section.heading), *words]))
            blocks += ["\n".join(lines)] * bool(lines)
        return "\n\n".join(blocks) + "\n"

    def markdown(self) -> str:
        """Return Markdown with its mathematics between dollar signs."""
        blocks = []
        for section in self.sections:
            blocks += [f"## {_markdown_text(section.heading)}", self._words(section, _markdown_text)]
            blocks += [f"$$\n{_aligned('aligned', lines)}\n$$" for lines in self.lines(section)]
        return "\n\n".join(filter(None, blocks)) + "\n"

    def latex(self) -> str:
        """Return a whole document for pdflatex."""
        blocks = []
        for section in self.sections:
            lines = [line for lines in self.lines(section) for line in lines]
            words = textwrap.fill(
                self._words(section, _latex_text), 110, break_long_words=False, break_on_hyphens=False
            )
            parts = [
                rf"\subsection*{{{_latex_text(section.heading)}}}",
                words,
                lines and _aligned("align*", lines),
            ]
            blocks.append("\n".join(part for part in parts if part))
        return _PREAMBLE + "\n" + "\n\n".join(blocks) + "\n\n\\end{document}\n"

    def mathematics(self) -> str:
        """Return the equations alone, for a notebook."""
        lines = [line for section in self.sections for lines in self.lines(section) for line in lines]
        return f"$$\n{_aligned('aligned', lines)}\n$$"

    def _plain(self, section: Section) -> str:
        return "".join(
            part if isinstance(part, str) else typeset.text(part, self.names) for part in section.words
        )

    def _words(self, section: Section, escaped: Callable[[str], str]) -> str:
        return "".join(
            escaped(part)
            if isinstance(part, str)
            else f"${typeset_latex.latex(part, self.names, self.spelled)}$"
            for part in section.words
        )

    def lines(self, section: Section) -> list[list[str]]:
        """Return the lines of LaTeX of each equation in a section."""
        return [
            typeset_latex.latex_lines(equation, self.names, self.spelled) for equation in section.equations
        ]


def _aligned(environment: str, lines: list[str]) -> str:
    rows = " \\\\\n".join(f"& {line}" for line in lines)
    return f"\\begin{{{environment}}}\n{rows}\n\\end{{{environment}}}"


def _markdown_text(words: str) -> str:
    """Entities are text to both Markdown and MathJax; a dollar sign also needs an element of its own."""
    escaped = re.sub(r"[\\`*_\[\]<>#&|~@]|:(?=/)", lambda sign: f"&#{ord(sign[0])};", words)
    return escaped.replace("$", r"<span>\$</span>")


def _latex_text(words: str) -> str:
    return re.sub(r"(?<=[-,<>`'])\{\}(?![-,<>`'])", "", "".join(map(_latex_letter, words)))


def _latex_letter(letter: str) -> str:
    """Return a character in a form that pdflatex has. One that it lacks is shown by its code point."""
    if letter.isascii():
        return _LATEX_SIGNS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    accented = base.isascii() and len(marks) == 1 and letter < "\u0180"
    if accented or letter in "ßæÆøØłŁœŒ°µ±–—":
        return letter
    return _greek(letter) or rf"\texttt{{[U+{ord(letter):04X}]}}"


def _greek(letter: str) -> str:
    """Return a Greek letter with its accents as mathematics, or "" for any other character."""
    base, *marks = list(unicodedata.normalize("NFKD", letter))
    if not ("Α" <= base <= "Ω" or "α" <= base <= "ω") or not set(marks) <= set(_GREEK_ACCENTS):
        return ""
    name = unicodedata.name(base).split()[-1].replace("LAMDA", "LAMBDA")
    latex = _GREEK_SHAPES.get(base) or "\\" + (name.lower() if base.islower() else name.title())
    for mark in marks:
        latex = f"{_GREEK_ACCENTS[mark]}{{{latex}}}"
    return f"${latex}$"
