"""Give each column its role, from a flag or from its heading."""

import re
from dataclasses import dataclass

from mcgen.base.errors import McgenError, listed
from mcgen.data.headings import BEFORE_A_COUNT, words
from mcgen.data.options import ROLES, Options
from mcgen.data.questions import Question, named
from mcgen.data.table import Column, Table, some

# Kinds of heading.
TIMES = "time", "failure time", "exit", "inspection"
STATUSES = "status", "failed", "censored"
HARMLESS = "label", "covariate", "time or covariate"
# A flag for one of these roles takes the place of such headings.
_SUPERSEDED = {
    "column": ("time", "failure time"),
    "status": (*STATUSES, "failure date"),
    "count": ("count", "n", "failures"),
}
# A lone column holds the lifetimes, unless its heading says that they are of another sort.
_NOT_ALONE = "censored", "withdrawn", "survivor time", "lower", "upper", "last inspected", "entry"
_CLASHES = {
    "column": "lower upper",
    "survivor_times": "lower upper status entry since until at_risk remaining timing",
    "until": "lower upper",
    "at_risk": "remaining",
}


class Unclear(Question):
    """The columns' roles are in doubt. The readings that would settle them are still to be found."""


@dataclass
class Roles:
    """The columns that are `used`, by role. Those that are `selecting` choose rows or groups, or are kept as
    covariates. The `spare` ones are neither, nor `ignored`.
    """

    table: Table
    options: Options
    used: dict[str, Column]
    selecting: set[Column]
    ignored: set[Column]
    spare: list[Column]
    timing: str | None

    def __contains__(self, role: str) -> bool:
        return role in self.used

    @property
    def times(self) -> Column:
        return self.used.get("column") or self.used["lower"]

    @property
    def tabulates_survivors(self) -> bool:
        return bool(self.used.keys() & {"survivors", "survivor_times", "at_risk", "remaining"})

    @property
    def ignores_rest(self) -> bool:
        return "rest" in ",".join(self.options.ignore).split(",")

    @property
    def named_both(self) -> bool:
        """Whether the user has named the times and the status, which leaves little for another column to be."""
        return "status" in self.options.given and bool(self.options.given.keys() & {"column", "lower"})

    def open(self, *roles: str) -> bool:
        """Whether neither a flag nor a heading has settled any of these."""
        return not any(role in self.used or role in self.options.given for role in roles)

    def headed(self, *kinds: str) -> list[Column]:
        return [column for column in self.spare if column.kind in kinds]

    def by_heading(self, role: str) -> Column | None:
        return None if role in self.options.given else self.used.get(role)

    def give(self, role: str, column: Column) -> None:
        self.used[role] = column
        self.spare.remove(column)

    def take(self, role: str, *kinds: str) -> None:
        """Give an open role to the one column of these kinds."""
        if self.open(role) and (found := self.headed(*kinds)):
            if len(found) > 1:
                what = "lifetimes" if role == "column" else role.replace("_", " ")
                raise Unclear(f"which of the columns {some([c.name for c in found], 6)} gives the {what}?")
            self.give(role, found[0])

    def unexplained(self) -> str | None:
        """The question about the spare columns that may not be left out, if there are any."""
        if self.named_both or self.ignores_rest:
            return None
        status = self.options.given.get("status")
        marked = status or "status" in self or "upper" in self or self.tabulates_survivors
        harmless = (*HARMLESS, "remark") if marked else HARMLESS
        columns = [c for c in self.spare if c.kind not in harmless and not names_rows(c, self.table)]
        if status == "none":  # That accounts for the columns that could only be one.
            columns = [column for column in columns if column.kind or column.levels > 2]
        names = [column.name for column in columns]
        if len(names) < 2:
            return f"what does column {names[0]} hold?" if names else None
        return f"what do columns {listed(names) if len(names) < 7 else some(names, 6)} hold?"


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


def flagged(table: Table, options: Options) -> Roles:
    """The roles that the user's flags give."""
    given = {**options.given, "column": "1"} if options.given.get("column") == "all" else options.given
    used = {role: table.find(given[role], role) for role in ROLES if given.get(role, "none") != "none"}
    if "until" in given and table.called(given["until"]):
        used["until"] = table.find(given["until"], "until")
    if {"lower", "upper"} <= used.keys() and used.get("column") in (used["lower"], used["upper"]):
        del used["column"]
    if len(set(used.values())) < len(used):
        raise McgenError("one column was chosen for two roles")
    stated = used.keys() | (given.keys() & {"timing", "until"})
    for role, others in _CLASHES.items():
        if role in stated and (clash := stated & set(others.split())):
            raise McgenError(f"{named(role)} and {named(min(clash))} describe different layouts; give one")
    parts = [part for text in options.ignore for part in ([text] if table.called(text) else text.split(","))]
    ignored = {table.find(name, "ignore") for name in parts if name != "rest" or table.called(name)}
    covariates = {table.find(name, "covariates") for name in options.covariates}
    choosing = {table.find(name, "where") for name, _ in options.where}
    choosing |= {table.find(given["by"], "by")} if "by" in given else set()
    # A status stays one, though it has chosen the rows.
    explained = ignored | covariates | {c for c in choosing if c.kind in ("", "remark", *HARMLESS)}
    spare = [column for column in table.columns if column not in explained and column not in used.values()]
    return Roles(table, options, used, covariates | choosing, ignored, spare, given.get("timing"))


def _take_two_lists(roles: Roles) -> None:
    """Failures in one column and survivors in the next, with no column of times for them to be counted at."""

    def lists(*kinds: str) -> list[Column]:
        columns = [c for c in roles.headed(*kinds) if words(c.heading)[0] not in BEFORE_A_COUNT]
        return [column for column in columns if column.form == "number" and not column.binary]

    failures = lists("failure time", "failed", "failures")
    survivors = lists("survivor time", "censored", "withdrawn")
    if len(failures) == len(survivors) == 1:
        a, b = failures[0], survivors[0]
        last_seen = not b.blank.any() and not (a.numbers > b.numbers).any()
        if last_seen or (a.blank == b.blank).all() or (b.numbers == 0).any():
            raise Unclear(f"columns {a.name} and {b.name} may be two lists, or belong to the same units")
        roles.give("column", a)
        roles.give("survivor_times", b)
        roles.take("count", "failures")
        roles.take("survivors", "withdrawn")


def _take_ends(roles: Roles) -> None:
    headed = roles.headed
    if "lower" in roles or "upper" in roles or (headed("lower", "start") and headed("upper", "end")):
        roles.take("lower", "lower", "start")
        roles.take("upper", "upper", "end")
    elif headed("last inspected") and headed(*TIMES, "end"):
        roles.take("lower", "last inspected")
        roles.take("upper", *TIMES, "end")
    elif headed("time") and headed("time2") and any("3" in c.codes.values() for c in headed("status")):
        roles.take("lower", "time")
        roles.take("upper", "time2")


def _take_lone_column(roles: Roles) -> None:
    """The only column but for labels, or else the only one of numbers under an unknown heading."""
    table = roles.table
    others = [c for c in roles.spare if c.kind != "label" or len(table.columns) == 1]
    others = [column for column in others if not names_rows(column, table) and not column.empty]
    if len(others) > 1:
        others = [column for column in others if column.form in ("number", "span") and not column.kind]
    if len(others) == 1 and (others[0].kind not in _NOT_ALONE or len(others[0].heading) == 1):
        roles.give("column", others[0])


def _take_times(roles: Roles) -> None:
    timed = roles.headed("time", "time or covariate", "inspection", "exit", "start", "lower")
    if roles.open("column", "lower", "upper", "until", "status") and not timed:
        _take_two_lists(roles)
    if roles.open("column", "until", "survivor_times"):
        _take_ends(roles)
    if roles.open("lower", "upper"):
        roles.take("column", *TIMES)
        roles.take("column", "time or covariate")
    if roles.open("lower", "upper", "column"):
        _take_lone_column(roles)
    if not ("column" in roles or ("lower" in roles and "upper" in roles)):
        raise Unclear("no heading says which column holds the lifetimes")
    # An age at entry is also a common covariate, in years beside a lifetime in days.
    aged = any("age" in words(column.heading) for column in roles.headed("entry"))
    if roles.open("since", "survivor_times") and (not aged or "age" in words(roles.times.heading)):
        roles.take("entry", "entry")
        if roles.times.kind == "exit" and roles.headed("label"):
            roles.take("entry", "start")


def _take_counts(roles: Roles) -> None:
    """Beside counts of other units, "failed" and "censored" count units too. Otherwise they are statuses."""
    worded = any(column.form != "number" for column in roles.headed("failed", "censored"))
    unmarked = roles.open("status", "failed") and not roles.headed("status") and not worded
    partnered = roles.tabulates_survivors or roles.headed("at risk", "inspected", "withdrawn", "censored")
    if unmarked and partnered and not roles.headed("count"):
        roles.take("count", "failures", "failed")
    if "lower" in roles or roles.times.form == "span" or roles.timing:
        roles.take("count", "failures")
    roles.take("count", "count", "n")
    if unmarked and "count" in roles and roles.used["count"].kind in ("failures", "failed"):
        roles.take("survivors", "withdrawn", "censored")
    else:
        roles.take("status", *STATUSES)
        roles.take("status", "failure date")
    if "status" not in roles and roles.open("survivor_times"):
        roles.take("survivors", "withdrawn")
        if "count" in roles and roles.open("remaining"):
            roles.take("at_risk", "at risk", "inspected")
    if (column := roles.by_heading("at_risk")) and column.kind == "inspected":
        roles.timing = roles.timing or "once"


def assign(table: Table, options: Options) -> Roles:
    """The roles that flags give, and then those that headings do."""
    roles = flagged(table, options)
    for column in table.columns:
        if "trun" in column.heading.lower() and "right" in words(" ".join([column.heading, *column.first])):
            raise McgenError(f"column {column.name} speaks of right truncation, which cannot be fitted")
    superseded = {kind for role, kinds in _SUPERSEDED.items() if role in options.given for kind in kinds}
    roles.spare = [column for column in roles.spare if column.kind not in superseded]
    # An empty column matters only as an upper end, or as the one status. A frame's are not converted in vain.
    kept = ["upper", "end", *(STATUSES if all(c.empty for c in roles.headed(*STATUSES)) else ())]
    roles.spare = [
        c for c in roles.spare if c.kind in kept or (roles.named_both and not c.kind) or not c.empty
    ]
    _take_times(roles)
    _take_counts(roles)
    return roles
