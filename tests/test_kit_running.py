"""Running the kit: what it refuses, how often chance fails it, and `qk check`."""

import json
import subprocess
import sys

import pytest
from attrs import evolve, frozen
from click.testing import CliRunner
from scipy.stats import binom

import qkcore
from qk_basics import NumpyExecutor
from qkcore.cli import main
from qkcore.testing import CountingExecutor, check, conformance_test
from qkcore.testing.verdicts import FALSE_ALARMS, implausible, too_often


class Charged(NumpyExecutor):
    qpu_limit = 60.0


def test_an_executor_that_is_charged_for_runs_nothing():
    device = CountingExecutor(Charged())
    with pytest.raises(qkcore.InputError, match="charged for QPU time"):
        check("executor", device)
    with pytest.raises(qkcore.InputError, match="charged for QPU time"):
        conformance_test("executor", device)(device, lambda part: part.run(None, None, None))
    assert not device.calls


@pytest.mark.parametrize("trials", [1, 30, 4000])
@pytest.mark.parametrize("chance", [1e-4, 0.08, 0.5])
def test_false_alarms_are_as_rare_as_stated(trials, chance):
    alarms = [hits for hits in range(trials + 1) if implausible(hits, trials, chance)]
    assert binom.pmf(alarms, trials, chance).sum() <= FALSE_ALARMS


def test_tolerances_narrow_as_trials_grow():
    assert not implausible(60, 100, 0.5)
    assert implausible(5300, 10_000, 0.5)
    assert too_often([True] + [False] * 999, 0)
    assert not too_often([False] * 1000, 0.5)


@frozen
class Mirrored(NumpyExecutor):
    """Reads its bits backwards."""

    name = "mirrored"

    def run(self, circuit, shots, rng):
        return super().run(evolve(circuit, measured=circuit.measured[::-1]), shots, rng)


def qk_check(*arguments):
    return CliRunner().invoke(main, ["check", *arguments])


def test_the_command_exits_with_1_on_a_failure(monkeypatch):
    monkeypatch.setattr("qkcore.testing.kit.create", lambda kind, spec: Mirrored())
    text, document = qk_check("executor", "numpy"), qk_check("executor", "numpy", "--json")
    assert (text.exit_code, document.exit_code) == (1, 1)
    assert "FAILED  bit_order: X on qubit 0" in text.stdout
    failed = [each for each in json.loads(document.stdout)["checks"] if each["status"] == "failed"]
    assert f" passed, {len(failed)} failed, " in text.stdout.splitlines()[-1]


def test_the_document_has_options_and_reasons():
    result = qk_check("distance", "hadamard:layout=row", "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, document["format"]) == (0, 1)
    assert document["component"]["options"]["layout"] == "row"
    assert document["checks"][0] == {"name": "described", "status": "passed", "message": ""}
    (skipped,) = (each for each in document["checks"] if each["status"] == "skipped")
    assert "hadamard reads real overlaps" in skipped["message"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["encodr", "amplitude"], "did you mean 'encoder'"),
        (["preset", "mine"], "no checks for the kind 'preset'"),
        (["min-finder", "rase"], "did you mean 'race'"),
        (["executor", "numpy:threads=0"], "at least 1"),
    ],
)
def test_the_command_refuses_bad_input(arguments, cause):
    result = qk_check(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_importing_the_kit_loads_no_plugin_and_no_pytest():
    program = "import sys, qkcore.testing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "qkcore.testing.kit" in loaded
    assert not [name for name in loaded if name.startswith(("qk_", "pytest", "scipy", "sklearn"))]
