"""Lookups and tests in words, line by line, for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mcgen.base.errors import listed
from mcgen.show.lines import one_line
from mcgen.show.numbers import with_error

if TYPE_CHECKING:
    from mcgen.analyses.decision import TestResult
    from mcgen.data.lifetimes import DataSummary
    from mcgen.tables.estimate import CriticalValues, Estimate


def line(name: str, text: str) -> str:
    return f"{name:<13}{one_line(text)}"


def source(estimate: Estimate) -> str:
    failed = f" ({estimate.failures:,} had no value, and are left out)" if estimate.failures else ""
    return f"{estimate.replications:,} replications{failed}; source: {estimate.source}"


def p_text(p: float, se: float, bound: bool) -> str:
    if not bound:
        return with_error(p, se)
    return f"{'at most' if p < 0.5 else 'close to'} {p:.2g} (a bound: the statistic lies beyond every simulated value)"


def rejection(critical: CriticalValues) -> str:
    sides = {"below": critical.lower, "above": critical.upper}
    text = " or ".join(
        f"{side} {with_error(point.value, point.se)}" for side, point in sides.items() if point
    )
    point = critical.lower or critical.upper
    tied = point is not None and critical.size < 0.999 * critical.level - 3 / point.replications
    return text + (f"; ties make the attained size {critical.size:.4g}" if tied else "")


def data_lines(data: DataSummary, name: str = "Data") -> Iterator[str]:
    yield line(name, str(data))
    yield from (line("", note) for note in data.notes)


def test_lines(result: TestResult) -> Iterator[str]:
    yield from data_lines(result.data, "First" if result.data_y else "Data")
    if result.data_y:
        yield from data_lines(result.data_y, "Second")
    if result.data.censored or (result.data_y and result.data_y.censored):
        yield line("Censoring", result.censoring)
    yield line("Null", result.null_hypothesis)
    yield line("Alternative", result.alternative_hypothesis)
    if result.method:
        yield line("Method", result.method)
        yield line("Assumption", result.assumption)
    elif result.exact:
        yield line("Method", "exact: the null distribution has no unknown parameter")
    else:
        names = {"share": "censored share"}
        fitted = listed([f"{names.get(name, name)} {value:.4g}" for name, value in result.estimated.items()])
        yield line("Bootstrap", f"from the fitted null, with {fitted}, so the level is approximate")
    if result.real_size:
        yield line("", result.real_size)
    yield line("Statistic", f"{result.name} = {result.statistic:.6g}")
    yield line("Critical", rejection(result.critical))
    yield line("p-value", p_text(result.pvalue, result.pvalue_se, result.bound))
    if point := result.critical.lower or result.critical.upper:
        yield line("", source(point))
    close = " (the p-value is within Monte Carlo error of it)" * (
        abs(result.pvalue - result.level) < 2 * result.pvalue_se
    )
    yield line(
        "Decision",
        f"{'reject' if result.reject else 'do not reject'} the null hypothesis at level {result.level:g}{close}",
    )
