"""Printing a command's result with its warnings, and keeping it if it cannot be printed."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from qkcore import CommandGroup, QkError


def print_json(document: Mapping[str, Any]) -> None:
    """Print one document, with the command's `warnings`. It may hold NumPy values, but no NaN."""
    with _rescuing(document):
        click.echo(_as_text(document))


def print_result(document: Mapping[str, Any], as_json: bool, summarise: Callable[[], None]) -> None:
    """Print the document, or call `summarise`. If the stream fails, the document is saved."""
    if as_json:
        print_json(document)
        return
    with _rescuing(document):
        summarise()


def rescue(document: Mapping[str, Any]) -> str:
    """Save a result that a device may have charged for, and say where it is."""
    text = _as_text(document)
    for folder in (None, "."):  # The folder for temporary files may be on the disk that is full.
        with suppress(OSError):
            return f"the whole result is saved in {_new_file(folder, text)}"
    click.echo(text, err=True)
    return "the whole result is printed above"


def _new_file(folder: str | None, text: str) -> str:
    descriptor, name = tempfile.mkstemp(prefix="qk-", suffix=".json", dir=folder)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError:
        Path(name).unlink()
        raise
    return name


@contextmanager
def _rescuing(document: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise QkError(f"cannot print the result ({reason}); {rescue(document)}") from error


def _as_text(document: Mapping[str, Any]) -> str:
    warnings = dict.fromkeys([*document.get("warnings", ()), *CommandGroup.shown_warnings()])
    whole = {**document, "warnings": list(warnings)}
    return json.dumps(whole, allow_nan=False, default=lambda value: value.tolist())
