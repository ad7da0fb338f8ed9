import click

import qkcore
from qk_compare.command import compare_command


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {"compare": compare_command}
