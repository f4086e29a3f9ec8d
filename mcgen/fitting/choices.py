"""The methods, intervals and targets that a fit or a cell may name, and which interval it gets unasked.

A stored lookup can afford to import this.
"""

import math

from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import MOST_N
from mcgen.designs.design import COMPLETE, Design
from mcgen.laws.model import Model

METHODS = "mle", "mps", "ls", "wls", "cvm", "ad", "ad_right", "bayes"
TAKE_CENSORING = "mle", "mps", "bayes"
# Spacings have the likelihood's curvature in large samples.
WITH_INFORMATION = "mle", "mps"
_OPTIMISING = tuple(method for method in METHODS if method != "bayes")
# Each interval, with the methods that it suits.
SUITED_METHODS = {
    "exact": ("mle",),
    "calibrated": _OPTIMISING,
    "likelihood": ("mle",),
    "wald": WITH_INFORMATION,
    "log_wald": WITH_INFORMATION,
    "boot_p": _OPTIMISING,
    "boot_t": WITH_INFORMATION,
    "credible": ("bayes",),
    "hpd": ("bayes",),
}
BOOTSTRAPS = "boot_p", "boot_t"
RESAMPLED = "calibrated", *BOOTSTRAPS
# What else is estimated than parameters, each with the parameter that says where, if it needs one.
FUNCTIONS = {"quantile": "p", "mean": "", "survival": "at", "hazard": "at"}
SIDES = "both", "lower", "upper"
# With fewer failures, a side of a 95% likelihood interval can miss in over 3.5%: for one parameter, and for more.
_ENOUGH_FOR_ONE, _ENOUGH_FOR_MORE = 20, 150
# Unasked, a pivot's simulation draws at most this many values; or ten times more, if very few units failed.
_MOST_VALUES, _VERY_FEW = 10**7, 15


def check_suited(method: str, interval: str | None, parameter: str) -> None:
    if interval and method not in SUITED_METHODS[interval]:
        suited = listed(name for name, methods in SUITED_METHODS.items() if method in methods)
        raise ParameterError(f"{method} has no {interval} intervals, only {suited}", parameter)


def closed_pivots(model: Model, n: int, design: Design) -> str:
    """The law that the pivots have in closed form, if they have one."""
    name, is_exact = model.family.name, "upper" not in design.columns
    if name in ("exponential", "rayleigh", "weibull") and model.free == ["scale"] and is_exact:
        return "chi-square"
    if name in ("normal", "lognormal") and not model.fixed and design == COMPLETE and n <= MOST_N:
        return "Student"
    return ""


def pivot_replications(n: int, confidence: float) -> int:
    """Fewer for large samples, so that a fit stays quick; but always a hundred beyond each point."""
    return max(100_000 if n <= 100 else 20_000, 10 ** math.ceil(math.log10(200 / (1 - confidence)) - 1e-6))


def why_not_exact(model: Model, n: int, design: Design, of: str = "") -> str:
    """Why no exact interval exists, if none does."""
    closed = closed_pivots(model, n, design)
    if not model.family.pivot or (model.fixed and not closed):
        return f"the estimates of the {model.family.name} model give no pivot"
    if of in FUNCTIONS.keys() - {"quantile", *model.family.names} and len(model.free) > 1:
        return f"the {of} has no pivot"
    if not design.pivotal:
        return "they need a design without a clock, such as a complete, Type-II or progressive sample"
    if n > MOST_N and not closed:
        return f"their simulation takes at most {MOST_N:,} units"
    return ""


def enough_for_likelihood(model: Model) -> int:
    """The failures from which likelihood intervals need no calibration.

    Each coefficient biases a shape alike, while its standard error falls only as the root of the failures.
    """
    if model.family.covariates:
        return _ENOUGH_FOR_MORE * max(len(model.free) - 1, 1) ** 2
    return _ENOUGH_FOR_ONE if len(model.free) == 1 else _ENOUGH_FOR_MORE


def usual_interval(
    model: Model,
    method: str,
    n: int,
    design: Design,
    failures: float,
    confidence: float,
    of: str,
    replications: int = 0,
) -> str:
    """For the MLE: exact, where a pivot's points are quick to find or their `replications` are stated."""
    if method != "mle":
        return "credible" if method == "bayes" else "calibrated"
    inexact = "calibrated" if failures < enough_for_likelihood(model) else "likelihood"
    if why_not_exact(model, n, design, of):
        return inexact
    most = _MOST_VALUES * (10 if failures < _VERY_FEW else 1)
    quick = closed_pivots(model, n, design) or pivot_replications(n, confidence) * n <= most
    return "exact" if quick or replications else inexact
