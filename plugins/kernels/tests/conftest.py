"""The ZZ map from its formula, with no circuit, as the truth for this plugin's tests."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import hadamard


class Truth:
    @staticmethod
    def states(rows, reps=2):
        qubits = rows.shape[1]
        bits = np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1
        phases = 2 * rows @ bits.T
        for i, j in combinations(range(qubits), 2):
            angle = 2 * (np.pi - rows[:, i]) * (np.pi - rows[:, j])
            phases += np.outer(angle, bits[:, i] ^ bits[:, j])
        states = np.eye(1, 2**qubits)
        for _ in range(reps):
            states = states @ hadamard(2**qubits) / 2 ** (qubits / 2) * np.exp(1j * phases)
        return states

    def fidelity(self, rows, others):
        return abs(self.states(rows).conj() @ self.states(others).T) ** 2

    def reduced(self, rows):
        """Each qubit's density matrix, as (rows, qubits, 2, 2)."""
        states = self.states(rows)
        split = (states.reshape(len(rows), -1, 2, 2**qubit) for qubit in range(rows.shape[1]))
        return np.stack([np.einsum("raib,rajb->rij", s, s.conj()) for s in split], axis=1)

    def frobenius(self, rows, others):
        """The exponent of Huang et al.: the sum over qubits of ‖ρ − ρ′‖²."""
        return (abs(self.reduced(rows)[:, None] - self.reduced(others)) ** 2).sum(axis=(2, 3, 4))


@pytest.fixture
def truth():
    return Truth()
