"""Telling whether the temperatures of an Arrhenius link are in degrees Celsius or in kelvin.

A `caption` is the header of a column of stresses with any unit that its cells show, or "" if the plan gives
the stresses.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from exactlife._base.errors import DataError
from exactlife._base.numbers import show
from exactlife._data.cells import code
from exactlife._data.questions import Ambiguity, Choice
from exactlife._plan.link import ZERO_CELSIUS, Link

_UNITS = {
    unit: re.compile(rf"(?:\b|_|°|deg)(?:{words})\b")
    for unit, words in {"K": "k|kelvins?", "°C": "c|celsius", "°F": "f|fahrenheit"}.items()
}
_COLDEST_IN_KELVIN = 200  # Products are seldom tested or used below this, which is -73 °C.


def with_scale(link: Link, captions: Sequence[str] = ("", "")) -> Link:
    """Return a link that has its stresses, with `kelvin` set if a caption says so. Ask if it is in doubt."""
    for place, (kind, caption) in enumerate(zip(link.kinds, captions, strict=False)):
        if kind != "arrhenius" or not link.stresses:
            continue
        unit = _unit_in(caption)
        if link.kelvin is None:
            _refuse_doubtful(link, place, unit)
            link = replace(link, kelvin=True) if unit == "K" else link
        elif unit and link.kelvin != (unit == "K"):
            flag = "--kelvin" if link.kelvin else "--no-kelvin"
            raise DataError(f"{caption!r} is in {unit}; leave out {flag}, and give the use stress in {unit}")
    return link


def _unit_in(caption: str) -> str | None:
    """Return the unit of temperature that a caption names, if it names just one."""
    units = [unit for unit, pattern in _UNITS.items() if pattern.search(code(caption))]
    if units == ["°F"]:
        raise DataError(
            f"the Arrhenius link takes °C or kelvin, and {caption!r} is in °F; convert it and its header"
        )
    return units[0] if len(units) == 1 else None


def _refuse_doubtful(link: Link, place: int, unit: str | None) -> None:
    """Ask if the numbers of the variable at `place` leave its scale open. Those of the test are in `unit`."""
    use, tested = link.use[place], [stress[place] for stress in link.stresses]

    def choice(meaning: str, kelvin: bool, shift: Fraction | None = None) -> Choice:
        """Return a reading, under which the use stress may have to be converted by adding `shift`."""
        options: dict[str, object] = {"kelvin": kelvin}
        if shift:
            converted = [*link.use[:place], use + shift, *link.use[place + 1 :]]
            options["use_stress"] = ",".join(map(show, converted))
        return Choice(meaning, options)

    in_kelvin = choice("all temperatures are in kelvin", kelvin=True)
    in_celsius = choice("all temperatures are in °C", kelvin=False)
    only_test = choice(f"the test's are in kelvin, and use is at {show(use)} °C", True, ZERO_CELSIUS)
    only_use = choice(f"the test's are in °C, and use is at {show(use)} K", False, -ZERO_CELSIUS)
    if unit == "K":
        choices = [only_test, in_kelvin] if use < ZERO_CELSIUS else []
    elif unit is None and min(tested) >= _COLDEST_IN_KELVIN and max(tested) >= ZERO_CELSIUS:
        choices = [in_kelvin if use >= _COLDEST_IN_KELVIN else only_test, in_celsius]
    else:
        choices = [only_use, in_celsius] if use > max(ZERO_CELSIUS, *tested) else []
    if choices:
        hottest = f"{show(max(tested))} {unit or ''}".strip()
        reason = f"the test ran at up to {hottest}, and the use stress {show(use)} may be in °C or in kelvin"
        raise Ambiguity(reason, choices)
