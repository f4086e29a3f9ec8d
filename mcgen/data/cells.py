"""Read the cells of the columns that are used, strictly: a fault is refused with its row."""

from datetime import UTC, datetime, tzinfo
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, brief
from mcgen.data import dates, numerals
from mcgen.data.questions import Offer, Question, named
from mcgen.data.roles import Roles
from mcgen.data.table import Column

_RUNNING = "survived", "censored", "alive", "running", "suspended"
_OPEN_END = {*numerals.MISSING, *_RUNNING, "end", "open", "+", ">", "nan"}


def unreadable(column: Column, index: SupportsIndex) -> str:
    cell, kind = column.texts[index], "a date" if column.form == "date" else "a finite number"
    if not cell:
        return f"the cell is empty in column {column.name}"
    shown = "nan" if cell.lower() == "nan" else brief(cell)
    return f"the value {shown} is not {kind} in column {column.name}"


class CellReader:
    """It first settles what the columns share: the decimal mark, the order of day and month, and the zone."""

    def __init__(self, roles: Roles) -> None:
        self.roles, self.used, self.table, self.given = roles, roles.used, roles.table, roles.options.given
        self.covariates = {name: self.table.find(name, "covariates") for name in roles.options.covariates}
        for column in *self.used.values(), *self.covariates.values():
            self.table.refuse_errors(column)
        valued = [column for role, column in self.used.items() if role != "status"]
        self.order, self.zone = self._calendar([column for column in valued if column.form == "date"])
        valued += self.covariates.values()
        self.decimal = self._decimal([column for column in valued if column.form in ("number", "span")])

    def _decimal(self, columns: list[Column]) -> str:
        """The decimal mark, by all the rows of these columns."""
        key, marks = tuple(column.entire for column in columns), self.table.marks
        if "decimal" not in self.given and key not in marks:
            texts = [column.texts for column in key if column.joined]
            marks[key] = numerals.decimal_mark(texts, self.table.every, self.table.decimal)
        return self.given.get("decimal") or marks[key]

    def _calendar(self, dated: list[Column]) -> tuple[str, tzinfo]:
        """The order of day and month, and the zone of dates without an offset: that of the others."""
        if not dated:
            return "", UTC
        if not {self.used.get("since"), self.roles.times} <= set(dated):
            way = f"choose the first dates with {named('since')}, and the last with {named('column')}"
            raise McgenError(f"column {dated[0].name} holds dates, and the analysis needs durations; {way}")
        cells = {self.given.get("until", ""), *(cell for column in dated for cell in column.entire.codes)}
        order, *others = [self.given["dates"]] if "dates" in self.given else dates.possible_orders(cells)
        if others:
            offers = Offer("the day is first", {"dates": "dmy"}), Offer("the month is", {"dates": "mdy"})
            raise Question(f"dates such as {min(filter(dates.is_date, cells))} read both ways", offers)
        if zones := [column.zone for column in dated if column.zone]:
            return order, zones[0]
        zoned = [m for column in dated for m in column.moments(order).values() if m.tzinfo]
        return order, max(zoned, default=datetime.min).tzinfo or UTC

    def _values(self, column: Column, blank: float | None = None, *, marks: bool = False) -> Floats:
        """A column's numbers, or its dates in seconds. `blank` stands for an open end, if one is allowed."""
        dated = column.form == "date"
        values = column.seconds(self.order, self.zone) if dated else column.parsed(self.decimal)
        unread = np.isnan(values)
        wrong = unread if marks else unread | column.marked
        if blank is not None and unread.any():
            wrong = wrong & ~column.among({cell for cell in set(column.texts) if cell.lower() in _OPEN_END})
        self.table.refuse(wrong, lambda index: unreadable(column, index))
        return values if blank is None else np.where(unread, blank, values)

    def _counts(self, role: str, *, blank_is_none: bool = False) -> Integers:
        if role not in self.used:
            return np.ones(self.table.rows.size, np.int64)
        values = self._values(self.used[role], 0 if blank_is_none else None)
        whole = (values >= 0) & (values <= 1e12) & (values == np.floor(values))
        self.table.refuse(~whole, lambda i: f"the count {values[i]:g} is not a whole number from 0 to 1e12")
        return values.astype(np.int64)

    def _covariate(self, column: Column) -> NDArray[Any]:
        """Numbers, or labels. Those that differ only in case get the first spelling."""
        if column.form == "number":
            values = self._values(column)
            self.table.refuse(np.isinf(values), lambda index: unreadable(column, index))
            return values
        self.table.refuse_unlabelled(column)
        spelling = {code: cell for cell, code in reversed(column.codes.items())}
        return np.array([spelling[column.codes[cell]] for cell in column.texts])

    def _last_seen(self, values: Column) -> Floats:
        if "until" in self.used:
            return self._values(self.used["until"], np.nan)
        until = values.holding([self.given["until"]])
        end = until.seconds(self.order, self.zone) if values.form == "date" else until.parsed(".")
        if np.isnan(end[0]) and values.form != "date":
            end = until.parsed(",")
        if np.isnan(end[0]):
            kind = "a date such as 2024-12-31" if values.form == "date" else "a time"
            raise McgenError(f"{named('until')} takes a column or {kind}, not {brief(self.given['until'])}")
        return end
