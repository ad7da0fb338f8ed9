"""The command line that repeats a run."""

import csv
import io
import os
import shlex

import click
from click.core import ParameterSource

from qk_lab.runs.settings import Flags

_OUTPUTS = ("as_json", "out", "plot", "report", "keep", "save")


def repeat_command(context: click.Context, seed: int | None) -> str:
    """The options given, and the seed, quoted for a shell. Outputs are left out."""
    words = ["qk", context.info_name or ""]
    for parameter in context.command.params:
        name = parameter.name or ""
        given = context.get_parameter_source(name) is not ParameterSource.DEFAULT
        value = seed if name == "seed" else context.params.get(name) if given else None
        if value is None or name in _OUTPUTS:
            continue
        text = _as_typed(value)
        if isinstance(parameter, click.Option):
            words += parameter.opts[:1] if parameter.is_flag else [parameter.opts[0], text]
        else:
            words.append(f"./{text}" if text.startswith("-") and text != "-" else text)
    return " ".join(map(_quoted, words))


def command_with(changes: Flags) -> str:
    """The command that is running, with these options changed. None leaves one out."""
    typed = click.get_current_context()
    changed = click.Context(typed.command, info_name=typed.info_name)
    changed.params = {**typed.params, **changes, "dry_run": None}
    for name in changed.params:
        source = None if name in changes else typed.get_parameter_source(name)
        changed.set_parameter_source(name, source or ParameterSource.COMMANDLINE)
    return repeat_command(changed, typed.params["seed"])


def _as_typed(value: object) -> str:
    if isinstance(value, range):
        return f"{value[0]}..{value[-1]}"
    if isinstance(value, list | tuple):
        csv.writer(line := io.StringIO()).writerow(value)
        return line.getvalue().removesuffix("\r\n")
    return str(value)


def _quoted(word: str) -> str:
    """A word with characters that cannot be shown takes the $'...' form of bash and zsh."""
    if word.isprintable():
        return shlex.quote(word)
    return "$'" + "".join(map(_escaped, word)) + "'"


def _escaped(char: str) -> str:
    if char.isprintable() and char not in "'\\":
        return char
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(char))
