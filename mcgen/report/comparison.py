"""A comparison of laws in words, line by line, for the terminal."""

import textwrap
from collections.abc import Iterator

from mcgen.analyses.comparison import Comparison, RankedFit, by_reason
from mcgen.base.errors import listed
from mcgen.report.results import data_lines, line
from mcgen.show.lines import aligned_rows
from mcgen.show.numbers import concise


def _pvalue(fit: RankedFit) -> str:
    if fit.pvalue is None or fit.pvalue_se is None:
        return "-"
    return (
        f"{'<' if fit.pvalue < 0.5 else '>'} {fit.pvalue:.4f}"
        if fit.bound
        else concise(fit.pvalue, fit.pvalue_se)
    )


def table(result: Comparison) -> list[list[str]]:
    rows = [["law", "AIC", "behind", "p-value", "B10 life", "estimates"]]
    for fit in result:
        estimates = " ".join(f"{name}={value:.5g}" for name, value in fit.parameters.items())
        life = f"{fit.quantiles[0].value:.5g}"
        rows.append([fit.model, f"{fit.aic:.2f}", f"{fit.delta_aic:.2f}", _pvalue(fit), life, estimates])
    return rows


def _wrapped(name: str, text: str) -> Iterator[str]:
    for index, part in enumerate(textwrap.wrap(text, 96)):
        yield line("" if index else name, part)


def comparison_lines(result: Comparison) -> Iterator[str]:
    yield from data_lines(result.data)
    if result.data.censored:
        yield line("Censoring", result[0].censoring)
    rows = table(result)
    yield ""
    for numbers, row in zip(aligned_rows([row[:-1] for row in rows], 1), rows, strict=True):
        yield f"{numbers}  {row[-1]}"
    yield ""
    if tests := list(dict.fromkeys(fit.test for fit in result if fit.test)):
        yield line(
            "p-values", f"by {listed(tests)}, with the Monte Carlo error of the last digit in brackets"
        )
    untested = by_reason(((fit.model, fit.untested) for fit in result if fit.untested), len(result))
    for name, reasons in ("Not fitted", by_reason(result.unfitted.items(), 0)), ("Not tested", untested):
        for index, reason in enumerate(reasons):
            yield from _wrapped("" if index else name, reason)
    yield from _wrapped("Verdict", result.verdict)
