"""Whether a column that is left out could count units, and whether one that was taken to does."""

import re
from collections.abc import Iterator

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data import patterns, status
from mcgen.data import vocabulary as known
from mcgen.data.choices import TIMINGS
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Doubt, Offer, Sign, question, sign_of
from mcgen.data.roles import Roles, counts, is_covariate


def _looks_counted(column: Column, roles: Roles) -> bool:
    """Whether whole numbers vary as counts do, and not as labels, settings or measurements."""
    values = column.tallies
    if patterns.is_serial(values) or roles.repeats_rows or column in roles.clock_times:
        return False
    if values.min() > 0 and patterns.is_factor(values):
        return bool(roles.tabular and 1 < values.max() <= 10)
    if values.size > 12 and np.gcd.reduce(values.astype(np.int64)) in (
        5,
        10,
    ):  # Scores and settings are round.
        return False
    if values.size > 50 and not roles.tabular and np.median(values) > 10 and roles.scattered:
        return False
    clustered = values.min() > 5 and values.max() < 3 * values.min()
    return not clustered or (roles.tabular and values.size <= 30 and values.min() < 10_000)


def _is_measured(column: Column) -> bool:
    """Whether the heading is that of a time, or has a unit in brackets."""
    unit = re.search(r"\((?!(n|#|no|nr|num\w*|units?|pcs|pieces|stk|qty|count)\.?\))", column.name.lower())
    return column.says(known.TIMES) or bool(unit)


def as_count(column: Column, roles: Roles) -> Iterator[Doubt]:
    name = column.handle
    if not roles.vacant("count") or column.binary or not column.numeric:
        return
    # A count may be missing here and there, but blanks among later times are open ends.
    gappy = column.blank.mean() > 0.25 or (
        column.blank.any() and not (column.numbers < roles.times.numbers).any()
    )
    if not column.whole or (gappy and not column.says(known.FAILING)):
        if column.says(known.WEIGHTS, known.words("sampling sample case survey")) and "(" not in column.name:
            yield Doubt(Sign.POSSIBLE, "weight the rows (weights must be whole numbers)", [])
        return
    looks = _looks_counted(column, roles)
    named = column.says(known.FAILURE_COUNTS | known.COUNTS) or "number of" in column.key
    named |= column.says({"weight", "weights"}) and column.tallies.min() <= 5  # Heavier ones are of bodies.
    failures = not (roles.status or patterns.is_serial(column.numbers)) and counts(column, known.FAILING)
    bins = (
        roles.upper
        and patterns.distinct(roles.times.numbers)
        and patterns.on_a_grid(roles.times.numbers, roles.upper.numbers)
    )
    sign = sign_of(
        likely=(named and not _is_measured(column))
        or (failures and roles.tabular and not column.counts_rows)
        or (looks and not is_covariate(column) and (bins or roles.at_risk or roles.times.ranged)),
        possible=(failures and not column.counts_rows)
        or (column.says(known.WEIGHTS) and "(" not in column.name),
        faint=looks and not _is_measured(column),
    )
    offers = [Offer(f"--count {name}", "it counts each row's units")]
    if (
        roles.value
        and not (roles.status or roles.timing or roles.survivor_times or roles.value.ranged)
        and roles.tabular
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


def _on_test_offers(column: Column, roles: Roles) -> Iterator[tuple[Offer, bool]]:
    """How a column could count the units on test beside the failures, and whether the sums then come out exactly."""
    name, values = column.handle, column.tallies
    assert roles.count
    failed = roles.count.tallies
    if roles.timing == "cumulative":
        failed = np.diff(failed, prepend=0)
    leaving = failed + (roles.survivors.tallies if roles.survivors else 0)
    if roles.tabular and not np.ptp(values) and values[0] >= leaving.sum():
        yield Offer(f"--at-risk {name}", "it is the number put on test"), False
    for flag, at_risk, case in (
        ("--at-risk", values, "on test before"),
        ("--remaining", values + leaving, "left after"),
    ):
        if roles.tabular and patterns.can_be_at_risk(at_risk, leaving):
            exact = values.size > 2 and not patterns.unaccounted(at_risk, leaving)[:-1].any()
            yield Offer(f"{flag} {name}", f"it counts the units {case} each row's failures"), exact
    once = roles.value and not roles.survivors and not roles.value.ranged
    if once:
        yield Offer(f"--survivors {name} --timing once", "that many passed their only inspection"), False
    if once and (values >= roles.count.tallies).all():
        yield Offer(f"--at-risk {name} --timing once", "that many had their only inspection"), False
    if roles.open("count") and (values <= failed).all() and not roles.survivors:
        swapped = f"--count {name} --at-risk {roles.count.handle}"
        if roles.tabular and patterns.can_be_at_risk(failed, values):
            yield (
                Offer(swapped, f"it counts the failures among {roles.count.name} units still on test"),
                False,
            )
        if once:
            yield (
                Offer(f"{swapped} --timing once", "it counts the failures among units inspected once"),
                False,
            )


def as_survivors(column: Column, roles: Roles) -> Iterator[Doubt]:
    """Withdrawals, or the units that were at risk, inspected or left."""
    name = column.handle
    if roles.at_risk or roles.remaining or roles.survivor_times or not roles.open("survivors"):
        return
    named = column.says(known.WITHDRAWN | known.SURVIVING) and not column.says(known.TIMES)
    if not column.whole or (roles.marks_survivors and (column.binary or not named)):
        return
    values, offers, exact = column.tallies, [], False
    if roles.count and np.array_equal(values, roles.count.tallies.cumsum()):
        return
    if not roles.survivors and (roles.tabular or named or roles.count) and not counts(column, known.FAILING):
        offers.append(Offer(f"--survivors {name}", "that many more units left the test at each row's time"))
    if roles.count and roles.count.whole and not roles.status and not column.binary:
        found = dict(_on_test_offers(column, roles))
        offers, exact = [*offers, *found], any(found.values())
        named |= counts(column, known.INSPECTED | known.MAYBE_COUNTS | {"risk", "test"})
    elif roles.value and not roles.count and roles.tabular and roles.times.numbers[0] == 0:
        if patterns.ascending(-values):
            offers.append(
                Offer(f"--remaining {name}", "it counts the units still running at each inspection")
            )
    if offers or named:
        looks = _looks_counted(column, roles) or (roles.tabular and 0 in values)
        sign = sign_of(
            likely=(named or exact) and roles.open("status") and not column.binary,
            possible=named or exact,
            faint=(looks or (roles.count and not patterns.is_serial(values))) and not _is_measured(column),
        )
        yield Doubt(sign, "count survivors" + ("" if offers else " (add it to the column that does)"), offers)


def unsupported_count(roles: Roles) -> Iterator[str]:
    """A heading's word alone does not multiply the units: the rows must also look like a table of counts.

    A word that can mean nothing else draws at most a warning. Any other is asked about.
    """
    count, gone = roles.count, roles.survivors
    grouped = roles.lower or roles.times.ranged or roles.timing or roles.at_risk or roles.survivor_times
    if not count or count.binary or grouped or not roles.open("count", "survivors"):
        return
    plain = count.says(known.COUNTS) or count.key == "number in state"
    of_failures = count.says(known.FAILURE_COUNTS) and patterns.distinct(roles.times.numbers)
    names = [c for c in roles.spare if c.says(known.UNIT_NAMES, known.words("id no nr number"))]
    flagged = gone and len(gone.levels) <= 2 and status.candidates([gone]) and not of_failures
    if gone and flagged:
        against = f"{gone.name} may be a status"
    elif names and not of_failures:
        against = f"{names[0].name} seems to name single units"
    elif not plain and not patterns.in_order(roles.times.numbers):
        against = "the rows are not in order of time"
    else:
        return
    flags = f"--count {count.handle}" + (f" --survivors {gone.handle}" if gone else "")
    offers = [Offer(flags, "it does"), *(status.offers(gone) if gone and flagged else [])]
    offers.append(Offer(f"--ignore {count.handle}", "each row is one unit"))
    doubt = question(f"by its heading, column {count.name} counts units, but {against}", offers)
    if not plain:
        raise McgenError(doubt)
    yield doubt
