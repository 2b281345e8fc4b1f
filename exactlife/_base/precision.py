"""The one way to set the working precision of mpmath or python-flint.

Each library has one precision for the whole process. A `with` block of this module holds a lock, so that no
other thread changes the precision or computes at it, and restores the caller's precision at its end.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, wraps
from threading import RLock
from typing import ParamSpec, Protocol, TypeVar

# Generated modules have copies of this file, and all copies in a process must find the same lock.
ENGINE_LOCK: RLock = vars(sys).setdefault("_exactlife_engine_lock", RLock())
_Parameters = ParamSpec("_Parameters")
_Outcome = TypeVar("_Outcome")
_Owner = TypeVar("_Owner")


class _HasPrecision(Protocol):
    prec: int


@contextmanager
def context_bits(context: _HasPrecision, bits: int, extra: bool = False) -> Iterator[None]:
    """Work with `bits` bits in a context of either library; with `extra`, with that many more than now."""
    with ENGINE_LOCK:
        before = context.prec
        try:
            context.prec = before + bits if extra else bits
            yield
        finally:
            context.prec = before


def mpmath_bits(bits: int, extra: bool = False) -> AbstractContextManager[None]:
    """Work with `bits` bits in mpmath; with `extra`, with that many more than now."""
    import mpmath

    return context_bits(mpmath.mp, bits, extra)


def mpmath_digits(digits: int) -> AbstractContextManager[None]:
    """Work with `digits` decimal digits in mpmath."""
    import mpmath

    return mpmath_bits(mpmath.libmp.dps_to_prec(digits))


def flint_bits(bits: int) -> AbstractContextManager[None]:
    """Work with `bits` bits in python-flint."""
    import flint

    return context_bits(flint.ctx, bits)


def locked(function: Callable[_Parameters, _Outcome]) -> Callable[_Parameters, _Outcome]:
    """Hold the lock during a function that runs code which sets the precision for itself, as SymPy does."""

    @wraps(function)
    def holding(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Outcome:
        with ENGINE_LOCK:
            return function(*arguments, **keywords)

    return holding


def locked_property(function: Callable[[_Owner], _Outcome]) -> cached_property[_Outcome]:
    """Return a cached property that may set the precision.

    Python 3.11 gives each cached property a lock of its own, which would deadlock with ours.
    """
    cached = cached_property(locked(function))
    vars(cached)["lock"] = ENGINE_LOCK
    return cached
