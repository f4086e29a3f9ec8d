"""The built-in statistics, a module for each family. Importing one registers its members."""

from mcgen.catalogue import classical, computational, correlation, hnbuet, lfr, pivots  # noqa: F401
from mcgen.catalogue.stress_strength import study  # noqa: F401
from mcgen.statistics.registry import DEFINITIONS, find, find_statistic

__all__ = ["DEFINITIONS", "find", "find_statistic"]
