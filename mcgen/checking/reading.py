"""From a file and the user's flags to tables that are understood: all that can go wrong before a simulation."""

import os
from typing import Any

from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import spell
from mcgen.checking.cases import PERCENT, Understood
from mcgen.checking.lines import read_lines
from mcgen.checking.printed import Printed
from mcgen.checking.request import Request
from mcgen.checking.vocabulary import SKIP
from mcgen.show.lines import csv_text

MOST_NUMBERS = 20_000


def tables_in(
    file: object, statistic: object, /, sheet: str | None = None, **options: Any
) -> list[Understood]:
    """The tables of a file, in doubt or not. Text that holds no grid is accounted for with the first."""
    if not isinstance(file, str | os.PathLike):
        raise McgenError(f"check takes a path, not {brief(file)}")
    (parts, notes), room, found = read_lines(file, sheet), MOST_NUMBERS, []
    remarks = [f"{note[0].upper()}{note[1:]}." for note in notes]
    for lines in parts:
        request = Request("\n".join(line.text for line in lines), remarks, statistic, options)
        found.append(Printed(lines, request, room))
        if (room := room - found[-1].size) < 0:
            raise McgenError(f"{file} is too large: it may hold at most {MOST_NUMBERS:,} printed numbers")
    if not (tables := [table for table in found if table.entries or table.questions]):
        raise McgenError(
            f"{file} holds no table: a line of headings, such as 'n 10% 5% 1%', and rows of numbers under it. "
            "In long form, call the column of numbers 'value'. If the headings are the trouble, give --column-labels"
        )
    tables[0].unjudged += [each for table in found if table not in tables for each in table.unjudged]
    for index, table in enumerate(tables, 1):
        table.number = table.number or (str(index) if len(tables) > 1 else "")
    return [*map(Understood, tables)]


def read(file: str | os.PathLike[str], statistic: object = None, **options: Any) -> list[Understood]:
    """Understand every table of a file, or ask about the first that is in doubt. The options are those of `check`."""
    tables = tables_in(file, statistic, **options)
    for table in tables:
        if question := table.question():
            where = f"{file}, table {table.table.number}" if len(tables) > 1 else file
            way_out = "If no flag helps, --as-read gives one number to a line, to mend and check instead."
            raise McgenError(f"{where}{',' if question.startswith('line') else ':'} {question}\n{way_out}")
    return tables


def long_form(table: Understood, replications: object) -> str:
    """CSV, with one number to a line. What has no place in the table comes last, for the user to label."""
    named, count = [each.name for each in table.request.statistics], replications or table.table.replications
    shared = {"statistic": named[0]} if len(named) == 1 else {}
    counted = {"replications": count} if count else {}
    rows = []
    for case in table.cases:
        sign = "%" if case.target and case.target.printed_as is PERCENT else ""
        number = case.printed + sign if case.printed else case.entry.text
        rows.append((shared | case.parameters | counted, number))
    names = list(dict.fromkeys(axis for labels, _ in rows for axis in labels))
    unknown = dict.fromkeys(names, "?") | shared | counted
    rows += [(unknown, each.text.strip("()[]")) for each in table.table.unjudged if each.counts]
    # A column called alternative would be read as the law that a power is against.
    heads = ["rejects" if name == "alternative" else name for name in names]
    body = [[*(spell(labels.get(axis, SKIP)) for axis in names), number] for labels, number in rows]
    return csv_text([[*heads, "printed"], *body])
