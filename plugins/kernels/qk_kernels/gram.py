"""Gram matrices: their error bars, their repair, and whether shot noise has swamped them."""

import numpy as np
from attrs import frozen

from qkcore import Floats

_ROUNDS = 30  # of a repair, each of which is an eigendecomposition
_SLACK = 2e-3  # on the diagonal, which a last rescaling takes up
_LEAST_RIDGE = 1e-6  # of the noise; a smaller one changes nothing but the solver's rounding
_FEW = 10  # entries, below which their median is no measure of where they gather


@frozen(eq=False)
class Gram:
    """Estimated kernel values and their standard errors, as (rows, training rows)."""

    values: Floats
    stderr: Floats


def without_negative_eigenvalues(matrix: Floats) -> Floats:
    """The nearest positive semidefinite matrix, whose diagonal is a little larger."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    negative = eigenvalues < 0
    excess = vectors[:, negative] * np.sqrt(-eigenvalues[negative])
    return np.asarray(matrix + excess @ excess.T)


def noise_level(gram: Gram) -> float:
    """About the largest eigenvalue that shot noise alone gives a training rows' matrix."""
    return float(2 * np.sqrt(np.einsum("ij,ij->", gram.stderr, gram.stderr) / len(gram.stderr)))


def damped(matrix: Floats, alpha: float, noise: float) -> Floats:
    """The matrix on which a ridge of `alpha` does not amplify eigenvalues of the size `noise`.

    For an eigenvalue λ, at least 0, the ridge's 1 / (λ + α) becomes (λ + α) / ((λ + α)² + noise²).
    """
    eigenvalues, vectors = np.linalg.eigh(matrix)
    eigenvalues = np.maximum(eigenvalues, 0)
    eigenvalues += noise**2 / np.maximum(eigenvalues + alpha, _LEAST_RIDGE * noise)
    vectors *= np.sqrt(eigenvalues)
    return np.asarray(vectors @ vectors.T)


def repaired(matrix: Floats) -> Floats:
    """A nearby positive semidefinite matrix with a diagonal of ones.

    The true matrix has both properties, so imposing them in turn only brings this one closer.
    """
    matrix = without_negative_eigenvalues(matrix)
    for _ in range(_ROUNDS):
        if matrix.diagonal().max() < 1 + _SLACK:
            break
        np.fill_diagonal(matrix, 1)
        matrix = without_negative_eigenvalues(matrix)
    lengths = np.sqrt(matrix.diagonal())
    matrix /= np.outer(lengths, lengths)
    np.fill_diagonal(matrix, 1)
    return matrix


def concentration(entries: Gram) -> tuple[float, float]:
    """The value that the entries gather round, and their share within two error bars of it."""
    level = float(np.median(entries.values)) if entries.values.size >= _FEW else 0.0
    return level, float(np.mean(abs(entries.values - level) < 2 * entries.stderr))
