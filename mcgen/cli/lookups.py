"""The commands that take a statistic and its parameters: the four lookups, and the size of a sample."""

from typing import Any

import numpy as np

import mcgen
from mcgen.cli.options import USUAL, WORD, OpenCommand, command, emit, given
from mcgen.show.numbers import p_text, with_error
from mcgen.tables import lookup

_LOOKUP = f"{USUAL} store replications seed jobs plugin json"


def _one_or_many(words: tuple[str, ...]) -> Any:
    numbers = [WORD(word) for word in words]
    return numbers[0] if len(numbers) == 1 else numbers


@command("STATISTIC", f"level alternative {_LOOKUP}", OpenCommand)
def critical(statistic: str, json: bool, **settings: Any) -> None:
    """Critical values of a test.

    Example: mcgen critical t1 --n 23 --shape 2 --level 0.05
    """
    emit(lookup.critical_values(statistic, **given(settings)), json)


@command("STATISTIC PROBABILITY...", _LOOKUP, OpenCommand)
def quantile(statistic: str, probability: tuple[str, ...], json: bool, **settings: Any) -> None:
    """Quantiles of a statistic under its null.

    Example: mcgen quantile blue_r3 0.025 0.975 --n 20 --shape 2 --censored 3
    """
    found = lookup.quantile(statistic, asked := _one_or_many(probability), **given(settings))
    rows = np.broadcast(asked, found.value, found.se)
    lines = [f"{p:g} quantile of {statistic}: {with_error(value, se)}" for p, value, se in rows]
    emit(found, json, [*lines, found.origin])


@command("STATISTIC OBSERVED...", f"alternative {_LOOKUP}", OpenCommand)
def pvalue(statistic: str, observed: tuple[str, ...], json: bool, **settings: Any) -> None:
    """The p-value of an observed statistic.

    Example: mcgen pvalue hnbuet_scaled 0.56 --n 23
    """
    if (stated := settings.pop("value", None)) is not None:
        settings["null_value"] = stated
    found = lookup.p_value(statistic, asked := _one_or_many(observed), **given(settings))
    rows = np.broadcast(asked, found.value, found.se, found.bound)
    lines = [f"p-value of {statistic} = {x:g}: {p_text(*p)}" for x, *p in rows]
    emit(found, json, [*lines, found.origin])


@command(
    "STATISTIC",
    f"against level alternative critical {_LOOKUP}",
    OpenCommand,
    resamples="For a bootstrap or permutation test, the resamples of each replication; by default 999.",
    bootstrap="nested, or warp for a much faster approximation.",
)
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


@command(
    "STATISTIC",
    f"against level alternative {USUAL.removeprefix('n ')} replications seed jobs plugin json",
    OpenCommand,
    power="The chance of rejecting that is wanted; by default 0.8.",
    most_n="The largest n to try.",
)
def sample_size(statistic: str, json: bool, **settings: Any) -> None:
    """The least n at which a test has a given power.

    Example: mcgen sample-size cox_oakes --against 'weibull shape=1.5' --power 0.8
    """
    emit(mcgen.sample_size(statistic, **given(settings)), json)
