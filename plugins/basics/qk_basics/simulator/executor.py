"""The executor's options. Its engine loads on first use, so that `qk` starts quickly."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qkcore import Capabilities, Circuit, Executor, Ints, Outcomes, available_memory, option

if TYPE_CHECKING:
    from qk_basics.simulator.engine import Engine


@frozen
class NumpyExecutor(Executor):
    """An ideal gate-level simulator that runs a whole batch as arrays.

    It does once the work that the batch's rows share. Otherwise it stores every amplitude, or only
    the non-zero ones where a wide circuit has few.
    """

    name = "numpy"
    memory: float = option(
        4.0, "The GiB that states and counts may take, if that much is left.", low=0.001
    )
    threads: int | None = option(
        None, "Threads to use; by default one a core, up to 8.", low=1, incidental=True
    )
    state: Literal["auto", "dense", "sparse"] = option(
        "auto", "How amplitudes are stored. Only auto shares work between circuits."
    )

    capabilities = Capabilities(all_zero=True, sparse=True)

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        return self._engine().run(circuit, shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        if not self.capabilities.all_zero:  # A subclass has taken the short cut away.
            return Executor.run_zero(self, circuit, shots, rng)
        return self._engine().run_zero(circuit, shots, rng)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        return self._engine().sample(circuit, shots, rng)

    def _engine(self) -> "Engine":
        from qk_basics.simulator.engine import Engine

        return Engine(min(self.memory, available_memory() / 2**30), self.threads, self.state)
