"""Tables, notices and costs, as the commands print them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import click

import qkcore
from qk_tables import plain


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns: the first to the left, the others to the right. None shows as a dash."""
    click.echo("\n".join(table_lines(header, rows)))


def table_lines(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    lines = [[plain("-" if c is None else str(c)) for c in row] for row in (header, *rows)]
    widths = [max(map(display_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - display_width(c)) for c, width in zip(line, widths, strict=True)]
        others = [gap + cell for gap, cell in zip(gaps[1:], line[1:], strict=True)]
        yield "  ".join([line[0] + gaps[0], *others]).rstrip()


def display_width(text: str) -> int:
    """The terminal cells that text fills: two for 罢 or an emoji, and none for an accent."""
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, int(wcswidth(text)))


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        click.echo(f"note: {notice}", err=True)


def cost_line(cost: qkcore.Cost) -> str:
    """A cost in words."""
    words = _circuit_costs(cost) if cost.circuits else ["no circuits"]
    if cost.classical_samples:
        words.append(_counted(cost.classical_samples, "classical sample"))
    if cost.searches:
        words.append(f"{cost.missed_searches:,} of {cost.searches:,} searches missed the minimum")
    return f"Cost: {', '.join(words)}"


def _circuit_costs(cost: qkcore.Cost) -> list[str]:
    shots = _counted(cost.shots, "shot") if cost.shots else "exact probabilities"
    words = [_counted(cost.circuits, "circuit"), shots, _counted(cost.qubits, "qubit")]
    if cost.two_qubit_gates:
        words.append(_counted(cost.two_qubit_gates, "two-qubit gate"))
    if cost.preparations > cost.shots:
        words.append(f"{cost.preparations:,} preparations")
    if cost.oracle_calls:
        words.append(f"{cost.oracle_calls:,} oracle calls")
    if cost.discarded_shots:
        tested = cost.shots - cost.shots_by_purpose.get("minimum", 0)
        words.append(f"{1 - cost.discarded_shots / tested:.1%} kept by post-selection")
    if cost.extra_shots:
        words.append(f"{cost.extra_shots:,} more shots billed")
    return words


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def method_line(document: Mapping[str, Any]) -> str:
    names = {kind: part["name"] for kind, part in document["components"].items()}
    used = [kind for kind in ("encoder", "distance", "min_finder") if kind in names]
    options = document["components"].get("algorithm", {}).get("options", {})
    # A fit on one budget aims its own shots; only predictions from it use the min finder.
    if options.get("total_shots") is not None and "predictions" not in document:
        used = [kind for kind in used if kind != "min_finder"]
    chain = " + ".join(names[kind] for kind in used)
    preset = f"{names['preset']}: " if "preset" in names else ""
    executor = document.get("noisy_executor") or names["executor"]
    return f"Method: {preset}{chain} on {plain(executor)}, seed {document['seed']}"
