"""Dense arrays on labelled axes: all that the layouts and the plots know of a table."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, unknown
from mcgen.base.kinds import KINDS, MEASURES, Kind
from mcgen.base.parameters import readable, scalar, spell

ARRAYS = ("value", "se", "replications", "failures", "size")


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """The data of a `Table`, which documents the fields.

    `_details` holds what the file's attribute `details` does, and under "selected" the labels that `sel` fixed.
    `_diagnostics` holds further arrays, which `show.diagnostics` names.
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
    _details: dict[str, Any] = field(default_factory=dict)
    _diagnostics: dict[str, NDArray[Any]] = field(default_factory=dict)

    def sel(self, /, **labels: Any) -> Self:
        """Fix some axes at one label each, as in ``table.sel(n=10, probability=0.05).value``."""
        narrow = self.where(**{name: [label] for name, label in labels.items()})
        index = tuple(0 if name in labels else np.s_[:] for name in self.axes)
        selected = self._details.get("selected", {}) | {name: narrow.axes[name][0] for name in labels}
        return replace(
            narrow._mapped(itemgetter(index)),
            axes={name: axis for name, axis in self.axes.items() if name not in labels},
            _details=narrow._details | {"selected": selected},
        )

    def where(self, /, **labels: Any) -> Self:
        """Keep some labels of some axes, in the order given, as in ``table.where(n=[10, 20])``."""
        axes, narrow, details = dict(self.axes), self, dict(self._details)
        for name, wanted in labels.items():
            if name not in axes:
                raise McgenError(unknown("axis", name, axes))
            several = wanted if isinstance(wanted, list | tuple | range | np.ndarray) else [wanted]
            kept = list(dict.fromkeys(self._position(name, label) for label in several))
            if not kept:
                raise McgenError(f"no label of {name} is kept")
            axes[name] = tuple(axes[name][i] for i in kept)
            narrow = narrow._mapped(partial(_taken, kept=kept, axis=list(axes).index(name)))
            if name == "against" and name in details:
                details[name] = [details[name][i] for i in kept]
        return replace(narrow, axes=axes, _details=details)

    @property
    def _kind(self) -> Kind:
        return KINDS[self.kind]

    @property
    def _measures(self) -> tuple[str, ...]:
        return self.axes.get("measure", self._kind.measures)

    def _position(self, name: str, label: object) -> int:
        """A label may also be given as it is typed or printed: a file keeps a mixed axis as text."""
        if label in self.axes[name]:
            return self.axes[name].index(label)
        spelled = list(map(readable, self.axes[name]))
        for text in readable(label), readable(scalar(spell(label))):
            if text in spelled:
                return spelled.index(text)
        raise McgenError(unknown(name, label, spelled))

    def _arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ARRAYS if getattr(self, name) is not None}

    def _mapped(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> Self:
        """With every array changed alike."""
        arrays: dict[str, Any] = {name: change(array) for name, array in self._arrays().items()}
        return replace(
            self, **arrays, _diagnostics={name: change(array) for name, array in self._diagnostics.items()}
        )


def _taken(array: Any, kept: list[int], axis: int) -> Any:
    """One label is a view, so that selecting from a large table copies nothing."""
    index = slice(kept[0], kept[0] + 1) if len(kept) == 1 else kept
    return array[(slice(None),) * axis + (index,)]


def with_selected(table: Grid) -> Grid:
    """The table with an axis of one label for each that `sel` took away, so that those labels are shown."""
    details = dict(table._details)
    axes = {name: (label,) for name, label in details.pop("selected", {}).items()} | table.axes
    shape = tuple(map(len, axes.values()))
    return replace(table._mapped(lambda array: np.reshape(array, shape)), axes=axes, _details=details)


def along(table: Grid, name: str) -> Any:
    """The labels of an axis, shaped to broadcast against the values."""
    return np.reshape(table.axes[name], [-1 if each == name else 1 for each in table.axes])


def shares(table: Grid) -> list[str]:
    """The measures that can be given in percent."""
    return [name for name in table._measures if MEASURES[name].share]


def is_numeric(table: Grid, name: str) -> bool:
    return all(isinstance(label, int | float) and not isinstance(label, bool) for label in table.axes[name])
