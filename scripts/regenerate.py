"""Rewrite `generated/` from `derive/`.

usage: python scripts/regenerate.py [SOURCE...]   (derive/catalogue.py lists the sources)
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(sources: list[str]) -> None:
    if (ROOT / "exactlife" / "derive").is_dir():
        sys.path.insert(0, str(ROOT))  # This tree, even if another copy is installed.
    from exactlife._base.files import write_whole
    from exactlife.derive.catalogue import render_all

    files = render_all(sources)
    for name, text in files.items():
        write_whole(ROOT / "generated" / name, text)
    if not sources:
        for leftover in (ROOT / "generated").glob("*.py"):
            if leftover.name not in files:
                leftover.unlink()
    print(f"wrote {len(files)} files to generated/")


if __name__ == "__main__":
    main(sys.argv[1:])
