"""Whatever happens to the cache, the answer is the right one."""

import ctypes
import errno
import json
import math
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from llvmlite import binding

import mcgen
from mcgen.base import paths
from mcgen.base.sample import evaluate
from mcgen.compiler import jit, loader, sorting
from mcgen.compiler.tracing import evaluator
from mcgen.compiler.tracing.evaluator import traced
from tests.support import python

TILES = np.random.default_rng(1).random((2, 5, 16))
ROWS = np.random.default_rng(2).random((20, 5))


def forget():
    loader._LOADED.clear()
    loader.target.cache_clear()
    evaluator._loaded.cache_clear()


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """A function that starts afresh with only the disk, checks four kernels, and counts those that it compiled."""
    monkeypatch.setenv("MCGEN_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(loader, "_LOADED", {})
    made, object_code = [], loader.object_code
    monkeypatch.setattr(loader, "object_code", lambda *given: made.append(1) or object_code(*given))
    engines = []  # Other tests may still hold their functions.

    def run():
        engines.extend(loader._LOADED.values())
        forget()
        made.clear()
        sort = jit.kernel(sorting.sort_first.__wrapped__)
        for tiles in TILES.copy(), np.tile(TILES, 2).astype(np.float32):  # Two signatures of one kernel.
            expected = np.sort(tiles, axis=1)
            sort(tiles, 0, 5)
            np.testing.assert_array_equal(tiles, expected)
        np.testing.assert_array_equal(evaluate(traced(lambda x: x[1] * 3, 5), ROWS), ROWS[:, 1] * 3)
        np.testing.assert_array_equal(evaluate(traced(lambda x: x[1] + 3, 5), ROWS), ROWS[:, 1] + 3)
        return len(made)

    yield run
    forget()


def flip_a_bit(contents):
    return [each[:-400] + bytes([each[-400] ^ 4]) + each[-399:] for each in contents]


def zero_a_block(contents):
    return [each[:200] + bytes(512) + each[712:] for each in contents]


def truncate(contents):
    return [each[: len(each) * k // len(contents)] for k, each in enumerate(contents)]


def swap(contents):
    return contents[1:] + contents[:1]


def spoil(folder, damage):
    files = sorted(Path(folder).iterdir())
    for file, content in zip(files, damage([file.read_bytes() for file in files]), strict=True):
        file.write_bytes(content)


def test_a_damaged_kernel_is_compiled_again_and_a_sound_one_is_not(compilations):
    assert [compilations(), compilations()] == [4, 0]
    for damage in flip_a_bit, zero_a_block, truncate, swap:
        spoil("kernels", damage)
        assert [compilations(), compilations()] == [4, 0]


@pytest.mark.parametrize("damage", [flip_a_bit, zero_a_block, truncate, swap])
def test_a_damaged_curve_is_simulated_again(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("MCGEN_CACHE_DIR", str(tmp_path))

    def medians():
        found = [mcgen.quantile("gini", 0.5, n=n, replications=5000) for n in (5, 6)]
        assert all(each.source == "simulated" and abs(each.value - 0.5) < 4 * each.se for each in found)
        return [each.value for each in found]

    first = medians()
    spoil("curves", damage)
    assert medians() == first


def test_a_write_that_fails_or_is_interrupted_leaves_nothing_to_load(compilations, monkeypatch):
    def full(*_paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    def interrupted(*_paths):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert compilations() == 4
        patch.setattr(os, "replace", interrupted)
        patch.setattr(Path, "unlink", lambda _path: None)  # As after a kill.
        with pytest.raises(KeyboardInterrupt):
            compilations()
    assert [path.suffix for path in Path("kernels").iterdir()] == [".part"]
    assert [compilations(), compilations()] == [4, 0]


def test_a_cache_that_cannot_be_written_is_no_obstacle(compilations):
    Path("kernels").touch()  # Unlike a permission bit, this also stops root.
    assert compilations() == 4


def test_two_targets_share_a_cache_and_no_code(compilations, monkeypatch):
    assert compilations() == 4
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CPU_NAME", "generic")
        assert [compilations(), compilations()] == [4, 0]
        assert loader.target()[1:] == ("generic", "")
    assert compilations() == 0


def test_another_version_of_numba_compiles_its_own_kernels(compilations, monkeypatch):
    assert paths.installed_version("numba") == sys.modules["numba"].__version__
    compilations()
    monkeypatch.setattr(jit, "installed_version", lambda _package: "9.9")
    assert compilations() == 2


def test_a_worker_with_a_limit_on_its_threads_compiles_nothing_again(compilations, monkeypatch):
    compilations()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")  # As joblib does for its processes.
    assert compilations() == 0


@pytest.fixture
def changed_by(monkeypatch):
    """A function that edits a file in a copy of the package, and names the keys that change."""
    monkeypatch.setattr(paths, "PACKAGE", shutil.copytree(paths.PACKAGE, Path("mcgen").resolve()))
    monkeypatch.setattr(paths, "_STARTED", math.inf)

    def keys():
        for function in paths.source_digest, paths._imported_by:
            function.cache_clear()
        return {
            "draws": paths.source_digest("mcgen.kernels.draws"),
            "traced": paths.source_digest("mcgen.compiler.tracing.emission"),
            "curves": paths.code_version.__wrapped__(),
        }

    def edit(name, text="# edited\n"):
        before = keys()
        with open(paths.PACKAGE / name, "a") as file:
            file.write(text)
        return {key for key, value in keys().items() if value != before[key]}

    yield edit
    paths.source_digest.cache_clear()


def test_an_edit_changes_the_keys_of_all_that_it_may_decide_and_no_others(changed_by):
    for name in "base/arrays.py", "compiler/maths.py", "compiler/packs.py", "compiler/loader.py":
        assert changed_by(name) == {"draws", "traced", "curves"}, name
    for name in "kernels/generator.py", "compiler/numba_packs.py":
        assert changed_by(name) == {"draws", "curves"}, name
    assert changed_by("compiler/special.py") == {"traced", "curves"}
    for name in (
        "base/sample.py",
        "laws/law.py",
        "compiler/sorting.py",
        "compiler/tracing/graph.py",
    ):
        assert changed_by(name) == {"curves"}, name


def test_code_that_was_edited_while_it_ran_is_not_filed_under_the_new_text(changed_by, monkeypatch):
    assert changed_by("base/arrays.py", "") == set()
    monkeypatch.setattr(paths, "_STARTED", 0)
    assert changed_by("base/arrays.py", "") == {"draws", "traced", "curves"}


WRITE_MODULES = """
import json
import numpy as np
from mcgen.compiler import jit, numba_entry
from mcgen.compiler.tracing import emission
from mcgen.compiler.tracing.evaluator import traced
from mcgen.kernels import draws, ged

state, tiles, out = np.ones((4, 16), np.uint64), np.ones((2, 5, 16)), np.ones((2, 16))
calls = {
    draws.draw_ged: (True, 2.0, 1.0, state, tiles),
    draws.look_up_quantiles: (out, True, 0.0, 1.0, tiles, np.ones(3, int)),
    ged.fit_complete: (tiles, tiles),
}
made = [
    numba_entry.llvm_module(f.__wrapped__, tuple(map(jit._kind, given)), jit._new_helpers)
    for f, given in calls.items()
]
code = traced(lambda x: (np.sin(x) ** x + np.floor(x)).sum(), 5).function.last.kernel.program.code
print(json.dumps([str(each) for each in (*made, emission.llvm_module(code))]))
"""


@pytest.fixture(scope="module")
def modules():
    """Of kernels that allocate, raise and call the C library, and of a traced formula.

    A new process makes them for the plainest CPU, since numba keeps the helpers that it has compiled for this one.
    """
    texts = json.loads(python(WRITE_MODULES, env=os.environ | {"NUMBA_CPU_NAME": "generic"}))
    return [binding.parse_assembly(text) for text in texts]


def undefined_symbols(elf):
    sections = {each.name(): each.data() for each in binding.ObjectFileRef.from_data(elf).sections()}
    symbols = np.frombuffer(sections[b".symtab"], "u4, u2, u2, u8, u8")[1:]
    return {
        sections[b".strtab"][name:].split(b"\0")[0].decode()
        for name, _, section, *_ in symbols
        if not section
    }


@pytest.mark.skipif(sys.platform != "linux", reason="it reads ELF")
@pytest.mark.parametrize("triple", ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"])
def test_kernels_compile_for_other_cpus_and_need_only_the_c_library_and_python(modules, monkeypatch, triple):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    monkeypatch.setattr(loader, "target", lambda: loader.Target(triple, "generic", ""))
    needed = set().union(*(undefined_symbols(loader.object_code(each.clone(), 2)) for each in modules))
    assert {"malloc", "sin", "PyEval_SaveThread"} <= needed
    assert [name for name in needed if not hasattr(ctypes.CDLL(None), name)] == []


def test_hot_loops_are_vector_code_without_library_calls(modules):
    for module in modules[0], modules[2]:
        assert str(module).count("fmul contract <16 x double>") > 10
        assert not any(
            each.name.removeprefix("llvm.").startswith(("exp", "log", "pow")) for each in module.functions
        )
