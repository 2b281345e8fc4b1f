"""Writing output files whole or not at all."""

import os
import secrets
from pathlib import Path

from exactlife._errors import ExactlifeError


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
