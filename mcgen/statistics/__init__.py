"""The statistics. Importing a family's module registers its members."""

from mcgen.statistics import classical, computational, correlation, hnbuet, pivots

__all__ = ["classical", "computational", "correlation", "hnbuet", "pivots"]
