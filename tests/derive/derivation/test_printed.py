"""The derivation in print, and its command."""

import copy
import pickle
import re
import shutil
from functools import cache

import pytest
import sympy as sp
from folders import CASES
from open_schemes import OPEN_SCHEMES
from page_reader import latex_log

from exactlife import ExactlifeError, derivation, distribution
from exactlife._cli import main
from exactlife.derive.typeset.letters import symbol_latex
from exactlife.derive.typeset.printer import Lettering
from exactlife.derive.typeset.text import FormulaText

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


# Pages of each form, on which the rules of notation are tried.
PAPERS = {
    name: OPEN_SCHEMES[name]
    for name in (
        "type-i",
        "progressive-unified-hybrid",
        "step-stress-type-ii",
        "joint-type-i-hybrid",
        "joint-progressive-type-ii",
        "load-sharing-type-i",
        "load-sharing-type-ii",
        "common-shock",
    )
} | {
    "a count named k": {"units": "n", "causes": ["rust", "wear"], "stop": "min(failure(k, cause=rust), T)"},
    "a delay": {"units": {"A": "m", "B": "n"}, "stop": "failure(k) + T"},
    "adaptive": {"units": "n", "removals": "R", "removals_until": "T1", "stop": "min(failure(m), T2)"},
}
GREEK = "alpha|beta|gamma|epsilon|theta|kappa|lambda|pi|sigma|tau|phi|psi|omega|xi"


@cache
def paper(name):
    return derivation(PAPERS[name]).document()


def prose(name):
    """Return the LaTeX of a paper with its displays and its commands left out, split at the dollar signs."""
    body = paper(name).latex().partition(r"\begin{document}")[2]
    return re.sub(r"\\begin\{align\*\}.*?\\end\{align\*\}", "", body, flags=re.DOTALL).split("$")


def test_bartholomews_tail_in_text():
    text = "".join(paper("type-i").text().split())
    assert "omega(d,j)=(-1)^j*binom(d,j)*binom(n,d)*exp(-T*(n-d+j)/theta)" in text
    assert "Fbar(b)=1/P*sum[d=1..n,j=0..d](omega(d,j)*Gbar(b-T*(n-d+j)/d;d,theta/d))" in text


@pytest.mark.parametrize("name", PAPERS)
def test_each_statement_has_a_short_proof_and_the_numbers_have_no_gap(name):
    statements = [section for section in paper(name).sections if section.kind]
    assert {one.heading.partition(",")[0] for one in statements if one.kind == "Theorem"} == {
        "CMGF",
        "density",
        "tail",
    }
    assert all(one.proof for one in statements)
    assert all(len(words) < 1000 for title, words, _ in paper(name).parts() if title == "Proof")
    tags = list(map(int, re.findall(r"\\tag\{(\d+)\}", paper(name).latex())))
    assert tags == list(range(1, len(tags) + 1))


@pytest.mark.parametrize("name", PAPERS)
def test_the_mean_is_theta_and_a_rate_only_abbreviates(name):
    before, rate, after = " ".join(paper(name).text().split()).partition("lambda")
    assert "theta" in before
    assert after.startswith("_j abbreviates the rate 1/theta_j") if "means are" in before else not rate


@pytest.mark.parametrize("name", PAPERS)
def test_every_symbol_is_in_math_mode_and_none_is_spelt_out(name):
    words, formulas = " ".join(prose(name)[::2]), " ".join(prose(name)[1::2])
    words = re.sub(r"\b[AB]\b|Type-I\b|``.*?''|\\\w+|'s", "", " ".join(words.split()))
    assert not re.findall(rf"\b(?:[b-zB-Z]\d?|(?:{GREEK})\d)\b|[=<>^]", words)
    assert r"\frac" not in formulas
    assert not re.findall(
        rf"(?<![\\a-z])(?:{GREEK})(?!\s(?:distribution|densities|variable))\b|\\mathit", paper(name).latex()
    )


@pytest.mark.parametrize("name", PAPERS)
def test_no_index_is_named_o_and_no_abbreviation_hides_one(name):
    equations = [one for section in paper(name).sections for one in section.equations]
    indices = {i for one in equations for total in one.atoms(sp.Sum, sp.Product) for i in total.variables}
    assert not [index for index in indices if re.match("o(?![a-z])", index.name)]
    indices = {
        index for index in indices if "epsilon" not in index.name
    }  # They are arguments of a transform.
    for one in equations:
        if re.match("(omega|xi|sigma|chi|psi|eta|a|c)(?![a-z])", str(one.lhs)):
            assert one.rhs.free_symbols & indices <= one.lhs.free_symbols


@pytest.mark.parametrize("name", PAPERS)
def test_special_notation_is_explained(name):
    latex, text = paper(name).latex(), " ".join(paper(name).text().split())
    assert ")_{+}" not in latex or "for the larger of" in text
    assert (r"\mathbf" in latex) == ("vec stands for the indices" in text)
    assert not re.search(r"(?<![a-zA-Z])E[(\[_]", text), "E is only the sign of an expectation"


def test_gamma_is_the_units_at_risk_from_the_first_failure_on():
    text = " ".join(paper("adaptive").text().split())
    assert "gamma[i] = Max(0, n - i + 1 - sum[l=1..i - 1](R[l]))" in text
    assert "c(k) = prod[i=1..k](gamma[i])" in text and "gamma(" not in text
    k = sp.Symbol("k")
    assert FormulaText(Lettering()).doprint(sp.uppergamma(k, 2) / sp.gamma(k)) == "Gamma(k, 2)/Gamma(k)"


@pytest.mark.parametrize(
    ("keys", "domain"),
    [
        ({"stop": "T"}, "for every real t"),
        ({"stop": "min(failure(r, cause=a), T)", "causes": ["a", "b"]}, "for every real t"),
        ({"stop": "max(failure(r), T)"}, "if and only if t < r/theta"),
        ({"stop": "failure(r)", "causes": ["a", "b"]}, "if and only if t < lambda_1 + lambda_2"),
    ],
)
def test_the_cmgf_has_its_true_domain(keys, domain):
    assert f"The CMGF is finite {domain}" in " ".join(derivation({"units": "n"} | keys).text().split())


def test_a_summand_starts_with_its_weight_and_conditions_are_stacked():
    latex = paper("joint-type-i-hybrid").latex()
    assert r"\substack{d_{1} + d_{2} = r \\ d_{1} \ge 1,\; d_{2} \ge 1}" in latex
    before_weights = re.findall(r"(\S+) \\omega_\{1,\d\}", latex)
    assert before_weights and all(one == "&" or one.startswith(r"\sum") for one in before_weights)


def test_the_plan_is_told_in_whole_sentences():
    plan = {"units": "n", "clock": "exposure", "removals": "R", "stop": "T"}
    assert (
        "A life test starts with n units. At each failure, survivors are withdrawn at random, in the numbers "
        "given in turn by the list R. The plan's times are total times on test."
    ) in " ".join(derivation(plan).text().split())


def test_pi_is_only_a_relative_risk():
    sections = paper("load-sharing-type-i").sections
    lefts = {str(one.lhs) for section in sections for one in section.equations if "pi" in str(one.lhs)}
    assert lefts == {"pi_1", "pi_5", "pi_6", "pi_7", "pi_8"}


@pytest.mark.parametrize("case", ["fluid-joint-progressive", "large-type1-10000", "large-load-sharing-300"])
def test_a_large_case_has_every_section(case):
    sections = derivation(CASES / case / "plan.toml").sections()
    headings = " ".join(heading for heading, _, _ in sections)
    assert all(
        word in headings
        for word in ("Likelihood", "CMGF", "density", "tail", "moments", "limits", "Expected")
    )
    assert 15 < sum(len(lines) for _, _, lines in sections) < 80


def test_few_terms_are_printed_and_many_are_not():
    few, many = (derivation({"units": {"A": n, "B": n}, "stop": f"failure({n + 1})"}) for n in (2, 9))
    assert "the density of thetahat_2 has these terms" in few.text()
    assert "these terms" not in many.text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", PLANS)
def test_the_latex_compiles_and_fits_the_page(name, tmp_path):
    assert "Overfull" not in latex_log(derivation(PLANS[name]).latex(), tmp_path)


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
    assert "sum[h=1..d, j=0..h]" in text and "mean is mu" in " ".join(text.split())
    assert r"\mathit{T\_1}" in derivation({"units": 3, "stop": "max(T1, min(failure(2), T_1))"}).latex()


def test_the_command_prints_and_writes(tmp_path, capsys):
    flags = ["derive", "--units", "n", "--stop", "T", "--causes", "wear,shock"]
    assert main([*flags, "--parameter", "shock", "--format", "markdown"]) == 0
    printed = capsys.readouterr().out
    assert "**Theorem 1 (CMGF, cause wear).**" in printed and "By symmetry" in printed
    assert main([*flags, "--parameter", "1", "-o", str(tmp_path / "law.md")]) == 0
    assert (tmp_path / "law.md").read_text("utf-8") == printed
    assert main([*flags, "--parameter", "rust"]) == main(["derive"]) == 2
    assert "give a plan" in capsys.readouterr().err


def test_the_mixture_shows_its_shapes_and_scales():
    assert "f(b) = g(b; r, theta/r)" in derivation({"units": "n", "stop": "failure(r)"}).text()
    assert "g(b - T*(n - d + j)/d; d, theta/d)" in derivation({"units": "n", "stop": "T"}).text()


def test_greek_labels_are_typeset():
    latex = derivation({"units": 3, "stop": 1, "causes": ["Ω", "Αλφός"]}).latex()
    assert r"$\Omega$" in latex and r"$\mathrm{A}$$\lambda$$\phi$$\acute{o}$$\varsigma$" in latex
    assert "U+" not in latex


@pytest.mark.parametrize("observe", ["systems", "components"])
def test_load_sharing_has_its_risks_and_keeps_off_the_plans_names(observe):
    plan = {"model": "load-sharing", "units": "R", "stop": "min(failure(U), max(W, tau))", "observe": observe}
    sections = derivation(plan).document().sections
    assert sum(str(one.lhs).startswith("pi_") for section in sections for one in section.equations) == 5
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
