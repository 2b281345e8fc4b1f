"""Lists of removals, and vectors of units, for the sums that have them."""


def removal(removals: tuple[int, ...], size: int, first: int, last: int, replaced: int = 0) -> int:
    """Return the units withdrawn at these failures. A last entry that means "whoever is left" counts as 0."""
    complete = sum(removals) + len(removals) * (not replaced) == size
    return sum(removals[first - 1 : min(last, len(removals) - complete)])


def moved(z: tuple[int, ...], source: int, target: int) -> tuple[int, ...]:
    """Return a vector once a unit has gone from one entry to another. Entry 0 is unused, and means out."""
    return tuple(count + (0 < cell == target) - (cell == source) for cell, count in enumerate(z))
