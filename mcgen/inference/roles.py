"""Decide what each column means. Where that is open to doubt, say which flag settles it."""

import re
from dataclasses import dataclass

from mcgen.errors import McgenError
from mcgen.inference import numerals
from mcgen.inference.columns import TIME_NAMES, Body, Column


def _words(text: str) -> set[str]:
    return set(text.split())


_STATES = (
    dict.fromkeys(
        _words("f fail failed failure failures dead died death event exact observed uncensored broken"),
        "failed",
    )
    | dict.fromkeys(
        _words("c s cens censored right suspended suspension survived survivor alive running runout"), "right"
    )
    | {"left": "left", "interval": "interval"}
)
_YES, _NO = _words("1 true yes y t"), _words("0 false no n f")
_ONE_IS_FAILED = _words("status event failed fail failure dead died death delta observed")
_CENSORING = _words("censored censor cens censoring suspended survived alive")
_COUNTS = _words("count counts freq frequency qty quantity")
_MAYBE_COUNTS = _words("n number num units")
_LOWER, _UPPER = (
    _words("lower left start from low lo l begin time1"),
    _words("upper right end to stop high hi r u time2"),
)
_LABELS = _words("rownames row id index idx unnamed obs no nr serial unit specimen item subject patient")


@dataclass
class Roles:
    value: Column | None = None
    lower: Column | None = None
    upper: Column | None = None
    status: Column | None = None
    count: Column | None = None

    def taken(self) -> dict[str, Column]:
        return {role: column for role, column in vars(self).items() if column is not None}


def code(cell: str) -> str:
    """A status in one spelling: 1.0 is 1, and Right-censored is right."""
    if numerals.is_number(cell) and (value := numerals.parse(cell, "," if "," in cell else ".")) is not None:
        return f"{value:g}"
    return re.sub(r"^(left|right|interval)[ _-]?censored$", r"\1", cell.lower())


def _codes(column: Column) -> set[str]:
    return set(map(code, column.levels)) if len(column.levels) <= 20 else {"many"}


def _counts_rows(column: Column) -> bool:
    start = column.cells[0]
    return (
        len(column.cells) > 1
        and start in ("0", "1")
        and column.cells == [str(int(start) + i) for i in range(len(column.cells))]
    )


def _only(found: list[Column], what: str, flag: str) -> Column | None:
    if len(found) > 1:
        names = ", ".join(column.name for column in found[:12])
        raise McgenError(f"several columns may hold {what} ({names}); choose one with {flag}")
    return found[0] if found else None


def _status(free: list[Column]) -> Column | None:
    in_words = [
        c
        for c in free
        if _codes(c) - {""} <= _STATES.keys() and (_codes(c) - _words("f c s") or c.key != "group")
    ]
    named = [
        column
        for column in free
        if column.key in _ONE_IS_FAILED | _CENSORING
        or set(column.words) & {"status", "censored", "censoring", "indicator"}
    ]
    named = [
        column
        for column in named
        if len(_codes(column)) <= 4 and _codes(column) != {"many"} and (column.words[-1] not in TIME_NAMES)
    ]
    return _only([c for c in named if c in in_words] or named or in_words, "the status", "--status")


def _is_count(column: Column, grouped: bool) -> bool:
    if column.numeric and set(column.words) & _COUNTS:
        return True
    failures = grouped and bool(set(column.words) & _words("failures failed deaths"))
    counted = column.key in _MAYBE_COUNTS or column.words[:2] == ["number", "of"] or failures
    timed = set(column.words) & TIME_NAMES
    return (
        column.numeric
        and counted
        and not timed
        and not _counts_rows(column)
        and all(map(str.isdigit, column.cells))
    )


def _value(free: list[Column], body: Body) -> Column:
    numeric = [column for column in free if column.numeric]
    timed = [column for column in numeric if set(column.words) & TIME_NAMES]
    if len(numeric) > 1:
        numeric = [
            c for c in numeric if c in timed or not (_counts_rows(c) or set(c.words) & _LABELS)
        ] or numeric
    elif (
        numeric
        and not timed
        and _counts_rows(numeric[0])
        and (len(body.columns) > 1 or numeric[0].key in _LABELS)
    ):
        raise McgenError(
            f"only column {numeric[0].name} holds numbers, and they count the rows; choose with --column"
        )
    if len(numeric) > 1 and not any(column.headed for column in body.columns):
        raise McgenError(
            "there are several columns of numbers and no header. Choose by number with --column, --status and "
            "--count, or --lower and --upper; or give --column all if every number is a value"
        )
    found = _only(timed if len(timed) == 1 else numeric, "the values", "--column")
    if found is None:
        raise McgenError("no column holds the values; choose one with --column")
    return found


def assign(body: Body, chosen: dict[str, str | int | None], filtered: list[Column]) -> Roles:
    """`chosen` holds the user's choices by role; "none" means that the file has no such column."""
    roles, flags = Roles(), {role: "--column" if role == "value" else f"--{role}" for role in chosen}
    for role, name in chosen.items():
        if name is not None and name != "none":
            setattr(roles, role, body.find(name, flags[role]))
    if len(set(roles.taken().values())) < len(roles.taken()):
        raise McgenError("one column was chosen for two roles")

    def free() -> list[Column]:
        return [
            c for c in body.columns if any(c.cells) and c not in roles.taken().values() and c not in filtered
        ]

    if roles.value is None:
        lower = roles.lower or _only(
            [
                c
                for c in free()
                if set(c.words[:1] + c.words[-1:]) & _LOWER and (c.numeric or not c.levels - numerals.MISSING)
            ],
            "lower ends",
            "--lower",
        )
        uppers = [c for c in body.columns if c is not lower and set(c.words[:1] + c.words[-1:]) & _UPPER]
        upper = roles.upper or (_only(uppers, "upper ends", "--upper") if lower else None)
        if lower and upper:
            roles.lower, roles.upper = lower, upper
    if (roles.lower is None) != (roles.upper is None) or (roles.value and roles.lower):
        raise McgenError("give either --column, or both --lower and --upper")
    alone = len(free()) == 1 and not (roles.value or roles.lower)
    if chosen["count"] is None and not alone:
        roles.count = _only([c for c in free() if _is_count(c, roles.lower is not None)], "counts", "--count")
    if chosen["status"] is None and not alone:
        roles.status = _status(free())
    if not (roles.value or roles.lower):
        roles.value = _value(free(), body)
    for column in free() if roles.value and not roles.status and chosen["status"] is None else ():
        codes = _codes(column) - {""}
        binary = len(codes) == 2 and codes & _YES and codes & _NO and not _counts_rows(column)
        if binary or codes & {"censored", "suspended", "suspension", "survived"}:
            raise McgenError(
                f"column {column.name} may say which units failed. Give --status {column.name} with "
                "--failed VALUE, or --status none if all failed"
            )
    return roles


def states(column: Column, failed: str | None) -> dict[str, str]:
    """What each of the column's codes means: failed, or right-, left- or interval-censored."""
    codes = set(map(code, column.levels)) - numerals.MISSING
    listed = ", ".join(sorted(codes)[:8])
    if failed is not None:
        wanted = (
            {code(failed)} if code(failed) in codes else {code(part.strip()) for part in failed.split(",")}
        )
        if not wanted <= codes and not wanted | codes <= {"0", "1"}:
            raise McgenError(
                f"--failed {failed} does not occur in column {column.name}, which holds {listed}"
            )
        kept = {each: _STATES[each] for each in codes if each in ("left", "interval")}
        return {each: "failed" if each in wanted else "right" for each in codes} | kept
    if codes <= _STATES.keys() and not (codes == {"f"} and column.key in _ONE_IS_FAILED | _CENSORING):
        return {each: _STATES[each] for each in codes}
    if codes <= _YES | _NO and not set(column.words) & _CENSORING and set(column.words) & _ONE_IS_FAILED:
        if not re.search(r"[01]\s*[=:]", column.name) or re.search(
            r"1\s*[=:]\s*(fail|dead|died|event)", column.name.lower()
        ):
            return {each: "failed" if each in _YES else "right" for each in codes}
    # Packages disagree on whether 1 in a column called censored means censored; yes and true are plain.
    if codes <= (_YES | _NO) - {"0", "1"} and column.key in (
        "censored",
        "is censored",
        "suspended",
        "survived",
        "alive",
    ):
        return {each: "right" if each in _YES else "failed" for each in codes}
    raise McgenError(
        f"column {column.name} holds {listed}, and it is not clear which means failed; say so with --failed VALUE"
    )
