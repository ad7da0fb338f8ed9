"""A listed circuit as text, an image or OpenQASM 3."""

import io
import shutil
from typing import Any

from qiskit import QuantumCircuit, qasm3

from qk_qiskit.listing import Listed
from qk_qiskit.translation import compile_for, template_of, values_for
from qkcore import InputError

MOST_DRAWN = 1000  # gates; a longer drawing takes minutes, and nobody can read it


def bound(listed: Listed, device: Any = None) -> QuantumCircuit:
    """The first circuit of this structure that would run, compiled for `device` if there is one."""
    circuit = template_of(listed.structure, measure=True)
    if device is not None:
        circuit = compile_for(circuit, device)
    return circuit.assign_parameters(values_for(circuit, listed.values)[0])


def render(circuit: QuantumCircuit, form: str) -> str | bytes:
    """`form` is qasm, txt, or an image format of matplotlib."""
    if form == "qasm":
        return str(qasm3.dumps(circuit, disable_constants=True))
    if len(circuit) > MOST_DRAWN:
        raise InputError(
            f"{len(circuit):,} gates are too many to draw; --out FILE.qasm has them all"
        )
    if form == "txt":
        return (
            f"{circuit.draw('text', fold=shutil.get_terminal_size().columns, idle_wires=False)}\n"
        )
    from matplotlib import pyplot

    figure, image = circuit.draw("mpl", idle_wires=False), io.BytesIO()
    figure.savefig(image, format=form, bbox_inches="tight")
    pyplot.close(figure)
    return image.getvalue()
