"""The `dask` executor and its options. Dask is imported on first use."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar, Self, TypeVar, cast

import numpy as np
from attrs import field, frozen

from qkcore import Circuit, Execute, Executor, ExecutorWrapper, InputError, Ints, create, option

if TYPE_CHECKING:
    from qk_dask.cluster import Cluster

Item = TypeVar("Item")
Result = TypeVar("Result")

# Commas part the options of `dask` itself. A plus needs no quotes in a shell, and the look-ahead
# leaves the one in 1e+3 alone.
_JOINER = re.compile(r"\+(?=\s*[A-Za-z_][\w-]*\s*=)")


def _local_executor(spec: Executor | str) -> Executor:
    inner: Executor = create("executor", _JOINER.sub(",", spec) if isinstance(spec, str) else spec)
    if isinstance(inner, DaskExecutor):
        raise InputError("inner must be an executor that runs circuits itself, such as numpy")
    name = inner.name or type(inner).__name__
    if reason := inner.capabilities.unshareable:
        raise InputError(f"{name} {reason}; use it without dask")
    if inner.qpu_limit is not None:
        raise InputError(
            f"{name} is charged for, and workers could repeat its "
            "jobs or pass its limit; use it without dask"
        )
    return inner


@frozen
class DaskExecutor(ExecutorWrapper):
    """Spreads batches over Dask workers, each of which runs another local executor.

    The seeded counts are those of that executor alone. Join its options with a plus, as in
    dask:workers=4,inner=aer:depolarizing=0.01+readout=0.02.
    """

    name = "dask"
    requires: ClassVar[Mapping[str, str]] = {"distributed": "distributed"}
    inner: Executor = field(
        default=cast(Executor, "numpy"),  # converted, like any other name
        converter=_local_executor,
        metadata={"help": "What the workers run, as NAME or NAME:OPTION=VALUE+OPTION=VALUE."},
    )
    workers: int | None = option(
        None, "Processes to start on this machine; by default one a core.", low=1, high=1024
    )
    address: str | None = option(None, "A scheduler to join instead, such as tcp://HOST:8786.")
    timeout: float = option(5.0, "Seconds to wait for that scheduler to answer.", low=0.1)

    def __attrs_post_init__(self) -> None:
        if self.address is not None and self.workers is not None:
            raise InputError("give workers to start a cluster or address to join one, not both")
        if self.address is not None and not re.fullmatch(r"(\w+://)?[^\s/]+:\d+/?", self.address):
            raise InputError(f"address must look like tcp://HOST:PORT, not {self.address!r}")

    def forward(
        self,
        execute: Execute[Result],
        circuit: Circuit,
        shots: Ints | None,
        rng: "np.random.Generator",
    ) -> Result:
        from qk_dask.shares import Share, run_in_shares

        whole = Share(execute, circuit, shots, rng)
        return cast(Result, run_in_shares(self._cluster(), whole, type(self.inner)))

    def spread(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[int, Result | Exception]]:
        """Call `function` on the workers; give each item's index and outcome as it finishes."""
        return self._cluster().spread(function, items)

    def close(self) -> None:
        """Stop the workers, or leave the scheduler, now and not at exit. A later run reopens."""
        from qk_dask.cluster import release

        release(self.address, self.workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _cluster(self) -> "Cluster":
        from qk_dask.cluster import acquire

        return acquire(self.address, self.workers, self.timeout)
