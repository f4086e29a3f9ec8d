"""The two ends between which each row's units failed, from its times and its status."""

import re
from datetime import UTC

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, brief
from mcgen.data import dates, numerals, status
from mcgen.data.questions import Offer, Question, named
from mcgen.data.roles import Roles
from mcgen.data.table import Cells, Column, Mask, each

Ends = tuple[Floats, Floats]
_CLOCKS = {"since", "column", "lower", "upper", "until"}  # The roles whose values may be dates.


def ends(roles: Roles) -> Ends:
    """The lower and upper ends, which are infinite where they are open."""
    clocks = {role: column for role, column in roles.used.items() if role in _CLOCKS}
    if "until" in roles and "until" not in clocks:
        clocks["until"] = _constant_end(roles)
    dated = any(column.form == "date" for column in clocks.values())
    if dated:
        clocks = _in_seconds(clocks, roles.given.get("dates"))
    state = _states(roles)
    lower, upper = (_of_one_column if "column" in clocks else _of_two_columns)(roles, clocks, state)
    _check_enclosed(roles, np.isfinite(upper) & (lower < upper), state)
    # A survivor outlived its last finite end. Some files repeat the one known end of a censored row.
    lower = np.where((state == "right") & np.isfinite(upper) & (lower < upper), upper, lower)
    lower, upper = np.where(state == "left", -np.inf, lower), np.where(state == "right", np.inf, upper)
    if "since" not in clocks:
        return lower, upper
    start, unit = clocks["since"].values(), 86_400 if dated else 1
    clocks["since"].refuse(np.maximum(lower, upper) < start, "the row ends before its start")
    return (lower - start) / unit, (upper - start) / unit


def _constant_end(roles: Roles) -> Column:
    """The time or date that `until` gives, as a column."""
    text, dated = roles.given["until"], roles.times.form == "date"
    if not (dates.is_date(text) if dated else numerals.is_number(text)):
        wanted = "a date such as 2024-12-31" if dated else "a time"
        raise McgenError(f"{named('until')} takes a column or {wanted}, not {brief(text)}")
    cells = np.full(roles.table.rows.size, numerals.stored(text), object)
    return Column(0, text, cells.__getitem__, roles.table.rows)


def _in_seconds(clocks: dict[str, Column], order: str | None) -> dict[str, Column]:
    """Turn columns of dates into numbers. A date without an offset lies in the zone of the others."""
    if "since" not in clocks or any(column.first and column.form != "date" for column in clocks.values()):
        way = f"choose the first with {named('since')}, and the last with {named('column')}"
        raise McgenError(f"it holds dates, and the analysis needs durations; {way}")
    cells = {cell for column in clocks.values() for cell in column.entire.written}
    order = order or dates.order_of(cells)
    moments = {cell: moment for cell in cells if (moment := dates.moment(cell, order))}
    latest = max((moment for moment in moments.values() if moment.tzinfo), default=None)
    zone = next((column.zone for column in clocks.values() if column.zone), latest.tzinfo if latest else UTC)
    seconds = {cell: f"{m.replace(tzinfo=m.tzinfo or zone).timestamp():f}" for cell, m in moments.items()}
    for column in clocks.values():
        miswritten = each(lambda cell: cell not in moments and re.search(r"\d", cell), column.texts, bool)
        column.refuse(miswritten, "the value {} is not a date")
    return {role: c.holding([seconds.get(cell, cell) for cell in c.texts]) for role, c in clocks.items()}


def _has_codes_of_r(roles: Roles) -> bool:
    codes = roles.used["status"].levels.keys() if {"status", "upper"} <= roles.used.keys() else set[str]()
    return "3" in codes and codes <= status.SURV.keys() and "failed" not in roles


def _states(roles: Roles) -> Cells:
    """Each row's state by the status column, or "" without one."""
    column, failed = roles.used.get("status"), roles.given.get("failed")
    if column is None:
        if failed not in (None, "starred", "unstarred"):
            raise McgenError(f"{named('failed')} needs a status column, given by {named('status')}")
        return np.full(roles.table.rows.size, "")
    column.refuse_errors()
    meaning = status.SURV if _has_codes_of_r(roles) else status.meaning(column, failed, roles.table.preface)
    state = each(meaning.get, column.codes)
    column.refuse(~state.astype(bool), "the status is missing")
    roles.notes += status.described(meaning)
    return state


def _of_one_column(roles: Roles, clocks: dict[str, Column], state: Cells) -> Ends:
    """A cell may hold a time, a survivor's, a span, or nothing for a unit that ran until some end."""
    column, running = clocks["column"], _marked_survivors(roles)
    if re.search("[-t<([\u2264\u2014]", "".join(column.written)) and any(map(numerals.span, column.written)):
        column.refuse(column.blank, "the cell is empty")
        starts, stops = zip(*(numerals.span(cell) or (cell, cell) for cell in column.written), strict=True)
        lower = column.holding(starts).values(-np.inf, marks=True)
        upper = column.holding(stops).values(marks=True)
    elif "until" in clocks:
        times, end = column.values(np.nan, marks=True), clocks["until"].values(np.nan)
        running = running | np.isnan(times)
        if roles.times.form != "date" and "until" not in roles.used and not column.entire.blank.any():
            running |= times == end  # Run-outs.
        roles.notes.append(f"units with no failure in column {column.name} ran until {clocks['until'].name}")
        lower = upper = np.where(np.isnan(times), end, times)
        column.refuse(np.isnan(lower), "the row has no end of observation, and no time")
    elif "status" not in roles and len(roles.table.columns) > 1 and column.blank.any():
        row, until = column.rows[column.blank][0], "DATE" if roles.times.form == "date" else "TIME"
        offer = Offer("a blank marks a unit that was still running then", {"until": until})
        raise Question(f"row {row}: the cell is empty in column {column.name}", [offer])
    else:
        lower = upper = column.values(marks=True)
    misfit = ((state == "interval") & (lower == upper)) | (running & (state != "") & (state != "right"))
    column.refuse(misfit, "the status does not fit the value {}")
    return lower, np.where(running, np.inf, upper)


def _marked_survivors(roles: Roles) -> Mask:
    """The times that are marked as survivors'. Some authors star those, and some the failures."""
    marked = roles.times.matching(numerals.SURVIVOR, "+*>")
    if not any(cell.endswith("*") for cell in roles.times.cells[marked]):
        return marked
    if "failed" not in roles or "status" in roles.used:
        offers = [Offer(f"the failures are {how}", {"failed": how}) for how in ("unstarred", "starred")]
        raise Question(f"what does a star mean in column {roles.times.name}?", offers)
    return marked if roles.given["failed"] == "unstarred" else ~marked


def _of_two_columns(roles: Roles, clocks: dict[str, Column], state: Cells) -> Ends:
    lower, upper = clocks["lower"].values(-np.inf), clocks["upper"].values(np.inf)
    wrong = (state == "left") & (lower > 0) & (lower != upper)
    if _has_codes_of_r(roles):  # Only an interval has a second time. R fills in 1 for the others.
        wrong = (state != "interval") & (lower < upper) & np.isfinite(upper) & (upper != 1)
        upper = np.where(state == "interval", upper, lower)
    upper = np.where((upper == -1) & (lower >= 0), np.inf, upper)  # As WeibullR marks a survivor.
    wrong |= np.isinf(upper) & (state != "") & (state != "right")
    clocks["upper"].refuse(wrong, "the status contradicts the end {}")
    return lower, upper


def _check_enclosed(roles: Roles, enclosed: Mask, state: Cells) -> None:
    """Ask about ends that enclose a failure beside "censored", which may only mean that the time is inexact.

    Where failures lie between such ends too, these are the bins of a table, and the censored outlived theirs.
    """
    settled = "upper" in roles and ("status" in roles.given or roles.times.kind == "last inspected")
    if enclosed.any() and (state[enclosed] == "right").all() and not settled:
        column, row = roles.used["status"], roles.table.rows[enclosed][0]
        offers = [Offer("the ends are right", {"status": "none"}, tuple(roles.given.keys() & {"failed"}))]
        if "upper" in roles:
            offers.append(Offer("such units outlived the upper end", {"status": roles.table.handle(column)}))
        raise Question(f"row {row}: the ends enclose a failure, but {column.title} says censored", offers)
    if (state[enclosed] == "right").any():
        roles.notes.append("survivors are censored at the end of their interval")
