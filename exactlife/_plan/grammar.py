"""The grammar of stop rules.

rule := time | "failure(" count ")" | ("min" | "max") "(" rule {"," rule} ")"
"""

import keyword
import re
from fractions import Fraction
from typing import Any

from exactlife._base.errors import PlanError
from exactlife._base.numbers import positive, show, whole
from exactlife._plan.schedule import Rule

MOST_DEPTH = 50
MOST_TOKENS = 2000
_TOKEN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\w+|\S")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,30}")
# The grammar's own words, and the arguments of a generated module's functions.
_RESERVED = frozenset(
    {"min", "max", "failure", "inf", "infinity", "nan", "estimate", "estimates", "means", "parameter"}
    | {"level", "digits", "side", "order", "argument", "unconditional"}
)
_FORMS = 'a rule is a time, failure(r), min(...) or max(...), as in "min(failure(8), 50)"'


def is_name(value: Any) -> bool:
    """Whether a value of the plan is a name that is left open."""
    return isinstance(value, str) and _NAME.fullmatch(value) is not None


def checked_name(name: str) -> str:
    """Return a name that can be a symbol and a keyword argument."""
    if name.lower() in _RESERVED or keyword.iskeyword(name):
        raise PlanError(f"{name!r} is a reserved word and cannot name a size or a time; choose another name")
    return name


def parse_rule(text: str) -> Rule:
    """Return the tree of a stop rule."""
    tokens = _TOKEN.findall(text)
    if len(tokens) > MOST_TOKENS:
        raise PlanError(f"the stop rule has more than {MOST_TOKENS} parts; simplify it")
    tokens.reverse()
    try:
        rule = _parse(tokens, 0)
        if tokens:
            raise _MisplacedError(f"{tokens[-1]!r} follows the end of the rule")
    except _MisplacedError as error:
        raise PlanError(f"cannot read the stop rule {text[:80]!r}: {error}; {_FORMS}") from None
    return rule


def rule_text(rule: Rule) -> str:
    """Return a rule as a plan spells it."""
    kind, *arguments = rule
    if kind in ("min", "max"):
        return f"{kind}({', '.join(map(rule_text, arguments))})"
    leaf = arguments[0] if isinstance(arguments[0], str) else show(arguments[0])
    return leaf if kind == "time" else f"failure({leaf})"


class _MisplacedError(Exception):
    """A token that the grammar does not allow where it stands."""


def _parse(tokens: list[str], depth: int) -> Rule:
    if depth > MOST_DEPTH:
        raise PlanError(f"the stop rule is nested more than {MOST_DEPTH} deep; flatten it")
    word = _take(tokens)
    if tokens[-1:] != ["("]:
        time: Fraction | str = _leaf(word) or positive(word, "a stop time", PlanError)
        return ("time", time)
    tokens.pop()
    kind = word.lower()
    arguments: list[Any]
    if kind == "failure":
        count = _take(tokens)
        arguments = [_leaf(count) or whole(count, "r in failure(r)", 1, PlanError)]
    elif kind in ("min", "max"):
        arguments = [_parse(tokens, depth + 1)]
        while tokens[-1:] == [","]:
            tokens.pop()
            arguments.append(_parse(tokens, depth + 1))
    else:
        raise _MisplacedError(f"{word!r} is not one of failure, min and max")
    if (closing := _take(tokens)) != ")":
        raise _MisplacedError(f"expected ')' but found {closing!r}")
    return (kind, *arguments)


def _take(tokens: list[str]) -> str:
    if not tokens:
        raise _MisplacedError("it ends too early")
    return tokens.pop()


def _leaf(word: str) -> str | None:
    """Return a name, or None for a number."""
    if is_name(word):
        return checked_name(word)
    if not re.search("[0-9]", word):
        raise _MisplacedError(f"expected a number or a name but found {word!r}")
    return None
