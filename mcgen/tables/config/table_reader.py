"""One table of a config: its axes, its options, and the cells that they make."""

import itertools
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mcgen.base import parameters
from mcgen.base.errors import McgenError, McgenWarning, ParameterError, unknown
from mcgen.base.kinds import CRITICAL, KINDS
from mcgen.base.parameters import DEFAULT_REPLICATIONS, Parameter, UnusedParameter, Values
from mcgen.engine import parts
from mcgen.engine.bootstrap_series import WARP_NULL
from mcgen.laws.law import Law, fitted_text
from mcgen.plugins.signature import is_taken
from mcgen.procedures.catalogue.estimator import OfAnyLaw
from mcgen.procedures.definition import CENSORED, CENSORING, OBSERVED_FRACTION, Statistic
from mcgen.show.mathtext import check_math
from mcgen.tables.config import axes
from mcgen.tables.config.alternatives import alternatives
from mcgen.tables.config.axes import Axis
from mcgen.tables.config.document import Document, Place
from mcgen.tables.config.rivals import Rival, check_labels
from mcgen.tables.plan import PlannedCell, PlannedTable

DEFAULT_CAP = 10**9

# From a statistic's name to its definition.
Finder = Callable[[Any], Statistic]

_COMMON_KEYS = ["kind", "statistic", "grid", "title", "replications", "tolerance"]
# A table's own arrays have these names.
_AXIS_NAMES = {"value": "null_value"}
_CENSORING_CHECKS = {p.name: p.check for p in (CENSORED, OBSERVED_FRACTION, CENSORING)}


@dataclass(frozen=True)
class _Chosen:
    place: Place
    definition: Statistic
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
        for key in self.entry.keys() - {*_COMMON_KEYS, *kind.keys}:
            message = f"a table of kind {kind.name} has no {key}; it takes {', '.join(kind.keys)}"
            raise document.error((*self.place, key), message)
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
                definition = self.find(fixed.pop("name", None))
                label = fixed.pop("label", None)
                math_label = None if definition.owns("math") else fixed.pop("math", None)
                own = [CRITICAL] if CRITICAL in self.kind.options and not definition.owns("critical") else []
                fixed = {key: _check_of([definition], key, own)(key, value) for key, value in fixed.items()}
            spelled = " ".join([definition.name, *(f"{key}={parameters.spell(fixed[key])}" for key in fixed)])
            labels.append((inner, spelled if label is None else str(label)))
            if label is not None:
                self.annotate("meanings", "statistic", {str(label): spelled})
            if math_label is not None:
                with self.document.at(*inner, "math"):
                    self.annotate("math", "statistic", {labels[-1][1]: check_math("math", math_label)})
            critical = (fixed.pop("critical", None) if own else None) or self.options.get("critical")
            if critical:
                self.annotate("critical", "statistic", {labels[-1][1]: parameters.spell(critical)})
            chosen.append(_Chosen(inner, definition, fixed, critical))
        return dict(zip(axes.distinct(self.document, labels), chosen, strict=True))

    def read_grid(self) -> dict[str, Axis]:
        place, grid = (*self.place, "grid"), {}
        definitions = [chosen.definition for chosen in self.chosen.values()]
        for key, value in self.document.mapping(place, self.required("grid"), "grid").items():
            with self.document.at(*place, key):
                check = _check_of(definitions, key)
                if any(key in chosen.fixed for chosen in self.chosen.values()):
                    raise McgenError(f"{key} is given both in the grid and with a statistic")
            if check in (CENSORING.check, fitted_text):
                items = axes.mappings(self.document, (*place, key), value)
            else:
                listed = any(p.listed for each in definitions for p in each.parameters if p.name == key)
                items = axes.expand(self.document, (*place, key), value, listed=listed)
            grid[key] = axes.checked(self.document, key, items, check)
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
            # A statistic ignores the parameters of others, but never the censoring.
            accepted = {
                *chosen.definition.accepted,
                *_of_laws(chosen.definition),
                *(key for key in _CENSORING_CHECKS if not self.owned(key)),
                *["censoring_y"] * (chosen.definition.samples == 2),
            }
            options = self.options | ({"critical": chosen.critical} if chosen.critical else {})
            for point in itertools.product(*map(enumerate, self.grid.values())):
                labels = {key: item for key, (_, item) in zip(self.grid, point, strict=True)}
                placed = {key: item for key, item in labels.items() if key in accepted}
                where = tuple(i for i, _ in point)
                index = (number, *where) if "statistic" in self.axes else where
                try:
                    values = self.resolved(chosen, placed, unused)
                    for last, against in enumerate(self.against):
                        made = make(chosen.definition, values, self.labels, **against, **options)
                        cells.append(PlannedCell((*index, last) if against else index, made))
                except McgenError as error:
                    raise self.document.error(
                        self.blame(getattr(error, "parameter", ""), placed, chosen), error
                    ) from None
                used |= placed.keys()
                ignored = {key: label for key, (_, label) in labels.items() if key not in placed}
                rivals[where].append(Rival(chosen.definition, values, ignored))
        for key in sorted(unused.keys() - used):
            raise self.document.error((*self.place, "grid", key), unused[key])
        with self.document.at(*self.place, "grid"):
            for each in rivals.values():
                check_labels(each, several_targets=len(self.grid.get("of", ())) > 1)
        return cells

    @staticmethod
    def resolved(
        chosen: _Chosen, placed: dict[str, tuple[Place, Any]], unused: dict[str, McgenError]
    ) -> Values:
        """A cell leaves out of `placed` what only its neighbours need, as the MLE does a prior."""
        while True:
            try:
                return chosen.definition.resolve(
                    {key: item[1] for key, item in placed.items()} | chosen.fixed
                )
            except UnusedParameter as error:
                if placed.pop(error.parameter, None) is None:
                    raise
                unused.setdefault(error.parameter, error)

    def owned(self, key: str) -> bool:
        return any(chosen.definition.owns(key) for chosen in self.chosen.values())

    def blame(self, name: str, placed: dict[str, tuple[Place, Any]], chosen: _Chosen) -> Place:
        if name in placed:
            return placed[name][0]
        if name == "statistic" or name in chosen.fixed:
            return chosen.place
        return (*self.place, name if name in self.entry else "grid")

    def planned(self, shared: dict[str, Any], override: int | None) -> PlannedTable:
        tolerance = self.option("tolerance", parameters.positive, shared.get("tolerance"))
        default = shared.get("replications", DEFAULT_CAP if tolerance else DEFAULT_REPLICATIONS)
        replications = self.option("replications", parameters.replication_count, default)
        replications = override or replications
        cells, rarest = self.cells(), self.kind.rarest(self.labels)
        if replications * rarest < 1 - 1e-9:
            message = f"a tail of {rarest:g} needs at least {math.ceil(1 / rarest - 1e-6):,} replications"
            raise self.document.error((*self.place, "replications"), f"{message}, not {replications:,}")
        if any(each.key.endswith(WARP_NULL) for cell in cells for part in cell.parts for each in part.series):
            self.details["bootstrap"] = "warp"
        elif self.options.get("bootstrap") == "warp":
            message = (
                f"table {self.name}: bootstrap: warp changes nothing, since no test here is bootstrapped"
            )
            warnings.warn(message, McgenWarning, stacklevel=2)
        if self.kind.against and any(chosen.definition.samples == 2 for chosen in self.chosen.values()):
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
            statistics=[chosen.definition for chosen in self.chosen.values()],
            details=self.details,
        )


def _of_laws(definition: Statistic) -> set[str]:
    """One whose name means something in a table is given with its distribution."""
    names = definition.parameters_of_laws if isinstance(definition, OfAnyLaw) else ()
    return {name for name in names if not is_taken(name)}


def _check_of(definitions: list[Statistic], key: str, further: Sequence[Parameter] = ()) -> parameters.Check:
    """The check of the first statistic that takes this parameter."""
    checks = {p.name: p.check for definition in reversed(definitions) for p in definition.all_parameters}
    checks |= {p.name: p.check for p in further}
    if key not in checks and any(key in _of_laws(definition) for definition in definitions):
        return parameters.number
    if key not in checks and key not in _CENSORING_CHECKS:
        accepted = dict.fromkeys(name for definition in definitions for name in definition.accepted)
        of_any_law = any(isinstance(definition, OfAnyLaw) for definition in definitions)
        hint = ". If it belongs to a law of your own, load that with --plugin FILE" * of_any_law
        raise ParameterError(unknown("parameter", key, accepted) + hint, key)
    return checks.get(key) or _CENSORING_CHECKS[key]
