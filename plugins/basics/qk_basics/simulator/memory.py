"""Refusals of circuits that do not fit in a simulator's memory."""

import math

from qkcore import Circuit, InputError, available_memory


def too_large(circuit: Circuit, what: str, needed: int, memory: float) -> InputError:
    """The default simulator's refusal of `what`, which takes `needed` bytes."""
    room, enough = _room(needed, memory)
    advice = f", or numpy:memory={enough}" if enough else ""
    return InputError(
        f"a circuit of {circuit.qubits} qubits is too large for memory: its {what} do not fit "
        f"in {room}; use a smaller circuit, as from fewer features{advice}"
    )


def require_circuit_memory(
    executor: str, memory: float, qubits: int, what: str, needed: int
) -> None:
    """Refuse a circuit whose `what` take more bytes than are left, or than `memory` GiB."""
    if needed <= min(available_memory(), memory * 2**30):
        return
    room, enough = _room(needed, memory)
    advice = f", or add the option memory={enough}" if enough else ""
    raise InputError(
        f"a circuit of {qubits} qubits is too large for {executor}: its {what} do not fit in "
        f"{room}; use a smaller circuit, or try executor numpy, which is ideal and often needs "
        f"less{advice}"
    )


def require_counts_memory(executor: str, memory: float, circuit: Circuit) -> None:
    """As `require_circuit_memory`, for a count of every outcome of every row."""
    what = f"{circuit.batch:,} × 2^{len(circuit.measured)} counts"
    needed = 24 * circuit.batch << len(circuit.measured)
    require_circuit_memory(executor, memory, circuit.qubits, what, needed)


def _room(needed: int, memory: float) -> tuple[str, int | None]:
    """The limit that was passed, and the GiB to advise if the process could take that many."""
    left = available_memory()
    if needed > left:
        return f"the {left / 2**30:,.2f} GiB that this process has left", None
    return f"{memory:g} GiB", math.ceil(needed / 2**30)
