"""Give each column its role, from a flag or from its heading. Values only contradict a role, and then we ask."""

import re
from dataclasses import dataclass

import numpy as np

from mcgen.base.errors import McgenError, listed
from mcgen.data.headings import words
from mcgen.data.options import ROLES, Options
from mcgen.data.questions import Question, named
from mcgen.data.table import Column, Table, some

_CLASHES = {
    "column": {"lower", "upper"},
    "survivor_times": {
        "lower",
        "upper",
        "status",
        "entry",
        "since",
        "until",
        "at_risk",
        "remaining",
        "timing",
    },
    "until": {"lower", "upper"},
    "at_risk": {"remaining"},
}
TIMES = "time", "failure time", "exit", "inspection"
STATUSES = "status", "failed", "censored"
# The kinds of heading that a flag for this role takes the place of.
_SUPERSEDED = {
    "column": ("time", "failure time"),
    "status": (*STATUSES, "failure date"),
    "count": ("count", "n", "failures"),
}
HARMLESS = "label", "covariate", "time or covariate"


class Unclear(Question):
    """The columns' roles are in doubt. The readings that would settle them are still to be found."""


@dataclass
class Roles:
    """The columns that are `used`, by role; and the `spare` ones, which no flag has accounted for either."""

    table: Table
    options: Options
    used: dict[str, Column]
    spare: list[Column]
    ignored: set[Column]
    timing: str | None

    def __contains__(self, role: str) -> bool:
        return role in self.used

    def open(self, *roles: str) -> bool:
        """Whether neither a flag nor a heading has settled any of these."""
        return not any(role in self.used or role in self.options.given for role in roles)

    def headed(self, *kinds: str) -> list[Column]:
        return [column for column in self.spare if column.kind in kinds]

    def take(self, role: str, *kinds: str) -> None:
        """Give an open role to the one column of these kinds."""
        if self.open(role) and (found := self.headed(*kinds)):
            if len(found) > 1:
                what = "lifetimes" if role == "column" else role.replace("_", " ")
                raise Unclear(f"which of the columns {some([c.name for c in found], 6)} gives the {what}?")
            self.used[role] = found[0]
            self.spare.remove(found[0])

    def by_heading(self, role: str) -> Column | None:
        return None if role in self.options.given else self.used.get(role)

    @property
    def times(self) -> Column:
        return self.used.get("column") or self.used["lower"]

    @property
    def tabulates_survivors(self) -> bool:
        return bool(self.used.keys() & {"survivors", "survivor_times", "at_risk", "remaining"})


def flagged(table: Table, options: Options) -> Roles:
    """The roles that the user's flags give."""
    given = options.given
    used = {r: table.find(given[r], r) for r in ROLES if given.get(r, "none") != "none" and given[r] != "all"}
    if given.get("column") == "all":
        used["column"] = table.columns[0]
    if "until" in given and table.called(given["until"]):
        used["until"] = table.find(given["until"], "until")
    if used.get("column") in (used.get("lower"), used.get("upper")) and {"lower", "upper"} <= used.keys():
        del used["column"]
    if len(set(used.values())) < len(used):
        raise McgenError("one column was chosen for two roles")
    stated = used.keys() | (given.keys() & {"timing", "until"})
    for role, others in _CLASHES.items():
        if role in stated and (clash := stated & others):
            raise McgenError(
                f"{named(role)} and {named(min(clash))} describe different layouts; give one of them"
            )
    parts = [part for text in options.ignore for part in ([text] if table.called(text) else text.split(","))]
    ignored = {table.find(name, "ignore") for name in parts if name != "rest" or table.called(name)}
    explained = ignored | {table.find(name, "covariates") for name in options.covariates} | set(used.values())
    choosing = [table.find(name, "where") for name, _ in options.where]
    choosing += [table.find(given["by"], "by")] if "by" in given else []
    explained |= {column for column in choosing if column.kind in ("", "remark", *HARMLESS)}
    return Roles(
        table, options, used, [c for c in table.columns if c not in explained], ignored, given.get("timing")
    )


def names_rows(column: Column, table: Table) -> bool:
    """Whether a column of no known heading only numbers or names the rows."""
    first, cells = column is table.columns[0], column.first
    if column.kind or len(set(cells)) < len(cells):
        return False
    if first and not column.heading and len(table.columns) > 1:
        headed = sum(bool(other.heading) for other in table.columns)
        return column.counts_rows or column.form == "text" or (headed > 1 and column.whole)
    if column.form == "text":
        return len(cells) > 3 and (first or all(re.fullmatch(r"\S*\d\S*", cell) for cell in cells))
    # Under a heading, 1, 2, 3 may be the times, unless another column is.
    return len(cells) > 3 and column.counts_rows and any(c.kind in TIMES for c in table.columns)


def _take_two_lists(roles: Roles) -> None:
    """Failures in one column and survivors in the next, with no column of times for them to be counted at."""
    failures = [
        c for c in roles.headed("failure time", "failed", "failures") if not c.heading.lower().startswith("n")
    ]
    survivors = [
        c
        for c in roles.headed("survivor time", "censored", "withdrawn")
        if not c.heading.lower().startswith("n")
    ]
    if (
        len(failures) != 1
        or len(survivors) != 1
        or any(c.form != "number" or c.binary for c in failures + survivors)
    ):
        return
    (a,), (b,) = failures, survivors
    last_seen = not b.blank.any() and not (a.numbers > b.numbers).any()
    if last_seen or (a.blank == b.blank).all() or (b.numbers == 0).any():
        raise Unclear(f"columns {a.name} and {b.name} may be two lists, or belong to the same units")
    roles.used |= {"column": a, "survivor_times": b}
    roles.spare = [column for column in roles.spare if column not in (a, b)]
    roles.take("count", "failures")
    roles.take("survivors", "withdrawn")


def _take_times(roles: Roles) -> None:
    kinds = {column.kind for column in roles.spare}
    if roles.open("column", "lower", "upper", "until", "status") and not kinds & {
        "time",
        "time or covariate",
        "start",
        "lower",
    }:
        _take_two_lists(roles)
    if roles.open("column", "until", "survivor_times"):
        if "lower" in roles or "upper" in roles or (kinds & {"lower", "start"} and kinds & {"upper", "end"}):
            roles.take("lower", "lower", "start")
            roles.take("upper", "upper", "end")
        elif "last inspected" in kinds and kinds & {*TIMES, "end"}:
            roles.take("lower", "last inspected")
            roles.take("upper", *TIMES, "end")
        elif {"time", "time2"} <= kinds and any("3" in c.codes.values() for c in roles.headed("status")):
            roles.take("lower", "time")
            roles.take("upper", "time2")
    if roles.open("lower", "upper"):
        roles.take("column", *TIMES)
        roles.take("column", "time or covariate")
    if roles.open("lower", "upper", "column"):
        others = [column for column in roles.spare if column.kind != "label" or len(roles.table.columns) == 1]
        others = [column for column in others if not names_rows(column, roles.table) and not column.empty]
        numeric = [c for c in others if c.form in ("number", "span") and not c.kind]
        if len(lone := others if len(others) == 1 else numeric) == 1:
            roles.used["column"] = lone[0]
            roles.spare.remove(lone[0])
    if not ("column" in roles or ("lower" in roles and "upper" in roles)):
        raise Unclear("no heading says which column holds the lifetimes")
    # An age at entry is also a common covariate, in years beside a lifetime in days.
    aged = any(
        "age" in words(c.heading) and "age" not in words(roles.times.heading) for c in roles.headed("entry")
    )
    if roles.open("since", "survivor_times") and not aged:
        roles.take("entry", "entry")
        if roles.times.kind == "exit" and roles.headed("label"):
            roles.take("entry", "start")


def _take_counts(roles: Roles) -> None:
    """Beside counts of other units, "failed" and "censored" count units too. Otherwise they are statuses."""
    unmarked = roles.open("status") and "failed" not in roles.options.given
    partners = roles.headed("at risk", "inspected", "withdrawn", "censored")
    failures = roles.headed("failures", "failed")
    if (
        unmarked
        and (partners or roles.tabulates_survivors)
        and all(c.form == "number" for c in failures + partners)
    ):
        if roles.open("count") and failures and not roles.headed("status", "count"):
            roles.take("count", "failures", "failed")
    if "lower" in roles or roles.times.form == "span" or roles.timing:
        roles.take("count", "failures")
    roles.take("count", "count", "n")
    counted = "count" in roles and roles.used["count"].kind not in ("count", "n")
    if not (counted and unmarked) or roles.headed("status"):
        roles.take("status", *STATUSES)
        roles.take("status", "failure date")
    if "status" not in roles and roles.open("survivor_times"):
        roles.take("survivors", "withdrawn", *(["censored"] if counted else []))
        if "count" in roles and roles.open("remaining"):
            roles.take("at_risk", "at risk", "inspected")
    if (column := roles.by_heading("at_risk")) and column.kind == "inspected":
        roles.timing = roles.timing or "once"


def _contradiction(roles: Roles) -> str | None:
    """What speaks against a role that a heading gave."""
    times, used, found = roles.times, roles.used, roles.by_heading
    if found("column") and times.form == "date" and "since" not in roles:
        return "it holds dates, and the analysis needs durations"
    if found("column") and times.kind == "inspection" and not roles.timing and times.form != "span":
        return (
            f"the units may have failed at the times of column {times.name}, or have been found failed then"
        )
    if (
        found("column")
        and times.kind not in TIMES
        and (times.binary or (times.counts_rows and times.kind == "label"))
    ):
        return "no heading says which column holds the lifetimes"
    if (lower := found("lower")) and lower.kind == "start" and "status" in roles:
        return (
            f"columns {lower.name} and {used['upper'].name} may enclose each failure, or a period in service"
        )
    if entry := found("entry"):
        if (
            entry.counts_rows
            or roles.headed("exit")
            or entry.form != "number"
            or (entry.numbers > times.numbers).any()
        ):
            return f"column {entry.name} may not hold ages at entry on the scale of column {times.name}"
        labels = roles.headed("label")
        if (
            entry.kind == "start"
            and entry.numbers.any()
            and all(len(c.codes) == len(c.cells) for c in labels)
        ):
            return f"column {entry.name} may hold ages at entry, or readings of a clock"
    if (count := found("count")) and count.kind == "n":
        single = any(words(c.heading) != ["rownames"] and not c.counts_rows for c in roles.headed("label"))
        single |= any(
            set(words(c.heading)) & {"id", "patient", "subject", "serial"} for c in roles.headed("label")
        )
        if (
            single
            or (count.counts_rows and len(count.cells) > 3)
            or not (times.ascending or "lower" in roles)
        ):
            return f"column {count.name} may count units, but the rows look like those of single units"
    if (
        (status := found("status"))
        and status.kind == "failed"
        and status.form == "number"
        and not status.binary
    ):
        if "failed" not in roles.options.given:
            return f"column {status.name} may be a status, or count the failures"
    if (gone := found("survivors")) and "survivor_times" not in roles:
        count = used.get("count")
        if count and words(gone.heading) == ["r"]:
            return f"column {gone.name} may count withdrawn units, or those that failed"
        paired = count is not None and (not count.binary or bool((count.numbers + gone.numbers == 1).all()))
        if (gone.binary and not paired) or not (count or times.ascending) or gone.form != "number":
            return f"column {gone.name} may count withdrawn units, or be a status"
    if (risk := found("at_risk")) and risk.kind == "inspected" and "timing" not in roles.options.given:
        if (np.diff(risk.numbers) <= -used["count"].numbers[:-1]).all():
            return f"column {risk.name} may count fresh units, or those still on test"
    return None


def _check_truncation(table: Table) -> None:
    for column in table.columns:
        if "trun" in column.heading.lower() and "right" in [
            *words(column.heading),
            *map(str.lower, column.first),
        ]:
            raise McgenError(f"column {column.name} speaks of right truncation, which cannot be fitted")


def assign(table: Table, options: Options) -> Roles:
    """Every column gets a role, or is one that may be left out."""
    roles, given = flagged(table, options), options.given
    _check_truncation(table)
    named_both = "status" in given and ("column" in given or "lower" in given)
    superseded = {kind for role, kinds in _SUPERSEDED.items() if role in given for kind in kinds}
    roles.spare = [column for column in roles.spare if column.kind not in superseded]
    # An empty column matters only as an upper end, or as the one status.
    needed = ["upper", "end", *(STATUSES if all(c.empty for c in roles.headed(*STATUSES)) else ())]
    roles.spare = [c for c in roles.spare if (named_both and not c.kind) or c.kind in needed or not c.empty]
    _take_times(roles)
    _take_counts(roles)
    if problem := _contradiction(roles):
        raise Unclear(problem)
    if not named_both and "rest" not in ",".join(options.ignore).split(","):
        if given.get("status") == "none":  # That accounts for the columns that could only be one.
            roles.spare = [column for column in roles.spare if column.kind or len(column.codes) > 2]
        marked = "status" in roles or "status" in given or "upper" in roles or roles.tabulates_survivors
        harmless = (*HARMLESS, "remark") if marked else HARMLESS
        unexplained = [c.name for c in roles.spare if c.kind not in harmless and not names_rows(c, table)]
        if len(unexplained) == 1:
            raise Unclear(f"what does column {unexplained[0]} hold?")
        if unexplained:
            raise Unclear(
                f"what do columns {listed(unexplained) if len(unexplained) < 7 else some(unexplained, 6)} hold?"
            )
    return roles
