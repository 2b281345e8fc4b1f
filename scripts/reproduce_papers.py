"""Recompute the papers' worked examples and print in full the tables behind docs/published.md."""

import argparse
import re

from papers import competing_risks, fisher, su, zhang
from papers.tables import ROOT

from exactlife._base.files import write_whole

PAGE = ROOT / "docs" / "published.md"
TABLES = zhang.TABLES | su.TABLES | competing_risks.TABLES | fisher.TABLES
# These agree with print, or with one formula, but for a cell or two. The page only sums them up.
OFF_THE_PAGE = (
    "zhang-estimates",
    "zhang-complete",
    "zhang-systems",
    "zhang-tails",
    "zhang-type1-risks",
    "su-moments",
    "su-type1-hybrid",
    "cho",
)
# Of these the page shows only the rows that start with the given cells.
EXCERPTS = {
    "zhang-bootstraps": ["5.9"],
    "zhang-type2": ["4.10"],
    "zhang-type1": ["6.8"],
    "zhang-type2-risks": ["40 | 20", "20 | 10", "10 | 5"],
    "su-other-limits": ["12"],
    "su-type2-hybrid": ["6 | 3.5", "9 | 3.5", "12 | 4.5", "15 | 7.0"],
    "han": ["4.12"],
}


def excerpt(name: str, table: str) -> str:
    """Return the part of a table that the page shows."""
    if name not in EXCERPTS:
        return table
    header, rule, *rows = table.splitlines()
    starts = tuple(f"| {cells} |" for cells in EXCERPTS[name])
    return "\n".join([header, rule, *(row for row in rows if row.startswith(starts))])


def with_table(page: str, name: str, table: str) -> str:
    """Return the page with the table that follows the comment `<!-- name -->` replaced."""
    marker = f"<!-- {name} -->\n"
    before, found, after = page.partition(marker)
    if not found:
        raise SystemExit(f"{PAGE.name} has no line {marker.strip()}; add it where the table belongs")
    rest = re.sub(r"\A(\|.*\n)*", "", after)
    return f"{before}{marker}{excerpt(name, table)}\n{rest}"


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
