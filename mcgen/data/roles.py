"""Give each column its role, from a flag or from its heading."""

import re
from itertools import product

from mcgen.base.errors import McgenError, some
from mcgen.data.headings import words
from mcgen.data.options import ROLES, Options
from mcgen.data.questions import Question, named
from mcgen.data.table import Column, Table

# Kinds of heading.
TIMES = "time", "failure time", "exit", "inspection"
STATUSES = "status", "failed", "censored"
HARMLESS = "label", "covariate", "time or covariate"
_COUNTS, _FAILURES, _GONE = ("count", "n"), ("failures", "failed"), ("withdrawn", "censored")

# A layout lists roles, each with the kinds of heading that give it. A flag can give any role.
# Of each list, the first layout that finds all its columns is taken. One list gives the times, and one the units.
Layout = dict[str, tuple[str, ...]]
OF_TIMES: list[Layout] = [
    {"lower": ("lower", "start"), "upper": ("upper", "end")},
    {"lower": ("last inspected",), "upper": (*TIMES, "end")},
    {"lower": ("time",), "upper": ("time2",)},
    {"column": ("failure time",), "survivor_times": ("survivor time",)},
    {"entry": ("entry", "start"), "column": ("exit",)},
    {"column": TIMES},
    {"column": ("time or covariate",)},
    {"column": _FAILURES, "survivor_times": ("survivor time", *_GONE)},
    {"since": (), "column": ()},
    {"column": (), "until": ()},
]
OF_UNITS: list[Layout] = [
    {"status": ("status",), "count": _COUNTS},
    {"status": ("status",)},
    {"at_risk": ("at risk",), "count": _FAILURES, "survivors": _GONE},
    {"at_risk": ("at risk", "inspected"), "count": _FAILURES},
    {"count": _FAILURES, "survivors": _GONE},
    {"count": _FAILURES, "remaining": ()},
    {"status": STATUSES, "count": _COUNTS},
    {"status": STATUSES},
    {"status": ("failure date",)},
    {"count": _COUNTS, "survivors": ("withdrawn",)},
    {"count": (*_COUNTS, "failures")},
    {"survivors": ("withdrawn",)},
    {"remaining": ()},
    {},
]
# Roles that no layout has together.
_CLASHES = [
    *product(("column", "until", "survivor_times"), ("lower", "upper")),
    *product(["survivor_times"], ("status", "entry", "since", "until", "at_risk", "remaining", "timing")),
    ("at_risk", "remaining"),
]
# A flag for one of these roles takes the place of such headings.
_SUPERSEDED = {"column": TIMES[:2], "status": (*STATUSES, "failure date"), "count": (*_COUNTS, "failures")}


class Unclear(Question):
    """The columns' roles are in doubt. The readings that would settle them are still to be found."""


class Roles:
    """The columns that are `used`, by role; at first those that flags name. `notes` tell how they were read.

    Others are `selecting` rows or kept as covariates, are `ignored`, or else are `spare`.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options, self.given, self.notes = table, options, options.given, list[str]()
        names = {role: self.given[role] for role in ROLES if self.given.get(role, "none") != "none"}
        if not table.called(names.get("until", "")):  # It may be a time or a date.
            names.pop("until", None)
        self.used = {role: table.find("1" if name == "all" else name, role) for role, name in names.items()}
        if self.used.get("column") in (self.used.get("lower"), self.used.get("upper")):
            self.used.pop("column", None)
        if len(set(self.used.values())) < len(self.used):
            raise McgenError("one column was chosen for two roles")
        if pair := self.clash():
            raise McgenError(f"{named(pair[0])} and {named(pair[1])} describe different layouts; give one")
        parts = [p for text in options.ignore for p in ([text] if table.called(text) else text.split(","))]
        self.ignores_rest = "rest" in parts and not table.called("rest")
        self.ignored = {table.find(name, "ignore") for name in parts if name != "rest" or table.called(name)}
        covariates = {table.find(name, "covariates") for name in options.covariates}
        choosing = {table.find(name, "where") for name, _ in options.where}
        choosing |= {table.find(self.given["by"], "by")} if "by" in self.given else set()
        self.selecting = covariates | choosing
        # A status stays one, though it has chosen the rows.
        choosing = {column for column in choosing if column.kind in ("", "remark", *HARMLESS)}
        explained = {*self.used.values(), *self.ignored, *covariates, *choosing}
        self.spare = [column for column in table.columns if column not in explained]

    def __contains__(self, role: str) -> bool:
        return role in self.used or role in self.given

    def lacks(self, *roles: str) -> bool:
        """Whether neither a flag nor a heading has settled any of these."""
        return not any(role in self for role in roles)

    def by_heading(self, role: str) -> Column | None:
        return None if role in self.given else self.used.get(role)

    def headed(self, *kinds: str) -> list[Column]:
        return [column for column in self.spare if column.kind in kinds]

    @property
    def times(self) -> Column:
        return self.used.get("column") or self.used["lower"]

    @property
    def timing(self) -> str | None:
        if (risk := self.by_heading("at_risk")) and risk.kind == "inspected":
            return self.given.get("timing", "once")
        return self.given.get("timing", "since-last" if "remaining" in self and "count" not in self else None)

    @property
    def tabulates_survivors(self) -> bool:
        return bool(self.used.keys() & {"survivors", "survivor_times", "at_risk", "remaining"})

    @property
    def units(self) -> Column | None:
        """The column that names the units, if some have several rows."""
        return next((column for column in self.headed("label") if max(column.levels.values()) > 1), None)

    def clash(self, *more: str) -> tuple[str, str] | None:
        """Two of the roles so far, or of some more, that do not go together."""
        roles = {*self.used, *more, *self.given.keys() & {"timing", "until"}}
        return next(filter(roles.issuperset, _CLASHES), None)

    def names_rows(self, column: Column) -> bool:
        """Whether a column of no known heading only numbers or names the rows."""
        cells, others = column.first, self.table.columns
        if column.kind or len(set(cells)) < len(cells) or len(others) == 1:
            return False
        if column.number == 1 and not column.heading:
            headed = sum(bool(other.heading) for other in others)
            return column.counts_rows or column.form == "text" or (headed > 1 and column.whole)
        if column.form == "text":
            serials = all(re.fullmatch(r"\S*\d\S*", cell) for cell in cells)
            return len(cells) > 3 and (column.number == 1 or serials)
        # Under a heading, 1, 2, 3 may be the times, unless another column is.
        return len(cells) > 3 and column.counts_rows and any(other.kind in TIMES for other in others)

    def take(self, layouts: list[Layout]) -> None:
        """Give the roles of the first layout that finds its columns, and agrees with the roles so far."""
        for layout in layouts:
            found = {role: self.headed(*kinds) for role, kinds in layout.items() if role not in self.used}
            if all(found.values()) and self.lacks(*found) and not self.clash(*layout):
                for role, columns in found.items():
                    if len(columns) > 1:
                        names = some([column.name for column in columns], 6)
                        raise Unclear(f"which of the columns {names} {ROLES[role]}?")
                    self.used[role] = columns[0]
                    self.spare.remove(columns[0])
                return


def assign(table: Table, options: Options) -> Roles:
    """The roles that flags give, and then those that headings do."""
    roles = Roles(table, options)
    for column in table.columns:
        if "trun" in column.heading.lower() and "right" in words(" ".join([column.heading, *column.first])):
            raise McgenError(f"column {column.name} speaks of right truncation, which cannot be fitted")
    superseded = {kind for role, kinds in _SUPERSEDED.items() if role in options.given for kind in kinds}
    # An empty column matters only as an upper end, or as the one status.
    needed = ["upper", "end", *(() if any(column.first for column in roles.headed(*STATUSES)) else STATUSES)]
    roles.spare = [c for c in roles.spare if c.kind not in superseded and (c.kind in needed or c.first)]
    roles.take(OF_TIMES)
    if roles.lacks("column", "lower", "upper") and (lone := _lone_column(roles)):
        roles.used["column"] = lone
        roles.spare.remove(lone)
    if not ("column" in roles.used or {"lower", "upper"} <= roles.used.keys()):
        raise Unclear("no heading says which column holds the lifetimes")
    if "since" not in roles:
        roles.take([{"entry": ("entry",)}])
    roles.take(OF_UNITS)
    return roles


def _lone_column(roles: Roles) -> Column | None:
    """The only column but for labels, or else the only one of numbers under an unknown heading."""
    alone = len(roles.table.columns) == 1
    others = [c for c in roles.spare if (alone or c.kind != "label") and not roles.names_rows(c)]
    if len(others) > 1:
        others = [column for column in others if column.form in ("number", "span") and not column.kind]
    other_sorts = *_GONE, "survivor time", "lower", "upper", "last inspected", "entry"
    fits = len(others) == 1 and (others[0].kind not in other_sorts or len(others[0].heading) == 1)
    return others[0] if fits else None
