"""The options that say how to read a data file."""

from typing import Any

import click

from mcgen.cli.options import stack

_FILE_OPTIONS = {
    "column": "Column of values, by name or number; 'all' for every number.",
    "status": "Column that says which units failed; 'none' for no such column.",
    "count": "Column of counts.",
    "lower": "Column of lower ends of intervals.",
    "upper": "Column of upper ends of intervals.",
    "failed": "The status that means failed.",
    "decimal": "The decimal mark, . or ,",
    "sheet": "Sheet of a workbook.",
}
data_file = stack(
    *(click.option(f"--{name}", help=text) for name, text in _FILE_OPTIONS.items()),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", help="Keep these rows only; may be repeated."
    ),
)


def take_file_options(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options.pop(name) for name in (*_FILE_OPTIONS, "where")}
