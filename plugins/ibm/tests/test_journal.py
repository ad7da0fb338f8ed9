import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
from sklearn.model_selection import cross_val_predict

from qk_ibm import IBMExecutor
from qk_lab import Parts
from qk_learn import QKNeighborsClassifier
from qkcore import Circuit, Gate, InputError, Load, Lookup, QkError, QkWarning, Repeat, Rotate

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
FILE = Path("jobs.sqlite")


def ideal(**options):
    return IBMExecutor("ideal", journal=FILE, **options)


@pytest.fixture
def jobs(query):
    return lambda: query("SELECT count(*) FROM jobs WHERE state = 'done'", FILE)[0][0]


@pytest.fixture
def session(coins, run):
    """Runs up to two calls in a session of a new executor, and gives its seed."""

    def seed_of(seed=None, key="key", calls=2, interrupt=False, **options):
        executor = ideal(**options)
        with suppress(KeyboardInterrupt), executor.session(key, seed) as seed:
            for call in range(calls):
                run(executor, coins(1), seed=[seed, call])
            if interrupt:
                raise KeyboardInterrupt
        return seed

    return seed_of


def test_a_run_is_resumed_and_then_replayed(session, jobs):
    seed = session(calls=1, interrupt=True)
    session(calls=0)  # as a dry run does
    with pytest.warns(QkWarning, match="resuming a run on ideal"):
        assert session() == seed
    with pytest.warns(QkWarning, match="replaying .*fresh=true"):
        assert session(seed) == session() == seed
    assert jobs() == 2


def test_a_fresh_run_pays_again_but_resumes_itself(session, jobs):
    old = session()
    session(calls=0, fresh=True)
    assert session() == old
    new = session(calls=1, interrupt=True, fresh=True)
    assert new != old
    assert session(fresh=True) == session() == new
    assert jobs() == 4
    session(new, fresh=True)
    assert jobs() == 6


def test_other_seeds_keys_and_physics_make_other_runs(session, jobs):
    assert session(2**64 - 1) == 2**64 - 1
    assert session() != 2**64 - 1
    for change in ({}, {"key": "other"}, {"twirling": "gates"}, {"tiles": 2}, {"qubits": 3}):
        session(7, **change)
    assert jobs() == 14


def test_a_failure_that_was_caught_does_not_finish_a_run(coins, run, query):
    with (executor := ideal(max_qpu_seconds=3)).session("key"):
        run(executor, coins(1))
        with pytest.raises(InputError):
            run(executor, coins(2))
    assert query("SELECT finished FROM runs", FILE) == [(None,)]


def test_deliberate_repeats_are_independent_and_each_is_replayed(coins, jobs):
    def twice():
        executor, rng = ideal(), np.random.default_rng(0)
        return np.array([executor.run(coins(20), np.full(20, 500), rng) for _ in range(2)])

    first = twice()
    assert not np.array_equal(*first)
    with pytest.warns(QkWarning, match="another seed gives new samples"):
        assert np.array_equal(twice(), first)
    assert jobs() == 2


def test_rounding_errors_in_angles_cost_nothing_but_other_angles_do(coins, run, jobs):
    for step in (0.5e-6, 0.5e-9):  # on the edge of a rounding to 6 or to 9 places
        run(ideal(), coins(2, 1 + step - 1e-15))
        run(ideal(), coins(2, 1 + step + 1e-15))
    assert jobs() == 1
    run(ideal(), coins(2, 1.0001))
    run(ideal(), coins(2, 1.0), shots=101)
    assert jobs() == 3


def test_clones_for_folds_share_the_session_and_its_limit(jobs, query):
    rows, labels = np.random.default_rng(0).normal(size=(8, 2)), [0, 1] * 4

    def folds(limit):
        with (executor := ideal(max_qpu_seconds=limit)).session("folds") as seed:
            parts = {"executor": executor, "min_finder": "argmin", "random_state": seed}
            model = QKNeighborsClassifier(1, shots=64, **parts)
            return cross_val_predict(model, rows, labels, cv=2)

    with pytest.raises(InputError, match="passes max_qpu_seconds=3"):
        folds(3)
    assert np.array_equal(folds(5), folds(5))
    assert (jobs(), len(query("SELECT * FROM runs", FILE))) == (2, 1)


def test_fresh_is_refused_where_it_could_not_resume(coins, run):
    with pytest.raises(InputError, match="fresh=true needs"):
        run(ideal(fresh=True), coins(1))


def sample_circuit():
    steps = [Load(0, [[[0.6, 0.8]], [[0.8, -0.6]]]), Rotate(1, [0.5, 1.5], 0), Lookup(2, [1, 0], 1)]
    return Circuit(3, [*steps, Repeat([Gate("ry", 2, 0.25, controls=0)], 2)], (2, 0))


def test_a_journal_of_version_1_still_replays(server, device, run):
    with closing(sqlite3.connect(FILE)) as connection:
        connection.executescript((Path(__file__).parent / "journal-v1.sql").read_text())
    executor = device(journal=FILE, max_circuits=1)
    with pytest.warns(QkWarning, match="replaying"), executor.session("sample") as seed:
        counts = run(executor, sample_circuit(), [100, 98], seed)
    assert (seed, counts.tolist()) == (2890628378, [[1, 37, 32, 30], [7, 55, 18, 18]])
    assert (executor.extra_shots(), server.requests) == (2, [])


def _sql(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute(statement)

    return change


def _wipe_a_page(path):
    content = path.read_bytes()
    path.write_bytes(content[:8192] + bytes(4096) + content[12288:])


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (_sql("PRAGMA user_version = 2"), "format 2, newer"),
        (_sql("PRAGMA application_id = 0"), "not a qkcore journal"),
        (_sql("DROP TABLE calls"), "damaged"),
        (_sql("UPDATE jobs SET counts = substr(counts, 1, 40)"), "damaged"),
        (_sql("UPDATE jobs SET counts = NULL"), "damaged"),
        (_wipe_a_page, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:6000]), "damaged"),
        (lambda path: path.write_text("a,b\n1,2\n" * 40), "damaged"),
        (lambda path: path.write_text("\n"), "not a qkcore journal"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused_and_left_alone(harm, message, session):
    session()
    harm(FILE)
    before = FILE.read_bytes()
    with pytest.raises(InputError, match=f"{message}.* left as it is"):
        session()
    assert FILE.read_bytes() == before


@pytest.mark.parametrize("name", [".", "file/jobs.sqlite"])
def test_a_journal_that_cannot_be_written_stops_the_run_first(name, server, device, coins, run):
    Path("file").touch()
    with pytest.raises(QkError, match=r"the journal .* cannot be"):
        run(device(journal=name), coins(1))
    assert not server.requests


def test_a_fresh_run_that_misses_its_journal_gives_way_to_another(session, coins, run, jobs):
    session(calls=1, interrupt=True, fresh=True)
    with (
        pytest.raises(InputError, match="other angles"),
        (executor := ideal(fresh=True)).session("key") as seed,
    ):
        run(executor, coins(1, 0.3), seed=[seed, 0])
    assert session(fresh=True) != seed
    assert jobs() == 3


def test_a_choice_is_remembered_once_the_run_has_paid(coins, run):
    def budget(choice, pay):
        with Parts(executor=ideal()).session("experiment") as parts:
            chosen = parts.remember("budget", lambda: choice)
            if pay:
                run(parts.executor, coins(1), chosen, parts.seed)
        return chosen

    assert [budget(10, False), budget(20, True), budget(30, True)] == [10, 20, 20]
    assert Parts().remember("budget", lambda: 40) == 40
