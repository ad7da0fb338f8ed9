"""Checks and benchmarks: `uv run --group lint nox --list` names them."""

import shutil
import tomllib
from pathlib import Path

import nox

nox.options.default_venv_backend = "uv"
nox.options.error_on_missing_interpreters = True
nox.options.sessions = ["lint", "types", "wheels"]

PYTHONS = ["3.11", "3.12", "3.13"]
PLUGINS = sorted(path.parent.name for path in Path("plugins").glob("*/pyproject.toml"))
BUNDLED = ["basics", "tables", "learn", "lab", "compare"]
EXECUTORS = {"numpy": [], "aer": ["qiskit"], "cirq": ["cirq"], "ibm": ["ibm"]}
METHODS = ["euclidean", "ffqram", "grover", "kernels", "qmeans", "swaptest"]
GROUPS = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["dependency-groups"]
RELEASE = "2574b9c"  # the commit that the benchmarks must be no slower than
PEERS = [  # of the benchmarks alone
    "pennylane>=0.45,<0.46",
    "qiskit-machine-learning>=0.9.1,<0.10",
    "qsimcirq>=0.22.1,<0.23",
    "qulacs>=0.6.14,<0.7",
    "squlearn>=0.12,<0.13",
]
PYTEST = ["pytest", "-q", "-n", "auto"]


def with_needs(plugins):
    """These plugins and those of ours that they depend on, which no index serves."""
    found = set(plugins)
    for plugin in plugins:
        project = tomllib.loads(Path("plugins", plugin, "pyproject.toml").read_text("utf-8"))
        needs = project["project"]["dependencies"]
        found |= {name for name in PLUGINS if any(n.startswith(f"qk-{name}") for n in needs)}
    return sorted(found)


def editable(plugins):
    return [f"--editable={path}" for path in [".", *(f"plugins/{p}" for p in with_needs(plugins))]]


@nox.session
def lint(session):
    """ruff, on all code."""
    session.install(*(need for need in GROUPS["lint"] if need.startswith("ruff")))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")


@nox.session
def types(session):
    """Strict mypy, on the source."""
    # The conformance kit makes pytest cases, and so needs pytest's types.
    session.install(*editable(PLUGINS), *GROUPS["lint"], *GROUPS["test"])
    packages = ["qkcore", *(f"qk_{name}" for name in BUNDLED + PLUGINS)]
    session.run("mypy", *(f"--package={name}" for name in packages))


@nox.session(python=PYTHONS)
@nox.parametrize("executor", list(EXECUTORS))
def tests(session, executor):
    """The core and every method on one Python, with one executor's SDK and no other."""
    plugins = EXECUTORS[executor]
    session.install(*editable(METHODS + plugins), *GROUPS["test"])
    if plugins:
        paths = ["tests/test_conformance.py", "tests/test_executors.py", f"plugins/{plugins[0]}"]
    else:
        paths = ["tests", *(f"plugins/{name}" for name in BUNDLED + METHODS)]
    session.run(*PYTEST, *paths, *session.posargs)


@nox.session
@nox.parametrize("folder", ["qkcore", *PLUGINS])
def wheels(session, folder):
    """One distribution's wheel, and its tests, with only the dependencies that it declares."""
    plugins = [] if folder == "qkcore" else with_needs([folder])
    built = Path(session.create_tmp()).resolve()
    shutil.rmtree(built)
    for source in [".", *(f"plugins/{name}" for name in plugins)]:
        session.run("uv", "build", "--quiet", source, "--out-dir", built)
    session.install(*map(str, built.glob("*.whl")))
    # Before the test tools arrive, as they could stand in for a dependency that is not declared.
    session.run("python", "-I", "tests/installed_smoke.py", folder)
    session.install(*GROUPS["test"])
    paths = [f"plugins/{name}/tests" for name in (BUNDLED if folder == "qkcore" else [folder])]
    session.run(*PYTEST, *paths, *session.posargs)


@nox.session(python=PYTHONS[0])
@nox.parametrize("plugins", [METHODS, PLUGINS], ids=["methods", "all"])
def lowest(session, plugins):
    """The lowest declared dependencies. The SDKs force some higher, so also without them."""
    session.install("--resolution=lowest-direct", *editable(plugins), *GROUPS["test"])
    paths = ["tests", *(f"plugins/{name}" for name in BUNDLED + plugins)]
    session.run(*PYTEST, *paths, *session.posargs)


@nox.session
def docs(session):
    """Run the manual's examples, and check its reference; `-- --write` renews the reference."""
    session.install(*editable(PLUGINS), *GROUPS["test"])
    if "--write" in session.posargs:
        session.run("python", "docs/reference.py")
    session.run(*PYTEST, "tests/test_docs.py")


def install_release(session):
    """Install the last release and its plugins in an environment of their own; give its `qk`."""
    folder = Path(session.create_tmp(), "release").resolve()
    shutil.rmtree(folder, ignore_errors=True)
    archive = folder.with_suffix(".zip")
    session.run("git", "archive", f"--output={archive}", RELEASE, external=True)
    shutil.unpack_archive(archive, folder)
    sources = [folder, *(path.parent for path in folder.glob("plugins/*/pyproject.toml"))]
    environment = folder / ".venv"
    session.run("uv", "venv", "--quiet", f"--python={session.bin}/python", environment)
    editables = (f"--editable={source}" for source in sources)
    session.run("uv", "pip", "install", "--quiet", f"--python={environment}", *editables)
    return environment / "bin" / "qk"


@nox.session
def bench(session):
    """Speed and memory beside floors and peers; `-- speed scale` picks scripts by name."""
    session.install(*editable(PLUGINS), *PEERS)
    scripts = sorted(Path("tests/benchmarks").glob("bench_*.py"))
    missed = []
    for name in session.posargs or [script.stem.removeprefix("bench_") for script in scripts]:
        arguments = [install_release(session)] if name == "scale" else []
        try:
            session.run("python", f"tests/benchmarks/bench_{name}.py", *arguments)
        except nox.command.CommandFailed:
            missed.append(name)
    if missed:
        session.error(f"targets missed in: {', '.join(missed)}")
