"""Monte Carlo tables of critical values and power, with error bars.

The names in `__all__` are the public interface; every submodule is private. Each name is imported on
first use, so a lookup in a stored table loads neither numba, scipy nor joblib.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcgen.errors import McgenError, McgenWarning
from mcgen.version import __version__

if TYPE_CHECKING:
    from mcgen.checking.check import check
    from mcgen.config.running import run
    from mcgen.data.reading import read_data
    from mcgen.distributions.order import blue, order_moments
    from mcgen.estimation.mle import mle
    from mcgen.inference.apply import apply_test
    from mcgen.inference.comparison import compare
    from mcgen.inference.fitting import fit
    from mcgen.inference.hnbuet import hnbuet_asymptotics, hnbuet_efficiency
    from mcgen.inference.intervals import interval
    from mcgen.inference.lfr import lfr_grouped
    from mcgen.inference.sample_size import sample_size
    from mcgen.inference.stress_strength import stress_strength
    from mcgen.lookup import Estimate, critical_values, p_value, power, quantile
    from mcgen.plugins.decorators import estimator, explain, statistic
    from mcgen.plugins.distributions import distribution
    from mcgen.store.hdf5 import load

_HOMES = {
    "distributions.order": ("blue", "order_moments"),
    "inference.apply": ("apply_test",),
    "inference.comparison": ("compare",),
    "inference.fitting": ("fit",),
    "inference.hnbuet": ("hnbuet_asymptotics", "hnbuet_efficiency"),
    "inference.intervals": ("interval",),
    "inference.lfr": ("lfr_grouped",),
    "inference.sample_size": ("sample_size",),
    "data.reading": ("read_data",),
    "inference.stress_strength": ("stress_strength",),
    "lookup": ("Estimate", "critical_values", "p_value", "power", "quantile"),
    "config.running": ("run",),
    "plugins.decorators": ("estimator", "explain", "statistic"),
    "plugins.distributions": ("distribution",),
    "estimation.mle": ("mle",),
    "checking.check": ("check",),
    "store.hdf5": ("load",),
}

__all__ = [
    "Estimate",
    "McgenError",
    "McgenWarning",
    "__version__",
    "apply_test",
    "blue",
    "check",
    "compare",
    "critical_values",
    "distribution",
    "estimator",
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
