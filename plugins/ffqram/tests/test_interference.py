import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from qk_ffqram import InterferenceClassifier
from qkcore import InputError, QkWarning
from qkcore.testing import FixedExecutor

ROWS = np.random.default_rng(0).normal(size=(18, 3))
TRAINING, QUERIES, LABELS = ROWS[:11], ROWS[11:], np.array(list("abcabcabcaa"))
PLAIN = "ffqram:projection=false,rescale=false"


def formula():
    """Each class's sum of |x + y|², normalised."""
    unit = ROWS / np.linalg.norm(ROWS, axis=1, keepdims=True)
    weights = ((unit[11:, None] + unit[:11]) ** 2).sum(axis=2)
    sums = weights @ (LABELS[:, None] == ["a", "b", "c"])
    return sums / sums.sum(axis=1, keepdims=True), weights.mean(axis=1) / 4


@pytest.mark.slow
@parametrize_with_checks([InterferenceClassifier(shots="exact")])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("encoder", [PLAIN, f"{PLAIN},lowering=flip-flop"])
def test_exact_probabilities_follow_the_formula(encoder):
    model = InterferenceClassifier(shots="exact", encoder=encoder).fit(TRAINING, LABELS)
    np.testing.assert_allclose(model.predict_proba(QUERIES), formula()[0], atol=1e-12)


def test_post_selection_changes_only_the_cost():
    first, second = (
        InterferenceClassifier(shots="exact", encoder=encoder).fit(TRAINING, LABELS)
        for encoder in ("ffqram", "stereographic")
    )
    np.testing.assert_allclose(first.predict_proba(QUERIES), second.predict_proba(QUERIES))


def test_samples_scatter_around_the_formula_and_are_booked():
    shots, (expected, ancilla_kept) = 40_000, formula()
    model = InterferenceClassifier(shots=shots, encoder=PLAIN, random_state=0).fit(TRAINING, LABELS)
    found, kept = model.predict_proba(QUERIES), shots * ancilla_kept / 4
    assert (abs(found - expected) < 4 * np.sqrt(expected * (1 - expected) / kept[:, None])).all()
    cost = model.cost_
    assert (cost.circuits, cost.shots) == (7, 7 * shots)
    assert cost.shots - cost.discarded_shots == pytest.approx(kept.sum(), abs=4 * kept.sum() ** 0.5)
    np.testing.assert_array_equal(model.predict_proba(QUERIES), found)


def test_losing_every_shot_warns():
    model = InterferenceClassifier(executor=FixedExecutor(0)).fit(TRAINING, LABELS)
    with pytest.warns(QkWarning, match="no shot survived for 7 of 7"):
        np.testing.assert_allclose(model.predict_proba(QUERIES), 1 / 3)


@pytest.mark.parametrize(
    ("options", "rows", "cause"),
    [({"shots": 0}, TRAINING, "shots"), ({}, TRAINING * 1e200, "too large")],
)
def test_bad_input_is_refused(options, rows, cause):
    with pytest.raises(InputError, match=cause):
        InterferenceClassifier(**options).fit(rows, LABELS)


def test_the_command_runs_it_beside_a_twin_that_exact_circuits_match(qk):
    found = qk.json("classify iris --algorithm interference --shots exact --out out.csv")
    table = np.loadtxt("out.csv", str, delimiter=",", skiprows=1)
    assert table[:, 1].tolist() == table[:, 2].tolist()
    assert found["accuracy"] == found["classical_accuracy"] > 0.6
    assert found["components"].keys() == {"algorithm", "encoder", "executor"}


@pytest.mark.parametrize("shots", [100, 10_000])
def test_confidence_follows_the_agreement_with_exact_circuits(qk, shots):
    line = "classify iris --algorithm interference --seed 0 --shots"
    exact, found = qk.json(f"{line} exact"), qk.json(f"{line} {shots}")
    agreed = np.mean(np.equal(exact["predictions"], found["predictions"]))
    assert np.mean(found["confidence"]) == pytest.approx(agreed, abs=0.1)
