"""What the rows of a file are, for one kind of plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from exactlife._data.meaning.columns import Roles
from exactlife._data.meaning.records import Rows
from exactlife._plan.plan import Plan


class Noted(Protocol):
    """A sample of any model: a frozen dataclass whose `notes` tell the user how the file was read."""

    @property
    def notes(self) -> tuple[str, ...]: ...


AnySample = TypeVar("AnySample", bound=Noted, covariant=True)


@dataclass(frozen=True)
class Layout(Generic[AnySample]):
    """The columns of a model's data, and the function that makes its sample.

    `sample` takes the plan, the rows, which of them are failures, and whether to apply the stop rule.
    `labels` gives the roles whose labels may head columns of times, if they are not the plan's.
    `simpler` is the layout of a table that lacks this one's columns, if there is such a layout.
    """

    columns: Roles
    sample: Callable[[Plan, Rows, Sequence[bool], bool], AnySample]
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    simpler: "Layout[AnySample] | None" = None
