"""`--jobs`: spawned workers that end with their parent, and are replaced if they die.

The standard pools do neither: one dead worker fails every task, and a killed parent leaves its
workers running.
"""

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from qkcore import QkError

Item = TypeVar("Item")
Result = TypeVar("Result")

_ATTEMPTS = 3
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def spread(
    function: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Iterator[tuple[int, Result | Exception]]:
    """Each item's index with its result, as they finish. `function` must not raise."""
    waiting = deque(enumerate(items))
    deaths = Counter[int]()  # by the item's index
    workers: dict[Any, Any] = {}  # each worker's process, by its pipe
    busy: dict[Any, tuple[int, Item]] = {}
    try:
        while waiting or busy:
            while len(workers) < min(jobs, len(waiting) + len(busy)):
                pipe, process = _start(function)
                workers[pipe] = process
            idle = [pipe for pipe in workers if pipe not in busy]
            for pipe in idle[: len(waiting)]:
                index, item = waiting.popleft()
                busy[pipe] = index, item
                with suppress(OSError):  # a dead worker is found when its answer is read
                    pipe.send(item)
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                index, item = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    _stop(pipe, workers.pop(pipe))
                    deaths[index] += 1
                    if deaths[index] < _ATTEMPTS:
                        waiting.appendleft((index, item))
                        continue
                    outcome = QkError("every worker that ran it died, perhaps for lack of memory")
                yield index, outcome
    finally:
        for pipe, process in workers.items():
            _stop(pipe, process)


def _start(function: Callable[[Any], Any]) -> tuple[Any, Any]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(function, theirs), daemon=True)
    with _inherited_settings():
        process.start()
    theirs.close()
    return ours, process


@contextmanager
def _inherited_settings() -> Iterator[None]:
    """What a worker needs before its first import: one BLAS thread, and no ear for Ctrl-C."""
    unset = [name for name in _THREAD_COUNTS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if main else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        for name in unset:
            del os.environ[name]


def _stop(pipe: Connection, process: Any) -> None:
    process.kill()  # workers write nothing, so there is nothing to finish
    process.join()
    pipe.close()


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(function(pipe.recv()))


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
