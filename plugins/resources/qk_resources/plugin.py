import click

import qkcore
from qk_resources.command import resources_command


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {"resources": resources_command}
