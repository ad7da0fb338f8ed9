"""Parts of a device: choosing good ones, and treating one as a small device of its own."""

from collections.abc import Iterator
from typing import Any, Self

from qiskit.circuit import Gate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from qkcore import Qubits

_USUAL_GATES = ("rz", "sx", "x", "cx", "cz", "ecr")


class Region(BackendV2):  # type: ignore[misc]
    """A target that can be compiled for, and whose noise can be modelled."""

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name=name)
        self._target = target

    @classmethod
    def of(cls, backend: Any, qubits: Qubits) -> Self:
        """These qubits of a device, numbered from 0, with their gates, errors and timing."""
        whole, number = backend.target, {qubit: place for place, qubit in enumerate(qubits)}
        known = whole.qubit_properties
        timing = whole.timing_constraints()
        target = Target(
            num_qubits=len(qubits),
            dt=whole.dt,
            qubit_properties=known and [known[qubit] for qubit in qubits],
            granularity=timing.granularity,
            min_length=timing.min_length,
            pulse_alignment=timing.pulse_alignment,
            acquire_alignment=timing.acquire_alignment,
        )
        for name in (name for name in (*_gates_of(whole), "measure", "delay") if name in whole):
            inside = {
                on and tuple(number[qubit] for qubit in on): properties
                for on, properties in whole[name].items()
                if on is None or all(qubit in number for qubit in on)
            }
            if inside:
                target.add_instruction(whole.operation_from_name(name), inside, name=name)
        return cls(backend.name, target)

    @classmethod
    def plain(cls, name: str, qubits: int, couplings: Any = None) -> Self:
        """An ideal device with the gates RZ, SX, X and CX."""
        gates = ["rz", "sx", "x", "cx", "measure"]
        return cls(name, Target.from_configuration(gates, qubits, couplings))

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: Any, **options: Any) -> Any:
        raise TypeError("a region describes qubits, and runs nothing")


def _gates_of(target: Target) -> list[str]:
    """The usual gates if they suffice, since IBM's fractional ones limit their angles; or all."""
    usual = [name for name in _USUAL_GATES if name in target]
    if {"rz", "sx"} <= {*usual} and {"cx", "cz", "ecr"} & {*usual}:
        return usual
    return [name for name in target if isinstance(target.operation_from_name(name), Gate)]


def good_regions(target: Target, width: int, max_error: float) -> Iterator[Qubits]:
    """Connected sets of `width` good qubits, the least error first, with idle qubits between."""
    if target.build_coupling_map() is None:
        for start in range(0, target.num_qubits - width + 1, width):
            yield tuple(range(start, start + width))
        return
    readout = {qubit: _error(target["measure"].get((qubit,))) for qubit in range(target.num_qubits)}
    links: dict[int, dict[int, float]] = {qubit: {} for qubit in range(target.num_qubits)}
    for name in _gates_of(target):
        for on, properties in target[name].items():
            if on and len(on) == 2:
                links[on[0]][on[1]] = links[on[1]][on[0]] = _error(properties)
    free = {qubit for qubit, error in readout.items() if error <= max_error}

    def grown(start: int) -> tuple[float, Qubits] | None:
        total, members = readout[start], [start]
        while len(members) < width:
            steps = [
                (error + readout[other], other)
                for member in members
                for other, error in links[member].items()
                if other in free and other not in members and error <= max_error
            ]
            if not steps:
                return None
            error, other = min(steps)
            total += error
            members.append(other)
        return total, tuple(sorted(members))

    while choices := list(filter(None, map(grown, free))):
        yield (best := min(choices)[1])
        free -= {*best, *(other for qubit in best for other in links[qubit])}


def _error(properties: Any) -> float:
    return float(getattr(properties, "error", None) or 0)
