"""Monte Carlo tables of critical values and power, with error bars.

The names in `__all__` are the public interface; every submodule is private. Each name is imported on
first use, so a lookup in a stored table loads neither numba, scipy nor joblib.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcgen.base.errors import McgenError, McgenWarning
from mcgen.version import __version__

if TYPE_CHECKING:
    from mcgen.analyses.apply import apply_test
    from mcgen.analyses.comparison import compare
    from mcgen.analyses.fitting import fit
    from mcgen.analyses.hnbuet import hnbuet_asymptotics, hnbuet_efficiency
    from mcgen.analyses.intervals import interval
    from mcgen.analyses.lfr import lfr_grouped
    from mcgen.analyses.sample_size import sample_size
    from mcgen.analyses.stress_strength import stress_strength
    from mcgen.base.sample import Sample
    from mcgen.checking.check import check
    from mcgen.data.reading import read_data
    from mcgen.designs.registry import design
    from mcgen.fitting.mle import mle
    from mcgen.laws.order import blue, order_moments
    from mcgen.plugins.decorators import estimator, experiment, explain, statistic
    from mcgen.plugins.distributions import distribution
    from mcgen.tables.config.running import run, simulate
    from mcgen.tables.hdf5 import load
    from mcgen.tables.lookup import Estimate, critical_values, p_value, power, quantile

_HOMES = {
    "base.sample": ("Sample",),
    "designs.registry": ("design",),
    "laws.order": ("blue", "order_moments"),
    "analyses.apply": ("apply_test",),
    "analyses.comparison": ("compare",),
    "analyses.fitting": ("fit",),
    "analyses.hnbuet": ("hnbuet_asymptotics", "hnbuet_efficiency"),
    "analyses.intervals": ("interval",),
    "analyses.lfr": ("lfr_grouped",),
    "analyses.sample_size": ("sample_size",),
    "data.reading": ("read_data",),
    "analyses.stress_strength": ("stress_strength",),
    "tables.lookup": ("Estimate", "critical_values", "p_value", "power", "quantile"),
    "tables.config.running": ("run", "simulate"),
    "plugins.decorators": ("estimator", "experiment", "explain", "statistic"),
    "plugins.distributions": ("distribution",),
    "fitting.mle": ("mle",),
    "checking.check": ("check",),
    "tables.hdf5": ("load",),
}

__all__ = [
    "Estimate",
    "McgenError",
    "McgenWarning",
    "Sample",
    "__version__",
    "apply_test",
    "blue",
    "check",
    "compare",
    "critical_values",
    "design",
    "distribution",
    "estimator",
    "experiment",
    "explain",
    "fit",
    "hnbuet_asymptotics",
    "hnbuet_efficiency",
    "interval",
    "lfr_grouped",
    "load",
    "mle",
    "order_moments",
    "p_value",
    "power",
    "quantile",
    "read_data",
    "run",
    "sample_size",
    "simulate",
    "statistic",
    "stress_strength",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"mcgen.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'mcgen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
