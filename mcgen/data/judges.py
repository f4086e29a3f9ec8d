"""What a column that is left out could be, by its values and its name.

Each judge says how the column could change the likelihood, with the flags that would read it so, and how
strong the signs are.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mcgen.arrays import Floats
from mcgen.data import numerals, patterns, status
from mcgen.data import vocabulary as known
from mcgen.data.cells import ERROR
from mcgen.data.columns import Column
from mcgen.data.questions import Offer, pair_offers
from mcgen.data.roles import TIMINGS, Choices, Roles, counts, is_covariate, is_start, may_count_periods
from mcgen.data.values import date_offers


class Sign(IntEnum):
    """CONCEIVABLE is mentioned only beside something stronger. FAINT is dismissed by a covariate's name."""

    CONCEIVABLE = 0
    FAINT = 1
    POSSIBLE = 2
    LIKELY = 3


class Doubt(NamedTuple):
    sign: Sign
    what: str
    offers: list[Offer]


def _sign(*, likely: object = False, possible: object = False, faint: object = False) -> Sign:
    return Sign.LIKELY if likely else Sign.POSSIBLE if possible else Sign.FAINT if faint else Sign.CONCEIVABLE


@dataclass
class Reading:
    """What the judges need to know of the columns that are used."""

    roles: Roles
    choices: Choices

    @property
    def times(self) -> Floats:
        return self.roles.times.numbers

    @cached_property
    def marks_survivors(self) -> bool:
        roles = self.roles
        if roles.status and roles.meaning and len(roles.status.levels) > 1:
            return True
        if roles.upper:
            return not np.isfinite(roles.upper.numbers).all()
        return bool(roles.until or self.choices.until or roles.times.marked.any())

    @property
    def has_survivors(self) -> bool:
        return self.marks_survivors or self.roles.tabulates_survivors

    @cached_property
    def tabular(self) -> bool:
        """Whether the rows run in order of time, as a table of counts does."""
        return patterns.ascending(self.times)

    @cached_property
    def scattered(self) -> bool:
        """Whether most times differ, as those of single units do."""
        return np.unique(self.times).size > self.times.size / 2

    @cached_property
    def clock_times(self) -> set[Column]:
        """Two columns whose difference is the lifetime add nothing to it."""
        numeric = [column for column in self.roles.spare if column.numeric][:12]
        pairs = permutations(numeric, 2)
        return {
            c
            for a, b in pairs
            if np.allclose(b.numbers[:200] - a.numbers[:200], self.times[:200])
            for c in (a, b)
        }

    @cached_property
    def repeats_rows(self) -> bool:
        """Rows that are the same in all but their numbering stand for single units: a count would join them."""
        columns = [c for c in [*self.roles.taken().values(), *self.roles.spare] if not c.counts_rows]
        rows = list(zip(*(column.cells[:5000] for column in columns), strict=True))
        return len(rows) - len(set(rows)) > max(1, len(rows) / 10)


def as_status(column: Column, reading: Reading) -> Iterator[Doubt]:
    roles = reading.roles
    if reading.has_survivors or roles.status or not reading.choices.open("status") or column.counts_rows:
        return
    codes = status.codes_of(column) - numerals.MISSING
    recurring, text = (
        2 <= len(codes) < len(column.every),
        not (column.numeric or column.dated or column.ranged),
    )
    coded = recurring and (len(codes) <= 20 if text else codes <= known.words("-1 0 1 2 3 4 5 9 99"))
    ticked = bool(codes and column.levels & numerals.MISSING)
    named = status.is_likely(column)
    few = 2 <= len(codes) <= 3
    if coded or ticked or named or few:
        ended = few and patterns.marks_the_end(column, reading.times)
        lettered = codes in (set("abcdef"[: len(codes)]), {"m", "f"}, {"male", "female"})
        sign = _sign(
            likely=roles.value and (named or (ended and not is_covariate(column))),
            possible=named or ended or column.binary,
            faint=ticked or (coded and not lettered),
        )
        yield Doubt(sign, "say which units failed", status.offers(column))
    elif text and len(codes) > 1 and sum(cell.count(" ") > 1 for cell in column.cells[:200]) > 1:
        yield Doubt(
            Sign.FAINT, "say in its remarks that some units did not fail (then add a status column)", []
        )


def _looks_counted(column: Column, reading: Reading) -> bool:
    """Whether whole numbers vary as counts do, and not as labels, settings or measurements."""
    values = column.tallies
    if patterns.is_serial(values) or reading.repeats_rows or column in reading.clock_times:
        return False
    if values.min() > 0 and patterns.is_factor(values):
        return bool(reading.tabular and 1 < values.max() <= 10)
    if values.size > 12 and np.gcd.reduce(values.astype(np.int64)) in (
        5,
        10,
    ):  # Scores and settings are round.
        return False
    if values.size > 50 and not reading.tabular and np.median(values) > 10 and reading.scattered:
        return False
    clustered = values.min() > 5 and values.max() < 3 * values.min()
    return not clustered or (reading.tabular and values.size <= 30 and values.min() < 10_000)


def _is_measured(column: Column) -> bool:
    """Whether the heading is that of a time, or has a unit in brackets."""
    unit = re.search(r"\((?!(n|#|no|nr|num\w*|units?|pcs|pieces|stk|qty|count)\.?\))", column.name.lower())
    return column.says(known.TIMES) or bool(unit)


def as_count(column: Column, reading: Reading) -> Iterator[Doubt]:
    roles, name = reading.roles, column.handle
    if roles.count or not reading.choices.open("count") or column.binary or not column.numeric:
        return
    # A count may be missing here and there, but blanks among later times are open ends.
    gappy = column.blank.mean() > 0.25 or (column.blank.any() and not (column.numbers < reading.times).any())
    if not column.whole or (gappy and not column.says(known.FAILING)):
        if column.says(known.WEIGHTS, known.words("sampling sample case survey")) and "(" not in column.name:
            yield Doubt(Sign.POSSIBLE, "weight the rows (weights must be whole numbers)", [])
        return
    looks = _looks_counted(column, reading)
    named = column.says(known.FAILURE_COUNTS | known.COUNTS) or "number of" in column.key
    named |= column.says({"weight", "weights"}) and column.tallies.min() <= 5  # Heavier ones are of bodies.
    failures = not (roles.status or patterns.is_serial(column.numbers)) and counts(column, known.FAILING)
    bins = (
        roles.upper
        and patterns.distinct(reading.times)
        and patterns.on_a_grid(reading.times, roles.upper.numbers)
    )
    sign = _sign(
        likely=(named and not _is_measured(column))
        or (failures and reading.tabular and not column.counts_rows)
        or (looks and not is_covariate(column) and (bins or roles.at_risk or roles.times.ranged)),
        possible=(failures and not column.counts_rows)
        or (column.says(known.WEIGHTS) and "(" not in column.name),
        faint=looks and not _is_measured(column),
    )
    offers = [Offer(f"--count {name}", "it counts each row's units")]
    if (
        roles.value
        and not (roles.status or roles.timing or roles.survivor_times or roles.value.ranged)
        and reading.tabular
    ):
        timings = timings_of(column, roles) if named or failures else []
        offers = [Offer(f"--count {name} --timing {t}", TIMINGS[t]) for t in timings] or offers
    yield Doubt(sign, "count units", offers)


def timings_of(count: Column, roles: Roles) -> list[str]:
    """When the failures that are counted at each time may have happened."""
    assert roles.value
    starts = roles.value.numbers[0] == 0 and count.tallies[0] > 0
    timings = ["until-next"] if starts else ["exact", "since-last"]
    if not starts and roles.value.says(known.LOWER):
        timings.append("until-next")
    return timings + ["cumulative"] * (patterns.ascending(count.tallies) and not starts)


def _on_test_offers(column: Column, reading: Reading) -> Iterator[tuple[Offer, bool]]:
    """How a column could count the units on test beside the failures, and whether the sums then come out exactly."""
    roles, name, values = reading.roles, column.handle, column.tallies
    assert roles.count
    failed = roles.count.tallies
    if roles.timing == "cumulative":
        failed = np.diff(failed, prepend=0)
    leaving = failed + (roles.survivors.tallies if roles.survivors else 0)
    if reading.tabular and not np.ptp(values) and values[0] >= leaving.sum():
        yield Offer(f"--at-risk {name}", "it is the number put on test"), False
    for flag, at_risk, case in (
        ("--at-risk", values, "on test before"),
        ("--remaining", values + leaving, "left after"),
    ):
        if reading.tabular and patterns.can_be_at_risk(at_risk, leaving):
            exact = values.size > 2 and not patterns.unaccounted(at_risk, leaving)[:-1].any()
            yield Offer(f"{flag} {name}", f"it counts the units {case} each row's failures"), exact
    once = roles.value and not roles.survivors and not roles.value.ranged
    if once:
        yield Offer(f"--survivors {name} --timing once", "that many passed their only inspection"), False
    if once and (values >= roles.count.tallies).all():
        yield Offer(f"--at-risk {name} --timing once", "that many had their only inspection"), False
    if reading.choices.open("count") and (values <= failed).all() and not roles.survivors:
        swapped = f"--count {name} --at-risk {roles.count.handle}"
        if reading.tabular and patterns.can_be_at_risk(failed, values):
            yield (
                Offer(swapped, f"it counts the failures among {roles.count.name} units still on test"),
                False,
            )
        if once:
            yield (
                Offer(f"{swapped} --timing once", "it counts the failures among units inspected once"),
                False,
            )


def as_survivors(column: Column, reading: Reading) -> Iterator[Doubt]:
    """Withdrawals, or the units that were at risk, inspected or left."""
    roles, name = reading.roles, column.handle
    if roles.at_risk or roles.remaining or roles.survivor_times or not reading.choices.open("survivors"):
        return
    named = column.says(known.WITHDRAWN | known.SURVIVING) and not column.says(known.TIMES)
    if not column.whole or (reading.marks_survivors and (column.binary or not named)):
        return
    values, offers, exact = column.tallies, [], False
    if roles.count and np.array_equal(values, roles.count.tallies.cumsum()):
        return
    if (
        not roles.survivors
        and (reading.tabular or named or roles.count)
        and not counts(column, known.FAILING)
    ):
        offers.append(Offer(f"--survivors {name}", "that many more units left the test at each row's time"))
    if roles.count and roles.count.whole and not roles.status and not column.binary:
        found = dict(_on_test_offers(column, reading))
        offers, exact = [*offers, *found], any(found.values())
        named |= counts(column, known.INSPECTED | known.MAYBE_COUNTS | {"risk", "test"})
    elif roles.value and not roles.count and reading.tabular and reading.times[0] == 0:
        if patterns.ascending(-values):
            offers.append(
                Offer(f"--remaining {name}", "it counts the units still running at each inspection")
            )
    if offers or named:
        looks = _looks_counted(column, reading) or (reading.tabular and 0 in values)
        sign = _sign(
            likely=(named or exact) and reading.choices.open("status") and not column.binary,
            possible=named or exact,
            faint=(looks or (roles.count and not patterns.is_serial(values))) and not _is_measured(column),
        )
        yield Doubt(sign, "count survivors" + ("" if offers else " (add it to the column that does)"), offers)


def as_survivor_times(column: Column, reading: Reading) -> Iterator[Doubt]:
    value = reading.roles.value
    if not value or reading.has_survivors or not column.numeric or column.binary or column.counts_rows:
        return
    roles = reading.roles
    if roles.status or roles.entry or roles.since or roles.timing or value.ranged:
        return
    if not reading.choices.open("survivor_times") or (column.numbers == 0).any():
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
    listed = reading.tabular and patterns.ascending(column.numbers) and not patterns.is_factor(column.numbers)
    sign = _sign(
        likely=named and reading.choices.open("status"), possible=named or fills, faint=ragged or listed
    )
    yield Doubt(sign, "hold survivors' times", offers)


def _pair_readings(low: Column, high: Column, reading: Reading) -> list[Offer]:
    roles, choices = reading.roles, reading.choices
    if roles.value:
        intervals = choices.open("lower") and not (roles.timing or roles.until or choices.until)
        return pair_offers(
            low, high, intervals=intervals, ages=not (roles.entry or (low.blank | high.blank).any())
        )
    if high is roles.lower and not roles.entry:
        return [Offer(f"--entry {low.handle}", "units came under observation at that age")]
    return []


def as_other_end(column: Column, reading: Reading) -> Iterator[Doubt]:
    """An age at entry, a start on the same clock, or the other end of an interval."""
    roles, times = reading.roles, reading.roles.times
    if not column.numeric or column.binary or column.counts_rows or not reading.choices.open("entry"):
        return
    if roles.since or roles.survivor_times or column in reading.clock_times:
        return
    for low, high, side in (column, times, known.BEFORE), (times, column, known.AFTER):
        chance, offers = patterns.order_chance(low.numbers, high.numbers), _pair_readings(low, high, reading)
        if chance is None or not np.nanmax(low.numbers) > 0 or not offers:
            continue
        named = column.says(side, known.ENDS | {"at"}) or (low is column and is_start(column))
        reach = patterns.reach(low.numbers, high.numbers)
        close = chance < 0.5 or (reach > 0.4 and not patterns.is_factor(column.numbers))
        from_new = low is column and 0 in low.numbers and not (column.whole and np.nanmax(low.numbers) < 10)
        paired = chance < 1 and (
            (times.blank.any() and close) or patterns.on_a_grid(low.numbers, high.numbers)
        )
        if named or reach > 0.1:
            sign = _sign(
                likely=reading.choices.open("value") and (paired or (named and chance < 0.05)),
                possible=named or paired or chance < 0.01,
                faint=close or from_new,
            )
            yield Doubt(sign, "hold an age at entry, or the other end of an interval", offers)


def as_entry_to_another(column: Column, reading: Reading) -> Iterator[Doubt]:
    """A column that is called entry, but exceeds some lifetimes, may go with another column, or hold a slip."""
    roles = reading.roles
    if roles.entry or not reading.choices.open("entry") or not column.says(known.ENTRIES, known.TIMES):
        return
    if column.numeric and not column.counts_rows and (column.numbers > reading.times).any():
        exits = [
            c for c in roles.spare if c.says(known.EXITS) and patterns.order_chance(column.numbers, c.numbers)
        ]
        offers = [offer for c in exits for offer in pair_offers(column, c, intervals=False)[:1]]
        sign = _sign(possible=exits or not column.says({"age"}))
        yield Doubt(sign, f"hold ages at entry (though some are above {roles.times.name})", offers)


def as_periods(column: Column, reading: Reading) -> Iterator[Doubt]:
    """Ranges, or what look like the rows' numbers, may be the times, with the supposed lifetimes as their counts."""
    roles, value = reading.roles, reading.roles.value
    if (
        not value
        or roles.count
        or roles.status
        or not reading.choices.open("value")
        or value.says(known.TIMES)
    ):
        return
    binned = column.ranged and len(column.levels) == len(column.cells) and not is_covariate(column)
    if (binned or may_count_periods(column)) and value.whole:
        offer = Offer(f"--column {column.handle} --count {value.handle}", f"{value.name} counts the failures")
        yield Doubt(Sign.POSSIBLE, "hold the times", [offer])


def as_date(column: Column, reading: Reading) -> Iterator[Doubt]:
    """Beside dates, a column of numbers that is not named as a time may be a covariate."""
    value = reading.roles.value
    if column.dated and value and reading.choices.open("value") and not value.says(known.TIMES):
        offers = [
            each for each in date_offers(reading.roles.spare) if f"--column {column.handle}" in each.flags
        ]
        if offers:
            likely = column.says(known.FAILING) and value.says(known.COVARIATES)
            yield Doubt(_sign(likely=likely, possible=True), "end the lifetimes", offers)


def as_unreadable(column: Column, _reading: Reading) -> Iterator[Doubt]:
    if all(ERROR.fullmatch(cell) for cell in column.cells if cell) and any(column.cells):
        yield Doubt(Sign.POSSIBLE, "matter, but holds only errors or formulas without a value", [])


JUDGES: tuple[Callable[[Column, Reading], Iterator[Doubt]], ...] = (
    as_status,
    as_count,
    as_survivors,
    as_survivor_times,
    as_other_end,
    as_entry_to_another,
    as_periods,
    as_date,
    as_unreadable,
)
