"""From a file and the user's flags to tables that are understood: all that can go wrong before a simulation."""

import csv
import io
import os
import re
from collections.abc import Iterator
from typing import Any

from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import spell
from mcgen.checking.cases import Understood
from mcgen.checking.entries import Printed
from mcgen.checking.lines import read_lines
from mcgen.checking.request import Request
from mcgen.checking.summary import unjudged_sentences
from mcgen.checking.vocabulary import SKIP

MOST_NUMBERS = 20_000

_Rows = list[tuple[dict[str, object], str]]


def _tables(file: object, statistic: object, /, sheet: str | None = None, **options: Any) -> list[Printed]:
    """The printed tables of a file. Text that holds no grid is accounted for with the first."""
    if not isinstance(file, str | os.PathLike):
        raise McgenError(f"check takes a path, not {brief(file)}")
    (parts, notes), room = read_lines(file, sheet), MOST_NUMBERS
    tables, in_text = [], []
    for lines in parts:
        table = Printed(lines, Request(lines, statistic, **options), room)
        room -= sum(not entry.second for entry in table.entries)
        if room < 0:
            raise McgenError(f"{file} is too large: it may hold at most {MOST_NUMBERS:,} printed numbers")
        if table.entries or table.questions:
            tables.append(table)
        else:
            in_text += table.unjudged
    if not tables:
        raise McgenError(
            f"{file} holds no table: a line of headings, such as 'n 10% 5% 1%', and rows of numbers under it. "
            "In long form, call the column of numbers 'value'. If the headings are the trouble, give --column-labels"
        )
    tables[0].unjudged += in_text
    for index, table in enumerate(tables, 1):
        table.number = table.number or (str(index) if len(tables) > 1 else "")
        table.remarks += [f"{note[0].upper()}{note[1:]}." for note in notes]
    return tables


def read(file: str | os.PathLike[str], statistic: object = None, **options: Any) -> list[Understood]:
    """Understand every table of a file, or ask about the first that is in doubt. The options are those of `check`."""
    tables, found = _tables(file, statistic, **options), []
    for table in tables:
        try:
            found.append(Understood(table))
        except McgenError as error:
            where = f"{file}, table {table.number}" if len(tables) > 1 else file
            raise McgenError(
                f"{where}{',' if str(error).startswith('line') else ':'} {error}\n"
                "If no flag helps, --as-read gives one number to a line, to mend and check instead."
            ) from None
    return found


def as_read(
    file: str, statistic: object, count: object, /, **options: Any
) -> Iterator[tuple[str, list[str]]]:
    """Each table in long form, as far as it is understood, and what there is to say of it.

    `count` is the user's count of the table's replications.
    """
    tables = _tables(file, statistic, **options)
    for table in tables:
        try:
            rows, notes = _rows(Understood(table)), table.remarks
        except McgenError as error:
            rows = [({**table.fixed, **entry.labels}, entry.text) for entry in table.entries]
            notes = [f"warning: {error}"]
        title = f"\nTable {table.number}\n" if len(tables) > 1 else ""
        yield title + _long_form(table, rows, count), [*notes, *unjudged_sentences(table.unjudged)]


def _rows(table: Understood) -> _Rows:
    """A number that cannot be simulated has only its own labels, so it gets those that all the others share."""
    first, *others = (case.parameters for case in table.cases if case.target)
    shared = {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}
    rows: _Rows = []
    for case in table.cases:
        number = f"{case.printed}%" if case.printed and case.scale == 100 else case.printed or case.entry.text
        rows.append((case.parameters if case.target else shared | case.parameters, number))
    return rows


def _inert(label: object) -> str:
    """A spreadsheet would run a cell that starts like a formula. Numbers and pairs of them may have a sign."""
    text = spell(label)
    return f"'{text}" if re.match(r"[=@]|[-+].*[^-+\d.,%eE]", text) else text


def _long_form(table: Printed, rows: _Rows, replications: object) -> str:
    """CSV. What has no place in the table comes last, for the user to label."""
    names = list(dict.fromkeys(axis for labels, _ in rows for axis in labels))
    unlabelled = {axis: rows[0][0].get(axis, "?") if axis == "statistic" else "?" for axis in names}
    rows = rows + [(unlabelled, each.text.strip("()[]")) for each in table.unjudged if each.counts]
    count = replications or table.replications
    shared = {"replications": count} if count and "replications" not in names else {}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # A column called alternative would be read as the law that a power is against.
    writer.writerow(
        _inert("rejects" if name == "alternative" else name) for name in [*names, *shared, "printed"]
    )
    for labels, number in rows:
        writer.writerow(map(_inert, [*(labels.get(axis, SKIP) for axis in names), *shared.values(), number]))
    return text.getvalue()
