"""Results in words, line by line, for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mcgen.report.formats import aligned_rows, one_line
from mcgen.report.numbers import rounded, with_error

if TYPE_CHECKING:
    from mcgen.inference.apply import TestResult
    from mcgen.inference.fitting import Fit
    from mcgen.inference.intervals import Interval
    from mcgen.inference.lfr import GroupedLfr
    from mcgen.inference.lifetimes import DataSummary
    from mcgen.inference.stress import StressStrength
    from mcgen.lookup import CriticalValues, Estimate


def _line(name: str, text: str) -> str:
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
    yield _line(name, str(data))
    yield from (_line("", note) for note in data.notes)


def test_lines(result: TestResult) -> Iterator[str]:
    yield from data_lines(result.data)
    yield _line("Null", result.null_hypothesis)
    yield _line("Alternative", result.alternative_hypothesis)
    for name, value in result.estimated.items():
        yield _line("Bootstrap", f"at the fitted {name} {value:.6g}, so the level is approximate")
    yield _line("Statistic", f"{result.name} = {result.statistic:.6g}")
    yield _line("Critical", rejection(result.critical))
    yield _line("p-value", p_text(result.pvalue, result.pvalue_se, result.bound))
    if point := result.critical.lower or result.critical.upper:
        yield _line("", source(point))
    close = " (the p-value is within Monte Carlo error of it)" * (
        abs(result.pvalue - result.level) < 2 * result.pvalue_se
    )
    yield _line(
        "Decision",
        f"{'reject' if result.reject else 'do not reject'} the null hypothesis at level {result.level:g}{close}",
    )


def _percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def _span(ends: tuple[float, float], errors: tuple[float, float] | None = None) -> str:
    if errors and any(errors):
        return " to ".join(map(with_error, ends, errors))
    return "none: on the boundary" if math.isnan(ends[0]) else f"{ends[0]:.6g} to {ends[1]:.6g}"


def _parameter_lines(result: Fit) -> list[str]:
    values = result.parameters | ({"rate": 1 / result.parameters["scale"]} if "rate" in result.se else {})
    rows = [["", "estimate", "se", f"{_percent(result.confidence)} Wald interval"]]
    for name, value in values.items():
        se = "" if math.isnan(result.se[name]) else f"{result.se[name]:.4g}"
        rows.append(
            [
                f"{'rate (1/scale)' if name == 'rate' else name:<11}",
                f"{value:.6g}",
                se,
                _span(result.intervals[name]),
            ]
        )
    return aligned_rows(rows, 1)


def fit_lines(result: Fit) -> Iterator[str]:
    yield from data_lines(result.data)
    yield _line("Model", f"{result.model}, by maximum likelihood")
    yield from _parameter_lines(result)
    yield _line("loglik", f"{result.loglik:.4f}")
    yield _line("Mean life", f"{result.mttf:.6g}")


def interval_lines(results: list[Interval], skipped: dict[str, str]) -> Iterator[str]:
    first = results[0]
    yield from data_lines(first.data)
    shape = f", shape {first.parameters['shape']:g}" if "shape" in first.parameters else ""
    caveat = "; the shape is estimated, so the intervals are approximate" * first.approximate
    yield _line("Model", f"{first.parameters['distribution']}{shape}{caveat}")
    rows = [["pivot", "for", "BLUE", f"{_percent(first.confidence)} interval (Monte Carlo error)", "source"]]
    for each in results:
        known = [
            f" at {name} {each.parameters[name]:g}"
            for name in ("location", "scale")
            if name in each.parameters
        ]
        ends = _span((each.lower, each.upper), (each.lower_se, each.upper_se))
        rows.append([each.pivot, each.target + "".join(known), f"{each.estimate:.6g}", ends, each.source])
    yield from aligned_rows(rows, 2)
    yield from (f"{pivot} needs --{name}" for pivot, name in skipped.items())


def stress_lines(result: StressStrength) -> Iterator[str]:
    yield from data_lines(result.data_x, "X")
    yield from data_lines(result.data_y, "Y")
    mle, bayes = result.mle, result.bayes
    yield _line(
        "MLE",
        f"shape {mle.shape:.6g}, theta_x {mle.theta_x:.6g}, theta_y {mle.theta_y:.6g}, loglik {result.loglik:.4f}",
    )
    rows = [["R = P(X > Y)", "estimate", f"{_percent(result.confidence)} interval"]]
    rows += [
        [name, f"{each.value:.6f}", _span(each.interval)]
        for name, each in (("MLE, delta", mle), ("AMLE, delta", result.amle))
    ]
    rows += [
        [name, "", _span(each.interval, each.interval_se)]
        for name, each in (("Boot-p", result.boot_p), ("Boot-t", result.boot_t))
    ]
    mean = with_error(bayes.value, bayes.value_se) if bayes.value_se else rounded(bayes.value, 1e-6)
    yield from aligned_rows([*rows, ["Bayes, HPD", mean, _span(bayes.interval, bayes.interval_se)]], 1)
    if result.boot_p.failures:
        yield f"{result.boot_p.failures:,} of {result.boot_p.resamples:,} resamples had no estimate, and are left out"


def lfr_lines(result: GroupedLfr) -> Iterator[str]:
    yield from fit_lines(result.mle)
    for name, each in ("Least sq.", result.least_squares), ("Bayes", result.bayes):
        yield _line(name, f"alpha {each['alpha']:.6g}, beta {each['beta']:.6g}")
    for each_fit in result.exponential, result.rayleigh:
        about = f"scale {each_fit.parameters['scale']:.6g}, mean life {each_fit.mttf:.6g}, loglik {each_fit.loglik:.4f}"
        yield _line(each_fit.model.capitalize(), about)
    yield _line("Largest gap", ", ".join(f"{model} {gap:.4f}" for model, gap in result.distances.items()))
    yield _line("beta = 0", f"likelihood ratio {result.likelihood_ratio:.6g}")
    simulated = result.pvalue_simulated
    yield _line("p-value", f"simulated {p_text(simulated.value, simulated.se, simulated.bound)}")
    yield _line(
        "", f"boundary-corrected {result.pvalue_boundary:.4g}; chi-square(1) {result.pvalue_chi2:.4g}"
    )
