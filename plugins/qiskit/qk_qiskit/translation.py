"""From a batch of circuits to one Qiskit template, and from a template to a device's gates."""

import difflib
import re
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import ParameterVector
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from qk_qiskit.structure import Structure, split
from qkcore import Circuit, Floats, InputError, QkError

__all__ = ["compile_for", "fake_backend", "translate", "two_qubit_gates", "values_for"]


def translate(circuit: Circuit, *, measure: bool = True) -> tuple[QuantumCircuit, Floats]:
    """One template for the whole batch, and its values as (batch, parameters).

    Bit i of the register `c` holds ``circuit.measured[i]``. The template depends on neither the
    angles nor the size of the batch, and is the circuit's unitary up to a global phase.
    """
    structure, values = split(circuit)
    return template_of(structure, measure=measure), values


def template_of(structure: Structure, *, measure: bool) -> QuantumCircuit:
    bits = ClassicalRegister(len(structure.measured), "c")
    template = QuantumCircuit(QuantumRegister(structure.qubits, "q"), bits, name="qkcore")
    angles = list(ParameterVector("a", structure.columns))
    for name, qubits, column in structure.steps:
        if column is not None:
            getattr(template, name)(angles[column], *qubits)
        elif name == "x" and len(qubits) > 1:
            template.mcx(list(qubits[:-1]), qubits[-1])
        else:
            controlled = len(qubits) > 1 + (name == "swap")
            getattr(template, "c" * controlled + name)(*qubits)
    if measure:
        template.measure(structure.measured, bits)
    return template


def compile_for(template: QuantumCircuit, backend: Any, seed: int = 0) -> QuantumCircuit:
    """The finished template in the device's own gates and couplings; the same for one seed.

    Compiling drops parameters that cannot change an outcome, so bind it with `values_for`.
    """
    if backend.num_qubits and template.num_qubits > backend.num_qubits:
        raise InputError(
            f"a circuit of {template.num_qubits} qubits does not fit {backend.name}, which has "
            f"{backend.num_qubits}; use a larger device or a smaller circuit"
        )
    try:
        compiled = generate_preset_pass_manager(2, backend, seed_transpiler=seed).run(template)
    except TranspilerError as error:
        problem = f"a circuit of {template.num_qubits} qubits cannot be compiled for {backend.name}"
        raise InputError(f"{problem}: {error.message}") from error
    compiled.global_phase = 0  # it cannot be observed, and may hold parameters that no gate has
    return compiled


def values_for(compiled: QuantumCircuit, values: Floats) -> Floats:
    """The columns of `translate`'s values that a compiled template still has, in its order."""
    return values[:, [parameter.index for parameter in compiled.parameters]]


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    """How many gates act on more than one qubit."""
    return int(circuit.num_nonlocal_gates())


def fake_backend(name: str) -> Any:
    """A new instance of the snapshot of an IBM device that has this name, such as fake_manila."""
    try:
        from qiskit_ibm_runtime import fake_provider
    except Exception as error:
        problem = f"the device {name!r} needs qiskit_ibm_runtime, which failed to import ({error})"
        raise QkError(f"{problem}; run `pip install qiskit-ibm-runtime`") from error
    offered = vars(fake_provider).values()
    known = {cls.backend_name: cls for cls in offered if getattr(cls, "backend_name", None)}
    if name in known:
        return known[name]()
    place = re.sub(r"^(fake|ibmq?)[_-]?|v2$", "", name.lower())
    close = difflib.get_close_matches(place, [n.removeprefix("fake_") for n in known], n=1)
    advice = f"did you mean 'fake_{close[0]}'?" if close else f"choose from {', '.join(known)}"
    raise InputError(f"there is no fake backend {name!r}; {advice}")
