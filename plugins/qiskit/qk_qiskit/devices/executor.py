"""The `qiskit` executor's options. Qiskit is imported on first use."""

import pkgutil
import sys
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from attrs import evolve, frozen

from qk_qiskit.devices.base import DeviceExecutor
from qk_qiskit.devices.terms import Terms
from qkcore import Capabilities, InputError, option

if TYPE_CHECKING:
    from qk_qiskit.devices.provider import Provider

_IDEAL = "qiskit_aer.AerSimulator"
_SIMULATORS = (
    "qiskit.primitives.statevector_sampler.",
    "qiskit.providers.",
    "qiskit_aer.",
    "qiskit_ibm_runtime.fake_provider.",
)


@frozen
class QiskitExecutor(DeviceExecutor):
    """Any provider's Qiskit backend or sampler, with a journal so that no job is paid for twice.

    On the command line, give the import path of one, or of a function that returns one, as in
    qiskit:backend=my_lab.device.
    """

    name = "qiskit"
    requires: ClassVar[Mapping[str, str]] = {"qiskit": "qiskit"}

    backend: Any = option(_IDEAL, "A BackendV2 or a BaseSamplerV2, or the import path of one.")  # noqa: RUF009
    target: object | None = option(
        None, "From Python, the Target or backend to compile for, if a sampler names none."
    )
    max_qpu_seconds: float | None = option(
        None, "The most that one run may take, as estimated by IBM's rule.", low=0, incidental=True
    )
    journal: str | Path | None = option(  # noqa: RUF009
        None,
        "The journal's file; by default ~/.qkcore/journal.sqlite, but for Qiskit's simulators.",
        incidental=True,
    )
    fresh: bool = option(False, "Pay for a new run, though the journal has this one.")
    tiles: int | Literal["auto"] = option(1, "The most circuits to run side by side.", low=1)
    max_error: float = option(
        0.05, "Tiles avoid readouts and couplings with more error than this.", low=0, high=1
    )
    qubits: int | str | None = option(None, "The physical qubits to start on, such as 5+7.")
    max_circuits: int | None = option(None, "The most circuits in one job.", low=1)
    max_shots: int | None = option(None, "The most shots of one circuit.", low=1)
    max_executions: int = option(10_000_000, "The most circuits × shots in one job.", low=1)

    def __attrs_post_init__(self) -> None:
        self._terms(paid=True)  # refuses bad options without opening the backend
        if not isinstance(self.backend, str):
            _check(self.backend, "backend")
        if self.target is not None:
            _check_target(self.target, self.backend)

    @property
    def capabilities(self) -> Capabilities:
        return evolve(
            super().capabilities,
            noisy=not (isinstance(self.backend, str) and self.backend == _IDEAL),
            unshareable="may be a paid device, and workers could repeat its jobs",
        )

    def input_files(self) -> Iterable[Path]:
        """The default journal always counts, since opening the backend may contact its provider."""
        files = self._terms(paid=True).journal_files()
        if isinstance(self.backend, str):
            files += _modules_in_working_folder(self.backend)
        return files

    def terms(self) -> Terms:
        return self._terms(paid=not _class_of(self._opened).startswith(_SIMULATORS))

    def connect(self) -> "Provider":
        from qiskit.providers import BackendV2

        from qk_qiskit.devices.backends import BackendProvider, SamplerProvider

        if isinstance(self._opened, BackendV2):
            return BackendProvider(self._opened, self.max_shots)
        return SamplerProvider(self._opened, self.target, self.max_shots)

    def identity(self) -> tuple[str, Mapping[str, object]]:
        device = self._provider.backend(None, 0)
        settings: dict[str, object] = {"runner": type(self._opened).__name__}
        if self.target is not None:  # a bare target has no name, but these outlast a calibration
            settings["target"] = f"{device.num_qubits} {sorted(device.target.operation_names)}"
        return device.name, settings

    def _terms(self, paid: bool) -> Terms:
        return Terms(
            paid=paid,
            limit=self.max_qpu_seconds,
            journal=self.journal,
            fresh=self.fresh,
            tiles=self.tiles,
            max_error=self.max_error,
            qubits=self.qubits,
            max_circuits=self.max_circuits,
            max_executions=self.max_executions,
        )

    @cached_property
    def _opened(self) -> Any:
        return _imported(self.backend) if isinstance(self.backend, str) else self.backend


def _class_of(runner: object) -> str:
    return f"{type(runner).__module__}.{type(runner).__name__}"


def _check(runner: object, what: str) -> None:
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2

    if not isinstance(runner, BackendV2 | BaseSamplerV2):
        wanted = "a Qiskit BackendV2 or BaseSamplerV2"
        raise InputError(f"{what} must be {wanted}, not {type(runner).__name__}")
    if _class_of(runner).startswith("qiskit_ibm_runtime.ibm_backend."):
        raise InputError("IBM's backends run nothing themselves; use the executor ibm")


def _check_target(target: object, runner: object) -> None:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import Target

    if isinstance(runner, BackendV2):
        raise InputError("target is for a sampler, since a backend has its own")
    if not isinstance(target, BackendV2 | Target):
        raise InputError(f"target takes a Qiskit Target or BackendV2, not {target!r}")


def _modules_in_working_folder(path: str) -> list[Path]:
    """The user's own source files that an import path goes through. None is imported."""
    names = path.partition(":")[0].split(".")
    stems = ["/".join(names[: end + 1]) for end in range(len(names))]
    files = [f"{stem}{ending}" for stem in stems for ending in (".py", "/__init__.py")]
    return [file for file in map(Path, files) if file.is_file()]


def _imported(path: str) -> Any:
    """The backend or sampler at an import path. The working folder is searched last."""
    sys.path.append(folder := str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(path)
        runner = found() if callable(found) else found
    except Exception as error:
        raise InputError(
            f"backend={path} could not be loaded ({type(error).__name__}: {error}); give the "
            "import path of a backend, or of a function of no arguments that returns one"
        ) from error
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
    _check(runner, f"backend={path}")
    return runner
