"""The built-in statistics, a module for each family. Importing one registers its members."""

from mcgen.procedures.catalogue import (  # noqa: F401
    ageing,
    classical,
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
from mcgen.procedures.registry import DEFINITIONS, find_statistic

__all__ = ["DEFINITIONS", "find_statistic"]
