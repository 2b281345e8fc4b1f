# Generated from derive/composition.py. Edit that file, then run: python scripts/regenerate.py
"""An exponential unit with 3 competing causes."""

from typing import Any


def unit_transforms(algebra: Any, t0: Any, w0: Any, w1: Any, w2: Any, r0: Any, r1: Any, r2: Any) -> Any:
    """Return the transforms of a unit that works, has failed, and fails now at each level.

    t is the time spent at each level. A failure of kind j has the weight wj, and exposure
    to it is discounted at the rate rj. `convolved` convolves exponentials with these rates.
    """
    v0 = r0 + r1 + r2
    v1 = algebra.convolved(t0, v0)
    v2 = w0 + w1 + w2
    return (v1, v2*algebra.convolved(t0, 0, v0), (v1*v2,))


def step_transform(algebra: Any, pool: Any, size: Any, start: Any, end: Any, floor: Any, limit: Any) -> Any:
    """Return the transform of the tests of `size` independent units that end in (start, end].

    They end at failure number `limit`, or at `end` with at least `floor` failures.
    """
    return (
        (algebra.integral(lambda t: pool(t).ending(limit), start, end) if limit <= size else 0) +
        pool(end).census(floor, limit - 1)
    )


def state_moves(working: Any) -> Any:
    """Return one group's terms of the recurrence at each level: (multiplicity, parameter, next state).

    `working` counts the group's units in each condition.
    """
    (n0,) = working
    return (
        (
            (n0, 0, (n0 - 1,)),
            (n0, 1, (n0 - 1,)),
            (n0, 2, (n0 - 1,)),
        ),
    )
