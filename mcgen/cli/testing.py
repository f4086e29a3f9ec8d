"""The command that tests a data file."""

from typing import Any

import click

import mcgen
from mcgen.base.errors import McgenError
from mcgen.cli import options
from mcgen.cli.data_options import data_file, take_file_options
from mcgen.cli.options import WORD, OpenCommand, emit, given
from mcgen.data.lifetimes import Lifetimes
from mcgen.procedures.catalogue import find_statistic


def _two_samples(first: str, second: str | None, by: str | None, reading: dict[str, Any]) -> list[Lifetimes]:
    from mcgen.analyses.two_samples import two_groups

    columns = (reading["column"] or "").split(",")
    if second and not by:
        return [mcgen.read_data(path, **reading) for path in (first, second)]
    if by and not second:
        return two_groups(first, by, **reading)
    if len(columns) == 2 and not by:
        return [mcgen.read_data(first, **reading | {"column": column.strip()}) for column in columns]
    raise McgenError("give two samples in one of three ways: two files, --by COLUMN, or --column A,B")


@click.command(cls=OpenCommand)
@click.argument("statistic")
@click.argument("datafile")
@click.argument("datafile_y", required=False)
@click.option("--by", metavar="COLUMN", help="For a test of two samples, the column that tells them apart.")
@options.level
@options.alternative
@options.statistic_parameters(tests_only=True, besides=("location", "scale"))
@options.known_units
@data_file
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def test(statistic: str, datafile: str, datafile_y: str | None, json: bool, **settings: Any) -> None:
    """Test the data in a file, on standard input (-), or in a shipped data set.

    Two samples come from two files, from one with --by, or from two of its columns: --column A,B.

    Example: mcgen test hnbuet_scaled ball_bearings
    """
    chosen = find_statistic(statistic)
    reading = take_file_options(settings, own=chosen.accepted)
    by = None if chosen.owns("by") else settings.pop("by")
    if by is None and "by" in settings:
        settings["by"] = WORD.convert(settings["by"], None, None)
    if chosen.samples == 2:
        data, settings["y"] = _two_samples(datafile, datafile_y, by, reading)
    elif datafile_y is None and by is None:
        data = mcgen.read_data(datafile, **reading)
    else:
        raise McgenError(
            f"{statistic} tests one sample; pick a group with --where, or compare two with logrank"
        )
    result = mcgen.apply_test(statistic, data, **given(settings))
    emit(result, json)


COMMANDS = (test,)
