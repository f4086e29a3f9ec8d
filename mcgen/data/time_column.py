"""Find the column that holds the lifetimes, or ask."""

from itertools import permutations

from mcgen.base.errors import McgenError
from mcgen.data import patterns
from mcgen.data import vocabulary as known
from mcgen.data.columns import Body, Column
from mcgen.data.offered_flags import Offer, pair_offers, question
from mcgen.data.roles import Roles, counts, is_covariate, is_label, is_start, may_count_periods, only


def date_offers(columns: list[Column]) -> list[Offer]:
    """The ways to get lifetimes from two columns of dates."""
    dated, found = [column for column in columns if column.dated][:6], []
    for start, end in permutations(dated, 2):
        if not start.blank.any() and patterns.order_chance(start.numbers, end.numbers) is not None:
            flags = f"--since {start.handle} --column {end.handle}"
            case = f"units lived from {start.name} to {end.name}"
            later = [c for c in dated if c not in (start, end) and not (c.blank & end.blank).any()]
            if end.blank.any():
                flags += f" --until {later[0].handle if later else 'DATE'}"
                case += ", and a blank marks one that was still running on that date"
            found.append(Offer(flags, case))
    return found


def _is_plainly_time(column: Column) -> bool:
    return column.says(
        known.CLEAR_TIMES, known.FAILING | known.words("to at of in survival follow up end state")
    )


def _best_named(numeric: list[Column], roles: Roles) -> list[Column]:
    """The one column that is plainly a lifetime, or else all."""
    timed = [c for c in numeric if c.says(known.TIMES)]
    english = [c for c in timed if not c.translated]  # Beside these, Zeit or temps is more likely a clock.
    timed = english if any(c.says(known.CLEAR_TIMES) for c in english) else timed
    plain = [c for c in timed if _is_plainly_time(c)]
    if len(plain) == 1 and (
        len(timed) == 1 or plain[0].says({"time", "futime", "survtime", "lifetime", "duration"})
    ):
        return plain
    if len(timed) == 1 and timed[0].says(known.CLEAR_TIMES):
        return timed
    event = roles.status.name if roles.status else ""
    paired = [c for c in numeric if (c.name, event) in (("T", "E"), ("_t", "_d"))]
    if not paired and not plain and any(c.says(known.ENTRIES) for c in roles.spare):
        paired = [c for c in numeric if c.says(known.EXITS - {"t"}, known.TIMES | {"at"})]
    return paired or numeric


def _two_column_offers(numeric: list[Column], roles: Roles) -> tuple[Offer, ...]:
    """Two of the columns may belong together."""
    plain = [column for column in numeric[:4] if not is_covariate(column)]
    offers: list[Offer] = []
    for a, b in permutations(plain, 2):
        chance = patterns.order_chance(a.numbers, b.numbers)
        if chance is None or patterns.reach(a.numbers, b.numbers) < 0.5:
            continue
        if chance < 0.05 or len(plain) == 2 or patterns.on_a_grid(a.numbers, b.numbers):
            offers = offers or pair_offers(a, b, ages=not (a.blank | b.blank).any())
    if len(numeric) == len(plain) == 2 and not (roles.status or roles.count or roles.timing):
        a, b = plain
        if patterns.alike_in_scale(a.numbers, b.numbers) and not (offers and 0 in a.numbers):
            offers.append(
                Offer(f"--column {a.handle} --survivor-times {b.handle}", "they list failures and survivors")
            )
    return tuple(offers)


def choose_value(roles: Roles, body: Body) -> Column:
    numeric = [column for column in roles.spare if column.numeric]
    ranged = [c for c in roles.spare if c.ranged]
    if not all(map(is_label, numeric)):
        ranged = [c for c in ranged if c.says(known.TIMES | {"interval", "class", "range"})]
    if len(ranged) == 1 and not any(c.says(known.TIMES) for c in numeric):
        return ranged[0]
    for unlikely in (
        is_label,
        lambda c: c.binary and not c.says(known.CLEAR_TIMES),
        is_start,
        lambda c: counts(c, known.WITHDRAWN),
    ):
        numeric = [c for c in numeric if not unlikely(c)] or numeric
    if all(c.binary or (is_label(c) and is_covariate(c)) for c in numeric) and any(
        c.dated for c in roles.spare
    ):
        problem = "it holds dates, and the analysis needs durations"
        offers = date_offers(roles.spare)
        raise McgenError(
            question(problem, offers) if offers else f"{problem}: add a column of each unit's age"
        )
    if len(numeric) == 1 and numeric[0].counts_rows and not numeric[0].says(known.TIMES):
        if len(body.columns) > 1 or numeric[0].key in known.LABELS:
            raise McgenError(
                f"only column {numeric[0].name} holds numbers, and they count the rows; choose with --column"
            )
    if (
        not any(c.headed for c in body.columns)
        and sum(c.numeric and not c.counts_rows for c in roles.spare) > 1
    ):
        offers = [Offer(f"--column {c.handle}", "that column holds the values") for c in numeric[:20]]
        offers += [*_two_column_offers(numeric, roles), Offer("--column all", "every number is a value")]
        raise McgenError(question("there are several columns of numbers and no header", offers))
    best = _best_named(numeric, roles)
    periods = [c for c in roles.spare if len(best) > 1 and c not in best and may_count_periods(c)]
    found = only(periods + best, "the values", "value", _two_column_offers(best, roles))
    if found is None:
        raise McgenError("no column holds the values; choose one with --column")
    return found


def question_value(roles: Roles) -> None:
    """Refuse a guess at the values that another column contradicts."""
    if roles.value and not roles.value.says(known.TIMES | known.EXITS) and not roles.value.ranged:
        rivals = [c for c in roles.spare if c.says(known.TIMES) or c.key in ("interval", "class", "range")]
        rivals = [c for c in rivals if not is_start(c) and (c.numeric or not c.translated)]
        if roles.count and roles.open("count") and roles.count.name == "N":  # Cycles, in fatigue data.
            rivals.append(roles.count)
        only([roles.value, *rivals], "the values", "value")
