"""The `cirq` executor. Cirq is imported on first use."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_cirq.options import CirqOptions
from qkcore import Capabilities, Circuit, Executor, InputError, Ints, Outcomes, create


@frozen
class CirqExecutor(CirqOptions, Executor):
    """Cirq: its own simulators, ideal or noisy; qsim; or any `cirq.Sampler`."""

    name = "cirq"
    requires: ClassVar[Mapping[str, str]] = {"cirq": "cirq-core"}

    def __attrs_post_init__(self) -> None:
        rates = bool(self.depolarizing or self.readout)
        if (self.sampler is not None) + (self.noise is not None) + rates > 1:
            raise InputError("give only one of sampler, noise, or depolarizing and readout")
        if any(given is not None for given in (self.sampler, self.noise, self.transformer)):
            create(self.kind, self)  # says what to install, before the import below can fail
            from qk_cirq.simulation import check

            check(self)

    def __deepcopy__(self, memo: object) -> Self:
        """Copies share a sampler: a copy of its generator would repeat the same shots."""
        return self

    @property
    def capabilities(self) -> Capabilities:
        if self.sampler is None or self.sampler == "qsim":
            noisy = self.noise is not None or bool(self.depolarizing or self.readout)
            return Capabilities(noisy=noisy)
        reason = "has your own sampler, whose copies would repeat its shots or its paid jobs"
        return Capabilities(
            exact=False,
            sparse=True,
            noisy=True,  # A sampler of the user's own may be a device.
            unshareable=reason,
        )

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        from qk_cirq.simulation import simulate

        return simulate(self, circuit, shots, rng)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        from qk_cirq.simulation import sample

        return sample(self, circuit, shots, rng)

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        from qk_cirq.simulation import forecast

        return forecast(self, circuit, shots)
