"""How far a pipeline's results can be trusted, and what to do if they cannot."""

from attrs import frozen

from qk_basics.advice import against_bias, against_guesses, as_typed
from qk_basics.matching import mismatch
from qkcore import Component, Distances, Floats, Ints, Pairs, Pipeline


@frozen
class Redraw(Component):
    """Redraw each distance from its estimate, and count how often the chosen stay nearest."""

    kind = "confidence"
    name = "redraw"

    def of(self, pairs: Pairs, found: Distances, chosen: Ints) -> Floats:
        """For each query, the expected share of `chosen` that are among its k nearest."""
        from qk_basics.redrawing import recall

        return recall(pairs, found, chosen)

    def of_reported(
        self, pairs: Pairs, reported: Distances, chosen: Ints, sample: tuple[Pairs, Distances]
    ) -> Floats:
        """As `of`, for distances as users get them, given a fair `sample` of all that were run."""
        from qk_basics.redrawing import recall, smoothed

        return recall(pairs, smoothed(pairs, reported), chosen, (sample[0], smoothed(*sample)))

    def within(self, pairs: Pairs, reported: Distances, edge: float) -> Floats:
        """For each pair, the chance that its true squared distance is at most `edge`."""
        from qk_basics.redrawing import chance_within, smoothed

        return chance_within(pairs, smoothed(pairs, reported), edge)

    def guesses(
        self, pipeline: Pipeline, confidence: float, exact: bool, remedy: str
    ) -> str | None:
        """What to tell the user if a run is mostly guesses. The caller's `remedy` comes first."""
        if not confidence < 0.5:
            return None
        remedies = ([remedy] if remedy else []) + against_guesses(pipeline, exact)
        advice = "; or ".join(remedies) or "use parts that lose nothing, such as the defaults"
        return f"the results are mostly guesses (confidence {confidence:.2f}); {advice}"

    def bias(self, pipeline: Pipeline, remedy: str = "") -> str | None:
        """What to tell the user if the executor has a bias that the estimates leave out."""
        distance = pipeline.distance
        if not pipeline.executor.noisy or not distance.runs_circuits or distance.calibrated:
            return None
        return (
            f"the executor is noisy ({as_typed(pipeline.executor)}), and the error bars and "
            f"confidence leave out its bias; {remedy or against_bias(pipeline)}"
        )

    def mismatch(self, pipeline: Pipeline) -> str | None:
        """What to tell the user if the parts cannot give a right answer together."""
        return mismatch(pipeline.encoder, pipeline.distance, pipeline.min_finder)
