"""The readings that a table's columns allow, the likeliest first. They are only ever offered, never assumed."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from mcgen.data.headings import kind_of, words
from mcgen.data.options import TIMINGS
from mcgen.data.questions import Offer
from mcgen.data.roles import HARMLESS, STATUSES, TIMES, Roles, names_rows
from mcgen.data.status import STATES
from mcgen.data.table import Column

Reading = dict[str, Column]
Fits = dict[tuple[str, Column], float]
Pools = dict[str, list[Column]]
# For each role: its wording, the kinds of heading that suit it, and those that may have it too.
_ROLES: dict[str, tuple[str, tuple[str, ...], tuple[str, ...]]] = {
    "column": (
        "{} holds the lifetimes",
        TIMES,
        ("time or covariate", "lower", "start", "upper", "end", "failed", "failures", "n", "failure date"),
    ),
    "lower": ("each failure lies between {}", ("lower", "start", "last inspected"), ("time",)),
    "upper": ("{}", ("upper", "end", "time2"), TIMES),
    "entry": ("{} is the age at entry", ("entry",), ("start", "lower")),
    "since": ("{}", (), ("start", "entry")),
    "until": ("a unit with none ran until {}", ("survivor time",), ()),
    "survivor_times": ("{} holds the survivors' times", ("survivor time",), ("censored", "withdrawn")),
    "status": ("{} is the status", (*STATUSES, "failure date"), ("remark", "withdrawn", "failures")),
    "count": ("{} counts the failures", ("count", "n", "failures", "failed"), ("status", "withdrawn")),
    "survivors": ("{} counts the survivors that left", ("withdrawn", "censored"), ()),
    "at_risk": ("{} counts the units on test", ("at risk", "inspected"), ("n",)),
    "remaining": ("{} counts the units left", (), ()),
}
_USUAL_ORDER = "entry", "since", "lower", "upper", "column", "at_risk", "count"
_SUITED, _HINTED, _OPEN, _UNLIKELY = 2.0, 1.5, 1.0, 0.3


def _is_worded_status(column: Column) -> bool:
    return any(STATES.get(cell.lower()) in ("failed", "right") for cell in column.first if len(cell) > 1)


def _fit(role: str, column: Column) -> float:
    """How well a column suits a role, by its heading and its values. 0 rules it out."""
    codes, (_, suited, allowed) = set(column.codes.values()), _ROLES[role]
    if role == "status":
        if _is_worded_status(column):
            return _SUITED
        few = len(codes) <= (4 if column.form == "number" else 6) and len(codes) > 1 and column.repeats
        possible = few or "" in codes or column.kind == "remark" or (column.kind in suited and len(codes) < 5)
    elif role in ("count", "survivors", "at_risk", "remaining"):
        possible = column.whole and (column.kind in suited or not column.binary or role == "survivors")
    else:
        possible = column.form != "text" and (column.kind in suited or not column.binary)
    if not possible:
        return 0
    if role == "status" and not column.kind and column.form == "number" and len(codes - {""}) > 2:
        return _OPEN if "" in codes else _OPEN - 0.04  # Just behind a count.
    if column.kind:
        if role == "column" and column.kind == "covariate":
            return _UNLIKELY
        return _SUITED if column.kind in suited else _OPEN if column.kind in allowed else 0
    hints = set(map(kind_of, words(column.heading))) - {"", "n", "end", "label", *HARMLESS}
    if hints & {*suited}:
        return _HINTED
    return _OPEN if not hints or hints & {*allowed} or role == "remaining" else _UNLIKELY


def _precedes(first: Column, second: Column) -> bool:
    ordered = (first.numbers < second.numbers).any() and not (first.numbers > second.numbers).any()
    return first.form == second.form != "span" and bool(ordered)


def _times(pools: Pools) -> Iterator[Reading]:
    """The ways in which one or two columns can give the times."""
    yield from ({"column": column} for column in pools["column"] if column.form != "date")
    for a, b in product(pools["lower"][:5], pools["upper"][:5]):
        if a is not b and a.form == "number" and (_precedes(a, b) or b.kind == "time2"):
            yield {"lower": a, "upper": b}
    starts = [(role, column) for role in ("entry", "since") for column in pools[role][:5]]
    for b in pools["column"][:5]:
        ends = [c for c in pools["until"][:5] if c.form == b.form and b.blank.any()]
        for role, a in starts:
            if _precedes(a, b) and not a.blank.any() and (role == "since" or a.form == "number"):
                yield {"column": b, role: a}
                dated = [end for end in ends if end is not a and end.form == "date"]
                yield from ({"column": b, role: a, "until": end} for end in dated)
        if b.form == "number":
            yield from ({"column": b, "until": c} for c in ends)
            for c in pools["survivor_times"][:5]:
                if c.form == "number" and (b.blank.any() or c.blank.any() or b.kind not in TIMES):
                    yield {"column": b, "survivor_times": c}


def _tallies(times: Reading, pools: Pools) -> Iterator[tuple[Reading, str | None]]:
    """The ways in which other columns can say how many units failed, and when."""
    free = {role: [c for c in pool if c not in times.values()][:5] for role, pool in pools.items()}
    main = times.get("column") or times["lower"]
    yield {}, None
    if "survivor_times" in times:
        return
    for column in free["status"]:
        yield {"status": column}, None
        counts = [c for c in free["count"] if c.kind or len(times) == 1 or "upper" in times]
        yield from (({"status": column, "count": count}, None) for count in counts)
        if "inspection" in map(kind_of, words(main.heading)):
            yield {"status": column}, "once"
    if times.keys() & {"entry", "since", "until"}:
        return
    if not main.ascending:
        yield from (({"count": count}, None) for count in free["count"])
        return

    timings: list[str | None] = [None]
    if "column" in times and main.form == "number":
        timings += ["until-next" if "start" in words(main.heading) else "since-last"]
        yield from (({"survivors": column}, None) for column in free["survivors"])
        yield from (({"remaining": column}, None) for column in free["remaining"])
    # A life table has each time once.
    others = {role: [c for c in pool if c.kind or not main.repeats] for role, pool in free.items()}
    for count in free["count"]:
        for more, timing in _life_tables(count, others, timings):
            yield {"count": count} | more, timing


def _life_tables(
    count: Column, others: Pools, timings: list[str | None]
) -> Iterator[tuple[Reading, str | None]]:
    """The columns that can account for the survivors beside a count of failures."""
    once: list[str | None] = ["once"] if len(timings) > 1 else []
    timings = [*timings, "cumulative"] if once and count.ascending else timings
    yield from product([{}], timings)
    for gone in others["survivors"]:
        yield from product([{"survivors": gone}], timings[:2] + (once if gone.numbers.all() else []))
        for risk in others["at_risk"]:
            if risk is not gone and (np.diff(risk.numbers) == -(count.numbers + gone.numbers)[:-1]).all():
                yield from product([{"survivors": gone, "at_risk": risk}], timings[:2])
    for risk in others["at_risk"]:
        yield from product([{"at_risk": risk}], timings + once)
    for left in others["remaining"]:
        if (np.diff(left.numbers) == -count.numbers[1:]).all():
            yield from product([{"remaining": left}], timings[:2])


def _offer(roles: Roles, reading: Reading, timing: str | None, columns: list[Column]) -> Offer:
    """The arguments for a reading, and its description."""
    arguments = {role: column.handle for role, column in reading.items() if role not in roles.options.given}
    if timing or (not roles.timing and any(column.kind == "inspection" for column in reading.values())):
        arguments["timing"] = timing or "exact"
    left = [
        c for c in columns if c not in reading.values() and (c.kind not in HARMLESS or _is_worded_status(c))
    ]
    # Once the times and the status are named, only a heading with a role of its own needs to be overruled.
    ignored = [
        c.handle for c in left if c.kind not in ("", "remark", *(STATUSES if "status" in reading else ()))
    ]
    if "status" not in reading:
        unknown = [column.handle for column in left if column.handle not in ignored]
        ignored += ["rest"] if len(unknown) > 3 else unknown
    if ignored:
        arguments["ignore"] = ",".join(ignored)
    names = {
        role: column.name if column.heading else f"column {column.name}" for role, column in reading.items()
    }
    if "upper" in names:
        names["lower"] += f" and {names.pop('upper')}"
    said = [_ROLES[role][0].format(name) for role, name in names.items()]
    if "since" in names:
        said[:2] = [f"units lived from {names['since']} to {names['column']}"]
    if "status" in reading:
        said = [each.replace("counts the failures", "counts the units") for each in said]
    elif len(reading) == 1:
        said.append(
            "each row is one failure" if not reading["column"].marked.any() else "each row is one unit"
        )
    return Offer("; ".join([*said, TIMINGS[timing]] if timing else said), arguments)


def _score(reading: Reading, timing: str | None, fits: Fits, places: dict[Column, int]) -> float:
    """How likely a reading is. Each column that it explains well adds to that."""
    score = sum(fits[each] - 0.5 for each in reading.items())
    # People put the times before the counts, and an earlier time before a later one.
    order = [places[reading[role]] for role in _USUAL_ORDER if role in reading]
    score -= 0.2 * np.count_nonzero(np.diff(order) < 0)
    if reading.keys().isdisjoint({"upper", "until", "survivor_times"}) and reading["column"].blank.any():
        score -= 1
    if (
        "status" in reading and "count" in reading
    ):  # Beside a status, a further time is likelier than a count.
        score -= 0.1
    return score - 0.05 if timing else score


def _pools(roles: Roles, columns: list[Column], fits: Fits) -> Pools:
    """The columns that could have each role, the likeliest first."""
    pools = {role: [column] for role, column in roles.used.items()}
    for role in _ROLES.keys() - pools.keys():
        pool = sorted(((fits[role, c], c) for c in columns if fits[role, c]), key=lambda each: -each[0])
        if pool and pool[0][0] == _SUITED and role in ("column", "status"):  # A heading has said which it is.
            pool = [each for each in pool if each[0] > _OPEN]
        pools[role] = [] if role in roles.options.given else [column for _, column in pool]
    return pools


def candidates(roles: Roles) -> tuple[list[Offer], list[Offer]]:
    """Readings that keep the roles that flags gave: all that are likely, and those that leave most columns out.

    Some may yet fail on the table's cells.
    """
    table, fixed = roles.table, roles.used
    columns = [column for column in roles.spare[:200] if not column.empty and not names_rows(column, table)]
    fits = {(role, c): _fit(role, c) for role in _ROLES for c in columns} | dict.fromkeys(
        fixed.items(), _SUITED
    )
    pools, places = (
        _pools(roles, columns, fits),
        {column: place for place, column in enumerate(table.columns)},
    )
    found = [(times | more, timing) for times in _times(pools) for more, timing in _tallies(times, pools)]
    found = [each for each in found if len(set(each[0].values())) == len(each[0])]
    found = [each for each in found if fixed.keys() <= each[0].keys() and not (each[1] and roles.timing)]
    if any(column.kind == "status" for column in pools["status"]):  # It is never simply dropped.
        found = [each for each in found if each[0].keys() & {"status", "count", "upper"}]
    ranked = sorted(((_score(*each, fits, places), *each) for each in found), key=lambda each: -each[0])
    likely = [
        _offer(roles, reading, timing, columns)
        for score, reading, timing in ranked[:100]
        if score > ranked[0][0] - 2.2
    ]
    plain: dict[Column, Offer] = {}
    for _, reading, timing in ranked:
        main = reading.get("column") or reading["lower"]
        others = (fits[each] for each in reading.items() if each != ("column", main))
        if main not in plain and len(plain) < 20 and all(fit == _SUITED for fit in others):
            plain[main] = _offer(roles, reading, timing, columns)
    if fixed or any(column.heading for column in table.columns):
        return likely, [*plain.values()]
    flat = Offer("every number is a lifetime", {"column": "all"})
    ragged = table.columns[-1].blank[-1]  # As where numbers only fill the lines.
    return [flat, *likely] if ragged else likely, [*plain.values(), flat]
