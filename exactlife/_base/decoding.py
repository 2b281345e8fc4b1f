"""Files as bytes, and bytes as text, whatever program saved them."""

import codecs
import os
import re

from exactlife._base.errors import ExactlifeError

MOST_BYTES = 200 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}")


def read_bytes(path: str | os.PathLike[str], what: str, error: type[ExactlifeError]) -> bytes:
    """Return the content of a file, or of a pipe that has a path."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            content = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise error(f"cannot read {what} {os.fspath(path)!r:.200}: {reason}; check the path") from None
    if len(content) > MOST_BYTES:
        raise error(f"{what} {os.fspath(path)!r} is larger than the limit of {MOST_BYTES >> 20} MB")
    return content


def decode(
    content: bytes | str, encoding: str | None, what: str, error: type[ExactlifeError]
) -> tuple[str, str | None]:
    """Return text with plain line ends, and the name of its encoding if that had to be guessed."""
    guess = None
    if isinstance(content, bytes):
        codec = encoding or _evident_encoding(content)
        if codec is None:
            codec = guess = _legacy_encoding(content)
        try:
            content = content.decode(codec)
        except LookupError:
            raise error(f"the encoding {codec!r} is unknown; use a name such as utf-8 or cp1252") from None
        except ValueError:
            raise error(f"{what} is not valid {codec} text; save it again as UTF-8") from None
    text = re.sub(r"\r+\n?", "\n", content.replace("\ufeff", "")).rstrip("\x1a\x00")
    if _CONTROLS.search(text):
        raise error(f"{what} is not a text file; save it as plain UTF-8 text")
    return text, guess


def _evident_encoding(content: bytes) -> str | None:
    for mark, codec in _MARKS:
        if content.startswith(mark):
            return codec
    start = content[:2000].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _legacy_encoding(content: bytes) -> str:
    """Guess a code page. A few accents say too little, and then Windows' Western page is likeliest."""
    if _FOREIGN_WORD.search(content) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        if best := from_bytes(content).best():
            return best.encoding
    return "cp1252"
