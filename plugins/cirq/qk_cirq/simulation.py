"""Runs a batch on Cirq: a simulator gives probabilities, and a sampler gives shots."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from qk_basics import require_circuit_memory, require_counts_memory
from qk_cirq.options import CirqOptions
from qk_cirq.translation import KEY, Template, translate
from qkcore import Circuit, Floats, InputError, Ints, Outcomes, QkError, draw_counts

_STATE_BYTES, _DENSITY_BYTES = 48, 80  # for each complex number, with Cirq's work buffers
_QSIM_AMPLITUDES = 2**22  # in one sweep, since qsim returns the states of all its rows together


def check(options: CirqOptions) -> None:
    """Refuse a sampler, transformer or noise that cannot work."""
    if options.sampler == "qsim":
        _qsim()
    elif not isinstance(options.sampler, cirq.Sampler | None):
        raise InputError(f"option sampler takes qsim or a cirq.Sampler, not {options.sampler!r}")
    if options.transformer is not None and not (
        callable(options.transformer) and _samples(options)
    ):
        raise InputError("option transformer takes a function, and needs a cirq.Sampler as sampler")
    noise: Any = options.noise
    try:
        cirq.NoiseModel.from_noise_model_like(noise)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"option noise takes a cirq.NoiseModel or a one-qubit channel, not {noise!r}; "
            "use depolarizing and readout, or the executor aer for a fake backend"
        ) from error


def simulate(
    options: CirqOptions, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
) -> NDArray[Any]:
    require_counts_memory("cirq", options.memory, circuit)
    if _samples(options):
        return sample(options, circuit, shots, rng).dense()
    template, angles = _prepare(options, circuit)
    if options.sampler == "qsim":
        weights = _qsim_weights(template, angles)
    elif _mixed(options):
        weights = _noisy_weights(options, template, angles)
    else:
        weights = _ideal_weights(template, angles)
    outcomes = 2 ** len(circuit.measured)
    exact = np.array([row.reshape(outcomes, -1).sum(axis=1, dtype=np.float64) for row in weights])
    exact /= exact.sum(axis=1, keepdims=True)
    for bit in range(len(circuit.measured) if options.readout else 0):
        halves = exact.reshape(-1, 2, 2**bit)
        exact = (halves + options.readout * (halves[:, ::-1] - halves)).reshape(exact.shape)
    if shots is None:
        return exact
    counts = np.empty(exact.shape, dtype=np.int64)
    for rows, stream in circuit.blocks(rng):
        counts[rows] = draw_counts(exact[rows], shots[rows], stream)
    return counts


def sample(
    options: CirqOptions, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
) -> Outcomes:
    """A sampler's own shots, in one sweep for each distinct number of them; or a simulator's."""
    if not _samples(options):
        return Outcomes.from_dense(simulate(options, circuit, shots, rng))
    if shots is None:
        raise InputError("a cirq.Sampler gives no exact probabilities; give a number of shots")
    template, angles = _prepare(options, circuit)
    sampler: Any = options.sampler
    transformed, rows, bits = _transformed(options, template), [], []
    for each in np.unique(shots).tolist():
        alike = np.flatnonzero(shots == each)
        results = sampler.run_sweep(transformed, template.sweep(angles[alike]), each)
        read = [result.measurements[KEY][:, ::-1] for result in results]
        rows.append(alike.repeat([len(one) for one in read]))
        bits += read
    return Outcomes.of(circuit.batch, np.concatenate(rows), np.concatenate(bits))


def forecast(options: CirqOptions, circuit: Circuit, shots: Ints) -> dict[str, float]:
    """A sampler's sweeps and moments. What `simulate` would refuse for its size is refused."""
    template, _ = _prepare(options, circuit.take(slice(1)))
    if not _samples(options):
        return {}
    return {"jobs": len(np.unique(shots)), "depth": len(_transformed(options, template))}


def _samples(options: CirqOptions) -> bool:
    return isinstance(options.sampler, cirq.Sampler)


def _mixed(options: CirqOptions) -> bool:
    return options.noise is not None or options.depolarizing > 0


def _prepare(options: CirqOptions, circuit: Circuit) -> tuple[Template, Floats]:
    template, angles = translate(circuit, narrow=_mixed(options) or _samples(options))
    if not _samples(options):
        power = len(template.qubits) * (2 if _mixed(options) else 1)
        size = (_DENSITY_BYTES if _mixed(options) else _STATE_BYTES) << power
        what = f"2^{power} complex numbers"
        require_circuit_memory("cirq", options.memory, circuit.qubits, what, size)
    return template, angles


def _ideal_weights(template: Template, angles: Floats) -> Iterator[Floats]:
    qubits = template.qubits
    for operations in template.rows(angles):
        start = cirq.ApplyUnitaryArgs.default(len(qubits))
        yield abs(np.asarray(cirq.apply_unitaries(operations, qubits, start))) ** 2


def _qsim() -> Any:
    try:
        from qsimcirq.qsim_simulator import QSimSimulator
    except Exception as error:
        problem = f"sampler=qsim cannot import qsimcirq ({error})"
        raise QkError(f"{problem}; run `pip install qsimcirq`") from error
    return QSimSimulator()


def _qsim_weights(template: Template, angles: Floats) -> Iterator[Floats]:
    """From state vectors, because qsim's own sampling can crash and returns its shots sorted."""
    simulator, qubits = _qsim(), template.qubits
    circuit, size = _unmeasured(template), max(_QSIM_AMPLITUDES >> len(qubits), 1)
    for start in range(0, len(angles), size):
        sweep = template.sweep(angles[start : start + size])
        for result in simulator.simulate_sweep(circuit, sweep, qubit_order=qubits):
            yield abs(result.final_state_vector) ** 2


def _noisy_weights(options: CirqOptions, template: Template, angles: Floats) -> Iterator[Floats]:
    if options.noise is None:
        circuit = _depolarized(template, options.depolarizing)
    else:
        circuit = _until_measured(_finished(template), options.noise)
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    for result in simulator.simulate_sweep_iter(circuit, template.sweep(angles), template.qubits):
        yield result.final_density_matrix.diagonal().real


def _until_measured(finished: cirq.Circuit, noise: Any) -> cirq.Circuit:
    """The model sees the measurement, so that it can put readout error before it."""
    noisy = finished.with_noise(noise)
    found = list(noisy.findall_operations(cirq.is_measurement))
    if [operation.untagged for _, operation in found] != list(finished[-1]):
        # A simulator's own `noise` argument would leave a final measurement unchanged, in silence.
        raise InputError(
            "this noise model changes the measurement itself, which only real shots can show; "
            "in place of noise, give sampler=cirq.DensityMatrixSimulator() and "
            "transformer=lambda circuit: circuit.with_noise(MODEL)"
        )
    return noisy[: found[0][0]]


@lru_cache(32)
def _unmeasured(template: Template) -> cirq.Circuit:
    return cirq.Circuit(cirq.I.on_each(_idle(template)), template.symbolic(narrow=False))


def _idle(template: Template) -> list[cirq.LineQubit]:
    """Measured qubits that no gate targets, which qsim would leave out of its state."""
    targets = {qubit for shape in template.shapes for qubit in shape.targets}
    return [qubit for qubit in template.readout if qubit.x not in targets]


@lru_cache(32)
def _depolarized(template: Template, rate: float) -> cirq.Circuit:
    # Cirq's rate is that of the 15 Pauli errors; a fully mixed state has the identity's share too.
    channel = cirq.depolarize(rate * 15 / 16, n_qubits=2)
    return cirq.Circuit(
        [gate, channel.on(*gate.qubits)] if len(gate.qubits) == 2 else gate
        for gate in template.symbolic(narrow=True)
    )


@lru_cache(32)
def _finished(template: Template) -> cirq.Circuit:
    measurement = cirq.Moment(cirq.measure(*template.readout, key=KEY))
    return cirq.Circuit(template.symbolic(narrow=True), measurement)


def _transformed(options: CirqOptions, template: Template) -> cirq.Circuit:
    """Not cached: a transformer need not be hashable, and may change the circuit in place."""
    circuit = _finished(template).copy()
    if callable(options.transformer):
        circuit = options.transformer(circuit)
    return circuit
