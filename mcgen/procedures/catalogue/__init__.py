"""The built-in statistics, a module for each family. Importing one registers its members."""

from mcgen.procedures.catalogue import (  # noqa: F401
    ageing,
    computational,
    correlation,
    distances,
    estimator,
    exponentiality,
    hnbuet,
    lfr,
    pivots,
    two_samples,
    weibull_spacings,
)
from mcgen.procedures.catalogue.stress_strength import study  # noqa: F401
from mcgen.procedures.registry import BUILT_IN, PROCEDURES, find_procedure

__all__ = ["BUILT_IN", "PROCEDURES", "find_procedure"]
