"""The depth of a circuit's lowered gates, without listing the millions that a table can have."""

from collections import defaultdict
from collections.abc import Iterable

import attrs

import qkcore
from qkcore import Gate, Load, Lookup, Operation, Qubits, Repeat, Rotate


def depth(block: Iterable[Operation]) -> int:
    """Layers of lowered gates. A gate is one layer however many controls it has."""
    layers = _Layers()
    for step in block:
        layers.add(step)
    return max(layers.reached.values(), default=0)


@attrs.frozen
class _Layers:
    reached: dict[int, int] = attrs.Factory(lambda: defaultdict(int))
    """The last layer that acts on each qubit."""

    def add(self, step: Operation) -> None:
        controls = step.open_controls + step.controls
        match step:
            case Gate():
                self._occupy(step.targets + controls, 1)
            case Repeat():
                once = depth(qkcore.expand(attrs.evolve(step, times=1)))
                self._occupy(step.targets + controls, step.times * once)
            case Load():
                for rotation in qkcore.expand(step):
                    self.add(rotation)
            case Rotate():
                self._rotate(step.targets[0], step.address + controls)
            case Lookup():
                self._look_up(step.targets, step.address + controls)

    def _occupy(self, qubits: Qubits, layers: int) -> None:
        end = layers + max((self.reached[qubit] for qubit in qubits), default=0)
        self.reached.update(dict.fromkeys(qubits, end))

    def _rotate(self, target: int, address: Qubits) -> None:
        """A rotation and a CX for each address, in the order of the Gray code.

        The address's bit b controls the 2^b-th CX, and the 2^b-th before the last. Its highest
        bit controls the last one too.
        """
        if not address:
            self.reached[target] += 1
            return
        size = 2 ** len(address)
        waits = (self.reached[qubit] + 1 + 2 * (size - 2**bit) for bit, qubit in enumerate(address))
        end = max(self.reached[target] + 2 * size, *waits)
        for bit, qubit in enumerate(address):
            self.reached[qubit] = end - 2 * 2**bit
        self.reached[address[-1]] = end
        self.reached[target] = end

    def _look_up(self, targets: Qubits, address: Qubits) -> None:
        """A rotation between two Hadamards for each bit, then the phases that those leave."""
        for target in targets:
            self.reached[target] += 1
            self._rotate(target, address)
            self.reached[target] += 1
        for level, qubit in enumerate(address):
            self._rotate(qubit, address[level + 1 :])
        self.reached[targets[0]] += 2
