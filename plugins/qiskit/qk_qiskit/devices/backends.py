"""Any provider's BackendV2 or sampler, through Qiskit's own interfaces."""

import warnings
from abc import abstractmethod
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qk_qiskit.bit_arrays import Packed, packed_keys
from qk_qiskit.devices.placement import Placement
from qk_qiskit.devices.planning import UNLIMITED, Job, Planner, shot_seconds
from qk_qiskit.devices.provider import DeviceMissing, JobFailed, NotSubmitted, Order, Provider
from qk_qiskit.devices.regions import Region
from qkcore import Floats, Outcomes, QkError, QkWarning

_MOST_CIRCUITS = 10_000  # in a job, since each may be a bound copy in memory
_PLAIN_QUBITS = 64


class _Standard(Provider):
    """`runner` is what runs jobs, and `device` is what to compile for."""

    def __init__(self, runner: Any, device: Any, max_shots: int | None) -> None:
        self.runner = runner
        self.device = device
        self._max_shots = max_shots
        self._in_flight: dict[str, Any] = {}
        owners: list[Any] = [runner, getattr(runner, "provider", None)]
        self._retrieve = next((o.retrieve_job for o in owners if hasattr(o, "retrieve_job")), None)

    @abstractmethod
    def _run(self, circuit: QuantumCircuit, arguments: Floats, order: Order) -> Any:
        """Start the job."""

    @abstractmethod
    def _read(self, result: Any, bits: int) -> list[Packed]:
        """The shots of each circuit."""

    @property
    def keeps_jobs(self) -> bool:
        return self._retrieve is not None

    def can_fetch(self, job_id: str | None) -> bool:
        return job_id is not None and (self.keeps_jobs or job_id in self._in_flight)

    def backend(self, name: str | None, qubits: int) -> Any:
        if name not in (None, self.device.name):
            raise DeviceMissing(f"this run began on {name}, and the backend is {self.device.name}")
        return self.device

    def planner(self, backend: Any, placement: Placement) -> Planner:
        least, most = _shots_allowed(backend)
        if hasattr(backend.options, "seed_simulator"):
            most = min(most, placement.most_simulated_shots)
        return Planner(
            most_circuits=min(backend.max_circuits or _MOST_CIRCUITS, _MOST_CIRCUITS),
            most_shots=min(most, self._max_shots or UNLIMITED),
            least_shots=least,
            shot_seconds=shot_seconds(backend),
        )

    def submit(self, order: Order) -> str:
        placement = order.placement
        circuit = placement.joined(max(placement.qubits) + 1)
        try:
            handle = self._run(circuit, placement.arguments(order.values, order.job.rows), order)
        except (TimeoutError, ConnectionError) as error:
            doubt = "so it may have been accepted; look at the provider's jobs before you run again"
            problem = f"{self.device.name} did not answer a job ({_said(error)})"
            raise QkError(f"{problem}, {doubt}") from error
        except Exception as error:
            raise NotSubmitted(f"{self.device.name} refused a job: {_said(error)}") from error
        job_id = str(handle.job_id())
        self._in_flight[job_id] = handle
        return job_id

    def fetch(self, job_id: str, job: Job, bits: int, rng: np.random.Generator) -> Outcomes:
        name = f"job {job_id} on {self.device.name}"
        result = self._result(job_id, name)
        try:
            circuits = self._read(result, bits * job.rows.shape[1])
            shots = min(map(len, circuits))
            # A provider may sort its shots, and a row may keep only the first of them.
            packed = np.stack([each[rng.permutation(len(each))[:shots]] for each in circuits])
            counts = job.outcomes(packed, bits)
        except Exception as error:
            # Not a failure to retry: the job was paid for, and a second would end the same way.
            advice = "if the provider caps its shots, set max_shots and pay anew with another seed"
            raise QkError(f"{name} gave no usable result ({_said(error)}); {advice}") from error
        self._in_flight.pop(job_id, None)
        return counts

    def _result(self, job_id: str, name: str) -> Any:
        handle = self._in_flight.get(job_id)
        try:
            if handle is None and self._retrieve:
                handle = self._retrieve(job_id)
            result = handle.result()  # type: ignore[union-attr]
        except Exception as error:
            if _has_failed(handle):
                raise JobFailed(f"{name} gave no result ({_said(error)})") from error
            advice = "run the same command again to go on"
            raise QkError(f"could not fetch {name} ({_said(error)}); {advice}") from error
        if not getattr(result, "success", True):
            raise JobFailed(f"{name} gave no result ({result.status})")
        return result


class BackendProvider(_Standard):
    """Binds each row's angles, and gives the circuits to the backend's `run`."""

    def __init__(self, backend: BackendV2, max_shots: int | None) -> None:
        super().__init__(backend, backend, max_shots)

    def _run(self, circuit: QuantumCircuit, arguments: Floats, order: Order) -> Any:
        options = {"shots": order.job.shots}
        if hasattr(self.runner.options, "seed_simulator"):  # a fixed one would repeat its shots
            options["seed_simulator"] = int(order.rng.integers(2**31))
        return self.runner.run([circuit.assign_parameters(row) for row in arguments], **options)

    def _read(self, result: Any, bits: int) -> list[Packed]:
        counts = result.get_counts()
        circuits = counts if isinstance(counts, list) else [counts]
        return [packed_keys(each, bits).repeat(list(each.values()), axis=0) for each in circuits]


class SamplerProvider(_Standard):
    """Gives the sampler one circuit with all the rows' angles."""

    def __init__(self, sampler: Any, target: Any, max_shots: int | None) -> None:
        super().__init__(sampler, _device_of(sampler, target), max_shots)
        options = getattr(sampler, "options", None)
        seeds = getattr(sampler, "seed", None), getattr(options, "seed_simulator", None)
        if any(isinstance(seed, Integral) for seed in seeds):
            warnings.warn(
                "the sampler has a fixed seed, so its jobs repeat the same shots and error bars "
                "are too narrow; give it no seed, or a NumPy generator if it takes one",
                QkWarning,
                stacklevel=2,
            )

    def _run(self, circuit: QuantumCircuit, arguments: Floats, order: Order) -> Any:
        # A circuit with no parameters runs once, however many rows it is given.
        pubs = [(circuit, arguments)] if circuit.num_parameters else [(circuit,)] * len(arguments)
        return self.runner.run(pubs, shots=order.job.shots)

    def _read(self, result: Any, bits: int) -> list[Packed]:
        arrays = (pub.data.c.array for pub in result)
        return [each for array in arrays for each in array.reshape(-1, *array.shape[-2:])]


def _device_of(sampler: Any, given: Any) -> Any:
    """What to compile for. Samplers have no standard way to name their backend."""
    owned = (getattr(sampler, name, None) for name in ("backend", "_backend", "target"))
    for found in (given, *owned):
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
        if isinstance(found, Target):
            return Region(type(sampler).__name__, found)
    return Region.plain(type(sampler).__name__, _PLAIN_QUBITS)


def _shots_allowed(backend: Any) -> tuple[int, int]:
    """The least and the most for one circuit, from each place where providers state them."""
    bounds = getattr(backend.options, "validator", {}).get("shots")
    least, most = bounds if isinstance(bounds, tuple) else (1, UNLIMITED)
    stated = [getattr(backend, "max_shots", None)]
    with suppress(AttributeError, NotImplementedError):
        stated.append(backend.configuration().max_shots)
    limits = [int(limit) for limit in stated if isinstance(limit, Integral) and limit]
    return max(1, int(least)), int(min([most, *limits]))


def _has_failed(handle: Any) -> bool:
    """Whether the job itself has ended badly, as against the attempt to fetch it."""
    try:
        status = handle.status()
    except Exception:
        return False
    return getattr(status, "name", status) in ("ERROR", "CANCELLED")


def _said(error: Exception) -> str:
    text = str(error) if isinstance(error, QkError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:400]
