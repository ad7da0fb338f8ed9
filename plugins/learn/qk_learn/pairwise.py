"""The base of clusterers that measure every pair of rows once."""

from sklearn.base import ClusterMixin

from qk_learn.base import QuantumEstimator
from qkcore import Distances, Floats, InputError

MOST_ROWS = 5000  # 12.5 million circuits, and about 1 GB of distances


class PairwiseClusterer(ClusterMixin, QuantumEstimator):  # type: ignore[misc]
    min_finder = "argmin"  # a pipeline has one, though `pairwise` searches nothing

    def _pairwise(self, rows: Floats) -> Distances:
        """Start the fit, and run all its circuits."""
        if len(rows) > MOST_ROWS:
            raise InputError(
                f"{type(self).__name__} measures every pair of rows, so it takes at most "
                f"{MOST_ROWS:,} rows, not {len(rows):,}; use a sample (--sample {MOST_ROWS})"
            )
        self.start()
        return self.pipeline_.pairwise(rows, self.shots_)
