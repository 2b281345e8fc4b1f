"""Writing output files whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Sequence
from pathlib import Path

from exactlife._base.errors import ExactlifeError


def check_output(path: str | os.PathLike[str]) -> None:
    """Refuse a path that could not be written, before any work is spent on its content."""
    target = Path(path)
    if os.path.isdir(target):
        raise ExactlifeError(f"cannot write {path}: it is a folder; name a file")
    if not os.path.isdir(target.parent):
        raise ExactlifeError(f"cannot write {path}: there is no folder {target.parent}; create it first")


def check_ending(path: str | os.PathLike[str], endings: Sequence[str], what: str) -> None:
    """Refuse an ending that promises another format. A name without one, such as a pipe's, promises none."""
    if Path(path).suffix.lower() not in ("", *endings):
        raise ExactlifeError(
            f"cannot write {path}: {what}, so its file must end in {', '.join(endings[:-1])} or {endings[-1]}"
        )


def check_page(path: str | os.PathLike[str]) -> None:
    """Refuse a path that is not one for an HTML report."""
    check_ending(path, (".html", ".htm"), "a report is an HTML page, which a browser can print as PDF")


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse outputs that could not be written, or that would replace an input or each other."""
    taken = {os.path.realpath(path) for path in inputs if path is not None}
    for path in (path for path in outputs if path is not None):
        check_output(path)
        if os.path.realpath(path) in taken:
            raise ExactlifeError(f"{path} is named twice; give each input and output its own file")
        taken.add(os.path.realpath(path))


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write a file beside its target and rename it, so that an interruption leaves the old file intact."""
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    draft = target.parent / f".exactlife-{secrets.token_hex(6)}.part"
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A pipe or a device must not be replaced by a file.
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ExactlifeError(f"cannot write {path}: {error.strerror}; choose another path") from None
