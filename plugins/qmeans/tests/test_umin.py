from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qk_qmeans import UMin
from qk_qmeans.umin import minimum, umin_circuit
from qkcore import Circuit, DistanceSource, Frame, InputError, Pairs, Pipeline
from qkcore.testing import FixedExecutor, NoiseExecutor, conformance_test, unitary

test_conformance = pytest.mark.slow(conformance_test("min_finder", "umin:group=3,shots=1"))


def test_every_input_of_three_values_of_three_bits(runner):
    lists = np.array(list(product(range(8), repeat=3)))
    found = runner.run(umin_circuit(lists, 3), None)
    assert found == pytest.approx(np.eye(4)[lists.argmin(axis=1)])


def test_all_but_the_index_is_restored():
    steps, result = minimum([(0, 1), (2, 3)], 4)
    matrix = unitary(Circuit(result[-1] + 1, steps, result))[0]
    for first, second in product(range(4), repeat=2):
        given = first + 4 * second
        assert matrix[given + ((second < first) << result[0]), given] == pytest.approx(1)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=9), st.integers(2, 5), st.data())
def test_the_k_smallest_come_in_order_with_ties_to_the_lower_index(points, group, data):
    k = data.draw(st.integers(1, len(points)))
    pipeline = Pipeline(distance="classical", min_finder=UMin(delta=0.5, group=group), seed=0)
    found = pipeline.nearest([[0]], np.array(points)[:, None], k).indices[0]
    assert found.tolist() == np.argsort(np.square(points), kind="stable")[:k].tolist()


@pytest.mark.parametrize("delta", [0.05, 2])
def test_a_label_is_within_delta_of_the_best(cloud, delta):
    queries, references, true = cloud
    pipeline = Pipeline(distance="classical", min_finder=UMin(delta=delta), seed=0)
    labels = pipeline.nearest(queries, references).indices
    assert (np.take_along_axis(true, labels, axis=1)[:, 0] <= true.min(axis=1) + delta).all()


def test_a_far_reference_does_not_blur_the_near_ones():
    references = [[1e6], [-1e6], [2.0], [1.0]]
    pipeline = Pipeline(distance="classical", min_finder="umin:bits=6", seed=0)
    assert pipeline.nearest([[0.0]], references).indices.item() == 3


@pytest.mark.parametrize("shots", [None, "exact"])
def test_bounds_that_meet_at_the_centre_still_find_the_nearest(shots):
    pipeline = Pipeline(min_finder="umin", seed=0)
    assert pipeline.nearest([[0.0]], [[3.0], [-3.0], [0.0]], shots=shots).indices.item() == 2


@pytest.mark.parametrize("executor", [NoiseExecutor(), FixedExecutor(-1)])
def test_under_noise_no_padding_or_repeated_index_wins(cloud, executor):
    pipeline = Pipeline(distance="classical", min_finder="umin:bits=2", executor=executor, seed=0)
    found = pipeline.nearest(cloud[0], cloud[1][:3], k=3).indices
    assert (np.sort(found) == [0, 1, 2]).all()
    assert set(found[:, 0]) == {0, 1, 2}


def test_too_small_a_delta_is_refused_before_any_distance(counting, cloud):
    with pytest.raises(InputError, match=r"umin would need \d+ qubits"):
        Pipeline(min_finder="umin:delta=1e-20", executor=counting).nearest(*cloud[:2])
    assert not counting.calls


@pytest.mark.parametrize("far", [1e4, -1e10])
def test_a_far_reference_leaves_the_near_ones_their_levels(far, runner):
    pipeline = Pipeline(distance="classical")
    references = np.array([[1.2], [1.1], [1.0], [far]])
    pairs = Pairs.of(pipeline.encoder, Frame(), np.array([[0.1]]), references)
    source = DistanceSource(pipeline.distance, pairs, None, runner)
    assert UMin().find(source, 3, runner).tolist() == [[2, 1, 0]]
