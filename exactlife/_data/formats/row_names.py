"""Text tables with one cell more in every row than in the header, as R's write.table leaves them.

The extra cell may be the row's name, an unnamed last column, or half of a number that the delimiter has cut.
"""

import re
from collections.abc import Sequence

from exactlife._base.errors import DataError
from exactlife._data.cells import MISSING, code, label
from exactlife._data.formats.decimals import is_number
from exactlife._data.formats.exports import are_row_numbers, role_under
from exactlife._data.formats.grid import Grid
from exactlife._data.formats.header import Parts
from exactlife._data.options import Options
from exactlife._data.questions import Ambiguity, Choice
from exactlife._data.vocabulary import LABEL_WORDS, plain_name, role_of

_SAMPLE = 200
# So many rows that start with 1, 2, 3 do not do so by chance. A cut number takes one row more to rule out.
_COUNTED_ROWS = 3


def lacks_a_name(header: Sequence[object], body: Grid) -> bool:
    """Whether most rows have one cell more than a header that starts with a name."""
    return bool(label(header[0])) and 2 * body.widths.count(len(header) + 1) > len(body)


def marked_by_r(header: str, line: str, delimiter: str) -> bool:
    """Whether the quotes or the alignment of a short header and its first row show the row's name."""
    mark = re.escape(delimiter)
    if re.fullmatch(rf'"[^"]+"({mark}"[^"]+")*', header.strip()):
        name = re.match(rf'"([^"]+)"{mark}("[^"]*"{mark})*[^"\s]', line.strip())
        if name is None or (is_number(name[1]) and "," in name[1]):
            return False
        return is_number(name[1]) or not _is_label(header.split('"')[1])
    name = re.match(r" *\S+ ", line)
    flush = len(header.rstrip()) == len(line.rstrip())
    return delimiter == " " and flush and name is not None and header[: name.end()].isspace()


def is_no_list(header: Sequence[str], body: Grid, delimiter: str, options: Options) -> bool:
    """Whether rows of numbers under a short header start with row numbers, rather than list several times."""
    firsts, given = body.column(0), options.columns.get("time", "")
    names = " ".join(header)
    if not are_row_numbers(firsts) or not all(map(is_number, filter(_is_given, body.cells))):
        return False
    if len(header) > 1 and delimiter == " " and role_of(names)[1] > 1:
        return False
    if len({role_under(name, options) for name in header} - {None}) > 1 or (header[1:] and delimiter != " "):
        return True
    if given.isdigit():
        return given != "1"
    times = [place for place, name in enumerate(header) if role_under(name, options) == "time"]
    counting = _count_from_one(firsts) and (len(firsts) >= _COUNTED_ROWS or names == "x")
    if _may_be_cut(body, delimiter) and len(header) == 1:
        if not counting or (options.decimal and delimiter == ","):
            return False
        if names == "x" and len(firsts) > _COUNTED_ROWS:
            return True
    elif counting and len(firsts) >= _COUNTED_ROWS:
        return True
    elif not counting and (len(firsts) == 1 or _rise(body.cells) or not times):
        return False
    raise Ambiguity(
        f"row {body.numbers[0]} is ambiguous, as its {firsts[0]!r} may number the row, as R does",
        [
            _numbered_rows(times[0] if times else 0, options),
            Choice("the file is a list of times, without row numbers", {"time_column": "1"}, firm=True),
        ],
    )


def with_row_names(parts: Parts, delimiter: str, marked: bool, options: Options) -> Parts:
    """Return the parts with an empty first header if the rows start with their names, or else unchanged."""
    assert parts.header
    number, header = parts.header[0], list(map(label, parts.header[1]))
    roles = [role_under(name, options) for name in header]
    named = marked or _start_with_names(parts, header, roles, delimiter, options)
    if named is not None:
        return parts._replace(header=(number, ["", *header])) if named else parts
    if options.columns.get("time", "").isdigit() and not any(roles):
        # It is not known which column each header belongs to, and none is needed.
        return parts._replace(header=(number, [""] * (len(header) + 1)))
    reason = f"the rows have one cell more than the header in row {number}, so one column has no name"
    if "time" not in roles:
        raise DataError(f"{reason}; add it to the header, at the start if the rows begin with their names")
    time = roles.index("time")
    unnamed_last = Choice("the last column has no header", {"time_column": str(time + 1)}, firm=True)
    raise Ambiguity(reason, [_numbered_rows(time, options), unnamed_last])


def _start_with_names(
    parts: Parts, header: Sequence[str], roles: Sequence[str | None], delimiter: str, options: Options
) -> bool | None:
    """Whether the first cells are the rows' names, by the user's word or by the values. None is doubt."""
    sample = Grid.of(parts.body[:_SAMPLE])
    columns = [sample.column(place, "") for place in range(len(header) + 1)]
    cut, last_filled = _may_be_cut(sample, delimiter), any(map(label, columns[-1]))
    counting = _count_from_one(columns[0]) and len(sample) >= _COUNTED_ROWS + cut
    # Under these headers 1, 2, 3 would be a coincidence. Under others they may be the units' numbers.
    likely = counting and (header[0] == "V1" or (roles[0] in ("time", "group") and "count" not in roles))
    if not (last_filled or likely) or not _could_name(columns[0], parts):
        return False
    if (given := options.columns.get("time", "")).isdigit():
        shift = int(given) - 1 - (roles.index("time") if "time" in roles else 0)
        if given == "1" or ("time" in roles and shift in (0, 1)):
            return shift == 1
    # The decimals of a cut number suit no status or count, whether or not the rows have names.
    telling = [role if role == "time" or not cut else None for role in roles]
    if not all(map(_suits, telling, columns[1:])):
        return False
    if not all(map(_suits, telling, columns)) or (likely and last_filled):
        return True
    # Where the delimiter could cut a value, the rows are refused as too wide.
    return False if delimiter in ", " and ("time" in roles or not counting) else None


def row_names_choice(parts: Parts, options: Options) -> list[Choice]:
    """Return the choice that takes the extra cells of rows as their names, if they can be that."""
    header = list(map(label, parts.header[1] if parts.header else ()))
    roles = [role_under(name, options) for name in header]
    possible = (
        "time" in roles and lacks_a_name(header, parts.body) and _could_name(parts.body.column(0), parts)
    )
    return [_numbered_rows(roles.index("time"), options)] if possible else []


def _numbered_rows(time: int, options: Options) -> Choice:
    flags = {"time_column": str(time + 2), "ignore_columns": (*options.ignore_columns, "1")}
    return Choice("each row starts with its name or number", flags, firm=True)


def _could_name(cells: Sequence[str], parts: Parts) -> bool:
    """Whether cells are words or whole numbers, which repeat only if one table was appended to another."""
    texts = list(map(label, cells))
    distinct = len(set(texts)) == len(texts) or any("the header again" in note for note in parts.notes)
    return distinct and all(text.isdecimal() or re.match(r"[^-+.,>0-9]", text) for text in texts)


def _is_given(cell: str) -> bool:
    return code(cell) not in MISSING


def _is_label(header: str) -> bool:
    return not LABEL_WORDS.isdisjoint(plain_name(header).split()) and not role_of(header)[0]


def _count_from_one(cells: Sequence[str]) -> bool:
    """Whether cells are 1, 2, 3 and so on, or count from 0 as in pandas."""
    texts = list(map(label, cells))
    return texts in ([str(first + place) for place in range(len(texts))] for first in (1, 0))


def _rise(cells: Sequence[str]) -> bool:
    numbers = [float(cell) for cell in cells if re.fullmatch(r"[0-9]+(\.[0-9]*)?", cell)]
    return numbers == sorted(numbers)


def _may_be_cut(body: Grid, delimiter: str) -> bool:
    """Whether the first two cells of every row would make a number, with the delimiter inside it."""
    pairs = zip(body.column(0, ""), body.column(1, ""), strict=True)
    return delimiter in ", " and all(is_number(delimiter.join(pair)) for pair in pairs if pair[1])


def _suits(role: str | None, cells: Sequence[str]) -> bool:
    """Whether cells could be those of a role."""
    codes = [found for found in map(code, cells) if found not in MISSING]
    if role == "time":
        return any(map(is_number, codes)) and not (len(codes) > 2 and set(codes) <= {"0", "1"})
    if role == "status":
        large = {found for found in codes if is_number(found) and len(found.lstrip("-")) > 1}
        return len(large) < 2 or 2 * len(large) <= len(codes)
    return role not in ("count", "removed") or not codes or any(map(is_number, codes))
