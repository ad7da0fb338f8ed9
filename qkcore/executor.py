"""The contract of executors, and the wrapper that forwards all of it."""

import secrets
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qkcore.circuit import Circuit
from qkcore.component import Component, as_typed
from qkcore.errors import InputError
from qkcore.legacy import ReleasedExecutor
from qkcore.operations import Ints
from qkcore.outcomes import DENSE_BITS, Outcomes, require_dense

T = TypeVar("T")
Execute: TypeAlias = Callable[[Circuit, Ints | None, "np.random.Generator"], T]
"""An executor's `run`, `run_zero` or `sample`."""


@frozen(kw_only=True)
class Capabilities:
    """What an executor declares about itself.

    `exact`: it gives probabilities when it is asked for no shots.
    `all_zero`: its `run_zero` needs no room for the other outcomes.
    `sparse`: its `sample` needs no room for unseen outcomes, so any number of qubits can be read.
    `noisy`: outcomes may differ from the ideal circuit's by more than shot noise.
    `unshareable`: why copies of it must not run in other processes, or None if they may.
    `unlimited`: it stands for a machine of any size, so limits that guard a simulator are off.
    """

    exact: bool = True
    all_zero: bool = False
    sparse: bool = False
    noisy: bool = False
    unshareable: str | None = None
    unlimited: bool = False


class Executor(ReleasedExecutor, Component, ABC):
    """Runs circuits, and knows nothing of distances. Only `run` must be written.

    A subclass that replaces `run` does not inherit `run_zero` or `sample`, which would bypass it.
    """

    kind = "executor"

    @property
    def capabilities(self) -> Capabilities:
        """What it can do. A class attribute overrides this."""
        return Capabilities()

    @property
    def qpu_limit(self) -> float | None:
        """The QPU seconds that one run may take, on an executor that is charged for them."""
        return None

    @abstractmethod
    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        """Counts as (batch, 2 ** len(measured)), or probabilities if `shots` is None."""

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        """As `run`, in two columns: the outcome of all zeros, and every other one together."""
        if len(circuit.measured) > DENSE_BITS and self.capabilities.sparse:
            return self.sample(circuit, shots, rng).all_zero()
        require_dense(circuit.batch, len(circuit.measured))
        counts = np.asarray(self.run(circuit, shots, rng))
        return np.stack([counts[:, 0], counts[:, 1:].sum(axis=1)], axis=1)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        """As `run`, with only the outcomes that were seen. Declare `sparse` if you override it."""
        require_dense(circuit.batch, len(circuit.measured))
        return Outcomes.from_dense(np.asarray(self.run(circuit, shots, rng)))

    def batch_limit(self, width: int, zero_only: bool = False) -> int:
        """The most rows that measure `width` qubits to give to one `sample`, or one `run_zero`."""
        declared = self.capabilities
        if (zero_only and declared.all_zero) or (declared.sparse and width > DENSE_BITS):
            return sys.maxsize
        return max(1, (1 << DENSE_BITS) >> width)

    def check_exact(self, circuit: Circuit) -> None:
        """Refuse exact mode for this circuit where `run` would, with nothing executed."""
        if not self.capabilities.exact:
            raise InputError(
                f"executor {self.name} samples shots, as a device does, and has no exact mode; "
                "give a number of shots, or use executor numpy"
            )

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        """What `run` would take, with nothing executed: any of jobs, depth and qpu_seconds."""
        return {}

    def extra_shots(self) -> int:
        """The running total of shots that a device billed beyond those asked for."""
        return 0

    @contextmanager
    def session(self, key: str, seed: int | None = None) -> Iterator[int]:
        """Enclose a whole run and give its seed. `key` tells a resumed run from another one."""
        yield secrets.randbits(32) if seed is None else seed

    def remember(self, name: str, choose: Callable[[], T]) -> T | None:
        """Give what `choose` gives, a JSON value, or what it gave when the session's run began.

        It is None for a journalled run that began without making this choice.
        """
        return choose()


def sampler_of(executor: Executor) -> Execute[Outcomes]:
    """Give the executor's own `sample` if it declares `sparse`, and the default one if not.

    An executor that was written before version 0.3 may have an unrelated method of that name.
    """
    return executor.sample if executor.capabilities.sparse else partial(Executor.sample, executor)


class ExecutorWrapper(Executor):
    """Forwards the whole contract to `inner`. Override `forward` to see or change every call."""

    def __init__(self, inner: Executor) -> None:
        self.inner = inner

    def forward(
        self, execute: Execute[T], circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> T:
        """Make one call. `execute` is the `run`, `run_zero` or `sample` of `inner`."""
        return execute(circuit, shots, rng)

    @property
    def name(self) -> str:  # type: ignore[override]
        """Messages name the executor that does the work."""
        return as_typed(self.inner)

    @property
    def capabilities(self) -> Capabilities:
        return self.inner.capabilities

    @property
    def qpu_limit(self) -> float | None:
        return self.inner.qpu_limit

    def input_files(self) -> Iterable[Path]:
        return self.inner.input_files()

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        return self.forward(self.inner.run, circuit, shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        return self.forward(self.inner.run_zero, circuit, shots, rng)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        return self.forward(sampler_of(self.inner), circuit, shots, rng)

    def batch_limit(self, width: int, zero_only: bool = False) -> int:
        return self.inner.batch_limit(width, zero_only)

    def check_exact(self, circuit: Circuit) -> None:
        self.inner.check_exact(circuit)

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        return self.inner.forecast(circuit, shots)

    def extra_shots(self) -> int:
        return self.inner.extra_shots()

    def session(self, key: str, seed: int | None = None) -> AbstractContextManager[int]:  # type: ignore[override]
        return self.inner.session(key, seed)

    def remember(self, name: str, choose: Callable[[], T]) -> T | None:
        return self.inner.remember(name, choose)
