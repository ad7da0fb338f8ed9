"""Names of version 0.2 that others have replaced. `Outcome` is `Result`."""

from collections.abc import Iterator
from contextlib import contextmanager

import qkcore
from qk_lab.output.progress import ProgressBar

__all__ = ["Outcome", "progress_bar"]  # noqa: F822


@contextmanager
def progress_bar(label: str) -> Iterator[None]:
    with ProgressBar(label) as bar:
        token = qkcore.progress.set(bar.on_progress)
        try:
            yield
        finally:
            qkcore.progress.reset(token)
