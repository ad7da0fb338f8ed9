"""The `aer` executor. Qiskit is imported on first use."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_qiskit.options import AerOptions
from qkcore import Capabilities, Circuit, Executor, InputError, Ints, Outcomes, create


@frozen
class AerExecutor(AerOptions, Executor):
    """Qiskit Aer: ideal, with simple error rates, or with the noise of an IBM device.

    A batch is one template, compiled once, whose rows are bound in bulk.
    """

    name = "aer"
    requires: ClassVar[Mapping[str, str]] = {"qiskit": "qiskit", "qiskit_aer": "qiskit-aer"}

    def __attrs_post_init__(self) -> None:
        if self.noise is None:
            return
        if self.depolarizing or self.readout:
            raise InputError("give noise, or the rates depolarizing and readout, but not both")
        create(self.kind, self)  # says what to install, before the import below can fail
        from qk_qiskit.noise import check_noise

        check_noise(self.noise)

    def __deepcopy__(self, memo: object) -> Self:
        """Copies share a backend, which may be a live connection and equals only itself."""
        return self

    @property
    def capabilities(self) -> Capabilities:
        noisy = self.noise is not None or bool(self.depolarizing or self.readout)
        return Capabilities(sparse=True, noisy=noisy)

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        from qk_qiskit.simulation import simulate

        return simulate(self, circuit, shots, rng)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        from qk_qiskit.simulation import sample

        return sample(self, circuit, shots, rng)

    def check_exact(self, circuit: Circuit) -> None:
        from qk_qiskit.simulation import check_exact

        check_exact(self, circuit)

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        from qk_qiskit.simulation import forecast

        return forecast(self, circuit)
