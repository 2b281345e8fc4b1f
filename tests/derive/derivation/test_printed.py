"""The derivation in print, and its command."""

import copy
import pickle
import re
import shutil
import subprocess

import pytest
from folders import CASES
from open_schemes import OPEN_SCHEMES

from exactlife import ExactlifeError, derivation, distribution
from exactlife._cli import main
from exactlife.derive.typeset.letters import symbol_latex

LABELS = [r"$\input{x}_&%#", "<b>*é*</b> 漢 αΩΑό [a](b)"]
PLANS = {
    **OPEN_SCHEMES,
    "hybrid": {"units": "n", "stop": "max(failure(k), min(failure(r), T))"},
    "everything": {"units": "E", "stop": "min(failure(gamma), Tbar)", "removals": "R", "causes": LABELS}
    | {"stress_changes": ["lambda_"]},
    "explicit": {"model": "load-sharing", "units": 2, "stop": "T"},
    "recurrence": {
        "units": {"A": "a", "B": "b"},
        "stop": "T",
        "removals": [1],
        "timed_removals": [{"at": 1, "units": 2}],
    },
    "every letter": {
        "units": 3,
        "stop": 1,
        "causes": [
            *(
                " ".join(filter(str.isprintable, map(chr, range(first, first + 96))))
                for first in (33, 160, 256, 352)
            )
        ],
    },
    "many means": {"units": {f"g{i}": 5 for i in range(100)}, "stop": "failure(400)"},
    "systems": {"model": "load-sharing", "units": "n", "stop": "T", "observe": "systems"},
    "stress-strength": CASES / "stress-strength" / "plan.toml",
}


def test_bartholomews_tail_in_text():
    text = "".join(derivation({"units": "n", "stop": "T"}).text().split())
    assert "omega(d,j)=(-1)^j*binom(d,j)*binom(n,d)*exp(-T*lambda*(n-d+j))" in text
    assert (
        "Pr(thetahat>b)=1/P*sum[d=1..n,j=0..d](omega(d,j)*uppergamma(d,lambda*Max(0,b*d-T*(n-d+j)))/gamma(d))"
        in text
    )


@pytest.mark.parametrize("case", ["fluid-joint-progressive", "large-type1-10000", "large-load-sharing-300"])
def test_a_large_case_has_every_section(case):
    sections = derivation(CASES / case / "plan.toml").sections()
    headings = " ".join(heading for heading, _, _ in sections)
    assert all(
        word in headings for word in ("Likelihood", "exist", "mixture", "CMGF", "tail", "oments", "limits")
    )
    assert 15 < sum(len(lines) for _, _, lines in sections) < 80


def test_few_terms_are_printed_and_many_are_not():
    assert "Explicit terms: group B" in derivation({"units": {"A": 2, "B": 2}, "stop": "failure(3)"}).text()
    many = derivation({"units": {"A": 9, "B": 9}, "stop": "failure(12)"}).text()
    assert "Explicit terms" not in many


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", PLANS)
def test_the_latex_compiles_and_fits_the_page(name, tmp_path):
    (tmp_path / "law.tex").write_text(derivation(PLANS[name]).latex(), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "law.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout[-600:]
    assert "Overfull" not in done.stdout


def test_labels_stay_text():
    derived = derivation({"units": 3, "stop": 1, "causes": LABELS})
    assert r"$\$$\textbackslash{}input\{x\}\_\&\%\#" in derived.latex()
    assert not re.search(r"<b>|\*é|\[a\]|\\input", derived._repr_markdown_())
    assert "input" not in derived._repr_latex_()
    assert LABELS[0] in derived.text()


def test_a_name_is_never_a_command_or_one_of_ours():
    assert [symbol_latex(name) for name in ("tau1", "T_2", "input", "a_b_c")] == [
        r"\tau_{1}",
        "T_{2}",
        r"\mathit{input}",
        r"\mathit{a\_b\_c}",
    ]
    text = derivation({"units": "d", "stop": "theta"}).text()
    assert "sum[h=1..d, j=0..h]" in text and "The unknown is mu" in text
    assert r"\mathit{T\_1}" in derivation({"units": 3, "stop": "max(T1, min(failure(2), T_1))"}).latex()


def test_the_command_prints_and_writes(tmp_path, capsys):
    flags = ["derive", "--units", "n", "--stop", "T", "--causes", "wear,shock"]
    assert main([*flags, "--parameter", "shock", "--format", "markdown"]) == 0
    printed = capsys.readouterr().out
    assert "## Moments: cause shock" in printed and "Moments: cause wear" not in printed
    assert main([*flags, "--parameter", "1", "-o", str(tmp_path / "law.md")]) == 0
    assert (tmp_path / "law.md").read_text("utf-8") == printed
    assert main([*flags, "--parameter", "rust"]) == main(["derive"]) == 2
    assert "give a plan" in capsys.readouterr().err


def test_the_mixture_shows_its_shapes_and_rates():
    assert "f(b) = Ga(b, r, lambda*r)" in derivation({"units": "n", "stop": "failure(r)"}).text()
    assert "Ga(b - T*(n - d + j)/d, d, d*lambda)" in derivation({"units": "n", "stop": "T"}).text()


def test_greek_labels_are_typeset():
    latex = derivation({"units": 3, "stop": 1, "causes": ["Ω", "Αλφός"]}).latex()
    assert r"$\Omega$" in latex and r"$\mathrm{A}$$\lambda$$\phi$$\acute{o}$$\varsigma$" in latex
    assert "U+" not in latex


@pytest.mark.parametrize("observe", ["systems", "components"])
def test_load_sharing_has_its_risks_and_keeps_off_the_plans_names(observe):
    plan = {"model": "load-sharing", "units": "R", "stop": "min(failure(U), max(W, tau))", "observe": observe}
    sections = derivation(plan).document().sections
    assert sum(section.heading.startswith("Relative risk") for section in sections) == 5
    symbols = set().union(*(one.free_symbols for section in sections for one in section.equations))
    assert all(sum(symbol.name == name for symbol in symbols) <= 1 for name in ("R", "U", "W", "tau"))


def test_the_cmgf_is_refused_from_its_first_pole_on():
    type2, type1 = (derivation({"units": 5, "stop": stop}) for stop in ("failure(3)", 1))
    assert type2.evaluate(type2.cmgf(), 2, argument=1) == pytest.approx(27)
    for argument in (1.5, 4):
        with pytest.raises(ExactlifeError, match="first pole"):
            type2.evaluate(type2.cmgf(), 2, argument=argument)
    assert type1.evaluate(type1.cmgf(), 2, argument=4) == pytest.approx(distribution(type1.plan, 2).mgf(4))
    risks = derivation({"units": 2, "causes": ["a", "b"]})
    with pytest.raises(ExactlifeError, match="first pole"):
        risks.evaluate(risks.joint_cmgf, [1, 1], argument=1.5)


@pytest.mark.parametrize("name", ["hybrid", "systems", "stress-strength"])
def test_a_derivation_can_be_pickled_and_copied(name):
    derived = derivation(PLANS[name])
    assert derived.text() == pickle.loads(pickle.dumps(derived)).text() == copy.deepcopy(derived).text()
