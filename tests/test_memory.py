"""The memory guard reads the limits of the machine, the container and the process."""

import subprocess
import sys

import pytest

import qkcore
from qkcore import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's counters")
GIB = 2**30


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Lays out control groups in a folder, and has the guard read those."""

    def lay_out(membership, files):
        (tmp_path / "cgroup").write_text(membership)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        memory._container_limit.cache_clear()

    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_usage", lambda: {"VmRSS": GIB // 4})
    yield lay_out
    memory._container_limit.cache_clear()


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"memory.max": GIB}),
        ("0::/job/step\n", {"job/memory.max": GIB, "job/step/memory.max": "max"}),
        ("5:cpu:/\n4:memory:/job\n", {"memory/job/memory.limit_in_bytes": GIB}),
        ("4:memory:/docker/unseen\n", {"memory/memory.limit_in_bytes": GIB}),
    ],
)
def test_a_container_limit_is_read(container, membership, files):
    container(membership, files)
    assert qkcore.available_memory() == 0.75 * GIB
    qkcore.require_memory(0.7 * GIB, "a matrix", "use fewer rows")
    with pytest.raises(qkcore.InputError) as refusal:
        qkcore.require_memory(GIB, "a matrix", "use fewer rows")
    assert str(refusal.value) == (
        "a matrix needs about 1.00 GiB, and the container's memory limit leaves 0.75 GiB; "
        "use fewer rows"
    )


def test_without_a_container_the_machine_is_the_limit(container):
    container("0::/\n", {"memory.max": "max"})
    with pytest.raises(qkcore.InputError, match="this machine's memory"):
        qkcore.require_memory(2**60, "a matrix", "use fewer rows")


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_a_process_limit_leaves_can_be_taken_and_no_more(limit):
    program = f"""
import resource, numpy, qkcore
resource.setrlimit(resource.{limit}, ({4 * GIB}, {4 * GIB}))
left = int(qkcore.available_memory())
numpy.empty(left - 2**24, "u1")
print("taken")
if left < {4 * GIB}:
    numpy.empty(left + 2**24, "u1")
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stdout == "taken\n"
    assert "MemoryError" in result.stderr
