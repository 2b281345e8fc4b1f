"""What a workbook's number format, such as `0.0 "h"` or `yyyy-mm-dd`, makes of the number in a cell.

A date or a duration is stored as a number of days since an `epoch`, and only its format shows that.
"""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import partial

from openpyxl.styles.numbers import BUILTIN_FORMATS, STRIP_RE, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from exactlife._data.formats.spreadsheet_cells import Measured

# The East Asian and Thai formats of dates and times, whose text depends on the locale, are built in too.
BUILT_IN = BUILTIN_FORMATS | dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "d h")
# Under a format without a year, a smaller number is a duration in days. As a date it would precede 1928.
_LONGEST_DURATION = 10_000
# Text in quotes, an escaped character, a sign that needs neither, or else padding and conditions to skip.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|((?<![eE])[+<>°])|[_*].|\[.*?\]')
# The texts that change what a number says: a share, a survivor's mark, a temperature that is not Celsius.
_TELLING = re.compile(r"[%+*<>].*|°? ?[KF]")


def converter(form: str, epoch: datetime) -> Callable[[float], object] | None:
    """Return the function that gives a number's meaning under a format, or None if it is just the number."""
    if is_timedelta_format(form):
        return partial(_date_or_duration, epoch, float("inf"))
    if is_date_format(form):
        has_year = "y" in STRIP_RE.sub("", form.lower())
        return partial(_date_or_duration, epoch, 0 if has_year else _LONGEST_DURATION)
    positive = form.partition(";")[0]
    digits = _LITERAL.sub("", positive).strip()
    if "%" in digits:
        return lambda number: f"{Decimal(f'{number:.15g}').scaleb(2):f}%"
    unit = "".join(map("".join, _LITERAL.findall(positive))).strip()
    if not unit or digits.endswith(","):  # After a comma, the text only names the thousands that it hides.
        return None
    if unit[0] in "<>":
        return lambda number: f"{unit}{number}"
    if _TELLING.fullmatch(unit):
        return lambda number: f"{number}{unit}"
    return partial(_measured, unit)


def _date_or_duration(epoch: datetime, longest_duration: float, days: float) -> object:
    try:
        return from_excel(days, epoch, timedelta=abs(days) < longest_duration)
    except (OverflowError, ValueError):
        return "#VALUE!"


def _measured(unit: str, number: float) -> Measured:
    measured = Measured(number)
    measured.unit = unit
    return measured
