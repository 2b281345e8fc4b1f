"""The examples in the manual run, and its links lead somewhere.

The reference pages run beside a copy of examples/. A tutorial, docs/tutorial-*.md, runs in an empty folder:

- A block whose paragraph ends in a file's name and a colon, as in "Save this as `fans.csv`:", is that file.
- An `sh` block runs in a shell and must succeed. `python` blocks run, and `pycon` blocks are doctests.
- Any other `text` block is an excerpt from the output of the last `sh` block. A line of `...` skips some.
- If the commands write Markdown, each `$$` equation of the page is in it.
"""

import doctest
import importlib
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from folders import ROOT

import exactlife
from exactlife._cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"`([\w-]+\.(?:csv|tsv|txt|toml|py))`:\n\n\Z")
TUTORIALS = [page for page in PAGES if page.name.startswith("tutorial-")]
RUNNABLE = [
    page
    for page in PAGES
    if page not in TUTORIALS and re.search("^```(sh|python|pycon)$", page.read_text("utf-8"), re.MULTILINE)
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


def run_python(language, text, names, page):
    """Run a `python` or `pycon` block. `names` carries the page's variables from block to block."""
    importlib.invalidate_caches()
    if language == "python":
        exec(text, names)
        return
    example = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    complaints = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=complaints.append, clear_globs=False).failed, "".join(complaints)
    names.update(example.globs)


def run_shell(text):
    """Return what a terminal would show, with the installed command on the path."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    run = subprocess.run(
        ["sh", "-ec", text],
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert run.returncode == 0, f"{text}\n{run.stdout}"
    return run.stdout


def shows(shown, printed):
    """Whether `shown` is a run of whole words of `printed`. A line of `...` stands for any text."""
    parts = re.split(r"^ *\.\.\.$", shown, flags=re.MULTILINE)
    pattern = ".*".join(
        rf"(?<!\S){re.escape(' '.join(part.split()))}(?!\S)" for part in parts if part.strip()
    )
    return bool(pattern and re.search(pattern, " ".join(printed.split())))


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run(page, empty_folder, capsys):
    shutil.copytree(ROOT / "examples", empty_folder / "examples")
    names = {}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "sh":
            run_commands(text, capsys)
        elif language in ("python", "pycon"):
            run_python(language, text, names, page)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_runs_in_an_empty_folder_and_prints_what_it_shows(page, empty_folder):
    source, names, printed = page.read_text("utf-8"), {}, ""
    for block in BLOCK.finditer(source):
        language, text = block.groups()
        if saved := FILE_NAME.search(source[: block.start()]):
            Path(saved[1]).write_text(text, "utf-8")
        elif language == "sh":
            printed = run_shell(text)
        elif language in ("python", "pycon"):
            run_python(language, text, names, page)
        else:
            assert language == "text", f"say in which file this goes:\n{text}"
            assert shows(text, printed), f"the page shows\n{text}\nbut the commands print\n{printed}"
    if written := "".join(path.read_text("utf-8") for path in empty_folder.glob("*.md")):
        for equation in re.findall(r"^\$\$\n(.*?)\n\$\$$", source, re.MULTILINE | re.DOTALL):
            assert f"& {equation}\n" in written or f"$$\n{equation}\n$$" in written


def test_shown_output_is_compared_word_by_word():
    assert shows("a  1.5\n...\nc\n", "head\n a 1.5\nb\nc\ntail")
    assert not any(shows(shown, "a 1.57\nb\nc") for shown in ("a 1.5", "57", "a 1.57\nc", "c\n...\na", "..."))


def test_the_readme_shows_what_its_first_command_prints(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    commands, shown = [text for language, text in BLOCK.findall(PAGES[0].read_text("utf-8"))][:2]
    assert main(shlex.split(commands.splitlines()[0])[2:]) == 0
    assert shown in capsys.readouterr().out


def test_the_readme_shows_the_theorem_that_its_command_derives(capsys):
    readme = PAGES[0].read_text("utf-8")
    assert (
        main([*shlex.split(re.search("`exactlife (derive [^`]+)`", readme)[1]), "--format", "markdown"]) == 0
    )
    derived = re.findall(r"^& (.*) \\qquad \(\d+\)$", capsys.readouterr().out, re.MULTILINE)
    blocks = [text.strip() for language, text in BLOCK.findall(readme) if language == "math"]
    shown = [equation for block in blocks for equation in block.split(r", \qquad ")]
    assert shown
    assert set(shown) <= set(derived)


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
    homes = {inspect.getmodule(getattr(exactlife, name)) for name in exactlife.__all__}
    outcomes = [doctest.testmod(module) for module in (exactlife, *homes)]
    assert any(outcome.attempted for outcome in outcomes)
    assert not any(outcome.failed for outcome in outcomes)


@pytest.mark.parametrize("name", exactlife.__all__)
def test_a_public_docstring_explains_each_argument(name):
    value = getattr(exactlife, name)
    assert value.__doc__
    if inspect.isfunction(value) or value is exactlife.Plan:
        explained = {*re.findall(r"^ +\**(\w+): ", value.__doc__, re.MULTILINE)}
        explained.update(["plan", "unknown"])  # One is explained in api.md; the other takes typos.
        explained.update(re.findall(r"`(\w+)`", value.__doc__))
        assert set(inspect.signature(value).parameters) <= explained


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "-q", "-W", str(ROOT / "docs"), str(folder)]
    run = subprocess.run(build, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return folder


def test_the_api_reference_has_every_public_name_and_no_private_path(site):
    page = (site / "api.html").read_text("utf-8")
    for name in (*exactlife.__all__, "Result.interval", "Result.b_life", "Derivation.latex"):
        assert f'id="exactlife.{name}"' in page
    assert not re.findall(r"exactlife\.(?:_[a-z]|derive\.|numeric\.)\w*|docs/[\w-]+\.md", page)


def test_the_site_needs_nothing_outside_itself(site):
    for page in site.glob("*.html"):
        text = page.read_text("utf-8")
        assert not re.search(r"<(script|link|img)\b[^>]*(src|href)=\"(https?:)?//", text), page.name
        for path in re.findall(r'(?:src|href)="(?!https?:)([^"#?]+)', text):
            assert (site / path).is_file(), f"{page.name}: {path}"
    assert "examples/burn-in/data.csv" in zipfile.ZipFile(site / "examples.zip").namelist()


def test_the_site_typesets_its_mathematics(site):
    for name in ("gallery", "tutorial-theorem"):
        page = (site / f"{name}.html").read_text("utf-8")
        assert "<math" in page
        article = page[page.index("<article") : page.index("</article>")]
        assert not re.findall(r"\\\w*|\$|\dex\]", re.sub("<[^>]*>", "", article))
