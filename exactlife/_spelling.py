"""Matching a user's word against the words that are allowed."""

from collections.abc import Collection
from typing import Any

from exactlife._errors import ExactlifeError


def suggestion(word: str, allowed: Collection[str]) -> str:
    """Return the way out of a misspelling: the nearest allowed word, or the whole list."""
    from difflib import get_close_matches

    close = get_close_matches(word.lower(), list(allowed), n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(allowed)}"


def choose(
    word: Any, allowed: Collection[str], what: str, error: type[ExactlifeError] = ExactlifeError
) -> str:
    """Return the allowed word that `word` spells, whatever its letter case and outer spaces."""
    for candidate in allowed:
        if candidate.casefold() == str(word).strip().casefold():
            return candidate
    raise error(f"{what} cannot be {word!r}; {suggestion(str(word), allowed)}")
