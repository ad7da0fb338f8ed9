"""How far a pipeline's results can be trusted, and what to do if they cannot."""

from attrs import frozen

from qk_basics.matching import mismatch
from qkcore import Component, Distances, Floats, Ints, MinFinder, Pairs, Pipeline


@frozen
class Redraw(Component):
    """Redraw each distance from its estimate, and count how often the chosen stay nearest."""

    kind = "confidence"
    name = "redraw"

    def of(self, pairs: Pairs, found: Distances, chosen: Ints) -> Floats:
        """For each query, the expected share of `chosen` that are among its k nearest."""
        from qk_basics.redrawing import recall

        return recall(pairs, found, chosen)

    def guesses(
        self, pipeline: Pipeline, confidence: float, exact: bool, remedy: str
    ) -> str | None:
        """What to tell the user if a run is mostly guesses. The caller's `remedy` comes first."""
        if not confidence < 0.5:
            return None
        finder = pipeline.min_finder
        remedies = [remedy] if remedy else []
        if finder.success_rate < 1 or type(finder).tolerance is not MinFinder.tolerance:
            remedies.append(f"use a finer min finder than {finder.name}, such as 'race'")
        if pipeline.distance.runs_circuits and not exact:
            remedies.append("give 100 times the shots, or 'exact' on a simulator")
        advice = "; or ".join(remedies) or "use parts that lose nothing, such as the defaults"
        return f"the results are mostly guesses (confidence {confidence:.2f}); {advice}"

    def bias(self, pipeline: Pipeline) -> str | None:
        """What to tell the user if the executor has a bias that the estimates leave out."""
        distance = pipeline.distance
        if not pipeline.executor.noisy or not distance.runs_circuits or distance.calibrated:
            return None
        return (
            "the executor is noisy, and the error bars and confidence leave out its bias; "
            "calibrate, as with the distance 'hadamard:calibrate=4096'"
        )

    def mismatch(self, pipeline: Pipeline) -> str | None:
        """What to tell the user if the parts cannot give a right answer together."""
        return mismatch(pipeline.encoder, pipeline.distance, pipeline.min_finder)
