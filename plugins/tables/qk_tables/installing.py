"""The command that installs something into the environment that is running."""

import importlib.util
import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from functools import cache


def install_command(requirements: Sequence[str]) -> str:
    """A line for the user's shell. A bare `pip` may belong to another Python, or be absent."""
    return f"{_installer(sys.executable, os.environ.get('PATH'))} {_typed(requirements)}"


@cache
def _installer(executable: str, path: str | None) -> str:
    """The line's start. Every plugin's hint asks for it, and the searches are slow."""
    python = "python" if shutil.which("python", path=path) == executable else executable
    with_pip = _typed([python, "-m", "pip", "install"])
    if importlib.util.find_spec("pip"):
        return with_pip
    # An environment that uv made has no pip.
    if shutil.which("uv", path=path):
        return _typed(["uv", "pip", "install", "--python", executable])
    return f"{_typed([python, '-m', 'ensurepip'])} && {with_pip}"


def _typed(words: Sequence[str]) -> str:
    if os.name != "nt":
        return shlex.join(words)
    import subprocess  # not at start-up

    return subprocess.list2cmdline(words)
