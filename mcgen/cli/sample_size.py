"""The command that finds how many units a test needs."""

from typing import Any

import click

from mcgen.cli import options
from mcgen.cli.options import OpenCommand, emit, given


@click.command("sample-size", cls=OpenCommand)
@click.argument("statistic")
@options.against
@options.word("power", "The chance of rejecting that is wanted.", 0.8)
@options.level
@options.alternative
@options.word("most_n", "The limit of the search.")
@options.statistic_parameters(tests_only=True, besides=["n"])
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def sample_size(statistic: str, json: bool, **settings: Any) -> None:
    """The least n at which a test has a given power.

    Example: mcgen sample-size cox_oakes --against 'weibull shape=1.5' --power 0.8
    """
    from mcgen.analyses.sample_size import sample_size

    emit(sample_size(statistic, **given(settings)), json)


COMMANDS = (sample_size,)
