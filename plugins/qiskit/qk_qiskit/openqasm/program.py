"""Runs a program's statements, and so writes out its circuit."""

import warnings
from collections import ChainMap
from collections.abc import Iterable, Sequence
from typing import Any

from attrs import define, evolve, frozen
from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Parameter, Qubit

from qk_basics import GateList
from qk_qiskit.faithfulness import STANDARD, acts_as_standard, not_unitary
from qk_qiskit.openqasm.budget import TERM, Budget
from qk_qiskit.openqasm.expressions import (
    CONSTANTS,
    Evaluator,
    Number,
    Value,
    converted,
    unsupported,
)
from qk_qiskit.openqasm.library import STANDARD_GATES, LibraryGate, U
from qk_qiskit.openqasm.modifiers import Modifier, as_gate, modified
from qk_qiskit.openqasm.syntax import parse
from qkcore import InputError, QkWarning


def read_program(text: str) -> tuple[QuantumCircuit, list[str]]:
    """The circuit, and the names of its inputs in the order of their declarations."""
    reader = _Reader()
    for statement in parse(text).statements:
        try:
            reader.run([statement], reader.top)
        except InputError as error:
            raise InputError(f"on line {reader.line}, {error}") from None
    return reader.top.circuit, list(reader.inputs)


@frozen
class _Scope:
    """The circuit that statements write to, and the names that they see.

    The `phase_matters` inside a gate that is controlled, or raised to a fractional power.
    """

    circuit: QuantumCircuit
    names: ChainMap[str, Value]
    modified: bool = False
    phase_matters: bool = False

    def nested(self, names: dict[str, Value]) -> "_Scope":
        return evolve(self, names=self.names.new_child(names))

    def add(self, gate: Gate, qubits: Iterable[int]) -> None:
        bits = self.circuit.qubits
        self.circuit.append(CircuitInstruction(gate, [bits[at] for at in qubits]), copy=False)


@define
class _Definition:
    """A program's own gate, whose body has at least `size` gates once written out."""

    node: ast.QuantumGateDefinition
    parameters: int
    qubits: int
    size: float
    is_standard: bool = False
    first_arguments: list[Any] | None = None


class _Reader:
    def __init__(self) -> None:
        self.top = _Scope(QuantumCircuit(), ChainMap(dict(CONSTANTS)))
        self.inputs: dict[str, Number] = {}
        self.line = 1
        self._gates: dict[str, LibraryGate | _Definition] = {"U": U}
        self._budget = Budget()
        self._physical = False

    def run(self, statements: Iterable[ast.QASMNode], scope: _Scope) -> None:
        for node in statements:
            self.line = node.span.start_line if node.span else self.line
            self._budget.spend(TERM)
            self._run(node, scope, Evaluator(scope.names, self._budget))

    def _run(self, node: ast.QASMNode, scope: _Scope, evaluator: Evaluator) -> None:
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                self._call(node, scope, evaluator)
            case ast.QuantumBarrier() | ast.DelayInstruction():
                self._pause(node, scope, evaluator)
            case ast.ForInLoop():
                members = evaluator.integers(node.set_declaration)
                self._budget.foresee(len(members) * self._least_size(node.block))
                for member in members:
                    self._budget.spend(TERM)
                    counter = converted(Number(member), node.type)
                    self.run(node.block, scope.nested({node.identifier.name: counter}))
            case ast.Box():
                self.run(node.body, scope.nested({}))
            case ast.CompoundStatement():
                self.run(node.statements, scope.nested({}))
            case ast.Include():
                self._include(node.filename)
            case ast.QuantumGateDefinition():
                self._define(node)
            case ast.QubitDeclaration():
                self._declare_qubits(node, evaluator)
            case ast.IODeclaration() if node.io_identifier is ast.IOKeyword.input:
                self._declare_input(node, evaluator)
            case ast.AliasStatement():
                _declare(scope, node.target.name, evaluator.value(node.value))
            case (
                ast.QuantumMeasurementStatement()
                | ast.ClassicalDeclaration(init_expression=ast.QuantumMeasurement())
            ):
                raise not_unitary("measure")
            case ast.QuantumReset():
                raise not_unitary("reset")
            case ast.ClassicalDeclaration(init_expression=None) | ast.Pragma():
                pass  # Nothing can give such a variable a value, so any use of it is refused.
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration():
                assert node.init_expression is not None
                number = converted(evaluator.number(node.init_expression), node.type)
                _declare(scope, node.identifier.name, number)
            case _:
                raise unsupported(node)

    def _include(self, file: str) -> None:
        if file != "stdgates.inc":
            raise InputError(f"only stdgates.inc can be included, and not {file}")
        for name, gate in STANDARD_GATES.items():
            self._add_gate(name, gate)

    def _add_gate(self, name: str, gate: LibraryGate | _Definition) -> None:
        if name in self._gates:
            raise InputError(f"the gate {name} is defined twice")
        self._gates[name] = gate

    def _gate(self, name: str) -> LibraryGate | _Definition:
        if name not in self._gates:
            advice = '; add include "stdgates.inc";' if name in STANDARD_GATES else ""
            raise InputError(f"the gate {name} is not defined{advice}")
        return self._gates[name]

    def _least_size(self, body: Iterable[ast.QASMNode]) -> float:
        """The gates that the calls in a body come to, so that a huge one is refused unwritten."""
        called = [self._gate(node.name.name) for node in body if isinstance(node, ast.QuantumGate)]
        return sum(gate.size if isinstance(gate, _Definition) else 1.0 for gate in called)

    def _define(self, node: ast.QuantumGateDefinition) -> None:
        name = node.name.name
        names = [each.name for each in (*node.arguments, *node.qubits)]
        if len(set(names)) < len(names):
            raise InputError(f"the gate {name} gives two of its arguments one name")
        size = max(self._least_size(node.body), TERM)
        gate = _Definition(node, len(node.arguments), len(node.qubits), size)
        self._add_gate(name, gate)
        # Qiskit exports gates such as rzz with a definition, and has its own ways to write them.
        gate.is_standard = name in STANDARD and acts_as_standard(
            name, gate.parameters, gate.qubits, lambda angles: self._sample(gate, angles)
        )

    def _sample(self, gate: _Definition, angles: Sequence[float]) -> QuantumCircuit:
        scope = evolve(self.top, circuit=QuantumCircuit(gate.qubits), modified=True)
        self._expand(gate, [Number(angle) for angle in angles], range(gate.qubits), scope)
        return scope.circuit

    def _declare_qubits(self, node: ast.QubitDeclaration, evaluator: Evaluator) -> None:
        if self._physical:
            raise InputError("a program cannot both declare qubits and use physical ones")
        first = self.top.circuit.num_qubits
        size = 1 if node.size is None else evaluator.integer(node.size)
        if size < 1:
            raise InputError(f"a register needs at least one qubit, not {size}")
        self._widen(first + size)
        register = tuple(range(first, first + size))
        _declare(self.top, node.qubit.name, first if node.size is None else register)

    def _widen(self, qubits: int) -> None:
        GateList.check_size(qubits=qubits)
        self.top.circuit.add_bits([Qubit() for _ in range(self.top.circuit.num_qubits, qubits)])

    def _declare_input(self, node: ast.IODeclaration, evaluator: Evaluator) -> None:
        name, kind = node.identifier.name, node.type
        names = [name]
        if isinstance(kind, ast.ArrayType) and len(kind.dimensions) == 1:
            self._budget.spend(size := max(evaluator.integer(kind.dimensions[0]), 0))
            names, kind = [f"{name}[{place}]" for place in range(size)], kind.base_type
        if not isinstance(kind, ast.FloatType | ast.AngleType):
            raise InputError("an input must be a float, an angle, or a flat array of either")
        numbers = tuple(Number(Parameter(each)) for each in names)
        _declare(self.top, name, numbers if isinstance(node.type, ast.ArrayType) else numbers[0])
        self.inputs.update(zip(names, numbers, strict=True))

    def _operand(self, node: ast.QASMNode, scope: _Scope, evaluator: Evaluator) -> Any:
        """A qubit's place in the circuit, or those of a register."""
        if isinstance(node, ast.Identifier) and node.name.startswith("$"):
            if scope.circuit is not self.top.circuit or (
                self.top.circuit.num_qubits and not self._physical
            ):
                raise InputError(f"{node.name} cannot be used in a gate, or beside declared qubits")
            self._physical = True
            self._widen((place := int(node.name[1:].lstrip("0")[:18] or 0)) + 1)
            return place
        value = evaluator.value(node)
        members = value if isinstance(value, tuple) else (value,)
        self._budget.spend(TERM * (len(members) - 1))
        if not (members and all(isinstance(member, int) for member in members)):
            raise InputError("a qubit is needed in place of a number")
        return value

    def _pause(self, node: Any, scope: _Scope, evaluator: Evaluator) -> None:
        """A barrier or a delay changes no state, but it keeps the gates in their order."""
        operands = [self._operand(each, scope, evaluator) for each in node.qubits]
        named = {at for each in operands for at in (each if isinstance(each, tuple) else [each])}
        qubits = sorted(named) or range(scope.circuit.num_qubits)
        self._budget.spend(TERM * len(qubits))
        if scope.modified or not qubits:
            return
        if isinstance(node, ast.QuantumBarrier):
            scope.circuit.barrier(qubits)
        else:
            scope.circuit.delay(1, qubits)

    def _call(self, node: Any, scope: _Scope, evaluator: Evaluator) -> None:
        modifiers = [Modifier.of(each, evaluator) for each in reversed(node.modifiers)]
        operands = [self._operand(each, scope, evaluator) for each in node.qubits]
        controls = sum(modifier.controls for modifier in modifiers)
        gate: LibraryGate | _Definition | None = None
        if isinstance(node, ast.QuantumPhase):
            name, arguments = "gphase", [evaluator.number(node.argument)]
            parameters, targets = 1, max(len(operands) - controls, 0)
        else:
            name, arguments = node.name.name, [evaluator.number(each) for each in node.arguments]
            gate = self._gate(name)
            parameters, targets = gate.parameters, gate.qubits
        if len(arguments) != parameters:
            raise InputError(f"{name} takes {parameters} parameters, not {len(arguments)}")
        if len(operands) != controls + targets:
            raise InputError(
                f"{name} acts on {controls + targets} qubits here, not {len(operands)}"
            )
        if isinstance(gate, _Definition):
            arguments = self._as_exported(gate, arguments)
        for qubits in _broadcast(operands):
            if not modifiers:
                self._write(gate, arguments, qubits, scope)
                continue
            matters = scope.phase_matters or any(each.sees_phase for each in modifiers)
            inner = _Scope(QuantumCircuit(targets), scope.names, True, matters)
            before = self._budget.gates
            self._write(gate, arguments, range(targets), inner)
            bare = isinstance(gate, LibraryGate) and inner.circuit.global_phase == 0
            whole = inner.circuit[0].operation if bare else as_gate(inner.circuit)
            whole = modified(whole, self._budget.gates - before, modifiers, self._budget)
            if qubits:
                scope.add(whole, qubits)
            elif scope.phase_matters:
                scope.circuit.global_phase += whole.definition.global_phase

    def _as_exported(self, gate: _Definition, arguments: list[Number]) -> list[Number]:
        """The arguments that the author meant, where Qiskit's exporter has applied them twice.

        It writes a gate's body in terms of the program's inputs, with the arguments already in
        place, and then passes those arguments as well.
        """
        names = [each.name for each in gate.node.arguments]
        # The parameters of its standard gates are p0, p1 and so on, whatever the inputs are called.
        exported = gate.node.qubits[0].name == "_gate_q_0" and not gate.is_standard
        if not (exported and all(name in self.inputs for name in names)):
            return arguments
        name, given = gate.node.name.name, [number.value for number in arguments]
        if gate.first_arguments not in (None, given):
            raise InputError(
                f"Qiskit exported the gate {name} with its arguments already in its body, and it "
                "is called with others; rename its parameters to have them bound by position"
            )
        gate.first_arguments = given
        meant = [self.inputs[name] for name in names]
        if given != [number.value for number in meant]:
            warnings.warn(
                f"Qiskit exported the gate {name} with its arguments already in its body, so they "
                "are not applied again, as other readers would; a QPY file has no such fault",
                QkWarning,
                stacklevel=2,
            )
        return meant

    def _write(
        self,
        gate: LibraryGate | _Definition | None,
        arguments: list[Number],
        qubits: Sequence[int],
        scope: _Scope,
    ) -> None:
        """Write a gate that has no modifiers. None stands for gphase."""
        angles = [number.value for number in arguments]
        if isinstance(gate, _Definition) and (scope.phase_matters or not gate.is_standard):
            self._expand(gate, arguments, qubits, scope)
            return
        self._budget.spend(1 + TERM * sum(number.terms for number in arguments) / 10)
        if isinstance(gate, _Definition):
            scope.add(STANDARD[gate.node.name.name].base_class(*angles), qubits)
            return
        if gate is not None:
            scope.add(gate.make(*angles), qubits)
        if scope.phase_matters:
            scope.circuit.global_phase += angles[0] if gate is None else gate.phase(*angles)

    def _expand(
        self, gate: _Definition, arguments: list[Number], qubits: Sequence[int], scope: _Scope
    ) -> None:
        """Write a gate's body in terms of its parameters, and then bind those by position.

        Qiskit spells a formula by how it was built, and a feature map's digest holds the spelling.
        """
        self._budget.foresee(gate.size)
        own: dict[str, Value] = {each.name: at for at, each in enumerate(gate.node.qubits)}
        values = {}
        for each, number in zip(gate.node.arguments, arguments, strict=True):
            own[each.name] = parameter = number.as_parameter(
                f"{each.name} of {gate.node.name.name}"
            )
            values[parameter.value] = number.bindable
        names = ChainMap(own, _Numbers(self.top.names))
        body, line = QuantumCircuit(gate.qubits), self.line
        self.run(gate.node.body, evolve(scope, circuit=body, names=names))
        self.line = line
        self._budget.spend(1 + TERM * (gate.qubits + len(body)))
        scope.circuit.compose(body.assign_parameters(values, strict=False), qubits, inplace=True)


class _Numbers(ChainMap[str, Value]):
    """The program's names as a gate's body sees them, which is without the program's qubits."""

    def __getitem__(self, name: str) -> Value:
        value = super().__getitem__(name)
        if not isinstance(value[0] if isinstance(value, tuple) and value else value, Number):
            raise InputError(f"a gate can use only its own qubits, and not {name}")
        return value


def _declare(scope: _Scope, name: str, value: Value) -> None:
    if name in scope.names.maps[0]:
        raise InputError(f"{name} is defined twice")
    scope.names[name] = value


def _broadcast(operands: Sequence[Any]) -> Iterable[list[int]]:
    """The qubits of each gate. Registers go in step, and a single qubit is in every gate."""
    sizes = {len(each) for each in operands if isinstance(each, tuple)}
    if len(sizes) > 1:
        raise InputError(f"a gate is given registers of {min(sizes)} and {max(sizes)} qubits")
    for place in range(max(sizes, default=1)):
        qubits = [each[place] if isinstance(each, tuple) else each for each in operands]
        if len(set(qubits)) < len(qubits):
            raise InputError("a gate is given the same qubit twice")
        yield qubits
