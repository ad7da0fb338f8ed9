"""Everything that a release offered is still there.

`samples/surface-VERSION.json` lists a release's names, arguments, commands, flags, options and
JSON keys. To record one, run this file with the Python of an install of that release.
"""

import contextlib
import importlib
import inspect
import json
import re
import shlex
import tempfile
from importlib import metadata
from pathlib import Path

import attrs
import click
import numpy as np
import pytest
from click.testing import CliRunner

import qkcore
from qk_lab.commands.catalog import OFFERS
from qkcore.cli import main

SAMPLES = Path(__file__).parent / "samples"
MORE_MODULES = ["qkcore.testing", "qk_lab.data", "qk_learn.metrics", "qk_qiskit.translation"]
ESTIMATORS = ["QKMeans", "QKNeighborsClassifier", "QKNeighborsRegressor", "QNearestCentroid"]
ONE_RUN = "--seeds 1 --seed 0"
LINES = [
    "analyze blobs3 -k 2 --seed 0",
    "check min_finder argmin",
    "circuit iris --device fake_manila --seed 0",
    "classify sets/a.csv --label kind --seed 0",
    "classify sets/a.csv --label kind --predict sets/a.csv --seed 0",
    "classify sets/a.csv --label kind --dry-run",
    "cluster sets/a.csv -k 2 --label kind --seed 0",
    "cluster sets/a.csv -k 2..3 --preset poggiali-row --seed 0",
    "cluster sets/a.csv -k 2 --dry-run",
    f"compare sets/a.csv -k 2 --label kind --shots 64 --target 0.5 --store a {ONE_RUN}",
    f"compare sets/a.csv --task classify --label kind --store b {ONE_RUN}",
    f"compare sets/a.csv -k 2 --dry-run --store c {ONE_RUN}",
    "distances sets/a.csv sets/a.csv --seed 0",
    "distances sets/a.csv sets/a.csv --dry-run",
    "min 7,5,6,2 --seed 0",
    "min 7,5,6,2 --dry-run",
    "plugins hadamard",
    "plugins --matrix",
    f"reproduce kerenidis sets/a.csv --label kind --part circuits --delta 4 {ONE_RUN}",
    f"reproduce lefevre --part distances {ONE_RUN}",
    f"reproduce noise --data blobs3 --calibrate 64 {ONE_RUN}",
    f"reproduce poggiali --part table5 --part table6 --set iris {ONE_RUN}",
    f"reproduce scaling --part hadamard {ONE_RUN}",
    f"reproduce zardini --data sets --part exact -k 3 {ONE_RUN}",
]


def ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("qk")


def shown(default):
    """A default as text, or "…" if it is more than a plain value."""
    return repr(default) if isinstance(default, str | int | float | None) else "…"


def arguments(function):
    """Words such as `rows`, `k=1`, `*` and `**more`, as in the function's `def`."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        starred = any(word.startswith("*") for word in words)
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f"={shown(parameter.default)}"
        words.append(stars + parameter.name + default)
    return words


def members(cls):
    """The public names that our own classes give to this one."""
    bases = [base for base in cls.__mro__ if ours(base)]
    names = {name for base in bases for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith(("_", "set_")))


def public_names(module):
    """The arguments of each name and of each member of a class, or None where it takes none."""
    defined = [name for name, it in vars(module).items() if inspect.getmodule(it) is module]
    found = {}
    for name in getattr(module, "__all__", [name for name in defined if name[0] != "_"]):
        thing = getattr(module, name)
        is_class = inspect.isclass(thing) and ours(thing) and not issubclass(thing, Exception | str)
        is_function = inspect.isfunction(inspect.unwrap(thing)) and ours(thing)
        found[name] = arguments(thing) if is_class or is_function else None
        for member in members(thing) if is_class else ():
            value = getattr(thing, member, None)
            takes_arguments = inspect.isroutine(value) and ours(value)
            found[f"{name}.{member}"] = arguments(value) if takes_arguments else None
    return found


def duties():
    """The methods that a plugin must write, for each interface."""
    learn = importlib.import_module("qk_learn")
    classes = [*(getattr(qkcore, name) for name in qkcore.__all__), learn.CentroidUpdate]
    return {c.__name__: sorted(c.__abstractmethods__) for c in classes if inspect.isabstract(c)}


def fitted_attributes():
    rows, classes = small_table()
    learn = importlib.import_module("qk_learn")
    models = [getattr(learn, name)(random_state=0).fit(rows, classes) for name in ESTIMATORS]
    return {
        type(model).__name__: [
            name
            for name in dir(model)
            if name.endswith("_") and not name.startswith("_") and hasattr(model, name)
        ]
        for model in models
    }


def flags(command, words="qk"):
    """For each command, words such as `--scale`, `--scale takes a value` and `--scale=minmax`."""
    found, context = [], click.Context(command)
    positional = [each for each in command.params if isinstance(each, click.Argument)]
    found += [f"argument {place + 1}" for place in range(len(positional))]
    found += [f"argument {n + 1} is optional" for n, it in enumerate(positional) if not it.required]
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in option.opts + option.secondary_opts:
            found.append(f"{flag} {'is a switch' if option.is_flag else 'takes a value'}")
            found += [f"{flag} may be repeated"] * option.multiple
            found += [f"{flag} is optional"] * (not option.required)
            found += [f"{flag}={choice}" for choice in getattr(option.type, "choices", ())]
    commands = {words: found}
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        commands |= flags(command.get_command(context, name), f"{words} {name}")
    return commands


def component_options():
    return {
        f"{entry.kind} {entry.name}": [
            f"{field.name}={shown(field.default)}"
            for field in attrs.fields(entry.value)
            if field.init and not field.name.startswith("_")
        ]
        for entry in qkcore.registry().entries()
        if attrs.has(entry.value)
    }


def small_table():
    classes = np.arange(20) % 2
    return np.random.default_rng(0).normal(size=(20, 2)).round(2) + 6 * classes[:, None], classes


def json_keys(line, folder):
    """The path of every key that a command prints, such as `cost.shots` or `checks[].name`."""
    (folder / "sets").mkdir(exist_ok=True)
    rows = [f"{x:.2f},{y:.2f},{'pq'[kind]}" for (x, y), kind in zip(*small_table(), strict=True)]
    (folder / "sets" / "a.csv").write_text("\n".join(["x,y,kind", *rows]), encoding="utf-8")
    with contextlib.chdir(folder):
        result = CliRunner().invoke(main, [*shlex.split(line), "--json"])
    assert result.exit_code == 0, f"{line}: {result.stderr}"
    return sorted(set(paths(json.loads(result.stdout))))


def paths(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}".lstrip(".")
            yield from paths(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from paths(inner, f"{path}[]")


def record():
    packages = {point.module.partition(".")[0] for point in metadata.entry_points(group="qkcore")}
    modules = sorted({"qkcore", *packages, *MORE_MODULES})
    with tempfile.TemporaryDirectory() as folder:
        documents = {line: json_keys(line, Path(folder)) for line in LINES}
    surface = {
        "names": {name: public_names(importlib.import_module(name)) for name in modules},
        "duties": duties(),
        "fitted": fitted_attributes(),
        "flags": flags(main),
        "options": component_options(),
        "json": documents,
    }
    text = json.dumps(surface, indent=1, ensure_ascii=False)
    text = re.sub(r"\[\n.*?\n *\]", lambda words: " ".join(words[0].split()), text, flags=re.DOTALL)
    (SAMPLES / f"surface-{qkcore.__version__}.json").write_text(text + "\n", encoding="utf-8")


def skips(key):
    """A skip if this module, component or command comes with a plugin that is not installed."""
    for folder, offers in OFFERS.items():
        components = [f"{kind} {name}" for kind, names in offers.items() for name in names]
        starts = [f"qk_{folder}", *components, *offers.get("command", ())]
        is_its_own = any(re.match(rf"(qk )?{start}($|[ .])", key) for start in starts)
        if is_its_own and not any(metadata.distributions(name=f"qk-{folder}")):
            return [pytest.mark.skip(reason=f"not installed: qk-{folder}")]
    return []


def released(section):
    """A pytest case for each key of this section, in each release."""
    cases = [
        pytest.param(key, value, id=f"{path.stem.removeprefix('surface-')} {key}", marks=skips(key))
        for path in sorted(SAMPLES.glob("surface-*.json"))
        for key, value in json.loads(path.read_text(encoding="utf-8"))[section].items()
    ]
    return pytest.mark.parametrize(("key", "promised"), cases)


def split(words):
    """The arguments that may be given by position, and the others."""
    first = next((at for at, word in enumerate(words) if word.startswith("*")), len(words))
    return words[:first], [word for word in words[first:] if word != "*"]


def still_callable(old, new):
    """Whether every call that suited the old arguments means the same with the new."""
    (old_places, old_keywords), (new_places, _) = split(old), split(new)

    def same(before, now):
        return before in (now, now.partition("=")[0])  # gaining a default is no break

    kept_places = len(new_places) >= len(old_places) and all(map(same, old_places, new_places))
    kept_keywords = all(any(same(before, now) for now in new) for before in old_keywords)
    added = [word for word in new if word not in old and not word.startswith("*")]
    return kept_places and kept_keywords and all("=" in word for word in added)


@pytest.mark.parametrize(
    ("new", "fine"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 d=3 * e=4 c=2", True),
        ("a b=1 c=2", True),
        ("a d=3 b=1 * c=2", False),
        ("a b=5 * c=2", False),
        ("a b * c=2", False),
        ("a * b=1 c=2", False),
        ("a b=1", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_the_rule_for_arguments(new, fine):
    assert still_callable(["a", "b=1", "*", "c=2"], new.split()) == fine


@released("names")
def test_names_keep_their_arguments(key, promised):
    module = importlib.import_module(key)
    now = public_names(module)
    for name in promised.keys() - now.keys():  # moved, and imported back
        if "." not in name and not hasattr(module, "__all__") and hasattr(module, name):
            now[name] = arguments(getattr(module, name))
    assert not promised.keys() - now.keys()
    changed = {
        name: (old, now[name])
        for name, old in promised.items()
        if old is not None and not still_callable(old, now[name] or [])
    }
    assert not changed


@released("duties")
def test_interfaces_ask_nothing_more_of_plugins(key, promised):
    assert set(duties().get(key, ())) <= set(promised)


@released("fitted")
def test_estimators_keep_what_they_learn(key, promised):
    assert not set(promised) - set(fitted_attributes()[key])


@released("flags")
def test_commands_keep_their_flags(key, promised):
    assert not set(promised) - set(flags(main)[key])


@released("options")
def test_components_keep_their_options_and_defaults(key, promised):
    assert not set(promised) - set(component_options()[key])


@pytest.mark.slow
@released("json")
def test_documents_keep_their_keys(key, promised, tmp_path):
    assert not set(promised) - set(json_keys(key, tmp_path))


if __name__ == "__main__":
    record()
