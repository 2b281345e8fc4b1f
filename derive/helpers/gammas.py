"""The law of a sum of two gamma variables, as a mixture of single ones."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from exactlife.derive.helpers.mixture import Component
from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import Function, Work


class TwoGammas(NamedTuple):
    """A component whose time on test is `shift` plus two gamma variables, each a shape and a scale."""

    weight: Number
    failures: int
    shift: Number
    first: tuple[int, Number]
    second: tuple[int, Number]


def convolved(work: Work, mixture: Function, *means: Number) -> Iterator[Component]:
    """Yield the components of mixture(*means), with one gamma each. Those that are alike are added first."""
    alike = defaultdict(list)
    for one in mixture(*means):
        if isinstance(one, Component):
            yield one
        else:
            alike[one[1:], one.weight > 0].append(one.weight)  # Signs stay apart, to show what cancels.
    for (rest, _), weights in alike.items():
        yield from _single_gammas(work, TwoGammas(work.mp.fsum(weights), *rest))


def _single_gammas(work: Work, both: TwoGammas) -> Iterator[Component]:
    """Equation (TWO_GAMMAS)."""
    weight, failures, shift, *gammas = both
    present = [(shape, scale) for shape, scale in gammas if shape and scale]
    if len({scale for _, scale in present}) < 2:
        scale = present[0][1] if present else 0
        yield Component(weight, failures, shift, sum(shape for shape, _ in present), scale)
        return
    for (shape, scale), (other_shape, other_scale) in (present, present[::-1]):
        share = scale / (scale - other_scale)
        term, ratio = work.power(share, other_shape) * weight, work.power(1 - share, 1)
        for i in range(shape):
            yield Component(term, failures, shift, shape - i, scale)
            term = term * ratio * (other_shape + i) / (i + 1)
