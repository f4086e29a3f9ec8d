"""Simulated values, with their errors."""

import numbers
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.show.numbers import number, with_error
from mcgen.show.result import Record, Result, Row, optional, short_repr

if TYPE_CHECKING:
    import pandas

_MOST_SHOWN = 20

Plain = float | Floats


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """A simulated value. It formats, rounds and compares like that value: ``f"{p:.3f}"``, ``p < 0.05``.

    Arithmetic with a plain number carries the error along: ``100 * power``, ``1 - p``.
    Two estimates are equal only if all their fields are.

    Attributes
    ----------
    value, se
        The value and its Monte Carlo standard error; arrays if the lookup was given an array.
    replications, failures
        How many replications were run, and how many of them had no value. Those are left out of a null
        distribution; in a power, they do not reject.
    source
        "shipped", "cache", "simulated", or the path of the store.
    bound
        For a p-value: the statistic lies beyond every simulated value, so `value` is only a bound.
    null
        The null's distribution, where it is a default that the caller may not expect.
    """

    value: Any
    se: Any
    replications: int
    source: str
    failures: int = 0
    bound: Any = False
    null: str = ""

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
        """The values alone, so that it can stand in a sentence."""
        texts = [_text(record) for record in self._records()[:_MOST_SHOWN]]
        if (more := np.size(self.value) - len(texts)) > 0:
            texts.append(f"and {more:,} more")
        return f"[{', '.join(texts)}]" if np.ndim(self.value) else texts[0]

    def __repr__(self) -> str:
        caveats = {name: getattr(self, name) for name in ("failures", "bound") if np.any(getattr(self, name))}
        caveats |= {"null": self.null} if self.null else {}
        return short_repr(
            self, value=self.value, se=self.se, replications=self.replications, source=self.source, **caveats
        )

    def _records(self) -> list[Record]:
        cells = np.broadcast(self.value, self.se, self.bound)
        return [dict(zip(("value", "se", "bound"), cell, strict=True)) for cell in cells]

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each value, with `value`, `se` and `bound`."""
        return optional("pandas").DataFrame(self._records())

    def _rows(self) -> list[Row]:
        return [("Value", str(self), self.origin)]

    @property
    def origin(self) -> str:
        """Where the value comes from, in words."""
        failed = f" ({self.failures:,} had no value)" if self.failures else ""
        null = f"; null: the {self.null}, since no distribution was named" if self.null else ""
        return f"{self.replications:,} replications{failed}; source: {self.source}{null}"


def _text(record: Record) -> str:
    value = record["value"]
    return f"{number(value, 2)} (a bound)" if record["bound"] else with_error(value, record["se"])


def _value(other: object) -> Any:
    return other.value if isinstance(other, Estimate) else other


@dataclass(frozen=True, repr=False)
class CriticalValues(Result):
    """Reject strictly below `lower` or strictly above `upper`; a tail that does not reject is None.

    `size` is the share of null replications so rejected. Ties make it smaller than `level`.
    """

    lower: Estimate | None
    upper: Estimate | None
    level: float
    size: float

    def __repr__(self) -> str:
        point = self.lower or self.upper
        null = f", null={point.null!r}" if point and point.null else ""
        sides = f"lower={self.lower}, upper={self.upper}"
        return f"CriticalValues({sides}, level={self.level:g}, size={self.size:.4g}{null})"

    @property
    def region(self) -> str:
        """Where the test rejects, in words."""
        sides = {"below": self.lower, "above": self.upper}
        text = " or ".join(f"{side} {point}" for side, point in sides.items() if point)
        point = self.lower or self.upper
        if point is not None and self.size < 0.999 * self.level - 3 / point.replications:
            text += f"; ties make the attained size {self.size:.4g}"
        return text

    @property
    def origin(self) -> str:
        """Where the values come from, in words."""
        point = self.lower or self.upper
        return point.origin if point else ""

    def _rows(self) -> list[Row]:
        rows: list[Row] = [f"At level {self.level:g}, reject if the statistic is {self.region}", self.origin]
        if self.level > 0.5:
            rows.append(f"A level is the chance of rejecting a true null. Did you mean {1 - self.level:g}?")
        return rows
