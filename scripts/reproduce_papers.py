"""Recompute the papers' worked examples and print the tables of docs/published.md."""

import argparse
import re

from papers import competing_risks, fisher, su, zhang
from papers.tables import ROOT

from exactlife._base.files import write_whole

PAGE = ROOT / "docs" / "published.md"
TABLES = zhang.TABLES | su.TABLES | competing_risks.TABLES | fisher.TABLES
# These agree throughout, so the page only sums them up.
OFF_THE_PAGE = ("zhang-complete", "zhang-systems", "su-type1-hybrid")


def with_table(page: str, name: str, table: str) -> str:
    """Return the page with the table that follows the comment `<!-- name -->` replaced."""
    marker = f"<!-- {name} -->\n"
    before, found, after = page.partition(marker)
    if not found:
        raise SystemExit(f"{PAGE.name} has no line {marker.strip()}; add it where the table belongs")
    rest = re.sub(r"\A(\|.*\n)*", "", after)
    return f"{before}{marker}{table}\n{rest}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"default: all of {', '.join(TABLES)}")
    parser.add_argument("--update", action="store_true", help="also write the tables into the page")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.tables if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(TABLES)}")
    for name in arguments.tables or TABLES:
        table = TABLES[name]()
        print(f"{name}\n\n{table}\n", flush=True)
        if arguments.update and name not in OFF_THE_PAGE:
            write_whole(PAGE, with_table(PAGE.read_text("utf-8"), name, table))


if __name__ == "__main__":
    main()
