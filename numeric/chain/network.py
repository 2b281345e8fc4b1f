"""An acyclic Markov chain that counts failures and is stopped by a staircase."""

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True)
class Span:
    """A stretch (start, end] that is left at failure number `limit`, or at `end` with `floor` or more."""

    start: Fraction
    end: Fraction | None
    limit: int
    floor: int


@dataclass
class Node:
    """A state. It is `complete` if every kind of failure that the conditioning needs has occurred.

    `hazard` holds (parameter, multiplicity); `exits` those of them that count as a failure and leave the
    test complete; `edges` (node, parameter, top, bottom); `handover` (node of the next stage, top, bottom).
    """

    failures: int
    depth: int
    complete: bool
    hazard: list[tuple[int, int]] = field(default_factory=list)
    exits: list[tuple[int, int]] = field(default_factory=list)
    edges: list[tuple[int, int, int, int]] = field(default_factory=list)
    handover: list[tuple[int, int, int]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Stage:
    """A time during which the chain's rates do not change. Edges lead to nodes of the next depth.

    Nodes are in order of depth, and the first stage starts in node 0. Spans count from the stage's start.
    """

    level: int
    spans: list[Span]
    nodes: list[Node]

    @property
    def timeless(self) -> bool:
        """Whether no clock time matters, so that only the total time in each state does."""
        return self.spans[0].end is None
