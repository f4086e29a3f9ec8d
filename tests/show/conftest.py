"""Tables of known numbers, so that nothing here needs a simulation."""

import numpy as np
import pytest

from mcgen.tables import hdf5
from mcgen.tables.table import Table, Tables


@pytest.fixture
def make():
    def table(kind, value, se=0.001, *, title="", details=None, **axes):
        shape = tuple(map(len, axes.values()))
        values = np.resize(np.array(value, float), shape), np.resize(np.array(se, float), shape)
        counts = np.full(shape, 10_000), np.zeros(shape, int)
        axes = {name: tuple(labels) for name, labels in axes.items()}
        about = {"statistics": {}} | ({} if "statistic" in axes else {"statistic": "gini"}) | (details or {})
        return Table("t", kind, title, axes, *values, *counts, None, about)

    return table


@pytest.fixture
def save(tmp_path):
    def write(table):
        hdf5.write(tmp_path / "t.h5", Tables({"t": table}, None, 0, "", {}), {"t": {}})

    return write


@pytest.fixture
def study(make):
    """Twenty tests against eighteen alternatives, no two of one family."""
    tests, laws = [f"test{i}" for i in range(20)], [f"law{i}" for i in range(18)]
    details = {
        "against": [(law, {"shape": 2.0}) for law in laws],
        "math": {"statistic": {"test0": r"\hat\beta_{0.75}"}},
        "meanings": {"against": {"law1": "weibull shape=2"}},
    }
    value = np.random.default_rng(1).random(720)
    return make("power", value, details=details, statistic=tests, n=[20, 50], against=laws, level=[0.05])
