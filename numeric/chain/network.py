"""An acyclic Markov chain that counts failures and is stopped by a staircase."""

from dataclasses import dataclass, field

from exactlife._plan.staircase import Step


@dataclass
class Node:
    """A state. It is `complete` if every kind of move that the conditioning needs has occurred.

    `hazard` holds (parameter, multiple of its rate). `exits` holds (parameter, multiple of its weight) for
    the failures that leave the test complete. `edges` holds (node, parameter, top, bottom) and `next_stage`
    (node of the next stage, top, bottom), each with its multiple as a ratio.
    """

    failures: int
    depth: int
    complete: bool
    seen: int = 0  # The explorer's record of the moves so far.
    hazard: list[tuple[int, int]] = field(default_factory=list)
    exits: list[tuple[int, int]] = field(default_factory=list)
    edges: list[tuple[int, int, int, int]] = field(default_factory=list)
    next_stage: list[tuple[int, int, int]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Stage:
    """A time during which the chain's rates do not change. Edges lead to deeper nodes.

    Nodes are in order of depth, and the first stage starts in node 0. Steps count from the stage's start.
    A `free` stage is one of which `Scheme.is_free` holds.
    """

    steps: list[Step]
    nodes: list[Node]
    free: bool = False

    @property
    def timeless(self) -> bool:
        """Whether no clock time matters, so that only the total time in each state does."""
        return self.steps[0].end is None
