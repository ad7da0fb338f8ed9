import click

import qkcore
from qk_qmeans import (
    Amplified,
    AmplitudeEstimation,
    ClassicalSampling,
    DeltaFinder,
    DeltaKMeans,
    DeltaUpdate,
    Kerenidis,
    Tomography,
    UMin,
)
from qk_qmeans.commands.analyze import analyze_command
from qk_qmeans.reproduction.command import kerenidis_command, scaling_command


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [
        AmplitudeEstimation,
        Amplified,
        ClassicalSampling,
        UMin,
        DeltaFinder,
        Tomography,
        DeltaUpdate,
    ]


@qkcore.hookimpl
def qkcore_presets() -> list[type[qkcore.Preset]]:
    return [Kerenidis, DeltaKMeans]


@qkcore.hookimpl
def qkcore_commands() -> dict[str, click.Command]:
    return {
        "analyze": analyze_command,
        "reproduce kerenidis": kerenidis_command,
        "reproduce scaling": scaling_command,
    }
