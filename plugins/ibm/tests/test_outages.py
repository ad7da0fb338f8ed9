"""A service that is busy or silent, and devices that change under a run."""

from contextlib import nullcontext

import numpy as np
import pytest

from qkcore import Circuit, Gate, InputError, QkError

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
CONNECTING = [
    "POST /identity/token",
    "POST /v3/resources/search",
    "GET /backends",
    "GET /backends/ibm_small/configuration",
    "GET /backends/ibm_small/properties",
]


@pytest.mark.slow
@pytest.mark.parametrize("route", CONNECTING)
@pytest.mark.parametrize("backend", ["least_busy", "ibm_small"])
def test_a_429_while_connecting_changes_nothing(route, backend, server, device, coins, run):
    server.faults[route] += [429, 429]
    run(device(backend=backend), coins(1))
    assert not server.faults[route]
    assert [job["backend"] for job in server.jobs] == ["ibm_small"]


@pytest.mark.slow
@pytest.mark.parametrize("route", CONNECTING)
def test_a_lasting_429_is_reported_as_that(route, server, device, coins, run):
    server.faults[route] += [429] * 100
    with pytest.raises(QkError, match=r"could not .*429"):
        run(device(), coins(1))
    assert not server.jobs


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "fault"),
    [
        ("GET /backends", "stall"),
        ("POST /jobs", "stall"),
        ("POST /jobs", ("stall",)),
        ("GET /jobs/ID", "stall"),
        ("GET /jobs/ID/results", "stall"),
    ],
)
def test_timeout_bounds_a_stalled_reply(route, fault, server, device, coins, run, monkeypatch):
    executor = device(timeout=0.5)
    if route != "GET /backends":
        executor.forecast(coins(1), np.array([100]))
    monkeypatch.setattr("qk_ibm.account._LEAST_REPLY_SECONDS", 2)
    server.faults[route] += [fault]
    with pytest.raises(QkError, match="no reply within 2 s"):
        run(executor, coins(1))
    assert run(device(), coins(1)).sum() == 100
    assert len(server.jobs) == 1


@pytest.mark.parametrize("fault", [None, ("drop",)], ids=["submitted", "reply lost"])
def test_a_job_is_fetched_after_its_device_is_delisted(fault, server, device, coins, run):
    server.hold_from = 0
    server.faults["POST /jobs"] += [fault]
    server.faults["GET /jobs"] += [429] * 8 if fault else []
    with pytest.raises(QkError, match="run the same command"):
        run(device(timeout=0), coins(2))
    server.hold_from, server.delisted = None, {"ibm_small"}
    assert run(device(), coins(2)).sum() == 200
    assert len(server.jobs) == 1
    with pytest.raises(InputError, match="no backend 'ibm_small'"):
        run(device(backend="ibm_small"), coins(3))


def test_a_command_finishes_on_a_delisted_device(server, qk, groups):
    groups(each=2)
    line = "classify data.csv --label kind -k 1 --predict data.csv --min-finder argmin --shots 600"
    line += " --executor ibm:poll=0.001,timeout=0,backend=ibm_wide"
    server.hold_from = 0
    assert "still queued" in qk(line).stderr
    server.hold_from, server.delisted = None, {"ibm_wide"}
    assert len(qk.json(line)["predictions"]) == 6
    assert len(server.jobs) == 1


def qubits_of(job):
    circuit = job["circuit"]
    return {circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits}


@pytest.mark.slow
@pytest.mark.parametrize("tiles", [1, 2])
@pytest.mark.parametrize("session", [True, False])
def test_a_resumed_run_keeps_its_qubits_after_a_recalibration(
    session, tiles, server, device, run, fits
):
    # The compiler drops the first angle, so the stored circuit must find the others' columns.
    turns = [Gate("rz", 0, [0.1, 0.2]), Gate("ry", 0, [0.5, 2.5]), Gate("x", 1, controls=0)]
    circuit = Circuit(2, [*turns, Gate("rz", 1, [0.3, 0.4])], (0, 1))

    def calls(count, **options):
        executor = device(backend="ibm_wide", tiles=tiles, **options)
        with executor.session("key", 0) if session else nullcontext():
            for seed in range(2):
                if seed == count:
                    raise KeyboardInterrupt
                counts = run(executor, circuit, 1000, seed)
        return counts

    with pytest.raises(KeyboardInterrupt):
        calls(1)
    server.spoilt = qubits_of(server.jobs[0])
    assert fits(circuit, calls(2))
    calls(2, journal="another.sqlite")
    first, resumed, anew, _ = map(qubits_of, server.jobs)
    assert first == resumed != anew


@pytest.mark.parametrize("fresh", [False, True])
def test_a_run_that_cannot_regain_its_qubits_is_replaced_as_advised(
    fresh, server, device, numbered, run, query
):
    def attempt(seed):
        executor = device(fresh=fresh)
        with executor.session("key", seed):
            return run(executor, numbered(2))

    server.failing = {0}
    with pytest.raises(QkError, match="gave no result"):
        attempt(0)
    query("UPDATE placements SET circuits = x'00'")
    with pytest.raises(InputError, match=r"cannot go on there.*another seed"):
        attempt(0)
    assert attempt(1).tolist() == [[100, 0], [0, 100]]
