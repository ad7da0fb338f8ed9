"""The command that installs something into the environment that is running."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence


def install_command(requirements: Sequence[str]) -> str:
    """A line for the user's shell. A bare `pip` may belong to another Python, or be absent."""
    python = "python" if shutil.which("python") == sys.executable else sys.executable
    with_pip = _typed([python, "-m", "pip", "install", *requirements])
    if importlib.util.find_spec("pip"):
        return with_pip
    # An environment that uv made has no pip.
    if shutil.which("uv"):
        return _typed(["uv", "pip", "install", "--python", sys.executable, *requirements])
    return f"{_typed([python, '-m', 'ensurepip'])} && {with_pip}"


def _typed(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
