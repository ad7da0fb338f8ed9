"""Standard streams that may be closed or full while a command runs."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast


class _GuardedStream:
    """A stream that fails with its name, or in silence if it is not `essential`.

    Python gives None in place of a stream that was closed before the program began.
    """

    def __init__(self, stream: TextIO | None, name: str, *, essential: bool) -> None:
        self._stream = stream
        self._name = name
        self._essential = essential

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # This is how click tells a text stream from a binary one.
            raise TypeError("a text stream takes only text")
        if text:
            with self._guard():
                if self._stream is None:
                    raise OSError(errno.EBADF, "It is closed")
                self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        if self._stream is not None:
            with self._guard():
                self._stream.flush()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._discard_the_rest()
            if self._essential:
                raise OSError(error.errno, error.strerror, self._name) from error

    def _discard_the_rest(self) -> None:
        """Python flushes the stream again as it exits, and would complain of the same failure."""
        if self._stream is not None:
            with suppress(OSError, ValueError):  # The stream may not be a file.
                descriptor = self._stream.fileno()
                sink = os.open(os.devnull, os.O_WRONLY)
                os.dup2(sink, descriptor)
                os.close(sink)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Keep a run going when its messages cannot be shown, and name standard output if it fails."""
    output = _GuardedStream(sys.stdout, "standard output", essential=True)
    messages = _GuardedStream(sys.stderr, "standard error", essential=False)
    with redirect_stdout(cast(TextIO, output)), redirect_stderr(cast(TextIO, messages)):
        yield
