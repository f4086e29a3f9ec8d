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

from mcgen.base.errors import McgenError, McgenWarning, brief
from mcgen.base.paths import PACKAGE
from mcgen.base.text import decode, read_bytes
from mcgen.data import numerals, status
from mcgen.data.assembly import Builder
from mcgen.data.cells import MOST_BYTES, Sheet
from mcgen.data.choices import Choices, checked_choices
from mcgen.data.columns import Body, Column
from mcgen.data.dates import ORDERS, is_date, possible_orders
from mcgen.data.delimited import split_text
from mcgen.data.frames import check_same_order, is_frame, split_frame
from mcgen.data.headers import body_of
from mcgen.data.layouts import assign
from mcgen.data.lifetimes import Lifetimes, from_python
from mcgen.data.offered_flags import Offer, question
from mcgen.data.review import review
from mcgen.data.roles import Roles
from mcgen.data.selection import select, split_groups
from mcgen.data.table import Table, refuse_errors
from mcgen.data.workbooks import is_workbook, split_workbook


def data_sets() -> dict[str, str]:
    return {path.stem: str(path) for path in sorted((PACKAGE / "papers" / "data").glob("*.csv"))}


@contextlib.contextmanager
def _naming(origin: str) -> Iterator[None]:
    """Begin each refusal with the file's name."""
    try:
        yield
    except McgenError as error:
        raise McgenError(f"{origin}{', ' if str(error).startswith('row ') else ': '}{error}") from None


def _split(source: object, origin: str, choices: Choices) -> Sheet:
    content = None
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        content = read_bytes(
            name if os.path.exists(name) else data_sets().get(name, name), MOST_BYTES, "a data file"
        )
        if is_workbook(content):
            return split_workbook(content, origin, choices.sheet)
    elif not is_frame(source):
        raise McgenError(f"read_data takes a path or a data frame, not {brief(source)}")
    if choices.sheet is not None:
        raise McgenError(f"{origin} is not a workbook; leave --sheet out")
    text = None if content is None else decode(content, origin)
    with _naming(origin):
        return split_frame(source) if text is None else split_text(text, choices.decimal)


def _resolved(choices: Choices, body: Body) -> Choices:
    """Settle the flags whose meaning depends on the file's headings."""
    columns = choices.columns | ({"value": "1"} if choices.columns["value"] == "all" else {})
    ignore = [part for text in choices.ignore for part in ([text] if body.has(text) else text.split(","))]
    if choices.until is not None and body.has(choices.until):
        return replace(choices, columns=columns | {"until": choices.until}, until=None, ignore=tuple(ignore))
    return replace(choices, columns=columns, ignore=tuple(ignore))


def _date_order(roles: Roles) -> str:
    choices = roles.choices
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


def _account(body: Body, used: dict[str, Column], table: Table) -> Iterator[str]:
    """Say which columns were read, and how."""
    if len(body.columns) > 1 or any(column.headed for column in body.columns):
        yield ", ".join(
            f"{role.replace('_', ' ')} from column {column.name}" for role, column in used.items()
        )
    if unused := [c.name for c in body.filled if c not in used.values()]:
        yield f"columns not used: {', '.join(unused[:12])}"
    if empty := [c.name for c in body.columns if c.headed and not any(c.every)]:
        yield f"empty columns: {', '.join(empty[:12])}"
    gapped = [c for role, c in used.items() if role != "status" and re.search(r"[^\w.,+\n-]", c.text)]
    spaced = (cell for column in gapped for cell in column.cells if " " in numerals.unmarked(cell))
    if example := next(filter(numerals.is_number, spaced), None):
        yield f"{example} is read as one number"
    if table.decimal == ",":
        yield "the decimal mark is a comma"
    if since := used.get("since"):
        yield f"lifetimes are counted from {since.name}{', in days' * since.dated}"


def _drop_trailing_blanks(body: Body, roles: Roles) -> list[int]:
    """Columns side by side may differ in length. Returns the rows that are left."""
    values = roles.times.cells
    length = next((i for i in range(len(values), 1, -1) if values[i - 1]), 1)
    if length < len(values):
        body.notes.append(f"column {roles.times.name} ends at row {body.rows[length - 1]}")
        roles.value = replace(roles.times, cells=values[:length])
    return body.rows[:length]


def _interpret(body: Body, choices: Choices) -> Lifetimes:
    """Give the columns their roles, review that reading, and then read their cells strictly."""
    roles = assign(body, choices)
    used, rows = roles.taken(), body.rows
    for column in used.values():
        refuse_errors(column, rows)
    body.warnings.extend(review(roles))
    if roles.open("status") and not (roles.status or roles.lower):
        empty = [column for column in body.columns if not any(column.every) and status.is_named(column)]
        body.warnings.extend(f"column {column.name} is empty, so it marks no survivors" for column in empty)
    order = _date_order(roles)
    numeric = [column.every for role, column in used.items() if role != "status" and not column.dated]
    decimal = choices.decimal or numerals.decimal_mark(numeric, body.every, roles.times.decimal)
    if not roles.open("value") and list(used) == ["value"] and choices.until is None:
        rows = _drop_trailing_blanks(body, roles)
    table = Table(np.array(rows), decimal, order)
    body.notes.extend(_account(body, used, table))
    data = Builder(body, table, roles).lifetimes()
    named = roles.value and roles.value.headed and not roles.since
    label = roles.times.name if named else "days" if roles.times.dated else "time"
    return replace(data, notes=tuple(body.notes), label=label)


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


def read_groups(source: object, by: str | int | None, **options: object) -> dict[str, Lifetimes]:
    """Read a file or a frame as `read_data` does, once for each value of the column `by`.

    The keys are such as "batch=A", in the order of their first rows. Without `by`, the one key is "".
    """
    choices, found = checked_choices(options), {}
    origin = os.fspath(source) if isinstance(source, str | os.PathLike) else "the frame"
    origin = "standard input" if origin == "-" else origin
    with _without_collection(), np.errstate(all="ignore"):  # Infinities are refused only at the end.
        sheet = _split(source, origin, choices)
        with _naming(origin):
            body = select(body_of(sheet, choices), choices.where)
            groups = {"": body} if by is None else split_groups(body, str(by))
        for name, group in groups.items():
            called = f"{origin} ({name})" if name else origin
            with _naming(called):
                data = _interpret(group, _resolved(choices, group))
            found[name] = replace(data, origin=called).checked()
    for doubt in dict.fromkeys(doubt for group in groups.values() for doubt in group.warnings):
        warnings.warn(f"{origin}: {doubt}", McgenWarning, stacklevel=3)
    return found


def read_data(
    path: object,
    *,
    column: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    where: Mapping[str, Any] | Sequence[str] | str = (),
    failed: object = None,
    decimal: str | None = None,
    sheet: str | None = None,
    survivors: str | int | None = None,
    at_risk: str | int | None = None,
    remaining: str | int | None = None,
    survivor_times: str | int | None = None,
    entry: str | int | None = None,
    since: str | int | None = None,
    until: object = None,
    timing: str | None = None,
    dates: str | None = None,
    ignore: Sequence[str | int] | str | int = (),
) -> Lifetimes:
    """Read a text file, a workbook, standard input (`-`), a shipped data set or a data frame, for any analysis.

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
    options = dict(locals())
    return read_groups(options.pop("path"), None, **options)[""]


def as_lifetimes(data: object, failed: object = None) -> Lifetimes:
    """Accept data in any of the forms that the public functions take.

    `failed` has a flag for each value. Beside a file or a frame, it may be the status that marks a failure.
    """
    if isinstance(data, str | os.PathLike) or (not isinstance(data, Lifetimes) and is_frame(data)):
        code, failed = (failed, None) if np.isscalar(failed) else (None, failed)
        try:
            lifetimes = read_data(data, failed=code)
        except McgenError as error:
            hint = ". In Python, such flags are arguments of mcgen.read_data" * (" --" in str(error))
            raise McgenError(f"{error}{hint}") from None
    else:
        lifetimes = data if isinstance(data, Lifetimes) else from_python(data)
    if failed is None:
        return lifetimes
    check_same_order(data, failed)
    return lifetimes.with_flags(failed)
