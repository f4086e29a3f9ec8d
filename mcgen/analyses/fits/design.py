"""The life test that a fit assumes, which decides whether its intervals can be exact."""

from dataclasses import dataclass, replace

import numpy as np

from mcgen.analyses.life_tests import LifeTest, life_test
from mcgen.base.errors import McgenError
from mcgen.base.parameters import MOST_N, Values
from mcgen.data.lifetimes import Lifetimes


@dataclass(frozen=True)
class Design:
    """`cell` holds the parameters of a complete, Type-II or progressive test, and is None for any other.

    `test` is None for inspections, late entries, and more units than can be listed.
    """

    words: str
    cell: Values | None = None
    test: LifeTest | None = None

    def listed_test(self, needing: str) -> LifeTest:
        if self.test is None:
            raise McgenError(
                f"{needing} needs the exact times of at most {MOST_N:,} units that were watched from new, and "
                "some failures; mle with likelihood intervals takes any data"
            )
        return self.test


def _of_many(data: Lifetimes) -> Design:
    """Too many units to list one by one."""
    summary, last = data.summary, data.upper[~data.survived].max()
    cell = {"n": summary.units, "censored": summary.censored}
    if not summary.censored:
        return Design("none", cell)
    if (data.time[data.survived] == last).all():
        return Design(f"Type-II, stopped at the last failure, {last:g}", cell)
    return Design("independent of the lifetimes")


def designed(data: Lifetimes, censoring: object, censored: int | None) -> tuple[Lifetimes, Design]:
    """The data with every survivor in its place, and the design that is stated or that they show."""
    if censoring is None:
        whole = data.with_censored(censored)
        summary = whole.summary
        if summary.late or summary.in_intervals or not summary.failures:
            kinds = ["late entries"] * bool(summary.late) + ["inspections"] * bool(summary.in_intervals)
            return whole, Design(f"{' and '.join(kinds)}, independent of the lifetimes")
        if summary.units > MOST_N:
            return whole, _of_many(whole.occupied())
    test = life_test(data, "a fit under a stated scheme", censoring, censored)
    if censoring is not None and not data.summary.censored:
        added = test.survivors.size
        whole = replace(
            data,
            time=np.append(data.time, test.survivors),
            upper=np.append(data.upper, np.full(added, np.inf)),
            count=np.append(data.count, np.ones(added, np.int64)),
            rows=np.append(data.rows, np.full(added, data.rows[-1] + 1)),
            entry=None,
        )
    else:
        whole = data.with_censored(censored)
    return whole, Design(test.words, test.values if test.pivotal else None, test)
