# Generated from derive/composition.py. Edit that file, then run: python scripts/regenerate.py
"""An exponential unit with 3 competing causes at 3 stress levels."""

from typing import Any


def unit_transforms(
    algebra: Any, t0: Any, t1: Any, t2: Any, w0: Any, w1: Any, w2: Any, w3: Any, w4: Any, w5: Any, w6: Any,
    w7: Any, w8: Any, r0: Any, r1: Any, r2: Any, r3: Any, r4: Any, r5: Any, r6: Any, r7: Any, r8: Any
) -> Any:
    """Return the transforms of a unit that works, has failed, and fails now at each level.

    t is the time spent at each level. A failure of kind j has the weight wj, and exposure
    to it is discounted at the rate rj. `convolved` convolves exponentials with these rates.
    """
    v0 = r6 + r7 + r8
    v1 = r0 + r1 + r2
    v2 = algebra.convolved(t0, v1)
    v3 = r3 + r4 + r5
    v4 = v2*algebra.convolved(t1, v3)
    v5 = v4*algebra.convolved(t2, v0)
    v6 = w0 + w1 + w2
    v7 = w3 + w4 + w5
    v8 = w6 + w7 + w8
    return (
        (v5, v2*v7*algebra.convolved(t1, 0, v3) + v4*v8*algebra.convolved(t2, 0, v0) +
        v6*algebra.convolved(t0, 0, v1), (v2*v6, v4*v7, v5*v8))
    )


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
        (
            (n0, 3, (n0 - 1,)),
            (n0, 4, (n0 - 1,)),
            (n0, 5, (n0 - 1,)),
        ),
        (
            (n0, 6, (n0 - 1,)),
            (n0, 7, (n0 - 1,)),
            (n0, 8, (n0 - 1,)),
        ),
    )
