"""How reports, progress bars and dry runs are told what a run does."""

from typing import TYPE_CHECKING, Any

from attrs import frozen
from numpy.typing import NDArray

from qkcore.circuit import Circuit
from qkcore.operations import Ints

if TYPE_CHECKING:
    from qkcore.interfaces import DistanceEstimator
    from qkcore.pairs import Pairs


@frozen(eq=False)
class Call:
    """One call of an executor.

    In a dry run it may stand for several: `times` as many, in each of `iterations` of a loop.
    Outside a loop, `iterations` is None.
    """

    circuit: Circuit
    shots: Ints | None
    purpose: str = "distances"
    times: int = 1
    iterations: int | None = None


class Listener:
    """Is told what a `Runner` does, and changes nothing. Override the events that you need."""

    def on_call(self, call: Call) -> None:
        """The executor is about to get this call."""

    def on_counts(
        self, estimator: "DistanceEstimator", pairs: "Pairs", counts: NDArray[Any], exact: bool
    ) -> None:
        """These pairs were measured for the first time, so no outcome steered their shots."""

    def on_progress(self, done: int, total: int) -> None:
        """A call of a pipeline has dealt with `done` of its `total` queries."""

    def on_stage(self, title: str) -> None:
        """A new stage of a command's run, such as a fold, begins."""
