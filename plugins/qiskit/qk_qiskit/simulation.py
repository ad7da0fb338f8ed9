"""Runs a batch on Aer: probabilities in bulk and counts from NumPy, wherever that is exact."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qk_basics import require_circuit_memory, require_counts_memory
from qk_qiskit import noise
from qk_qiskit.bit_arrays import bits_of, packed_keys
from qk_qiskit.noise import Experiment
from qk_qiskit.options import AerOptions
from qk_qiskit.structure import Structure, split
from qkcore import (
    DENSE_BITS,
    Circuit,
    Floats,
    Gate,
    InputError,
    Ints,
    Lookup,
    Operation,
    Outcomes,
    QkError,
    Repeat,
    available_memory,
    draw_counts,
)

_NARROW_GATES = (*noise.PLAIN_GATES, "ccx", "cz", "swap")  # only state vectors take any controls
_WIDEST_DENSITY = 10  # qubits; beyond it, a thousand noisy state vectors take less time
_WIDEST_PERMUTATION = 12  # qubits; beyond it, a product state takes less time than a vector
_WIDEST_BULK = 14  # qubits; binding at run time holds the states of many rows at once
_MOST_ROWS, _MOST_BOUND = 5000, 500_000  # rows, and rows × gates, in one call: Aer copies them all


def simulate(
    options: AerOptions, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
) -> NDArray[Any]:
    require_counts_memory("aer", options.memory, circuit)
    structure, values = split(circuit)
    experiment, method = _plan(options, circuit, structure, exact=shots is None)
    if _by_shot(experiment, method, exact=shots is None) and shots is not None:
        return _sampled(options, circuit, shots, rng).dense()
    simulator = _simulator(options, method, experiment.model if experiment.noisy_gates else None)
    exact = experiment.misread(_probabilities(simulator, experiment, values))
    if shots is None:
        return exact
    blocks = circuit.blocks(rng)
    return np.concatenate([draw_counts(exact[at], shots[at], own) for at, own in blocks])


def sample(
    options: AerOptions, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
) -> Outcomes:
    """Real shots where the outcomes are too many to list each one's probability."""
    if shots is None or len(circuit.measured) <= DENSE_BITS:
        return Outcomes.from_dense(simulate(options, circuit, shots, rng))
    return _sampled(options, circuit, shots, rng)


def _simulator(options: AerOptions, method: str, model: NoiseModel | None) -> AerSimulator:
    return AerSimulator(
        method=method,
        noise_model=model,
        max_parallel_threads=options.threads,
        max_memory_mb=max(1, int(min(options.memory * 2**30, available_memory()) / 2**20)),
    )


def _by_shot(experiment: Experiment, method: str, exact: bool) -> bool:
    """Whether the noise must be simulated shot by shot, which exact mode cannot do."""
    by_shot = experiment.confusion is None or (
        experiment.noisy_gates and method != "density_matrix"
    )
    if by_shot and exact:
        raise InputError(
            "exact probabilities under noise need method=density_matrix, and a model whose "
            "measurements have one-qubit readout errors alone; give a number of shots"
        )
    return by_shot


def check_exact(options: AerOptions, circuit: Circuit) -> None:
    require_counts_memory("aer", options.memory, circuit)
    experiment, method = _plan(options, circuit, split(circuit.take(slice(1)))[0], exact=True)
    _by_shot(experiment, method, exact=True)


def forecast(options: AerOptions, circuit: Circuit) -> dict[str, float]:
    """The depth on a device, if there is one. What `simulate` would refuse is refused here."""
    experiment, _ = _plan(options, circuit, split(circuit.take(slice(1)))[0], exact=False)
    on_device = not (options.noise is None or isinstance(options.noise, NoiseModel))
    return {"depth": experiment.program.depth} if on_device else {}


def _plan(
    options: AerOptions, circuit: Circuit, structure: Structure, exact: bool
) -> tuple[Experiment, str]:
    """What to run, and by which method. Neither depends on the size of the batch."""
    experiment, method = _experiment(options, structure), str(options.method)
    width = len(experiment.program.active)
    if method == "auto" and experiment.noisy_gates:
        method = "density_matrix" if exact or width <= _WIDEST_DENSITY else "statevector"
    elif method == "auto":
        product = width > _WIDEST_PERMUTATION and _permutes(circuit.operations)
        method = "matrix_product_state" if product else "statevector"
    if method != "statevector" and options.noise is None and not options.depolarizing:
        experiment = evolve(experiment, program=noise.program_in(structure, _NARROW_GATES))
    power = {"statevector": width, "density_matrix": 2 * width}.get(method, 0)
    require_circuit_memory(
        "aer", options.memory, max(width, circuit.qubits), f"2^{power} complex numbers", 16 << power
    )
    return experiment, method


def _experiment(options: AerOptions, structure: Structure) -> Experiment:
    if isinstance(options.noise, NoiseModel):
        return noise.with_model(structure, options.noise)
    if options.noise is not None:
        return noise.on_device(structure, options.noise)
    if options.depolarizing or options.readout:
        return noise.with_rates(structure, options.depolarizing, options.readout)
    return Experiment(noise.program_in(structure, None))


def _permutes(block: Iterable[Operation]) -> bool:
    """Whether every operation takes a basis state to a basis state."""
    return all(
        _permutes(step.block)
        if isinstance(step, Repeat)
        else isinstance(step, Lookup) or (isinstance(step, Gate) and step.name not in ("h", "ry"))
        for step in block
    )


def _probabilities(simulator: AerSimulator, experiment: Experiment, values: Floats) -> Floats:
    program = experiment.program
    if not program.parameters:
        only = _data(simulator.run(program.saving, shots=1))[0].probabilities
        return np.tile(only, (len(values), 1))
    bulk = simulator.options.method == "statevector" and len(program.active) <= _WIDEST_BULK
    size, found = min(max(_MOST_BOUND // len(program.gates), 1), _MOST_ROWS), []
    for start in range(0, len(values), size):
        angles = program.angles(values[start : start + size])
        job = simulator.run(
            program.saving,
            parameter_binds=[dict(zip(program.parameters, angles.tolist(), strict=True))],
            shots=1,
            runtime_parameter_bind_enable=bulk,
        )
        found += [data.probabilities for data in _data(job)]
    return np.array(found)


def _sampled(
    options: AerOptions, circuit: Circuit, shots: Ints, rng: np.random.Generator
) -> Outcomes:
    """Real shots, with a job and a seed for each row: rows of one job would share their noise."""
    structure, values = split(circuit)
    experiment, method = _plan(options, circuit, structure, exact=False)
    simulator, program = _simulator(options, method, experiment.model), experiment.program
    blocks = circuit.blocks(rng)
    seeds = np.concatenate([own.integers(2**62, size=at.stop - at.start) for at, own in blocks])
    parts = []
    for row, angles in enumerate(program.angles(values).T):
        bound = program.measuring.assign_parameters(angles)
        job = simulator.run(bound, shots=int(shots[row]), seed_simulator=int(seeds[row]))
        counts, width = _data(job)[0].counts, len(program.measured)
        bits = bits_of(packed_keys(counts, width), 0, width)
        parts.append((np.array([row]), Outcomes.of(1, [0], bits, list(counts.values()))))
    return Outcomes.joined(circuit.batch, parts)


def _data(job: Any) -> list[Any]:
    """Aer reports a failure in its result, and does not raise."""
    result = job.result()
    if not result.success:
        raise QkError(f"Aer failed: {result.status}")
    return [experiment.data for experiment in result.results]
