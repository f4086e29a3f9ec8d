"""Whether a column that is left out could hold times that bear on the lifetimes."""

from collections.abc import Iterator

import numpy as np

from mcgen.data import patterns
from mcgen.data import vocabulary as known
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Doubt, Offer, Sign, pair_offers, sign_of
from mcgen.data.roles import Roles, is_covariate, is_start, may_count_periods
from mcgen.data.time_column import date_offers


def as_survivor_times(column: Column, roles: Roles) -> Iterator[Doubt]:
    value = roles.value
    if not value or roles.has_survivors or not column.numeric or column.binary or column.counts_rows:
        return
    if roles.status or roles.entry or roles.since or roles.timing or value.ranged:
        return
    if not roles.open("survivor_times") or (column.numbers == 0).any():
        return
    named = column.says(known.WITHDRAWN | known.SURVIVING)
    if not (named or patterns.alike_in_scale(column.numbers, value.numbers)):
        return
    offers = [Offer(f"--survivor-times {column.handle}", "it lists the times of units that did not fail")]
    fills = value.blank.any() and not (value.blank & column.blank).any()
    if fills:
        offers.append(
            Offer(f"--until {column.handle}", f"it gives the age of units whose {value.name} is blank")
        )
    ragged = (value.blank != column.blank).any()
    listed = roles.tabular and patterns.ascending(column.numbers) and not patterns.is_factor(column.numbers)
    sign = sign_of(likely=named and roles.open("status"), possible=named or fills, faint=ragged or listed)
    yield Doubt(sign, "hold survivors' times", offers)


def _pair_readings(low: Column, high: Column, roles: Roles) -> list[Offer]:
    if roles.value:
        intervals = roles.open("lower") and not (roles.timing or roles.until or roles.choices.until)
        return pair_offers(
            low, high, intervals=intervals, ages=not (roles.entry or (low.blank | high.blank).any())
        )
    if high is roles.lower and not roles.entry:
        return [Offer(f"--entry {low.handle}", "units came under observation at that age")]
    return []


def as_other_end(column: Column, roles: Roles) -> Iterator[Doubt]:
    """An age at entry, a start on the same clock, or the other end of an interval."""
    times = roles.times
    if not column.numeric or column.binary or column.counts_rows or not roles.open("entry"):
        return
    if roles.since or roles.survivor_times or column in roles.clock_times:
        return
    for low, high, side in (column, times, known.BEFORE), (times, column, known.AFTER):
        chance, offers = patterns.order_chance(low.numbers, high.numbers), _pair_readings(low, high, roles)
        if chance is None or not np.nanmax(low.numbers) > 0 or not offers:
            continue
        named = column.says(side, known.ENDS | {"at"}) or (low is column and is_start(column))
        reach = patterns.reach(low.numbers, high.numbers)
        close = chance < 0.5 or (reach > 0.4 and not patterns.is_factor(column.numbers))
        close |= low is column and column.constant  # All may have entered at one age, as after a burn-in.
        from_new = low is column and 0 in low.numbers and not (column.whole and np.nanmax(low.numbers) < 10)
        paired = chance < 1 and (
            (times.blank.any() and close) or patterns.on_a_grid(low.numbers, high.numbers)
        )
        if named or reach > 0.1:
            sign = sign_of(
                likely=roles.open("value") and (paired or (named and chance < 0.05)),
                possible=named or paired or chance < 0.01,
                faint=close or from_new,
            )
            yield Doubt(sign, "hold an age at entry, or the other end of an interval", offers)


def as_entry_to_another(column: Column, roles: Roles) -> Iterator[Doubt]:
    """A column that is called entry, but exceeds some lifetimes, may go with another column, or hold a slip."""
    if not roles.vacant("entry") or not column.says(known.ENTRIES, known.TIMES):
        return
    if column.numeric and not column.counts_rows and (column.numbers > roles.times.numbers).any():
        exits = [
            c for c in roles.spare if c.says(known.EXITS) and patterns.order_chance(column.numbers, c.numbers)
        ]
        offers = [offer for c in exits for offer in pair_offers(column, c, intervals=False)[:1]]
        sign = sign_of(possible=exits or not column.says({"age"}))
        yield Doubt(sign, f"hold ages at entry (though some are above {roles.times.name})", offers)


def as_right_truncation(column: Column, roles: Roles) -> Iterator[Doubt]:
    """If later failures would never have been recorded, a fit that ignores it finds lives too short."""
    bounds = column.numeric and not column.binary and (roles.times.numbers <= column.numbers).all()
    named = column.says({"truncation"}) and (bounds or column.says({"right"}) or "right" in column.levels)
    limit = bounds and column.constant and not roles.has_survivors and not column.says(known.LABELS)
    if named or (limit and patterns.reach(roles.times.numbers, column.numbers) > 0.7):
        what = "mark right truncation, where later failures go unrecorded, which mcgen cannot fit"
        yield Doubt(sign_of(likely=named, faint=True), what, [])


def as_periods(column: Column, roles: Roles) -> Iterator[Doubt]:
    """Ranges, or what look like the rows' numbers, may be the times, with the supposed lifetimes as their counts."""
    value = roles.value
    if not value or value.says(known.TIMES) or roles.count or roles.status or not roles.open("value"):
        return
    binned = column.ranged and len(column.levels) == len(column.cells) and not is_covariate(column)
    if (binned or may_count_periods(column)) and value.whole:
        offer = Offer(f"--column {column.handle} --count {value.handle}", f"{value.name} counts the failures")
        yield Doubt(Sign.POSSIBLE, "hold the times", [offer])


def as_date(column: Column, roles: Roles) -> Iterator[Doubt]:
    """Beside dates, a column of numbers that is not named as a time may be a covariate."""
    value = roles.value
    if column.dated and value and roles.open("value") and not value.says(known.TIMES):
        offers = [each for each in date_offers(roles.spare) if f"--column {column.handle}" in each.flags]
        if offers:
            likely = column.says(known.FAILING) and value.says(known.COVARIATES)
            yield Doubt(sign_of(likely=likely, possible=True), "end the lifetimes", offers)
