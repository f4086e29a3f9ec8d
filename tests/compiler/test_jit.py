import os
import shutil
from pathlib import Path

from mcgen.paths import PACKAGE
from tests.support import python

COUNT_COMPILATIONS = """
from numba.core import event
import mcgen
with event.install_recorder("numba:compile") as seen:
    table = {"kind": "percentage_points", "statistic": "gini", "grid": {"n": 5}, "probabilities": [0.5]}
    value = mcgen.run({"tables": {"t": table}}, replications=1000, jobs=1)["t"].value.item()
print(len(seen.buffer), value)
"""


def compilations(cache):
    count, value = python(COUNT_COMPILATIONS, env=os.environ | {"MCGEN_CACHE_DIR": str(cache)}).split()
    assert abs(float(value) - 0.5) < 0.03  # The exact median is 1/2, and the standard error 0.006.
    return int(count)


def test_kernels_are_reused_until_any_source_changes_or_the_cache_is_damaged(tmp_path):
    shutil.copytree(PACKAGE, "mcgen")  # Python finds this copy first.
    assert compilations(tmp_path / "cache") > 0
    assert compilations(tmp_path / "cache") == 0
    for entry in Path("cache").rglob("*.nb?"):
        entry.write_bytes(entry.read_bytes()[:40])
    assert compilations(tmp_path / "cache") > 0
    with open("mcgen/compiler/maths.py", "a") as callee:
        callee.write("# edited\n")
    assert compilations(tmp_path / "cache") > 0


def test_a_cache_that_cannot_be_written_is_no_obstacle(tmp_path):
    Path("file").touch()  # Unlike a permission bit, this also stops root.
    code = "import mcgen; print(mcgen.quantile('gini', 0.5, n=5, replications=1000).source)"
    assert (
        python(code, env=os.environ | {"MCGEN_CACHE_DIR": str(tmp_path / "file" / "cache")}) == "simulated\n"
    )


def test_without_the_compiler_the_error_says_why():
    code = """
import mcgen
try:
    mcgen.quantile("gini", 0.5, n=5, replications=1001)
except mcgen.McgenError as error:
    print(error)
"""
    assert "unset NUMBA_DISABLE_JIT" in python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
