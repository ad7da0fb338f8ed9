"""The `aer` executor's options."""

from typing import Literal

from attrs import frozen

from qkcore import option


@frozen
class AerOptions:
    """All that a simulation needs to know of the executor."""

    method: Literal["auto", "statevector", "density_matrix", "matrix_product_state"] = option(
        "auto", "Aer's simulation method; auto chooses by the circuit's width and the noise."
    )
    noise: object | None = option(
        None, "A fake backend such as fake_manila; from Python, a backend or a NoiseModel too."
    )
    depolarizing: float = option(
        0.0, "The chance that a CX leaves its two qubits fully mixed.", low=0, high=1
    )
    readout: float = option(0.0, "The chance that a measured bit is flipped.", low=0, high=1)
    memory: float = option(4.0, "The GiB that states and counts may take.", low=0.001)
    threads: int = option(
        1, "Threads for Aer. More pay off only on wide circuits.", low=1, incidental=True
    )
