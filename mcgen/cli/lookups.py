"""The commands that take a statistic and its parameters: the four lookups, and the size of a sample."""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np

import mcgen
from mcgen.cli import options
from mcgen.cli.options import WORD, OpenCommand, emit, given
from mcgen.show.numbers import p_text, with_error
from mcgen.tables import lookup

_shared = options.stack(
    click.option("--store", metavar="FILE", help="Read this file only, and never simulate."),
    options.simulation,
    options.jobs,
    options.plugin,
    options.json_flag,
)


def _one_or_many(numbers: tuple[Any, ...]) -> Any:
    return numbers[0] if len(numbers) == 1 else list(numbers)


def _each(asked: tuple[Any, ...], *fields: Any) -> Iterator[tuple[Any, ...]]:
    """Each number that was asked about, with its part of a result's fields."""
    return zip(asked, *map(np.atleast_1d, fields), strict=True)


@click.command(cls=OpenCommand)
@click.argument("statistic")
@options.level
@options.alternative
@options.statistic_parameters()
@_shared
def critical(statistic: str, json: bool, **settings: Any) -> None:
    """Critical values of a test.

    Example: mcgen critical t1 --n 23 --shape 2 --level 0.05
    """
    emit(lookup.critical_values(statistic, **given(settings)), json)


@click.command(cls=OpenCommand)
@click.argument("statistic")
@click.argument("probability", type=WORD, nargs=-1, required=True)
@options.statistic_parameters()
@_shared
def quantile(statistic: str, probability: tuple[Any, ...], json: bool, **settings: Any) -> None:
    """Quantiles of a statistic under its null.

    Example: mcgen quantile blue_r3 0.025 0.975 --n 20 --shape 2 --censored 3
    """
    found = lookup.quantile(statistic, _one_or_many(probability), **given(settings))
    lines = [
        f"{p:g} quantile of {statistic}: {with_error(*pair)}"
        for p, *pair in _each(probability, found.value, found.se)
    ]
    emit(found, json, [*lines, found.origin])


@click.command(cls=OpenCommand)
@click.argument("statistic")
@click.argument("observed", metavar="VALUE...", type=WORD, nargs=-1, required=True)
@options.alternative
@options.statistic_parameters()
@_shared
def pvalue(statistic: str, observed: tuple[Any, ...], json: bool, **settings: Any) -> None:
    """The p-value of an observed statistic.

    Example: mcgen pvalue hnbuet_scaled 0.56 --n 23
    """
    if (stated := settings.pop("value", None)) is not None:
        settings["null_value"] = stated
    found = lookup.p_value(statistic, _one_or_many(observed), **given(settings))
    rows = _each(observed, found.value, found.se, found.bound)
    lines = [f"p-value of {statistic} = {x:g}: {p_text(*p)}" for x, *p in rows]
    emit(found, json, [*lines, found.origin])


@click.command(cls=OpenCommand)
@click.argument("statistic")
@options.against
@options.level
@options.alternative
@options.word("resamples", "Size of each inner bootstrap, if a nuisance parameter is estimated.")
@options.word("bootstrap", "nested, or warp for a much faster approximation.")
@options.word("critical", "A fixed critical value, or a pair such as -1.96,1.96.")
@options.statistic_parameters()
@_shared
def power(statistic: str, against: Any, json: bool, **settings: Any) -> None:
    """The power of a test against an alternative.

    Example: mcgen power t1 --n 20 --shape 2 --against 'weibull shape=3'
    """
    found = lookup.power(statistic, against=against, **given(settings))
    fixed = settings["critical"] is not None
    rule = f"beyond {settings['critical']}" if fixed else f"at level {settings['level']:g}"
    lines = [f"Power of {statistic} {rule} against {against}: {found}"]
    if settings["bootstrap"] == "warp":
        lines.append("Any bootstrap is replaced by its warp-speed approximation.")
    emit(found, json, [*lines, found.origin])


@click.command("sample-size", cls=OpenCommand)
@click.argument("statistic")
@options.against
@options.word("power", "The chance of rejecting that is wanted.", 0.8)
@options.level
@options.alternative
@options.word("most_n", "The limit of the search.")
@options.statistic_parameters(besides=["n"])
@options.simulation
@options.jobs
@options.plugin
@options.json_flag
def sample_size(statistic: str, json: bool, **settings: Any) -> None:
    """The least n at which a test has a given power.

    Example: mcgen sample-size cox_oakes --against 'weibull shape=1.5' --power 0.8
    """
    emit(mcgen.sample_size(statistic, **given(settings)), json)


COMMANDS = critical, quantile, pvalue, power, sample_size
