"""Laws fitted by maximum likelihood, on plain arrays and inside traced functions alike.

The modules load the tracer, so the catalogue takes only these two names until it has something to fit.
"""

from typing import Any

FITTED_FAMILIES = (
    "exponential",
    "rayleigh",
    "weibull",
    "lognormal",
    "gamma",
    "ged",
    "normal",
    "gumbel",
    "logistic",
)

# A number or an array, or what stands in for one while a function is traced.
Value = Any
