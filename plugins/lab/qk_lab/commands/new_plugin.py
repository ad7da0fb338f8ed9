"""`qk new-plugin`."""

import importlib.util
import os
import re
import shlex
from contextlib import ExitStack
from importlib import resources
from pathlib import Path
from string import Template

import click

import qkcore
from qk_lab.commands.catalog import OFFERS
from qk_tables import plain

# For each kind: how its class name ends, and other options for the generated test to check.
_KINDS = {
    "encoder": ("Encoder", "reach=0.5"),
    "distance": ("Estimator", "prior=1"),
    "min_finder": ("Finder", "spare=2"),
    "executor": ("Executor", "widest=4"),
    "algorithm": ("Algorithm", "linkage=complete"),
    "update": ("Update", "trim=0.3"),
}
_LONGEST_NAME = 40


@click.command("new-plugin")
@click.argument("folder", metavar="DIR")
@click.option("--kind", required=True, type=click.Choice(list(_KINDS)), help="What it offers.")
@click.option("--name", required=True, metavar="NAME", help="What users will type to choose it.")
def new_plugin_command(folder: str, kind: str, name: str) -> None:
    """Write a small working plugin, the package qk-NAME, into the new or empty folder DIR."""
    if problem := _name_problem(kind, name):
        raise qkcore.InputError(f"cannot name a plugin {name!r}: {problem}")
    files = _render(kind, name)
    try:
        if problem := _folder_problem(folder):
            raise qkcore.InputError(f"cannot write a plugin into {folder!r}: {problem}")
        _write(Path(folder), files)
    except OSError as error:
        problem = (error.strerror or str(error)).lower()
        raise qkcore.InputError(f"cannot write a plugin into {folder!r}: {problem}") from error
    where = plain(shlex.quote(os.path.join(os.curdir, folder)))  # noqa: PTH118 (pip needs the ./)
    click.echo(f"Wrote {', '.join(files)}. Next:\n")
    click.echo(f"  pip install --no-deps -e {where}\n  qk check {kind} {name}")


def _package(name: str) -> str:
    return "qk_" + name.replace("-", "_")


def _name_problem(kind: str, name: str) -> str | None:
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name) or len(name) > _LONGEST_NAME:
        return (
            f"use at most {_LONGEST_NAME} lower-case letters, digits and single hyphens, starting "
            "with a letter, as in my-method"
        )
    owners = [e.distribution for e in qkcore.registry().entries(kind) if e.name == name]
    owners += [f"qk-{folder}" for folder, kinds in OFFERS.items() if name in kinds.get(kind, ())]
    if owners:
        return f"{owners[0]} already has that {kind}"
    if name in OFFERS or importlib.util.find_spec(_package(name)):
        return f"the package {_package(name)} already exists"
    return None


def _folder_problem(folder: str) -> str | None:
    path = Path(folder)
    if not folder:
        return "give a folder's name"
    if path.is_dir():
        held = sorted(entry.name for entry in path.iterdir() if entry.name != ".git")
        return f"it already holds {held[0]!r}; choose a new or empty folder" if held else None
    if os.path.lexists(path):
        return "it exists, and is not a folder"
    return None if path.parent.is_dir() else f"there is no folder {str(path.parent)!r} to hold it"


def _render(kind: str, name: str) -> dict[str, str]:
    """The text of each file, by its path in the plugin's folder."""
    ending, variant = _KINDS[kind]
    major, minor = map(int, qkcore.__version__.split(".")[:2])
    values = {
        "kind": kind,
        "name": name,
        "package": _package(name),
        "cls": "".join(map(str.capitalize, name.split("-"))) + ending,
        "flag": "--" + kind.replace("_", "-"),
        "variant": variant,
        "more_needs": ', "scikit-learn>=1.6"' if kind == "algorithm" else "",
        "core": f">={major}.{minor},<{major + 1}",
    }

    def fill(template: str, **more: str) -> str:
        source = resources.files("qk_lab.commands") / "templates" / f"{template}.tmpl"
        return Template(source.read_text(encoding="utf-8")).substitute(values, **more)

    files = {
        "pyproject.toml": fill("pyproject.toml"),
        "README.md": fill("README.md"),
        f"{_package(name)}/__init__.py": fill("module.py", component=fill(f"{kind}.py")),
        f"{_package(name)}/py.typed": "",
        "tests/test_conformance.py": fill("test_conformance.py"),
    }
    if kind == "algorithm":
        files[f"{_package(name)}/estimator.py"] = fill("estimator.py")
    return files


def _write(folder: Path, files: dict[str, str]) -> None:
    """Create every file or leave none, and never replace one."""
    with ExitStack() as undo:
        for relative, text in files.items():
            path = folder / relative
            if not path.parent.is_dir():
                path.parent.mkdir()
                undo.callback(path.parent.rmdir)
            with path.open("x", encoding="utf-8", newline="\n") as file:
                undo.callback(path.unlink)
                file.write(text)
        undo.pop_all()
