"""Commands that show what exists."""

import shutil
import sys
from typing import Any

import click

from mcgen.base.errors import McgenError
from mcgen.cli import options
from mcgen.cli.options import emit
from mcgen.show.lines import aligned_rows
from mcgen.tables.hdf5 import load
from mcgen.tables.table import Table, shape_in_words

FORMATS = ("text", "csv", "markdown", "latex", "html", "json")

_where = click.option(
    "--where", multiple=True, metavar="AXIS=LABEL", help="Keep these labels only; may be repeated."
)


def _narrowed(table: Table, conditions: tuple[str, ...]) -> Table:
    wanted: dict[str, list[str]] = {}
    for name, _, label in (condition.partition("=") for condition in conditions):
        wanted.setdefault(name, []).append(label)
    try:
        return table.where(**wanted)
    except McgenError as error:
        raise McgenError(f"table {table.name}: {error}") from None


@click.command()
@click.argument("file")
@click.argument("table", required=False)
@click.option("--format", "form", type=click.Choice(FORMATS), default="text", show_default=True)
@click.option("--rows", multiple=True, metavar="AXES", help="The axes down the side, parted by commas.")
@click.option("--columns", multiple=True, metavar="AXES", help="The axes across the top.")
@click.option(
    "--digits",
    type=click.IntRange(0, 20),
    help="Decimals; by default those that the standard error supports.",
)
@click.option("--se/--no-se", default=True, help="Show the standard errors.")
@click.option("--percent", is_flag=True, help="Give power, coverage and relative errors in percent.")
@click.option("--best", is_flag=True, help="Mark the best of each row, and those within its error.")
@_where
@options.json_flag
def show(file: str, table: str | None, form: str, where: tuple[str, ...], json: bool, **style: Any) -> None:
    """Print the tables of a file, or one of them, as a paper would."""
    from mcgen.show.formats import Style, render

    tables = load(file)
    chosen = [_narrowed(each, where) for each in (tables.values() if table is None else [tables[table]])]
    line_width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    click.echo(render(chosen, "json" if json else form, Style(**style), line_width=line_width))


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
    tables = load(file)
    if table is None and len(tables) > 1:
        raise McgenError(f"{file} holds several tables; name one of: {', '.join(tables)}")
    chosen = _narrowed(tables[table or next(iter(tables))], where)
    out = out or f"{chosen.name}.png"
    chosen.plot(x, out=out)
    click.echo(f"Wrote {out}")


@click.command("list")
@click.argument("file", required=False)
@options.plugin
@options.json_flag
def list_(file: str | None, json: bool) -> None:
    """List the statistics, distributions, censoring schemes, configs and data sets; or the tables of a file."""
    from mcgen.cli.inventory import inventory, inventory_lines

    if file:
        loaded = load(file)
        tables = {
            name: {"kind": table.kind, "title": table.title, "axes": table.axes}
            for name, table in loaded.items()
        }
        rows = [[name, t.kind, shape_in_words(t)] for name, t in loaded.items()]
        return emit(tables, json, aligned_rows(rows, 3))
    found = inventory()
    emit(found, json, inventory_lines(found))


COMMANDS = show, plot, list_
