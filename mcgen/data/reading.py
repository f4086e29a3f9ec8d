"""Read a data file into `Lifetimes`, and say what was read."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.arrays import Floats, Integers
from mcgen.data import cells, numerals, roles, status
from mcgen.data.columns import Body, Column, body_of
from mcgen.data.delimited import split_text
from mcgen.data.lifetimes import Lifetimes, from_python
from mcgen.data.workbooks import split_workbook
from mcgen.errors import McgenError, brief
from mcgen.paths import PACKAGE
from mcgen.text import decode, read_bytes

_OPEN_END = numerals.MISSING | {
    "survived",
    "censored",
    "alive",
    "running",
    "suspended",
    "end",
    "open",
    "+",
    ">",
    "nan",
}
_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


def data_sets() -> dict[str, str]:
    return {path.stem: str(path) for path in sorted((PACKAGE / "papers" / "data").glob("*.csv"))}


@dataclass(frozen=True)
class _Table:
    """The chosen rows of a file, and how to read their cells."""

    origin: str
    rows: list[int]
    kept: list[int]
    decimal: str

    def cells(self, column: Column) -> list[str]:
        return [column.cells[index] for index in self.kept]

    def refusal(self, position: int, problem: str) -> McgenError:
        return McgenError(f"{self.origin}, row {self.rows[self.kept[position]]}: {problem}")

    def numbers(self, column: Column, blank: float | None = None, *, marked: bool = False) -> Floats:
        """`blank` stands for an open end. With `marked`, the mark of a survivor is allowed."""
        values = np.empty(len(self.kept))
        for position, cell in enumerate(self.cells(column)):
            is_open = blank is not None and cell.lower() in _OPEN_END
            value = (
                blank
                if is_open
                else numerals.parse(numerals.unmarked(cell) if marked else cell, self.decimal)
            )
            if value is None:
                what = f"the value {brief(cell)} is not a finite number" if cell else "the cell is empty"
                raise self.refusal(position, f"{what} in column {column.name}")
            values[position] = value
        return values

    def counts(self, column: Column | None) -> Integers:
        values = np.ones(len(self.kept)) if column is None else self.numbers(column)
        for position in np.flatnonzero(~((values >= 0) & (values <= 1e12) & (values == np.floor(values))))[
            :1
        ]:
            raise self.refusal(
                position, f"the count {values[position]:g} is not a whole number from 0 to 1e12"
            )
        return values.astype(np.int64)

    def states(self, column: Column, failed: str | None, notes: list[str]) -> Any:
        try:
            meaning = status.states(column, failed)
        except McgenError as error:
            raise McgenError(f"{self.origin}: {error}") from None
        codes = {cell: status.code(cell) for cell in set(column.cells)}
        for position, cell in enumerate(self.cells(column)):
            if codes[cell] not in meaning:
                raise self.refusal(position, f"the status is missing in column {column.name}")
        words = {
            "failed": "failed",
            "right": "censored",
            "left": "failed before",
            "interval": "failed between",
        }
        notes.append(
            ", ".join(f"{code or 'blank'} means {words[state]}" for code, state in sorted(meaning.items()))
        )
        return np.array([meaning[codes[cell]] for cell in self.cells(column)])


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


def _select(body: Body, where: Any) -> tuple[list[int], list[Column]]:
    kept, used = list(range(len(body.rows))), []
    for name, value in _conditions(where):
        column, wanted = body.find(name, "--where"), status.code(value)
        codes = {cell: status.code(cell) for cell in set(column.cells)}
        matching = [index for index in kept if codes[column.cells[index]] == wanted]
        if not matching:
            found = ", ".join(list(dict.fromkeys(codes[column.cells[index]] for index in kept))[:10])
            raise McgenError(f"no row has {column.name}={value}; the values are {found}")
        kept = matching
        used.append(column)
    if used:
        body.notes.append(f"{len(kept):,} of {len(body.rows):,} rows match --where")
    return kept, used


def _ends(table: _Table, found: roles.Roles, failed: str | None, notes: list[str]) -> tuple[Floats, Floats]:
    state = table.states(found.status, failed, notes) if found.status else np.full(len(table.kept), "")
    if found.value:
        lower = table.numbers(found.value, marked=True)
        plus = np.array([cell.endswith("+") or cell.startswith(">") for cell in table.cells(found.value)])
        for position in np.flatnonzero((state == "interval") | (plus & (state != "") & (state != "right")))[
            :1
        ]:
            raise table.refusal(
                position, "the status does not fit a single value; intervals need --lower and --upper"
            )
        return np.where(state == "left", -np.inf, lower), np.where(plus | (state == "right"), np.inf, lower)
    assert found.lower and found.upper
    lower, upper = table.numbers(found.lower, -np.inf), table.numbers(found.upper, np.inf)
    spans = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    clash = (spans & (state == "right")) | (spans & (state == "left") & (lower != 0))
    for position in np.flatnonzero(clash | (np.isinf(upper) & (state != "") & (state != "right")))[:1]:
        raise table.refusal(
            position, "the status contradicts the two ends; choose with --column, or give --status none"
        )
    # Some files repeat the one known end of a left- or right-censored row.
    lower = np.where((state == "right") & np.isinf(lower), upper, lower)
    return np.where(state == "left", -np.inf, lower), np.where(state == "right", np.inf, upper)


def _split(content: bytes, name: str, sheet: str | None, decimal: str | None) -> cells.Sheet:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return split_workbook(content, name, sheet)
    if sheet is not None:
        raise McgenError(f"{name} is not a workbook; leave --sheet out")
    return split_text(decode(content, name), name, decimal)


def _interpret(
    sheet: cells.Sheet, origin: str, chosen: dict[str, Any], where: Any, failed: Any, decimal: str | None
) -> Lifetimes:
    every_cell = chosen["value"] == "all"
    body = body_of(sheet.rows, origin, every_cell=every_cell)
    try:
        kept, filters = _select(body, where)
        found = roles.assign(body, chosen | ({"value": 1} if every_cell else {}), filters)
        if failed is not None and found.status is None:
            raise McgenError("--failed needs a status column; choose one with --status")
    except McgenError as error:
        raise McgenError(f"{origin}: {error}") from None
    used, notes = found.taken(), [*sheet.notes, *body.notes]
    if (
        chosen["value"] is not None and len(used) == 1 and found.value
    ):  # Columns side by side may differ in length.
        while len(kept) > 1 and not found.value.cells[kept[-1]]:
            kept.pop()
    numeric = [column for role, column in used.items() if role != "status"]
    evidence = (zip(body.rows, column.cells, strict=True) for column in numeric)
    table = _Table(origin, body.rows, kept, decimal or numerals.decimal_mark(evidence, sheet.decimal, origin))
    if len(body.columns) > 1 or any(column.headed for column in body.columns):
        notes.append(", ".join(f"{role} from column {column.name}" for role, column in used.items()))
    if unused := [c.name for c in body.columns if any(c.cells) and c not in [*used.values(), *filters]]:
        notes.append(f"columns not used: {', '.join(unused[:12])}")
    if empty := [c.name for c in body.columns if c.headed and not any(c.cells)]:
        notes.append(f"empty columns: {', '.join(empty[:12])}")
    spaced = (cell for column in numeric for cell in column.cells if " " in numerals.unmarked(cell))
    if example := next(filter(numerals.is_number, spaced), None):
        notes.append(f"{example} is read as one number")
    if table.decimal == ",":
        notes.append("the decimal mark is a comma")
    lower, upper = _ends(table, found, None if failed is None else str(failed), notes)
    return Lifetimes(
        lower, upper, table.counts(found.count), np.array(body.rows)[kept], origin, tuple(notes)
    ).checked()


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
) -> Lifetimes:
    """Read a text file, a workbook, standard input (`-`) or a shipped data set, for any analysis.

    Parameters
    ----------
    column, status, count, lower, upper
        Columns by heading, or by number from 1. Needed only where the file leaves a doubt.
    where
        Keep the rows with these values, as in ``{"voltage": 200}``.
    failed
        The status that marks a failure. Any other marks a survivor.
    decimal
        The decimal mark, "." or ",".
    sheet
        The sheet of a workbook.
    """
    if not isinstance(path, str | os.PathLike):
        raise McgenError(f"read_data takes a path, not {brief(path)}")
    name = os.fspath(path)
    if decimal is not None and str(decimal) not in _MARKS:
        raise McgenError(f"--decimal must be '.' or ',', not {brief(decimal)}")
    mark, origin = _MARKS.get(decimal or ""), "standard input" if name == "-" else name
    actual = name if os.path.exists(name) else data_sets().get(name, name)
    found = _split(read_bytes(actual, cells.MOST_BYTES, "a data file"), origin, sheet, mark)
    chosen = {"value": column, "lower": lower, "upper": upper, "status": status, "count": count}
    return _interpret(found, origin, chosen, where, failed, mark)


def as_lifetimes(data: Any) -> Lifetimes:
    """Accept data in any of the forms that the public functions take."""
    if isinstance(data, Lifetimes):
        return data
    return read_data(data) if isinstance(data, str | os.PathLike) else from_python(data)
