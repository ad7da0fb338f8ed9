"""The `qk` command group: plugins supply its commands, and failures end in one line."""

import atexit
import gc
import io
import os
import sys
import warnings
from functools import cache, partial
from typing import Any

import click

from qkcore.discovery import __version__, registry
from qkcore.errors import InputError, QkError


def _say(level: str, message: object) -> None:
    line = " ".join(str(message).split())
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
    click.echo(f"{level}: {shown}", err=True)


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
        try:
            with warnings.catch_warnings():
                once = cache(partial(_say, "warning"))
                warnings.showwarning = lambda message, *where, **more: once(str(message))
                sys.exit(super().main(*args, **{**kwargs, "standalone_mode": False}) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            sys.exit(2)
        except click.ClickException as error:
            _say("error", error.format_message())
            sys.exit(error.exit_code)
        except Exception as error:
            if os.environ.get("QK_DEBUG"):
                raise
            unexpected = f"{type(error).__name__}: {error} (QK_DEBUG=1 shows the traceback)"
            expected = error if isinstance(error, QkError) else unexpected
            _say("error", "interrupted" if isinstance(error, click.Abort) else expected)
            sys.exit(2 if isinstance(error, InputError) else 1)


@click.group("qk", cls=CommandGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qkcore")
def main() -> None:
    """Quantum k-means, q-means and k-NN, from interchangeable parts."""
