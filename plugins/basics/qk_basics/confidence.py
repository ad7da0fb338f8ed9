"""The default confidence estimator. Its arithmetic loads on first use."""

from attrs import frozen

from qkcore import ConfidenceEstimator, Distances, Floats, Ints, Pairs


@frozen
class Redraw(ConfidenceEstimator):
    """Redraw each distance from its estimate, and count how often the chosen stay nearest."""

    name = "redraw"

    def of(self, pairs: Pairs, found: Distances, chosen: Ints) -> Floats:
        from qk_basics.redrawing import recall

        return recall(pairs, found, chosen)

    def of_reported(
        self, pairs: Pairs, reported: Distances, chosen: Ints, sample: tuple[Pairs, Distances]
    ) -> Floats:
        from qk_basics.redrawing import recall, smoothed

        return recall(pairs, smoothed(pairs, reported), chosen, (sample[0], smoothed(*sample)))

    def within(self, pairs: Pairs, reported: Distances, edge: float) -> Floats:
        from qk_basics.redrawing import chance_within, smoothed

        return chance_within(pairs, smoothed(pairs, reported), edge)
