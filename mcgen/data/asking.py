"""Make one question of a doubt: show the columns, and offer commands that read the table.

The layouts that headings can give are laid over the other columns too. They are only offered, never assumed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, product

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data.assembly import read
from mcgen.data.headings import kind_of, words
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.numerals import SURVIVOR
from mcgen.data.options import ROLES, TIMINGS, Options
from mcgen.data.outline import EVERY_NUMBER
from mcgen.data.questions import Offer, Question
from mcgen.data.roles import HARMLESS, OF_TIMES, OF_UNITS, Roles, Unclear, assign
from mcgen.data.status import STATES, SURVIVED
from mcgen.data.table import Column, Table, as_text

Reading = dict[str, Column]
_MOST_LIKELY, _MOST_TRIED, _MOST_SHOWN, _TRIAL_ROWS = 8, 100, 100, 2000
_SHAPES = list(dict.fromkeys((*times, *units) for times, units in product(OF_TIMES, OF_UNITS)))
_KINDS = {role: {k for layout in OF_TIMES + OF_UNITS for k in layout.get(role, ())} for role in ROLES}
_COUNTS = {"at_risk", "count", "survivors", "remaining"}


def read_or_ask(table: Table, options: Options) -> dict[str, Lifetimes]:
    """The lifetimes of each group, or one question. Its offers are tried on the start of the table."""
    try:
        return read(table, options)
    except Question as doubt:
        roles = Roles(table.only(np.arange(table.rows.size)[:_TRIAL_ROWS]), options)
        offers = _offers(roles) if isinstance(doubt, Unclear) else list(_working(roles, doubt.offers))
        offers = [_cautioned(roles, offer) for offer in offers]
        raise Question(doubt.args[0], offers or doubt.offers, _shown(table)) from None


def _cautioned(roles: Roles, offer: Offer) -> Offer:
    """Say so if an offer drops what could be a status, and nothing else marks survivors."""
    if "ignore" not in offer.arguments or offer.instead_of:
        return offer
    try:
        then = assign(roles.table, roles.options.taking(offer))
    except McgenError:  # Its decimal mark may have to change the table first.
        return offer
    marked = then.tabulates_survivors or then.times.matching(SURVIVOR, "+*>").any()
    if marked or then.timing or not then.lacks("status", "upper", "until"):
        return offer
    doubtful = any(_fit("status", column) for column in (*then.ignored, *then.spare))
    return replace(offer, when=f"{offer.when}; every unit counts as failed") if doubtful else offer


def _shown(table: Table) -> Iterator[str]:
    """Each column's name and first values."""
    width = max(len(column.title[:40]) for column in table.columns)
    for column in table.columns[:_MOST_SHOWN]:
        values = "  ".join(cell[:20] or "(blank)" for cell in as_text(column.fetch(slice(5))))
        yield f"{column.title[:40]:{width}}   {values}{'  ...' if table.rows.size > 5 else ''}"
    if len(table.columns) > _MOST_SHOWN:
        yield f"and {len(table.columns) - _MOST_SHOWN:,} more columns"


def _offers(roles: Roles) -> list[Offer]:
    """The likeliest readings that work, and then each column of times by itself."""
    columns = [column for column in roles.spare[:200] if column.first and not roles.names_rows(column)]
    status = [column for column in columns if "status" not in roles and _fit("status", column) == 2]
    first = [Offer("the other columns have no bearing", {"ignore": "rest"})] if status else []
    likely = (_offer(roles, r, timing, columns) for r in _readings(roles, columns) for timing in _timings(r))
    offers = list(islice(_working(roles, chain(first, islice(likely, _MOST_TRIED))), _MOST_LIKELY))
    if roles.lacks("column", "lower"):
        others = {"status": status[0]} | roles.used if status else roles.used
        alone = [{"column": column} | others for column in _pool("column", columns)[:20]]
        offers += _working(roles, (_offer(roles, reading, None, columns) for reading in alone))
        offers += [] if any(column.heading for column in roles.table.columns) else [EVERY_NUMBER]
    return list({str(offer): offer for offer in offers}.values())


def _working(roles: Roles, offers: Iterable[Offer]) -> Iterator[Offer]:
    """The offers that read the table, each with the answers to any further question that it would draw."""
    for offer in offers:
        try:
            if not offer.instead_of and "decimal" not in offer.arguments:  # Those would change the table.
                read(roles.table, roles.options.taking(offer))
            yield offer
        except Question as further:
            new = [more for more in further.offers if more.arguments.keys() - offer.arguments.keys()]
            yield from _working(roles, map(offer.joined, new))
        except McgenError:
            continue


def _says_survived(column: Column) -> bool:
    return not SURVIVED.isdisjoint(map(str.lower, column.first))


def _holds_states(column: Column) -> bool:
    """Whether it has a word for a failure and one for a survivor, and nothing else."""
    return {STATES.get(cell.lower()) for cell in column.first} == {"failed", "right"}


def _fit(role: str, column: Column) -> float:
    """How well a column suits a role, by its heading. It is 0 if the values rule the role out."""
    suited, levels = column.kind in _KINDS[role] - {"n"}, len(set(column.first))
    if role == "status":
        few = 1 < levels <= min(3 if column.form == "number" else 6, len(column.first) - 1)
        suited = suited or _says_survived(column)
        possible = few or column.blank.any() or column.kind == "remark" or (suited and levels < 5)
    else:
        possible = column.whole if role in _COUNTS else column.form != "text"
        possible = possible and (suited or role == "survivors" or not column.binary)
    if not possible or (not suited and column.kind in HARMLESS and role != "column"):
        return 0
    hints = {column.kind or kind_of(word) for word in words(column.heading)} - {"", "n", "end", "remark"}
    if hints and not suited and not hints & _KINDS[role]:
        return 0.4 if role in _COUNTS else 0.6
    return 2 if suited else 1.5 if hints else 1


def _pool(role: str, columns: list[Column]) -> list[Column]:
    """The columns that could have a role, the likeliest first. A heading rules out those that do not hint at it."""
    fits = {column: _fit(role, column) for column in columns}
    named = any(fit == 2 and column.kind not in HARMLESS for column, fit in fits.items())
    if role == "status" and any(c.kind != "remark" and _holds_states(c) for c in columns):
        columns = [column for column in columns if column.kind != "remark"]
    least = 1 if named and role in ("column", "status") else 0
    return sorted((column for column in columns if fits[column] > least), key=fits.__getitem__, reverse=True)


def _readings(roles: Roles, columns: list[Column]) -> list[Reading]:
    """The ways to lay a layout over the columns. Those that explain most, in the usual order, come first."""
    pools = {role: _pool(role, columns)[:4] for role in ROLES if role not in roles}
    fits = {(role, column): _fit(role, column) for role in pools for column in pools[role]}
    pools |= {role: [column] for role, column in roles.used.items()}

    def score(reading: Reading) -> float:
        places = [reading[role].number for role in ROLES if role in reading and role != "status"]
        return sum(fits.get(each, 2) - 0.5 for each in reading.items()) - 0.45 * sum(np.diff(places) < 0)

    found = [
        roles.used | dict(zip(shape, chosen, strict=True))
        for shape in _SHAPES
        for chosen in product(*(pools.get(role, []) for role in shape))
        if len(set(chosen)) == len(shape) and not roles.clash(*shape)
    ]
    if any(column.kind == "status" for column in pools.get("status", [])):  # It is never simply dropped.
        found = [reading for reading in found if reading.keys() & {"status", "count", "upper"}]
    return sorted(found, key=score, reverse=True)


def _timings(reading: Reading) -> list[str | None]:
    """The timings that a reading could have; none, if it needs blanks or times in order and lacks them."""
    times = reading.get("column") or reading["lower"]
    said, paired = words(times.heading), reading.keys() & {"until", "survivor_times"}
    tabled = set() if reading.keys() & {"status", *paired} else reading.keys() & _COUNTS
    if paired and not any(column.blank.any() for column in reading.values()):
        return []
    if tabled and (reading.keys() & {"entry", "since"} or (tabled != {"count"} and not times.ascending)):
        return []
    if "lower" in reading or not tabled:
        return [None, "once"] if "inspection" in said and "status" in reading else [None]
    if "count" not in reading or times.form != "number":
        return [None]
    once = ["once"] if reading.keys() & {"at_risk", "survivors"} else []
    return [None, "until-next" if "start" in said else "since-last", *once, "cumulative"]


def _offer(roles: Roles, reading: Reading, timing: str | None, columns: list[Column]) -> Offer:
    """The arguments for a reading, and its description."""
    arguments = {role: roles.table.handle(c) for role, c in reading.items() if role not in roles.used}
    if "timing" not in roles and (timing or any(c.kind == "inspection" for c in reading.values())):
        arguments["timing"] = timing or "exact"
    left = [c for c in columns if c not in reading.values() and (c.kind not in HARMLESS or _says_survived(c))]
    # A heading with a role of its own must be overruled by name. Beside a status, nothing else needs to be.
    ignored = [roles.table.handle(column) for column in left if column.kind or len(left) < 4]
    if "status" not in reading and len(ignored) < len(left):
        ignored.append("rest")
    if ignored:
        arguments["ignore"] = ",".join(ignored)
    said = [f"{column.title} {ROLES[role]}" for role, column in reading.items()]
    return Offer("; ".join([*said, TIMINGS[timing]] if timing else said), arguments)
