"""Commands that show what exists."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any

import click

from mcgen.base.errors import McgenError
from mcgen.base.paths import save_output
from mcgen.cli.options import command, emit, repeated, switch, text
from mcgen.tables.hdf5 import load
from mcgen.tables.table import Table

_FORMATS = {"txt": "text", "csv": "csv", "md": "markdown", "tex": "latex", "html": "html", "json": "json"}
_WHERE = repeated("AXIS=LABEL", "Keep these labels only")


def _narrowed(table: Table, conditions: tuple[str, ...]) -> Table:
    wanted: dict[str, list[str]] = {}
    for name, _, label in (condition.partition("=") for condition in conditions):
        wanted.setdefault(name, []).append(label)
    try:
        return table.where(**wanted)
    except McgenError as error:
        raise McgenError(f"table {table.name}: {error}") from None


@command(
    "FILE [TABLE]",
    "json",
    format={"type": click.Choice(list(_FORMATS.values())), "help": "By default text, or that of --out."},
    out=text("FILE", "Write to this file, in UTF-8."),
    rows=text("AXES", "The axes down the side, parted by commas.", multiple=True),
    columns=text("AXES", "The axes across the top.", multiple=True),
    digits=text("N", "Decimals; by default those that the error supports.", type=click.IntRange(0, 20)),
    percent=switch("Give power, coverage and relative errors in percent."),
    best=switch("Mark the best of each row, and those within its error."),
    where=_WHERE,
)
@click.option("--se/--no-se", default=True, help="Show the standard errors.")
def show(file: str, table: str | None, out: str | None, format: str | None, json: bool, **style: Any) -> None:
    """Print the tables of a file, or one of them, as a paper would."""
    from mcgen.show.formats import Style, render

    tables = load(file)
    if out and (Path(out).suffix.lower() == ".h5" or Path(out).resolve() == Path(file).resolve()):
        raise McgenError(f"{out} would replace a file of tables; end its name in .{', .'.join(_FORMATS)}")
    where = style.pop("where")
    chosen = [_narrowed(each, where) for each in (tables.values() if table is None else [tables[table]])]
    form = "json" if json else format or _FORMATS.get(Path(out or "").suffix[1:].lower(), "text")
    line_width = shutil.get_terminal_size().columns if sys.stdout.isatty() and not out else 0
    written = render(chosen, form, Style(**style), line_width=line_width)
    if out:
        save_output(out, f"{written}\n".encode())
    click.echo(f"Wrote {out}" if out else written)


@command(
    "FILE [TABLE]",
    "",
    out=text("FILE", "A .png, .svg or .pdf file; by default the table's name with .png."),
    x=text("AXIS", "The horizontal axis: n, another axis, or a parameter of the alternatives."),
    where=_WHERE,
)
def plot(file: str, table: str | None, out: str | None, x: str | None, where: tuple[str, ...]) -> None:
    """Draw a table's power curves or critical values, with error bars."""
    tables = load(file)
    if table is None and len(tables) > 1:
        raise McgenError(f"{file} holds several tables; name one of: {', '.join(tables)}")
    chosen = _narrowed(tables[table or next(iter(tables))], where)
    out = out or f"{chosen.name}.png"
    chosen.plot(x, out=out)
    click.echo(f"Wrote {out}")


@command("[NAME]", "plugin json")
def list_command(name: str | None, json: bool) -> None:
    """List the statistics, laws, schemes, configs and data sets; a statistic's parameters; or a file's tables."""
    from mcgen.cli import inventory

    if name is None:
        found = inventory.everything()
        emit(found, json, inventory.overview(found))
    elif re.fullmatch(r"[\w-]+", name) and not Path(name).is_file():
        emit(inventory.entry(name), json, inventory.details(name))
    else:
        tables = load(name)
        records = {key: {"kind": t.kind, "title": t.title, "axes": t.axes} for key, t in tables.items()}
        emit(records, json, [str(tables)])
