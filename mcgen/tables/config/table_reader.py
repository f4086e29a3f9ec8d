"""One table of a config: its axes, its options, and the cells that they make."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mcgen.base import parameters
from mcgen.base.errors import McgenError, ParameterError, unknown
from mcgen.base.kinds import CRITICAL, KINDS
from mcgen.base.parameters import DEFAULT_REPLICATIONS, Parameter, UnusedParameter
from mcgen.engine import parts
from mcgen.engine.series import RANKS, WARP_NULL
from mcgen.laws.law import Law, fitted_text
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.parsing import CENSORING, accepted, parse
from mcgen.show.mathtext import check_math
from mcgen.tables.config import axes
from mcgen.tables.config.alternatives import alternatives
from mcgen.tables.config.axes import Axis
from mcgen.tables.config.document import Document, Place
from mcgen.tables.config.rivals import Rival, check_labels
from mcgen.tables.plan import PlannedCell, PlannedTable
from mcgen.tables.sources import NESTED_REPLICATIONS

DEFAULT_CAP = 10**9

# From a statistic's name to its procedure.
Finder = Callable[[Any], Procedure]

_COMMON_KEYS = ["kind", "statistic", "grid", "title", "replications", "tolerance"]
# A table's own arrays have these names.
_AXIS_NAMES = {"value": "null_value"}


@dataclass(frozen=True)
class _Chosen:
    place: Place
    procedure: Procedure
    fixed: dict[str, Any]
    critical: tuple[float, ...] | None


class TableReader:
    """Reads one table's entry. The axes come first, so that its size is known before its cells are made."""

    def __init__(self, document: Document, name: str, entry: object, finder: Finder) -> None:
        self.find = finder
        self.document, self.name, self.place = document, name, ("tables", name)
        if not re.fullmatch(r"\w[\w. -]{0,79}", name) or name != name.strip():
            message = f"the table name {name[:90]!r} may hold only letters, digits, spaces, _ . and -"
            raise document.error(self.place, message)
        every_key = [*_COMMON_KEYS, *(key for kind in KINDS.values() for key in kind.keys)]
        self.entry = document.mapping(self.place, entry, f"table {name}", every_key)
        self.kind = kind = KINDS[self.option("kind", parameters.choice(*KINDS))]
        if foreign := sorted(self.entry.keys() - {*_COMMON_KEYS, *kind.keys}):
            message = f"a table of kind {kind.name} has no {foreign[0]}; it takes {', '.join(kind.keys)}"
            raise document.error((*self.place, foreign[0]), message)
        self.options = {each.name: self.option(each.name, each.check, each.default) for each in kind.options}
        self.details: dict[str, Any] = {}
        self.chosen = self.read_statistics()
        self.grid = self.read_grid()
        self.axes: dict[str, tuple[Any, ...]] = (
            {"statistic": tuple(self.chosen)} if isinstance(self.entry["statistic"], list) else {}
        )
        self.axes |= {
            _AXIS_NAMES.get(key, key): axes.distinct(document, axis) for key, axis in self.grid.items()
        }
        # What a cell's parts are made from, besides its values: one entry for each alternative.
        self.against = [{"against": law} for law in self.read_alternatives()] if kind.against else [{}]
        self.labels = self.read_own_axis()
        self.cell_count = len(self.chosen) * math.prod(map(len, self.grid.values())) * len(self.against)

    def required(self, key: str) -> Any:
        if key not in self.entry:
            raise self.document.error(self.place, f"table {self.name} needs the key {key}")
        return self.entry[key]

    def option(self, key: str, check: parameters.Check, default: object = parameters.REQUIRED) -> Any:
        if key not in self.entry and default is not parameters.REQUIRED:
            return default
        with self.document.at(*self.place, key):
            return check(key, self.required(key))

    def annotate(self, kind: str, axis: str, by_label: Mapping[str, str]) -> None:
        """Record the `math` or the `meanings` of some labels."""
        if by_label:
            self.details.setdefault(kind, {}).setdefault(axis, {}).update(by_label)

    def read_statistics(self) -> dict[str, _Chosen]:
        given, place = self.required("statistic"), (*self.place, "statistic")
        items = axes.entries(place, given)
        if not items:
            raise self.document.error(place, "statistic is an empty list")
        labels, chosen = [], []
        for inner, item in items:
            fixed = dict(item) if isinstance(item, dict) else {"name": item}
            with self.document.at(*inner):
                procedure = self.find(fixed.pop("name", None))
                label = fixed.pop("label", None)
                math_label = fixed.pop("math", None)
                own = [CRITICAL] if CRITICAL in self.kind.options else []
                fixed = {
                    key: _parameter([procedure], key, own).check(key, value) for key, value in fixed.items()
                }
            spelled = " ".join([procedure.name, *(f"{key}={parameters.spell(fixed[key])}" for key in fixed)])
            labels.append((inner, spelled if label is None else str(label)))
            if label is not None:
                self.annotate("meanings", "statistic", {str(label): spelled})
            if math_label is not None:
                with self.document.at(*inner, "math"):
                    self.annotate("math", "statistic", {labels[-1][1]: check_math("math", math_label)})
            critical = (fixed.pop("critical", None) if own else None) or self.options.get("critical")
            if critical:
                self.annotate("critical", "statistic", {labels[-1][1]: parameters.spell(critical)})
            chosen.append(_Chosen(inner, procedure, fixed, critical))
        return dict(zip(axes.distinct(self.document, labels), chosen, strict=True))

    def read_grid(self) -> dict[str, Axis]:
        place, grid = (*self.place, "grid"), {}
        procedures = [chosen.procedure for chosen in self.chosen.values()]
        for key, value in self.document.mapping(place, self.required("grid"), "grid").items():
            with self.document.at(*place, key):
                parameter = _parameter(procedures, key)
                if any(key in chosen.fixed for chosen in self.chosen.values()):
                    raise McgenError(f"{key} is given both in the grid and with a statistic")
            if parameter.check in (CENSORING.check, fitted_text):
                items = axes.mappings(self.document, (*place, key), value)
            else:
                items = axes.expand(self.document, (*place, key), value, listed=parameter.listed)
            grid[key] = axes.checked(self.document, key, items, parameter.check)
        return grid

    def read_own_axis(self) -> tuple[Any, ...]:
        kind, own = self.kind, self.kind.axis
        given = self.option(kind.key, lambda _, value: value, own.default)
        axis = axes.expand(self.document, (*self.place, kind.key), given)
        self.axes[own.name] = axes.distinct(
            self.document, axes.checked(self.document, own.name, axis, own.check)
        )
        if len(kind.measures) > 1:
            self.axes["measure"] = kind.measures
        return self.axes[own.name]

    def read_alternatives(self) -> list[Law]:
        against = alternatives(self.document, (*self.place, "against"), self.required("against"))
        laws = against.laws
        self.annotate("math", "against", against.math)
        self.annotate(
            "meanings", "against", {key: law.label for key, law in laws.items() if key != law.label}
        )
        self.axes["against"] = tuple(laws)
        self.details |= {
            "alternative": self.options["alternative"],
            "against": [(law.name, law.values) for law in laws.values()],
        }
        return list(laws.values())

    def cells(self) -> list[PlannedCell]:
        cells, make = [], getattr(parts, self.kind.name)
        # The parameters of the grid that some cell has used, and the first complaint about each of the others.
        used: set[str] = set()
        unused: dict[str, McgenError] = {}
        rivals: dict[tuple[int, ...], list[Rival]] = defaultdict(list)
        for number, chosen in enumerate(self.chosen.values()):
            words = accepted(chosen.procedure)  # It ignores the parameters of others, but never the design.
            options = self.options | ({"critical": chosen.critical} if chosen.critical else {})
            for point in itertools.product(*map(enumerate, self.grid.values())):
                labels = {key: item for key, (_, item) in zip(self.grid, point, strict=True)}
                placed = {key: item for key, item in labels.items() if key in words}
                where = tuple(i for i, _ in point)
                index = (number, *where) if "statistic" in self.axes else where
                try:
                    cell = self.parsed(chosen, placed, unused)
                    for last, against in enumerate(self.against):
                        made = make(cell, self.labels, **against, **options)
                        cells.append(PlannedCell((*index, last) if against else index, made))
                except McgenError as error:
                    raise self.document.error(
                        self.blame(getattr(error, "parameter", ""), placed, chosen), error
                    ) from None
                used |= placed.keys()
                ignored = {key: label for key, (_, label) in labels.items() if key not in placed}
                rivals[where].append(Rival(cell, ignored))
        if idle := sorted(unused.keys() - used):
            raise self.document.error((*self.place, "grid", idle[0]), unused[idle[0]])
        with self.document.at(*self.place, "grid"):
            for each in rivals.values():
                check_labels(each, several_targets=len(self.grid.get("of", ())) > 1)
        return cells

    @staticmethod
    def parsed(chosen: _Chosen, placed: dict[str, tuple[Place, Any]], unused: dict[str, McgenError]) -> Cell:
        """A cell leaves out of `placed` what only its neighbours need, as the MLE does a prior."""
        while True:
            try:
                return parse(chosen.procedure, {key: item[1] for key, item in placed.items()} | chosen.fixed)
            except UnusedParameter as error:
                if placed.pop(error.parameter, None) is None:
                    raise
                unused.setdefault(error.parameter, error)

    def blame(self, name: str, placed: dict[str, tuple[Place, Any]], chosen: _Chosen) -> Place:
        if name in placed:
            return placed[name][0]
        if name == "statistic" or name in chosen.fixed:
            return chosen.place
        return (*self.place, name if name in self.entry else "grid")

    def planned(self, shared: dict[str, Any], override: int | None) -> PlannedTable:
        tolerance = self.option("tolerance", parameters.positive, shared.get("tolerance"))
        cells, rarest = self.cells(), self.kind.rarest(self.labels)
        roles = {each.role for cell in cells for part in cell.parts for each in part.series}
        default = (
            DEFAULT_CAP if tolerance else NESTED_REPLICATIONS if RANKS in roles else DEFAULT_REPLICATIONS
        )
        stated = self.option(
            "replications", parameters.replication_count, shared.get("replications", default)
        )
        replications = override or stated
        if replications * rarest < 1 - 1e-9:
            message = f"a tail of {rarest:g} needs at least {math.ceil(1 / rarest - 1e-6):,} replications"
            raise self.document.error((*self.place, "replications"), f"{message}, not {replications:,}")
        if WARP_NULL in roles:
            self.details["bootstrap"] = "warp"
        if self.kind.against and any(chosen.procedure.samples == 2 for chosen in self.chosen.values()):
            self.details["samples"] = 2
        if "statistic" not in self.axes:
            self.details["statistic"] = next(iter(self.chosen))
        return PlannedTable(
            name=self.name,
            kind=self.kind.name,
            title=self.option("title", lambda _, text: str(text), ""),
            axes=self.axes,
            cells=cells,
            replications=replications,
            tolerance=tolerance,
            rarest=rarest,
            statistics=[chosen.procedure for chosen in self.chosen.values()],
            details=self.details,
        )


def _parameter(procedures: list[Procedure], key: str, further: Sequence[Parameter] = ()) -> Parameter:
    """That of the first statistic that has one of this name."""
    known = {name: each for procedure in reversed(procedures) for name, each in accepted(procedure).items()}
    known |= {each.name: each for each in further}
    if key not in known:
        of_laws = {each.name for procedure in procedures for each in procedure.further_parameters()}
        hint = ". If it belongs to a law of your own, load that with --plugin FILE" if of_laws else ""
        raise ParameterError(
            unknown("parameter", key, [name for name in known if name not in of_laws]) + hint, key
        )
    return known[key]
