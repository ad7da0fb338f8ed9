"""Reads a QPY file in a process of its own, whose memory and time are limited.

Qiskit takes the memory that a file's counts ask for, and a damaged file can abort its process.
"""

import io
import os
import pickle
import subprocess
import sys
import warnings
from contextlib import suppress
from typing import Any

from qiskit import qpy

from qk_basics import GateList
from qk_qiskit.importing import from_circuit
from qkcore import InputError, QkWarning, available_memory

_MOST_BYTES = 2**30  # This is beside what the process holds once it has imported Qiskit.
_MOST_SECONDS = 120
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def read_qpy(content: bytes, parameters: Any) -> GateList:
    allowed = int(min(_MOST_BYTES, available_memory()))
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((content, parameters, allowed)),
            capture_output=True,
            timeout=_MOST_SECONDS,
            env=os.environ | _ONE_THREAD,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"Qiskit did not read it within {_MOST_SECONDS} seconds") from None
    except subprocess.CalledProcessError:
        limit = f"{allowed / 2**30:.2g} GiB"
        raise InputError(f"it is damaged, or Qiskit needs more than {limit} to read it") from None
    outcome, notices = pickle.loads(child.stdout)  # Only `_serve` wrote these bytes.
    if not isinstance(outcome, GateList):
        raise InputError(outcome)
    for notice in notices:
        warnings.warn(notice, QkWarning, stacklevel=2)
    return outcome


def _read(content: bytes, parameters: Any) -> GateList | str:
    """The gates, or the reason to refuse the file."""
    try:
        circuits = qpy.load(io.BytesIO(content))
        if len(circuits) != 1:
            return f"it holds {len(circuits)} circuits, and a feature map is one"
        return from_circuit(circuits[0], parameters)
    except InputError as error:
        return str(error)
    except MemoryError:
        raise
    except Exception as error:
        return f"it is not QPY that Qiskit can read: {' '.join(str(error).split())[:200]}"


def _limit_memory(allowed: int) -> None:
    """Only Linux says how much address space a process holds, and enforces a limit on it."""
    if sys.platform == "linux":
        import resource

        with open("/proc/self/statm", encoding="ascii") as counters:  # noqa: PTH123
            limit = int(counters.read().split()[0]) * resource.getpagesize() + allowed
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):  # A tighter limit is in force already.
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _serve() -> None:
    content, parameters, allowed = pickle.load(sys.stdin.buffer)
    _limit_memory(allowed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        outcome = _read(content, parameters)
    notices = [str(each.message) for each in caught if each.category is QkWarning]
    pickle.dump((outcome, notices), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
