"""All of a run's pictures on one sheet, with its cost and its command."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from qk_lab.output.summary import Summary
from qk_lab.output.terminal import cost_line, method_line
from qk_lab.report.style import MUTED, Panel, shown, styled
from qkcore import QkWarning

# By the number of panels: which one fills each cell, and the size in inches.
_LAYOUTS = {
    1: ("0", (9.5, 5.5)),
    2: ("01", (11, 4.6)),
    3: ("012", (14, 4.4)),
    4: ("01;23", (11, 7.8)),
    5: ("012;034", (14.5, 7.4)),
}
_MARGIN, _HEAD, _LINE = 0.25, 0.85, 0.19  # inches
_DPI = 150


def plot(summary: Summary, panels: Sequence[Panel], command: str, kind: str) -> bytes:
    """The sheet as a "png" or an "svg", the same bytes for the same run."""
    mosaic, (width, height) = _LAYOUTS[len(panels)]
    columns = int(width * 13)
    lines = textwrap.wrap(command, columns, break_on_hyphens=False, max_lines=4, placeholder=" …")
    foot = _LINE * (len(lines) + 1) + _MARGIN
    total = height + _HEAD + foot
    with styled("plot"):
        figure = Figure((width, total), _DPI, layout="constrained")
        box = (0.1 / width, foot / total, 1 - 0.2 / width, height / total)
        figure.set_layout_engine("constrained", rect=box, w_pad=0.15, h_pad=0.1)
        ratios = (1.5, 1, 1) if len(panels) == 5 else None
        cells = figure.subplot_mosaic(mosaic, width_ratios=ratios)
        for number, panel in enumerate(panels):
            panel.draw(axes := cells[str(number)])
            axes.set_title(panel.title, loc="left", size=12, weight="bold", pad=22)
            place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
            axes.annotate(panel.note, (0, 1), (0, 8), size=8.5, color=MUTED, **place)

        def write(height: float, text: str, **style: object) -> None:
            figure.text(_MARGIN / width, height / total, text, style)

        write(total - 0.42, shown(summary.title, 70), size=16, weight="bold")
        scope = f"{summary.scope}. {method_line(summary.document)}"
        write(total - 0.69, shown(scope, columns), size=9.5, color=MUTED)
        write(foot - _LINE, cost_line(summary.cost), size=9.5)
        for number, line in enumerate(lines, start=2):
            write(foot - number * _LINE - 0.03, line, size=8.5, color=MUTED, family="monospace")
        metadata = {"Description": command} | ({"Date": None} if kind == "svg" else {})
        figure.savefig(file := io.BytesIO(), format=kind, metadata=metadata)
        if kind == "png":
            _warn_of_missing_characters(figure)
    return file.getvalue()


def _warn_of_missing_characters(figure: Figure) -> None:
    used = {char for text in figure.findobj(Text) for char in text.get_text()}
    known = get_font(findfont(FontProperties())).get_charmap()
    if missing := sorted(char for char in used if ord(char) not in known):
        problem = f"the plot's font lacks {' '.join(missing[:5])}; an .svg plot can show them"
        warnings.warn(problem, QkWarning, stacklevel=1)
