"""From a table and the user's options to lifetimes, with an account of what was read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcgen.data import doubts, numerals
from mcgen.data.assembly import Assembly
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.options import Options
from mcgen.data.questions import named
from mcgen.data.roles import Roles, assign
from mcgen.data.table import Table, some


def chosen(table: Table, options: Options) -> Table:
    """The rows that `where` keeps."""
    for name, value in options.where:
        table = table.where(name, value)
    note = f"{table.rows.size:,} of {table.every.size:,} rows match {named('where').rstrip('=')}"
    return replace(table, notes=(*table.notes, note)) if options.where else table


def interpret(table: Table, options: Options) -> dict[str, Lifetimes]:
    """The lifetimes of each group that `by` makes, or of all the chosen rows under the name ""."""
    table = chosen(table, options)
    if "by" not in options.given:
        return {"": _read(table, options)}
    column, groups = table.find(options.given["by"], "by"), {}
    table.refuse_unlabelled(column)
    for code, places in table.groups(column).items():
        name = f"{column.name}={code if column.form == 'number' else column.texts[places[0]]}"
        groups[name] = _read(table.only(places), options)
    return groups


def _read(table: Table, options: Options) -> Lifetimes:
    roles = assign(table, options)
    doubts.check_roles(roles)
    times = roles.times
    one_of_several = [*roles.used] == ["column"] and "column" in options.given and len(table.columns) > 1
    if one_of_several and roles.open("until") and times.blank[-1] and times.texts[0] and not times.texts[-1]:
        length = max(place for place, cell in enumerate(times.texts, 1) if cell)
        note = f"column {times.name} ends at row {table.rows[length - 1]}"  # Samples side by side may differ.
        return _read(table.only(np.arange(length), note), options)
    assembly = Assembly(roles)
    data = assembly.lifetimes().checked()
    doubts.check_survivors(roles, data)
    unit = "hours" if numerals.CLOCK.fullmatch(times.first[0]) else times.unit
    unit = "days" if times.form == "date" else unit
    heading = times.heading if "column" in roles and "since" not in roles else ""
    notes = (
        *table.notes,
        *_columns_read(roles),
        *_numbers_read(roles, assembly.decimal, unit),
        *assembly.notes,
    )
    return replace(data, notes=notes, label=unit or heading or "time")


def _columns_read(roles: Roles) -> Iterator[str]:
    columns = roles.table.columns
    if len(columns) > 1 or columns[0].heading:
        said = {"value" if role == "column" else role.replace("_", " "): c for role, c in roles.used.items()}
        yield ", ".join(f"{role} from column {column.name}" for role, column in said.items())
    unused = [c for c in columns if c not in roles.used.values() and c not in roles.selecting]
    if names := [column.name for column in unused if column.heading or not column.empty]:
        yield f"columns not used: {some(names, 12)}"
    levels = {c.name: c.levels for c in unused if c.kind in ("covariate", "time or covariate")}
    if pooled := [f"{count:,} of {name}" for name, count in levels.items() if count > 1]:
        yield f"the rows pool several levels of a covariate: {some(pooled, 6)}"


def _numbers_read(roles: Roles, decimal: str, unit: str) -> Iterator[str]:
    cells = roles.times.first if roles.times.form == "number" and roles.times.joined else ()
    if example := next((cell for cell in cells if " " in numerals.unmarked(cell)), None):
        yield f"{example} is read as one number"
    if decimal == ",":
        yield "the decimal mark is a comma"
    if "since" in roles:
        yield f"lifetimes are counted from {roles.used['since'].name}"
    if unit:
        yield f"the durations are read in {unit}"
