"""The design that a fit assumes, which decides whether its intervals can be exact or resampled."""

from dataclasses import replace

import numpy as np

from mcgen.analyses.life_tests import life_test, under_rows
from mcgen.base.parameters import MOST_N
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs.design import COMPLETE, Design
from mcgen.designs.schemes import TypeTwo


def _of_many(data: Lifetimes) -> tuple[Design, str]:
    """Too many units to list one by one."""
    summary, last = data.summary, data.upper[~data.survived].max()
    if not summary.censored:
        return COMPLETE, "none"
    if (data.time[data.survived] == last).all():
        return TypeTwo(summary.failures), f"Type-II, stopped at the last failure, {last:g}"
    return Design(), "independent of the lifetimes"


def designed(data: Lifetimes, censoring: object, censored: int | None) -> tuple[Lifetimes, Design, str]:
    """The data with every survivor in its place; the design that is stated or that they show; and its words."""
    whole = data.with_censored(censored)
    if censoring is None:
        summary = whole.summary
        if summary.late or summary.in_intervals or not summary.failures:
            kinds = {"late entries": summary.late, "inspections": summary.in_intervals}
            words = " and ".join(kind for kind, units in kinds.items() if units)
            return whole, Design(), f"{words or 'survivors only'}, independent of the lifetimes"
        if summary.units > MOST_N:
            return whole, *_of_many(whole.occupied())
    elif stated := under_rows(whole, censoring):
        return *stated, stated[1].label
    test = life_test(data, "a fit under a stated scheme", censoring, censored)
    if censoring is not None and not data.summary.censored:
        survivors = test.survivors
        whole = replace(
            data,
            time=np.append(data.time, survivors),
            upper=np.append(data.upper, np.full(survivors.size, np.inf)),
            count=np.append(data.count, np.ones(survivors.size, np.int64)),
            rows=np.append(data.rows, np.full(survivors.size, data.rows[-1] + 1)),
            entry=None,
        )
    return whole, test.design, test.words
