import click

import qkcore
from qk_ffqram import FFQRAM, PoggialiBlock, PoggialiPair, PoggialiRow
from qk_ffqram.algorithm import Interference
from qk_ffqram.reproduction.command import poggiali_command


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [FFQRAM, Interference, PoggialiPair, PoggialiRow, PoggialiBlock]


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {"reproduce poggiali": poggiali_command}
