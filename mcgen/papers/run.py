"""A paper's regenerated tables, with access to the distributions behind them."""

from dataclasses import dataclass
from typing import Any

from mcgen import sources
from mcgen.catalogue import find_statistic
from mcgen.curve import Curve
from mcgen.distributions.law import stored_label
from mcgen.simulation.series import curve_key
from mcgen.store import hdf5
from mcgen.store.tables import Tables


@dataclass(frozen=True)
class Run:
    tables: Tables

    def curve(self, name: str, against: object = None, **parameters: Any) -> Curve:
        statistic = find_statistic(name)
        key = curve_key(statistic, statistic.resolve(parameters), stored_label(against) if against else "")
        return sources.stored(hdf5.opened(self.tables), key)
