"""Flags that are declared in tables."""

from argparse import Action
from typing import TypedDict


class FlagSettings(TypedDict, total=False):
    """Keyword arguments of argparse's `add_argument`."""

    action: str | type[Action]
    const: bool
    required: bool
    metavar: str
    help: str
