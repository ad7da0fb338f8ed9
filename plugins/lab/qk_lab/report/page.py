"""A run as one HTML page that loads nothing."""

import io
import re
from collections.abc import Sequence
from xml.etree import ElementTree

import jinja2
from matplotlib.figure import Figure

import qkcore
from qk_lab.output.summary import Summary
from qk_lab.output.terminal import method_line
from qk_lab.report.charts import by_purpose
from qk_lab.report.style import THEMED, Panel, shown, styled

_SIZE = (4.7, 4.0)  # inches; narrow enough for its text to be read on a phone
_COLOR = re.compile("|".join(THEMED))
_FONT = re.compile(r"'DejaVu Sans'[^;]*")
_DECIMALS = re.compile(r"(?<=\.\d\d)\d+")
_COLUMNS = 100  # names listed


def page(summary: Summary, panels: Sequence[Panel], command: str, warnings: Sequence[str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qk_lab.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shown"] = lambda value: "–" if value is None else shown(value, 400)
    environment.filters["grouped"] = "{:,}".format
    return environment.get_template("page.html").render(
        summary=summary,
        method=method_line(summary.document),
        pictures=[(panel, _inline_svg(panel)) for panel in panels],
        purposes=by_purpose(summary.cost),
        most_columns=_COLUMNS,
        command=command,
        warnings=warnings,
        version=qkcore.__version__,
    )


def _inline_svg(panel: Panel) -> str:
    """The panel as an element that takes its size, font and neutral colours from the page."""
    with styled(panel.title):
        figure = Figure(_SIZE, layout="constrained")
        panel.draw(figure.add_subplot())
        figure.savefig(file := io.BytesIO(), format="svg", transparent=True)
    root = ElementTree.fromstring(file.getvalue())
    for parent in list(root.iter()):
        parent.tag = _local(parent.tag)
        parent[:] = [child for child in parent if _local(child.tag) not in ("metadata", "style")]
        parent.attrib = {_local(name): _restyled(name, it) for name, it in parent.items()}
        parent.tail = None
        if parent.tag == "g":
            parent.attrib.pop("id", None)  # every picture would repeat them
    label = f"{panel.title}: {panel.note}"
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": label}
    return ElementTree.tostring(root, encoding="unicode")


def _local(name: str) -> str:
    """The name without its XML namespace, which HTML supplies."""
    return name.rpartition("}")[2]


def _restyled(name: str, value: str) -> str:
    if name == "style":
        return _COLOR.sub(lambda color: f"var({THEMED[color[0]]})", _FONT.sub("var(--font)", value))
    return " ".join(_DECIMALS.sub("", value).split()) if name in ("x", "y", "d") else value
