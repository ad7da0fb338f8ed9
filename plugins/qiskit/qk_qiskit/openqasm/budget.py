"""The limit on the work of expanding a program, which a few lines can make endless."""

from attrs import define

from qk_basics import GateList

TERM = 0.1
"""What a term of a formula, or a qubit of a register, counts for beside a gate."""


@define
class Budget:
    """Counts gates before they are made."""

    gates: float = 0

    def spend(self, gates: float) -> None:
        self.foresee(gates)
        self.gates += gates

    def foresee(self, gates: float) -> None:
        """Refuse at once if this many more gates, which are yet to be spent, are too many."""
        GateList.check_size(gates=self.gates + gates)
