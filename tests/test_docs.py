"""The examples in the manual run, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from folders import ROOT

from exactlife._cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = [
    page for page in PAGES if re.search("^```(sh|python|pycon)$", page.read_text("utf-8"), re.MULTILINE)
]


def run_commands(text, capsys):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["exactlife"]:
            target = words[-1] if words[-2] == ">" else None
            assert main(words[1 : -2 if target else None]) == 0, f"{line}\n{capsys.readouterr().err}"
            printed = capsys.readouterr().out
            assert printed or "-o" in words
            if target:
                Path(target).write_text(printed, "utf-8")


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        sys.path_importer_cache.pop(str(tmp_path), None)
        if language == "sh":
            run_commands(text, capsys)
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
            complaints = []
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            assert not runner.run(example, out=complaints.append, clear_globs=False).failed, "".join(
                complaints
            )
            names = example.globs


def test_the_readme_shows_what_its_first_command_prints(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    commands, shown = [text for language, text in BLOCK.findall(PAGES[0].read_text("utf-8"))][:2]
    assert main(shlex.split(commands.splitlines()[0])[2:]) == 0
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_docstring_examples_run():
    import exactlife._plan.plan

    for module in (exactlife, exactlife._plan.plan):
        outcome = doctest.testmod(module)
        assert outcome.attempted
        assert not outcome.failed
