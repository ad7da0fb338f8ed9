"""How much memory this process may still take, so that work is refused before it is killed."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from qkcore.errors import InputError

_STATUS = Path("/proc/self/status")
_MEMBERSHIPS = Path("/proc/self/cgroup")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")


def available_memory() -> float:
    """The bytes left under the machine's, the container's and the process's own limits."""
    return _tightest_limit()[0]


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise an `InputError` that ends with `remedy`, if `what` needs more bytes than are left."""
    left, limit = _tightest_limit()
    if needed > left:
        raise InputError(
            f"{what} needs about {_gibibytes(needed)}, and {limit} leaves {_gibibytes(left)}; "
            f"{remedy}"
        )


def _gibibytes(size: float) -> str:
    return f"{size / 2**30:,.2f} GiB"


def _tightest_limit() -> tuple[float, str]:
    """The fewest bytes that any limit leaves, and the name of that limit."""
    if sys.platform == "win32":
        return math.inf, "no limit"
    import resource

    used = _usage()
    resident = used.get("VmRSS", 0)
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = [
        (physical - resident, "this machine's memory"),
        (_container_limit() - resident, "the container's memory limit"),
    ]
    for kind, counter in [(resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")]:
        soft_limit, _ = resource.getrlimit(kind)
        if soft_limit != resource.RLIM_INFINITY:
            limits.append((soft_limit - used.get(counter, 0), "the process's memory limit"))
    left, name = min(limits)
    return max(left, 0), name


def _usage() -> dict[str, int]:
    """Linux's counters of this process's memory, in bytes. Other systems give none."""
    try:
        lines = _STATUS.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return {}
    counters = (line.split() for line in lines if line.startswith("Vm"))
    return {name.rstrip(":"): 1024 * int(kibibytes) for name, kibibytes, _ in counters}


@cache
def _container_limit() -> float:
    """The least limit of the process's control groups, as Docker, Kubernetes and Slurm set them."""
    limits = [math.inf]
    for file in _limit_files():
        with suppress(OSError, ValueError):  # A group without a limit has no file, or says "max".
            limits.append(int(file.read_text(encoding="ascii")))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Where versions 1 and 2 of control groups keep the limits of a group and of its parents."""
    try:
        memberships = _MEMBERSHIPS.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield _CONTROL_GROUPS / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield _CONTROL_GROUPS / "memory" / folder / "memory.limit_in_bytes"
