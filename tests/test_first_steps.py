"""From a clone to the end of the tutorial, as a newcomer types it."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from qk_lab.commands.hints import install_hints

ROOT = Path(__file__).parents[1]
NEEDS_AN_SDK = {"qiskit", "cirq", "ibm", "dask", "resources"}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def as_shell(language, text):
    """What a reader types for a block."""
    if language == "python":
        return f"python - <<'PYTHON'\n{text}PYTHON\n"
    if language == "console":
        return "".join(re.findall(r"^\$ (.*\n)", text.replace("\\\n", " "), re.M))
    if language == "text":  # a refusal
        return f"if {text.splitlines()[0].removeprefix('$ ')}; then exit 1; fi\n"
    return text


def opening_words(text):
    """How each line starts, whatever its figures: another NumPy may draw other shots."""
    return {tuple(re.findall(r"[^\W\d]{2,}", line)[:2]) for line in text.splitlines()}


def copy_checkout(target):
    patterns = [line.strip("/") for line in (ROOT / ".gitignore").read_text().split()]
    shutil.copytree(ROOT, target, ignore=shutil.ignore_patterns(".git", *patterns))
    return target


def bare_environment(home):
    """This machine's settings, with a `python3` but no `qk`, `pip` or `uv` of ours on the path."""
    (tools := home / "bin").mkdir()
    base = Path(sys.executable).resolve()
    (tools / "python3").write_text(f'#!/bin/sh\nexec {shlex.quote(str(base))} "$@"\n')
    (tools / "python3").chmod(0o755)
    ours = ("VIRTUAL_ENV", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    settings = {name: value for name, value in os.environ.items() if name not in ours}
    return settings | {"PATH": f"{tools}{os.pathsep}{os.defpath}"}


@pytest.mark.slow
@pytest.mark.install
@pytest.mark.skipif(os.name == "nt", reason="the blocks are written for a POSIX shell")
def test_the_readme_and_then_the_tutorial_run_in_one_fresh_shell(tmp_path):
    steps = [blocks("README.md")[0], *blocks("docs/tutorial.md")]
    # Then, from another folder, follow the hint for a plugin that is not installed.
    follow_a_hint = """
        cd ../..
        pip uninstall --quiet --yes qk-grover
        if qk min 3 1 2 2> refusal.txt; then exit 1; fi
        eval "$(cut -d '`' -f 2 refusal.txt)"
        qk plugins durr-hoyer
    """
    script = "".join(as_shell(*step) for step in steps) + follow_a_hint
    run = subprocess.run(
        ["sh", "-ex", "-c", script],
        cwd=copy_checkout(tmp_path / "a clone"),
        env=bare_environment(tmp_path),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr[-3000:]
    shown = "".join(text for language, text in steps if language in ("console", "text"))
    printed = re.sub(r"^\$ .*", "", shown, flags=re.M)
    assert opening_words(printed) - opening_words(run.stdout + run.stderr) == set()


def test_the_first_command_installs_every_plugin_that_needs_no_sdk():
    listed = re.findall(r"\./plugins/(\w+)", (ROOT / "plugins/methods.txt").read_text())
    projects = {path.parent.name: path for path in ROOT.glob("plugins/*/pyproject.toml")}
    assert set(listed) == set(projects) - NEEDS_AN_SDK
    for name in listed:
        needs = tomllib.loads(projects[name].read_text("utf-8"))["project"]["dependencies"]
        assert set(re.findall(r"\bqk-(\w+)", " ".join(needs))) <= set(listed)


def test_ci_runs_the_readmes_test_command():
    (command,) = [text for _, text in blocks("README.md") if "pytest" in text]
    assert command.strip() in (ROOT / ".ci/run").read_text()


@pytest.mark.parametrize(
    ("origin", "wanted"),
    [
        ({"url": ROOT.as_uri(), "dir_info": {}}, [str(ROOT / "plugins" / "cirq")]),
        (
            {"url": "https://example.org/q.git", "vcs_info": {"vcs": "git", "commit_id": "ab12"}},
            ["git+https://example.org/q.git@ab12#subdirectory=plugins/cirq"],
        ),
        ({"url": "file:///gone", "dir_info": {"editable": True}}, ["./plugins/cirq"]),
        ({"url": "file:///qkcore.whl", "archive_info": {}}, ["./plugins/cirq"]),
    ],
)
def test_a_hint_installs_from_where_the_core_came(tmp_path, monkeypatch, origin, wanted):
    (tmp_path / "direct_url.json").write_text(json.dumps(origin))
    monkeypatch.setattr(metadata, "distribution", lambda name: metadata.PathDistribution(tmp_path))
    command = install_hints()["executor", "cirq"].split("`")[1]
    assert shlex.split(command)[-1:] == wanted
