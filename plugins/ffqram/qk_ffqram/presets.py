"""The three hybrid k-means algorithms of Poggiali et al."""

from typing import Any

from attrs import frozen

from qkcore import Preset, option

_ALL_ROWS = 2**30  # a block never holds more rows than there are

# Schuld's circuit is the row layout's with a class register, so the same parts suit both.
INTERFERENCE_PARTS = {
    "encoder": "ffqram",
    "distance": "hadamard:layout=row",
    "min_finder": "argmin",
}


def _settings(distance: str) -> dict[str, Any]:
    """Shots are left alone: the default, 1,024 a centroid for each row, is the paper's."""
    return {
        "encoder": "ffqram:recovery=false,rescale=false",
        "distance": distance,
        "min_finder": "argmin",
        "init": "k-means++",
        "max_iter": 5,
        "tol": 1e-4,
        "scale": "standard",
    }


@frozen
class PoggialiPair(Preset):
    """Poggiali et al.'s q1:1-k-means: a circuit for each row and centroid."""

    name = "poggiali-pair"

    def settings(self) -> dict[str, Any]:
        return _settings("hadamard:layout=pair")


@frozen
class PoggialiRow(Preset):
    """Poggiali et al.'s q1:k-k-means: a circuit for each row, with all the centroids."""

    name = "poggiali-row"

    def settings(self) -> dict[str, Any]:
        return _settings("hadamard:layout=row,reading=joint,padded=true")


@frozen
class PoggialiBlock(Preset):
    """Poggiali et al.'s qM:k-k-means: a circuit for each M1 rows, with all the centroids."""

    name = "poggiali-block"
    m1: int | None = option(None, "Rows in one circuit; by default all of them.", low=1)

    def settings(self) -> dict[str, Any]:
        block = self.m1 or _ALL_ROWS
        return _settings(f"hadamard:layout=block,block={block},reading=joint,padded=true")
