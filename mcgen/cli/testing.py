"""The command that tests a data file."""

from typing import Any

import click

import mcgen
from mcgen.catalogue import find_statistic
from mcgen.cli import options
from mcgen.cli.data_options import data_file, take_file_options
from mcgen.cli.options import OpenCommand, emit, given
from mcgen.report import results


@click.command(cls=OpenCommand)
@click.argument("statistic")
@click.argument("datafile")
@options.level
@options.alternative
@options.statistic_parameters(without="mle")
@options.known_units
@data_file
@options.simulation
@options.plugin
@options.json_flag
def test(statistic: str, datafile: str, json: bool, **settings: Any) -> None:
    """Test the data in a file, on standard input (-), or in a shipped data set.

    Example: mcgen test hnbuet_scaled ball_bearings
    """
    reading = take_file_options(settings, own=find_statistic(statistic).accepted)
    data = mcgen.read_data(datafile, **reading)
    result = mcgen.apply_test(statistic, data, **given(settings))
    emit(result, json, results.test_lines(result))


COMMANDS = (test,)
