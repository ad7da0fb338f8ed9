import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.executor_sampler import Sampler
from scipy import stats

import qkcore
from qk_ibm import IBMExecutor
from qk_qiskit import AerExecutor, QiskitExecutor
from qk_qiskit.devices.regions import good_regions
from qk_qiskit.translation import compile_for, fake_backend, translate
from qkcore import Circuit, Gate, InputError
from qkcore.testing import CountingExecutor, random_circuit


def ibm(options):
    return qkcore.create("executor", f"ibm:{options}")


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "tiles=3", "max_executions=900"])
@pytest.mark.parametrize("seed", range(2))
def test_random_circuits_fit_their_distributions(seed, options, run, fits):
    circuit, shots = random_circuit(seed), [2000, 700, 1301]
    counts = run(ibm(f"backend=ideal,{options}"), circuit, shots, seed)
    assert counts.sum(axis=1).tolist() == shots
    assert fits(circuit, counts)
    assert not fits(circuit, counts[:, ::-1])


@pytest.mark.parametrize("tiles", [1, "auto"])
@pytest.mark.parametrize("layout", ["pair", "row"])
def test_the_default_estimators_circuits_fit(layout, tiles, run, fits):
    seen = CountingExecutor(qkcore.create("executor", "numpy"))
    rows = np.random.default_rng(0).normal(size=(7, 3))
    pipeline = qkcore.Pipeline(distance=f"hadamard:layout={layout}", executor=seen, seed=0)
    pipeline.nearest(rows[:4], rows[4:])
    executor = ibm(f"backend=ideal,tiles={tiles}")
    for circuit, _ in seen.calls[:2]:
        assert fits(circuit, run(executor, circuit, 1000))


def test_twirled_tiles_fit(run, fits):
    circuit = Circuit(2, [Gate("ry", 0, [0.4, 1.3, 2.6]), Gate("ry", 1, 1.0, controls=0)], (1, 0))
    counts = run(ibm("backend=ideal,tiles=2,twirling=all"), circuit, [2000, 1990, 1000])
    assert fits(circuit, counts)


def test_a_simulator_from_python_binds_controlled_rotations_rightly(run, fits):
    turns = [Gate("ry", 1, [0.7, 2.0], controls=0), Gate("p", 1, [1.0, 2.5], controls=0)]
    circuit = Circuit(2, [Gate("h", 0), *turns, Gate("h", 0)], (0, 1))
    assert fits(circuit, run(IBMExecutor(AerSimulator()), circuit, 4000))


def test_a_fake_device_has_the_noise_that_the_sdk_gives_it(run):
    circuit = Circuit(3, [Gate("x", 0), *[Gate("x", q + 1, controls=q) for q in (0, 1)]], range(3))
    backend = fake_backend("fake_manila")
    sampler = Sampler(backend, {"simulator": {"seed_simulator": 1}})
    result = sampler.run([compile_for(translate(circuit)[0], backend)], shots=20_000).result()
    direct = np.bincount(result[0].data.c.array[:, 0], minlength=8)
    (ours,) = run(IBMExecutor(backend), circuit, 20_000)
    assert ours[7] < 19_500
    assert stats.chi2_contingency(np.stack([ours, direct])[:, [3, 5, 6, 7]]).pvalue > 1e-4


def test_tiles_are_connected_good_and_apart():
    target = fake_backend("fake_washington").target
    couplings = target.build_coupling_map()
    regions = list(good_regions(target, 3, 0.03))
    assert len(regions) >= 12
    for at, region in enumerate(regions):
        assert couplings.reduce(list(region)).is_connected()
        assert max(target["measure"][qubit,].error for qubit in region) <= 0.03
        others = [qubit for other in regions[:at] for qubit in other]
        assert all(couplings.distance(a, b) > 1 for a in region for b in others)


def test_tiles_divide_the_time_on_a_large_device(numbered, run):
    circuit, shots = numbered(8), np.full(8, 4000)
    plain, tiled = ibm("backend=fake_brisbane"), ibm("backend=fake_brisbane,tiles=8")
    seconds = [executor.forecast(circuit, shots)["qpu_seconds"] - 2 for executor in (plain, tiled)]
    assert seconds[0] / seconds[1] == pytest.approx(8, rel=0.02)
    assert run(tiled, circuit).argmax(axis=1).tolist() == list(range(8))


@pytest.mark.slow
def test_copies_and_batches_differ_and_the_program_repeats(coins):
    def program(options):
        runner = qkcore.Runner(ibm(f"backend=ideal,{options}"), seed=3)
        return np.array([runner.run(coins(20), 4096)[:, 1] for _ in range(2)])

    for options in ("", "max_circuits=5", "tiles=10"):
        ones = program(options)
        assert len(np.unique(ones)) > 25  # of 40 draws with a deviation of 32
        assert 1e-4 < stats.chi2.sf(((ones - 2048) ** 2 / 1024).sum(), 40) < 1 - 1e-4
        assert np.array_equal(ones, program(options))


def test_padding_is_reported_apart(coins):
    runner = qkcore.Runner(ibm("backend=ideal,twirling=measure"), seed=0)
    assert runner.run(coins(3), 1000).sum() == runner.cost.shots == 3000
    assert runner.cost.extra_shots == 3 * 24


@pytest.mark.parametrize(
    ("options", "qubits", "message"),
    [
        ("backend=fake_manila", 6, "6 qubits does not fit fake_manila, which has 5"),
        ("backend=fake_manila,tiles=auto", 6, "6 qubits does not fit fake_manila, which has 5"),
        ("backend=ideal", 25, "25 qubits does not fit ideal, which has 24"),
        ("backend=fake_manila,qubits=0+1", 3, "3 qubits does not fit the 2"),
        ("backend=fake_manila,qubits=5+7", 2, "has 5 qubits, and no 7"),
        ("backend=fake_manilla", 1, "did you mean 'fake_manila'"),
        ("backend=ideal,decoupling=XX", 1, "needs gate times"),
        ("backend=ideal,max_qpu_seconds=1", 1, "passes max_qpu_seconds=1"),
        ("qubits=5+5", 1, "different numbers"),
        ("qubits=5-7", 1, "joined by"),
        ("qubits=1,tiles=2", 1, "either qubits or tiles"),
        ("tiles=many", 1, "option tiles"),
        ("backend=", 1, "backend takes a name"),
        ("journal=", 1, "name of a file"),
        ("", 1, "no IBM account"),
        ("account=work", 1, "no saved IBM account"),
    ],
)
def test_refusals(options, qubits, message, run):
    with pytest.raises(InputError, match=message):
        run(ibm(options), Circuit(qubits, [Gate("h", q) for q in range(qubits)], 0))


def test_exact_mode_is_refused_before_an_account_is_needed(coins):
    with pytest.raises(InputError, match="no exact mode"):
        IBMExecutor().run(coins(1), None, np.random.default_rng(0))


def test_only_a_real_device_has_a_limit_and_a_journal_by_default(tmp_path, coins, run):
    assert (IBMExecutor().qpu_limit, ibm("max_qpu_seconds=0").qpu_limit) == (60, 0)
    executor = ibm("backend=fake_manila,decoupling=XY4,batch=true,fresh=true")
    assert executor.qpu_limit is None
    with executor.session("key"):
        assert run(executor, coins(1)).shape == (1, 2)
    assert not list(tmp_path.iterdir())


def test_a_used_executor_can_be_copied_and_pickled(coins, run):
    executor = ibm("backend=ideal,tiles=2,journal=jobs.sqlite")
    counts = run(executor, coins(4))
    for other in (pickle.loads(pickle.dumps(executor)), copy.deepcopy(executor)):
        assert other == executor
        with pytest.warns(qkcore.QkWarning, match="using jobs"):
            assert np.array_equal(run(other, coins(4)), counts)


def test_loading_the_plugin_imports_no_sdk():
    code = "import sys, qk_ibm.plugin; qk_ibm.IBMExecutor(); sys.exit('qiskit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_another_providers_backend_is_not_simulated_in_silence():
    class Elsewhere(GenericBackendV2):
        def run(self, run_input, **options):
            raise AssertionError

    with pytest.raises(InputError, match=r"not an IBM device.*the executor qiskit"):
        IBMExecutor(Elsewhere(3))
    with pytest.warns(qkcore.QkWarning, match="never calls its run.*the executor qiskit"):
        IBMExecutor(GenericBackendV2(3))


def test_the_executors_that_ibm_advises_take_what_it_refuses(run, numbered):
    class Elsewhere(GenericBackendV2):
        def run(self, run_input, **options):
            return super().run(run_input, **options)

    backend, sampler = Elsewhere(3, seed=0), StatevectorSampler(seed=np.random.default_rng(0))
    with pytest.raises(InputError, match=r"QiskitExecutor\(backend\).*AerExecutor\(noise=backend"):
        IBMExecutor(backend)
    with pytest.raises(InputError, match="a sampler needs the executor qiskit"):
        IBMExecutor(sampler)
    for advised in (QiskitExecutor(backend), AerExecutor(noise=backend), QiskitExecutor(sampler)):
        assert run(advised, numbered(4)).argmax(axis=1).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(("device", "delay"), [("fake_manila", 0.25e-3), ("fake_miami", 4e-3)])
def test_a_shot_takes_the_devices_own_delay(device, delay, coins):
    seconds = ibm(f"backend={device}").forecast(coins(10), np.full(10, 10_000))["qpu_seconds"]
    assert (seconds - 2) / 1.05e5 == pytest.approx(delay + 0.1e-3, abs=1e-5)


def test_the_journal_and_the_saved_accounts_are_declared_as_inputs(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    declared = set(qkcore.create("executor", "ibm").input_files())
    assert {tmp_path / ".qkcore/journal.sqlite", tmp_path / ".qiskit/qiskit-ibm.json"} <= declared
    assert not list(qkcore.create("executor", "ibm:backend=ideal").input_files())


def test_another_providers_backend_runs_on_the_executors_that_are_advised(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))

    class Foreign(GenericBackendV2):
        def run(self, *arguments, **options):
            return super().run(*arguments, **options)

    backend = Foreign(2, seed=0)
    with pytest.raises(
        InputError, match=r"QiskitExecutor\(backend\).*AerExecutor\(noise=backend\)"
    ):
        IBMExecutor(backend)
    circuit = Circuit(1, [Gate("x", 0)], (0,))
    for advised in (QiskitExecutor(backend), AerExecutor(noise=backend)):
        assert advised.run(circuit, np.array([64]), np.random.default_rng(0))[0, 1] > 32
