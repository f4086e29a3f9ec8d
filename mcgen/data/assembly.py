"""Turn a table into lifetimes: each row gets two ends, a count and an age at entry. Then say what was read."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import some
from mcgen.data import numerals
from mcgen.data.ends import ends
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.questions import TIMINGS, Offer, Options, Question, named
from mcgen.data.roles import Roles, Unclear, assign
from mcgen.data.status import RIGHT, STATES, SURVIVED
from mcgen.data.table import Column, Table


def read(table: Table, given: Options) -> Lifetimes:
    """The lifetimes in a table, with notes on how they were read."""
    roles = assign(table, given)
    times = roles.times
    if [*roles.used] == ["column"] and "column" in given and "until" not in given and times.blank[-1]:
        filled = np.flatnonzero(times.map(bool))  # Samples side by side may differ in length.
        if filled.size and filled[-1] + 1 < times.rows.size:
            note = f"column {times.name} ends at row {times.rows[filled[-1]]}"
            return read(table.only(np.arange(filled[-1] + 1), note), given)
    data = _two_lists(roles) if "survivor_times" in roles.used else _rows(roles)
    # A row without units still shows an inspection, unless it is the one at time 0 that opens a life table.
    data = data.at((data.count > 0) | (data.upper > 0) | (data.upper < 0).any()).checked()
    _check_survivors(roles, data)
    kept = {name: table.find(name, argument) for name, argument in given["covariates"].items()}
    cells = {name: kept[name].covariate(argument == "by") for name, argument in given["covariates"].items()}
    unit = "hours" if any(map(numerals.CLOCK.fullmatch, times.first)) else times.unit
    unit = "days" if times.form == "date" else unit
    return replace(
        data,
        covariates={name: each[table.rows.searchsorted(data.rows)] for name, each in cells.items()} or None,
        headings=tuple((name, column.heading) for name, column in kept.items()),
        notes=(*table.notes, *_account(roles, unit), *roles.notes),
        label=unit or ("" if roles.has("lower", "since") else times.heading) or "time",
    )


def _account(roles: Roles, unit: str) -> Iterator[str]:
    """Say which columns were read, and how."""
    columns, times, used = roles.table.columns, roles.times, {*roles.used.values(), *roles.selecting}
    if columns[1:] or times.heading:
        names = {role: "value" if role == "column" else role.replace("_", " ") for role in roles.used}
        yield ", ".join(f"{names[role]} from column {column.name}" for role, column in roles.used.items())
    if unused := [column for column in columns if column not in used and (column.heading or column.first)]:
        yield f"columns not used: {some([column.name for column in unused], 12)}"
    levels = {c.name: len(c.distinct[0]) for c in unused if c.kind.endswith("covariate")}
    if pooled := [f"{count:,} of {name}" for name, count in levels.items() if count > 1]:
        yield f"the rows pool several levels of a covariate: {some(pooled, 6)}"
    if spaced := [cell for cell in times.first if " " in cell.strip(">+* ") and numerals.is_number(cell)]:
        yield f"{spaced[0]} is read as one number"
    if times.mark[0] == ",":
        yield "the decimal mark is a comma"
    if unit:
        yield f"the durations are read in {unit}"


def _counts(roles: Roles, role: str, blank: float | None = None, absent: int = 1) -> Integers:
    """The counts of a role. `blank` stands for an empty cell, and `absent` for each row if there is no column."""
    if role not in roles.used:
        return np.full(roles.table.rows.size, absent, np.int64)
    column = roles.used[role]
    values = column.values(blank)
    column.refuse(values != values.clip(0, 1e12).round(), "the count {} is not a whole number from 0 to 1e12")
    if role == "survivors" or (role == "count" and roles.timing != "cumulative"):  # These are added up.
        column.refuse(column.copied & (values > 0), "merged cells share the count {}; give each its own")
    return values.astype(np.int64)


def _rows(roles: Roles) -> Lifetimes:
    """Each row's units, and then the survivors that leave with them."""
    (lower, upper), timing = ends(roles), roles.timing
    times = np.where(np.isfinite(upper), upper, lower)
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
    return data.joined(replace(data, time=times, upper=np.full(times.size, np.inf), count=leaving).occupied())


def _tallies(roles: Roles, times: Floats) -> tuple[Integers, Integers]:
    """How many units each row has, and how many survivors leave with them."""
    count = _counts(roles, "count", 0 if roles.tabulates_survivors or roles.timing else None)
    leaving = _counts(roles, "survivors", blank=0, absent=0)
    stock = roles.used.get("at_risk") or roles.used.get("remaining")
    if (stock and roles.timing != "once") or roles.timing == "cumulative":
        falls = np.diff(times, prepend=-np.inf) < 0
        roles.times.refuse(falls, f"the time is below the last; choose one group with {named('where')}")
    if roles.timing == "cumulative":
        count = np.diff(count, prepend=0)
        roles.used.get("count", roles.times).refuse(count < 0, "the cumulative count falls")
    if stock is None:
        return count, leaving
    if "remaining" in roles.used:
        left = _counts(roles, "remaining")
        if "count" not in roles.used:
            stock.refuse((times > 0) & (times[0] > 0), "the first row must give the units at time 0")
            count = -np.diff(left, prepend=left[0]) - leaving
        at_risk = left + count + leaving
    elif not np.ptp(at_risk := _counts(roles, "at_risk")) and roles.timing != "once":
        at_risk = at_risk - (count + leaving).cumsum() + count + leaving  # It repeats the number put on test.
    lost = at_risk - count - leaving - (0 if roles.timing == "once" else np.append(at_risk[1:], 0))
    stock.refuse((lost < 0) | (count < 0), "the units that fail or leave do not fit the numbers on test")
    if lost[:-1].any() and roles.timing != "once":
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
        upper = np.where(column.marked | (sizes == "survivors"), np.inf, times)
        lists.append(Lifetimes(times, upper=upper, count=count, rows=column.rows).at(~np.isnan(times)))
    return lists[0].joined(lists[1])


def _whole_units(roles: Roles, data: Lifetimes) -> Lifetimes:
    """Join each unit's periods at risk, where one starts as the last ends. Covariates may differ between them."""
    if data.entry is None or "count" in roles.used or roles.given["covariates"] or not roles.units:
        return data
    order = np.lexsort((data.entry, roles.units.distinct[1]))
    unit, entry, data = roles.units.distinct[1][order], data.entry[order], data.at(order)
    prolonged = (np.diff(unit) == 0) & (entry[1:] == data.time[:-1])
    if (prolonged & ~data.survived[:-1]).any():
        arguments = {"entry": roles.used["entry"].name, "ignore": roles.units.name}
        offer = Offer("each period counts as a unit of the age reached", arguments)
        raise Question(f"some units of column {roles.units.name} run on after a failure", [offer])
    if prolonged.any():
        roles.notes.append("each unit's periods at risk are joined")
    entry = entry[np.append(True, ~prolonged)]
    return replace(data.at(np.append(~prolonged, True)), entry=entry if entry.any() else None)


def _check_survivors(roles: Roles, data: Lifetimes) -> None:
    """Ask if the reading may have taken survivors for failures, or lost them."""
    if "status" not in roles.given and not roles.ignores_rest:
        for column in (c for c in roles.spare if c.form == "text" and c.kind != "label"):
            said = column.rows[column.says(lambda cell: cell.lower() in SURVIVED)]
            if np.isin(said, data.rows[~data.survived]).any():
                raise Unclear(f"column {column.name} calls a unit a survivor that is read as failed")
    if not roles.has("status", "until", "flags", "timing", "since") and data.exact.all():
        if data.count[data.time == data.time.max()].sum() > 1:
            _check_run_outs(data)
    if roles.used.keys() == {"column", "status"} and (units := roles.units):
        _check_readouts(units, data)
    if not data.survived.any():
        for name, value in roles.given["where"]:
            _check_choice(roles, name, value)


def _check_readouts(units: Column, data: Lifetimes) -> None:
    """A log has a row for each time that a unit was seen working, and perhaps a last one for its failure."""
    labels = units.distinct[1][units.rows.searchsorted(data.rows)]
    order = np.lexsort((data.time, labels))
    again = np.diff(labels[order]) == 0
    if again.sum() > 1 and (data.survived[order][:-1] & (np.diff(data.time[order]) > 0))[again].all():
        problem = f"column {units.name} repeats its units at later times, as a log of readouts does"
        offer = Offer("each row is a unit of its own", {"ignore": units.name})
        raise Question(f"{problem}; if it is one, give each unit one row", [offer])


def _check_run_outs(data: Lifetimes) -> None:
    """Where a test was stopped, many units share the longest time, which is often a round number."""
    times, places = np.unique(data.time, return_inverse=True)
    units, longest = np.bincount(places, data.count), f"{times[-1]:.15g}"
    tied, most = units[-1], units[: max(times.size - 1, 1)].max()
    is_round = times[-1] >= 1000 and float(f"{times[-1]:.1g}") == times[-1]
    if (tied > 2 * most and times.size > 2) or (tied > most and is_round):
        survived = Offer("they are run-outs, which did not fail", {"until": longest})
        problem = f"{tied:,.0f} of {data.count.sum():,} units share the longest time, {longest}"
        raise Question(problem, [survived, Offer("they failed", {"status": "none"})])


def _check_choice(roles: Roles, name: str, value: str) -> None:
    """Rows may have been chosen by something that only a failure has, such as its mode."""
    column, status = roles.table.find(name, "where").entire, roles.used.get("status")
    telling = any(STATES.get(code) == RIGHT or not code for code in column.levels)
    if status:  # The labels tell survivors apart if none occurs with two statuses.
        pairs = set(zip(*(each.map(numerals.code, object) for each in (column, status.entire)), strict=True))
        telling = len(pairs) == len(column.levels) and len(status.levels) > 1
    if telling and column.kind in ("", "remark") and column not in {c.entire for c in roles.ignored}:
        as_status = {"status": name, "failed": value}
        ran = Offer(f"the others survived {value} while they ran", as_status, instead_of=("where",))
        apart = Offer("the others belong to other tests", {"ignore": name})
        offers = [apart] if roles.given["where"][1:] else [ran, apart]
        raise Question(f"{column.name}={value} keeps only failures, and drops every survivor", offers)
