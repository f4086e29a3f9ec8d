"""A cached result must not outlive an edit, however far from the function that is made."""

import importlib
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.laws.fingerprint import fingerprint
from mcgen.laws.registry import USERS
from mcgen.procedures.catalogue import find_procedure
from tests.support import assert_within


@pytest.fixture
def write(monkeypatch):
    """Write modules, as a new process would find them."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.startswith("own_")]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def files(**sources):
        for name, source in sources.items():
            path = Path(name.replace("__", "/") + ".py")
            path.parent.mkdir(exist_ok=True)
            path.write_text(source)
        forget()

    yield files
    forget()


@pytest.mark.parametrize(
    ("plugin", "middle"),
    [
        ("import own_a\ndef f(x): return own_a.g(x)", "import own_b\ndef g(x): return own_b.h(x)"),
        ("from own_a import g\ndef f(x): return g(x)", "def g(x):\n import own_b\n return own_b.h(x)"),
        ("def f(x):\n import own_a\n return own_a.own_b.h(x)", "import own_b"),
        ("def f(x):\n from own_a import g\n return g(x)", "def g(x):\n from own_c import d\n return d.h(x)"),
        (
            "import own_a\ndef f(x): return own_a.A().g(x)",
            "import own_b\nclass A:\n def g(s, x): return own_b.h(x)",
        ),
    ],
)
def test_an_edit_two_imports_away_changes_the_fingerprint(write, plugin, middle):
    seen = []
    for factor in 1, 2, 1:
        last = f"def h(x): return {factor} * x"
        write(own_a=middle, own_b=last, own_c__d=last)
        exec(plugin, space := {})
        seen.append(fingerprint(space["f"]))
        assert space["f"](1) == factor and fingerprint(space["f"]) == seen[-1]
    assert seen[0] == seen[2] != seen[1]


@pytest.mark.parametrize(
    "source",
    [
        "class A:\n def g(s, x): return {0} * x\nclass B(A): pass\nf = B().g",
        "class A:\n def h(s): return {0}\nclass B(A):\n def g(s, x): return s.h() * x\nf = B().g",
        "class A:\n @property\n def k(s): return {0}\n def __call__(s, x): return s.k * x\nf = A()",
        "class A:\n __slots__ = 'k',\n def g(s, x): return s.k * x\na = A(); a.k = {0}; f = a.g",
        "import functools as t\ndef d(g): return t.wraps(g)(lambda x: {0} * g(x))\nf = d(lambda x: x)",
        "def a(): return 1\ndef b(): return 2\nT = [a, b]; T.append(T[{0} - 1])\ndef f(x): return T[2]() * x",
        "import pandas as pd\ns = pd.Series(dict(k={0}))\ndef f(x): return s['k'] * x",
        "import pandas as pd\nd = pd.DataFrame(dict(k=[{0}], w=['a']))\ndef f(x): return d.k[0] * x",
        "import polars as pl\nd = pl.DataFrame(dict(k=[{0}]))\ndef f(x): return d['k'][0] * x",
        "import collections as c\nd = c.deque([{0}])\ndef f(x): return d[0] * x",
        "import decimal\nd = decimal.Decimal({0})\ndef f(x): return d * x",
        "import operator\ng = operator.itemgetter(slice({0}, 3))\ndef f(x): return g([0, 1, 2])[0] * x",
        "from scipy import stats\nd = stats.norm({0})\ndef f(x): return d.mean() * x",
        "def g(): pass\ng.k = {0}\ndef f(x): return g.k * x",
    ],
)
def test_an_edit_inside_an_object_changes_the_fingerprint(source):
    seen = []
    for factor in 1, 2, 1:
        exec(source.format(factor), space := {"__name__": "own"})
        seen.append(fingerprint(space["f"]))
        cloudpickle.dumps(space["f"])
        assert space["f"](1) == factor and fingerprint(space["f"]) == seen[-1]
    assert seen[0] == seen[2] != seen[1]


def test_the_function_inside_a_ufunc_counts():
    made = [np.frompyfunc(each, 1, 1) for each in (lambda x: x, lambda x: 2 * x, lambda x: x)]
    first, second, third = (fingerprint(lambda x, ufunc=ufunc: ufunc(x)) for ufunc in made)
    assert first == third != second


def test_a_law_that_is_fitted_by_its_name_counts(monkeypatch):
    monkeypatch.setitem(USERS, "edited", None)
    seen = []
    for power in 1, 2, 1:
        mcgen.distribution(name="edited")(lambda x, a, power=(power,): np.exp(-a * x ** power[0]))
        mcgen.statistic(null="exponential", tail="upper", name="f")(lambda x: mcgen.mle("edited", x).a)
        seen.append(find_procedure("f").fingerprint)
    assert seen[0] == seen[2] != seen[1]


def test_a_file_that_the_function_reads_counts():
    @mcgen.statistic(null="exponential", tail="upper")
    def from_file(x):
        return float(Path("factor.txt").read_text()) * x.sum()

    for factor in 1, 1, 1, 3:
        Path("factor.txt").write_text(str(factor))
        found = mcgen.quantile(from_file, 0.5, n=4, replications=5000)
        assert_within(found.value, stats.gamma(4, scale=factor).median(), found.se)


def test_masked_values_count_with_their_masks():
    def reading(held):
        return fingerprint(lambda x: held)

    arrays = [
        np.ma.array([1.0, 1e20], mask=[False, hidden]) for hidden in (False, True)
    ]  # 1e20 is the filler.
    assert len({reading(held) for held in (*arrays, np.ma.masked)}) == 3
    assert reading(arrays[1].copy()) == reading(arrays[1])
