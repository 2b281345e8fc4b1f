"""Lists in the value of a flag."""

import re


def items(text: str) -> list[str]:
    """Split a list at its commas, or at its spaces if it has none and holds numbers.

    A comma inside parentheses does not count, so that a stop rule stays whole.
    """
    text = text.strip().strip("[]{} ")
    if re.fullmatch(r"[0-9.\s]*", text):
        return text.split()
    found, depth = [""], 0
    for piece in re.split(r"([(),])", text):
        depth = max(depth + (piece == "(") - (piece == ")"), 0)
        if piece == "," and not depth:
            found.append("")
        else:
            found[-1] += piece
    return [item.strip() for item in found]
