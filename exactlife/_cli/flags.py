"""Flags that are declared in tables, or that several commands share."""

from argparse import Action, _ActionsContainer
from typing import TypedDict


class FlagSettings(TypedDict, total=False):
    """Keyword arguments of argparse's `add_argument`."""

    action: str | type[Action]
    const: bool
    required: bool
    metavar: str
    help: str


def add_conditioning_flags(flags: _ActionsContainer) -> None:
    """Add the two flags that set `unconditional`."""
    either = flags.add_mutually_exclusive_group()
    either.add_argument(
        "--unconditional",
        action="store_true",
        default=True,
        help="count the tests in which a mean has no failure too (the default)",
    )
    either.add_argument(
        "--conditional",
        dest="unconditional",
        action="store_false",
        help="leave those tests out, as the literature does; such limits can miss more often than they say",
    )
