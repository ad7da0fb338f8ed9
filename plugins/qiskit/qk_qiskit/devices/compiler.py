"""Makes a batch ready for a device, and keeps what it has compiled."""

import hashlib
from typing import Any

from attrs import evolve, frozen

from qk_qiskit.devices.placement import Placement, place
from qk_qiskit.devices.planning import Planner
from qk_qiskit.devices.provider import Provider
from qk_qiskit.devices.scope import Scope
from qk_qiskit.devices.terms import Terms
from qk_qiskit.structure import Structure, split
from qk_qiskit.translation import template_of
from qkcore import Circuit, Floats

_MOST_VALUES = 1_000_000  # angles in a job: 8 MB, well below the sizes at which uploads fail
_MOST_BITS = 200_000_000  # measured in a job; large results fail after they have been paid for
_KEPT = 64


@frozen(eq=False)
class Work:
    """A batch made ready for a device. `structure` is a hash of the device and the gates."""

    backend: Any
    structure: str
    placement: Placement
    planner: Planner
    values: Floats


class Compiler:
    """A run keeps the placement that it began with, however the device is recalibrated."""

    def __init__(self, provider: Provider, terms: Terms) -> None:
        self._provider = provider
        self._terms = terms
        self._kept: dict[object, tuple[Placement, Planner]] = {}

    def prepare(self, circuit: Circuit, scope: Scope) -> Work:
        backend = self._provider.backend(scope.device, circuit.qubits)
        structure, values = split(circuit)
        digest = hashlib.sha256(f"{backend.name} {structure}".encode()).hexdigest()
        stored = scope.placements.get(digest)
        if (key := (digest, stored)) not in self._kept:
            if len(self._kept) == _KEPT:
                self._kept.clear()
            if stored:
                placement = Placement.restored(stored, backend)
            else:
                placement = self._placed(structure, backend)
            self._kept[key] = placement, self._planner(structure, backend, placement)
        return Work(backend, digest, *self._kept[key], values)

    def _placed(self, structure: Structure, backend: Any) -> Placement:
        terms = self._terms
        tiles = (backend.num_qubits or 1) if terms.tiles == "auto" else terms.tiles
        template = template_of(structure, measure=True)
        return place(template, backend, tiles, terms.max_error, terms.qubits)

    def _planner(self, structure: Structure, backend: Any, placement: Placement) -> Planner:
        """The provider's limits, narrowed by the user's and by the sizes that travel safely."""
        planner = self._provider.planner(backend, placement)
        tiles = len(placement.tiles)
        circuits = min(
            planner.most_circuits,
            self._terms.max_circuits or _MOST_VALUES,
            _MOST_VALUES // max(1, structure.columns * tiles),
        )
        executions = min(
            planner.most_executions,
            self._terms.max_executions,
            _MOST_BITS // (len(structure.measured) * tiles),
        )
        return evolve(
            planner,
            most_circuits=max(1, circuits),
            most_executions=executions,
            tiles=tiles,
            duration=placement.duration,
        )
