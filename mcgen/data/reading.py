"""Read a data file into `Lifetimes`, and say what was read."""

import contextlib
import gc
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcgen.data import cells, doubts, numerals
from mcgen.data.columns import Body, Column
from mcgen.data.dates import ORDERS, is_date, possible_orders
from mcgen.data.delimited import split_text
from mcgen.data.headers import body_of
from mcgen.data.layouts import assign
from mcgen.data.lifetimes import Lifetimes, from_python
from mcgen.data.questions import Offer, question
from mcgen.data.roles import TIMINGS, Choices, Roles
from mcgen.data.table import Table, refuse_errors
from mcgen.data.units import Builder
from mcgen.data.workbooks import split_workbook
from mcgen.errors import McgenError, McgenWarning, brief, unknown
from mcgen.paths import PACKAGE
from mcgen.text import decode, read_bytes

_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


def data_sets() -> dict[str, str]:
    return {path.stem: str(path) for path in sorted((PACKAGE / "papers" / "data").glob("*.csv"))}


def _conditions(where: Any) -> list[tuple[str, str]]:
    if isinstance(where, Mapping):
        return [(str(key), str(value)) for key, value in where.items()]
    texts = where if isinstance(where, list | tuple) else [] if where is None else [where]
    if not all(isinstance(text, str) for text in texts):
        raise McgenError(f"where must be a mapping or COLUMN=VALUE, not {brief(where)}")
    parts = [part for text in texts for part in re.split(r",(?=[^,=]+=)", text)]
    for part in parts:
        if "=" not in part:
            raise McgenError(f"--where takes COLUMN=VALUE, not {brief(part)}")
    return [
        (name.strip(), value.lstrip("=").strip())
        for name, _, value in (part.partition("=") for part in parts)
    ]


def _heads_blocks(column: Column) -> bool:
    """Whether each group is named once, in its first row, as merged cells are saved as text."""
    labels = list(filter(None, column.cells))
    return bool(column.cells[0]) and 1 < len(labels) == len(set(labels)) <= len(column.cells) / 2


def _select(body: Body, where: Any, cautions: list[str]) -> tuple[Body, list[Column]]:
    """The rows that meet the conditions, and the columns that chose them."""
    chosen, places = body, []
    for name, value in _conditions(where):
        column, wanted = chosen.find(name, "--where"), numerals.code(value)
        refuse_errors(column, chosen.rows)
        place = chosen.columns.index(column)
        if _heads_blocks(column):
            cautions.append(f"a blank in column {column.name} is taken to repeat the value above it")
            chosen = chosen.filled_down(column)
            column = chosen.columns[place]
        codes = {cell: numerals.code(cell) for cell in dict.fromkeys(column.cells)}
        matching = [index for index, cell in enumerate(column.cells) if codes[cell] == wanted]
        if not matching:
            found = ", ".join(list(dict.fromkeys(codes.values()))[:10])
            raise McgenError(f"no row has {column.name}={value}; the values are {found}")
        places.append(place)
        chosen = chosen.only(matching)
    if places:
        body.notes.append(f"{len(chosen.rows):,} of {len(body.rows):,} rows match --where")
    return chosen, [chosen.columns[place] for place in places]


def _split(content: bytes, name: str, sheet: str | None, decimal: str | None) -> cells.Sheet:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return split_workbook(content, name, sheet)
    if sheet is not None:
        raise McgenError(f"{name} is not a workbook; leave --sheet out")
    return split_text(decode(content, name), name, decimal)


def _resolved(choices: Choices, body: Body) -> Choices:
    """Settle the flags whose meaning depends on the file's headings."""
    columns = choices.columns | ({"value": 1} if choices.columns["value"] == "all" else {})
    ignore = [part for text in choices.ignore for part in ([text] if body.has(text) else text.split(","))]
    if choices.until is not None and body.has(choices.until):
        return replace(choices, columns=columns | {"until": choices.until}, until=None, ignore=tuple(ignore))
    return replace(choices, columns=columns, ignore=tuple(ignore))


def _date_order(roles: Roles, choices: Choices) -> str:
    timed = [column for role, column in roles.taken().items() if role != "status"]
    dated = [column for column in timed if column.dated]
    if not dated:
        return ORDERS[0]
    if not (roles.since and roles.since.dated and roles.times.dated):
        raise McgenError(
            f"column {dated[0].name} holds dates, and the analysis needs durations; "
            "choose a column of first dates with --since, and one of last dates with --column"
        )
    orders = possible_orders({choices.until or "", *(cell for column in dated for cell in column.every)})
    if len(orders) > 1 and choices.dates is None:
        offers = Offer("--dates dmy", "the day comes first"), Offer("--dates mdy", "the month does")
        example = next(cell for column in dated for cell in column.every if is_date(cell))
        raise McgenError(question(f"dates such as {example} read both ways", offers))
    return choices.dates or orders[0]


def _account(body: Body, roles: Roles, filters: list[Column], table: Table) -> Iterator[str]:
    """Say which columns were read, and how."""
    used = roles.taken()
    if len(body.columns) > 1 or any(column.headed for column in body.columns):
        yield ", ".join(
            f"{role.replace('_', ' ')} from column {column.name}" for role, column in used.items()
        )
    if unused := [c.name for c in body.columns if any(c.every) and c not in [*used.values(), *filters]]:
        yield f"columns not used: {', '.join(unused[:12])}"
    if empty := [c.name for c in body.columns if c.headed and not any(c.every)]:
        yield f"empty columns: {', '.join(empty[:12])}"
    gapped = [c for role, c in used.items() if role != "status" and re.search(r"[^\w.,+\n-]", c.text)]
    spaced = (cell for column in gapped for cell in column.cells if " " in numerals.unmarked(cell))
    if example := next(filter(numerals.is_number, spaced), None):
        yield f"{example} is read as one number"
    if table.decimal == ",":
        yield "the decimal mark is a comma"
    if roles.since:
        yield f"lifetimes are counted from {roles.since.name}{', in days' * roles.since.dated}"


def _without_trailing_blanks(body: Body, roles: Roles) -> Body:
    """Columns side by side may differ in length."""
    values = roles.times.cells
    length = next((i for i in range(len(values), 1, -1) if values[i - 1]), 1)
    if length < len(values):
        body.notes.append(f"column {roles.times.name} ends at row {body.rows[length - 1]}")
        roles.value = replace(roles.times, cells=values[:length])
    return replace(body, rows=body.rows[:length])


def _interpret(
    sheet: cells.Sheet, origin: str, choices: Choices, where: Any, decimal: str | None
) -> tuple[Lifetimes, list[str]]:
    """The data, and the warnings that go with them."""
    whole = body_of(
        sheet.rows, origin, decimal or sheet.decimal, every_cell=choices.columns["value"] == "all"
    )
    cautions: list[str] = []
    try:
        body, filters = _select(whole, where, cautions)
        choices = _resolved(choices, body)
        roles = assign(body, choices, filters)
        for column in roles.taken().values():
            refuse_errors(column, body.rows)
        cautions += doubts.review(roles, choices)
        order = _date_order(roles, choices)
    except McgenError as error:
        raise McgenError(f"{origin}{', ' if str(error).startswith('row ') else ': '}{error}") from None
    used = roles.taken()
    numeric = [column.every for role, column in used.items() if role != "status" and not column.dated]
    decimal = decimal or numerals.decimal_mark(numeric, whole.rows, sheet.decimal, origin)
    table = Table(origin, np.array(body.rows), decimal, order)
    account = list(_account(body, roles, filters, table))
    if sheet.hides_errors and any("" in column.every for column in [*used.values(), *filters]):
        cautions.append(
            "a blank cell in this format may be an error, or merged; to be sure, save it as .xlsx"
        )
    if not choices.open("value") and list(used) == ["value"] and choices.until is None:
        table = replace(table, rows=np.array(_without_trailing_blanks(body, roles).rows))
    notes = [*sheet.notes, *body.notes, *account]
    data = Builder(table, roles, choices.until, notes, cautions).lifetimes()
    return replace(data, notes=tuple(notes)).checked(), cautions


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A million small lists, none in a cycle, would keep Python's collector busy for half of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def read_data(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    where: Mapping[str, Any] | Sequence[str] | str = (),
    failed: Any = None,
    decimal: str | None = None,
    sheet: str | None = None,
    survivors: str | int | None = None,
    at_risk: str | int | None = None,
    remaining: str | int | None = None,
    survivor_times: str | int | None = None,
    entry: str | int | None = None,
    since: str | int | None = None,
    until: Any = None,
    timing: str | None = None,
    dates: str | None = None,
    ignore: Sequence[str | int] | str | int = (),
) -> Lifetimes:
    """Read a text file, a workbook, standard input (`-`) or a shipped data set, for any analysis.

    A column that is left out, but could change the answer, draws a `McgenWarning` that names the argument
    to give, as a flag. Where that is likely, it is an error.

    Parameters
    ----------
    column, status, count, lower, upper
        Columns by heading, or by number from 1. Needed only where the file leaves a doubt.
    where
        Keep the rows with these values, as in ``{"voltage": 200}``.
    failed
        The status that marks a failure. Any other marks a survivor. "filled" and "blank" go by
        empty cells, and "not 0" takes all but 0.
    decimal
        The decimal mark, "." or ",".
    sheet
        The sheet of a workbook.
    survivors, at_risk, remaining
        Columns that count the units withdrawn at each row, on test before its failures, or left after them.
    survivor_times
        A column of survivors' times, beside that of the failures.
    entry
        A column of ages on entering observation.
    since
        A column of dates or clock times from which the values are counted.
    until
        A time, a date or a column: how long the units with a blank value are known to have run.
    timing
        When a row's units failed: "exact", "since-last", "until-next", "once" or "cumulative".
    dates
        "dmy" or "mdy", for dates that read both ways.
    ignore
        Columns that have no bearing on the lifetimes.
    """
    if not isinstance(path, str | os.PathLike):
        raise McgenError(f"read_data takes a path, not {brief(path)}")
    name = os.fspath(path)
    if decimal is not None and str(decimal) not in _MARKS:
        raise McgenError(f"--decimal must be '.' or ',', not {brief(decimal)}")
    for what, word, valid in ("timing", timing, TIMINGS), ("order of dates", dates, ORDERS):
        if word is not None and str(word) not in valid:
            raise McgenError(unknown(what, word, valid))
    mark, origin = _MARKS.get(decimal or ""), "standard input" if name == "-" else name
    actual = name if os.path.exists(name) else data_sets().get(name, name)
    columns = {"value": column, "lower": lower, "upper": upper, "status": status, "count": count}
    columns |= {"survivors": survivors, "at_risk": at_risk, "remaining": remaining}
    columns |= {"survivor_times": survivor_times, "entry": entry, "since": since}
    ignored = tuple(map(str, ignore if isinstance(ignore, list | tuple | set) else [ignore]))
    failed, until = (None if word is None else str(word) for word in (failed, until))
    choices = Choices(columns, failed, timing, until, dates, ignored)
    content = read_bytes(actual, cells.MOST_BYTES, "a data file")
    with _without_collection(), np.errstate(all="ignore"):  # Infinities are refused only at the end.
        data, cautions = _interpret(_split(content, origin, sheet, mark), origin, choices, where, mark)
    for caution in cautions:
        warnings.warn(f"{origin}: {caution}", McgenWarning, stacklevel=2)
    return data


def as_lifetimes(data: Any) -> Lifetimes:
    """Accept data in any of the forms that the public functions take."""
    if isinstance(data, Lifetimes):
        return data
    return read_data(data) if isinstance(data, str | os.PathLike) else from_python(data)
