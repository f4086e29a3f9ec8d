"""Commands that show what exists."""

import shutil
import sys
from pathlib import Path
from typing import Any

import click

from mcgen.base.errors import McgenError
from mcgen.base.paths import save_output
from mcgen.cli import options
from mcgen.cli.options import emit
from mcgen.tables.hdf5 import load
from mcgen.tables.table import Table

_FORMATS = {
    ".txt": "text",
    ".csv": "csv",
    ".md": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".json": "json",
}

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
@click.option(
    "--format", "form", type=click.Choice(list(_FORMATS.values())), help="By default text, or that of --out."
)
@click.option("--out", metavar="FILE", help="Write to this file, in UTF-8.")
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
def show(
    file: str,
    table: str | None,
    form: str | None,
    out: str | None,
    where: tuple[str, ...],
    json: bool,
    **style: Any,
) -> None:
    """Print the tables of a file, or one of them, as a paper would."""
    from mcgen.show.formats import Style, render

    tables = load(file)
    if out and (Path(out).suffix.lower() == ".h5" or Path(out).resolve() == Path(file).resolve()):
        raise McgenError(
            f"{out} would replace a file of tables; end its name in one of {', '.join(_FORMATS)}"
        )
    chosen = [_narrowed(each, where) for each in (tables.values() if table is None else [tables[table]])]
    form = "json" if json else form or _FORMATS.get(Path(out or "").suffix.lower(), "text")
    line_width = shutil.get_terminal_size().columns if sys.stdout.isatty() and not out else None
    text = render(chosen, form, Style(**style), line_width=line_width)
    if out:
        save_output(out, f"{text}\n".encode())
    click.echo(f"Wrote {out}" if out else text)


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
@click.argument("name", metavar="[NAME | FILE]", required=False)
@options.plugin
@options.json_flag
def list_(name: str | None, json: bool) -> None:
    """List the statistics, laws, schemes, configs and data sets; a statistic's parameters; or a file's tables."""
    from mcgen.cli import inventory

    if name is None:
        found = inventory.everything()
        emit(found, json, inventory.overview(found))
    elif name.isidentifier() and not Path(name).is_file():
        emit(inventory.entry(name), json, inventory.details(name))
    else:
        tables = load(name)
        records = {key: {"kind": t.kind, "title": t.title, "axes": t.axes} for key, t in tables.items()}
        emit(records, json, [str(tables)])


COMMANDS = show, plot, list_
