"""The executor `qiskit`, on local backends that enforce their gates and count their calls."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RGate, RXXGate, RZGate
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from scipy import stats

import qkcore
from qk_qiskit import QiskitExecutor, read_journal
from qkcore import Circuit, Gate, InputError, QkError, QkWarning
from qkcore.testing import random_circuit, reference_probabilities

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.QkWarning")


def target_of(kind, width=7):
    """A line of superconducting qubits, or a trap whose ions are all coupled."""
    target, (theta, phi) = Target(num_qubits=width), map(Parameter, "tp")
    each = [(qubit,) for qubit in range(width)]
    pairs = [(a, b) for a in range(width) for b in range(width) if a != b]
    if kind == "line":
        gates = [(CZGate(), [(a, b) for a, b in pairs if abs(a - b) == 1])]
    else:
        gates = [(RZGate(phi), each), (RXXGate(theta), pairs)]
    for gate, places in [(RGate(theta, phi), each), (Measure(), each), *gates]:
        target.add_instruction(gate, dict.fromkeys(places))
    return target


def check_native(circuit, target):
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert target.instruction_supported(step.name, qubits), (step.name, qubits)


class Handle:
    def __init__(self, device, number, outcome):
        self.device, self.number, self.outcome = device, number, outcome

    def job_id(self):
        return str(self.number)

    def status(self):
        return JobStatus.ERROR if self.number in self.device.failing else JobStatus.DONE

    def result(self):
        if self.number in self.device.failing:
            raise RuntimeError("the laser drifted")
        if fault := self.device.faults.pop(self.number, None):
            raise fault
        return self.outcome


class Device(BackendV2):
    """It gives counts and no single shots, as many providers do."""

    def __init__(self, kind="line", circuits=None, shots=(1, 10**6)):
        super().__init__(name=kind)
        self._target, self._circuits, self._shots = target_of(kind), circuits, shots
        self.options.set_validator("shots", shots)
        self.jobs, self.sizes, self.failing, self.faults = [], [], set(), {}

    target = property(lambda self: self._target)
    max_circuits = property(lambda self: self._circuits)

    @classmethod
    def _default_options(cls):
        return Options(shots=100)

    def run(self, run_input, shots, **options):
        assert len(run_input) <= (self._circuits or len(run_input))
        assert self._shots[0] <= shots <= self._shots[1]
        for circuit in run_input:
            check_native(circuit, self._target)
        options = {"memory": options.get("memory", False), "seed_simulator": 10**6 * len(self.jobs)}
        outcome = AerSimulator(max_parallel_threads=1).run(run_input, shots=shots, **options)
        self.sizes.append(len(run_input))
        self.jobs.append(Handle(self, len(self.jobs), outcome.result()))
        return self.jobs[-1]


class Retrieving(Device):
    def retrieve_job(self, job_id):
        return self.jobs[int(job_id)]


class Sampler(BaseSamplerV2):
    """It does not say what it runs on."""

    def __init__(self, native=None):
        self.native, self.calls = native, 0
        self.inner = StatevectorSampler(seed=np.random.default_rng(0))

    def run(self, pubs, *, shots=None):
        self.calls += 1
        if self.native:
            check_native(pubs[0][0], self.native)
        return self.inner.run(pubs, shots=shots)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.chdir(tmp_path)


def run(executor, circuit, shots=100, seed=0):
    each = np.broadcast_to(shots, circuit.batch).astype(np.int64)
    return executor.run(circuit, each, np.random.default_rng(seed))


def assert_fits(circuit, counts, shots):
    assert counts.sum(axis=1).tolist() == list(shots)
    chances = reference_probabilities(circuit).clip(0, 1)
    low, high = stats.binom.interval(1 - 1e-6, np.array(shots)[:, None], chances)
    assert ((low <= counts) & (counts <= high)).all()


def coins(rows):
    return Circuit(1, [Gate("ry", 0, np.linspace(0.5, 2.5, rows))], 0)


RUNNERS = {
    "r and cz": lambda: QiskitExecutor(Device("line")),
    "r, rz and rxx": lambda: QiskitExecutor(Device("trap")),
    "tiles of r and cz": lambda: QiskitExecutor(Device("line"), tiles="auto"),
    "given qubits": lambda: QiskitExecutor(Device("trap"), qubits="6+2+4"),
    "a backend's sampler": lambda: QiskitExecutor(BackendSamplerV2(backend=Device("trap"))),
    "a sampler and its target": lambda: QiskitExecutor(Sampler(t := target_of("line")), t),
    "a bare sampler": lambda: QiskitExecutor(Sampler()),
    "Aer's sampler": lambda: QiskitExecutor(SamplerV2(seed=0)),
    "Qiskit's simulator": lambda: QiskitExecutor(BasicSimulator()),
}


@pytest.mark.slow
@pytest.mark.parametrize("runner", RUNNERS)
def test_circuits_run_in_any_native_gates(runner):
    executor, shots = RUNNERS[runner](), [2000, 700, 1301]
    fixed = Circuit(2, [Gate("h", 0), Gate("x", 1, controls=0)], (1, 0), batch=3)
    for circuit in (random_circuit(1, qubits=3, batch=3), fixed):
        assert_fits(circuit, run(executor, circuit, shots), shots)


def test_tiles_share_a_circuit():
    run(QiskitExecutor(device := Device(), tiles=4), coins(8))
    assert sum(device.sizes) == 2


@pytest.mark.parametrize("shots", [[1000, 30, 450, 1], [3, 3]])
def test_jobs_keep_to_the_backends_limits_and_padding_is_booked(shots):
    device = Device(circuits=3, shots=(50, 200))
    runner = qkcore.Runner(executor := QiskitExecutor(device), seed=0)
    forecast = executor.forecast(coins(len(shots)), np.array(shots))
    assert not device.jobs
    assert_fits(coins(len(shots)), runner.run(coins(len(shots)), shots), shots)
    billed = sum(result.shots for job in device.jobs for result in job.outcome.results)
    assert billed == runner.cost.shots + runner.cost.extra_shots
    assert forecast["jobs"] == len(device.jobs)


def test_the_shots_that_a_row_keeps_are_a_fair_sample():
    fair = Circuit(1, [Gate("h", 0)], 0, batch=40)
    counts = run(QiskitExecutor(Device(shots=(1000, 1000))), fair, 100)
    assert abs(counts[:, 1] - 50).max() <= 25  # five deviations; sorted shots would give 50


@pytest.mark.parametrize("make", [Device, Sampler])
def test_a_finished_job_is_never_paid_for_twice(make):
    first = run(QiskitExecutor(make()), coins(3))
    with pytest.warns(QkWarning, match="using jobs"):
        again = run(QiskitExecutor(idle := make()), coins(3))
    assert np.array_equal(again, first)
    assert not (idle.jobs if make is Device else idle.calls)
    (stored,) = read_journal()
    assert (stored.rows.tolist(), stored.counts.tolist()) == ([0, 1, 2], first.tolist())


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), ConnectionError("no route")])
def test_a_job_in_flight_is_fetched_again(fault):
    device = Retrieving(circuits=2)
    device.faults[1] = fault
    with pytest.raises((KeyboardInterrupt, QkError)):
        run(QiskitExecutor(device), coins(5))
    assert_fits(coins(5), run(QiskitExecutor(device), coins(5)), [100] * 5)
    assert device.sizes == [2, 2, 1]


def test_a_provider_that_cannot_retrieve_loses_one_job_at_most_and_says_so():
    device = Device(circuits=2)
    device.faults[1] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        run(QiskitExecutor(device), coins(6))
    with pytest.warns(QkWarning, match="job 1 was in flight on line, which cannot retrieve it"):
        assert_fits(coins(6), run(QiskitExecutor(device), coins(6)), [100] * 6)
    assert device.sizes == [2, 2, 2, 2]


@pytest.mark.parametrize("make", [Device, Retrieving])
def test_only_a_failed_job_is_sent_again(make):
    device = make(circuits=2)
    device.failing = {1}
    with pytest.raises(QkError, match=r"job 1 on line gave no result .*laser"):
        run(QiskitExecutor(device), coins(6))
    assert_fits(coins(6), run(QiskitExecutor(device), coins(6)), [100] * 6)
    assert len(device.jobs) == 4


def test_a_simulators_fixed_seed_is_replaced_and_a_samplers_is_warned_of():
    executor, fair = QiskitExecutor(AerSimulator(seed_simulator=1)), Circuit(1, [Gate("h", 0)], 0)
    ones = [int(run(executor, fair, 10_000, seed)[0, 1]) for seed in (0, 1, 2, 0)]
    assert len(set(ones)) == 3
    with pytest.warns(QkWarning, match="fixed seed"):
        run(QiskitExecutor(StatevectorSampler(seed=1)), fair)
    assert not Path(".qkcore").exists()
    assert pickle.loads(pickle.dumps(executor)).noisy


@pytest.mark.filterwarnings("always::qkcore.QkWarning")
@pytest.mark.parametrize("path", ["my_lab.device", "my_lab:connect"])
def test_a_command_takes_an_import_path_and_replays(path, qk, groups, monkeypatch):
    monkeypatch.setattr("builtins.the_device", device := Device("trap"), raising=False)
    Path("my_lab.py").write_text("device = the_device\ndef connect():\n    return device\n")
    groups(each=2)
    line = "cluster data.csv --label kind --max-iter 2 --min-finder argmin --seed 0"
    line += f" --executor qiskit:backend={path}"
    try:
        assert qk.json(f"{line} --dry-run")["dry_run"]["jobs"] >= 1
        assert not device.jobs
        first, paid = qk.json(line), len(device.jobs)
        assert qk.json(line) == first
    finally:
        sys.modules.pop("my_lab", None)
    assert first["v_measure"] == 1
    assert len(device.jobs) == paid > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "no_such.device"}, "could not be loaded .*no_such"),
        ({"backend": "math.pi"}, "BackendV2 or BaseSamplerV2, not float"),
        ({"backend": 3}, "not int"),
        ({"backend": Device(), "target": Target()}, "a backend has its own"),
        ({"backend": Sampler(), "target": "line"}, "target takes"),
        ({"backend": Device(shots=(50, 99)), "max_shots": 10}, "at least 50 shots"),
        ({"backend": Device(), "max_qpu_seconds": 1}, "passes max_qpu_seconds=1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        run(QiskitExecutor(**options), coins(1))


def test_a_finished_job_that_is_short_of_shots_is_not_paid_for_again():
    class Short(Retrieving):
        def run(self, run_input, shots, **options):
            return super().run(run_input, shots - 1, **options)

    device = Short()
    for _ in range(2):
        with pytest.raises(QkError, match=r"99 shots.*max_shots"):
            run(QiskitExecutor(device), coins(3))
    assert len(device.jobs) == 1


@pytest.mark.parametrize("fresh", [False, True])
def test_a_provider_that_caps_its_shots_is_served_as_advised(fresh):
    class Capped(Retrieving):
        def run(self, run_input, shots, **options):
            return super().run(run_input, min(shots, 60), **options)

    def attempt(seed, **options):
        executor = QiskitExecutor(device, fresh=fresh, **options)
        with executor.session("key", seed):
            return run(executor, coins(3))

    device = Capped()
    with pytest.raises(QkError, match="set max_shots and pay anew with another seed"):
        attempt(0)
    assert attempt(1, max_shots=60).sum(axis=1).tolist() == [100] * 3


def test_a_lost_reply_is_not_called_a_refusal():
    class Late(Retrieving):
        def run(self, run_input, shots, **options):
            super().run(run_input, shots, **options)
            raise TimeoutError("no reply")

    with pytest.raises(QkError, match="may have been accepted"):
        run(QiskitExecutor(Late()), coins(3))


def test_samplers_of_one_class_on_other_targets_share_no_counts():
    for kind in "line", "trap":
        run(QiskitExecutor(sampler := Sampler(), target=target_of(kind)), coins(3))
        assert sampler.calls == 1
