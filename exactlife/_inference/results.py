"""What a fit returns, whatever the model."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from exactlife._base.errors import ExactlifeError
from exactlife._base.numbers import checked_digits, probability, whole
from exactlife._base.spelling import SIDES, choose, miss_of, parameter_index, suggestion
from exactlife._base.types import FilePath, Numeric
from exactlife._plan.plan import Plan

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Interval:
    """Confidence or credible limits. It unpacks as `lower, upper`.

    `exact` says that the limits come from the exact distribution; `notes` give any condition on that.
    `details` holds what only this method reports, such as the resamples that a bootstrap dropped.
    """

    parameter: str
    method: str
    level: float
    side: str
    lower: Any
    upper: Any
    exact: bool
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.lower, self.upper))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> Any:
        return (self.lower, self.upper)[index]


@dataclass(frozen=True)
class Parameter:
    """One unknown with its estimate. A count or exposure that the model does not have is None."""

    name: str
    estimate: Any
    failures: int | None = None
    exposure: Any = None


@dataclass(frozen=True)
class Hypothesis:
    """The outcome of a test of the null hypothesis that `name` states."""

    name: str
    statistic: Any
    p_value: Any
    exact: bool
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Request:
    """The checked arguments of `Result.interval`. `prior` is checked by the method that uses it."""

    level: Fraction
    side: str = "two-sided"
    digits: int | None = None
    certify: bool = False
    resamples: int = 9999
    seed: int = 0
    prior: Any = None

    @property
    def miss(self) -> Fraction:
        """The probability that each limit asked for leaves outside."""
        miss: Fraction = miss_of(self.level, self.side)
        return miss


class Presenter(Protocol):
    """Shows a result. The options are those of `Result.intervals`."""

    def text(self, result: "Result") -> str: ...
    def html(self, result: "Result") -> str: ...
    def frame(self, result: "Result", intervals: Sequence[Interval]) -> "pandas.DataFrame": ...
    def report(
        self, result: "Result", path: FilePath, level: Numeric, options: Mapping[str, object]
    ) -> None: ...
    def plot(
        self, result: "Result", path: FilePath, level: Numeric, options: Mapping[str, object]
    ) -> None: ...


class Result(ABC):
    """A fitted test. Numbers are floats, or mpmath numbers if `digits` was given.

    A parameter is chosen by its name or its index. `methods` lists the interval methods that this model
    and these data allow, the default first.
    """

    plan: Plan | None
    parameters: tuple[Parameter, ...]
    methods: tuple[str, ...]
    notes: tuple[str, ...]
    _digits: int | None
    _presenter: ClassVar[Callable[[], Presenter]]  # The package sets it, since reports rest on results.

    @property
    def estimates(self) -> tuple[Any, ...]:
        """The maximum likelihood estimates; a mean with no failure is infinite."""
        return tuple(parameter.estimate for parameter in self.parameters)

    def interval(
        self, level: Any = 0.95, *, parameter: int | str = 0, method: str | None = None, **options: Any
    ) -> Interval:
        """Return the limits of one parameter.

        The options are `side` ("two-sided", "lower" or "upper"), `digits`, `certify`,
        `resamples` and `seed` for the bootstrap, and `prior` for Bayes.
        """
        return self._interval(self._index(parameter), self._method(method), self._request(level, options))

    def intervals(
        self, level: Any = 0.95, *, method: str | Sequence[str] | None = None, **options: Any
    ) -> tuple[Interval, ...]:
        """Return the limits of every parameter by one method, several, or "all"."""
        request, methods = self._request(level, options), self._methods(method)
        return tuple(
            self._interval(i, name, request) for i in range(len(self.parameters)) for name in methods
        )

    def to_frame(self, level: Any = 0.95, **options: Any) -> Any:
        """Return the estimates and `intervals(level, **options)` as a pandas data frame."""
        return Result._presenter().frame(self, self.intervals(level, **options))

    def report(self, path: str | os.PathLike[str], level: Any = 0.95, **options: Any) -> None:
        """Write a self-contained HTML page. The options are those of `intervals`."""
        Result._presenter().report(self, path, level, options)

    def plot(self, path: str | os.PathLike[str], level: Any = 0.95, **options: Any) -> None:
        """Write the report's figures as PNG, SVG or PDF. The options are those of `intervals`."""
        Result._presenter().plot(self, path, level, options)

    def __str__(self) -> str:
        return Result._presenter().text(self)

    def __repr__(self) -> str:
        pairs = ", ".join(f"{p.name}: {float(p.estimate):.6g}" for p in self.parameters)
        return f"<exactlife.Result {pairs}>"

    def _repr_html_(self) -> str:
        return Result._presenter().html(self)

    @abstractmethod
    def _interval(self, index: int, method: str, request: Request) -> Interval:
        """Compute limits by a method from `methods`."""

    @abstractmethod
    def _description(self) -> list[str]:
        """Restate the design and the counts that were read, one sentence an entry."""

    def _figures(self, index: int) -> dict[str, Any]:
        """Return further figures of one parameter for the summary, by their JSON keys."""
        if index not in self._known_figures:
            self._known_figures[index] = self._compute_figures(index)
        return self._known_figures[index]

    @cached_property
    def _known_figures(self) -> dict[int, dict[str, Any]]:
        return {}

    @abstractmethod
    def _compute_figures(self, index: int) -> dict[str, Any]:
        """Compute what `_figures` returns."""

    def _unavailable(self, method: str) -> str | None:
        """Return why a method that other models offer does not apply here, if there is a reason to give."""
        return None

    def _index(self, parameter: int | str) -> int:
        return parameter_index(parameter, [p.name for p in self.parameters])

    def _methods(self, method: str | Sequence[str] | None) -> tuple[str, ...]:
        names = [method] if method is None or isinstance(method, str) else list(method)
        return self.methods if "all" in names else tuple(dict.fromkeys(map(self._method, names)))

    def _method(self, method: str | None) -> str:
        if method is None:
            return self.methods[0]
        if reason := self._unavailable(method):
            raise ExactlifeError(f"{reason}; choose from {', '.join(self.methods)}")
        return choose(method, self.methods, "method")

    def _request(self, level: Any, options: Mapping[str, Any]) -> Request:
        for name in options:
            if name not in (allowed := [f.name for f in fields(Request)]):
                raise ExactlifeError(f"there is no option {name!r}; {suggestion(name, allowed)}")
        given = {name: value for name, value in options.items() if value is not None}
        return Request(
            probability(level, "level"),
            choose(given.get("side", Request.side), SIDES, "side"),
            checked_digits(given.get("digits", self._digits)),
            bool(given.get("certify")),
            whole(given.get("resamples", Request.resamples), "resamples", 1),
            whole(given.get("seed", Request.seed), "seed"),
            given.get("prior"),
        )


def one_sided(lower: Any, upper: Any, side: str) -> tuple[Any, Any]:
    """Replace the limit that was not asked for by the end of the parameter's range."""
    return (0.0 if side == "upper" else lower), (math.inf if side == "lower" else upper)
