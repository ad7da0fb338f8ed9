"""The classical twins of k-NN, which keep its rule for ties and are quick on large tables."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from qk_learn.neighbors import QKNeighborsClassifier, QKNeighborsRegressor, _Neighbors
from qkcore import Nearest

_TREE_FEATURES = 16  # with more, a tree visits nearly every row
_NEAR_TIE = 1e-6  # far wider than the pipeline's ties


class _ByTree(_Neighbors):
    """A tree answers each query that has no near tie, and the classical pipeline the others."""

    def _search(self, X: ArrayLike | None, n_neighbors: int | None, measure: bool) -> Nearest:
        k = self.n_neighbors
        rows, features = self._rows.shape
        if X is None or n_neighbors is not None or k == rows or features > _TREE_FEATURES:
            return super()._search(X, n_neighbors, measure)
        queries = self.queries(X)
        distances, indices = KDTree(self._rows).query(queries, k + 1)
        tied = (np.diff(distances, axis=1) <= _NEAR_TIE * distances[:, -1:]).any(axis=1)
        indices = indices[:, :k]
        squared = distances[:, :k] ** 2
        if tied.any():
            found = super()._search(queries[tied], None, measure)
            indices[tied] = found.indices
            squared[tied] = found.squared
        return Nearest(indices, squared, np.zeros_like(squared), np.ones(len(queries)))


class ExactClassifier(QKNeighborsClassifier, _ByTree):
    pass


class ExactRegressor(QKNeighborsRegressor, _ByTree):
    pass
