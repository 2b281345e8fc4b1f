"""One date as people write it, tidied until `datetime` can parse it.

A text is split into a *day*, such as "25/03/2022", and a *clock*, the time of day. An *order* is that of day,
month and year, such as "dmy". dateutil is not used: it changes an order that does not suit, fills in what is
missing, and reverses the sign of "UTC+1".
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time
from fractions import Fraction

from exactlife._data.cells import MISSING, code, label, without_excel_marks

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
NO_DATE = MISSING | {"*"}
FIRST_YEAR = 1950  # Of the century that two-digit years stand for.
DAY = 86400
COMPACT = re.compile(r"((?:19[5-9]|20\d)\d)(\d\d)(\d\d)", re.ASCII)
NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_NAMED = re.compile(r"(\d+|[a-z]+)[-/., ]*((?<!\d)\d\d?(?!\d)|(?<![a-z])[a-z]+)[-/., ']*(\d+)", re.ASCII)
# What "25th of March" and "25 de marzo" have beside their fields.
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b| (of|del?)(?= )")
# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(rf"({'|'.join(_WEEKDAYS)})(?:s|rs?|(?:s|nes|rs|ur)?day)?\b[., ]*")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d[\d:.+Z-]*)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t_:]|,? (?:at |- )?)(?P<hour>\d\d?)"
    r"(?:(?P<rest>:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)[.,](?P<part>\d{1,18}))?|(?= ?[ap]\.?m\b))"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?| ?(?:uhr|h|hrs)\b)?"
    r"(?: ?(?P<zone>(?:utc|gmt)?(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
    r"|[a-z]{1,5}(?=$| \d{4}$)))?(?![^ ,])",
    re.ASCII | re.IGNORECASE,
)
# ISO 8601 with no colons in the time of day, as in 20220325T1430.
_BASIC = re.compile(r"([-\d]{8,10})t(\d\d)(\d\d)?(\d\d(?:[.,]\d+)?)?(z|[-+][\d:]+)?")


def plain(text: str) -> str:
    """Return a cell in lower case, without accents or the marks that keep Excel from converting it."""
    text = code(text)
    if not text.isascii():
        text = re.sub(r" ?[年月] ?", "-", text).replace("日", " ").replace("−", "-")
        text = label(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)))
    return without_excel_marks(text)


def day_and_clock(text: str) -> tuple[str, str]:
    """Split a cell. A clock alone counts as a day, to be refused."""
    if _ISO.fullmatch(text):
        return text[:10], text[11:]
    text = plain(text)
    if basic := _BASIC.fullmatch(text):
        day, hour, minute, second, zone = basic.groups("")
        return day, f"{hour}:{minute or '00'}:{second or '00'}{zone}"
    if clock := _CLOCK.search(text):
        day = (text[: clock.start()] + text[clock.end() :]).strip(", ")
        if day not in NO_DATE:
            return day, text[clock.start("hour") : clock.end()]
    return text, ""


def dates_of(day: str) -> dict[str, date]:
    """Return the date that a day stands for in each order that suits it, and suits any weekday's name."""
    if weekday := _WEEKDAY.match(day):
        dates = dates_of(day[weekday.end() :][:40])
        return {order: when for order, when in dates.items() if _WEEKDAYS[when.weekday()] == weekday[1]}
    if not (
        found := COMPACT.fullmatch(day) or NUMERIC.fullmatch(day) or _NAMED.fullmatch(_FILLERS.sub("", day))
    ):
        return {}
    fields = [field for field in found.groups() if field.isalnum()]
    text = " ".join(_month(field) if field.isalpha() else field for field in fields)
    dates = {}
    for order in ORDERS:
        form = _form(fields, order)
        year = "%Y" if len(fields[form.index("y")]) > 2 else "%y"
        with suppress(ValueError):
            when = datetime.strptime(
                text, " ".join(f"%{letter}" for letter in form).replace("%y", year)
            ).date()
            dates[order] = when.replace(FIRST_YEAR + (when.year - FIRST_YEAR) % 100) if year == "%y" else when
    return dates


def _form(fields: list[str], order: str) -> str:
    """Return the order of one day's fields. A month's name or a long year overrules that of the column."""
    if fields[0].isalpha():
        return "mdy"
    if len(fields[0]) == 4:
        return "ymd"
    if fields[1].isalpha() and (order == "mdy" or len(fields[2]) == 4):
        return "dmy"
    return order


def _month(word: str) -> str:
    """Return the number of the only month that has a name starting with a word, or else 0."""
    numbers = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return str(numbers[0]) if len(numbers) == 1 and len(word) > 2 else "0"


def in_words(day: date) -> str:
    """Return a date as in "25 March 2022"."""
    return f"{day.day} {_MONTHS[day.month - 1].split()[0].title()} {day.year}"


def seconds_of(clock: str) -> tuple[int | Fraction, bool]:
    """Return the seconds from midnight, less any offset, and whether there is one. Raise a `ValueError`."""
    found = _CLOCK.fullmatch(clock)
    if found is None or (seconds := _local_seconds(found)) is None:
        raise ValueError("has no valid time of day; write it as in 14:30 or 2:30:15 PM")
    zone = found["zone"]
    if found["sign"]:
        offset = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
        seconds += offset if found["sign"] == "-" else -offset
    elif zone and zone.lower() not in ("z", "utc", "gmt"):
        raise ValueError(
            f"has the time zone {zone.upper()!r}, and such names differ from place to place; "
            "write the offset from UTC, such as -05:00"
        )
    return seconds, zone is not None


def _local_seconds(clock: re.Match[str]) -> int | Fraction | None:
    """Return the seconds that a clock shows, with all their decimals, or None if it is invalid."""
    hour, decimals = int(clock["hour"]), (clock["part"] or "").rstrip("0")
    try:
        rest = time.fromisoformat(f"00{clock['rest'] or ''}")
    except ValueError:
        return None
    if clock["half"] and hour > 12:
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    part = Fraction(f"0.{decimals}") if decimals else 0
    seconds = hour * 3600 + rest.minute * 60 + rest.second + part
    return seconds if seconds <= DAY else None
