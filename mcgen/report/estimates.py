"""Fits and intervals in words, line by line, for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mcgen.report.formats import aligned_rows
from mcgen.report.numbers import rounded, with_error
from mcgen.report.results import data_lines, line, p_text

if TYPE_CHECKING:
    from mcgen.inference.fitting import Fit
    from mcgen.inference.intervals import Interval
    from mcgen.inference.lfr import GroupedLfr
    from mcgen.inference.stress_strength import StressStrength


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
    yield line("Model", f"{result.model}, by maximum likelihood")
    yield from _parameter_lines(result)
    yield line("loglik", f"{result.loglik:.4f}")
    yield line("Mean life", f"{result.mttf:.6g}")


def interval_lines(results: list[Interval], skipped: dict[str, str]) -> Iterator[str]:
    first = results[0]
    yield from data_lines(first.data)
    shape = f", shape {first.parameters['shape']:g}" if "shape" in first.parameters else ""
    caveat = "; the shape is estimated, so the intervals are approximate" * first.approximate
    yield line("Model", f"{first.parameters['distribution']}{shape}{caveat}")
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
    yield line(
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
        yield line(name, f"alpha {each['alpha']:.6g}, beta {each['beta']:.6g}")
    for each_fit in result.exponential, result.rayleigh:
        about = f"scale {each_fit.parameters['scale']:.6g}, mean life {each_fit.mttf:.6g}, loglik {each_fit.loglik:.4f}"
        yield line(each_fit.model.capitalize(), about)
    yield line("Largest gap", ", ".join(f"{model} {gap:.4f}" for model, gap in result.distances.items()))
    yield line("beta = 0", f"likelihood ratio {result.likelihood_ratio:.6g}")
    simulated = result.pvalue_simulated
    yield line("p-value", f"simulated {p_text(simulated.value, simulated.se, simulated.bound)}")
    yield line("", f"boundary-corrected {result.pvalue_boundary:.4g}; chi-square(1) {result.pvalue_chi2:.4g}")
