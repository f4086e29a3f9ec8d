"""Turn a table into lifetimes: each row gets two ends, a count and an age at entry. Then say what was read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import some
from mcgen.data import doubts, numerals
from mcgen.data.ends import ends
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.options import TIMINGS, Options
from mcgen.data.questions import Offer, Question, named
from mcgen.data.roles import Roles, assign
from mcgen.data.table import Cells, Column, Table


def read(table: Table, options: Options) -> dict[str, Lifetimes]:
    """The lifetimes of each group that `by` makes, or of all the table's rows under the name ""."""
    if "by" not in options.given:
        return {"": _lifetimes(table, options)}
    column = table.find(options.given["by"], "by")
    labels, groups = column.codes if column.form == "number" else column.texts, column.groups(complete=True)
    tables = {f"{column.name}={labels[places[0]]}": table.only(places) for places in groups.values()}
    return {name: _lifetimes(group, options) for name, group in tables.items()}


def _lifetimes(table: Table, options: Options) -> Lifetimes:
    roles = assign(table, options)
    doubts.check_roles(roles)
    times = roles.times
    if [*roles.used] == ["column"] and "column" in roles.given and "until" not in roles and times.blank[-1]:
        filled = np.flatnonzero(times.texts != "")  # Samples side by side may differ in length.
        if filled.size and filled[-1] + 1 < times.rows.size:
            note = f"column {times.name} ends at row {times.rows[filled[-1]]}"
            return _lifetimes(table.only(np.arange(filled[-1] + 1), note), options)
    data = _two_lists(roles) if "survivor_times" in roles.used else _rows(roles)
    # A row without units still shows an inspection, unless it is the one at time 0 that opens a life table.
    data = data.at((data.count > 0) | (data.upper > 0)).checked()
    places = table.rows.searchsorted(data.rows)
    doubts.check_survivors(roles, data, places)
    kept = {name: table.find(name, "covariates") for name in options.covariates}
    covariates = {name: _covariate(column)[places] for name, column in kept.items()}
    data = replace(data, headings=tuple((name, column.heading) for name, column in kept.items()))
    unit = "days" if times.form == "date" else times.unit
    unit = "hours" if any(map(numerals.CLOCK.fullmatch, times.first)) else unit
    heading = times.heading if roles.lacks("lower", "since") else ""
    notes = *table.notes, *_account(roles, unit), *roles.notes
    return replace(data, covariates=covariates or None, notes=notes, label=unit or heading or "time")


def _account(roles: Roles, unit: str) -> Iterator[str]:
    """Say which columns were read, and how."""
    columns, times = roles.table.columns, roles.times
    if len(columns) > 1 or times.heading:
        names = {role: "value" if role == "column" else role.replace("_", " ") for role in roles.used}
        yield ", ".join(f"{names[role]} from column {column.name}" for role, column in roles.used.items())
    used = {*roles.used.values(), *roles.selecting}
    if unused := [column for column in columns if column not in used and (column.heading or column.first)]:
        yield f"columns not used: {some([column.name for column in unused], 12)}"
    levels = {c.name: len(set(c.cells.tolist())) for c in unused if c.kind.endswith("covariate")}
    if pooled := [f"{count:,} of {name}" for name, count in levels.items() if count > 1]:
        yield f"the rows pool several levels of a covariate: {some(pooled, 6)}"
    if spaced := [cell for cell in times.first if " " in cell.strip(">+* ") and numerals.is_number(cell)]:
        yield f"{spaced[0]} is read as one number"
    if times.mark[0] == ",":
        yield "the decimal mark is a comma"
    if unit:
        yield f"the durations are read in {unit}"


def _covariate(column: Column) -> Cells:
    """Numbers, or labels. Those that differ only in case get the first spelling."""
    if column.form == "number":
        column.refuse(np.isinf(column.values()), "the value {} is not a finite number")
        return column.numbers
    labels = column.texts.copy()
    for places in column.groups(complete=True).values():
        labels[places] = labels[places[0]]
    return labels.astype(str)


def _counts(roles: Roles, role: str, blank: float | None = None, absent: int = 1) -> Integers:
    """The counts of a role. `blank` stands for an empty cell, and `absent` for each row if there is no column."""
    if role not in roles.used:
        return np.full(roles.table.rows.size, absent, np.int64)
    values = roles.used[role].values(blank)
    whole = values == values.clip(0, 1e12).round()
    roles.used[role].refuse(~whole, "the count {} is not a whole number from 0 to 1e12")
    return values.astype(np.int64)


def _rows(roles: Roles) -> Lifetimes:
    lower, upper = ends(roles)
    times, timing = np.where(np.isfinite(upper), upper, lower), roles.timing
    count, leaving = _tallies(roles, times)
    if timing not in (None, "exact"):  # Widen exact failures to the intervals that their timing stands for.
        (plan, place), exact = np.unique(times, return_inverse=True), lower == upper
        if timing == "until-next":
            upper = np.where(exact, np.append(plan[1:], np.inf)[place], upper)
            times = np.where(np.isfinite(upper), upper, lower)
        else:
            lower = np.where(exact, -np.inf if timing == "once" else np.append(-np.inf, plan)[place], lower)
        roles.notes.append(TIMINGS[timing])
    data = Lifetimes(lower, upper=upper, count=count, rows=roles.table.rows)
    if "entry" in roles.used and (entry := roles.used["entry"].values(0)).any():
        # A unit that entered after its interval began was still working then.
        within = (entry > 0) & (lower < entry) & (entry < upper) & np.isfinite(upper)
        data = replace(data, time=np.where(within, entry, lower), entry=entry)
    if not leaving.any():
        return _whole_units(roles, data)
    if (lower < times).any() and timing != "once":
        roles.notes.append("withdrawn units are taken to have survived to the end of their interval")
    gone = replace(data, time=times, upper=np.full(times.size, np.inf), count=leaving)
    return data.joined(gone.occupied())


def _tallies(roles: Roles, times: Floats) -> tuple[Integers, Integers]:
    """The units of each row, and the survivors that leave with them."""
    count = _counts(roles, "count", 0 if roles.tabulates_survivors or roles.timing else None)
    leaving = _counts(roles, "survivors", blank=0, absent=0)
    stock = roles.used.get("at_risk") or roles.used.get("remaining")
    if roles.timing == "once":
        if stock and "at_risk" in roles:
            leaving = _counts(roles, "at_risk") - count
            stock.refuse(leaving < 0, "more units failed than the {}")
        return count, leaving
    if stock or roles.timing == "cumulative":
        falls = np.diff(times, prepend=-np.inf) < 0
        roles.times.refuse(falls, f"the time is below the last; choose one group with {named('where')}")
    if roles.timing == "cumulative":
        count = np.diff(count, prepend=0)
        roles.used.get("count", roles.times).refuse(count < 0, "the cumulative count falls")
    if stock is None:
        return count, leaving
    if "at_risk" in roles.used:
        at_risk = _counts(roles, "at_risk")
        if not np.ptp(at_risk):  # The number put on test, repeated.
            at_risk = at_risk - (count + leaving).cumsum() + count + leaving
    else:
        left = _counts(roles, "remaining")
        if "count" not in roles.used:
            stock.refuse((times > 0) & (times[0] > 0), "the first row must give the units at time 0")
            count = -np.diff(left, prepend=left[0]) - leaving
        at_risk = left + count + leaving
    lost = at_risk - count - leaving - np.append(at_risk[1:], 0)
    stock.refuse((lost < 0) | (count < 0), "the units that fail or leave do not fit the numbers on test")
    if lost[:-1].any():
        roles.notes.append("units that are missing from the next row are censored at the time of this one")
    return count, leaving + lost


def _two_lists(roles: Roles) -> Lifetimes:
    """Failures and survivors, each in a column of their own, and perhaps with counts."""
    lists = []
    for role, sizes in ("column", "count"), ("survivor_times", "survivors"):
        column = roles.used[role]
        times, count = column.values(np.nan, marks=True), _counts(roles, sizes, 0)
        if sizes in roles.used:
            column.refuse(np.isnan(times) != roles.used[sizes].blank, "a count and its time do not pair up")
        upper = np.where(column.matching(numerals.SURVIVOR, "+*>") | (sizes == "survivors"), np.inf, times)
        lists.append(Lifetimes(times, upper=upper, count=count, rows=column.rows).at(~np.isnan(times)))
    return lists[0].joined(lists[1])


def _whole_units(roles: Roles, data: Lifetimes) -> Lifetimes:
    """Join each unit's periods at risk, where one starts as the last ends. Covariates may differ between them."""
    if data.entry is None or "count" in roles.used or roles.options.covariates or not roles.units:
        return data
    unit = np.unique(roles.units.codes, return_inverse=True)[1]
    order = np.lexsort((data.entry, unit))
    entry, data = data.entry[order], data.at(order)
    prolongs = np.append(False, (np.diff(unit[order]) == 0) & (entry[1:] == data.time[:-1]))
    if (prolongs & ~np.roll(data.survived, 1)).any():
        arguments = {"entry": roles.used["entry"].name, "ignore": roles.units.name}
        offer = Offer("each period counts as a unit of the age reached", arguments)
        raise Question(f"some units of column {roles.units.name} run on after a failure", [offer])
    roles.notes += ["each unit's periods at risk are joined"] if prolongs.any() else []
    entry = entry[~prolongs]
    return replace(data.at(np.append(~prolongs[1:], True)), entry=entry if entry.any() else None)
