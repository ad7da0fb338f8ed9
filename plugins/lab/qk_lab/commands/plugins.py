"""`qk plugins`: what is installed, what each component declares, and what combines."""

import inspect
import json
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import click

import qkcore
from qk_lab.commands.part_options import json_option

_About = dict[str, Any]


@click.command("plugins")
@click.argument("name", required=False)
@click.option("--matrix", is_flag=True, help="Show which encoders and estimators combine.")
@json_option
def plugins_command(name: str | None, matrix: bool, as_json: bool) -> None:
    """List the installed components, or describe the one called NAME."""
    registry = qkcore.registry()
    if name:
        registry.find(None, name)  # says what to type or install
    components = [_about(entry) for entry in registry.entries() if not name or entry.name == name]
    errors = list(registry.errors)
    if name:  # only then, as trying a component imports its SDK
        for about in components:
            about["capabilities"], problem = _try_out(about["kind"], name)
            if problem:
                errors.append({"distribution": about["distribution"], "reason": problem})

    if matrix:
        cells = _combinations()
        document = {"matrix": cells}
        lines = list(_matrix_lines(cells))
    else:
        document = {"components": components}
        lines = list(_component_lines(components))
    if as_json:
        click.echo(json.dumps(document | {"errors": errors}, indent=2, default=str))
        return
    lines += [f"problem in {error['distribution']}: {error['reason']}" for error in errors]
    click.echo("\n".join(line.rstrip() for line in lines).rstrip())


def _about(entry: Any) -> _About:
    fields = attrs.fields(entry.value) if attrs.has(entry.value) else ()
    return {
        "kind": entry.kind,
        "name": entry.name,
        "distribution": entry.distribution,
        "version": entry.version,
        "description": inspect.getdoc(entry.value) or "",
        "options": {
            field.name: {"default": field.default, "help": field.metadata.get("help", "")}
            for field in fields
            if field.init and not field.name.startswith("_")
        },
    }


def _try_out(kind: str, name: str) -> tuple[dict[str, Any], str | None]:
    """What a component declares at its default options, and why it cannot be used, if so."""
    declared: dict[str, Any] = {}
    try:
        part = qkcore.registry().find(kind, name).value()
    except (TypeError, qkcore.InputError):  # it has an option with no default
        return declared, None
    except Exception as error:
        return declared, _reason(error)
    try:
        declared = _declarations(part)
        qkcore.create(kind, part)
    except Exception as error:
        return declared, _reason(error)
    return declared, None


def _declarations(part: qkcore.Component) -> dict[str, Any]:
    """A preset's settings, or the properties of another component's interface."""
    if isinstance(part, qkcore.Preset):
        return {key: str(value) for key, value in part.settings().items()}
    interface = next(cls for cls in type(part).__mro__ if "kind" in vars(cls))
    names = [name for name, value in vars(interface).items() if isinstance(value, property)]
    declared = {name: getattr(part, name) for name in names}
    if isinstance(part, qkcore.Executor):
        return attrs.asdict(declared.pop("capabilities")) | declared
    return declared


def _reason(error: Exception) -> str:
    cause = "" if isinstance(error, qkcore.QkError) else f"{type(error).__name__}: "
    return cause + " ".join(str(error).split())


def _combinations() -> list[dict[str, Any]]:
    registry = qkcore.registry()
    return [
        {
            "encoder": encoder.name,
            "distance": distance.name,
            "refusal": _refusal(encoder.name, distance.name),
        }
        for encoder in registry.entries("encoder")
        for distance in registry.entries("distance")
    ]


def _refusal(encoder: str, distance: str) -> str | None:
    try:
        estimator: qkcore.DistanceEstimator = qkcore.create("distance", distance)
        return estimator.refusal(qkcore.create("encoder", encoder))
    except Exception as error:  # one faulty plugin must not hide the others
        return _reason(error)


def _component_lines(components: Sequence[_About]) -> Iterator[str]:
    columns = ("kind", "name", "distribution")
    widths = {key: max((len(about[key]) for about in components), default=0) for key in columns}
    for about in components:
        summary, _, details = about["description"].partition("\n")
        yield "  ".join([*(about[key].ljust(widths[key]) for key in columns), summary])
        if "capabilities" not in about:
            continue
        yield from [details, ""] if details else [""]
        for key, option in about["options"].items():
            yield f"  {key}={option['default']}: {option['help']}"
        for key, value in about["capabilities"].items():
            yield f"  declares {key}: {value}"


def _matrix_lines(cells: Sequence[dict[str, Any]]) -> Iterator[str]:
    encoders = list(dict.fromkeys(cell["encoder"] for cell in cells))
    distances = list(dict.fromkeys(cell["distance"] for cell in cells))
    margin = max(map(len, encoders), default=0)
    yield "  ".join([" " * margin, *distances])
    for encoder in encoders:
        answers = [
            ("no" if cell["refusal"] else "yes").ljust(len(cell["distance"]))
            for cell in cells
            if cell["encoder"] == encoder
        ]
        yield "  ".join([encoder.ljust(margin), *answers])
    yield ""
    for cell in cells:
        if cell["refusal"]:
            yield f"{cell['encoder']} with {cell['distance']}: {cell['refusal']}"
