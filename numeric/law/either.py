"""The choice that a standalone module makes between its theorem and its numerics."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from exactlife._base.errors import LimitError
from exactlife._base.numbers import checked_digits
from exactlife._base.types import Operand
from exactlife.numeric.law.open_plan import OpenPlan
from exactlife.numeric.routes.choice import MOST_DOUBLE_DIGITS

_LITTLE_WORK, _SOME_WORK = 1e5, 5e6  # In operations on terms: about 0.1 and 5 seconds.


class Either:
    """Answers from the theorem's `sums` where they are affordable, and otherwise from the numerics of `plan`.

    `closed` sums are worth more work when the digits are too many for doubles. `values` are those of the
    `names`.
    """

    def __init__(
        self,
        sums: Callable[..., Operand],
        plan: Callable[..., OpenPlan],
        names: Sequence[str],
        values: Sequence[object],
        closed: bool,
    ) -> None:
        values = list(map(_kept, values))
        self._sums, self._plan, self._closed = (
            partial(sums, *values),
            plan(dict(zip(names, values, strict=True))),
            closed,
        )

    def __getattr__(self, method: str) -> Callable[..., Operand]:
        return partial(self._answer, method)

    def _answer(self, method: str, *given: Operand) -> Operand:
        self._plan.model()  # It refuses values that describe no test.
        arguments, digits = list(map(_kept, given)), checked_digits(given[-3 if method == "interval" else -1])
        work = _SOME_WORK if self._closed and (digits or 0) > MOST_DOUBLE_DIGITS else _LITTLE_WORK
        with suppress(ValueError):  # The numerics then answer, or say in more words why they cannot.
            return getattr(self._sums(_work=work), method)(*arguments)
        try:
            return getattr(self._plan, method)(*arguments)
        except LimitError:
            if self._closed:
                with suppress(ValueError):
                    return getattr(self._sums(), method)(*arguments)
            raise


def _kept(value: object) -> object:
    """Return a value that can be read twice."""
    return list(value) if isinstance(value, Iterator) else value
