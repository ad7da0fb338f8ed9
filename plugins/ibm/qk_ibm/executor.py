"""The `ibm` executor's options. The SDKs are imported on first use."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
from attrs import frozen

from qk_qiskit import DeviceExecutor, Terms
from qkcore import Capabilities, InputError, QkWarning, option

if TYPE_CHECKING:
    from qk_qiskit import Provider

_DEFAULT_QPU_SECONDS = 60.0
_SIMULATED = ("qiskit_aer.", "qiskit_ibm_runtime.fake_provider.")


@frozen
class IBMExecutor(DeviceExecutor):
    """IBM Quantum devices, with a journal of jobs so that none is lost or paid for twice.

    It uses the account that qiskit-ibm-runtime has saved, or QISKIT_IBM_TOKEN. The backends
    `ideal` and `fake_manila`, and the other fakes, run locally with no account.
    """

    name = "ibm"
    requires: ClassVar[Mapping[str, str]] = {
        "qiskit_ibm_runtime": "qiskit-ibm-runtime",
        "qiskit_aer": "qiskit-aer",
    }

    backend: Any = option("least_busy", "A device's name, least_busy, ideal or fake_NAME.")  # noqa: RUF009
    account: str | None = option(None, "The name of a saved account.")
    instance: str | None = option(None, "The name or CRN of the instance to charge.")
    max_qpu_seconds: float | None = option(
        None,
        "The most that one run may take; by default 60 on a real device.",
        low=0,
        incidental=True,
    )
    journal: str | Path | None = option(  # noqa: RUF009
        None,
        "The journal's file; by default ~/.qkcore/journal.sqlite for a real device.",
        incidental=True,
    )
    fresh: bool = option(False, "Pay for a new run, though the journal has this one.")
    tiles: int | Literal["auto"] = option(1, "The most circuits to run side by side.", low=1)
    max_error: float = option(
        0.05, "Tiles avoid readouts and couplings with more error than this.", low=0, high=1
    )
    qubits: int | str | None = option(None, "The physical qubits to start on, such as 5+7.")
    twirling: Literal["off", "gates", "measure", "all"] = option("off", "What to twirl.")
    decoupling: Literal["off", "XX", "XpXm", "XY4"] = option(
        "off", "The dynamical decoupling sequence."
    )
    batch: bool = option(False, "Submit a run's jobs in batch mode.")
    max_circuits: int | None = option(None, "The most circuits in one job.", low=1)
    max_executions: int = option(10_000_000, "The most circuits × shots in one job.", low=1)
    poll: float = option(2.0, "Seconds between looks at a job.", low=0.001, incidental=True)
    timeout: float | None = option(
        None, "The most seconds to wait for one job, or for one reply.", low=0, incidental=True
    )

    def __attrs_post_init__(self) -> None:
        if self.backend == "" or not isinstance(self.backend, str):
            _check_backend(self.backend)
        self.terms()  # refuses bad options

    def __reduce__(self) -> tuple[Any, ...]:
        """Only options are pickled. A real backend holds the token, so its name stands for it."""
        options = attrs.asdict(self, recurse=False, filter=lambda option, _: option.init)
        if not (self._is_local or isinstance(self.backend, str)):
            options |= {"backend": self.backend.name, "instance": self.backend._instance}
        return type(self), tuple(options.values())

    @property
    def capabilities(self) -> Capabilities:
        return attrs.evolve(super().capabilities, noisy=bool(self.backend != "ideal"))

    def input_files(self) -> Iterable[Path]:
        """The journal, and for a real device the file in which IBM's client saves accounts."""
        accounts = [] if self._is_local else [Path.home() / ".qiskit" / "qiskit-ibm.json"]
        return [*super().input_files(), *accounts]

    def terms(self) -> Terms:
        usual = None if self._is_local else _DEFAULT_QPU_SECONDS
        return Terms(
            paid=not self._is_local,
            limit=usual if self.max_qpu_seconds is None else self.max_qpu_seconds,
            journal=self.journal,
            fresh=self.fresh,
            tiles=self.tiles,
            max_error=self.max_error,
            qubits=self.qubits,
            max_circuits=self.max_circuits,
            max_executions=self.max_executions,
        )

    def identity(self) -> tuple[str, Mapping[str, object]]:
        name = getattr(self.backend, "name", self.backend)
        return name, {"twirling": self.twirling, "decoupling": self.decoupling}

    def connect(self) -> "Provider":
        from qk_ibm.account import Account, Patience, connect
        from qk_ibm.local import LocalProvider
        from qk_ibm.sampling import Suppression
        from qk_ibm.service import RemoteProvider

        suppression = Suppression(self.twirling, self.decoupling)
        if self._is_local:
            return LocalProvider(self.backend, suppression)
        patience = Patience(self.poll, self.timeout)

        def account() -> Account:
            if isinstance(self.backend, str):
                return Account(connect(self.account, self.instance, patience), patience)
            return Account(self.backend.service, patience)

        asked = None if self.backend == "least_busy" else self.backend
        return RemoteProvider(account, asked, suppression, self.batch)

    @property
    def _is_local(self) -> bool:
        if isinstance(self.backend, str):
            return self.backend == "ideal" or self.backend.lower().startswith("fake")
        return not hasattr(type(self.backend), "service")


def _check_backend(given: Any) -> None:
    """Another provider's backend would only be simulated, from its calibration."""
    from qiskit.providers import BackendV2
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit_ibm_runtime import IBMBackend

    remedy = "use the executor qiskit, qk_qiskit.QiskitExecutor(backend), to run on it"
    if not isinstance(given, BackendV2):
        raise InputError(
            "backend takes a name, such as fake_manila, or an IBM backend; a sampler needs the "
            "executor qiskit, qk_qiskit.QiskitExecutor"
        )
    if type(given) is GenericBackendV2:
        notice = f"ibm simulates {given.name} from its calibration, and never calls its run"
        warnings.warn(f"{notice}; {remedy}", QkWarning, stacklevel=4)
    elif not (isinstance(given, IBMBackend) or given.run.__module__.startswith(_SIMULATED)):
        raise InputError(
            f"{given.name} is not an IBM device, so ibm could only simulate it; {remedy}, or "
            "qk_qiskit.AerExecutor(noise=backend) to simulate its noise"
        )
