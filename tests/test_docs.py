"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import sys
import types
from pathlib import Path

import pytest
from click.testing import CliRunner

import qkcore
from qk_lab.commands.catalog import OFFERS
from qkcore.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("plugins/*/*.md")),
]
OFFERED = qkcore.registry().entries() + qkcore.registry().entries("command")
ABSENT = {f"qk-{name}" for name in OFFERS} - {entry.distribution for entry in OFFERED}
needs_all = pytest.mark.skipif(bool(ABSENT), reason=f"not installed: {', '.join(sorted(ABSENT))}")


def name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return re.findall(r"^```(python|console|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.slow
@needs_all
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module := types.ModuleType("example"))
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, name(page), "exec"), vars(module))
            continue
        if language == "sh":  # it is not run, but the files that it writes are needed below
            for path, content in re.findall(r"^cat > (\S+) <<'END'\n(.*?)^END", text, re.M | re.S):
                Path(path).write_text(content, "utf-8")
            continue
        for line in re.findall(r"^\$ qk (.*)", text.replace("\\\n", " "), re.M):
            result = CliRunner().invoke(main, shlex.split(line, comments=True))
            assert result.exit_code == 0, f"qk {line}: {result.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles}


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [name(page) for page in ROOT.glob("docs/**/*.md") if name(page) not in readme] == []


@needs_all
def test_the_reference_is_current():
    for path, text in runpy.run_path(ROOT / "docs" / "reference.py")["pages"]().items():
        assert path.read_text("utf-8") == text, "run `nox -s docs -- --write`"
