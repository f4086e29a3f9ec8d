"""The experiment that resamples of some data repeat."""

import numpy as np

from mcgen.analyses.fits.groups import Grouped
from mcgen.analyses.life_tests import inspected, life_test
from mcgen.base.errors import McgenError
from mcgen.base.parameters import DEFAULT_RESAMPLES
from mcgen.compiler.evaluation import by_scipy
from mcgen.data.lifetimes import Lifetimes
from mcgen.designs.design import Design, Group
from mcgen.designs.observed import Observed
from mcgen.designs.schemes import Stopped
from mcgen.designs.watched import Watched
from mcgen.fitting.estimator import Estimates, Estimator
from mcgen.laws.law import Law

# Above this many units, a calibration of the MLE counts the survivors instead of listing them.
_MOST_LISTED = 500
# Unasked, no calibration draws more units than this with covariates, or with inspections.
_MOST_WITH_COVARIATES, _MOST_INSPECTED = 2000, 100_000
# Its resamples have this many rows in all. A row counts for more if its law takes a quadrature, or SciPy.
_WORK, _SLOW_LAW, _FEWEST_RESAMPLES = 40_000, 10, 199


def design_to_repeat(estimator: Estimator, data: Lifetimes, design: Design) -> Design | None:
    """None stands for `Watched`, which follows from the fit. Data that cannot be drawn again are refused."""
    summary, is_unnamed = data.summary, type(design) is Design
    if isinstance(design, Grouped):
        return design if design.designs else None
    if is_unnamed and summary.in_intervals:
        return inspected(data).design
    is_long = design.columns == ("failed",) and summary.units > max(_MOST_LISTED, 2 * summary.failures)
    by_clock = isinstance(design, Observed) or (isinstance(design, Stopped) and not design.failures)
    if (estimator.method, estimator.interval) == ("mle", "calibrated") and (
        is_unnamed or is_long or by_clock
    ):
        return None
    if design.listed:
        life_test(data, estimator.interval)
    return design


def why_not_repeated(estimator: Estimator, data: Lifetimes, design: Design) -> str:
    """Why the data are not drawn again unasked, if they are not."""
    summary = data.summary
    most = _MOST_WITH_COVARIATES if data.covariates else _MOST_INSPECTED if summary.in_intervals else np.inf
    if summary.units > most:
        return f"drawing more than {most:,} such units again would take long"
    try:
        design_to_repeat(estimator, data, design)
    except McgenError:
        return "the data do not show how long, or when, each unit would have been watched"
    return ""


def usual_resamples(estimator: Estimator, groups: tuple[Group, ...]) -> int:
    """A calibration needs only two moments, so it takes fewer where each costs much."""
    if estimator.interval != "calibrated":
        return DEFAULT_RESAMPLES
    model, work = estimator.model, sum(group.n for group in groups)
    if model.family.given == "pdf" or by_scipy(model.formulas.log_survival):
        work *= _SLOW_LAW
    return min(max(_WORK // work, _FEWEST_RESAMPLES), DEFAULT_RESAMPLES)


def fitted_groups(found: Estimates, units: int, design: Design | None) -> tuple[Group, ...]:
    """Under the fitted law, moved off any bound."""
    model, rows, solution = found.estimator.model, found.sample, found.solution
    law = Law.of(model.family, {name: float(v) for name, v in solution.inside(0.1).parameters.items()})
    if design is not None:
        return design.groups(units, law)
    entries = np.full(rows.time.size, -np.inf) if rows.entry is None else rows.entry
    entry, time = (-model.formulas.logsf(each, solution.parameters) for each in (entries, rows.time))
    watched = Watched.of(entry, time, rows.upper < np.inf, rows.count)
    return watched.groups(watched.rows(units), law)
