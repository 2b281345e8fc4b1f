"""Arguments that may be one value or a list of them."""

from collections.abc import Iterable, Mapping
from typing import Any


def is_list(value: Any) -> bool:
    """Whether a value is a list, array or other collection of values."""
    collection = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return collection and getattr(value, "ndim", 1) > 0


def entries_of(value: Any) -> list[Any]:
    """Return the entries of a list, and none for anything else."""
    return list(value) if is_list(value) else []
