"""Commands that show what exists."""

from dataclasses import replace
from typing import Any

import click
import numpy as np

from mcgen.catalogue import DEFINITIONS
from mcgen.cli import options
from mcgen.cli.options import emit
from mcgen.distributions.families import FAMILIES
from mcgen.errors import McgenError, unknown
from mcgen.parameters import REQUIRED, Parameter, scalar, spell
from mcgen.report.formats import FORMATS, aligned_rows, render
from mcgen.store.hdf5 import load
from mcgen.store.tables import ARRAYS, Table

_where = click.option(
    "--where", multiple=True, metavar="AXIS=LABEL", help="Keep these labels only; may be repeated."
)


def _narrowed(table: Table, conditions: tuple[str, ...]) -> Table:
    wanted: dict[str, list[str]] = {}
    for name, _, label in (condition.partition("=") for condition in conditions):
        wanted.setdefault(name, []).append(label)
    for name, labels in wanted.items():
        if name not in table.axes:
            raise McgenError(f"table {table.name}: {unknown('axis', name, table.axes)}")
        spelled, kept = list(map(spell, table.axes[name])), []
        for label in dict.fromkeys(label if label in spelled else spell(scalar(label)) for label in labels):
            if label not in spelled:
                raise McgenError(f"table {table.name}: {unknown(name, label, spelled)}")
            kept.append(spelled.index(label))
        position, details = list(table.axes).index(name), dict(table._details)
        arrays: dict[str, Any] = {
            key: np.take(getattr(table, key), kept, position)
            for key in ARRAYS
            if getattr(table, key) is not None
        }
        if name == "against":
            details[name] = [details[name][i] for i in kept]
        table = replace(
            table,
            axes=table.axes | {name: tuple(table.axes[name][i] for i in kept)},
            _details=details,
            **arrays,
        )
    return table


@click.command()
@click.argument("file")
@click.argument("table", required=False)
@click.option("--format", "form", type=click.Choice(FORMATS), default="text", show_default=True)
@click.option(
    "--digits",
    type=click.IntRange(0, 20),
    help="Decimals; by default those that the standard error supports.",
)
@click.option("--se/--no-se", default=True, help="Show the standard errors.")
@_where
@options.json_flag
def show(
    file: str, table: str | None, form: str, digits: int | None, se: bool, where: tuple[str, ...], json: bool
) -> None:
    """Print the tables of a file, or one of them, as a paper would."""
    tables = load(file)
    chosen = [_narrowed(each, where) for each in (tables.values() if table is None else [tables[table]])]
    click.echo(render(chosen, "json" if json else form, digits=digits, errors=se))


@click.command()
@click.argument("file")
@click.argument("table", required=False)
@click.option(
    "--out", metavar="FILE", help="A .png, .svg or .pdf file; by default the table's name with .png."
)
@click.option(
    "--x", metavar="AXIS", help="The horizontal axis: n, another axis, or a parameter of the alternatives."
)
@_where
def plot(file: str, table: str | None, out: str | None, x: str | None, where: tuple[str, ...]) -> None:
    """Draw a table's power curves or critical values, with error bands."""
    from mcgen.report import plots

    tables = load(file)
    if table is None and len(tables) > 1:
        raise McgenError(f"{file} holds several tables; name one of: {', '.join(tables)}")
    chosen = _narrowed(tables[table or next(iter(tables))], where)
    plots.save(plots.table_figure(chosen, x), out or f"{chosen.name}.png")
    click.echo(f"Wrote {out or f'{chosen.name}.png'}")


def _signature(parameters: tuple[Parameter, ...]) -> str:
    return ", ".join(
        p.name if p.default is REQUIRED or p.default is None else f"{p.name}={spell(p.default)}"
        for p in parameters
    )


@click.command("list")
@click.argument("file", required=False)
@options.plugin
@options.json_flag
def list_(file: str | None, json: bool) -> None:
    """List the statistics, distributions, shipped configs and data sets; or the tables of a file."""
    from mcgen.config.document import shipped_configs
    from mcgen.data.reading import data_sets

    if file:
        loaded = load(file)
        tables = {
            name: {"kind": table.kind, "title": table.title, "axes": table.axes}
            for name, table in loaded.items()
        }
        rows = [
            [name, t.kind, " x ".join(f"{key} ({len(axis)})" for key, axis in t.axes.items())]
            for name, t in loaded.items()
        ]
        return emit(tables, json, aligned_rows(rows, 3))
    statistics = {
        name: {
            "tail": getattr(each, "tail", None),
            "parameters": _signature(each.all_parameters),
            "summary": each.summary,
        }
        for name, each in DEFINITIONS.items()
    }
    distributions = {name: _signature(family.parameters) for name, family in FAMILIES.items()}
    lines = ["Statistics (rejecting tail)"]
    for name, about in statistics.items():
        lines += [
            f"  {name:<17} {about['summary']}" + f" ({about['tail']})" * bool(about["tail"]),
            f"  {'':<17}   {about['parameters']}",
        ]
    lines += [
        "",
        "Distributions, besides scipy.NAME",
        *(f"  {name:<17} {text}" for name, text in distributions.items()),
    ]
    configs, data = list(shipped_configs()), list(data_sets())
    lines += [
        "",
        "Configs",
        *(f"  {name}" for name in configs),
        "",
        "Data sets",
        *(f"  {name}" for name in data),
    ]
    emit(
        {"statistics": statistics, "distributions": distributions, "configs": configs, "data_sets": data},
        json,
        lines,
    )


COMMANDS = show, plot, list_
