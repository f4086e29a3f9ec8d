"""Make one question of a doubt: show the columns, and offer commands that read the table.

The layouts that headings can give are laid over the other columns too. They are only offered, never assumed.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, product

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data.assembly import read
from mcgen.data.headings import kind_of, words
from mcgen.data.outline import EVERY_NUMBER
from mcgen.data.questions import ROLES, TIMINGS, Offer, Options, Question
from mcgen.data.roles import HARMLESS, OF_TIMES, OF_UNITS, TIMES, Roles, Unclear, lacks_its_counts
from mcgen.data.status import SURVIVED
from mcgen.data.table import Column, Table, as_text

Reading = dict[str, Column]
_MOST_LIKELY, _MOST_TRIED, _MOST_SHOWN, _TRIAL_ROWS = 8, 100, 100, 2000
_SHAPES = list(dict.fromkeys((*times, *units) for times, units in product(OF_TIMES, OF_UNITS)))
_KINDS = {role: {k for layout in OF_TIMES + OF_UNITS for k in layout.get(role, ())} - {"n"} for role in ROLES}
_KINDS |= {"column": {*_KINDS["column"], "inspection"}, "since": {"start"}}
_COUNTS = {"at_risk", "count", "survivors", "remaining"}
_NO_HINTS = {"", "n", "upper", "remark", "label"}
_LATE = {"DATE": "2999-01-01", "TIME": "1e300"}  # These stand in for an end that only the user knows.


def question(table: Table, given: Options, doubt: Question) -> Question:
    """The doubt, with the columns' first values, and with offers that were tried on the start of the table."""
    roles = Roles(table.only(np.arange(table.rows.size)[:_TRIAL_ROWS]), given)
    offers = _offers(roles) if isinstance(doubt, Unclear) else list(_working(roles, doubt.offers))
    if offers and (mark := offers[0].arguments.get("decimal")):  # The rarer mark is offered only once.
        other = {**offers[0].arguments, "decimal": ".,".strip(mark)}
        offers.insert(1, Offer(f"the same holds, but the decimal mark is '{other['decimal']}'", other))
    width, shown = max(len(column.name[:40]) for column in table.columns), []
    for column in table.columns[:_MOST_SHOWN]:
        values = "  ".join(cell[:20] or "(blank)" for cell in as_text(column.fetch(slice(5))))
        shown.append(f"{column.name[:40]:{width}}   {values}{'  ...' if table.rows.size > 5 else ''}")
    if more := len(table.columns[_MOST_SHOWN:]):
        shown.append(f"and {more:,} more columns")
    distinct = {frozenset(offer.arguments.items()): offer for offer in offers or doubt.offers}
    return Question(doubt.args[0], distinct.values(), shown)


def _offers(roles: Roles) -> list[Offer]:
    """The likeliest readings that work, and then each column of times by itself."""
    columns = [column for column in roles.spare[:200] if column.first]
    readings = _readings(roles, columns)
    likely = (_offer(roles, each, timing) for each in readings for timing in _timings(each))
    offers = list(islice(_working(roles, islice(likely, _MOST_TRIED)), _MOST_LIKELY))
    if not roles.has("column", "lower"):
        status = [column for column in columns if not roles.has("status") and _fit("status", column) == 2]
        others = roles.used | ({"status": status[0]} if status else {})
        offered, least = {each.arguments.get("column") for each in offers}, 2 if roles.headed(*TIMES) else 1
        rest = [c for c in columns if _fit("column", c) >= least and roles.table.handle(c) not in offered]
        offers += _working(roles, (_offer(roles, {"column": c} | others, None) for c in rest[:20]))
        if not any(column.heading for column in roles.table.columns):
            offers.append(EVERY_NUMBER)
    return offers


def _working(roles: Roles, offers: Iterable[Offer]) -> Iterator[Offer]:
    """The offers that read the table, each with the answers to any further question that it would draw."""
    for offer in offers:
        given = roles.given | {k: _LATE.get(v, v) if k == "until" else v for k, v in offer.arguments.items()}
        given["ignore"] = roles.given["ignore"] + [v for k, v in offer.arguments.items() if k == "ignore"]
        try:
            if not offer.instead_of:
                read(roles.table.under(given["decimal"]) if "decimal" in given else roles.table, given)
            yield offer
        except Question as further:
            for more in further.offers:
                is_rare = "decimal" in more.arguments and more is not further.offers[0]
                if more.arguments.keys() - offer.arguments.keys() and not is_rare:
                    both = {**offer.arguments, **more.arguments}
                    yield from _working(roles, [Offer(f"{offer.when}; {more.when}", both, more.instead_of)])
        except McgenError:
            continue


def _says_survived(column: Column) -> bool:
    cells = set(map(str.lower, column.first))
    return bool(cells & SURVIVED) or cells in ({"f", "s"}, {"f", "c"})


def _fit(role: str, column: Column) -> float:
    """How well a column suits a role, by its heading. It is 0 if the values rule the role out."""
    suited, levels = column.kind in _KINDS[role], len(set(column.first))
    suited = suited or (role == "column" and column.form == "span")
    if role == "status":
        few = 1 < levels <= min(3 if column.form == "number" else 6, len(column.first) - 1)
        suited = suited or _says_survived(column)
        may_be_codes = column.kind == "remark" or (suited and levels < 5 and column.kind != "failed")
        may_be_codes = may_be_codes and not (column.numbers > 9).any()
        possible = few or may_be_codes or bool(column.first and column.blank.any())
    else:
        possible = (column.whole and column.kind not in TIMES) if role in _COUNTS else column.form != "text"
        possible = possible and (suited or role == "survivors" or not column.binary)
    if not possible or (not suited and column.kind in HARMLESS and role != "column"):
        return 0
    hints = {column.kind or kind_of(word) for word in words(column.heading)} - _NO_HINTS
    if role in ("remaining", "survivors") and "censored" in hints and (np.diff(column.numbers) < 0).all():
        return 2.5 if role == "remaining" else 2.4
    return 2 if suited else 1 if not hints else 1.5 if hints & _KINDS[role] else 0.5


def _readings(roles: Roles, columns: list[Column]) -> list[Reading]:
    """The ways to lay a layout over the columns. Those that explain most, in the usual order, come first."""
    fits = {(role, column): _fit(role, column) for role in ROLES if not roles.has(role) for column in columns}
    headed = {role for (role, column), fit in fits.items() if fit == 2 and column.kind not in HARMLESS}
    # Beside a headed time and status, other columns are likelier covariates, and none goes against its heading.
    is_usual = headed >= {"column", "status"} and any(column.kind == "status" for column in columns)
    pools: dict[str, list[Column]] = {role: [column] for role, column in roles.used.items()}
    for (role, column), fit in sorted(fits.items(), key=lambda item: -item[1]):
        if fit > (1 if role in headed & {"column", "status"} else 0.5 if is_usual else 0):
            pools.setdefault(role, []).append(column)

    def score(reading: Reading) -> float:
        places = [reading[role].number for role in ROLES if role in reading and role != "status"]
        gains = sum(fits.get(each, 2) - (1.1 if is_usual else 0.5) for each in reading.items())
        return gains - 0.45 * sum(np.diff(places) < 0)

    shapes = [shape for shape in _SHAPES if not roles.clash(*shape)]
    laid = ((shape, each) for shape in shapes for each in product(*(pools.get(r, [])[:4] for r in shape)))
    found = [roles.used | dict(zip(s, each, strict=True)) for s, each in laid if len(set(each)) == len(s)]
    # A column with the heading of a status is never dropped.
    kept = {column for column in pools.get("status", [])[:1] if column.kind == "status"}
    return sorted((r for r in found if "status" in r or kept <= {*r.values()}), key=score, reverse=True)


def _timings(reading: Reading) -> list[str | None]:
    """The timings that a reading could have; none, if it needs blanks or times in order and lacks them."""
    times, paired = reading.get("column") or reading["lower"], reading.keys() & {"until", "survivor_times"}
    tabled = set() if reading.keys() & {"status", *paired} else reading.keys() & _COUNTS
    if paired and not any(column.blank.any() for column in reading.values()):
        return []
    if tabled and (reading.keys() & {"entry", "since"} or (tabled != {"count"} and not times.ascending)):
        return []
    if "lower" in reading or "count" not in tabled or times.form != "number":
        return [None, "once"] if times.kind == "inspection" and "status" in reading else [None]
    once = ["once"] if reading.keys() & {"at_risk", "survivors"} else []
    return [None, "until-next" if "start" in words(times.heading) else "since-last", *once, "cumulative"]


def _offer(roles: Roles, reading: Reading, timing: str | None) -> Offer:
    """The arguments for a reading, and its description."""
    arguments = {role: roles.table.handle(c) for role, c in reading.items() if role not in roles.used}
    said = [f"{c.heading or f'column {c.name}'} {ROLES[role]}" for role, c in reading.items()]
    if timing and not roles.has("timing"):
        arguments["timing"] = timing
        said.append(TIMINGS[timing])
    left = [c for c in roles.spare[:200] if c not in reading.values() and (c.first or lacks_its_counts(c))]
    left = [c for c in left if c.kind not in HARMLESS or _says_survived(c)]
    if reading.keys() <= {"column", "count", "entry", "since"} and any(_fit("status", c) for c in left):
        said.append("no column marks survivors")
    # A heading with a role of its own must be overruled by name. Beside a status, nothing else needs to be.
    ignored = [roles.table.handle(column) for column in left if column.kind or len(left) < 4]
    if "status" not in reading and len(ignored) < len(left):
        ignored.append("rest")
    return Offer("; ".join(said), arguments | ({"ignore": ",".join(ignored)} if ignored else {}))
