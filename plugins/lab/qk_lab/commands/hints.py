"""How to install one of the project's plugins, from where qkcore itself was installed."""

import json
import os
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from qk_lab.commands.catalog import NEEDS, OFFERS
from qk_tables import install_command


def install_hints() -> dict[tuple[str, str], str]:
    origin = _origin()
    hints: dict[tuple[str, str], str] = {}
    for folder, kinds in OFFERS.items():
        hint = f"it comes with qk-{folder}: {_advice([*NEEDS.get(folder, ()), folder], origin)}"
        hints |= {(kind, name): hint for kind, names in kinds.items() for name in names}
    return hints


def _origin() -> dict[str, Any]:
    """What the installer recorded of a path or URL, as PEP 610 lays down."""
    try:
        recorded = metadata.distribution("qkcore").read_text("direct_url.json")
        return dict(json.loads(recorded or "{}"))
    except (metadata.PackageNotFoundError, ValueError):
        return {}


def _advice(folders: Sequence[str], origin: dict[str, Any]) -> str:
    if "vcs_info" in origin:
        commit = f"git+{origin['url']}@{origin['vcs_info']['commit_id']}"
        urls = [f"{commit}#subdirectory=plugins/{folder}" for folder in folders]
        return f"run `{install_command(urls)}`"
    clone = _clone(origin)
    if clone is None:
        paths = [f"./plugins/{folder}" for folder in folders]
        return f"in a clone of qkcore, run `{install_command(paths)}`"
    # A plugin follows `git pull` if the core does, so that the two stay of one version.
    flag = ["-e"] if origin["dir_info"].get("editable") else []
    words = [word for folder in folders for word in (*flag, str(clone / "plugins" / folder))]
    return f"run `{install_command(words)}`"


def _clone(origin: dict[str, Any]) -> Path | None:
    if "dir_info" not in origin:
        return None
    # urllib.request has this conversion, but importing it would slow every command.
    path = unquote(urlsplit(origin["url"]).path)
    clone = Path(path.removeprefix("/") if os.name == "nt" else path)
    return clone if (clone / "plugins" / "methods.txt").is_file() else None
