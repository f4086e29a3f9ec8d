"""Check a config, and lay out its tables as cells. Nothing is simulated until all of it has passed."""

import json
import math

from mcgen.base import parameters
from mcgen.base.parameters import DEFAULT_SEED
from mcgen.laws.law import distribution_text
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.registry import name_of
from mcgen.tables.config.axes import MOST_CELLS, MOST_VALUES
from mcgen.tables.config.document import Item
from mcgen.tables.config.table_reader import Finder, TableReader
from mcgen.tables.plan import Plan

_SHARED = {
    "seed": parameters.seed_number,
    "replications": parameters.replication_count,
    "tolerance": parameters.positive,
}


def _as_text(value: object) -> str:
    """How a Python object in a mapping is kept in the file's copy of its config."""
    return name_of(value) if isinstance(name_of(value), str) else distribution_text("", value)


def plan(
    config: Item, replications: int | None = None, seed: int | None = None, find: Finder = find_procedure
) -> Plan:
    """`replications` and `seed` override the config's."""
    top = config.mapping("a config", [*_SHARED, "tables"])
    shared = {key: top[key].checked(key, check) for key, check in _SHARED.items() if key in top}
    if not config.data.get("tables"):
        raise config.part("tables").error("a config needs at least one table, under the key tables")
    override = None if replications is None else parameters.replication_count("replications", replications)
    seed = shared.get("seed", DEFAULT_SEED) if seed is None else parameters.seed_number("seed", seed)
    readers, cells, values = [], 0, 0
    for name, entry in top["tables"].mapping("tables").items():
        readers.append(TableReader(name, entry, find))
        cells += math.prod(map(len, readers[-1].leading.values()))
        values += math.prod(map(len, readers[-1].axes.values()))
        if cells > MOST_CELLS or values > MOST_VALUES:
            limit = f"at most {MOST_CELLS:,} cells and {MOST_VALUES:,} values"
            raise entry.part("grid").error(
                f"{cells:,} cells with {values:,} values; a config may have {limit}"
            )
    tables = [reader.planned(shared, override) for reader in readers]
    text = config.text or json.dumps(config.data, default=_as_text, indent=1, ensure_ascii=False)
    return Plan(seed, tables, text)
