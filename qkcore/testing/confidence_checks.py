"""A confidence is close to the share of choices that are truly right."""

import numpy as np

from qkcore import ConfidenceEstimator, Distances, Floats, Pairs, create
from qkcore.testing.bench import counted, open_source, pair_up, rows
from qkcore.testing.verdicts import require, require_close

_QUERIES, _REFERENCES = 300, 12
_SHOTS = (16, 256, 10**6)  # for each pair
_SLACK = 0.15  # in a mean of 100 choices or more, whose own standard error is under 0.05


def _measured(shots: int) -> tuple[Pairs, Distances, Floats]:
    """Some pairs, their estimates and their true squared distances."""
    queries, references = rows(_QUERIES, 3), rows(_REFERENCES, 3)
    pairs = pair_up(create("encoder", "stereographic"), queries, references)
    source = open_source(create("distance", "hadamard"), pairs, shots * _REFERENCES, counted())
    source.sample_evenly()
    true = ((queries[:, None] - references) ** 2).sum(axis=2)
    return pairs, Distances(source.squared, source.stderr), true


def _require_honest(stated: Floats, right: Floats, shots: int) -> None:
    in_range = np.shape(stated) == right.shape and ((stated >= 0) & (stated <= 1)).all()
    require(in_range, f"give shares from 0 to 1, in the shape {right.shape}")
    problem = f"at {shots:,} shots a pair it gives {{found}} on average, and {{wanted}} are right"
    require_close(stated.mean(), right.mean(), _SLACK, problem)


def nearest_references(estimator: ConfidenceEstimator) -> None:
    for shots in _SHOTS:
        pairs, found, true = _measured(shots)
        for k in (1, 3):
            chosen = np.argsort(found.squared, axis=1)[:, :k]
            right = np.take_along_axis(true.argsort(axis=1).argsort(axis=1), chosen, axis=1) < k
            _require_honest(estimator.of(pairs, found, chosen), right.mean(axis=1), shots)


def pairs_within_an_edge(estimator: ConfidenceEstimator) -> None:
    """Only close calls are judged, since any estimator gets the others right."""
    for shots in _SHOTS[:-1]:
        pairs, found, true = _measured(shots)
        edge = float(np.median(true))
        chance = np.asarray(estimator.within(pairs, found, edge))
        require(chance.shape == true.shape, f"give each pair a chance, in the shape {true.shape}")
        close = abs(found.squared - edge) < found.stderr
        for side in (close & (found.squared <= edge), close & (found.squared > edge)):
            _require_honest(chance[side], (true[side] <= edge).astype(float), shots)


CHECKS = (nearest_references, pairs_within_an_edge)
