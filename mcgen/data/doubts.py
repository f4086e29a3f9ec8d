"""What a table's values can say against the roles that its headings gave. Each doubt becomes a question."""

from collections.abc import Iterator

import numpy as np

from mcgen.base.arrays import Integers
from mcgen.base.errors import some
from mcgen.data.headings import words
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.questions import Offer, Question
from mcgen.data.roles import HARMLESS, TIMES, Roles, Unclear
from mcgen.data.status import STATES, SURVIVED


def _doubts(roles: Roles) -> Iterator[str]:
    """What the values say against the roles that headings gave."""
    times, status, count = roles.times, roles.used.get("status"), roles.used.get("count")
    spans = "lower" in roles or times.form == "span"
    if roles.by_heading("column"):
        if times.form == "date" and "since" not in roles:
            yield "it holds dates, and the analysis needs durations"
        if times.kind == "inspection" and not roles.timing and not spans:
            yield f"did the units fail at the times of column {times.name}, or were they found failed then?"
        if times.kind not in TIMES and (times.binary or (times.counts_rows and times.kind == "label")):
            yield "no heading says which column holds the lifetimes"
    if (upper := roles.by_heading("upper")) and roles.by_heading("lower"):
        unlike_r = upper.kind == "time2" and not (status and status.levels["3"])
        if unlike_r or (times.kind == "start" and status):
            yield f"column {times.name} may begin an interval that holds a failure, or a period in service"
    if entry := roles.by_heading("entry"):
        # An age at entry is also a common covariate, in years beside a lifetime in days.
        aged = "age" in words(entry.heading) and "age" not in words(times.heading)
        clock = entry.kind == "start" and entry.numbers.any() and not roles.units
        if aged or clock or entry.counts_rows or (entry.numbers > times.numbers).any():
            yield f"column {entry.name} may not hold ages at entry on the scale of column {times.name}"
    if other := roles.by_heading("survivor_times"):
        last_seen = not other.blank.any() and not (times.numbers > other.numbers).any()
        if last_seen or (times.blank == other.blank).all() or (other.numbers == 0).any() or other.binary:
            yield f"columns {times.name} and {other.name} may be two lists, or belong to the same units"
    if count and roles.by_heading("count"):
        named = any(c.heading.lower() not in ("rownames", "row", "index") for c in roles.headed("label"))
        single = named or not (spans or times.ascending) or (count.counts_rows and len(count.first) > 3)
        if count.kind == "n" and single:
            yield f"column {count.name} may count units, but the rows look like those of single units"
        if count.kind == "failures" and not (spans or roles.timing or roles.tabulates_survivors):
            yield f"column {count.name} may count the failures at each time, or up to it"
    if status and status.kind == "failed" and roles.given.keys().isdisjoint({"status", "failed"}):
        if status.form == "number" and (not status.binary or (spans and not count)):
            yield f"column {status.name} may be a status, or count the failures"
    if gone := roles.by_heading("survivors"):
        # Two columns of 0 and 1 are counts only if each row has one unit. R may count the failures.
        if count:
            flags = gone.binary and count.binary and not (count.numbers + gone.numbers == 1).all()
            doubtful = flags or words(gone.heading) == ["r"]
        else:
            listed = times.kind == "failure time" and 0 not in gone.numbers
            doubtful = gone.binary or listed or not times.ascending
        if doubtful or gone.form != "number":
            yield f"column {gone.name} may count withdrawn units, or hold something else"
    if count and roles.timing == "once" and "timing" not in roles:
        if (np.diff(roles.used["at_risk"].numbers) <= -count.numbers[:-1]).all():
            yield f"column {roles.used['at_risk'].name} may count fresh units, or those still on test"


def check_roles(roles: Roles) -> None:
    """Ask about the first role that the values contradict, or else about the columns that are unexplained."""
    if problem := next(_doubts(roles), None):
        raise Unclear(problem)
    if roles.ignores_rest or ("status" in roles.given and roles.given.keys() & {"column", "lower"}):
        return
    marked = not roles.lacks("status", "upper") or roles.tabulates_survivors
    harmless = (*HARMLESS, "remark") if marked else HARMLESS
    columns = [c for c in roles.spare if c.kind not in harmless and not roles.names_rows(c)]
    if roles.given.get("status") == "none":  # That accounts for the columns that could only be one.
        columns = [column for column in columns if column.kind or len(column.levels) > 2]
    if names := some([column.name for column in columns], 6):
        raise Unclear(f"what do columns {names} hold?" if columns[1:] else f"what does column {names} hold?")


def check_survivors(roles: Roles, data: Lifetimes, places: Integers) -> None:
    """Ask if the reading may have taken survivors for failures, or lost them. `places` are the data's in the table."""
    if "status" not in roles.given and not roles.ignores_rest:
        for column in roles.spare:
            if column.form == "text" and column.kind != "label":
                if said := SURVIVED.intersection(column.codes[places[~data.survived]]):
                    raise Unclear(f"column {column.name} says {min(said)} of a unit that is read as failed")
    if roles.lacks("status", "until", "flags", "timing", "since") and data.exact.all():
        _check_run_outs(data)
    if not data.survived.any():
        for name, value in roles.options.where:
            _check_choice(roles, name, value)


def _check_run_outs(data: Lifetimes) -> None:
    """Where a test was stopped, many units share the longest time, which is often a round number."""
    times, places = np.unique(data.time, return_inverse=True)
    *others, tied = np.bincount(places, data.count).tolist()
    longest, most = f"{times[-1]:.15g}", max(others, default=tied)
    is_round = times[-1] >= 1000 and float(f"{times[-1]:.1g}") == times[-1]
    if (tied > 2 * most and times.size > 2) or (tied > max(most, 1) and is_round):
        survived = Offer("they are run-outs, which did not fail", {"until": longest})
        problem = f"{tied:,.0f} of {data.count.sum():,} units share the longest time, {longest}"
        raise Question(problem, [survived, Offer("they failed", {"status": "none"})])


def _check_choice(roles: Roles, name: str, value: str) -> None:
    """Rows may have been chosen by something that only a failure has, such as its mode."""
    column, status = roles.table.find(name, "where"), roles.used.get("status")
    if column.kind not in ("", "remark") or column in roles.ignored:
        return
    if status:  # The labels tell survivors apart if none occurs with two statuses.
        pairs = set(zip(column.entire.codes, status.entire.codes, strict=True))
        telling = len(pairs) == len(column.levels) and len(status.levels) > 1
    else:
        telling = any(STATES.get(code) == "right" or not code for code in column.levels)
    if telling:
        offers = [Offer("the others belong to other tests", {"ignore": name})]
        if len(roles.options.where) == 1:
            arguments = {"status": name, "failed": value}
            offers.insert(0, Offer(f"the others survived {value} while they ran", arguments, ("where",)))
        raise Question(f"{column.name}={value} keeps only failures, and drops every survivor", offers)
