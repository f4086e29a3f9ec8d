"""Give each column its role, from a flag or from its heading. Values never give a role; they may contradict one."""

import re
from itertools import combinations

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, some
from mcgen.data.headings import UNITS, units_in, words
from mcgen.data.questions import ROLES, Options, Question, named
from mcgen.data.table import Column, Table

# Kinds of heading.
TIMES, HARMLESS = ("time", "failure time", "exit"), ("label", "covariate", "time or covariate")
_STATUSES, _COUNTS = ("status", "failed", "censored", "failure date"), ("count", "n")
_FAILURES, _GONE = ("failures", "failed"), ("withdrawn", "censored")
_TIMED = "entry", "since", "lower", "upper", "column", "until", "survivor_times"
_CUMULATIVE = re.compile(r"(?i)(?<![a-z])(cum(?![a-z])|(a[ck])?[ck]umul(?!at[oe]u?r))|running total")

# A layout lists roles, each with the kinds of heading that give it. A flag can give any role.
# Of each list, the first layout that finds all its columns is taken. One list gives the times, and one the units.
Layout = dict[str, tuple[str, ...]]
OF_TIMES: list[Layout] = [
    {"lower": ("lower", "start"), "upper": ("upper",)},
    {"lower": ("last inspected",), "upper": (*TIMES, "upper")},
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
    {"status": _STATUSES, "count": _COUNTS},
    {"status": _STATUSES},
    {"count": _COUNTS, "survivors": ("withdrawn",)},
    {"count": (*_COUNTS, "failures")},
    {"survivors": ("withdrawn",)},
    {"remaining": ()},
    {},
]
# Roles that no layout has together.
_CLASHES = [(end, role) for end in ("lower", "upper") for role in ("column", "until", "survivor_times")]
_CLASHES += [("survivor_times", r) for r in ("status", "entry", "since", "until", "at_risk", "remaining")]
_CLASHES += [("survivor_times", "timing"), ("at_risk", "remaining")]
# A flag for one of these roles takes the place of such headings.
_SUPERSEDED = {"column": TIMES[:2], "status": _STATUSES, "count": (*_COUNTS, "failures")}


class Unclear(Question):
    """The columns' roles are in doubt. The readings that would settle them are still to be found."""


def lacks_its_counts(column: Column) -> bool:
    """Whether a column is headed as counts, and wholly empty. They may have been lost in an export."""
    return column.kind in (*_COUNTS, "failures", "withdrawn", "at risk") and not column.entire.first


def _counts_down(left: Floats, failures: Floats) -> bool:
    """Whether these may be the units that are left after each row's failures."""
    return bool(failures[1:].any() and (np.diff(left) <= -failures[1:]).all())


class Roles:
    """The columns that are `used`, by role; at first those that flags name. `notes` tell how they were read.

    Others are `selecting` rows or kept as covariates, are `ignored`, only name the rows, or else are `spare`.
    """

    def __init__(self, table: Table, given: Options) -> None:
        self.table, self.given, self.notes = table, given, list[str]()
        names = {role: given[role] for role in ROLES if given.get(role, "none") != "none"}
        if not table.called(names.get("until", "")):  # It may be a time or a date.
            names.pop("until", None)
        self.used = {role: table.find("1" if name == "all" else name, role) for role, name in names.items()}
        if len(set(self.used.values())) < len(self.used):
            raise McgenError("one column was chosen for two roles")
        if pair := self.clash():
            raise McgenError(f"{named(pair[0])} and {named(pair[1])} describe different layouts; give one")
        parts = [p for text in given["ignore"] for p in ([text] if table.called(text) else text.split(","))]
        self.ignores_rest = "rest" in parts and not table.called("rest")
        self.ignored = {table.find(name, "ignore") for name in parts if name != "rest" or table.called(name)}
        choosing = {table.find(name, "where") for name, _ in given["where"]}
        choosing |= {table.find(given["by"], "by")} if "by" in given else set()
        self.selecting = {table.find(*each) for each in given["covariates"].items()}
        self.selecting |= {column for column in choosing if column.kind in ("", "remark", *HARMLESS)}
        explained = {*self.used.values(), *self.ignored, *self.selecting}
        self.spare = [c for c in table.columns if c not in explained and not self.names_rows(c)]

    def has(self, *roles: str) -> bool:
        """Whether a flag or a heading has settled any of these."""
        return any(role in self.used or role in self.given for role in roles)

    def headed(self, *kinds: str) -> list[Column]:
        return [column for column in self.spare if column.kind in kinds]

    @property
    def times(self) -> Column:
        return self.used.get("column") or self.used["lower"]

    @property
    def tabulates_survivors(self) -> bool:
        return bool(self.used.keys() & {"survivors", "survivor_times", "at_risk", "remaining"})

    @property
    def timing(self) -> str | None:
        once = "at_risk" in self.used.keys() - self.given and self.used["at_risk"].kind == "inspected"
        counted_down = self.has("remaining") and not self.has("count")
        return self.given.get("timing", "once" if once else "since-last" if counted_down else None)

    @property
    def units(self) -> Column | None:
        """The column that names the units, if some have several rows."""
        return next((c for c in self.headed("label") if len(c.distinct[0]) < c.rows.size), None)

    def clash(self, *more: str) -> tuple[str, str] | None:
        """Two of the roles so far, or of some more, that do not go together."""
        roles = {*self.used, *more, *self.given.keys() & {"timing", "until"}}
        return next(filter(roles.issuperset, _CLASHES), None)

    def names_rows(self, column: Column) -> bool:
        """Whether a column of no known heading only numbers or names the rows."""
        cells, others = column.entire.first, self.table.columns
        if column.kind or len(set(cells)) < len(cells) or len(others) == 1:
            return False
        if column.number == 1 and not column.heading:
            headed = sum(bool(other.heading) for other in others)
            return column.counts_rows or column.form == "text" or (headed > 1 and column.whole)
        if column.form == "text":
            return len(cells) > 3 and (column.number == 1 or all(re.fullmatch(r"\S*\d\S*", c) for c in cells))
        # Under a heading, 1, 2, 3 may be the times, unless another column is.
        return len(cells) > 3 and column.counts_rows and any(other.kind in TIMES for other in others)

    def take(self, layouts: list[Layout]) -> None:
        """Give the roles of the first layout that finds its columns, and agrees with the roles so far."""
        for layout in layouts:
            found = {role: self.headed(*kinds) for role, kinds in layout.items() if role not in self.used}
            if all(found.values()) and not self.has(*found) and not self.clash(*layout):
                for role, (column, *rivals) in found.items():
                    if rivals:
                        raise Unclear(f"which of {column.name} and {rivals[0].name} {ROLES[role]}?")
                    self.used[role] = self.spare.pop(self.spare.index(column))
                return

    def contradict(self, role: str) -> bool | np.bool_:
        """Whether the values speak against a role that a heading gave. Each comment says what else it may be."""
        column, times, status, count = self.used[role], self.times, *map(self.used.get, ("status", "count"))
        spans, values = "lower" in self.used or times.form == "span", column.numbers
        if lacks_its_counts(column) and role != "survivor_times":
            return True
        match role, column.kind:
            case "column", kind:  # A date, or a flag.
                return not self.has("since") if times.form == "date" else kind not in TIMES and times.binary
            case "lower", "start":  # The start of a period in service.
                return bool(status) and "upper" not in self.given
            case "upper", "time2":  # The end of one, unless R's code marks an interval.
                return not (status and "3" in status.levels)
            case "entry", kind:  # A clock's reading, an age in years beside days, or a record's number.
                clock = kind == "start" and values.any() and not self.units
                aged = "age" in words(column.heading) and "age" not in words(times.heading)
                return clock or aged or column.counts_rows or (values > times.numbers).any()
            case "survivor_times", _:  # Another time of the same units.
                last_seen = not column.blank.any() and not (times.numbers > values).any()
                return last_seen or (times.blank == column.blank).all() or 0 in values or column.binary
            case "status", "failed" if not self.has("failed"):  # A count.
                return column.form == "number" and (not column.binary or (spans and not count))
            case "count", "n":  # A covariate of single units.
                names = any(not c.heading.lower().startswith(("row", "index")) for c in self.headed("label"))
                return names or not (spans or times.ascending) or (column.counts_rows and values.size > 3)
            case "count", "failures":  # The failures since the last row, or all so far.
                return not (spans or self.timing or self.tabulates_survivors)
            case "survivors", "censored" if count and _counts_down(
                values, count.numbers
            ):  # Those still on test.
                return True
            case "survivors", _:  # A flag, survivors' times, or an R that counts failures.
                flags = column.form != "number" or (column.binary and (not count or count.binary))
                listed = not times.ascending or (times.kind == "failure time" and 0 not in values)
                return flags or (column.name in "Rr" if count else listed)
            case "at_risk", "inspected" if count and not self.has("timing"):  # Those still on test.
                return (np.diff(values) <= -count.numbers[:-1]).all()
        return False


def _refuse_mixed_units(roles: Roles) -> None:
    """A column headed `unit` usually names the specimens, but may say that some times are hours and others days."""
    for column in roles.headed("label"):
        if words(column.heading) == ["unit"] and not column.stored:
            names = [name.lower() for name in column.distinct[0][:20] if name]
            if all(name in UNITS for name in names) and len({UNITS[name] for name in names}) > 1:
                if max(map(len, names)) > 1 or len(names) < column.rows.size:
                    raise McgenError(
                        f"column {column.name} holds {some(names, 6)}; give all times in one unit"
                    )


def _refuse_unlike_headings(roles: Roles) -> None:
    """Two columns of times may each be headed by its own unit."""
    timed = [c for role, c in roles.used.items() if role in _TIMED and c.form != "date"]
    named_units = {column: units_in(column.unit or column.heading) for column in timed}
    for first, second in combinations([column for column in timed if named_units[column]], 2):
        if not named_units[first] & named_units[second]:
            raise McgenError(f"columns {first.name} and {second.name} differ in unit; give all times in one")


def assign(table: Table, given: Options) -> Roles:
    """The roles that flags give, and then those that headings do. Ask if they leave a column unexplained."""
    roles = Roles(table, given)
    for column in table.columns:
        if "trun" in column.heading.lower() and "right" in words(" ".join([column.heading, *column.first])):
            raise McgenError(f"column {column.name} speaks of right truncation, which cannot be fitted")
    _refuse_mixed_units(roles)
    superseded = {kind for role, kinds in _SUPERSEDED.items() if role in given for kind in kinds}
    # An empty column matters only as an upper end, as counts, or as the one status.
    needed = ["upper", *(() if any(c.first for c in roles.headed(*_STATUSES)) else _STATUSES)]
    matter = [c for c in roles.spare if c.first or c.kind in needed or lacks_its_counts(c)]
    roles.spare = [c for c in matter if c.kind not in superseded]
    roles.take(OF_TIMES)
    # Failing that, the times are the only column but for labels, or the only one of numbers with no known heading.
    lone = [c for c in roles.spare if c.kind != "label" or len(table.columns) == 1]
    lone = [c for c in lone if c.form in ("number", "span") and not c.kind] if lone[1:] else lone
    other_sorts = *_GONE, "survivor time", "lower", "upper", "last inspected", "entry", "inspection"
    if len(lone) == 1 and not roles.has("column", "lower", "upper"):
        if lone[0].kind not in other_sorts or len(lone[0].heading) == 1:
            roles.used["column"] = roles.spare.pop(roles.spare.index(lone[0]))
    if not ("column" in roles.used or {"lower", "upper"} <= roles.used.keys()):
        raise Unclear("no heading says which column holds the lifetimes")
    if _CUMULATIVE.search(roles.times.heading) and not given.keys() & {"column", "lower"}:
        way = "If it is a running total over several lives, give the time of each instead"
        raise Unclear(f"does column {roles.times.name} hold each unit's own time? {way}")
    roles.take([] if roles.has("since") else [{"entry": ("entry",)}])
    roles.take(OF_UNITS)
    unclear = [column for role, column in roles.used.items() if role not in given and roles.contradict(role)]
    if not roles.ignores_rest and not ("status" in given and given.keys() & {"column", "lower"}):
        marked = roles.has("status", "upper") or roles.tabulates_survivors
        unclear += [c for c in roles.spare if c.kind not in HARMLESS and not (marked and c.kind == "remark")]
    if given.get("status") == "none":  # That accounts for the columns that could only be one.
        unclear = [column for column in unclear if column.kind or len(column.levels) > 2]
    if names := some([column.name for column in unclear], 6):
        raise Unclear(f"what do columns {names} hold?" if unclear[1:] else f"what does column {names} hold?")
    _refuse_unlike_headings(roles)
    return roles
