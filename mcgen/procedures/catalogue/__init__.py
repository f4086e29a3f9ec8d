"""The built-in statistics, a module for each family. Importing one registers its members."""

from mcgen.procedures.catalogue import (  # noqa: F401
    ageing,
    computational,
    distances,
    estimator,
    exponentiality,
    lfr,
    order_statistics,
    stress_strength,
    two_samples,
    weibull_spacings,
)
from mcgen.procedures.registry import BUILT_IN, PROCEDURES, find_procedure

__all__ = ["BUILT_IN", "PROCEDURES", "find_procedure"]
