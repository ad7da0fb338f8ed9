import click

import qkcore
from qk_grover import Comparator, DurrHoyer, Grover, Lefevre
from qk_grover.commands.minimum import min_command
from qk_grover.reproduction.command import reproduce_command


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [Comparator, Grover, DurrHoyer]


@qkcore.hookimpl
def qkcore_presets() -> list[type[qkcore.Preset]]:
    return [Lefevre]


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {"min": min_command, "reproduce lefevre": reproduce_command}
