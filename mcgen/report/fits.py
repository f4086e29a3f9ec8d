"""Fits and intervals in words, line by line, for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from mcgen.report.results import data_lines, line, p_text
from mcgen.show.lines import aligned_rows
from mcgen.show.numbers import with_error

if TYPE_CHECKING:
    from mcgen.analyses.fits.result import Fit
    from mcgen.analyses.intervals import Interval
    from mcgen.analyses.lfr import GroupedLfr
    from mcgen.analyses.stress_strength import StressStrength

_ESTIMATORS = {
    "mle": "maximum likelihood",
    "mps": "maximum product of spacings",
    "ls": "least squares",
    "wls": "weighted least squares",
    "cvm": "least Cramer-von Mises distance",
    "ad": "least Anderson-Darling distance",
    "ad_right": "least right-tail Anderson-Darling distance",
}
_METHODS = {
    "exact": "exact, from the pivots' closed forms",
    "likelihood": "profile likelihood: the values that a likelihood ratio test does not reject",
    "wald": "Wald's: the estimate plus or minus a multiple of its standard error",
    "log_wald": "Wald's, for the logarithm of what is positive and the logit of what has two bounds",
    "boot_p": "percentiles of {:,} parametric resamples",
    "boot_t": "bootstrap-t, from {:,} parametric resamples",
    "credible": "equal tails of the posterior; se is its standard deviation",
}


def _percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def _number(value: float, width: float = math.inf) -> str:
    """Six digits, or as many as show a difference of `width`."""
    hidden = math.log10(abs(value) / width) if 0 < width < abs(value) < math.inf else 0
    return f"{value:.{min(max(6, math.ceil(hidden) + 3), 17)}g}"


def _span(ends: tuple[float, float], errors: tuple[float, float] | None = None) -> str:
    if errors and any(errors):
        return " to ".join(map(with_error, ends, errors))
    if ends[0] == ends[1]:
        return "fixed"
    if math.isnan(ends[0]):
        return "none: on the boundary"
    return " to ".join(_number(end, ends[1] - ends[0]) for end in ends)


def _beside(table: list[str], heading: str, spans: Iterable[str]) -> list[str]:
    """Add a column of intervals, lined up at the word between their ends."""
    parts = [span.partition(" to ") for span in spans]
    width = max((len(lower) for lower, between, _ in parts if between), default=0)
    cells = [heading, *(lower.rjust(width) + between + upper for lower, between, upper in parts)]
    return [f"{row:<{max(map(len, table))}}   {cell}" for row, cell in zip(table, cells, strict=True)]


def _fit_table(result: Fit) -> list[str]:
    names = [
        *result.parameters,
        *(f"{name} ({result._law.family.derived[name].words})" for name in result.derived),
    ]
    found = [
        (value, result.se[name], result.intervals[name], result.interval_se[name])
        for name, value in (result.parameters | result.derived).items()
    ]
    names += [each.name for each in result.quantiles]
    found += [(each.value, each.se, each.interval, each.interval_se) for each in result.quantiles]
    rows = [
        [f"{name:<11}", _number(value, se), "" if math.isnan(se) or not se else f"{float(f'{se:.4g}'):g}"]
        for name, (value, se, _, _) in zip(names, found, strict=True)
    ]
    kind = "Wald" if result.method == "wald" else result.method
    heading = (
        f"{_percent(result.confidence)} {kind} interval{' (Monte Carlo error)' * bool(result.replications)}"
    )
    spans = [_span(ends, errors) for _, _, ends, errors in found]
    return _beside(aligned_rows([["", "estimate", "se"], *rows], 1), heading, spans)


def _method(result: Fit) -> str:
    if result.replications and result.method == "exact":
        return f"exact, from the pivots' points in {result.replications:,} replications"
    return _METHODS[result.method].format(result.replications)


def _fit_lines(result: Fit, table: list[str]) -> Iterator[str]:
    yield from data_lines(result.data)
    if result.censoring != "none":
        yield line("Censoring", result.censoring)
    yield line("Model", f"{result.model}, by {_ESTIMATORS.get(result.estimator, result.estimator)}")
    yield from table
    yield line("loglik", f"{result.loglik:.4f}")
    yield line("AIC", f"{result.aic:.4f}")
    yield line("Mean life", "none" if math.isnan(result.mttf) else _number(result.mttf))


def fit_lines(result: Fit) -> Iterator[str]:
    yield from _fit_lines(result, _fit_table(result))
    yield line("Intervals", _method(result))


def interval_lines(results: list[Interval], skipped: dict[str, str]) -> Iterator[str]:
    first = results[0]
    yield from data_lines(first.data)
    shape = f", shape {first.parameters['shape']:g}" if "shape" in first.parameters else ""
    yield line("Model", f"{first.parameters['distribution']}{shape}{' (estimated)' * first.approximate}")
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
    for method in dict.fromkeys(each.method for each in results if each.method != "pivot"):
        yield f"The scale has the {method} interval of fit, which allows for the unknown shape, and is approximate"
    yield from (f"{pivot} needs --{name}" for pivot, name in skipped.items())


def _chance(value: float) -> str:
    """Near 1, the distance from it is what matters."""
    if abs(1 - value) > 1e-4:
        return f"{value:.6g}"
    return f"1 {'-' if value < 1 else '+'} {abs(1 - value):.2g}" if value != 1 else "1 (to 16 digits)"


def _chances(ends: tuple[float, float], errors: tuple[float, float] = (0.0, 0.0)) -> str:
    return " to ".join(
        with_error(end, se) if se and abs(1 - end) > 1e-4 else _chance(end)
        for end, se in zip(ends, errors, strict=True)
    )


def stress_lines(result: StressStrength) -> Iterator[str]:
    yield from data_lines(result.data_x, "X")
    yield from data_lines(result.data_y, "Y")
    mle, bayes, ratio = result.mle, result.bayes, result.likelihood
    yield line(
        "MLE",
        f"shape {mle.shape:.6g}, theta_x {mle.theta_x:.6g}, theta_y {mle.theta_y:.6g}, loglik {result.loglik:.4f}",
    )
    mean = _chance(bayes.value)
    if bayes.value_se and abs(1 - bayes.value) > 1e-4:
        mean = with_error(bayes.value, bayes.value_se)
    rows = [
        ["R = P(X > Y)", "estimate", f"{_percent(result.confidence)} interval"],
        ["MLE, likelihood", _chance(ratio.value), _chances(ratio.interval)],
        ["MLE, delta", _chance(mle.value), _chances(mle.interval)],
        ["AMLE, delta", _chance(result.amle.value), _chances(result.amle.interval)],
        ["Boot-p", "", _chances(result.boot_p.interval, result.boot_p.interval_se)],
        ["Boot-t", "", _chances(result.boot_t.interval, result.boot_t.interval_se)],
        ["Bayes, HPD", mean, _chances(bayes.interval, bayes.interval_se)],
    ]
    if ratio.complement < 0.01:
        rows.append(["1 - R, likelihood", f"{ratio.complement:.6g}", _span(ratio.complement_interval)])
    yield from aligned_rows(rows, 1)
    if result.boot_p.failures:
        yield f"{result.boot_p.failures:,} of {result.boot_p.resamples:,} resamples had no estimate, and are left out"


def lfr_lines(result: GroupedLfr) -> Iterator[str]:
    spans = map(_span, result.likelihood_intervals.values())
    yield from _fit_lines(result.mle, _beside(_fit_table(result.mle), "likelihood interval", spans))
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
