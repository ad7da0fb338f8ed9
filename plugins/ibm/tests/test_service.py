"""The real client against the stand-in."""

import pickle
import socket
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
from qiskit_ibm_runtime import QiskitRuntimeService

import qkcore
from qkcore import Circuit, Gate, InputError, Load, QkError, inverse
from qkcore.testing import random_circuit

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.QkWarning")


def all_read_their_number(counts, shots=100):
    return np.array_equal(counts, shots * np.eye(*counts.shape))


def test_even_another_loopback_port_is_blocked(server, spawn):
    with socket.create_server(("127.0.0.1", 0)) as other, socket.socket() as client:
        with pytest.raises(PermissionError, match="blocked"):
            client.connect(other.getsockname())
        with pytest.raises(PermissionError, match="blocked"):
            socket.getaddrinfo(*other.getsockname())
        process = spawn(f"import socket; socket.socket().connect({other.getsockname()})")
        assert "PermissionError: blocked" in process.communicate(timeout=60)[1]
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()


def test_a_job_is_submitted_waited_for_and_recorded(server, device, numbered, run, query):
    server.queued_polls, server.charge = 4, 3
    assert all_read_their_number(run(device(), numbered(4)))
    (job,) = server.jobs
    assert (job["backend"], job["circuits"], job["shots"]) == ("ibm_small", 4, 100)
    assert (job["polls"], job["cost"]) == (5, 60)
    recorded = query("SELECT job_id, tag, state, seconds, length(hash) FROM jobs")
    assert recorded == [("job-0", *job["tags"], "done", 3, 64)]


def test_seven_circuits_make_jobs_of_3_3_and_1_across_an_interrupt(
    server, device, numbered, run, query, monkeypatch
):
    def interrupt(seconds):
        raise KeyboardInterrupt

    server.hold_from = 1
    with monkeypatch.context() as patch:
        patch.setattr("time.sleep", interrupt)
        with pytest.raises(KeyboardInterrupt):
            run(device(max_circuits=3), numbered(7))
    assert query("SELECT state FROM jobs") == [("done",), ("submitted",), ("submitted",)]
    server.hold_from = None
    assert all_read_their_number(run(device(max_circuits=3), numbered(7)))
    assert [job["circuits"] for job in server.jobs] == [3, 3, 1]
    assert server.requests.count("GET /jobs/ID/results") == 3


def test_the_first_of_two_qubits_is_flipped_on_5_and_7(server, device, run):
    circuit = Circuit(2, [Gate("x", 0)], (0, 1))
    counts = run(device(backend="ibm_wide", qubits="5+7"), circuit)
    assert counts.tolist() == run(qkcore.create("executor", "numpy"), circuit).tolist()
    assert counts.tolist() == [[0, 100, 0, 0]]
    sent = server.jobs[0]["circuit"]
    steps = {(step.name, sent.find_bit(step.qubits[0]).index) for step in sent.data}
    assert steps - {("rz", 5)} == {("x", 5), ("measure", 5), ("measure", 7)}


@pytest.mark.parametrize("options", [{}, {"tiles": 2}, {"twirling": "all"}])
@pytest.mark.parametrize("idle", [[], [Gate("rz", 0, [0.1, 0.2, 0.3])]])
def test_rows_with_no_parameter_left_after_compiling_all_run(idle, options, device, run):
    circuit, shots = Circuit(1, [Gate("x", 0), *idle], 0, batch=3), [10, 20, 30]
    assert run(device(**options), circuit, shots).tolist() == [[0, each] for each in shots]


def test_an_inverted_loader_is_accepted_by_a_device_that_enforces_its_gates(device, run, fits):
    vectors = np.random.default_rng(0).normal(size=(2, 3, 1, 8))
    first, second = (Load(range(3), v / np.linalg.norm(v, axis=2, keepdims=True)) for v in vectors)
    circuit = Circuit(3, [first, *inverse([second])], range(3))
    assert fits(circuit, run(device(), circuit, 2000))


def test_tiles_with_unequal_shots_make_one_job(server, device, run, fits):
    circuit, shots = random_circuit(5, qubits=3, batch=5), [1500, 400, 901, 1200, 77]
    executor = device(backend="ibm_wide", tiles=3)
    forecast = executor.forecast(circuit, np.array(shots))
    assert not server.jobs
    counts = run(executor, circuit, shots)
    assert counts.sum(axis=1).tolist() == shots
    assert fits(circuit, counts)
    (job,) = server.jobs
    executions = job["circuits"] * job["shots"]
    assert executor.extra_shots() == 3 * executions - sum(shots)
    assert (forecast["jobs"], forecast["depth"]) == (1, job["circuit"].depth())
    assert forecast["qpu_seconds"] >= 2 + 0.35e-3 * executions


def test_twirling_and_decoupling_reach_the_device(server, device, run):
    there_and_back = [Gate("x", 2, controls=1), Gate("h", 2), Gate("x", 1, controls=2)]
    steps = [Gate("x", 0), Gate("x", 1, controls=0), *there_and_back, Gate("x", 0, controls=1)]
    circuit, executor = Circuit(3, steps, (0, 1)), device(twirling="all", decoupling="XX")
    (counts,) = run(executor, circuit, 1000)
    assert counts[1] + counts[2] == 1000
    (job,) = server.jobs
    assert (job["circuits"], job["shots"], executor.extra_shots()) == (32, 32, 24)
    assert {"delay", "x"} <= set(job["circuit"].count_ops())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "posts"),
    [
        ([429, 429], 3),
        ([500, 503], 3),
        (["drop"], 2),
        ([(500,)], 1),
        ([(503,)], 1),
        ([("drop",)], 1),
        ([429, (524,)], 2),
    ],
)
def test_a_submission_that_meets_a_fault_makes_one_job(
    faults, posts, server, device, numbered, run
):
    server.faults["POST /jobs"] += faults
    server.unlisted_searches = 2
    assert all_read_their_number(run(device(), numbered(2)))
    assert (len(server.jobs), server.requests.count("POST /jobs")) == (1, posts)


def test_a_lost_reply_is_found_by_the_next_run(server, device, numbered, run, query):
    server.faults["POST /jobs"] += [("drop",)]
    server.faults["GET /jobs"] += [429] * 8
    with pytest.raises(QkError, match="could not check whether a job arrived"):
        run(device(), numbered(2))
    assert query("SELECT state, job_id FROM jobs") == [("sending", None)]
    assert all_read_their_number(run(device(), numbered(2)))
    assert server.requests.count("POST /jobs") == 1


@pytest.mark.slow
@pytest.mark.parametrize("faults", [[400], [403], [429] * 8, [502] * 8])
def test_a_refused_job_is_sent_by_the_next_run(faults, server, device, numbered, run):
    server.faults["POST /jobs"] += [None, *faults]
    with pytest.raises(QkError, match=f"could not submit a job: .*{faults[0]}"):
        run(device(max_circuits=3), numbered(7))
    assert all_read_their_number(run(device(max_circuits=5), numbered(7)))
    assert [job["circuits"] for job in server.jobs] == [3, 4]


def test_polls_and_downloads_outlast_faults(server, device, numbered, run):
    server.faults["GET /jobs/ID"] += [429, 500, None, 429, "drop"]
    server.faults["GET /jobs/ID/results"] += [429, 502]
    server.faults["GET /jobs/ID/metrics"] += [404]
    assert all_read_their_number(run(device(), numbered(2)))
    assert len(server.jobs) == 1


def test_only_a_failed_job_is_paid_for_again(server, device, numbered, run, query):
    server.failing = {1}
    with pytest.raises(QkError, match=r"job-1 on ibm_small gave no result .*fridge"):
        run(device(max_circuits=3), numbered(7))
    assert query("SELECT state FROM jobs") == [("done",), ("failed",), ("done",)]
    assert all_read_their_number(run(device(), numbered(7)))
    assert [job["circuits"] for job in server.jobs] == [3, 3, 1, 3]


def test_a_run_that_timed_out_keeps_its_job_and_its_device(server, device, numbered, run):
    server.hold_from = 0
    first = device(timeout=0.01)
    with pytest.raises(QkError, match="job-0 is still queued"), first.session("key"):
        run(first, numbered(2))
    server.hold_from, server.queues["ibm_small"] = None, 99
    with (second := device()).session("key"):
        assert all_read_their_number(run(second, numbered(2)))
        run(second, numbered(4))
    with (third := device()).session("another"):
        run(third, numbered(2))
    assert [job["backend"] for job in server.jobs] == ["ibm_small", "ibm_small", "ibm_wide"]


def test_a_job_that_the_account_cannot_see_is_not_sent_again(server, device, numbered, run):
    server.faults["GET /jobs/ID"] += [404, 404]
    for _ in range(2):
        with pytest.raises(QkError, match="job-0: IBM does not know it"):
            run(device(), numbered(2))
    assert len(server.jobs) == 1


@pytest.mark.parametrize(("in_session", "fresh"), [(False, False), (True, False), (True, True)])
def test_an_unknown_job_is_replaced_as_advised(in_session, fresh, server, device, numbered, run):
    def attempt(seed):
        executor = device(fresh=fresh)
        with executor.session("key", seed) if in_session else nullcontext():
            return run(executor, numbered(2), seed=seed)

    server.faults["GET /jobs/ID"].append(404)
    with pytest.raises(QkError, match="pay for a new run with another seed"):
        attempt(0)
    assert attempt(1).tolist() == [[100, 0], [0, 100]]
    assert len(server.jobs) == 2


@pytest.mark.parametrize("advised", ["least_busy", "ideal", "fake_manila"])
def test_the_backends_advised_for_an_unknown_one_run(advised, device, numbered, run):
    with pytest.raises(InputError, match=f"no backend 'ibm_nowhere'.*{advised}"):
        run(device(backend="ibm_nowhere"), numbered(2))
    assert run(device(backend=advised), numbered(2)).argmax(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize(
    "usage", [{"usage_limit_reached": True}, {"usage_consumed_seconds": 10**6 - 1}]
)
def test_a_spent_quota_stops_a_submission(usage, server, device, numbered, run):
    server.usage |= usage
    with pytest.raises(QkError, match=r"quota has [01] QPU seconds left"):
        run(device(), numbered(2))
    assert "POST /jobs" not in server.requests


def test_the_limit_counts_a_whole_run_as_it_is_charged(server, device, coins, run):
    def three_calls(executor):
        with executor.session("key", 0):
            for seed in range(3):
                run(executor, coins(1), seed=seed)

    with pytest.raises(InputError, match="passes max_qpu_seconds=60"):
        run(device(), coins(200), 1024)
    server.charge = 4  # twice the estimate
    for _ in range(2):
        with pytest.raises(InputError, match=r"2\.0 QPU seconds on top of 8\.0"):
            three_calls(device(max_qpu_seconds=9))
        assert len(server.jobs) == 2
    three_calls(device(max_qpu_seconds=11, poll=0.002, timeout=50, batch=True))
    assert len(server.jobs) == 3
    server.requests.clear()
    three_calls(device(max_qpu_seconds=0, backend="ibm_small"))
    assert not server.requests


def test_one_batch_serves_a_session_until_it_expires(server, device, coins, run):
    with (executor := device(batch=True)).session("key"):
        for seed in range(3):
            run(executor, coins(1), seed=seed)
            if seed == 1:
                server.batches["batch-0"]["accepting_jobs"] = False
        assert "accepting_jobs" not in server.batches["batch-1"]
    run(executor, coins(1))
    assert [job["session_id"][-1] for job in server.jobs] == ["0", "0", "1", "2"]
    assert {(b["mode"], b["accepting_jobs"]) for b in server.batches.values()} == {("batch", False)}


def test_two_runs_at_once_share_their_jobs(server, device, numbered, run):
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(run, [device(max_circuits=3) for _ in "ab"], [numbered(7)] * 2))
    assert all(map(all_read_their_number, results))
    assert len(server.jobs) == 3


@pytest.mark.parametrize(
    ("options", "qubits", "message"),
    [
        ({"backend": "ibm_nowhere"}, 1, "no backend 'ibm_nowhere'"),
        ({"instance": "other"}, 1, "no such instance"),
        ({}, 17, "fits a circuit of 17 qubits"),
    ],
)
def test_refusals(options, qubits, message, device, run):
    with pytest.raises(InputError, match=message):
        run(device(**options), Circuit(qubits, [], 0))


@pytest.mark.parametrize(
    ("route", "status", "message"),
    [
        (None, None, "IBM refused the token"),
        ("POST /jobs", 401, "IBM refused the token"),
        ("GET /jobs/ID", 401, "IBM refused the token"),
        ("POST /jobs", 400, r"fault for \[token\] with Bearer \[token\]"),
    ],
)
def test_a_bad_token_is_named_and_never_shown(
    route, status, message, server, device, coins, run, recwarn, caplog
):
    secret = server.token
    if route:
        server.faults[route] += [status]
    else:
        server.token = "another"
    with pytest.raises(QkError, match=message) as caught:
        run(device(), coins(1))
    shown = [*traceback.format_exception(caught.value), caplog.text, *map(str, recwarn)]
    assert secret not in "".join(shown)


def test_a_backend_from_python_keeps_its_token_out_of_a_pickle(
    server, device, numbered, run, tmp_path
):
    executor = device(backend=QiskitRuntimeService().backend("ibm_wide"))
    assert all_read_their_number(run(executor, numbered(2)))
    assert executor.qpu_limit == 60
    pickled = pickle.dumps(executor)
    stored = (tmp_path / ".qkcore" / "journal.sqlite").read_bytes()
    assert server.token.encode() not in pickled + stored + repr(executor).encode()
    for seed in range(2):
        run(pickle.loads(pickled), numbered(2), seed=seed)
    assert [job["backend"] for job in server.jobs] == ["ibm_wide"] * 2
