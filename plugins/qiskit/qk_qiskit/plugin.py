import click

import qkcore
from qk_qiskit import AerExecutor, FeatureMap, QiskitExecutor
from qk_qiskit.commands.circuit import circuit_command
from qk_qiskit.reproduction.command import noise_command


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [AerExecutor, FeatureMap, QiskitExecutor]


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {"circuit": circuit_command, "reproduce noise": noise_command}
