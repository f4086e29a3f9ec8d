"""The two ends between which each row's units failed, from its times and its status."""

import re
from datetime import UTC

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, brief, some
from mcgen.data import numerals
from mcgen.data.lifetimes import MINUS
from mcgen.data.questions import Offer, Question, named
from mcgen.data.roles import TIMES, Roles
from mcgen.data.status import INTERVAL, LEFT, RIGHT, STATES, SURV, meaning
from mcgen.data.table import Cells, Column


def ends(roles: Roles) -> tuple[Floats, Floats]:
    """The lower and upper ends, which are infinite where they are open."""
    (clocks, unit), status = _clocks(roles), roles.used.get("status")
    from_r = status and "upper" in clocks and not roles.has("failed") and {"3"} <= status.levels <= {*SURV}
    state = _states(roles, SURV if from_r else None)
    if "column" in clocks:
        lower, upper = _of_one_column(roles, clocks)
    else:
        lower, upper = clocks["lower"].values(-np.inf), clocks["upper"].values(np.inf)
        upper = np.where((upper == -1) & (lower >= 0), np.inf, upper)  # As WeibullR marks a survivor.
    if from_r:  # Only an interval has a second time. R fills in 1 for the others.
        upper = np.where((state != INTERVAL) & ((upper == 1) | np.isinf(upper)), lower, upper)
    if status:
        right, left, enclosed = state == RIGHT, state == LEFT, np.isfinite(upper) & (lower < upper)
        misfit = (np.isinf(upper) & (lower < upper) & ~right) | (left & enclosed & (lower > 0))
        roles.times.refuse(misfit | ((state == INTERVAL) & (lower == upper)), "the status does not fit {}")
        # "Censored" may only mean inexact. But where failures lie between such ends too, they are a table's bins.
        if enclosed.any() and right[enclosed].all() and not ("upper" in clocks and "status" in roles.given):
            offers = [Offer("the ends are right", {"status": "none"}, tuple(roles.given.keys() & {"failed"}))]
            offers.append(Offer("such units outlived the upper end", {"status": roles.table.handle(status)}))
            row = status.rows[enclosed][0]
            raise Question(f"row {row}: the ends enclose a failure, but {status.name} says censored", offers)
        if (right & enclosed).any():
            roles.notes.append("survivors are censored at the end of their interval")
        lower = np.where(left, -np.inf, np.where(right & enclosed, upper, lower))
        upper = np.where(right, np.inf, upper)
    if "since" not in clocks:
        return lower, upper
    start = clocks["since"].values()
    roles.used["since"].refuse(np.maximum(lower, upper) < start, "the row ends before its start")
    return (lower - start) / unit, (upper - start) / unit


def _clocks(roles: Roles) -> tuple[dict[str, Column], int]:
    """The columns of times, by role, and what to divide them by. Dates become seconds."""
    clocks = {k: c for k, c in roles.used.items() if k in ("since", "column", "lower", "upper", "until")}
    dated, until = any(column.form == "date" for column in clocks.values()), roles.given.get("until")
    if until and "until" not in clocks:
        if not (numerals.DATE.fullmatch(until) if dated else numerals.is_number(until)):
            wanted = "a date such as 2024-12-31" if dated else "a time"
            raise McgenError(f"{named('until')} takes a column or {wanted}, not {brief(until)}")
        cells = np.full(roles.table.rows.size, numerals.stored(until), object)
        clocks["until"] = Column(0, until, cells.__getitem__, roles.table.rows)
    if not dated:
        if "since" in clocks and all(map(numerals.MONTH_IN_DIGITS.fullmatch, clocks["since"].first)):
            raise McgenError(f"column {clocks['since'].name} holds months; write dates, such as 2019-12-01")
        return clocks, 1
    if "since" not in clocks or any(column.first and column.form != "date" for column in clocks.values()):
        way = f"choose the first with {named('since')}, and the last with {named('column')}"
        raise McgenError(f"it holds dates, and the analysis needs durations; {way}")
    written = {cell for column in clocks.values() for cell in column.entire.distinct[0]}
    dates = numerals.moments(written, roles.given.get("dates"))
    # A date without an offset lies in the zone of the others.
    latest = max((date for date in dates.values() if date.tzinfo), default=None)
    zone = next((column.zone for column in clocks.values() if column.zone), latest.tzinfo if latest else UTC)
    seconds = {cell: f"{d.replace(tzinfo=d.tzinfo or zone).timestamp():f}" for cell, d in dates.items()}
    seconds |= {cell: "" for cell, date in dates.items() if date.year == 9999}  # A database's open end.
    for column in clocks.values():
        column.refuse(column.map(lambda x: x not in dates and re.search(r"\d", x)), "{} is not a date")
    return {k: c.holding(c.map(lambda x: seconds.get(x, x), object)) for k, c in clocks.items()}, 86_400


def _states(roles: Roles, states: dict[str, str] | None) -> Cells:
    """Each row's state, if there is a status. Note what its codes mean, unless they say so themselves."""
    column, failed = roles.used.get("status"), roles.given.get("failed")
    if column is None:
        if failed not in (None, "starred", "unstarred", "positive"):
            raise McgenError(f"{named('failed')} needs a status column, given by {named('status')}")
        return np.array("")
    column.refuse_errors()
    known = states or meaning(column, failed, roles.table.preface)
    column.refuse(column.map(lambda cell: numerals.code(cell) not in known), "the status is missing")
    coded: dict[str, list[str]] = {}
    for code in sorted(code for code in known if len(code) < 2 or STATES.get(code) != known[code]):
        coded.setdefault(known[code], []).append(code or "blank")
    if coded:
        roles.notes.append(", ".join(f"{some(codes, 3)} means {state}" for state, codes in coded.items()))
    return column.map(lambda cell: known[numerals.code(cell)], object)


def _of_one_column(roles: Roles, clocks: dict[str, Column]) -> tuple[Floats, Floats]:
    """A cell may hold a time, a survivor's, a span, or nothing for a unit that ran until some end."""
    column, failed = clocks["column"], None if "status" in roles.used else roles.given.get("failed")
    running = ~column.marked if failed == "starred" else column.marked
    if running.any() and not failed and (running & column.says(lambda cell: cell.endswith("*"))).any():
        offers = [Offer(f"the failures are {how}", {"failed": how}) for how in ("unstarred", "starred")]
        raise Question(f"what does a star mean in column {column.name}?", offers)
    if np.isnan(column.numbers).any() and column.says(lambda cell: bool(numerals.span(cell))).any():
        starts, stops = column.map(lambda cell: numerals.span(cell) or (cell, cell), object).T
        upper = column.holding(stops).values(marks=True)
        return column.holding(starts).values(-np.inf, marks=True), np.where(running, np.inf, upper)
    if "until" in clocks:
        times, end = column.values(np.nan, marks=True), clocks["until"].values(np.nan)
        run_outs = "until" not in roles.used and roles.times.form != "date" and not column.entire.blank.any()
        running = running | np.isnan(times) | (run_outs & (times == end))
        if not running.any() and not roles.table.columns[1:]:
            raise McgenError(
                f"no unit runs to {clocks['until'].name}. If all failed, leave {named('until')} out; "
                "an empty line is no unit, so write NA for one that ran on"
            )
        times = np.where(np.isnan(times), end, times)
        column.refuse(np.isnan(times), "the row has no end of observation, and no time")
        roles.notes.append(f"units with no failure in column {column.name} ran until {clocks['until'].name}")
    elif not roles.has("status") and roles.table.columns[1:] and column.blank.any():
        row, until = column.rows[column.blank][0], "DATE" if roles.times.form == "date" else "TIME"
        offer = Offer("a blank marks a unit that was still running then", {"until": until})
        raise Question(f"row {row}: the cell is empty in column {column.name}", [offer])
    else:
        times = column.values(marks=True)
    if failed == "positive":
        running, times = running | (times < 0), abs(times)
    elif times.min() < 0 < times.max() and not roles.has("status", "since", "flags"):
        # Other measurements may have either sign, but they are seldom whole numbers.
        if column.kind in TIMES or (times == times.round()).all():
            problem = f"row {column.rows[times < 0][0]}: what does the minus of {times[times < 0][0]:g} mean?"
            raise Question(problem, [MINUS, Offer("they are plain values", {"status": "none"})])
    return times, np.where(running, np.inf, times)
