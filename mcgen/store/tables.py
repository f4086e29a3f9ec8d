"""Tables in memory: dense arrays on labelled axes."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mcgen.arrays import Floats, Integers
from mcgen.errors import McgenError, unknown

ARRAYS = ("value", "se", "replications", "failures", "size")


@dataclass(frozen=True, eq=False)
class Table:
    """One table. Every array has one dimension per entry of `axes`, in that order.

    Attributes
    ----------
    axes
        Each axis's name and labels.
    value, se
        The simulated values and their Monte Carlo standard errors.
    replications, failures
        How many replications were run, and how many of them had no value.
    size
        For power, the share of null replications that the test rejects; otherwise None.
    """

    name: str
    kind: str
    title: str
    axes: dict[str, tuple[Any, ...]]
    value: Floats
    se: Floats
    replications: Integers
    failures: Integers
    size: Floats | None = None
    _details: dict[str, Any] = field(default_factory=dict, repr=False)

    def sel(self, **labels: Any) -> "Table":
        """Fix some axes at one label each, as in ``table.sel(n=10, probability=0.05).value``."""
        for name, label in labels.items():
            if name not in self.axes:
                raise McgenError(unknown("axis", name, self.axes))
            if label not in self.axes[name]:
                raise McgenError(unknown(name, label, map(str, self.axes[name])))
        index = tuple(
            axis.index(labels[name]) if name in labels else np.s_[:] for name, axis in self.axes.items()
        )
        arrays = {name: getattr(self, name)[index] for name in ARRAYS if getattr(self, name) is not None}
        return replace(
            self, axes={name: axis for name, axis in self.axes.items() if name not in labels}, **arrays
        )


class _NoSuchTable(McgenError, KeyError):
    __str__ = McgenError.__str__


@dataclass(frozen=True, eq=False)
class Tables(Mapping[str, Table], os.PathLike[str]):
    """The tables of one run, by name. It can stand wherever the path of its file is wanted."""

    _tables: dict[str, Table] = field(repr=False)
    path: Path | None
    seed: int
    config: str = field(repr=False)
    versions: dict[str, str] = field(repr=False)

    def __getitem__(self, name: str) -> Table:
        if name not in self._tables:
            raise _NoSuchTable(unknown("table", name, self._tables))
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __fspath__(self) -> str:
        if self.path is None:
            raise McgenError("these tables have no file; give run an output")
        return str(self.path)
