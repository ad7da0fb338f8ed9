"""`qk new-plugin`, from its refusals to a generated plugin at work in a fresh environment."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from qkcore.cli import main

PARTS = "encoder", "distance", "min_finder", "executor"
KINDS = *PARTS, "algorithm", "update"
ROOT = Path(__file__).parents[1]
UV = sys.executable, "-m", "uv"


def generate(folder, kind="encoder", name="mine"):
    return CliRunner().invoke(main, ["new-plugin", str(folder), "--kind", kind, "--name", name])


def name_of(kind):
    return "my-" + kind.replace("_", "-")


def run(*command, cwd, **variables):
    environment = os.environ | {"PYTHONPATH": ""} | variables
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_refused(result, cause):
    assert result.exit_code == 2
    assert len(result.stderr.splitlines()) == 1
    assert cause in result.stderr


@pytest.mark.parametrize(
    "name", ["", "Mine", "2nd", "a_b", "a--b", "a-", "a:b", "../a", 'a"', "é", "a\n", "a" * 41]
)
def test_a_name_that_cannot_be_a_package_is_refused(tmp_path, name):
    assert_refused(generate(tmp_path / "new", name=name), "lower-case letters")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("amplitude", "qkcore already has that encoder"),
        ("angle", "qk-swaptest already has that encoder"),
        ("lab", "qk_lab already exists"),
        ("grover", "qk_grover already exists"),
    ],
)
def test_a_name_that_is_taken_is_refused(tmp_path, name, cause):
    assert_refused(generate(tmp_path / "new", name=name), cause)


def test_nothing_is_overwritten(tmp_path):
    (notes := tmp_path / "README.md").write_text("mine")
    assert_refused(generate(tmp_path), "already holds 'README.md'")
    assert_refused(generate(notes), "is not a folder")
    assert_refused(generate(tmp_path / "missing" / "new"), "there is no folder")
    assert_refused(generate(tmp_path / ("x" * 300)), "cannot write a plugin")
    assert_refused(generate(""), "give a folder's name")
    assert [*tmp_path.iterdir()] == [notes]
    assert notes.read_text() == "mine"


def test_an_empty_repository_will_do(tmp_path):
    (tmp_path / ".git").mkdir()
    assert generate(tmp_path).exit_code == 0
    assert (tmp_path / "qk_mine" / "__init__.py").is_file()


def test_a_failure_halfway_leaves_nothing(tmp_path, monkeypatch):
    real = Path.open

    def full(path, *args, **kwargs):
        if path.name == "test_conformance.py":
            raise OSError(28, "No space left on device")
        return real(path, *args, **kwargs)

    monkeypatch.setattr(Path, "open", full)
    assert_refused(generate(tmp_path / "new"), "no space left")
    assert not any(tmp_path.iterdir())


def test_no_suggested_install_asks_an_index_for_the_core(tmp_path):
    advice = generate(tmp_path).stdout + (tmp_path / "README.md").read_text()
    installs = set(re.findall(r"pip install (\S+)", advice))
    assert installs == {"--no-deps", "pytest"}


@pytest.mark.parametrize("name", ["a", "w" * 38])
def test_generated_code_passes_ruff(tmp_path, name):
    pytest.importorskip("ruff")
    for number, kind in enumerate(KINDS):
        assert generate(tmp_path / kind, kind, f"{name}-{number}").exit_code == 0
    run(sys.executable, "-m", "ruff", "format", "--check", cwd=tmp_path)
    run(sys.executable, "-m", "ruff", "check", "--extend-select", "B,I,NPY,UP", cwd=tmp_path)


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    """A folder outside the checkout, whose environment has the root wheel and nothing else."""
    home = tmp_path_factory.mktemp("workshop")
    run(*UV, "build", "--wheel", "--out-dir", home / "core", ROOT, cwd=home)
    run(*UV, "venv", "--python", sys.executable, "env", cwd=home)
    run(*UV, "pip", "install", "--python", "env", *(home / "core").glob("*.whl"), cwd=home)
    return home


def fresh_qk(home, *arguments):
    program = home / "env" / ("Scripts" if os.name == "nt" else "bin") / "qk"
    # uv leaves no bytecode, and without it each command would compile scikit-learn anew.
    return run(program, *arguments, cwd=home, PYTHONDONTWRITEBYTECODE="")


def as_wheel(folder):
    run(*UV, "build", "--wheel", cwd=folder)
    return [*(folder / "dist").glob("*.whl")]


def as_git_url(folder):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = "-c", "user.name=Test", "-c", "user.email=test@example.org"
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Start"]):
        run("git", *author, *step, cwd=folder)
    return [f"git+{folder.as_uri()}"]


ROUTES = {
    "encoder": lambda folder: ["-e", folder],
    "distance": lambda folder: [folder],
    "min_finder": as_wheel,
    "executor": as_git_url,
}


@pytest.mark.slow
@pytest.mark.install
@pytest.mark.parametrize("kind", PARTS)
def test_a_generated_plugin_installs_conforms_and_clusters(workshop, kind):
    name, flag = name_of(kind), "--" + kind.replace("_", "-")
    fresh_qk(workshop, "new-plugin", name, "--kind", kind, "--name", name)
    source = ROUTES[kind](workshop / name)
    run(*UV, "pip", "install", "--python", "env", "--no-deps", *source, cwd=workshop)

    report = json.loads(fresh_qk(workshop, "check", kind, name, "--json"))
    statuses = [check["status"] for check in report["checks"]]
    assert statuses.count("passed") >= len(statuses) - 2 > 10

    arguments = "cluster", "iris", "-k", "3", flag, name, "--seed", "0", "--json"
    clustering = json.loads(fresh_qk(workshop, *arguments))
    assert clustering["components"][kind]["distribution"] == f"qk-{name}"
    assert clustering["agreement"] > 0.95
    assert clustering["cost"]["shots"] > 0


@pytest.mark.slow
@pytest.mark.install
@pytest.mark.parametrize("kind", ["algorithm", "update"])
def test_a_generated_algorithm_or_update_installs_conforms_and_reports(workshop, kind):
    name = name_of(kind)
    fresh_qk(workshop, "new-plugin", name, "--kind", kind, "--name", name)
    run(*UV, "pip", "install", "--python", "env", "--no-deps", workshop / name, cwd=workshop)

    report = json.loads(fresh_qk(workshop, "check", kind, name, "--json"))
    statuses = [check["status"] for check in report["checks"]]
    assert statuses.count("passed") >= len(statuses) - 1 > 10

    choice = "iris", "-k", "3", f"--{kind}", name, "--seed", "0", "--json"
    clustering = json.loads(fresh_qk(workshop, "cluster", *choice, "--report", "run.html"))
    assert clustering["components"][kind]["distribution"] == f"qk-{name}"
    assert clustering["cost"]["shots"] > 0
    assert len(set(clustering["labels"])) == 3
    assert name in (workshop / "run.html").read_text(encoding="utf-8")

    assert name in fresh_qk(workshop, "compare", *choice[:-1], "--seeds", "1", "--store", kind)


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    home = tmp_path_factory.mktemp("generated")
    for kind in KINDS:
        assert generate(home / kind, kind, name_of(kind)).exit_code == 0
    return home


@pytest.mark.slow
def test_the_generated_tests_pass(generated):
    (generated / "conftest.py").write_text(
        "import qkcore\n"
        f"for kind in {KINDS}:\n"
        "    qkcore.registry().register(__import__('qk_my_' + kind))\n"
    )
    options = "--import-mode=importlib", "-o", f"pythonpath={' '.join(KINDS)}"
    report = run(sys.executable, "-m", "pytest", "-q", *options, cwd=generated)
    assert int(re.search(r"(\d+) passed", report)[1]) > 100


@pytest.mark.slow
def test_generated_code_passes_mypy(generated):
    pytest.importorskip("mypy")
    report = run(sys.executable, "-m", "mypy", "--strict", *generated.glob("*/qk_*"), cwd=generated)
    assert "no issues found in 7 source files" in report
