import importlib
import json
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from click.testing import CliRunner

import qkcore
from qk_lab.commands.catalog import OFFERS
from qk_lab.commands.hints import install_hints
from qkcore import InputError, create
from qkcore.cli import main
from qkcore.component import build

HOOK = """
import qkcore
class Part(qkcore.Executor):
    name = {name!r}
    requires = {requires!r}
    def run(self, circuit, shots, rng): ...
@qkcore.hookimpl
def {hook}():
    return [Part]
"""


def source(name, hook="qkcore_components", requires=None):
    return HOOK.format(name=name, hook=hook, requires=requires or {})


def install(folder, name, code, needs="qkcore"):
    (folder / f"{name}.py").write_text(code)
    (about := folder / f"{name}-1.0.dist-info").mkdir()
    (about / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\nRequires-Dist: {needs}\n")
    (about / "entry_points.txt").write_text(f"[qkcore]\n{name} = {name}\n")
    return metadata.PathDistribution(about).entry_points


def python(code, *arguments, path=""):
    command = [sys.executable, "-c", code, *arguments]
    environment = os.environ | {"PYTHONPATH": str(path), "PYTHONUTF8": "1"}
    return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")


def qk(*arguments, path):
    return python("from qkcore.cli import main; main()", *arguments, path=path)


def test_output_survives_an_encoding_that_lacks_its_characters():
    result = CliRunner(charset="cp1252").invoke(main, ["plugins", "hadamard"])
    assert result.exit_code == 0
    assert r"|X \u2212 Y|²" in result.stdout


@pytest.mark.slow
def test_faulty_plugins_are_listed_and_harm_no_other(tmp_path):
    install(tmp_path, "fine", source("fine"))
    install(tmp_path, "broken", "import absent_sdk")
    install(tmp_path, "quits", "raise SystemExit('no licence')")
    install(tmp_path, "misspelt", source("lost", hook="qkcore_component"))
    install(tmp_path, "clashing", source("numpy"))
    install(tmp_path, "future", source("later"), needs="qkcore>=99")
    listing = json.loads(qk("plugins", "--json", path=tmp_path).stdout)
    origin = {c["name"]: c["distribution"] for c in listing["components"]}
    assert (origin["fine"], origin["numpy"]) == ("fine", "qkcore")
    assert not origin.keys() & {"lost", "later"}
    reasons = {error["distribution"]: error["reason"] for error in listing["errors"]}
    expected = {
        "broken": "absent_sdk",
        "quits": "no licence",
        "misspelt": "unknown hook 'qkcore_component'",
        "clashing": "qkcore and clashing both claim executor 'numpy'",
        "future": "unsupported core version: needs qkcore>=99",
    }
    assert reasons.keys() == expected.keys()
    assert all(expected[name] in reasons[name] for name in expected)
    assert "absent_sdk" in qk("cluster", "iris", "--executor", "broken", path=tmp_path).stderr
    run = qk("cluster", "blobs3", "-k", "2", path=tmp_path)
    assert run.returncode == 0
    assert "warning: qkcore and clashing both claim" in run.stderr


def test_a_missing_sdk_says_what_to_install(tmp_path):
    install(tmp_path, "needy", source("needy", requires={"absent_sdk": "absent-sdk"}))
    assert "needy" in qk("plugins", path=tmp_path).stdout
    run = qk("cluster", "iris", "--executor", "needy", path=tmp_path)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "pip install absent-sdk" in run.stderr


def test_a_component_asked_for_by_name_shows_why_its_sdk_fails(tmp_path):
    (tmp_path / "spoilt_sdk.py").write_text("raise OSError('libsdk.so is missing')")
    install(tmp_path, "needy", source("needy", requires={"spoilt_sdk": "spoilt-sdk"}))
    shown = qk("plugins", "needy", path=tmp_path).stdout
    assert "declares noisy: False" in shown
    assert "problem in needy: executor 'needy' cannot import spoilt_sdk (libsdk.so is" in shown
    (error,) = json.loads(qk("plugins", "needy", "--json", path=tmp_path).stdout)["errors"]
    assert "pip install spoilt-sdk" in error["reason"]


@pytest.mark.slow
def test_a_component_that_crashes_leaves_the_matrix_whole(tmp_path):
    code = """
import qkcore, qk_basics
class Part(qk_basics.Hadamard):
    name = "crashing"
    def refusal(self, encoder): raise KeyError("oops")
@qkcore.hookimpl
def qkcore_components():
    return [Part]
"""
    install(tmp_path, "crashing", code)
    cells = json.loads(qk("plugins", "--matrix", "--json", path=tmp_path).stdout)["matrix"]
    refusals = {c["distance"]: c["refusal"] for c in cells if c["encoder"] == "stereographic"}
    assert (refusals["crashing"], refusals["hadamard"]) == ("KeyError: 'oops'", None)


@pytest.mark.parametrize(
    ("needs", "supported"),
    [
        *[(f"qkcore{spec}", True) for spec in ("", ">=0.1", "<1,>=0.1.0", "~=0.1", "==0.*")],
        *[(f"qkcore{spec}", False) for spec in (">=9", "<0.1", "~=1.0", "==0.0.9", "!=0.*")],
        ("QKCore>=2", False),
        ("qkcore[extra] (>=2.0rc1)", False),
        ("qkcore>=5; python_version >= '3'", False),
        ("qkcore>=5; python_version < '3'", True),
        ("qkcore @ https://example.org/qkcore-5.0.tar.gz", True),
        ("other >= what ever", True),
        ("qkcore-extras>=5", True),
        ("qkcore>=5; extra == 'next'", True),
    ],
)
def test_a_plugin_states_the_core_versions_that_it_supports(
    tmp_path, monkeypatch, needs, supported
):
    monkeypatch.syspath_prepend(tmp_path)
    registry = qkcore.Registry(install(tmp_path, "versioned", source("versioned"), needs))
    assert (len(registry.entries()), len(registry.errors)) == (supported, not supported)


def test_options_are_parsed_by_their_types():
    made = create("distance", " hadamard: layout=block, block=4 ,padded=true")
    assert (made.layout, made.block, made.padded) == ("block", 4, True)
    assert create("executor", "numpy:memory=1e-1,threads=none").memory == 0.1
    assert create("distance", made) is made


def test_options_work_under_postponed_annotations(tmp_path, monkeypatch):
    code = """
from __future__ import annotations
from typing import Literal
import attrs, qkcore
@attrs.frozen
class Part(qkcore.Executor):
    name = "postponed"
    device: sdk.Device | None = qkcore.option(None, "Its type is not imported.")
    size: int | Literal["auto"] = qkcore.option("auto", "")
    wires: tuple[int, ...] = qkcore.option((), "")
    def run(self, circuit, shots, rng): ...
"""
    install(tmp_path, "postponed", code)
    monkeypatch.syspath_prepend(tmp_path)
    part = importlib.import_module("postponed").Part
    assert build(part, "postponed", "size=3,device=x") == part("x", 3)
    assert part(wires=(1, 2)).wires == (1, 2)
    with pytest.raises(InputError, match="size takes int or auto"):
        part(size=0.5)


@pytest.mark.parametrize(
    ("kind", "spec", "cause"),
    [
        ("encoder", "stereografic", "did you mean 'stereographic'"),
        ("min_finder", "???", "choose from argmin"),
        ("distance", "hadamard:layuot=row", "no option 'layuot'; did you mean 'layout'"),
        ("distance", "hadamard:layout=rows", "takes pair or row or block, not 'rows'"),
        ("distance", "hadamard:block=2.5", "block takes int"),
        ("distance", "hadamard:block=0", "at least 1"),
        ("distance", "hadamard:padded", "padded=VALUE"),
        ("distance", "hadamard:reading=joint", "needs layout=row"),
        ("encoder", "stereographic:radius=nan", "radius takes float"),
        ("encoder", 5, "takes a name or an instance"),
    ],
)
def test_a_bad_name_or_option_is_explained(kind, spec, cause):
    with pytest.raises(InputError, match=cause):
        create(kind, spec)


def test_a_missing_component_of_ours_says_how_to_install_it():
    bundled = [p for p in metadata.entry_points(group="qkcore") if p.dist.name == "qkcore"]
    with pytest.raises(InputError, match=r"qk-qiskit.*pip install .*plugins/qiskit"):
        qkcore.Registry(bundled).find("executor", "aer")


def test_the_catalog_matches_the_installed_plugins():
    registry = qkcore.registry()
    entries = registry.entries() + registry.entries("command")
    offered = {(e.kind, e.name): e.distribution for e in entries if e.distribution != "qkcore"}
    installed = {f"qk-{folder}" for folder in OFFERS} & {*offered.values()}
    hints = install_hints()
    assert offered == {k: d for k, hint in hints.items() for d in installed if f"{d}:" in hint}
    assert not registry.errors


def test_plugins_describes_one_component():
    shown = CliRunner().invoke(main, ["plugins", "hadamard"]).stdout
    assert "Interfere the two states" in shown
    assert "layout=pair: A circuit for each pair" in shown
    assert "declares unit: pair" in shown
    refused = CliRunner().invoke(main, ["plugins", "hadamrd"])
    assert (refused.exit_code, "did you mean 'hadamard'" in refused.stderr) == (2, True)


@pytest.mark.parametrize("arguments", [["--help"], ["plugins"], ["cluster", "--help"]])
def test_help_and_listing_import_nothing_heavy(arguments):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    run = python(f"{report}; from qkcore.cli import main; main()", *arguments)
    heavy = {"cirq", "dask", "distributed", "jinja2", "matplotlib", "openpyxl", "pandas"}
    heavy |= {"qiskit", "qiskit_aer", "qiskit_ibm_runtime", "scipy", "sklearn", "numpy.random"}
    heavy |= {"qk_lab.runs.study", "qk_qiskit.devices.records"}  # a millisecond a class adds up
    assert run.returncode == 0
    assert "qk_basics" in run.stderr.split()
    assert not heavy.intersection(run.stderr.split())


def test_the_core_is_typed():
    assert (Path(qkcore.__file__).parent / "py.typed").exists()


def test_the_version_is_the_distributions():
    assert qkcore.__version__ == metadata.version("qkcore")
