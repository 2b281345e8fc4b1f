"""A study's tables compile, whatever its labels."""

import shutil
import subprocess

import pytest

import exactlife

LABELS = ["θ wear", "Ωμέγα", "износ", "50% & $5 #_^~\\", "Stoß ±2°"]
MOVES = [{"from": "new", "to": "worn", "mean": "[early]"}, {"from": "worn", "to": "failed", "mean": "*late"}]


@pytest.fixture(scope="module")
def tables():
    plans = [{"units": 30, "causes": LABELS}, {"units": 3, "moves": MOVES}]
    return exactlife.study(plans, 1, replicates=5, method=["wald", "log-wald"], workers=1).to_latex()


def test_labels_are_escaped_as_in_a_derivation(tables):
    assert r"$\theta$ wear" in tables
    assert not any(line.startswith(("[", "*")) for line in tables.splitlines())


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile(tables, tmp_path):
    head = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "study.tex").write_text(f"{head}\n{tables}\\end{{document}}\n", "utf-8")
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "study.tex"]
    run = subprocess.run(words, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-800:]
