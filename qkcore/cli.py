"""The `qk` command group: plugins supply its commands, and failures end in one line."""

import atexit
import gc
import io
import os
import sys
import warnings
from typing import Any

import click

from qkcore.discovery import __version__, registry
from qkcore.errors import InputError, QkError
from qkcore.streams import guarded_streams

_shown_warnings: list[str] = []  # Python's handling of warnings belongs to the whole process too.


def _one_line(message: object) -> str:
    line = " ".join(str(message).split())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def _show_error(message: object) -> None:
    click.echo(f"error: {_one_line(message)}", err=True)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    if (line := _one_line(message)) not in _shown_warnings:
        _shown_warnings.append(line)
        click.echo(f"warning: {line}", err=True)


def _reason(error: Exception) -> object:
    """Why a command failed, in words for its user."""
    match error:
        case QkError():
            return error
        case click.Abort():
            return "interrupted"
        case MemoryError():
            return "the memory ran out; use fewer rows or features, or allow the process more"
        case OSError(filename=str(name), strerror=str(cause)):
            return f"{name}: {cause.lower()}"
    return f"{type(error).__name__}: {error} (QK_DEBUG=1 shows the traceback)"


class CommandGroup(click.Group):
    """A group that gains the commands that plugins name as ``prefix + word``."""

    def __init__(self, *args: Any, prefix: str = "", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._prefix = prefix

    def list_commands(self, ctx: click.Context) -> list[str]:
        for entry in registry().entries("command"):
            word = entry.name.removeprefix(self._prefix)
            if entry.name.startswith(self._prefix) and " " not in word:
                self.commands.setdefault(word, entry.value)
        return super().list_commands(ctx)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx) and not ctx.resilient_parsing:
            registry().find("command", self._prefix + cmd_name)  # says what to type or install
        return self.commands.get(cmd_name)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        if not args and not kwargs:  # a program: spare it the searches for garbage among imports
            gc.set_threshold(100_000)
            atexit.register(gc.freeze)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe has no δ
            sys.stdout.reconfigure(errors="backslashreplace")
        with guarded_streams(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                sys.exit(self._exit_status(*args, **kwargs))
            finally:
                _shown_warnings.clear()

    def _exit_status(self, *args: Any, **kwargs: Any) -> Any:
        """Run the command, and report its failure in one line."""
        try:
            return super().main(*args, **{**kwargs, "standalone_mode": False}) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return 2
        except click.ClickException as error:
            _show_error(error.format_message())
            return error.exit_code
        except Exception as error:
            if os.environ.get("QK_DEBUG"):
                raise
            _show_error(_reason(error))
            return 2 if isinstance(error, InputError) else 1

    @staticmethod
    def shown_warnings() -> list[str]:
        """The different warnings that the running command has shown so far, for its outputs."""
        return list(_shown_warnings)


@click.group("qk", cls=CommandGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qkcore")
def main() -> None:
    """Quantum k-means, q-means and k-NN, from interchangeable parts."""
