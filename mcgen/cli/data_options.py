"""The options that say how to read a data file."""

from collections.abc import Collection
from typing import Any

import click

from mcgen.cli.options import WORD, stack

_FILE_OPTIONS = {
    "column": "Column of values, by name or number; 'all' for every number.",
    "status": "Column that says which units failed; 'none' for no such column.",
    "count": "Column of counts.",
    "lower": "Column of lower ends of intervals.",
    "upper": "Column of upper ends of intervals.",
    "failed": "The status that means failed; 'filled' or 'blank' to go by empty cells.",
    "decimal": "The decimal mark, . or ,",
    "sheet": "Sheet of a workbook.",
}
# A user's statistic may have parameters of these names, which then win.
_LAYOUT_OPTIONS = {
    "survivors": "Column that counts the units withdrawn at each row.",
    "at_risk": "Column that counts the units on test before each row's failures.",
    "remaining": "Column that counts the units left after each row.",
    "survivor_times": "Column of survivors' times, beside that of the failures.",
    "entry": "Column of ages on entering observation.",
    "since": "Column of dates or times from which the values are counted.",
    "until": "Time, date or column up to which units with a blank value ran.",
    "timing": "When a row's units failed: exact, since-last, until-next, once or cumulative.",
    "dates": "dmy or mdy, for dates that read both ways.",
}
data_file = stack(
    *(
        click.option(f"--{name.replace('_', '-')}", name, help=text)
        for name, text in (_FILE_OPTIONS | _LAYOUT_OPTIONS).items()
    ),
    click.option(
        "--where", multiple=True, metavar="COLUMN=VALUE", help="Keep these rows only; may be repeated."
    ),
    click.option(
        "--ignore",
        multiple=True,
        metavar="COLUMNS",
        help="Columns to leave out; 'rest' for all without a role.",
    ),
)


def take_file_options(options: dict[str, Any], own: Collection[str] = ()) -> dict[str, Any]:
    """Remove the file's options from a command's. `own` names a statistic's parameters, which stay."""
    yielding = [name for name in (*_LAYOUT_OPTIONS, "ignore") if name in own]
    for name in yielding:
        given = options[name]
        options[name] = WORD.convert(
            (given[-1] if given else None) if name == "ignore" else given, None, None
        )
    names = (*_FILE_OPTIONS, *_LAYOUT_OPTIONS, "where", "ignore")
    return {name: options.pop(name) for name in names if name not in yielding}
