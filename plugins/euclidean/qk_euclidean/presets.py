"""The Euclidean quantum k-NN of Zardini et al."""

from typing import Any, ClassVar, Literal

from attrs import frozen

from qkcore import Preset, option


@frozen
class _Zardini(Preset):
    encoding: ClassVar[str]
    estimate: Literal["avg", "diff"] = option("avg", "How bell-h reads distances from its counts.")

    def settings(self) -> dict[str, Any]:
        return {
            "encoder": f"{self.encoding}:bound=cube",
            "distance": f"bell-h:estimate={self.estimate},pseudocounts=10",
            "min_finder": "argmin",
            "shots": 1024,
            "scale": "minmax",
            "clip": True,
        }


@frozen
class ZardiniExtension(_Zardini):
    """Zardini et al.'s k-NN with the extension encoding, at 1,024 shots a query."""

    name = "zardini-extension"
    encoding = "extension"


@frozen
class ZardiniTranslation(_Zardini):
    """Zardini et al.'s k-NN with the translation encoding, at 1,024 shots a query."""

    name = "zardini-translation"
    encoding = "translation"
