"""A paper's regenerated tables, with access to the distributions behind them."""

from dataclasses import dataclass
from typing import Any

from mcgen.engine.curve import Curve
from mcgen.tables import hdf5, sources
from mcgen.tables.table import Tables


@dataclass(frozen=True)
class Run:
    tables: Tables

    def curve(self, name: str, against: object = None, **parameters: Any) -> Curve:
        source = sources.Stored(hdf5.opened(self.tables))
        return source.curve(source.cell(source.procedure(name), parameters), against).curve
