"""The `dask` executor, on real worker processes.

Classes that workers need are defined inside functions, so that they travel by value.
"""

import copy
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest
from click.testing import CliRunner
from distributed import LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import qkcore
from qk_basics import NumpyExecutor
from qk_dask import DaskExecutor
from qk_dask.shares import Share, run_in_shares
from qkcore import Circuit, Gate, InputError, QkError
from qkcore.cli import main
from qkcore.testing import NoiseExecutor

BLOCK = 8192  # rows, for a narrow circuit
GRID = "compare iris --min-finder race --shots 12 --shots 99 --seeds 2 --max-iter 2 --json".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def one():
    with DaskExecutor(workers=1) as executor:
        yield executor


@pytest.fixture(scope="module")
def two():
    with DaskExecutor(workers=2) as executor:
        yield executor


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # bound, so that it stays ours, and not listening
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def coins(rows):
    return Circuit(2, [Gate("ry", 0, np.linspace(1, 2, rows)), Gate("h", 1)], (0, 1))


def twice(run, rows=3 * BLOCK + 5, exact=False):
    """Two calls on one generator, and what it draws afterwards."""
    rng, shots = np.random.default_rng(5), None if exact else 50 + np.arange(rows) % 7
    counts = [run(coins(rows), shots, rng) for _ in range(2)]
    return np.append(counts, [rng.random(), rng.spawn(1)[0].random()])


def worker_ids(executor):
    return set(executor._cluster().client.run(os.getpid).values())


def compare(tmp_path, executor):
    store = tmp_path / executor.replace(":", "-")
    result = CliRunner().invoke(main, [*GRID, "--executor", executor, "--store", str(store)])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "exact"), [(1, False), (3 * BLOCK + 5, False), (BLOCK + 2, True)])
def test_one_worker_two_and_none_give_the_same_counts(one, two, rows, exact):
    alone = twice(NumpyExecutor().run, rows, exact)
    np.testing.assert_array_equal(twice(one.run, rows, exact), alone)
    np.testing.assert_array_equal(twice(two.run, rows, exact), alone)


def test_a_batch_really_is_shared_out(two, tmp_path):
    class Signing(qkcore.Executor):
        def run(self, circuit, shots, rng):
            (tmp_path / f"{os.getpid()} {circuit.batch}").touch()
            return NumpyExecutor().run(circuit, shots, rng)

    twice(DaskExecutor(Signing(), workers=2).run, rows=4 * BLOCK)
    signers, sizes = zip(*(map(int, path.name.split()) for path in tmp_path.iterdir()), strict=True)
    assert set(signers) <= worker_ids(two)
    assert set(sizes) == {2 * BLOCK}


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    st.integers(1, 5 * BLOCK), st.integers(1, 7), st.sampled_from([NumpyExecutor, NoiseExecutor])
)
def test_any_number_of_shares_gives_the_counts_of_the_whole(rows, slots, kind):
    class Here:
        indivisible = set()  # noqa: RUF012

        def slots(self):
            return slots

        def gather(self, function, items):
            return list(map(function, items))

    shared = twice(lambda *call: run_in_shares(Here(), Share(kind().run, *call), kind), rows)
    np.testing.assert_array_equal(shared, twice(kind().run, rows))


def test_an_executor_that_ignores_blocks_keeps_its_counts(two):
    wrapped = DaskExecutor(NoiseExecutor(), workers=2)
    np.testing.assert_array_equal(twice(wrapped.run), twice(NoiseExecutor().run))


@pytest.mark.slow
def test_compare_gives_one_document_with_one_worker_two_and_none(one, two, tmp_path):
    alone = compare(tmp_path, "numpy")
    assert compare(tmp_path, "dask:workers=1") == alone
    assert compare(tmp_path, "dask:workers=2") == alone


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_a_worker_killed_mid_run_changes_nothing(two, tmp_path, monkeypatch):
    fuse = tmp_path / "fuse"

    class Mortal(qkcore.Executor):
        name = "mortal"

        def run(self, circuit, shots, rng):
            try:
                fuse.unlink()
            except FileNotFoundError:
                return NumpyExecutor().run(circuit, shots, rng)
            return os.kill(os.getpid(), signal.SIGKILL)

    before = worker_ids(two)
    fuse.touch()
    counts = twice(DaskExecutor(Mortal(), workers=2).run)
    assert before - worker_ids(two)
    np.testing.assert_array_equal(counts, twice(NumpyExecutor().run))

    entry = qkcore.discovery.Entry("executor", "mortal", Mortal, "qk-test", "1")
    monkeypatch.setitem(qkcore.registry()._entries, ("executor", "mortal"), entry)
    fuse.touch()
    spread = compare(tmp_path, "dask:workers=2,inner=mortal")
    assert not fuse.exists()
    assert spread == compare(tmp_path, "mortal")


def test_a_workers_error_comes_back_as_it_was(two):
    wide, rng = Circuit(20, [], range(20)), np.random.default_rng(0)
    with pytest.raises(InputError) as alone:
        NumpyExecutor(memory=0.001).run(wide, None, rng)
    with pytest.raises(InputError) as spread:
        DaskExecutor("numpy:memory=0.001", workers=2).run(wide, None, rng)
    assert str(spread.value) == str(alone.value)


def test_copies_are_equal_and_share_one_cluster(one):
    ids = worker_ids(one)
    named = qkcore.create("executor", "dask:workers=1")
    for twin in copy.deepcopy(one), pickle.loads(pickle.dumps(one)), named:
        assert twin == one
        assert worker_ids(twin) == ids


def test_it_listens_on_loopback_alone_and_serves_no_page(one):
    def servers(dask_worker):
        return dask_worker.listen_address, dask_worker.http_server.address

    client = one._cluster().client
    scheduler = client.cluster.scheduler
    ((address, http),) = client.run(servers).values()
    nanny = client.cluster.workers[0].listen_address
    assert all(a.startswith("tcp://127.0.0.1:") for a in (address, nanny, scheduler.listen_address))
    assert http == scheduler.http_server.address == "127.0.0.1"
    assert not scheduler.http_application.applications


def test_it_joins_a_scheduler_and_leaves_it_running(one):
    with DaskExecutor(address=one._cluster().client.scheduler.address) as guest:
        np.testing.assert_array_equal(twice(guest.run, 9), twice(NumpyExecutor().run, 9))
    assert len(worker_ids(one)) == 1


def test_a_scheduler_that_does_not_answer_is_named(closed_port):
    with pytest.raises(QkError, match=f"no Dask scheduler answered at {closed_port} within 0.2 s"):
        twice(DaskExecutor(address=closed_port, timeout=0.2).run, 1)


@pytest.mark.slow
@pytest.mark.parametrize("guarded", [False, True])
def test_a_script_starts_its_workers_once_it_has_the_advised_guard(tmp_path, guarded):
    guard = 'if __name__ == "__main__":'
    (script := tmp_path / "script.py").write_text(
        "from qk_dask import DaskExecutor\n"
        f"{guard if guarded else 'if True:'}\n"
        "    print(*DaskExecutor(workers=1).spread(abs, [-7]))\n"
    )
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    if guarded:
        assert ended.stdout == "(0, 7)\n"
    else:
        assert f"must keep its work under `{guard}`" in ended.stderr.splitlines()[-1]


def test_a_scheduler_without_workers_gets_a_warning_and_its_loss_an_error():
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    cluster = LocalCluster(n_workers=0, host="127.0.0.1", **quiet)
    with cluster, DaskExecutor(address=cluster.scheduler_address) as guest:
        with pytest.warns(qkcore.QkWarning, match="no workers yet"):
            outcomes = guest.spread(abs, [1])
        (closer := threading.Timer(0.3, cluster.close)).start()
        with pytest.raises(QkError, match="connection to the Dask scheduler was lost"):
            next(outcomes)
        closer.join()


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_workers_leave_an_interrupt_to_their_parent(one):
    (worker,) = worker_ids(one)
    os.kill(worker, signal.SIGINT)
    twice(one.run, 1)
    assert worker_ids(one) == {worker}


@pytest.mark.slow
def test_a_program_ends_with_its_workers_and_says_nothing():
    code = (
        "import qkcore; print(qkcore.Pipeline(executor='dask:workers=1')"
        ".nearest([[0, 0]], [[9, 9], [0, 1]]).indices)"
    )
    # The worker shares the output, so that ends only when it has gone too.
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=240)
    assert (run.returncode, run.stdout, run.stderr) == (0, "[[1]]\n", "")


def test_the_inner_options_are_joined_with_a_plus():
    found = qkcore.create("executor", "dask:inner=numpy:memory=1e+1+state=dense,workers=3")
    assert found == DaskExecutor(NumpyExecutor(memory=10, state="dense"), workers=3)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("inner=dask", "runs circuits itself"),
        ("inner=numpi", "did you mean 'numpy'"),
        ("inner=numpy:thread=1", "did you mean 'threads'"),
        ("workers=0", "at least 1"),
        ("workers=2,address=tcp://127.0.0.1:1", "not both"),
        ("address=", "HOST:PORT"),
    ],
)
def test_bad_options_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        qkcore.create("executor", f"dask:{options}")


def test_an_executor_that_is_charged_for_is_refused():
    class Charged(NoiseExecutor):
        qpu_limit = 60.0

    with pytest.raises(InputError, match="Charged is charged for"):
        DaskExecutor(Charged())


def test_a_users_sampler_is_refused():
    cirq = pytest.importorskip("cirq")
    qk_cirq = pytest.importorskip("qk_cirq")
    with pytest.raises(InputError, match="your own sampler"):
        DaskExecutor(qk_cirq.CirqExecutor(cirq.Simulator(seed=1)))
    assert DaskExecutor("cirq:readout=0.1").noisy


def test_another_providers_backend_is_refused_before_it_is_opened():
    pytest.importorskip("qk_qiskit")
    with pytest.raises(InputError, match="may be a paid device"):
        DaskExecutor("qiskit:backend=no_such.device")


def test_all_zero_counts_are_those_of_the_inner_executor(two):
    circuit = Circuit(2, [Gate("ry", 0, np.linspace(0, 3, 2 * BLOCK)), Gate("h", 1)], (0, 1))
    shots = np.full(circuit.batch, 100)
    alone = NumpyExecutor().run_zero(circuit, shots, np.random.default_rng(0))
    assert np.array_equal(two.run_zero(circuit, shots, np.random.default_rng(0)), alone)


def test_the_inner_executors_input_files_are_declared(tmp_path):
    class Reading(type(qkcore.create("executor", "numpy"))):
        def input_files(self):
            return [tmp_path / "calibration.json"]

    assert list(DaskExecutor(Reading()).input_files()) == [tmp_path / "calibration.json"]


@pytest.mark.slow
def test_wide_outcomes_are_those_of_the_inner_executor():
    chain = [Gate("x", qubit + 1, controls=qubit) for qubit in range(39)]
    circuit = Circuit(40, [Gate("ry", 0, np.linspace(0, 3, 200)), *chain], range(40))
    with DaskExecutor(workers=2) as executor:
        spread = qkcore.Runner(executor, 0).sample(circuit, 30)
    alone = qkcore.Runner(NumpyExecutor(), 0).sample(circuit, 30)
    np.testing.assert_array_equal(spread.totals(spread.bits), alone.totals(alone.bits))
    assert 0 < alone.totals(alone.bits).mean() < 30
