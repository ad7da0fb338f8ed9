"""The plain minimum finder."""

from attrs import frozen

from qk_basics.allocation import weights_against_nearest
from qkcore import DistanceSource, Floats, Ints, MinFinder, Runner


@frozen
class Argmin(MinFinder):
    """Measure every distance with an equal share of the shots, and take the least."""

    name = "argmin"
    allocates = True

    def allocation_weights(self, distances: Floats, errors: Floats) -> Floats:
        return weights_against_nearest(distances, errors)

    def find(self, source: DistanceSource, k: int, runner: Runner) -> Ints:
        source.sample_evenly()
        return source.smallest(k)
