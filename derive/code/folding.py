"""Breaking a long line of Python."""

import re

_PLACES = "\"[^\"]*\"|'[^']*'|[][()]|, | [-+*] | for | if | else | and | or "


def folded(line: str, room: int) -> list[str]:
    """Break a line inside its brackets, where they are least deep. A comment stays at the end."""
    code, mark, comment = line.partition("  # ")
    level, places = 0, {}
    for found in re.finditer(_PLACES, code):
        level += (found[0] in "([") - (found[0] in ")]")
        if level and " " in found[0] and found[0][0] not in "\"'":
            places[found.start() + (found[0] == ", ")] = 25 * level + 10 * (found[0] == " * ")
    start, lines = 0, list[str]()
    while len(line) - start + 4 * bool(lines) > max(room, 40):
        ahead = [place for place in places if start + 10 < place]
        near = [place for place in ahead if place - start + 4 * bool(lines) <= room] or ahead[:1]
        if not near:
            break
        cut = min(near, key=lambda place: places[place] - place)
        lines.append(code[start:cut])
        start = cut + 1
    first, *rest = [*lines, code[start:] + mark + comment]
    return [first, *(f"    {part}" for part in rest)]
