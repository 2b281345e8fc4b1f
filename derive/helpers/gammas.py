"""The law of a sum of two gamma variables, as a mixture of single ones."""

from collections.abc import Iterator
from fractions import Fraction

from exactlife.derive.helpers.mixture import Component
from exactlife.derive.helpers.numbers import Number
from exactlife.derive.helpers.work import Work

Gamma = tuple[int, Fraction]  # A shape and a scale.


def convolved(work: Work, weight: Number, count: int, shift: Number, *gammas: Gamma) -> Iterator[Component]:
    """Equation (TWO_GAMMAS): yield the components of a time on test that is `shift` plus two gammas."""
    present = [(shape, scale) for shape, scale in gammas if shape and scale]
    if len({scale for _, scale in present}) < 2:
        yield Component(
            weight, count, shift, sum(shape for shape, _ in present), present[0][1] if present else 0
        )
        return
    for (shape, scale), (other_shape, other_scale) in (present, present[::-1]):
        share = scale / (scale - other_scale)
        term, ratio = work.power(share, other_shape) * weight, work.power(1 - share, 1)
        for i in range(shape):
            yield Component(term, count, shift, shape - i, scale)
            term = term * ratio * (other_shape + i) / (i + 1)
