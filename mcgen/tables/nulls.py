"""A simulated null distribution, and what is read from it."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcgen.base.errors import McgenError, McgenWarning
from mcgen.engine import curve as curves
from mcgen.engine.curve import Curve
from mcgen.procedures.cell import Cell
from mcgen.tables.estimate import CriticalValues, Estimate

_FEW_IN_THE_TAIL = 50


@dataclass(frozen=True)
class Null:
    """A null distribution and its source. It is not `lasting` if the next lookup might find another.

    `unnamed` is its law, where that is a default which its estimates must name.
    """

    curve: Curve
    source: str
    lasting: bool = True
    unnamed: str = ""

    def with_values(self, cell: Cell) -> "Null":
        """Refuse one that is empty."""
        if not self.curve.count:
            raise McgenError(
                f"none of the {self.curve.replications:,} replications of {cell.procedure.name} had a value"
            )
        return self

    def estimate(self, value: Any, se: Any, bound: Any = False) -> Estimate:
        if not isinstance(value, np.ndarray):
            value, se, bound = float(value), float(se), bool(bound)
        return Estimate(
            value, se, self.curve.replications, self.source, self.curve.failures, bound, self.unnamed
        )

    def warn_of_failures(self, p: Any) -> None:
        found = self.curve
        if found.failures and any(
            found.shaky(each, curves.share_se(each * found.count, found.count)) for each in np.ravel(p)
        ):
            warnings.warn(
                f"{found.failures:,} of {found.replications:,} replications had no value. They are left out, "
                "and could move the result by more than its standard error",
                McgenWarning,
                stacklevel=4,
            )

    def check_reach(self, rarest: float) -> None:
        if rarest * self.curve.count < 1 - 1e-9:
            raise McgenError(
                f"a tail of {rarest:g} lies beyond the {self.curve.count:,} simulated values; use more replications"
            )

    def quantile(self, p: object) -> Estimate:
        self.check_reach(rarest_tail(p))
        self.warn_of_failures(p)
        return self.estimate(*self.curve.quantile(p))

    def _crossing(self, p: float, upper: bool) -> Estimate:
        """The value beyond which the p-value is at most the level. It is within one rank of the p-quantile."""
        count, plain = self.curve.count, self.quantile(p)  # That refuses a tail beyond the values.
        allowed = math.floor((1 - p if upper else p) * (count + 1) + 1e-9) - 0.5
        value, _ = self.curve.quantile(1 - allowed / count if upper else allowed / count)
        return replace(plain, value=float(value))

    def critical_values(self, level: float, tail: str, *, crossing: bool = False) -> CriticalValues:
        """They are quantiles, unless the tail holds so few values that one rank matters."""
        crossing |= level_tail(level, tail) * self.curve.count < _FEW_IN_THE_TAIL
        lower, upper = (
            None if p is None else self._crossing(p, bool(side)) if crossing else self.quantile(p)
            for side, p in enumerate(curves.tail_probabilities(level, tail))
        )
        size = self.curve.share_beyond(lower.value if lower else None, upper.value if upper else None)
        return CriticalValues(lower, upper, level, size)

    def p_value(self, value: object, tail: str) -> Estimate:
        p, se, bound = self.curve.p_value(value, tail)
        self.warn_of_failures(p)
        return self.estimate(p, se, bound)


def rarest_tail(p: Any) -> float:
    return min(p, 1 - p) if isinstance(p, float) else float(np.minimum(p, 1 - p).min(initial=0.5))


def level_tail(level: float, tail: str) -> float:
    """The rarest tail that a test at this level looks at."""
    return rarest_tail(level / 2 if tail == "both" else level)
