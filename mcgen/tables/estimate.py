"""Simulated values, with their errors."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.show.notebook import card, short_repr
from mcgen.show.numbers import with_error

_MOST_SHOWN = 20

Plain = float | Floats


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A simulated value. It formats, rounds and compares like that value: ``f"{p:.3f}"``, ``p < 0.05``.

    Arithmetic with a plain number carries the error along: ``100 * power``, ``1 - p``.
    Two estimates are equal only if all their fields are.

    Attributes
    ----------
    value, se
        The value and its Monte Carlo standard error; arrays if the lookup was given an array.
    replications, failures
        How many replications were run, and how many of them had no value and are left out.
    source
        "shipped", "cache", "simulated", or the path of the store.
    bound
        For a p-value: the statistic lies beyond every simulated value, so `value` is only a bound.
    """

    value: Any
    se: Any
    replications: int
    source: str
    failures: int = 0
    bound: Any = False

    __array_priority__ = 1  # An array on the left of a comparison leaves it to this class.

    def __float__(self) -> float:
        return float(self.value)

    def __round__(self, digits: int | None = None) -> Any:
        return np.round(self.value, digits or 0) if np.ndim(self.value) else round(self.value, digits)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Estimate):
            pairs = zip(vars(self).values(), vars(other).values(), strict=True)
            return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)
        return self.value == other if isinstance(other, numbers.Real | np.ndarray) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value)

    def __lt__(self, other: object) -> Any:
        return self.value < _value(other)

    def __le__(self, other: object) -> Any:
        return self.value <= _value(other)

    def __gt__(self, other: object) -> Any:
        return self.value > _value(other)

    def __ge__(self, other: object) -> Any:
        return self.value >= _value(other)

    def _linear(self, slope: Plain, offset: Plain) -> "Estimate":
        if isinstance(slope, Estimate) or isinstance(offset, Estimate):
            raise TypeError(
                "two estimates may share their samples, so their errors cannot be combined; use .value"
            )
        return replace(self, value=self.value * slope + offset, se=self.se * abs(slope))

    def __mul__(self, factor: Plain) -> "Estimate":
        return self._linear(factor, 0.0)

    def __truediv__(self, divisor: Plain) -> "Estimate":
        return self._linear(divisor if isinstance(divisor, Estimate) else 1 / divisor, 0.0)

    def __add__(self, term: Plain) -> "Estimate":
        return self._linear(1.0, term)

    def __sub__(self, term: Plain) -> "Estimate":
        return self._linear(1.0, -term)

    def __rsub__(self, term: Plain) -> "Estimate":
        return self._linear(-1.0, term)

    def __neg__(self) -> "Estimate":
        return self._linear(-1.0, 0.0)

    __rmul__, __radd__ = __mul__, __add__

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        if np.ndim(self.value):
            return np.array2string(np.asarray(self.value), formatter={"all": lambda each: format(each, spec)})
        return format(self.value, spec)

    def __str__(self) -> str:
        texts = ", ".join(self._texts())
        return f"[{texts}]" if np.ndim(self.value) else texts

    def __repr__(self) -> str:
        caveats = {name: getattr(self, name) for name in ("failures", "bound") if np.any(getattr(self, name))}
        return short_repr(
            self, value=self.value, se=self.se, replications=self.replications, source=self.source, **caveats
        )

    def _repr_html_(self) -> str:
        texts = self._texts()
        return card("Estimate", [*zip(["value"] + [""] * len(texts), texts, strict=False), *self._origin()])

    def _texts(self) -> list[str]:
        """The first values, each rounded by its error."""
        values, errors, bounds = (
            array.ravel()[:_MOST_SHOWN] for array in np.broadcast_arrays(self.value, self.se, self.bound)
        )
        texts = [
            f"{value:.2g} (a bound)" if bound else with_error(value, se)
            for value, se, bound in zip(values, errors, bounds, strict=True)
        ]
        more = np.size(self.value) - len(texts)
        return [*texts, f"and {more:,} more"] if more else texts

    def _origin(self) -> list[tuple[str, str]]:
        failed = f", of which {self.failures:,} had no value" if self.failures else ""
        return [("replications", f"{self.replications:,}{failed}"), ("source", self.source)]


def _value(other: object) -> Any:
    return other.value if isinstance(other, Estimate) else other


@dataclass(frozen=True, repr=False)
class CriticalValues:
    """Reject strictly below `lower` or strictly above `upper`; a tail that does not reject is None.

    `size` is the share of null replications so rejected. Ties make it smaller than `level`.
    """

    lower: Estimate | None
    upper: Estimate | None
    level: float
    size: float

    def __repr__(self) -> str:
        return f"CriticalValues(lower={self.lower}, upper={self.upper}, level={self.level:g}, size={self.size:.4g})"

    def _repr_html_(self) -> str:
        sides = {"reject below": self.lower, "reject above": self.upper}
        rows = [(side, str(point)) for side, point in sides.items() if point is not None]
        point = self.lower or self.upper
        origin = point._origin() if point else []
        return card(
            f"Critical values at level {self.level:g}",
            [*rows, ("attained size", f"{self.size:.4g}"), *origin],
        )
