"""The connection to IBM's service: requests that outlast passing faults, and finding a device."""

import logging
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from attrs import frozen
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts.exceptions import AccountNotFoundError
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.exceptions import IBMError, IBMInputValueError, IBMNotAuthorizedError
from requests import RequestException

from qk_qiskit import DeviceMissing
from qkcore import InputError, QkError, QkWarning

T = TypeVar("T")
ATTEMPTS = 8  # with the default poll, longer than the minute over which jobs are rate-limited
FAULTS = (IBMError, RequestException)
RESUME = "run the same command again to go on; nothing is paid for twice"
_LONGEST_PAUSE = 60.0
_LEAST_REPLY_SECONDS = 5.0  # so that timeout=0 can still submit a job and leave
_USUAL_REPLY_SECONDS = 900.0


class Stalled(QkError):
    """A request had no reply in time."""


@frozen
class Patience:
    """The seconds between two looks at a job, and the most to wait for one."""

    poll: float
    timeout: float | None

    @property
    def reply_seconds(self) -> float:
        """The most to wait for the reply to one request."""
        if self.timeout is None:
            return _USUAL_REPLY_SECONDS
        return max(self.timeout, _LEAST_REPLY_SECONDS)

    def pause(self, attempt: int) -> None:
        time.sleep(min(self.poll * 2**attempt, _LONGEST_PAUSE))

    def once(self, purpose: str, request: Callable[[], T]) -> T:
        """Make a request that is safe to abandon. The client itself would wait for ever."""
        outcome = Future[T]()

        def work() -> None:
            try:
                outcome.set_result(request())
            except BaseException as error:
                outcome.set_exception(error)

        with quiet_client():
            threading.Thread(target=work, daemon=True).start()
            if not wait([outcome], self.reply_seconds).done:
                raise self.stalled(purpose)
        return outcome.result()

    def stalled(self, purpose: str) -> Stalled:
        silence = f"IBM gave no reply within {self.reply_seconds:g} s"
        return Stalled(f"could not {purpose}: {silence} (see the option timeout); {RESUME}")


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status behind an error: −1 if there was no usable reply, None if no request."""
    while error is not None:
        if isinstance(error, IBMNotAuthorizedError):
            return 401
        if isinstance(error, RequestsApiError | RequestException) or hasattr(error, "status_code"):
            return int(getattr(error, "status_code", -1))
        error = error.__context__
    return None


def is_passing(status: int | None) -> bool:
    return status is not None and (status in (-1, 408, 429) or status >= 500)


@contextmanager
def quiet_client() -> Iterator[None]:
    """The client's warnings and logs repeat servers' replies, which may hold the token.

    Only its word on which instance it chose to charge is let through.
    """
    logger = logging.getLogger("qiskit_ibm_runtime.qiskit_runtime_service")

    def instance_choice(record: logging.LogRecord) -> bool:
        return str(record.msg).startswith("Using instance")

    logger.addFilter(instance_choice)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unable to retrieve IBM Cloud access token")
            yield
    finally:
        logger.removeFilter(instance_choice)


class _Service(QiskitRuntimeService):  # type: ignore[misc]
    """The client takes a passing fault for a missing device. This one lets the fault through."""

    def _discover_backends_from_instance(self, instance: str) -> list[tuple[str, bool]]:
        self._get_or_create_cloud_client(instance)
        try:
            listed = self._active_api_client.list_backends(True)
        except RequestsApiError as error:
            if is_passing(status_of(error)):
                raise
            listed = []  # an instance that this account may not use
        self._backends_info_per_instance[instance] = listed
        return [(device["name"], device.get("class") == "mock") for device in listed]

    def _create_backend_obj(self, *arguments: Any, **named: Any) -> Any:
        try:
            return super()._create_backend_obj(*arguments, **named)
        except QiskitBackendNotFoundError as error:
            if error.__cause__ and is_passing(status_of(error)):
                raise error.__cause__ from None
            raise

    def by_queue(self, qubits: int) -> list[str]:
        """The online devices with enough qubits, the least busy first."""
        instances = [instance for instance, _ in self._resolve_cloud_instances(None)]
        listed = [device for each in instances for device in self._backends_info_per_instance[each]]
        return [
            device["name"]
            for device in sorted(listed, key=lambda device: device["queue_length"])
            if device["status"]["name"] == "online"
            and device.get("class") != "mock"
            and device["qubits"] >= qubits
        ]

    @property
    def plans_are_known(self) -> bool:
        """If not, the client cannot prefer a free instance to a paid one."""
        plans = [instance["pricing_type"] for instance in self.instances()]
        return self._default_instance or len(plans) < 2 or "unknown" not in plans


def connect(account: str | None, instance: str | None, patience: Patience) -> Any:
    """The client's own messages are left out, since the token is not yet known to hide it."""
    attempt = 0
    while True:
        try:
            service = patience.once("connect", lambda: _Service(name=account, instance=instance))
        except Stalled:
            raise
        except Exception as error:
            # With no reply at all the machine is probably offline, so that is soon given up.
            attempts = 2 if status_of(error) == -1 else ATTEMPTS
            if not is_passing(status_of(error)) or attempt + 1 >= attempts:
                raise _refusal(error, account) from None
        else:
            if service.plans_are_known:
                return service
            if attempt >= 2:
                notice = "IBM did not say which instances are free, so a paid one may be charged"
                warnings.warn(f"{notice}; name one with instance=", QkWarning, stacklevel=2)
                return service
        patience.pause(attempt)
        attempt += 1


def _refusal(error: Exception, account: str | None) -> QkError:
    status = status_of(error)
    if isinstance(error, AccountNotFoundError):
        missing = "there is no saved IBM account of that name" if account else "no IBM account"
        return InputError(
            f"{missing}: set QISKIT_IBM_TOKEN, or use QiskitRuntimeService.save_account; "
            "ibm:backend=fake_manila needs none"
        )
    if isinstance(error, IBMInputValueError):
        return InputError("the IBM account has no such instance; check `instance`")
    if status == -1:
        return QkError(f"could not connect: IBM could not be reached; {RESUME}")
    if is_passing(status):
        return QkError(f"could not connect: IBM is busy (HTTP {status}); later, {RESUME}")
    return QkError(f"IBM refused the token ({type(error).__name__}); check it, then {RESUME}")


@frozen(eq=False)
class Account:
    """A connected service, and how patiently to ask it."""

    service: Any
    patience: Patience

    def ask(self, purpose: str, request: Callable[[], T]) -> T:
        """Make a request that is safe to repeat, through passing faults."""
        attempt = 0
        while True:
            try:
                return self.patience.once(purpose, request)
            except FAULTS as error:
                if not is_passing(status_of(error)) or attempt == ATTEMPTS - 1:
                    raise QkError(self.failure(purpose, error)) from None
            self.patience.pause(attempt)
            attempt += 1

    def failure(self, purpose: str, error: Exception) -> str:
        said = "IBM refused the token" if status_of(error) == 401 else self.told(error)
        return f"could not {purpose}: {said}; {RESUME}"

    def told(self, reply: object) -> str:
        """What the service said, on one short line and with no secret in it."""
        text = str(getattr(reply, "message", reply))
        text = text.replace(self.service.active_account()["token"], "[token]")
        return " ".join(re.sub(r"eyJ[\w.=-]+", "[token]", text).split())[:400]

    def clients(self) -> list[Any]:
        """One for each instance, any of which may hold a job."""
        return list(self.service._api_clients.values()) or [self.service._active_api_client]

    def find_backend(self, name: str | None, qubits: int) -> Any:
        """The device of this name, or else the least busy one with enough qubits."""
        purpose = "list IBM's devices"
        for each in [name] if name else self.ask(purpose, lambda: self.service.by_queue(qubits)):
            try:
                return self.ask(purpose, partial(self.service.backend, each))
            except QiskitBackendNotFoundError:
                continue
        if name:
            raise DeviceMissing(
                f"IBM lists no backend {name!r} for this account; backend=least_busy chooses one, "
                "and ideal or fake_manila runs locally"
            )
        raise DeviceMissing(f"no online IBM device fits a circuit of {qubits} qubits")
