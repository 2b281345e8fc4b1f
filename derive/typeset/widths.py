"""How wide LaTeX will be in print, and how the pieces of an equation fill its lines.

Widths are estimates in letters. A line may end between two pieces.
"""

import re

LINE = 82.0  # Beside an equation's number.
SCRIPT_SIZE = 0.74
_SHORT_LINE = 25.0  # After so short a start, an added summation stays on the line.
_INDENT, _GAP = 4.0, 0.4  # Before a further line, and between two pieces.
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SPACED = _TOKEN.findall(r"+ - = < > \le \ge \leq \geq \times")  # In a script, these lose their spaces.
_UNSPACED_WIDTH = 1.6
# The widths of the tokens that are not as wide as a letter.
_WIDTHS = {
    **dict.fromkeys(_TOKEN.findall(r"\left \right \biggl \biggr \limits \substack \\ \hat \bar"), 0.0),
    **dict.fromkeys(_TOKEN.findall(r"\mathrm \mathit \mathbf \mathcal \operatorname \text"), 0.0),
    **dict.fromkeys(_SPACED, 2.2),
    **dict.fromkeys(_TOKEN.findall(r"\sum \prod \cdots \exp \log"), 3.0),
    **dict.fromkeys(_TOKEN.findall(r"( ) i j \, \; '"), 0.8),
} | {r"\max": 3.6, r"\min": 3.3, r"\int": 2.5, r"\ldots": 2.5, "m": 1.7, "w": 1.5, ",": 0.8}


def width(latex: str) -> float:
    """Estimate the width of LaTeX, in letters."""
    tokens = _TOKEN.findall(latex)[::-1]

    def group(in_script: bool) -> float:
        """Read up to a closing brace, and return the width of the widest row."""
        rows = [0.0]
        while tokens and tokens[-1] != "}":
            if tokens[-1] == "\\\\":
                rows.append(0.0)
            rows[-1] += item(in_script)
        return max(rows)

    def item(in_script: bool) -> float:
        """Read one token with its arguments and scripts, and return their width."""
        token = tokens.pop()
        if token == "{":
            size = group(in_script)
            tokens.pop()
        elif token in (r"\frac", r"\binom"):
            size = max(item(in_script), item(in_script)) + (0.6 if token == r"\frac" else 2.8)
        elif in_script and token in _SPACED:
            size = _UNSPACED_WIDTH
        else:
            size = _WIDTHS.get(token, 1.4 if token.isupper() else 1.05)
        scripts = 0.0
        while token != "{" and tokens and tokens[-1] in "^_":
            tokens.pop()
            scripts = max(scripts, SCRIPT_SIZE * item(in_script=True))
        return max(size, scripts) + 0.5 if token in (r"\sum", r"\prod") else size + scripts

    return group(in_script=False)


def packed_lines(pieces: list[str]) -> list[str]:
    """Put pieces into lines. If there are several, each added summation starts one."""
    lines, used = [pieces[0]], width(pieces[0])
    is_long = sum(width(piece) + _GAP for piece in pieces) > LINE
    for piece in pieces[1:]:
        size = width(piece) + _GAP
        is_added_sum = piece[0] in "+-" and r"\sum" in piece
        if used + size > LINE or (is_long and is_added_sum and used > _SHORT_LINE):
            lines.append(_opening(lines[-1], piece))
            used = _INDENT
        lines[-1] += f" {piece}"
        used += size
    return lines


def _opening(line: str, piece: str) -> str:
    """Return what stands before a piece that did not fit a line: an indent, and a cross within a product."""
    if piece[0] in "+-=":
        return r"\quad {}"  # The braces space the sign as one between two terms.
    goes_on = line[-1] in "=,;" or piece.startswith(r"\text")
    return r"\quad " if goes_on else r"\quad \times"
