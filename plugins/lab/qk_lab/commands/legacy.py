"""Methods of version 0.2 that listeners have replaced."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import qkcore


class ReleasedOutputs:
    @contextmanager
    def watching(self: Any) -> Iterator[None]:
        with ExitStack() as stack:
            for listener in self.listeners:
                stack.callback(qkcore.observer.reset, qkcore.observer.set(listener.on_counts))
            yield
