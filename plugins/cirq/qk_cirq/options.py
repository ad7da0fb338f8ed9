"""The `cirq` executor's options."""

from attrs import frozen

from qkcore import option


@frozen
class CirqOptions:
    """All that a simulation needs to know of the executor."""

    sampler: object | None = option(
        None, "qsim, for speed on wide circuits in single precision; from Python, a cirq.Sampler."
    )
    transformer: object | None = option(
        None, "From Python, a function that fits the finished cirq.Circuit to a sampler's device."
    )
    noise: object | None = option(None, "From Python, a cirq.NoiseModel or a one-qubit channel.")
    depolarizing: float = option(
        0.0, "The chance that a two-qubit gate leaves its qubits fully mixed.", low=0, high=1
    )
    readout: float = option(0.0, "The chance that a measured bit is flipped.", low=0, high=1)
    memory: float = option(4.0, "The GiB that states and counts may take.", low=0.001)
