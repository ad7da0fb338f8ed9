"""Commands under a limit on QPU time, on an executor that is charged by the rule of thumb."""

import numpy as np
import pytest
from attrs import frozen

import qkcore
from qk_basics import NumpyExecutor
from qk_lab.runs import plan as planning


@pytest.fixture
def billed(monkeypatch):
    """Installs the executor `charged`, and gives the seconds of each call that reaches it."""
    calls = []

    @frozen
    class Charged(qkcore.Executor):
        name = "charged"
        max_qpu_seconds: float = qkcore.option(60.0, "The limit.")
        tiles: int | str = qkcore.option(1, "With auto, ten circuits run side by side.")
        device: bool = qkcore.option(False, "Claim to be noisy.")

        @property
        def noisy(self):
            return self.device

        @property
        def qpu_limit(self):
            return self.max_qpu_seconds

        def forecast(self, circuit, shots):
            return {"qpu_seconds": 2 + shots.sum() * 0.35e-3 / (10 if self.tiles == "auto" else 1)}

        def run(self, circuit, shots, rng):
            calls.append(self.forecast(circuit, shots)["qpu_seconds"])
            return NumpyExecutor().run(circuit, shots, rng)

    entry = qkcore.discovery.Entry("executor", "charged", Charged, "qk-test", "1")
    monkeypatch.setitem(qkcore.registry()._entries, ("executor", "charged"), entry)
    return calls


def as_flags(plan):
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in plan["flags"].items())


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "cluster iris",
        "cluster iris -k 2..3 --max-iter 4",
        "classify iris --folds 2",
        "regress iris --label 4 --columns 1,2,3 --folds 2 --cells 2",
        "cluster iris --algorithm k-medoids",
        "cluster iris --max-iter 3 --min-finder race",
    ],
)
def test_with_no_shots_given_a_run_takes_most_of_its_limit_and_no_more(qk, billed, line):
    line += " --executor charged --seed 3"
    dry = qk.json(f"{line} --dry-run")
    assert not billed
    assert 54 < dry["dry_run"]["qpu_seconds"] <= 60
    found = qk.json(line)
    assert 0 < sum(billed) <= 60
    assert found["plan"] == dry["plan"]
    assert found["plan"]["confidence"] == pytest.approx(found["mean_confidence"], abs=0.1)
    assert f"uses {as_flags(found['plan'])}; expect a confidence" in qk.ok(line).stderr
    assert qk.json(f"{line} {as_flags(found['plan'])}") == found | {"plan": None}


@pytest.mark.slow
def test_iris_is_classified_within_a_minute_on_a_calibrated_device(qk, billed):
    line = "classify iris --executor charged:device=true --seed"
    runs = [qk.json(f"{line} {seed}") for seed in range(4)]
    assert all(run["cost"]["shots_by_purpose"]["calibration"] for run in runs)
    assert sum(billed) <= 4 * 60
    assert np.mean([run["accuracy"] for run in runs]) >= 0.93


@pytest.mark.slow
def test_a_plan_leaves_alone_what_was_typed(qk, billed):
    parts = "--distance hadamard:calibrate=0 --min-finder race:rounds=3"
    plan = qk.json(f"classify iris --executor charged:device=true {parts} --dry-run")["plan"]
    assert plan["flags"].keys() == {"shots"}


def test_a_run_that_fits_as_it_is_gets_no_plan(qk, billed):
    line = "classify blobs3 --folds 2 -k 1 --seed 0"
    found = qk.json(f"{line} --executor charged:max_qpu_seconds=100")
    assert (found["plan"], found["cost"]) == (None, qk.json(line)["cost"])


@pytest.mark.slow
def test_a_plan_too_large_to_simulate_says_that_it_cannot_tell(qk, billed, monkeypatch):
    monkeypatch.setattr(planning, "_MOST_AMPLITUDES", 1000)
    assert "cannot be told" in qk.ok("classify iris --executor charged --dry-run").stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "change"),
    [
        ("cluster iris --max-iter 2 --min-finder argmin --shots 3072", "tiles=auto --shots 3072"),
        ("cluster iris --shots 3072", "--total-shots"),
        ("cluster iris --total-shots 9000000", "--total-shots"),
        ("classify iris --shots 50000", "race:rounds=2"),
        ("classify blobs3 --distance hadamard:layout=row --shots 5000000", "--shots"),
        ("cluster iris --algorithm dbscan --executor charged:max_qpu_seconds=2.2", "--sample"),
    ],
)
def test_a_refusal_gives_a_command_that_fits(qk, billed, line, change):
    message = qk.refusal(f"{line} --seed 5" + " --executor charged" * ("charged" not in line))
    assert not billed
    command = message.partition("which fits: qk ")[2]
    assert change in command
    assert qk.json(command)["seed"] == 5
    assert 0 < sum(billed) <= 60


@pytest.mark.slow
def test_where_nothing_fits_the_refusal_offers_no_command(qk, billed):
    line = "classify iris --executor charged:max_qpu_seconds=3"
    assert qk.refusal(line).endswith("fewer rows, folds or iterations")
    assert "may pass the limit of 3" in qk.ok(f"{line} --dry-run").stderr


def test_predict_picks_the_shots_that_fit_or_prints_a_command_that_does(qk, billed, tmp_path):
    model = tmp_path / "iris.model"
    qk.ok(f"cluster iris --seed 0 --save {model}")
    line = f"predict {model} iris --executor charged"
    assert 54 < qk.json(f"{line} --dry-run")["dry_run"]["qpu_seconds"] <= 60
    assert "this run uses --shots" in qk.ok(line).stderr
    assert 0 < sum(billed) <= 60
    billed.clear()
    refusal = qk.refusal(f"{line} --shots 100000")
    assert not billed
    qk.ok(refusal.partition("which fits: qk ")[2].strip())
    assert 0 < sum(billed) <= 60
