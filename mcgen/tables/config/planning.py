"""Check a config, and lay out its tables as cells. Nothing is simulated until all of it has passed."""

import json
import math

from mcgen.base import parameters
from mcgen.base.parameters import DEFAULT_SEED
from mcgen.laws.law import distribution_text
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.registry import name_of
from mcgen.tables.config import axes
from mcgen.tables.config.document import Document
from mcgen.tables.config.table_reader import Finder, TableReader
from mcgen.tables.plan import Plan


def _as_text(value: object) -> str:
    """How a Python object in a mapping is kept in the file's copy of its config."""
    return name_of(value) if isinstance(name_of(value), str) else distribution_text("", value)


def plan(
    document: Document,
    replications: int | None = None,
    seed: int | None = None,
    finder: Finder = find_procedure,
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
        readers.append(TableReader(document, name, entry, finder))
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
