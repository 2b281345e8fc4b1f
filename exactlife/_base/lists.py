"""Arguments that may be one value or a list of them."""

from collections.abc import Iterable, Mapping
from typing import TypeGuard


def is_list(value: object) -> TypeGuard[Iterable[object]]:
    """Whether a value is a list, array or other collection of values."""
    collection = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return collection and getattr(value, "ndim", 1) > 0


def entries_of(value: object) -> list[object]:
    """Return the entries of a list, and none for anything else."""
    return list(value) if is_list(value) else []
