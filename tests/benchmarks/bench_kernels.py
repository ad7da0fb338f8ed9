"""An exact Gram matrix beside sQUlearn on Qulacs and qiskit-machine-learning.

Each side builds its kernel and evaluates it on the clock, and all must give the same matrix.
"""

import sys

import numpy as np
from qiskit.circuit.library import zz_feature_map
from qiskit_machine_learning.kernels import FidelityStatevectorKernel
from squlearn import Executor
from squlearn.encoding_circuit import QiskitEncodingCircuit
from squlearn.kernel import FidelityKernel
from timing import best_times, conclude

from qk_kernels import QKernel

FEATURES = 8
MAP = zz_feature_map(FEATURES, reps=2)


def ours(rows):
    return QKernel("zz", shots="exact").fit_transform(rows)


def squlearn(rows):
    return FidelityKernel(QiskitEncodingCircuit(MAP), Executor("qulacs")).evaluate(rows)


def qiskit_machine_learning(rows):
    """Its fastest kernel, which keeps each row's state vector."""
    return FidelityStatevectorKernel(feature_map=MAP, enforce_psd=False).evaluate(rows)


PEERS = {"sQUlearn": squlearn, "qiskit-machine-learning": qiskit_machine_learning}


def compare(count, rounds):
    rows = np.random.default_rng(0).uniform(0, 1, (count, FEATURES))
    matrices = {}

    def job(kernel):
        return lambda: matrices.update({kernel: kernel(rows)})

    mine, *theirs = best_times(rounds, job(ours), *map(job, PEERS.values()))
    for (name, peer), seconds in zip(PEERS.items(), theirs, strict=True):
        if (gap := abs(matrices[peer] - matrices[ours]).max()) > 1e-9:
            sys.exit(f"our matrix differs from that of {name} by {gap:.2g}")
        work = f"{count:,} rows: {name} ({seconds:.2f} s) / ours ({mine:.2f} s)"
        yield work, seconds / mine, ">=", 3


def main():
    conclude([*compare(200, rounds=2), *compare(1000, rounds=1)])


if __name__ == "__main__":
    main()
