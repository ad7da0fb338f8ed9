"""The executors' contract, the listeners, and a core that needs no plugin."""

import copy
import inspect
from unittest.mock import Mock

import attrs
import numpy as np
import pytest

import qkcore
from qk_basics import Amplitude, Argmin, Hadamard, NumpyExecutor, Race, Stereographic
from qkcore import (
    Capabilities,
    Circuit,
    Executor,
    ExecutorWrapper,
    Frame,
    Gate,
    InputError,
    Listener,
    MismatchError,
    Pipeline,
    Runner,
)
from qkcore.testing import NoiseExecutor, check
from qkcore.testing.probes import Signed

QUERIES, REFERENCES = np.random.default_rng(0).normal(size=(2, 6, 3))
TRUE = ((QUERIES[:, None] - REFERENCES) ** 2).sum(axis=2)
PAIR = Circuit(2, [Gate("h", 0)], (0, 1), 3)


@pytest.fixture
def _no_plugins(monkeypatch):
    monkeypatch.setattr(qkcore.registry(), "_entries", {})


@pytest.mark.usefixtures("_no_plugins")
def test_four_instances_work_with_no_plugin():
    pipeline = Pipeline(Stereographic(), Hadamard(), Race(), NumpyExecutor(), seed=0)
    found = pipeline.nearest(QUERIES, REFERENCES, shots=10**6)
    assert found.indices[:, 0].tolist() == TRUE.argmin(axis=1).tolist()
    assert np.isnan(found.confidence).all()
    assert pipeline.confidence is None


@pytest.mark.usefixtures("_no_plugins")
def test_the_core_refuses_and_warns_with_no_plugin():
    class Complex(Amplitude):
        real = False

    class Noisy(NumpyExecutor):
        capabilities = Capabilities(noisy=True)

    with pytest.raises(MismatchError, match="complex") as refusal:
        Pipeline(Complex(), Hadamard(), Argmin(), NumpyExecutor())
    assert refusal.value.alternatives == ()
    with pytest.warns(qkcore.QkWarning, match="calibrate=4096"):
        Pipeline(Amplitude(), Hadamard(), Argmin(), Noisy()).distances(QUERIES, REFERENCES)


class Sure(qkcore.ConfidenceEstimator):
    """It never doubts."""

    def of(self, pairs, found, chosen):
        return np.ones(len(chosen))

    def within(self, pairs, reported, edge):
        return (reported.squared <= edge).astype(float)


def test_users_can_choose_the_confidence_and_the_kit_tests_it():
    found = Pipeline(confidence=Sure(), seed=0).nearest(QUERIES, REFERENCES, shots=6)
    assert found.confidence.tolist() == [1] * 6
    assert Pipeline(confidence="redraw").confidence == Pipeline().confidence
    failed = [result.name for result in check("confidence", Sure()) if result.status == "failed"]
    assert failed == ["nearest_references", "pairs_within_an_edge"]


def test_replace_leaves_the_original_alone_and_shares_its_ledger():
    pipeline = Pipeline(seed=0)
    other = pipeline.replace(encoder="amplitude", frame=Frame(scale=2.0))
    np.testing.assert_allclose(other.distances(QUERIES, REFERENCES, "exact").squared, TRUE)
    assert (pipeline.encoder, other.encoder) == (Stereographic(), Amplitude())
    assert (other.frame_for(QUERIES).scale, pipeline.cost.circuits) == (2, 36)
    assert pipeline.frame_for(QUERIES).scale != 2
    elsewhere = Pipeline(total_shots=10).replace(executor=NoiseExecutor())
    assert elsewhere.runner.executor == NoiseExecutor()
    with pytest.raises(InputError, match="total_shots=10"):
        elsewhere.distances(QUERIES, REFERENCES)


def test_a_part_that_is_replaced_in_a_dry_run_is_its_worst_case():
    dry = Pipeline(min_finder="argmin", executor=qkcore.NullExecutor())
    assert dry.replace(min_finder="race").min_finder == Race().worst_case()


def test_replace_checks_its_parts():
    class Complex(Signed):
        real = False

    with pytest.raises(MismatchError):
        Pipeline().replace(encoder=Complex())
    with pytest.raises(InputError, match="no part 'encodr'"):
        Pipeline().replace(encodr="amplitude")


def test_listeners_hear_all_that_the_ledger_books():
    calls, steps, measured = [], [], []

    class Hearing(Listener):
        on_call = staticmethod(calls.append)

        def on_progress(self, done, total):
            steps.append(done)

        def on_counts(self, estimator, pairs, counts, exact):
            measured.append(pairs.shape)

    pipeline = Pipeline(distance="hadamard:calibrate=64", seed=0, listeners=[Hearing()])
    pipeline.nearest(QUERIES, REFERENCES)
    by_purpose = dict.fromkeys(pipeline.cost.shots_by_purpose, 0)
    for call in calls:
        by_purpose[call.purpose] += call.shots.sum()
    assert by_purpose == pipeline.cost.shots_by_purpose
    assert (steps, measured) == ([0, 6], [(6, 6)])


def test_the_wrapper_forwards_the_whole_contract():
    contract = {name for name in vars(Executor) if not name.startswith("_")} - {"kind"}
    assert contract <= vars(ExecutorWrapper).keys()
    inner = Mock(Executor, capabilities=Capabilities(sparse=True))
    inner.check_exact.return_value = None
    wrapper = ExecutorWrapper(inner)
    for name in contract:
        member = getattr(Executor, name)
        if inspect.isfunction(member):
            arguments = list(inspect.signature(member).parameters)[1:]
            assert getattr(wrapper, name)(*arguments) is getattr(inner, name).return_value
            getattr(inner, name).assert_called_once_with(*arguments)
        else:
            assert getattr(wrapper, name) is getattr(inner, name)


def test_a_wrapper_sees_every_kind_of_call():
    seen = []

    class Watching(ExecutorWrapper):
        def forward(self, execute, circuit, shots, rng):
            seen.append(execute.__name__)
            return execute(circuit, shots, rng)

    runner = Runner(Watching(NumpyExecutor(memory=1)), 0)
    runner.run(PAIR, 5), runner.run(PAIR, 5, zero_only=True), runner.sample(PAIR, 5)
    assert seen == ["run", "run_zero", "sample"]
    assert runner.executor.name == "numpy:memory=1"


def test_a_subclass_that_replaces_run_is_never_bypassed():
    @attrs.frozen
    class Flipping(NumpyExecutor):
        def run(self, circuit, shots, rng):
            return super().run(circuit, shots, rng)[:, ::-1]

    runner, still = Runner(Flipping(), 0), Circuit(2, [], (0, 1))
    assert runner.run(still, 5, zero_only=True).tolist() == [[0, 5]]
    assert runner.sample(still, 5).bits.tolist() == [[True, True]]
    assert Flipping().capabilities == Capabilities()
    assert Flipping().batch_limit(20, zero_only=True) == 4


def test_released_declarations_become_capabilities_and_back():
    @attrs.frozen
    class Released(NoiseExecutor):
        noisy: bool = True
        runs_zero = True
        unshareable = "is a device"

    class Extending(NumpyExecutor):
        @property
        def noisy(self):
            return not super().noisy

    class Later(Extending):
        @property
        def capabilities(self):
            return attrs.evolve(super().capabilities, exact=False)

    class New(NoiseExecutor):
        capabilities = Capabilities(noisy=True, unshareable="is new")

    assert Released().capabilities == Capabilities(
        noisy=True, all_zero=True, unshareable="is a device"
    )
    assert not Released(noisy=False).capabilities.noisy
    assert Extending().capabilities == Capabilities(noisy=True, all_zero=True, sparse=True)
    assert Later().capabilities == attrs.evolve(Extending().capabilities, exact=False)
    assert (New().noisy, New().runs_zero, New().unshareable) == (True, False, "is new")


def test_the_released_ballast_and_observer_still_work():
    pipeline, shown = copy.copy(Pipeline(seed=0)), []
    pipeline.ballast = (np.full((100, 3), 7.0),)
    token = qkcore.observer.set(lambda estimator, pairs, counts, exact: shown.append(pairs))
    pipeline.distances(QUERIES, REFERENCES)
    qkcore.observer.reset(token)
    frame = Stereographic().fit(np.concatenate([QUERIES, REFERENCES, *pipeline.ballast]))
    assert shown[0].scale == frame.scale


def test_a_released_executor_may_declare_on_the_instance_and_have_its_own_sample():
    class Released(Executor):
        def __init__(self):
            self.unshareable = "is a device"

        def sample(self, shots):
            return np.c_[shots, np.zeros((len(shots), 3), int)]

        def run(self, circuit, shots, rng):
            return self.sample(shots)

    assert Released().capabilities == Capabilities(unshareable="is a device")
    for executor in Released(), ExecutorWrapper(Released()):
        assert Runner(executor, 0).sample(PAIR, 5).all_zero().tolist() == [[5, 0]] * 3


def test_the_simulators_run_zero_goes_through_a_replaced_run_when_called_by_super():
    class Flipping(NumpyExecutor):
        def run(self, circuit, shots, rng):
            return super().run(circuit, shots, rng)[:, ::-1]

        def run_zero(self, circuit, shots, rng):
            return super().run_zero(circuit, shots, rng)

    still = Circuit(2, [], (0, 1))
    assert Runner(Flipping(), 0).run(still, 5, zero_only=True).tolist() == [[0, 5]]


def test_exact_probabilities_of_many_qubits_go_one_row_at_a_time():
    runner, wide = Runner(NumpyExecutor(), 0), Circuit(23, [], range(23), 3)
    assert [part.batch for part, _ in runner.batches(wide, None)] == [1, 1, 1]
    assert [part.batch for part, _ in runner.batches(wide, np.ones(3, int))] == [3]
