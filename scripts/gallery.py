"""Rewrite docs/gallery.md: the papers' schemes, each with its theorem.

usage: python scripts/gallery.py
"""

import shlex
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

from exactlife._base.files import write_whole
from exactlife._cli import main

PAGE = Path(__file__).resolve().parent.parent / "docs" / "gallery.md"
_INTRODUCTION = """<!-- Written by scripts/gallery.py. Edit that file, then run it. -->
# Gallery of theorems

These are the schemes of the source papers, with their sizes open. Each entry has the sums of the transform Φ
and the density of the estimates. Its command prints the whole derivation, with the same equation numbers: the
likelihood, the CMGF, the tail, the moments and the equations for the limits.

The entries share this notation, which [deriving](deriving.md#the-theorem) explains.

| symbol | meaning |
|---|---|
| λ | a failure rate, 1 / θ |
| w, x | a mean's weight and rate in the transform, which has w^D exp(−xU) for the likelihood's λ^D exp(−λU) |
| ε | a switch, 0 or 1. In a density, every other mean has w = ελ and x = λ; a switch with no sum is 1. |
| P | the probability that every estimate exists |
| Ga(v, k, β) | the gamma density at v, with shape k and rate β |
| g(m, a, V) | 0 if m = 0, and otherwise λ^m exp(−aλ) times the sum of \
C (λ + p)^−k Ga(b − a/m, k, m(λ + p)) over the partial fractions C / (x + p)^k of 1 / V |
| R | the units withdrawn at each failure |
"""
_PRINTED = ("The sums", "The recurrence over states", "Shifted gamma mixture")
_GROUPS, _STEP = "--units A=n1,B=n2", "--units n --causes 1,2 --stress-changes tau"
_SYSTEMS = "--model load-sharing --units n"
# The title, the plan's flags, and a remark.
SCHEMES = [
    ("Type-I", "--units n --stop T", "This is Bartholomew's double sum."),
    (
        "Competing risks under generalized Type-II progressive hybrid censoring (Cho, Park and Lee)",
        '--units n --causes 1,2 --removals R --stop "max(T1, min(failure(r), T2))"',
        "",
    ),
    ("Step stress with competing risks, Type-I (Han)", f"{_STEP} --stop T", ""),
    ("Step stress with competing risks, Type-II (Han)", f'{_STEP} --stop "failure(r)"', ""),
    (
        "Step stress with progressive Type-I censoring (Han)",
        "--units n --stress-changes tau --timed-removals tau:q --stop T",
        "",
    ),
    (
        "Joint Type-II (Su 2012)",
        f'{_GROUPS} --stop "failure(r)"',
        "The sums run over counts, and not over the orders of failure.",
    ),
    ("Joint Type-I hybrid (Su 2012)", f'{_GROUPS} --stop "min(failure(r), T)"', ""),
    ("Joint Type-II hybrid (Su 2012)", f'{_GROUPS} --stop "max(failure(r), T)"', ""),
    (
        "Joint progressive Type-II (Su 2012)",
        f'{_GROUPS} --removals R --stop "failure(r)"',
        "Withdrawals link the groups, so the theorem is a recurrence.",
    ),
    ("Load sharing, complete (Zhang 2009)", _SYSTEMS, "Each density is one binomial sum."),
    (
        "Load sharing, Type-I (Zhang 2009)",
        f"{_SYSTEMS} --stop T",
        "The densities of θ3 and θ4, the means of a surviving component, correct those of the thesis; see "
        "[published results](published.md).",
    ),
    ("Load sharing, Type-II (Zhang 2009)", f'{_SYSTEMS} --stop "failure(r)"', ""),
]


def entry(title: str, flags: str, remark: str) -> str:
    with redirect_stdout(StringIO()) as printed:
        if main(["derive", *shlex.split(flags), "--format", "markdown"]):
            raise SystemExit(f"derive failed for {title}")
    sections = f"\n{printed.getvalue()}".split("\n## ")
    kept = (f"### {section.strip()}" for section in sections if section.startswith(_PRINTED))
    return "\n\n".join([f"## {title}", f"`exactlife derive {flags}`", *filter(None, [remark]), *kept])


def page() -> str:
    return "\n".join([_INTRODUCTION, "\n\n".join(entry(*scheme) for scheme in SCHEMES), ""])


if __name__ == "__main__":
    write_whole(PAGE, page())
