"""One table of a config: its axes, its options, and the cells that they make."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mcgen.base import parameters
from mcgen.base.errors import McgenError, ParameterError, brief, unknown
from mcgen.base.kinds import CRITICAL, KINDS
from mcgen.base.parameters import DEFAULT_REPLICATIONS, Parameter, spell
from mcgen.designs.registry import DESIGNS
from mcgen.engine import parts
from mcgen.engine.series import RANKS, WARP_NULL
from mcgen.laws.law import Law
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.parsing import accepted, parse_needed
from mcgen.procedures.roles import Experiment
from mcgen.show.mathtext import check_math
from mcgen.tables.config import axes
from mcgen.tables.config.document import Item
from mcgen.tables.config.rivals import Rival, check_labels
from mcgen.tables.plan import PlannedCell, PlannedTable
from mcgen.tables.records import described
from mcgen.tables.sources import NESTED_REPLICATIONS

DEFAULT_CAP = 10**9

# So many points of a grid are asked for the outputs of an experiment.
_MOST_ASKED = 200
# From a statistic's name to its procedure.
Finder = Callable[[Any], Procedure]

_COMMON_KEYS = ["kind", "statistic", "grid", "title", "replications", "tolerance"]
# A table's own arrays have these names.
_AXIS_NAMES = {"value": "null_value"}


@dataclass(frozen=True)
class _Chosen:
    """A statistic of the table, with the parameters that its entry fixes, and the options that hold for it."""

    entry: Item
    procedure: Procedure
    fixed: dict[str, Any]
    options: dict[str, Any]


class TableReader:
    """Reads one table's entry. The axes come first, so that its size is known before its cells are made."""

    def __init__(self, name: str, entry: Item, find: Finder) -> None:
        self.name, self.entry, self.find = name, entry, find
        if not re.fullmatch(r"\w[\w. -]{0,79}", name) or name != name.strip():
            raise entry.error(
                f"the table name {name[:90]!r} may hold only letters, digits, spaces, _ . and -"
            )
        keys = [*_COMMON_KEYS, *(key for kind in KINDS.values() for key in kind.keys)]
        entry.mapping(f"table {name}", keys, ". A parameter, such as n, belongs inside grid")
        self.kind = kind = KINDS[self.required("kind").checked("kind", parameters.choice(*KINDS))]
        if foreign := sorted(entry.parts.keys() - {*_COMMON_KEYS, *kind.keys}):
            message = f"a table of kind {kind.name} has no {foreign[0]}; it takes {', '.join(kind.keys)}"
            raise entry.part(foreign[0]).error(message)
        self.options = {each.name: self.option(each.name, each.check, each.default) for each in kind.options}
        self.details: dict[str, Any] = {}
        self.axes: dict[str, tuple[Any, ...]] = {}
        self.chosen = self.read_statistics()
        self.grid = self.read_grid()
        self.against = self.read_alternatives() if kind.against else []
        self.leading = dict(self.axes)  # A cell is one point of these, and fills the axes that follow.
        self.labels = self.read_own_axis()

    def required(self, key: str) -> Item:
        if key not in self.entry.parts:
            raise self.entry.error(f"table {self.name} needs the key {key}")
        return self.entry.parts[key]

    def option(self, key: str, check: parameters.Check, default: object) -> Any:
        return self.required(key).checked(key, check) if key in self.entry.parts else default

    def annotate(self, what: str, axis: str, label: str, text: str) -> None:
        """Record a label's `math`, its `meanings` or its `critical` values."""
        self.details.setdefault(what, {}).setdefault(axis, {})[label] = text

    def explain(self, axis: str, label: str, latex: object, meaning: str) -> None:
        if latex not in (None, ""):
            self.annotate("math", axis, label, check_math("math", latex))
        if meaning != label:
            self.annotate("meanings", axis, label, meaning)

    def read_axis(self, parameter: Parameter, given: Item) -> list[Item]:
        items = axes.expand(parameter.name, given, parameter.listed)
        axis = [replace(item, data=item.checked(parameter.name, parameter.check)) for item in items]
        self.axes[_AXIS_NAMES.get(parameter.name, parameter.name)] = axes.distinct(axis)
        return axis

    def read_statistics(self) -> list[_Chosen]:
        labels, chosen, own = [], [], [CRITICAL] if CRITICAL in self.kind.options else []
        for item in self.required("statistic").entries("statistic"):
            given = dict(item.data) if isinstance(item.data, dict) else {"name": item.data}
            label, latex = given.pop("label", None), given.pop("math", None)
            with item.blamed():
                procedure = self.find(given.pop("name", None))
                fixed = {key: _parameter([procedure], key, own).check(key, given[key]) for key in given}
                spelled = " ".join([procedure.name, *(f"{key}={spell(fixed[key])}" for key in fixed)])
                label = spelled if label is None else str(label)
                self.explain("statistic", label, latex, spelled)
            options = self.options | {each.name: fixed.pop(each.name) for each in own if each.name in fixed}
            if critical := options.get("critical"):
                self.annotate("critical", "statistic", label, spell(critical))
            labels.append(replace(item, data=label))
            chosen.append(_Chosen(item, procedure, fixed, options))
        if isinstance(self.entry.data["statistic"], list):
            self.axes["statistic"] = axes.distinct(labels)
        else:
            self.details["statistic"] = labels[0].data
        return chosen

    def read_grid(self) -> dict[str, list[Item]]:
        grid = {}
        is_needed = "grid" in self.entry.parts or any(each.procedure.samples for each in self.chosen)
        given = self.required("grid").mapping("grid") if is_needed else {}
        self.check_design(given)
        for key, item in given.items():
            if any(key in chosen.fixed for chosen in self.chosen):
                raise item.error(f"{key} is given both in the grid and with a statistic")
            with item.blamed():
                grid[key] = self.read_axis(_parameter([each.procedure for each in self.chosen], key), item)
        return grid if "of" in grid else grid | self.read_outputs(grid)

    def check_design(self, grid: dict[str, Item]) -> None:
        """Refuse a design's setting that stands beside the design, where no statistic takes it."""
        taken = {key for each in self.chosen for key in accepted(each.procedure)}
        for word in grid.keys() & {"design", "censoring"}:
            entry = DESIGNS.get(str(name := grid[word].data))
            for key in (each.name for each in (entry.parameters if entry else ())):
                if key in grid.keys() - taken:
                    inside = f"{word}: {{design: {name}, {key}: {brief(grid[key].data)}}}"
                    raise grid[key].error(f"{key} belongs inside the design; write {inside}")

    def read_outputs(self, grid: dict[str, list[Item]]) -> dict[str, list[Item]]:
        """The axis `of`, from what the experiments return at the first point of the grid that shows it."""
        found: dict[str, Item] = {}
        for chosen in self.chosen:
            if isinstance(experiment := chosen.procedure, Experiment) and "of" not in chosen.fixed:
                own = {key: [each.data for each in grid[key]] for key in grid if key in accepted(experiment)}
                points = itertools.islice(axes.points(own), _MOST_ASKED)
                shown = (experiment.outputs(point | chosen.fixed) for point in points)
                with chosen.entry.blamed():
                    names = next(filter(None, shown), [])
                found |= {name: Item(chosen.entry.where, name) for name in names}
        if found:
            self.axes["of"] = tuple(found)
        return {"of": list(found.values())} if found else {}

    def check_outputs(self, chosen: _Chosen, cell: Cell) -> None:
        """Refuse an output that the first point of the grid lacked, unless the config names those that it wants."""
        is_named = "of" in chosen.fixed or "of" in self.entry.part("grid").parts
        if isinstance(chosen.procedure, Experiment) and not is_named:
            names = chosen.procedure.outputs(cell.settings)
            if later := [name for name in names if name not in self.axes.get("of", ())]:
                raise McgenError(
                    f"{chosen.procedure.name} returns {later[0]} only at some points of the grid. "
                    "Return it at all of them, or list in of the outputs to table"
                )

    def read_alternatives(self) -> list[Law]:
        found = list(axes.alternatives(self.required("against")))
        self.axes["against"] = axes.distinct([each.label for each in found])
        for label, latex, law in found:
            with label.blamed():
                self.explain("against", label.data, latex, law.label)
        self.details["alternative"] = self.options["alternative"]
        self.details["against"] = [(each.law.name, each.law.values) for each in found]
        if any(chosen.procedure.samples == 2 for chosen in self.chosen):
            self.details["samples"] = 2
        return [each.law for each in found]

    def read_own_axis(self) -> tuple[Any, ...]:
        key, own = self.kind.key, self.kind.axis
        if key in self.entry.parts or own.default is parameters.REQUIRED:
            self.read_axis(own, self.required(key))
        else:
            self.axes[own.name] = tuple(own.default) if isinstance(own.default, list) else (own.default,)
        if len(self.kind.measures) > 1:
            self.axes["measure"] = self.kind.measures
        return self.axes[own.name]

    def read_point(self, chosen: _Chosen, point: dict[str, Item]) -> tuple[Rival, list[list[parts.Part]]]:
        """A statistic at one point of the grid, and the parts of its cell: of one for each alternative, if any."""
        words = accepted(chosen.procedure)  # It ignores the parameters of others, but never the design.
        placed = {key: item for key, item in point.items() if key in words}
        places = self.entry.parts | dict.fromkeys(["statistic", *chosen.fixed], chosen.entry) | placed
        with replace(self.entry.part("grid"), parts=places).blamed():
            given = {key: item.data for key, item in placed.items()} | chosen.fixed
            cell, complaints = parse_needed(chosen.procedure, given, placed)
            self.check_outputs(chosen, cell)
            make = partial(getattr(parts, self.kind.name), cell, self.labels, **chosen.options)
            made = [make(against=law) for law in self.against] or [make()]
        ignored = {key: item.data for key, item in point.items() if key not in placed or key in complaints}
        return Rival(cell, ignored, complaints), made

    def cells(self) -> list[PlannedCell]:
        made: list[list[parts.Part]] = []
        points = list(axes.points(self.grid))
        rivals: list[list[Rival]] = [[] for _ in points]
        for chosen in self.chosen:
            for point, at_point in zip(points, rivals, strict=True):
                rival, its_parts = self.read_point(chosen, point)
                at_point.append(rival)
                made += its_parts
        with self.entry.part("grid").blamed():
            check_labels(rivals, several_targets=len(self.grid.get("of", ())) > 1)
        return [PlannedCell(*each) for each in zip(axes.points(self.leading), made, strict=True)]

    def planned(self, shared: dict[str, Any], override: int | None) -> PlannedTable:
        tolerance = self.option("tolerance", parameters.positive, shared.get("tolerance"))
        cells, rarest = self.cells(), self.kind.rarest(self.labels)
        roles = {each.role for cell in cells for each in cell.series}
        default = NESTED_REPLICATIONS if RANKS in roles else DEFAULT_REPLICATIONS
        default = shared.get("replications", DEFAULT_CAP if tolerance else default)
        stated = self.option("replications", parameters.replication_count, default)
        replications = override or stated
        if replications * rarest < 1 - 1e-9:
            message = f"a tail of {rarest:g} needs at least {math.ceil(1 / rarest - 1e-6):,} replications"
            raise self.entry.part("replications").error(f"{message}, not {replications:,}")
        if WARP_NULL in roles:
            self.details["bootstrap"] = "warp"
        self.details["statistics"] = {each.procedure.name: described(each.procedure) for each in self.chosen}
        if usual := [part.usual for cell in cells for part in cell.parts if part.usual]:
            self.details["usual intervals"] = list(dict.fromkeys(usual))
        return PlannedTable(
            name=self.name,
            kind=self.kind.name,
            title=str(self.entry.data.get("title", "")),
            axes=self.axes,
            cells=cells,
            replications=replications,
            tolerance=tolerance,
            rarest=rarest,
            details=self.details,
        )


def _parameter(procedures: list[Procedure], key: str, further: Sequence[Parameter] = ()) -> Parameter:
    """That of the first statistic that has one of this name."""
    known = {name: each for procedure in reversed(procedures) for name, each in accepted(procedure).items()}
    known |= {each.name: each for each in further}
    if key not in known:
        of_laws = {each.name for procedure in procedures for each in procedure.further_parameters()}
        hint = ". If it belongs to a law of your own, load that with --plugin FILE" if of_laws else ""
        own = [name for name in known if name not in of_laws]
        raise ParameterError(unknown("parameter", key, own) + hint, key)
    return known[key]
