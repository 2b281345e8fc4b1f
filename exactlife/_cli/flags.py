"""Flags that are declared in tables."""

from typing import TypedDict


class FlagSettings(TypedDict, total=False):
    """Keyword arguments of argparse's `add_argument`."""

    action: str
    const: bool
    required: bool
    metavar: str
    help: str
