"""A paper's regenerated tables, with access to the distributions behind them."""

from dataclasses import dataclass
from typing import Any

from mcgen.engine.curve import Curve
from mcgen.engine.series import curve_key
from mcgen.laws.law import stored_label
from mcgen.procedures.catalogue import find_statistic
from mcgen.tables import hdf5, sources
from mcgen.tables.table import Tables


@dataclass(frozen=True)
class Run:
    tables: Tables

    def curve(self, name: str, against: object = None, **parameters: Any) -> Curve:
        statistic = find_statistic(name)
        key = curve_key(statistic, statistic.resolve(parameters), stored_label(against) if against else "")
        return sources.stored(hdf5.opened(self.tables), key)
