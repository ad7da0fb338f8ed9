"""What jobs are booked at, and what follows from that."""

import numpy as np
import pytest

from qk_learn import QKMeans
from qkcore import InputError, QkError, QkWarning

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.QkWarning")


@pytest.fixture(params=["in a session", "alone"])
def attempt(request, device, coins, run):
    """Runs one call on a new executor, as a new process would."""

    def call(**options):
        executor = device(**options)
        if request.param == "alone":
            return run(executor, coins(8))
        with executor.session("key", 0):
            return run(executor, coins(8))

    return call


def test_a_slow_device_is_priced_and_capped_by_its_own_delay(server, device, coins, run):
    server.delays["ibm_small"] = 4000
    with pytest.raises(InputError, match=r"need about 84\.\d QPU seconds"):
        run(device(), coins(20), 1000)
    run(device(), coins(10), 1000)
    assert server.jobs[0]["cost"] == pytest.approx(3 * 43, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("charge", [60, None])
def test_a_job_that_overran_is_booked_in_full_and_never_sent_unchanged(charge, server, attempt):
    server.failing, server.overrunning, server.charge = {0}, True, charge
    with pytest.raises(QkError, match=r"ran too long.*smaller jobs"):
        attempt()
    for _ in range(2):
        with pytest.raises(InputError, match=r"on top of 60\.0"):
            attempt()
    assert len(server.jobs) == 1
    assert attempt(max_qpu_seconds=200).sum() == 800
    first, *halves = server.jobs
    assert [job["circuits"] * job["shots"] for job in halves] == [400, 400]
    assert min(job["cost"] for job in halves) > first["cost"]


def test_an_overrun_that_the_release_journalled_is_recognised(server, attempt, query):
    server.failing, server.overrunning = {0}, True
    with pytest.raises(QkError, match="ran too long"):
        attempt()
    query("DROP TABLE charges")
    query("UPDATE jobs SET seconds = 2.3")
    server.charge = 60
    with pytest.raises(InputError, match=r"on top of 60\.0"):
        attempt()


@pytest.mark.parametrize("settles_late", [False, True])
def test_a_free_failure_does_not_block_the_retry(settles_late, server, attempt, query):
    server.failing = {0}
    server.charge = None if settles_late else 0
    with pytest.raises(QkError, match="fridge"):
        attempt(max_qpu_seconds=3)
    server.charge = 0
    assert attempt(max_qpu_seconds=3).sum() == 800
    assert query("SELECT seconds FROM jobs WHERE state = 'failed'") == [(0,)]


def test_a_charged_failure_counts_against_the_limit(server, attempt):
    server.failing, server.charge = {0}, 9
    with pytest.raises(QkError, match="fridge"):
        attempt(max_qpu_seconds=10)
    with pytest.raises(InputError, match=r"on top of 9\.0"):
        attempt(max_qpu_seconds=10)


def test_a_charge_that_settles_late_is_booked_before_the_next_job(server, device, coins, run):
    with (executor := device(max_qpu_seconds=10)).session("key"):
        run(executor, coins(1))
        server.charge = 9
        with pytest.raises(InputError, match=r"on top of 9\.0"):
            run(executor, coins(2))


def test_a_spent_quota_in_resource_units_stops_a_submission(server, attempt):
    server.usage = {"usage_limit_ru": 10, "usage_consumed_ru": 10}
    with pytest.raises(QkError, match="no resource units left"):
        attempt()
    assert not server.jobs


def test_resource_units_are_priced_from_the_last_charge(server, device, coins, run):
    server.usage = {"usage_limit_ru": 10, "usage_consumed_ru": 0}
    server.charge, server.units_a_second = 2, 3
    executor = device()
    with pytest.warns(QkWarning, match="10 resource units left"):
        run(executor, coins(1))
    server.usage["usage_consumed_ru"] = 6
    with pytest.raises(QkError, match=r"4 resource units left.* need about 6\.2"):
        run(executor, coins(2))
    assert len(server.jobs) == 1


def test_a_fit_under_one_budget_takes_a_job_a_step_and_resumes(server, device):
    rows = np.random.default_rng(0).normal(size=(12, 2))

    def fit(**options):
        with (executor := device(**options)).session("fit", 0) as seed:
            model = QKMeans(2, max_iter=3, total_shots=4000, executor=executor, random_state=seed)
            return model.fit(rows)

    server.hold_from = 1
    with pytest.raises(QkError, match="job-1 is still queued"):
        fit(timeout=0)
    server.hold_from = None
    cost = fit().cost_
    assert 2 <= len(server.jobs) <= 3 + 2
    billed = sum(job["circuits"] * job["shots"] for job in server.jobs)
    assert billed == cost.shots + cost.extra_shots <= 1.05 * 4000
