"""Every folder imports only public names from the floors below it, and no imports form a circle."""

import ast
import graphlib
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import qkcore

ROOT = Path(__file__).parents[1]
FLOORS = {
    1: ["qkcore"],
    2: ["qk_basics", "qk_tables", "qk_learn"],
    3: ["qk_lab"],
    4: [
        *["qk_compare", "qk_qiskit", "qk_cirq", "qk_dask", "qk_resources"],
        *["qk_ffqram", "qk_euclidean", "qk_swaptest", "qk_grover", "qk_qmeans", "qk_kernels"],
    ],
    5: ["qk_ibm"],
}
FLOOR = {package: floor for floor, packages in FLOORS.items() for package in packages}
# The modules, besides each package itself, that the API reference lists
PUBLIC_MODULES = {"qkcore.testing", "qk_learn.metrics", "qk_qiskit.translation"}
FOLDERS = {path.name: path for path in [ROOT / "qkcore", *sorted(ROOT.glob("plugins/*/qk_*"))]}


class Use(NamedTuple):
    """A module's use of `name` from the module `target`; None if it takes no name."""

    user: str
    target: str
    name: str | None
    for_types: bool


def package_of(module):
    return module.partition(".")[0]


def uses(module, source):
    """Its imports, those inside functions included, and each `package.name` that it mentions."""
    tree = ast.parse(source)
    guards = [node for node in ast.walk(tree) if isinstance(node, ast.If)]
    guards = [node for node in guards if "TYPE_CHECKING" in ast.unparse(node.test)]
    guarded = {node for guard in guards for node in guard.body}
    imported = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
            yield from (Use(module, alias.name, None, node in guarded) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (Use(module, node.module, it.name, node in guarded) for it in node.names)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in imported:
            yield Use(module, ast.unparse(node.value), node.attr, for_types=True)


def sources(package):
    for path in sorted(FOLDERS[package].rglob("*.py")):
        words = path.relative_to(FOLDERS[package].parent).with_suffix("").parts
        yield ".".join(words).removesuffix(".__init__"), path.read_text(encoding="utf-8")


def uses_in(package):
    return [use for module, source in sources(package) for use in uses(module, source)]


def is_public(module, name):
    if module not in FLOOR and module not in PUBLIC_MODULES:
        return False
    if name is None or f"{module}.{name}" in PUBLIC_MODULES:
        return True
    exported = getattr(pytest.importorskip(module), "__all__", None)
    return not name.startswith("_") if exported is None else name in exported


def trespass(use):
    """What is wrong with a use of another folder, if anything."""
    mine, theirs = package_of(use.user), package_of(use.target)
    if mine == theirs or theirs not in FLOOR:
        return None
    if FLOOR[theirs] >= FLOOR[mine]:
        return f"{use.user} imports {theirs}, which is not on a lower floor"
    if not is_public(use.target, use.name):
        return f"{use.user} imports {use.target}.{use.name}, which is not public"
    return None


def circle(all_uses):
    """Modules that import each other, each the one before it; or None."""
    modules = {use.user for use in all_uses}
    needs = {module: set() for module in modules}
    for use in all_uses:
        submodule = f"{use.target}.{use.name}"
        needs[use.user] |= {submodule if submodule in modules else use.target} - {use.user}
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_every_folder_has_a_floor():
    assert FOLDERS.keys() <= FLOOR.keys()


@pytest.mark.slow
@pytest.mark.parametrize("package", FOLDERS)
def test_a_folder_imports_only_public_names_from_below(package):
    assert sorted(set(filter(None, map(trespass, uses_in(package))))) == []


@pytest.mark.slow
@pytest.mark.parametrize("package", FOLDERS)
def test_no_imports_form_a_circle(package):
    """Two sorts of import for types are let off.

    The core's interfaces name each other, and a package names the exports that it loads late.
    """
    found = [
        use for use in uses_in(package) if not (use.for_types and package in ("qkcore", use.user))
    ]
    assert circle(found) is None


@pytest.mark.parametrize(
    ("user", "source", "problem"),
    [
        ("qk_lab.x", "from qk_learn import Mean\nimport qkcore\nqkcore.Pipeline", None),
        ("qk_lab.x", "from qk_learn.metrics import agreement", None),
        ("qk_learn.x", "def late():\n    import qk_lab", "not on a lower floor"),
        ("qk_learn.x", "import qk_basics", "not on a lower floor"),
        ("qk_lab.x", "from qk_learn.updates import Mean", "not public"),
        ("qk_lab.x", "from qkcore import discovery", "not public"),
        ("qk_lab.x", "import qkcore\nqkcore.pairs.as_rows", "not public"),
    ],
)
def test_a_trespass_is_noticed(user, source, problem):
    found = set(filter(None, map(trespass, uses(user, source))))
    assert [problem in text for text in found] == ([True] if problem else [])


def test_a_circle_is_noticed():
    there = uses("qk_x.a", "from qk_x.b import B")
    back = uses("qk_x.b", "if TYPE_CHECKING:\n    from qk_x import a")
    assert set(circle([*there, *back])) == {"qk_x.a", "qk_x.b"}


def test_the_core_imports_only_what_the_design_allows():
    used = [use for use in uses_in("qkcore") if not use.user.startswith("qkcore.testing")]
    outside = {package_of(use.target) for use in used} - sys.stdlib_module_names
    assert outside == {"attrs", "click", "numpy", "packaging", "pluggy", "qkcore"}


@pytest.mark.parametrize(
    "folder", sorted(ROOT.glob("plugins/*/qk_*/reproduction")), ids=lambda it: it.parent.name
)
def test_a_reproduction_has_the_one_shape(folder):
    assert {"command", "experiments", "published"} <= {path.stem for path in folder.glob("*.py")}


def test_every_experiment_lives_in_a_reproduction():
    commands = qkcore.registry().entries("command")
    homes = {e.name: e.value.callback.__module__ for e in commands if "reproduce " in e.name}
    assert not {name for name, home in homes.items() if not home.endswith("reproduction.command")}


ROOMS = ["runs", "models", "output", "report", "commands"]


def test_a_room_of_the_lab_imports_only_earlier_ones():
    def room(module):
        words = module.split(".")
        return ROOMS.index(words[1]) if words[1:] and words[1] in ROOMS else None

    inside = [use for use in uses_in("qk_lab") if package_of(use.target) == "qk_lab"]
    ranked = [(use, room(use.user), room(use.target)) for use in inside]
    assert [
        use for use, mine, theirs in ranked if None not in (mine, theirs) and theirs > mine
    ] == []


def test_runs_print_nothing():
    assert [use for use in uses_in("qk_lab") if ".runs" in use.user and use.target == "click"] == []


def test_the_core_names_no_component_but_the_defaults():
    defaults = {"stereographic", "hadamard", "race", "numpy"}
    others = {entry.name for entry in qkcore.registry().entries()} - defaults
    texts = [
        node.value
        for module, source in sources("qkcore")
        if not module.startswith("qkcore.testing")
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert {
        name for name in others for text in texts if name == text or repr(name) in text
    } == set()
