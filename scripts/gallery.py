"""Rewrite docs/gallery.md: the papers' schemes, each with its theorem.

usage: python scripts/gallery.py
"""

import re
import shlex
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

from exactlife._base.files import write_whole
from exactlife._cli import main

PAGE = Path(__file__).resolve().parent.parent / "docs" / "gallery.md"
_INTRODUCTION = """<!-- Written by scripts/gallery.py. Edit that file, then run it. -->
# Gallery of theorems

Look up the theorem of a censoring scheme from the literature. Where the law of an estimate is an
[explicit mixture](deriving.md#the-law-of-an-estimate), the entry gives its conditional moment generating
function (CMGF) and its weights. Any other entry gives the [transform Φ](deriving.md#the-transform), which
determines that law. The first entry also shows the density.

The command in each entry prints the whole paper, with the same equation numbers. That adds the likelihood,
the proofs, the densities, the tails, the equations for the limits and the expected values.

| symbol | meaning |
|---|---|
| n, r, T | the units on test, and the stop rule's failure count and time |
| τ | the time of a stress change |
| R, q | the units withdrawn at each failure, and at the time τ |
| θ, λ | a mean, and the failure rate 1 / θ |
| P | the probability that every estimate exists: the sum of the weights ω |
| g(v; k, β) | the gamma density with the shape k and the scale β |
| w, x | the arguments of Φ, one pair for each mean |
| ε | a switch, 0 or 1. A transform with switches is for one mean; every other has w = ελ and x = λ. |
| **d**, **i**, **j** | the indices d₁, d₂, … and so on |
| [A], (z)₊ | 1 if A holds and otherwise 0; the larger of z and 0 |
"""
# How the parts of a derivation start. Each is a section or a statement.
_PART = re.compile(r"\n\n(?=## |\*\*|A state of the test|By symmetry)")
_CMGF = re.compile(r"\*\*Theorem \d+ \(CMGF|By symmetry")
_DENSITY = re.compile(r"\*\*Theorem \d+ \(density")
_TRANSFORM = re.compile(r"## The controller|A state of the test|\*\*Lemma \d+ \(the whole test")
_FAILURES = re.compile(r"\*\*Lemma \d+ \(the failures")
_DEFINED = re.compile(r"^& (\\?[A-Za-z]+)\S* ?.*?=", re.MULTILINE)  # The letter on the left of an equation.
# What the introduction's table says once for all entries.
_SHARED = re.compile(r"The probability \$P\$ is the sum of the weights, [^.]+\. ")
_ONE_LINE = re.compile(r"\\begin\{aligned\}\n& (.*)\n\\end\{aligned\}")
_GROUPS = "--units A=n1,B=n2"
_STEP = "--units n --causes 1,2 --stress-changes tau"
_SYSTEMS = "--model load-sharing --units n"
# The title, the plan's flags, and a remark.
SCHEMES = [
    (
        "Type-I",
        "--units n --stop T",
        "The density is Bartholomew's double sum.",
    ),
    (
        "Competing risks under generalized Type-II progressive hybrid censoring (Cho, Park and Lee)",
        '--units n --causes 1,2 --removals R --stop "max(T1, min(failure(r), T2))"',
        "",
    ),
    ("Step stress with competing risks, Type-I (Han)", f"{_STEP} --stop T", ""),
    ("Step stress with competing risks, Type-II (Han)", f'{_STEP} --stop "failure(r)"', ""),
    (
        "Step stress with progressive Type-I censoring (Han)",
        "--units n --stress-changes tau --timed-removals tau=q --stop T",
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
    (
        "Precedence test, with a time limit",
        f'{_GROUPS} --stop "min(failure(r, group=A), T)"',
        "",
    ),
    ("A set number of failures of one cause", '--units n --causes 1,2 --stop "failure(r, cause=1)"', ""),
    ("A Type-II stage, then a Type-I stage", '--units n --stop "failure(r) + T"', ""),
    (
        "Two stages",
        '--units n --stop "min(before(T1, failure(k)), before(failure(r), T1), failure(m), T2)" '
        '--assume "k < r < m"',
        "",
    ),
    (
        "Sequential, on the exposure clock",
        "--units n --replacement --clock exposure --accept T0,T1,T2 --reject 0,0,tau",
        "",
    ),
    (
        "Load sharing, complete (Zhang 2009)",
        _SYSTEMS,
        "The means 3 and 4 are θ1′ and θ2′, those of a component that runs alone.",
    ),
    (
        "Load sharing, Type-I (Zhang 2009)",
        f"{_SYSTEMS} --stop T",
        "The result for θ1′ and θ2′ [corrects the thesis](published.md#exact-limits-under-type-i-censoring).",
    ),
    ("Load sharing, Type-II (Zhang 2009)", f'{_SYSTEMS} --stop "failure(r)"', ""),
]


def parts_of(flags: str) -> list[str]:
    """Return the sections and the statements of a plan's derivation, as Markdown."""
    with redirect_stdout(StringIO()) as printed:
        if main(["derive", *shlex.split(flags), "--format", "markdown"]):
            raise SystemExit(f"derive failed for {flags}")
    return _PART.split(printed.getvalue())


def theorem_in(parts: list[str], *, with_density: bool) -> list[str]:
    """Return the parts that state a plan's theorem, with the lemma on the failures if they use it."""
    is_explicit = not any("(partial fractions)" in part for part in parts)
    wanted = [_CMGF if is_explicit else _TRANSFORM, *([_DENSITY] if with_density else [])]
    kept = [part for part in parts if any(start.match(part) for start in wanted)]
    for lemma in filter(_FAILURES.match, parts):
        letters = "|".join(map(re.escape, _DEFINED.findall(lemma)))
        if re.search(rf"(?<![\\\w])({letters})[(_]", "".join(kept)):
            kept.insert(0, lemma)
    return kept


def entry(title: str, flags: str, remark: str, *, with_density: bool) -> str:
    """Return one scheme's part of the page."""
    theorem = "\n\n".join(theorem_in(parts_of(flags), with_density=with_density))
    short = _ONE_LINE.sub(r"\1", _SHARED.sub("", theorem)).replace("## The controller\n\n", "")
    return "\n\n".join(filter(None, [f"## {title}", f"`exactlife derive {flags}`", remark, short.strip()]))


def page() -> str:
    """Return the text of the whole page."""
    entries = (entry(*scheme, with_density=scheme is SCHEMES[0]) for scheme in SCHEMES)
    return "\n".join([_INTRODUCTION, "\n\n".join(entries), ""])


if __name__ == "__main__":
    write_whole(PAGE, page())
