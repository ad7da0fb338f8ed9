import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qk_qiskit.devices.planning import Planner

ROOMY = {"most_circuits": 10**5, "most_executions": 10**7, "most_shots": 10**7}


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    shots=st.lists(st.integers(0, 3000), min_size=1, max_size=30),
    planner=st.builds(
        Planner,
        most_circuits=st.integers(1, 50),
        most_executions=st.integers(40, 20_000),
        most_shots=st.integers(40, 5000),
        tiles=st.integers(1, 7),
        twirled=st.booleans(),
    ),
)
def test_jobs_give_each_row_its_shots_within_the_limits(shots, planner):
    shots = np.array(shots)
    jobs = planner.plan(shots)
    assert np.all(sum(job.shots_by_row(len(shots)) for job in jobs) == shots)
    for job in jobs:
        assert job.wanted.max() <= job.shots <= planner.most_shots
        assert len(job.rows) <= planner.most_circuits
        assert len(job.rows) * job.shots <= planner.most_executions
        assert not planner.twirled or job.shots % job.randomizations == 0
    if jobs:
        count, seconds = planner.forecast(shots)
        assert count == len(jobs)
        assert seconds >= sum(map(planner.seconds, jobs)) - 1e-9


@pytest.mark.parametrize("tiles", [1, 6])
@pytest.mark.parametrize("seed", range(5))
def test_unequal_shots_make_one_job_within_the_forecast_of_equal_ones(seed, tiles):
    shots = np.random.default_rng(seed).geometric(1 / 300, 400)
    planner = Planner(**ROOMY, tiles=tiles)
    (job,) = planner.plan(shots)
    assert job.extra_shots <= 0.051 * shots.sum()
    assert planner.seconds(job) <= planner.forecast(np.full(400, -(-shots.sum() // 400)))[1]


def test_equal_shots_are_sent_as_they_are_at_ibms_rate():
    planner = Planner(**ROOMY)
    first, second = planner.plan(np.full(10_000, 1024))
    assert (first.shots, len(first.rows), len(second.rows)) == (1024, 9765, 235)
    assert first.extra_shots == second.extra_shots == 0
    assert planner.seconds(second) == pytest.approx(2 + 235 * 1024 * 0.35e-3)


def test_one_row_is_spread_over_the_tiles():
    (job,) = Planner(**ROOMY, tiles=8).plan(np.array([8000]))
    assert (job.shots, job.rows.shape) == (1000, (1, 8))


def test_multiples_of_one_size_are_not_cut_finer_than_it():
    shots = 37 * np.random.default_rng(0).geometric(0.3, 400)
    (job,) = Planner(**ROOMY).plan(shots)
    assert (job.shots, job.extra_shots) == (37, 0)
