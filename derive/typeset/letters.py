"""The names of symbols and functions as LaTeX: "thetahat_1" is a Greek letter with a hat and a subscript."""

import re

from sympy.printing.latex import greek_letters_set

_SIGNS = {"<=": r"\le", ">=": r"\ge", "...": r"\ldots"} | {sign: sign for sign in "<>=+-,"}
_COMMANDS = {*greek_letters_set, "ell", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi"}
_COMMANDS |= {"Psi", "Omega", "varphi", "vartheta", "varrho", "varsigma"}
_ACCENTS = {"hat": r"\hat", "bar": r"\bar", "vec": r"\mathbf"}
_UPRIGHT = ("Pr", "Cov", "after", "before", "next")
_FUNCTIONS = {"Mean": r"\mathrm{E}", "Information": r"\mathcal{I}"}


def symbol_latex(name: str) -> str:
    """Return a symbol's name as a letter with any accent, subscript and primes, or else in italics."""
    if name in _SIGNS:
        return _SIGNS[name]
    if number := re.fullmatch(r"([0-9.]+)(?:e\+?(-?[0-9]+))?", name):
        return rf"{number[1]}\cdot 10^{{{number[2]}}}" if number[2] else name
    parts = re.fullmatch(r"([A-Za-z]+?)(hat|bar|vec)?('*)(?:_([A-Za-z0-9,]+)|([0-9]+))?('*)", name)
    if not parts:
        return italic(name)
    word, accent, primes, subscript, digits, more_primes = parts.groups("")
    if word in _COMMANDS:
        word = f"\\{word}"
    elif word in _UPRIGHT:
        word = rf"\mathrm{{{word}}}"
    elif len(word) > 1:
        word = italic(word)
    if accent:
        word = f"{_ACCENTS[accent]}{{{word}}}"
    if subscript or digits:
        labels = (f"\\{label}" if label in _COMMANDS else label for label in (subscript or digits).split(","))
        word += f"_{{{','.join(labels)}}}"
    return word + primes + more_primes


def italic(name: str) -> str:
    """Return a name as it was typed, in italics."""
    return r"\mathit{" + name.replace("_", r"\_") + "}"


def function_latex(name: str) -> str:
    """Return a function's name: the usual sign for a mean or an information, or else as a symbol's."""
    return _FUNCTIONS.get(name) or symbol_latex(name)
