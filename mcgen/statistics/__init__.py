"""The statistics. Importing a family's module registers its members."""

from mcgen.statistics import classical, computational, correlation, hnbuet, lfr, pivots, stress

__all__ = ["classical", "computational", "correlation", "hnbuet", "lfr", "pivots", "stress"]
