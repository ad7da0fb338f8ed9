"""Fake and ideal backends, run through the same Sampler as a device."""

import warnings
from typing import Any

import numpy as np
from attrs import evolve
from qiskit.exceptions import QiskitError
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.executor_sampler import Sampler

from qk_ibm.sampling import Suppression, as_pub, planner_for
from qk_qiskit import Job, NotSubmitted, Order, Placement, Planner, Provider, Region, fake_backend
from qkcore import InputError, Outcomes, Qubits

_IDEAL_QUBITS = 24
_JOINT_QUBITS = 8  # Aer models no crosstalk, so tiles beyond this are simulated apart


class LocalProvider(Provider):
    """A job is simulated as it is submitted."""

    def __init__(self, given: Any, suppression: Suppression) -> None:
        if isinstance(given, str):
            given = Region.plain(given, _IDEAL_QUBITS) if given == "ideal" else fake_backend(given)
        self._suppression = suppression
        self._own = given if isinstance(given, AerSimulator) else None
        self._simulators: dict[Qubits, AerSimulator] = {}
        self._outcomes: dict[str, Outcomes] = {}
        self._backend = given
        if self._own and {"cry", "cp"} & set(given.operation_names):  # Aer binds these wrongly
            self._backend = Region.plain(given.name, given.num_qubits, given.coupling_map)

    def backend(self, name: str | None, qubits: int) -> Any:
        return self._backend

    def planner(self, backend: Any, placement: Placement) -> Planner:
        if self._suppression.decoupling != "off" and not placement.duration:
            lack = f"which the backend {backend.name} does not have"
            raise InputError(f"decoupling needs gate times, {lack}")
        planner = planner_for(backend, placement, self._suppression)
        return evolve(planner, most_shots=placement.most_simulated_shots)

    def submit(self, order: Order) -> str:
        tiles = order.placement.tiles
        step = max(1, _JOINT_QUBITS // len(tiles[0].qubits))
        parts = [self._simulated(order, start, step) for start in range(0, len(tiles), step)]
        rows = np.arange(parts[0].batch)
        self._outcomes[order.tag] = Outcomes.joined(len(rows), [(rows, part) for part in parts])
        return order.tag

    def fetch(self, job_id: str, job: Job, bits: int, rng: np.random.Generator) -> Outcomes:
        return self._outcomes.pop(job_id)

    def _simulated(self, order: Order, start: int, step: int) -> Outcomes:
        """The outcomes of `step` tiles, from the tile `start` on."""
        job = order.job
        group = evolve(order.placement, tiles=order.placement.tiles[start : start + step])
        simulator = self._own or self._simulator_of(group.qubits)
        if not self._own:
            group = group.renumbered()
        pub = as_pub(group, simulator.num_qubits, order.values, job.rows[:, start : start + step])
        seed = int(order.rng.integers(2**31))
        options = self._suppression.options(job)
        options["simulator"] = {"seed_simulator": seed, "angle_decimals": 12}
        try:
            result = Sampler(simulator, options).run([pub], shots=job.shots).result()
        except QiskitError as error:
            problem = f"simulating {len(group.qubits)} qubits of {self._backend.name} failed"
            raise NotSubmitted(f"{problem}: {error.message}") from error
        bits = group.tiles[0].circuit.num_clbits
        return job.outcomes(result[0].data.c.array, bits, range(start, start + len(group.tiles)))

    def _simulator_of(self, qubits: Qubits) -> AerSimulator:
        """Model these qubits alone: a large device's whole noise takes many seconds a job."""
        if qubits not in self._simulators:
            region = Region.of(self._backend, qubits)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*has no QubitProperties")
                noise = NoiseModel.from_backend(region)
            self._simulators[qubits] = AerSimulator(
                target=region.target, noise_model=noise, max_parallel_threads=1
            )
        return self._simulators[qubits]
