"""Recognise a file's layout, from the user's flags and from headings that the values bear out."""

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data import numerals, patterns, status
from mcgen.data import vocabulary as known
from mcgen.data.choices import Choices
from mcgen.data.columns import Body, Column
from mcgen.data.offered_flags import Offer, pair_offers, question
from mcgen.data.roles import Roles, counts, flag, is_label, is_start, only
from mcgen.data.time_column import choose_value, question_value

_CLASHES = {
    "survivor_times": known.words("lower upper status entry since until at_risk remaining timing"),
    "until": {"lower", "upper"},
    "at_risk": {"remaining"},
}


def _is_end(column: Column, side: set[str]) -> bool:
    return bool(set(column.words[:1] + column.words[-1:]) & side) and set(column.words) <= known.ENDS


def _is_count(column: Column, grouped: bool) -> bool:
    """A count has a plain name: `Frequency (Hz)` and `Cycle count` are measurements."""
    about_units = known.COUNTS | known.MAYBE_COUNTS | known.FAILURE_COUNTS
    unit = column.name.lower().rstrip(")]").endswith(("hz", "%", "rpm"))
    if (
        unit
        or not column.says(about_units, known.words("of in state unit failure items"))
        or not column.numeric
    ):
        return False
    if column.says(known.COUNTS):
        return True
    counted = column.says(known.MAYBE_COUNTS) and not column.says({"unit", "failure"})
    # Failures beside single times need a second look: a count of 0 may mark a survivor.
    plain = grouped if column.says(known.FAILURE_COUNTS) else counted
    return plain and column.whole and (not column.counts_rows or column.key == "number in state")


def _take_side_by_side(roles: Roles) -> None:
    """One list of failures and one of survivors, of different lengths, perhaps each with its counts."""
    around = known.TIMES | known.words("to at of right still")
    lists = [c for c in [*roles.spare, roles.value] if c and c.numeric and not c.binary]
    failed = [c for c in lists if c.says(known.FAILING, around)]
    running = [c for c in lists if c.says(known.WITHDRAWN | known.SURVIVING, around)]
    if len(failed) != 1 or len(running) != 1 or roles.value not in (None, failed[0]):
        return
    (a,), (b,) = failed, running
    sizes = [
        [c for c in roles.spare if c not in (a, b) and counts(c, what)]
        for what in (known.FAILING, known.WITHDRAWN)
    ]
    others = [c for c in lists if c not in (a, b, *sizes[0], *sizes[1])]
    if any(not is_label(c) and (c.says(known.TIMES) or not c.says(known.COVARIATES)) for c in others):
        return
    last_seen = not b.blank.any() and patterns.order_chance(a.numbers, b.numbers) is not None
    roles.take(value=a)
    if (a.blank != b.blank).any() and not last_seen and not (b.numbers == 0).any():
        roles.take(survivor_times=b, count=roles.count or only(sizes[0], "counts", "count"))
        roles.take(survivors=roles.survivors or only(sizes[1], "counts of survivors", "survivors"))


def _take_ends(roles: Roles, empty: list[Column]) -> None:
    lowers = [
        c for c in roles.spare if _is_end(c, known.LOWER) and (c.numeric or not c.levels - numerals.MISSING)
    ]
    if any(c.numeric and c.says(known.CLEAR_TIMES) for c in roles.spare):
        lowers = [c for c in lowers if c.key != "t0"]
    coded = any(c.numeric and "3" in c.levels for c in status.candidates(roles.spare))
    if coded and not lowers and any(c.key == "time2" for c in roles.spare):  # As R's Surv names them.
        lowers = [c for c in roles.spare if c.key == "time"]
    if len(lowers) > 1:
        ends = [c for c in [*roles.spare, roles.upper] if c and _is_end(c, known.UPPER)]
        lowers = [c for c in lowers if any(not (c.numbers > end.numbers).any() for end in ends)] or lowers
    lower = roles.lower or only(lowers, "lower ends", "lower")
    uppers = [c for c in [*roles.spare, *empty] if c is not lower and _is_end(c, known.UPPER)]
    upper = roles.upper or (only(uppers, "upper ends", "upper") if lower else None)
    if (
        lower
        and upper
        and not (roles.lower or roles.upper)
        and any(c.key == "time" for c in roles.spare if c is not lower)
    ):
        if (lower.numbers > upper.numbers).mean() > 0.1:  # They are covariates.
            return
    if lower and upper:
        roles.take(lower=lower, upper=upper)


def _take_life_table(roles: Roles) -> None:
    """Counts of failures beside those of withdrawals, of units at risk, or of units inspected."""
    at_risk = [c for c in roles.spare if c.key != "risk" and counts(c, {"risk", "entering"}) and not c.binary]
    inspected = [c for c in roles.spare if counts(c, known.INSPECTED) and not c.binary]
    gone = [c for c in roles.spare if counts(c, known.WITHDRAWN)]
    failing = known.FAILING | ({"d"} if at_risk else set())
    failed = (
        [roles.count]
        if roles.count
        else [c for c in roles.spare if counts(c, failing) and not (c.counts_rows and len(c.cells) > 4)]
    )
    if len(failed) != 1 or not failed[0].whole:
        return
    count = failed[0]
    partners = [
        c for c in roles.spare if c is not count and (counts(c, known.SURVIVING) or _is_count(c, False))
    ]
    if (
        count.binary and not roles.count
    ):  # It is a status, unless the other numbers add up as a life table's do.
        at_risk, inspected = [c for c in at_risk if patterns.can_be_at_risk(c.tallies, count.tallies)], []
    tabled = roles.tabulates_survivors or at_risk or inspected or any(not c.binary for c in gone)
    if not (tabled or (not count.binary and (gone or partners) and count.tallies.max() > 3)):
        return
    if status.candidates([c for c in roles.spare if c not in (count, *gone, *partners)]):
        return
    roles.take(count=count)
    # lifelines lists all that were removed beside those that were censored.
    gone = [c for c in gone if not any(np.array_equal(c.tallies, count.tallies + o.tallies) for o in gone)]
    if len(gone) == 1 and roles.open("survivors"):
        roles.take(survivors=gone[0])
    if len(at_risk) == 1 and roles.open("at_risk"):
        roles.take(at_risk=at_risk[0])
    elif len(inspected) == 1 and roles.open("at_risk") and not roles.survivors:
        # Fresh units at each time, since there are more than the row before left over.
        if not patterns.can_be_at_risk(inspected[0].tallies, count.tallies):
            roles.take(at_risk=inspected[0])
            roles.timing = roles.timing or "once"


def _settle_ends(roles: Roles) -> None:
    """Two columns that were found by name may enclose each failure, or a period in service."""
    lower, upper = roles.lower, roles.upper
    assert lower and upper
    rivals = [c for c in roles.spare if c.numeric and c.says(known.CLEAR_TIMES) and not is_start(c)]
    spans, survived = lower.numbers < upper.numbers, np.zeros(len(lower.cells), bool)
    if roles.status and roles.meaning:
        survived = roles.status.among({c for c in set(roles.status.cells) if roles.meaning.of(c) == "right"})
    periods = roles.status and roles.status.numeric and lower.says(known.PERIOD_STARTS) and spans.all()
    if roles.meaning is status.SURV or not (rivals or periods or (spans & survived).any()):
        return
    if spans.all() and survived.any() and not rivals and not roles.entry:
        chained = any(
            patterns.continuations(c, lower.numbers, upper.numbers) for c in roles.spare if is_label(c)
        )
        if chained or not lower.numbers.any():
            roles.entry, roles.value, roles.lower, roles.upper = lower, upper, None, None
            return
    offers = pair_offers(lower, upper, ages=not (lower.blank | upper.blank).any())
    offers += [Offer(f"--column {c.handle}", "that holds the lifetimes") for c in rivals[:3]]
    problem = f"columns {lower.name} and {upper.name} may enclose each failure, or a period in service"
    raise McgenError(question(problem, offers))


def _take_start(roles: Roles) -> None:
    """An age at entry or a last inspection, if it precedes the lifetime as it should."""
    for column in filter(is_start, roles.spare):
        chance = patterns.order_chance(column.numbers, roles.times.numbers)
        if chance is None or column.counts_rows or column.dated or roles.since or column.says({"right"}):
            continue
        if not column.says(known.ENTRIES):
            if roles.value and roles.open("value", "lower") and chance < 1:
                roles.take(lower=column, upper=roles.value)
                roles.value = None
        elif roles.vacant("entry") and not patterns.on_a_grid(column.numbers, roles.times.numbers):
            # An age at entry is also a common covariate, in years beside a lifetime in days.
            paired = chance < (0.05 if column.says({"age"}) else 1) or (column.numbers == 0).any()
            shared = column.constant and not column.says({"age"})
            if paired or shared or column.says({"truncation"}):
                roles.take(entry=column)


def _take_withdrawals(roles: Roles) -> None:
    """A progressive sample lists its failures in order, each with the units withdrawn at it."""
    found = [c for c in roles.spare if counts(c, known.WITHDRAWN - {"censored", "censor", "lost"})]
    found = found or [c for c in roles.spare if c.key in ("r", "ri", "r i") and c.whole and 0 in c.numbers]
    if len(found) == 1 and not found[0].binary and not found[0].counts_rows:
        if roles.value and patterns.ascending(roles.value.numbers):
            roles.take(survivors=found[0])


def _take_chosen(body: Body, choices: Choices) -> Roles:
    ignored = [body.find(name, "--ignore") for name in choices.ignore]
    roles = Roles(choices, timing=choices.timing, spare=[c for c in body.filled if c not in ignored])
    for role, name in choices.columns.items():
        if name is not None and name != "none":
            roles.take(**{role: body.find(name, flag(role))})
    if roles.lower and roles.upper and roles.value in (roles.lower, roles.upper):
        roles.value = None
    if len(set(roles.taken().values())) < len(roles.taken()):
        raise McgenError("one column was chosen for two roles")
    given = {*roles.taken(), *(name for name in ("timing", "until") if getattr(choices, name))}
    for role, others in _CLASHES.items():
        if role in given and (clashing := given & others):
            raise McgenError(
                f"{flag(role)} and {flag(min(clashing))} describe different layouts; give one of them"
            )
    return roles


def _read_status(roles: Roles, failed: str | None) -> None:
    if roles.status is None:
        if failed is not None:
            raise McgenError("--failed needs a status column; choose one with --status")
    elif roles.lower and roles.upper and status.has_surv_codes(roles.status, roles.lower, roles.upper):
        roles.meaning = status.SURV
    else:
        roles.meaning = status.meaning(roles.status, failed)


def assign(body: Body, choices: Choices) -> Roles:
    roles = _take_chosen(body, choices)
    # Counts of survivors are looked for only if the user has said nothing of a status.
    unmarked = roles.open("status") and choices.failed is None
    if unmarked and not roles.lower and roles.open("survivor_times") and not (roles.until or choices.until):
        _take_side_by_side(roles)
    single = roles.value or roles.survivor_times or roles.until or choices.until
    if not single or roles.lower or roles.upper:
        _take_ends(roles, [c for c in body.columns if not any(c.every)])
    if (roles.lower is None) != (roles.upper is None) or (roles.value and roles.lower):
        raise McgenError("give either --column, or both --lower and --upper")
    if (len(roles.spare) > 1 or roles.value or roles.lower) and not roles.survivor_times:
        if unmarked and choices.columns["count"] != "none":
            _take_life_table(roles)
        if roles.vacant("count"):
            grouped = bool(
                roles.lower
                or roles.timing
                or any(c.ranged for c in roles.spare if c.says(known.TIMES | {"interval"}))
            )
            roles.take(count=only([c for c in roles.spare if _is_count(c, grouped)], "counts", "count"))
        if roles.open("status") and not (unmarked and roles.count and roles.tabulates_survivors):
            found = [c for c in status.candidates(roles.spare) if not c.dated or _has_lifetimes(roles)]
            roles.take(status=only(found, "the status", "status"))
    if not (roles.value or roles.lower):
        roles.take(value=choose_value(roles, body))
        question_value(roles)
    _read_status(roles, choices.failed)
    if roles.lower and roles.open("lower") and (roles.meaning or not roles.status):
        _settle_ends(roles)
    if not roles.survivor_times:
        _take_start(roles)
    if unmarked and roles.open("survivors") and not (roles.status or roles.tabulates_survivors):
        _take_withdrawals(roles)
    if roles.entry and not (roles.count or roles.tabulates_survivors):
        periods = roles.entry.numbers, roles.times.numbers
        others = [c for c in body.columns if c not in roles.taken().values()]
        roles.take(unit=next((c for c in others if patterns.continuations(c, *periods)), None))
    return roles


def _has_lifetimes(roles: Roles) -> bool:
    """Whether a date of failure is needed only as a status."""
    timed = any(c.numeric and c.says(known.TIMES) for c in roles.spare)
    return bool(roles.value or timed) and not (roles.lower or roles.since)
