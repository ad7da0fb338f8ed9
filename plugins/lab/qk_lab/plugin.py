import click

import qkcore
from qk_lab.commands.check import check_command
from qk_lab.commands.cluster import cluster_command
from qk_lab.commands.distances import distances_command
from qk_lab.commands.hints import install_hints
from qk_lab.commands.new_plugin import new_plugin_command
from qk_lab.commands.plugins import plugins_command
from qk_lab.commands.predict import predict_command
from qk_lab.commands.supervised import classify_command, regress_command

_reproduce = qkcore.CommandGroup(
    "reproduce", prefix="reproduce ", help="Run a paper's experiments beside its published figures."
)


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {
        "cluster": cluster_command,
        "classify": classify_command,
        "regress": regress_command,
        "predict": predict_command,
        "distances": distances_command,
        "reproduce": _reproduce,
        "plugins": plugins_command,
        "check": check_command,
        "new-plugin": new_plugin_command,
    }


@qkcore.hookimpl
def qkcore_install_hints() -> dict[tuple[str, str], str]:
    return install_hints()
