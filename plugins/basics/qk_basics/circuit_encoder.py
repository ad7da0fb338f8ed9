"""What the encoders share that are made from a user's own parametrised circuit."""

import hashlib
import re
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from attrs import evolve, field, frozen

from qkcore import (
    Encoder,
    Floats,
    Frame,
    Gate,
    InputError,
    Operation,
    QkWarning,
    Qubits,
    Rotate,
    Table,
    create,
    option,
)

_LARGEST_ANGLE = 1e9  # beyond it, rounding moves an angle by over 1e-7
_MOST_QUBITS = 10_000
_MOST_GATES = 100_000
_WIDEST_WITH_IDLE_QUBITS = 16  # A narrower circuit runs as it is, which is how journals have it.


@frozen
class Turn:
    """A rotation of one qubit, by the angle that the formula numbered `formula` gives a row."""

    axis: Literal["y", "z"]
    qubit: int
    formula: int


@frozen(kw_only=True)
class GateList:
    """A circuit up to a global phase, as fixed gates and turns.

    `features` names its parameters, in the order of a row. `evaluate` takes a column for each,
    and gives the angles of each of the `formulas`, which are there for people to read. `used`
    names the parameters that those depend on.
    """

    qubits: int
    features: tuple[str, ...]
    steps: tuple[Gate | Turn, ...]
    formulas: tuple[str, ...]
    evaluate: Callable[..., Sequence[Any]]
    used: frozenset[str]

    def angles(self, rows: Floats) -> Floats:
        """The value of each formula, as (rows, formulas)."""
        angles = np.zeros((len(rows), len(self.formulas)))
        try:
            with np.errstate(all="ignore"):
                columns = self.evaluate(*rows.T)
        except (NameError, TypeError, NotImplementedError) as error:
            raise InputError(f"NumPy cannot work out the circuit's angles: {error}") from error
        for place, column in enumerate(columns):
            angles[:, place] = np.where(np.isreal(column), np.real(column), np.nan)
        if not abs(angles).max() < _LARGEST_ANGLE:
            row, place = np.argwhere(~(abs(angles) < _LARGEST_ANGLE))[0]
            raise InputError(
                f"the circuit's angle {self.formulas[place]} is {angles[row, place]:.3g} for the "
                f"parameters {rows[row].tolist()}; scale the rows into its range"
            )
        return angles

    def digest(self) -> str:
        """A hash that tells this circuit from another."""
        steps = [
            (step.name, step.targets, step.controls, step.angle is None or step.angle.tolist())
            if isinstance(step, Gate)
            else (step.axis, step.qubit, self.formulas[step.formula])
            for step in self.steps
        ]
        return hashlib.sha256(repr((self.qubits, self.features, steps)).encode()).hexdigest()[:16]

    def without_idle_qubits(self) -> "GateList":
        """The same gates on only the qubits that have any, which leaves every fidelity as it is."""
        active = sorted({qubit for step in self.steps for qubit in _qubits_of(step)})
        places = {qubit: place for place, qubit in enumerate(active)}
        steps = tuple(_moved(step, places) for step in self.steps)
        return evolve(self, qubits=len(active), steps=steps)

    @staticmethod
    def check_size(*, qubits: int = 0, gates: float = 0) -> None:
        """Refuse a circuit that is too large. A reader asks before it makes qubits or gates."""
        if qubits > _MOST_QUBITS:
            raise InputError(f"a feature map may have {_MOST_QUBITS:,} qubits, not {qubits:,}")
        if gates > _MOST_GATES:
            raise InputError(
                f"a feature map may have {_MOST_GATES:,} gates, and this one comes to more once "
                "its definitions, loops, powers and controls are written out"
            )

    @staticmethod
    def fixed_angle(angle: Any) -> float:
        """An angle that depends on no feature, held to the same range as those that do."""
        value = complex(angle)
        if value.imag or not abs(value.real) < _LARGEST_ANGLE:
            shown = value if value.imag else value.real
            raise InputError(
                f"the circuit has the angle {shown:.3g}, and an angle must be a real number "
                f"within ±{_LARGEST_ANGLE:g}"
            )
        return value.real

    @staticmethod
    def order(used: Iterable[str], given: Iterable[object] | None) -> tuple[str, ...]:
        """The names of the features: as `given`, or else sorted, with x2 before x10."""
        used = set(used)
        if given is None:
            return tuple(sorted(used, key=_naturally))
        names = tuple(given.split("+") if isinstance(given, str) else map(str, given))
        if missing := sorted(used.difference(names), key=_naturally):
            raise InputError(f"parameters leaves out {', '.join(missing)}, which the circuit uses")
        if len(set(names)) < len(names):
            raise InputError(f"parameters must name each one once, not {', '.join(names)}")
        return names


def _qubits_of(step: Gate | Turn) -> Qubits:
    return (step.qubit,) if isinstance(step, Turn) else step.targets + step.controls


def _moved(step: Gate | Turn, places: Mapping[int, int] | Qubits) -> Gate | Turn:
    if isinstance(step, Turn):
        return evolve(step, qubit=places[step.qubit])
    targets = tuple(places[qubit] for qubit in step.targets)
    controls = tuple(places[qubit] for qubit in step.controls)
    return evolve(step, targets=targets, controls=controls)


def _naturally(name: str) -> list[Any]:
    parts = re.split(r"(\d+)", name)
    return [(int(part), part) if place % 2 else part for place, part in enumerate(parts)]


@frozen
class CircuitEncoder(Encoder):
    """A row's features, times `bandwidth`, are a circuit's parameters; distances are 1 − fidelity.

    `digest` stands for `circuit` and `parameters`, when encoders are compared and in the keys of
    stored results.
    """

    metric = "fidelity"
    real = False
    circuit: Any = field(
        default=None, eq=False, metadata={"help": "The circuit.", "incidental": True}
    )
    parameters: Any = field(
        default=None,
        eq=False,
        metadata={"help": "Their names in the order of the features, as b+a.", "incidental": True},
    )
    bandwidth: float = option(
        1.0, "Multiplies every feature; smaller makes rows more alike.", low=1e-12, high=1e12
    )
    digest: str | None = option(None, "The circuit's hash. It is filled in, or checked if given.")
    _gates: GateList | None = field(default=None, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        create(self.kind, self)  # says what to install, before `read` can fail to import it
        if (gates := self.read()) is None:
            return
        if not gates.used:
            raise InputError("the circuit has no parameters in its gates, so all rows look alike")
        if idle := [name for name in gates.features if name not in gates.used]:
            notice = f"no angle of the circuit depends on {', '.join(idle)}"
            warnings.warn(f"{notice}, so such features count for nothing", QkWarning, stacklevel=3)
        if self.digest not in (None, digest := gates.digest()):
            raise InputError(f"the circuit has changed: its digest is {digest}, not {self.digest}")
        # The digest is that of the whole circuit, by which journals and stores know it.
        if gates.qubits > _WIDEST_WITH_IDLE_QUBITS:
            gates = gates.without_idle_qubits()
        object.__setattr__(self, "_gates", gates)
        object.__setattr__(self, "digest", digest)

    def input_files(self) -> Iterable[Path]:
        return [Path(self.circuit)] if isinstance(self.circuit, str | Path) else []

    @abstractmethod
    def read(self) -> GateList | None:
        """The circuit's gates, read once; or None if `gates` chooses them by the features."""

    def gates(self, features: int) -> GateList:
        """The circuit for rows of this many features."""
        assert self._gates is not None
        names = self._gates.features
        if features != len(names):
            listed = ", ".join(names if len(names) <= 6 else [*names[:3], "…", names[-1]])
            raise InputError(
                f"the circuit has {len(names)} parameters ({listed}), and the rows have "
                f"{features} features; bind any that are not features, or choose other columns"
            )
        return self._gates

    def for_features(self, features: int) -> Encoder:
        self.gates(features)
        return self

    def fit(self, rows: Floats) -> Frame:
        """The same for any rows, so that no pair's fidelity depends on the others."""
        return Frame(scale=1 / self.bandwidth)

    def encode(self, rows: Floats) -> Floats:
        self.gates(rows.shape[1]).angles(rows)  # a bad row is refused before any circuit runs
        return rows.copy()

    def qubits(self, width: int) -> int:
        return self.gates(width).qubits

    def prepare(self, register: Qubits, states: Table, address: Qubits) -> list[Operation]:
        gates = self.gates(states.values.shape[1])
        angles = gates.angles(states.values)

        def placed(step: Gate | Turn) -> Operation:
            if isinstance(step := _moved(step, register), Turn):
                table = Table(angles[:, step.formula], states.index)
                return Rotate(step.qubit, table, address, step.axis)
            return step

        return [placed(step) for step in gates.steps]

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        return 1 - overlap
