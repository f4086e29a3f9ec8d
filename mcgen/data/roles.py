"""Decide what each column means. Where that is open to doubt, say which flag settles it."""

import shlex
from dataclasses import dataclass

from mcgen.data import numerals, status
from mcgen.data import vocabulary as known
from mcgen.data.columns import Body, Column
from mcgen.errors import McgenError

Choices = dict[str, str | int | None]


@dataclass
class Roles:
    value: Column | None = None
    lower: Column | None = None
    upper: Column | None = None
    status: Column | None = None
    count: Column | None = None

    def taken(self) -> dict[str, Column]:
        return {role: column for role, column in vars(self).items() if column is not None}


def _only(found: list[Column], what: str, flag: str) -> Column | None:
    if len(found) > 1:
        names = ", ".join(column.name for column in found[:12])
        raise McgenError(f"several columns may hold {what} ({names}); choose one with {flag}")
    return found[0] if found else None


def _timed(column: Column) -> bool:
    return bool(set(column.words) & known.TIMES)


def _is_end(column: Column, side: set[str]) -> bool:
    return bool(set(column.words[:1] + column.words[-1:]) & side) and set(column.words) <= known.ENDS


def _whole(column: Column) -> bool:
    return all(status.code(cell).isdigit() for cell in column.levels - {""})


def _is_count(column: Column, grouped: bool) -> bool:
    """A count has a plain name: `Frequency (Hz)` and `Cycle count` are measurements."""
    heading, unit = set(column.words), column.name.lower().rstrip(")]").endswith(("hz", "%", "rpm"))
    about_units = known.COUNTS | known.MAYBE_COUNTS | known.FAILURE_COUNTS
    if (
        not column.numeric
        or unit
        or not heading <= about_units | known.words("of in state unit failure items")
    ):
        return False
    if heading & known.COUNTS:
        return True
    counted = heading & known.MAYBE_COUNTS and not heading & {"unit", "failure"}
    # Failures beside single times need a second look: a count of 0 may mark a survivor.
    return (
        bool(grouped if heading & known.FAILURE_COUNTS else counted)
        and _whole(column)
        and (not column.counts_rows or column.key == "number in state")
    )


def _value(free: list[Column], body: Body) -> Column:
    numeric = [column for column in free if column.numeric]
    if len(numeric) > 1:
        kept = [c for c in numeric if _timed(c) or not (c.counts_rows or set(c.words) & known.LABELS)]
        numeric = kept or numeric
    elif numeric and not _timed(numeric[0]) and numeric[0].counts_rows:
        if len(body.columns) > 1 or numeric[0].key in known.LABELS:
            raise McgenError(
                f"only column {numeric[0].name} holds numbers, and they count the rows; choose with --column"
            )
    if len(numeric) > 1 and not any(column.headed for column in body.columns):
        raise McgenError(
            "there are several columns of numbers and no header. Choose by number with --column, --status and "
            "--count, or --lower and --upper; or give --column all if every number is a value"
        )
    timed = list(filter(_timed, numeric))
    clear = len(timed) == 1 and set(timed[0].words) & known.TIMES - known.VAGUE_TIMES
    found = _only(timed if clear else numeric, "the values", "--column")
    if found is None:
        raise McgenError("no column holds the values; choose one with --column")
    return found


def _question_values(roles: Roles, unused: list[Column], chosen: Choices) -> None:
    """Refuse a guess at the values that another column contradicts."""
    if roles.value and not _timed(roles.value):
        rivals = [c for c in unused if _timed(c) or c.key in ("interval", "class", "range")]
        if roles.count and chosen["count"] is None and roles.count.name == "N":  # Cycles, in fatigue data.
            rivals.append(roles.count)
        _only([roles.value, *rivals], "the values", "--column")
    if roles.lower and roles.upper and chosen["lower"] is None:
        periods = (
            roles.status and roles.status.numeric and set(roles.lower.words) & {"start", "begin", "time1"}
        )
        if periods or any(c.numeric and set(c.words) & known.TIMES - known.VAGUE_TIMES for c in unused):
            lower, upper = shlex.quote(roles.lower.name), shlex.quote(roles.upper.name)
            raise McgenError(
                f"columns {lower} and {upper} may enclose each failure, or a period in service. Give "
                f"--lower {lower} --upper {upper} for the first, or choose the lifetimes with --column"
            )


def _question_unused(column: Column, roles: Roles, chosen: Choices) -> None:
    """Refuse to leave out, unasked, a column that may change how many units failed."""
    name, heading = shlex.quote(column.name), set(column.words)
    asks_status = chosen["status"] is None
    if asks_status and column.numeric and heading & known.SURVIVOR_COUNTS and not column.levels <= {"0", "1"}:
        raise McgenError(
            f"column {name} may hold survivors, or their number. Give each a row with a status, or with a blank "
            "upper end; or give --status none to leave them out"
        )
    counts = (
        heading & {*known.FAILURE_COUNTS, *known.COUNTS, "weight", "weights"} or "number of" in column.key
    )
    measured = _timed(column) or "(" in column.name
    if counts and not measured and not roles.count and chosen["count"] is None:
        if _whole(column) and not column.levels <= {"0", "1"}:
            raise McgenError(
                f"column {name} may count the units of each row. Give --count {name}, or --count none"
            )
    if asks_status and roles.value and not roles.status and status.may_be_status(column):
        raise McgenError(
            f"column {name} may say which units failed. Give --status {name} with --failed VALUE, "
            "or --status none if all failed"
        )


def assign(body: Body, chosen: Choices, filtered: list[Column]) -> Roles:
    """`chosen` holds the user's choices by role; "none" means that the file has no such column."""
    roles, flags = Roles(), {role: "--column" if role == "value" else f"--{role}" for role in chosen}
    for role, name in chosen.items():
        if name is not None and name != "none":
            setattr(roles, role, body.find(name, flags[role]))
    if len(set(roles.taken().values())) < len(roles.taken()):
        raise McgenError("one column was chosen for two roles")

    def free() -> list[Column]:
        return [c for c in body.columns if any(c.cells) and c not in [*roles.taken().values(), *filtered]]

    if roles.value is None:
        lowers = [
            c for c in free() if _is_end(c, known.LOWER) and (c.numeric or not c.levels - numerals.MISSING)
        ]
        lower = roles.lower or _only(lowers, "lower ends", "--lower")
        uppers = [c for c in body.columns if c is not lower and _is_end(c, known.UPPER)]
        upper = roles.upper or (_only(uppers, "upper ends", "--upper") if lower else None)
        if lower and upper:
            roles.lower, roles.upper = lower, upper
    if (roles.lower is None) != (roles.upper is None) or (roles.value and roles.lower):
        raise McgenError("give either --column, or both --lower and --upper")
    alone = len(free()) == 1 and not (roles.value or roles.lower)
    if chosen["count"] is None and not alone:
        roles.count = _only([c for c in free() if _is_count(c, roles.lower is not None)], "counts", "--count")
    if chosen["status"] is None and not alone:
        roles.status = _only(status.candidates(free()), "the status", "--status")
    if not (roles.value or roles.lower):
        roles.value = _value(free(), body)
    if chosen["value"] is None:
        _question_values(roles, free(), chosen)
    for column in free():
        _question_unused(column, roles, chosen)
    return roles
