"""What a table's values can say against the roles that its headings gave. Each doubt becomes a question."""

from collections.abc import Iterator

import numpy as np

from mcgen.data.headings import words
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.questions import Offer, Question
from mcgen.data.roles import TIMES, Roles, Unclear
from mcgen.data.status import STATES


def _of_times(roles: Roles) -> Iterator[str]:
    times, labels = roles.times, roles.headed("label")
    if roles.by_heading("column"):
        if times.form == "date" and "since" not in roles:
            yield "it holds dates, and the analysis needs durations"
        if times.kind == "inspection" and not roles.timing and times.form != "span":
            yield f"did the units fail at the times of column {times.name}, or were they found failed then?"
        if times.kind not in TIMES and (times.binary or (times.counts_rows and times.kind == "label")):
            yield "no heading says which column holds the lifetimes"
    if roles.by_heading("lower") and times.kind == "start" and "status" in roles:
        yield f"column {times.name} may begin an interval that holds a failure, or a period in service"
    if entry := roles.by_heading("entry"):
        if entry.counts_rows or roles.headed("exit") or (entry.numbers > times.numbers).any():
            yield f"column {entry.name} may not hold ages at entry on the scale of column {times.name}"
        if entry.kind == "start" and entry.numbers.any() and not any(label.repeats for label in labels):
            yield f"column {entry.name} may hold ages at entry, or readings of a clock"


def _of_counts(roles: Roles) -> Iterator[str]:
    count, given = roles.used.get("count"), roles.options.given
    if count and count.kind == "n" and "count" not in given:
        named = any(c.heading.lower() not in ("rownames", "row", "index") for c in roles.headed("label"))
        in_order = roles.times.ascending or "lower" in roles
        if named or not in_order or (count.counts_rows and len(count.cells) > 3):
            yield f"column {count.name} may count units, but the rows look like those of single units"
    status = roles.by_heading("status")
    if status and status.kind == "failed" and status.form == "number" and "failed" not in given:
        if not status.binary or ("lower" in roles and not count):
            yield f"column {status.name} may be a status, or count the failures"
    if (gone := roles.by_heading("survivors")) and "survivor_times" not in roles:
        # Two columns of 0 and 1 are counts only if each row has one unit.
        tabled = count and (not count.binary or (count.numbers + gone.numbers == 1).all())
        if gone.form != "number" or (gone.binary and not tabled) or not (count or roles.times.ascending):
            yield f"column {gone.name} may count withdrawn units, or be a status"
        if count and words(gone.heading) == ["r"]:
            yield f"column {gone.name} may count withdrawn units, or those that failed"
    risk = roles.by_heading("at_risk")
    if count and risk and risk.kind == "inspected" and "timing" not in given:
        if (np.diff(risk.numbers) <= -count.numbers[:-1]).all():
            yield f"column {risk.name} may count fresh units, or those still on test"


def check_roles(roles: Roles) -> None:
    """Ask about the first role that the values contradict, or else about the columns that are unexplained."""
    problem = next(_of_times(roles), None) or next(_of_counts(roles), None) or roles.unexplained()
    if problem:
        raise Unclear(problem)


def check_survivors(roles: Roles, data: Lifetimes) -> None:
    """Ask if the reading may have taken survivors for failures, or have lost them."""
    if "status" not in roles.options.given and not roles.ignores_rest:
        _check_words(roles, data)
    if roles.open("status", "until", "flags", "timing", "since") and data.exact.all():
        _check_run_outs(data)
    if not data.survived.any():
        for name, value in roles.options.where:
            _check_choice(roles, name, value)


def _check_words(roles: Roles, data: Lifetimes) -> None:
    """A column that would be left out may call a unit a survivor."""
    for column in roles.spare:
        if column.form == "text" and column.kind != "label":
            said = {cell for cell, code in column.codes.items() if STATES.get(code) == "right"}
            said = {cell for cell in said if cell.lower() not in ("c", "s", "right")}  # Grades, and a side.
            if said and np.isin(roles.table.rows[column.among(said)], data.rows[~data.survived]).any():
                raise Unclear(f"column {column.name} says {min(said)} of a unit that would be read as failed")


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
    labels = column.entire
    if status:  # The labels tell survivors apart if none occurs with two statuses.
        pairs = set(zip(labels.texts, status.entire.texts, strict=True))
        telling = len(pairs) == len(labels.codes) and len(status.entire.codes) > 1
    else:
        telling = any(STATES.get(code) == "right" or not code for code in labels.codes.values())
    if telling:
        offers = [Offer("the others belong to other tests", {"ignore": column.handle})]
        if len(roles.options.where) == 1:
            arguments = {"status": column.handle, "failed": value}
            offers.insert(0, Offer(f"the others survived {value} while they ran", arguments, ("where",)))
        raise Question(f"{column.name}={value} keeps only failures, and drops every survivor", offers)
