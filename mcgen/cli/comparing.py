"""The command that asks which law fits a data file."""

from typing import Any

import click

import mcgen
from mcgen.cli import options
from mcgen.cli.data_options import data_file, take_file_options
from mcgen.cli.options import emit, given


@click.command()
@click.argument("datafile")
@click.argument("models", metavar="[MODEL]...", nargs=-1)
@options.life_test
@options.level
@click.option("--plot", metavar="FILE", help="Draw the laws together, as PNG, SVG or PDF.")
@data_file
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def compare(datafile: str, models: tuple[str, ...], plot: str | None, json: bool, **settings: Any) -> None:
    """Rank laws by AIC, and test whether each fits the data.

    Without a MODEL, it takes the usual lifetime laws, and those of a plugin.

    Example: mcgen compare ball_bearings --plot laws.png
    """
    data = mcgen.read_data(datafile, **take_file_options(settings))
    result = mcgen.compare(data, models or None, **given(settings))
    if plot:
        result.plot(plot)
    emit(result, json)


COMMANDS = (compare,)
