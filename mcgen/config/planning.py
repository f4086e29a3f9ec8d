"""Check a config, and lay out its tables as cells. Nothing is simulated until all of it has passed."""

import itertools
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from mcgen import parameters
from mcgen.catalogue import find
from mcgen.config import axes
from mcgen.config.alternatives import alternatives
from mcgen.config.axes import Axis
from mcgen.config.document import Document, Place
from mcgen.distributions.law import distribution_text
from mcgen.errors import McgenError, ParameterError, unknown
from mcgen.mathtext import check_math
from mcgen.parameters import DEFAULT_REPLICATIONS, DEFAULT_RESAMPLES, DEFAULT_SEED
from mcgen.simulation import kinds
from mcgen.simulation.plan import Cell, Plan, PlannedTable
from mcgen.simulation.series import BOOTSTRAP, WARP
from mcgen.statistics.definition import CENSORED, CENSORING, OBSERVED_FRACTION, Definition
from mcgen.statistics.registry import name_of

DEFAULT_CAP = 10**9

# From a statistic's name to its definition.
Finder = Callable[[Any], Definition]

_COMMON_KEYS = ["kind", "statistic", "grid", "title", "replications", "tolerance"]
_KIND_KEYS = {
    "percentage_points": ["probabilities"],
    "power": ["levels", "against", "alternative", "resamples", "bootstrap"],
    "interval": ["confidence"],
    "estimator": ["measures"],
}
_CENSORING_CHECKS = {p.name: p.check for p in (CENSORED, OBSERVED_FRACTION, CENSORING)}


@dataclass(frozen=True)
class _Chosen:
    place: Place
    definition: Definition
    fixed: dict[str, Any]


class _TableReader:
    """Reads one table's entry. The axes come first, so that its size is known before its cells are made."""

    def __init__(self, document: Document, name: str, entry: Any, finder: Finder) -> None:
        self.find = finder
        self.document, self.name, self.place = document, name, ("tables", name)
        if not re.fullmatch(r"\w[\w. -]{0,79}", name) or name != name.strip():
            message = f"the table name {name[:90]!r} may hold only letters, digits, spaces, _ . and -"
            raise document.error(self.place, message)
        every_key = [*_COMMON_KEYS, *itertools.chain(*_KIND_KEYS.values())]
        self.entry = document.mapping(self.place, entry, f"table {name}", every_key)
        self.kind = self.option("kind", parameters.choice(*_KIND_KEYS))
        for key in self.entry.keys() - {*_COMMON_KEYS, *_KIND_KEYS[self.kind]}:
            takes = ", ".join(_KIND_KEYS[self.kind]) or "no further keys"
            raise document.error(
                (*self.place, key), f"a table of kind {self.kind} has no {key}; it takes {takes}"
            )
        self.details: dict[str, Any] = {}
        self.chosen = self.read_statistics()
        self.grid = self.read_grid()
        self.axes: dict[str, tuple[Any, ...]] = (
            {"statistic": tuple(self.chosen)} if isinstance(self.entry["statistic"], list) else {}
        )
        self.axes |= {key: axes.distinct(document, axis) for key, axis in self.grid.items()}
        self.rarest = 0.5
        self.makers = self.read_kind()
        self.cell_count = len(self.chosen) * math.prod(map(len, self.grid.values())) * len(self.makers)

    def required(self, key: str) -> Any:
        if key not in self.entry:
            raise self.document.error(self.place, f"table {self.name} needs the key {key}")
        return self.entry[key]

    def option(self, key: str, check: parameters.Check, default: Any = parameters.REQUIRED) -> Any:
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
        items = (
            [((*place, i), item) for i, item in enumerate(given)]
            if isinstance(given, list)
            else [(place, given)]
        )
        if not items:
            raise self.document.error(place, "statistic is an empty list")
        labels, chosen = [], []
        for inner, item in items:
            fixed = dict(item) if isinstance(item, dict) else {"name": item}
            with self.document.at(*inner):
                definition = self.find(fixed.pop("name", None))
                label = fixed.pop("label", None)
                math_label = None if definition.owns("math") else fixed.pop("math", None)
                fixed = {key: _check_of([definition], key)(key, value) for key, value in fixed.items()}
            spelled = " ".join([definition.name, *(f"{key}={parameters.spell(fixed[key])}" for key in fixed)])
            labels.append((inner, spelled if label is None else str(label)))
            if label is not None:
                self.annotate("meanings", "statistic", {str(label): spelled})
            if math_label is not None:
                with self.document.at(*inner, "math"):
                    self.annotate("math", "statistic", {labels[-1][1]: check_math("math", math_label)})
            chosen.append(_Chosen(inner, definition, fixed))
        return dict(zip(axes.distinct(self.document, labels), chosen, strict=True))

    def read_grid(self) -> dict[str, Axis]:
        place, grid = (*self.place, "grid"), {}
        definitions = [chosen.definition for chosen in self.chosen.values()]
        for key, value in self.document.mapping(place, self.required("grid"), "grid").items():
            with self.document.at(*place, key):
                check = _check_of(definitions, key)
                if any(key in chosen.fixed for chosen in self.chosen.values()):
                    raise McgenError(f"{key} is given both in the grid and with a statistic")
            if check is CENSORING.check:
                items = axes.schemes(self.document, (*place, key), value)
            else:
                listed = any(p.listed for each in definitions for p in each.parameters if p.name == key)
                items = axes.expand(self.document, (*place, key), value, listed=listed)
            grid[key] = axes.checked(self.document, key, items, check)
        return grid

    def axis(self, key: str, axis_name: str, check: parameters.Check, default: Any = None) -> tuple[Any, ...]:
        given = self.required(key) if default is None else self.entry.get(key, default)
        axis = axes.expand(self.document, (*self.place, key), given)
        self.axes[axis_name] = axes.distinct(
            self.document, axes.checked(self.document, axis_name, axis, check)
        )
        return self.axes[axis_name]

    def read_kind(self) -> list[Callable[..., list[kinds.Part]]]:
        """Add the kind's own axes. Returns what makes a cell's parts: one maker for each alternative."""
        if self.kind == "percentage_points":
            wanted = self.axis("probabilities", "probability", parameters.probability)
            self.rarest = min(min(wanted), 1 - max(wanted))
            return [partial(kinds.percentage_points, probabilities=wanted)]
        if self.kind == "estimator":
            measures = self.axis("measures", "measure", parameters.choice(*kinds.MEASURES), ["mean", "mse"])
            return [partial(kinds.estimator, measures=measures)]
        if self.kind == "interval":
            wanted = self.axis("confidence", "confidence", parameters.probability, 0.95)
            self.axes["measure"], self.rarest = ("width", "coverage"), (1 - max(wanted)) / 2
            return [partial(kinds.interval, confidences=wanted)]
        against = alternatives(self.document, (*self.place, "against"), self.required("against"))
        laws = against.laws
        self.annotate("math", "against", against.math)
        self.annotate(
            "meanings", "against", {key: law.label for key, law in laws.items() if key != law.label}
        )
        self.axes["against"] = tuple(laws)
        levels = self.axis("levels", "level", parameters.probability, 0.05)
        self.rarest = min(levels) / 2
        options = {
            "alternative": self.option(
                "alternative", parameters.choice("two-sided", "less", "greater"), None
            ),
            "resamples": self.option("resamples", parameters.resample_count, DEFAULT_RESAMPLES),
            "bootstrap": self.option("bootstrap", BOOTSTRAP, "nested"),
        }
        self.details |= {
            "alternative": options["alternative"],
            "against": [(law.name, law.values) for law in laws.values()],
        }
        return [partial(kinds.power, levels=levels, against=law, **options) for law in laws.values()]

    def cells(self) -> list[Cell]:
        cells = []
        for number, chosen in enumerate(self.chosen.values()):
            # A statistic ignores the parameters of others, but never the censoring.
            accepted = {
                *chosen.definition.accepted,
                *(key for key in _CENSORING_CHECKS if not self.owned(key)),
            }
            for point in itertools.product(*map(enumerate, self.grid.values())):
                placed = {
                    key: item for key, (_, item) in zip(self.grid, point, strict=True) if key in accepted
                }
                index = ((number,) if "statistic" in self.axes else ()) + tuple(i for i, _ in point)
                try:
                    values = chosen.definition.resolve(
                        {key: item[1] for key, item in placed.items()} | chosen.fixed
                    )
                    for last, make in enumerate(self.makers):
                        cells.append(
                            Cell(
                                (*index, last) if self.kind == "power" else index,
                                make(chosen.definition, values),
                            )
                        )
                except McgenError as error:
                    raise self.document.error(
                        self.blame(getattr(error, "parameter", ""), placed, chosen), error
                    ) from None
        return cells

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
        cells = self.cells()
        if replications * self.rarest < 1 - 1e-9:
            message = (
                f"a tail of {self.rarest:g} needs at least {math.ceil(1 / self.rarest - 1e-6):,} replications"
            )
            raise self.document.error((*self.place, "replications"), f"{message}, not {replications:,}")
        if any(each.key.endswith(WARP) for cell in cells for part in cell.parts for each in part.series):
            self.details["bootstrap"] = "warp"
        if "statistic" not in self.axes:
            self.details["statistic"] = next(iter(self.chosen))
        return PlannedTable(
            name=self.name,
            kind=self.kind,
            title=self.option("title", lambda _, text: str(text), ""),
            axes=self.axes,
            cells=cells,
            replications=replications,
            tolerance=tolerance,
            rarest=self.rarest,
            statistics=[chosen.definition for chosen in self.chosen.values()],
            details=self.details,
        )


def _check_of(definitions: list[Definition], key: str) -> parameters.Check:
    """The check of the first statistic that takes this parameter."""
    checks = {p.name: p.check for definition in reversed(definitions) for p in definition.all_parameters}
    if key not in checks and key not in _CENSORING_CHECKS:
        accepted = dict.fromkeys(name for definition in definitions for name in definition.accepted)
        raise ParameterError(unknown("parameter", key, accepted), key)
    return checks.get(key) or _CENSORING_CHECKS[key]


def _as_text(value: Any) -> str:
    """How a Python object in a mapping is kept in the file's copy of its config."""
    return name_of(value) if isinstance(name_of(value), str) else distribution_text("", value)


def plan(
    document: Document, replications: int | None = None, seed: int | None = None, finder: Finder = find
) -> Plan:
    top = document.mapping((), document.data, "a config", ["seed", "replications", "tolerance", "tables"])
    checks = {
        "seed": parameters.seed_number,
        "replications": parameters.replication_count,
        "tolerance": parameters.positive,
    }
    with document.at():
        shared = {key: check(key, top[key]) for key, check in checks.items() if key in top}
    if not top.get("tables"):
        raise document.error(("tables",), "a config needs at least one table, under the key tables")
    override = None if replications is None else parameters.replication_count("replications", replications)
    seed = shared.get("seed", DEFAULT_SEED) if seed is None else parameters.seed_number("seed", seed)
    readers, cells, values = [], 0, 0
    for name, entry in document.mapping(("tables",), top["tables"], "tables").items():
        readers.append(_TableReader(document, name, entry, finder))
        cells += readers[-1].cell_count
        values += math.prod(map(len, readers[-1].axes.values()))
        if cells > axes.MOST_CELLS or values > axes.MOST_VALUES:
            limit = f"at most {axes.MOST_CELLS:,} cells and {axes.MOST_VALUES:,} values"
            raise document.error(
                ("tables", name, "grid"), f"{cells:,} cells with {values:,} values; a config may have {limit}"
            )
    tables = [reader.planned(shared, override) for reader in readers]
    return Plan(
        seed,
        tables,
        document.text or json.dumps(document.data, default=_as_text, indent=1, ensure_ascii=False),
    )
