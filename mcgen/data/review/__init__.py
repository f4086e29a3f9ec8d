"""Review a reading for what its columns could also mean: ask where that is likely, and warn where it is possible.

Each `as_` function says how a column that is left out could change the likelihood, with the flags that would
read it so, and how strong the signs are.
"""

from collections.abc import Iterator

import numpy as np

from mcgen.base.errors import McgenError, listed
from mcgen.data import patterns, status
from mcgen.data import vocabulary as known
from mcgen.data.choices import TIMINGS
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Doubt, Offer, Sign, question
from mcgen.data.review import counts, statuses, times
from mcgen.data.roles import Roles, is_covariate

_MOST_WARNINGS = 5
_MEANINGS = (
    statuses.as_status,
    statuses.as_rival_status,
    counts.as_count,
    counts.as_survivors,
    times.as_survivor_times,
    times.as_other_end,
    times.as_entry_to_another,
    times.as_right_truncation,
    times.as_periods,
    times.as_date,
    statuses.as_unreadable,
)


def _assumption(roles: Roles) -> str:
    exact = roles.value and not roles.value.ranged and roles.timing in (None, "exact")
    assumed = {
        "each row is one unit": not roles.count,
        "every unit failed": not roles.has_survivors,
        "times are exact": exact,
        "all were watched from new": not roles.entry,
    }
    return listed([text for text, holds in assumed.items() if holds] or ["it is a covariate"])


def _hint_of_absent_survivors(doubts: list[Doubt], roles: Roles) -> str:
    counted = any("--timing since-last" in offer.flags for doubt in doubts for offer in doubt.offers)
    hint = ". For survivors that the file omits, add --censored with their number"
    return hint if counted and not roles.has_survivors else ""


def _doubt_about(column: Column, roles: Roles) -> tuple[Sign, str]:
    doubts = sorted((d for meaning in _MEANINGS for d in meaning(column, roles)), key=lambda d: -d.sign)
    sign = doubts[0].sign if doubts else Sign.CONCEIVABLE
    if sign == Sign.CONCEIVABLE or (sign == Sign.FAINT and is_covariate(column)):
        return Sign.CONCEIVABLE, ""
    problem = f"column {column.name} may {', or '.join(d.what for d in doubts if d.sign == sign)}"
    if not doubts[0].offers:  # No flag would mend it.
        doubts = [d for d in doubts if d.sign == sign]
    if sign == Sign.LIKELY:  # Then remote readings as times would bury it.
        doubts = [d for d in doubts if d.sign >= Sign.POSSIBLE or not d.what.startswith("hold")]
    else:
        problem += f". It is left out, which assumes that {_assumption(roles)}"
    offers = [offer for doubt in doubts for offer in doubt.offers]
    offers.append(Offer(f"--ignore {column.handle}", "it has no bearing on the lifetimes"))
    return sign, question(problem, offers) + _hint_of_absent_survivors(doubts, roles)


def _ask_for_codes(column: Column, roles: Roles) -> str:
    """What was taken for a status by its name may hold counts."""
    offers = status.offers(column)
    if roles.open("status"):
        roles.status = None
        if not column.binary:
            doubts = *counts.as_count(column, roles), *counts.as_survivors(column, roles)
            offers += [offer for doubt in doubts for offer in doubt.offers]
        offers.append(Offer(f"--ignore {column.handle}", "it is no status"))
    codes = ", ".join(sorted(each or "blank" for each in status.codes_of(column))[:8])
    return question(f"column {column.name} holds {codes}, and it is not clear which means failed", offers)


def _about_the_reading(roles: Roles) -> Iterator[str]:
    """Warn of what a layout leaves open, though no column is left out."""
    value, count = roles.value, roles.count
    if roles.survivors and roles.open("survivors") and not roles.survivors.says(known.WITHDRAWN):
        ignore = Offer(f"--ignore {roles.survivors.handle}", "it is a covariate")
        confirm = Offer(f"--survivors {roles.survivors.handle}", "that is right")
        problem = f"column {roles.survivors.name} is taken to count the units withdrawn at each failure"
        yield question(problem, [confirm, ignore])
    if not value or value.ranged or roles.choices.timing or roles.survivor_times:
        return
    timings = []
    if roles.timing == "once":
        assert count and roles.at_risk
        if not np.ptp(roles.at_risk.tallies) and roles.tabular:  # They may be the same units each time.
            timings = ["once"] + ["cumulative"] * patterns.ascending(count.tallies)
            timings += ["since-last"] * bool(count.tallies.sum() <= roles.at_risk.tallies[0])
            timings = timings if len(timings) > 1 else []
    elif known.INSPECTIONS.search(value.key):
        timings = ["exact", "since-last", "once"] if roles.status else ["exact", "since-last"]
    elif count and count.whole and not roles.status and roles.tabular and count.name.lower() != "n.event":
        heaped = count.tallies.mean() >= 2 or (len(value.cells) > 3 and not np.ptp(np.diff(value.numbers)))
        if heaped and (roles.tabulates_survivors or not count.says(known.COUNTS | known.MAYBE_COUNTS, set())):
            timings = counts.timings_of(count, roles)
    if timings:
        assumed = TIMINGS[roles.timing or "exact"]
        problem = f"column {value.name} may hold the times of inspections; it is assumed that {assumed}"
        yield question(problem, [Offer(f"--timing {t}", TIMINGS[t]) for t in timings])


def review(roles: Roles) -> list[str]:
    """The warnings that a reading needs. A likely doubt is raised."""
    if roles.status and not roles.meaning:
        raise McgenError(_ask_for_codes(roles.status, roles))
    unsupported = list(counts.unsupported_count(roles))
    judged = [(column, *_doubt_about(column, roles)) for column in roles.spare]
    doubted = sorted((each for each in judged if each[1]), key=lambda each: -each[1])
    if doubted and doubted[0][1] == Sign.LIKELY:
        raise McgenError(doubted[0][2])
    warnings = [message for _, _, message in doubted[:_MOST_WARNINGS]]
    if more := [column.name for column, _, _ in doubted[_MOST_WARNINGS:]]:
        warnings.append(
            f"the like goes for columns {', '.join(more[:30])}; --ignore takes several, with commas"
        )
    return [*unsupported, *warnings, *_about_the_reading(roles)]
