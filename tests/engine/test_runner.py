import errno
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base import paths
from mcgen.engine import blocks, checkpoints, driver
from mcgen.tables import lookup
from tests.fitting import own_laws  # noqa: F401 (it defines them)
from tests.support import assert_same_tables, config, points, power, python, run_one

MIXED = config(
    200_001,
    points=points(["t1", "blue_r3"], n=[6, 10], shape=2, censored=[0, 2]),
    power=power("hnbuet", ["gamma shape=2"], n=8),
    traced=points("watson", n=16, distribution="exponential", censoring=["none", "random share=0.2"]),
    mean={"kind": "estimator", "statistic": "ca_shape", "grid": {"n": 20}},
    nested=power("ca_normal_mean", "normal", n=5) | {"replications": 700, "resamples": 99},
)
# Users' laws with two parameters and with three, complete and censored; and the costly ways to estimate.
_LAWS = ["lindley_power a=1.5 b=0.8", "weibull_with_shocks a=4 b=1 c=0.5"]
_ONE = {"distribution": "by_rate rate=2", "n": 60, "prior": "gamma shape=2", "resamples": 19}
STUDY = {
    "errors": {
        "kind": "estimator",
        "statistic": "mle",
        "grid": {"distribution": _LAWS, "n": 70, "of": ["a", "b"], "censored": [0, 7]},
        "replications": 4200,
    },
    "intervals": {
        "kind": "interval",
        "statistic": "estimate",
        "grid": _ONE | {"interval": ["boot_t", "credible"]},
        "replications": 600,
    },
}
EVERYTHING = MIXED | {"tables": MIXED["tables"] | STUDY}


@pytest.fixture
def blocks_run(monkeypatch):
    """Collects the number of each block that is simulated, once for each series."""
    seen, original = [], driver.run_task

    def spy(task):
        seen.extend(list(task.blocks) * len(task.members))
        return original(task)

    monkeypatch.setattr(driver, "run_task", spy)
    return seen


@pytest.fixture(scope="module")
def by_one_worker():
    return mcgen.run(EVERYTHING, jobs=1)


@pytest.mark.filterwarnings("ignore:table errors")
@pytest.mark.parametrize("backend", ["threads", "processes", "dask"])
def test_workers_and_backends_change_no_bit(backend, by_one_worker):
    assert_same_tables(by_one_worker, mcgen.run(EVERYTHING, jobs=2, backend=backend))


@pytest.mark.filterwarnings("ignore:table errors")
def test_a_resumed_study_of_users_laws_changes_no_bit(by_one_worker, blocks_run):
    mcgen.run(config(2, **STUDY), "study.h5", jobs=1)
    whole = len(blocks_run)
    for lost in sorted(Path("study.h5.tallies").glob("*.done"))[::2]:
        lost.unlink()
    resumed = mcgen.run(config(2, **STUDY), "study.h5", jobs=1)
    assert whole < len(blocks_run) < 2 * whole
    assert_same_tables(resumed, {name: by_one_worker[name] for name in STUDY})


def test_other_cells_and_tables_change_no_bit():
    alone = run_one(points("t1", n=10, shape=2), 150_000)
    wider = points(["blue_p", "t1"], [0.95, 0.01, 0.05, 0.5], shape=[0.5, 2], censored=[2, 0], n=[9, 10])
    longer = points("t1", n=10, shape=2) | {"replications": 300_000}
    table = mcgen.run(config(150_000, longer=longer, wider=wider))["wider"].sel(
        statistic="t1", shape=2, censored=0, n=10
    )
    np.testing.assert_array_equal(table.value[[2, 3, 0]], alone.value.ravel())
    assert (run_one(points("t1", n=10, shape=2), 150_000, seed=2).value != alone.value).all()


def test_standard_errors_match_the_spread_over_seeds():
    tables = {
        "points": points(["t1", "ca_shape"], [0.01, 0.1, 0.5, 0.99], n=8, shape=2),
        "power": power(["t1", "gini"], "weibull shape=2", [0.01, 0.1], n=8, shape=0.7),
        "interval": {"kind": "interval", "statistic": "blue_r2", "grid": {"n": 8, "shape": 2}},
        "estimator": {"kind": "estimator", "statistic": "ca_normal_mean", "grid": {"n": 8, "sd": 1}},
    }
    runs = [mcgen.run(config(20_000, seed, **tables), jobs=1) for seed in range(300)]
    for name in tables:
        values, errors = (
            np.array([getattr(run[name], part).ravel() for run in runs]) for part in ("value", "se")
        )
        ratio = values.std(axis=0, ddof=1) / np.sqrt((errors**2).mean(axis=0))
        assert np.abs(ratio - 1).max() < 4 / np.sqrt(2 * 299), (name, ratio)


def test_cells_of_long_samples_are_independent_of_each_other():
    table = power("gini", "exponential", [0.5], n=list(range(65, 265)))
    found = run_one(table, 2000)
    z = ((found.value - 0.5) / found.se).ravel()
    assert stats.kstest(z, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(z[1:], z[:-1])[0, 1]) < 4 / np.sqrt(z.size)


def test_a_null_and_an_alternative_of_the_same_law_share_no_samples():
    """The power's error counts the noise of both. From shared samples, every rate would be its level."""
    table = power(["gini", "hnbuet", "ca_shape"], "exponential", [0.5], n=[6, 7])
    z = np.array([((t := run_one(table, 500, seed, jobs=1)).value - 0.5) / t.se for seed in range(100)])
    assert np.abs(z.std(axis=0) - 1).max() < 4 / np.sqrt(200)


def test_the_bundling_of_blocks_changes_no_bit_as_the_tails_gain_edges(monkeypatch):
    job = config(
        20 * 2**16 + 7,
        t=points(["gini", "ca_normal_mean"], [1e-5, 0.5], n=5, sd=1),
        traced=points("watson", n=16, distribution="exponential", censoring=["none", "random share=0.2"]),
        mean={"kind": "estimator", "statistic": "ca_normal_mean", "grid": {"n": [3, 4], "sd": 1}},
    )
    expected = mcgen.run(job, jobs=1)
    monkeypatch.setattr(driver, "_MOST_BLOCKS", 3)
    monkeypatch.setattr(blocks, "_PIECE", 5000)
    assert_same_tables(mcgen.run(job, jobs=2), expected)


def test_extending_reuses_whole_blocks_and_equals_a_fresh_run(blocks_run):
    mcgen.run(config(3 * 2**16 + 5, t=points("gini", n=5)), "out.h5")
    blocks_run.clear()
    wider = config(5 * 2**16, t=points("gini", n=[5, 6]))
    extended = mcgen.run(wider, "out.h5")
    assert sorted(blocks_run) == [0, 1, 2, 3, 3, 4, 4]
    assert_same_tables(extended, mcgen.run(wider))
    assert_same_tables(
        mcgen.run(wider, "out.h5", replications=100_000), mcgen.run(wider, replications=100_000)
    )


@pytest.mark.parametrize("killed", [True, False])
def test_a_run_shorter_than_a_block_keeps_its_finished_cells(killed, blocks_run, monkeypatch):
    job, run_task = config(1000, t=points("gini", n=[70, 80, 90])), driver.run_task

    def stop_at_the_third(task):
        if task.members[0].draw.units == 90:
            raise KeyboardInterrupt
        return run_task(task)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(driver, "run_task", stop_at_the_third)
        if killed:  # Then only what was saved on the way is left.
            patch.setattr(driver, "SAVE_EVERY_SECONDS", -1)
            patch.setattr(driver.Driver, "_finish", lambda self, groups: self._run_wave(self._wave(groups)))
        mcgen.run(job, "out.h5", jobs=1)
    blocks_run.clear()
    resumed = mcgen.run(job, "out.h5", jobs=1)
    assert blocks_run == [0]
    assert_same_tables(resumed, mcgen.run(job))
    assert_same_tables(mcgen.run(job, "out.h5", replications=2000), mcgen.run(job, replications=2000))


@pytest.mark.parametrize("library", ["numpy", "scipy", "numba"])
def test_another_version_of_a_library_recomputes_tallies_and_cached_curves(library, blocks_run, monkeypatch):
    def blocks_needed():
        paths.code_version.cache_clear()  # As in a new process.
        lookup._REMEMBERED.clear()
        blocks_run.clear()
        mcgen.run(config(2**16, t=points("gini", n=5)), "out.h5")
        mcgen.quantile("gini", 0.05, n=5, replications=1000)
        return len(blocks_run)

    installed = paths.installed_version
    monkeypatch.setenv("MCGEN_CACHE_DIR", "cache")
    assert (blocks_needed(), blocks_needed()) == (2, 0)
    with monkeypatch.context() as patch:
        patch.setattr(paths, "installed_version", lambda name: "0.1" if name == library else installed(name))
        assert blocks_needed() == 2
    assert blocks_needed() == 0


@pytest.mark.parametrize("harm", ["flip", "truncate", "other seed"])
def test_a_damaged_or_foreign_checkpoint_is_recomputed(harm, blocks_run):
    job = config(2**17, t=points("gini", n=5))
    expected = mcgen.run(job, "out.h5")
    mcgen.run(job, "other.h5", seed=9)
    (path,), (foreign,) = (list(Path(f"{name}.h5.tallies").glob("*.done")) for name in ("out", "other"))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes({"flip": content, "truncate": content[:999], "other seed": foreign.read_bytes()}[harm])
    Path("out.h5").write_bytes(Path("out.h5").read_bytes()[:3000])
    blocks_run.clear()
    assert_same_tables(mcgen.run(job, "out.h5"), expected)
    assert sorted(blocks_run) == [0, 1]


@pytest.mark.parametrize("where", ["tallies", "output"])
def test_a_full_disk_keeps_the_old_output(where, monkeypatch):
    old, job, replace = (
        mcgen.run(config(1000, t=points("gini", n=4)), "out.h5"),
        config(2**17, t=points("gini", n=5)),
        os.replace,
    )

    def full(source, target):
        if (target.name == "out.h5") == (where == "output"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        with pytest.raises(mcgen.McgenError, match="No space left"):
            mcgen.run(job, "out.h5")
    assert_same_tables(mcgen.load("out.h5"), old)
    assert not list(Path().rglob("*.part"))
    assert_same_tables(mcgen.run(job, "out.h5"), mcgen.run(job))


def test_a_second_run_is_refused_while_lookups_work():
    job = config(1000, t=points("gini", n=5))
    first = mcgen.run(job, "out.h5")
    with checkpoints.claim(Path("out.h5"), 1):
        with pytest.raises(mcgen.McgenError, match="another run is writing"):
            mcgen.run(job, "out.h5")
        assert mcgen.quantile("gini", 0.5, n=5, store="out.h5").value == first["t"].value[0, 1]
    second = mcgen.run(job, "out.h5", seed=2)
    assert mcgen.quantile("gini", 0.5, n=5, store="out.h5").value == second["t"].value[0, 1]


def test_other_files_are_never_overwritten():
    Path("notes.h5").write_text("my notes")
    with pytest.raises(mcgen.McgenError, match="not a file of mcgen tables"):
        mcgen.run(config(1000, t=points("gini", n=5)), "notes.h5")
    assert Path("notes.h5").read_text() == "my notes"


def test_tolerance_stops_each_cell_at_its_own_repeatable_point():
    job = {
        "tolerance": 3e-4,
        "tables": {"t": points("gini", n=[3, 40]), "p": power("gini", "weibull shape=3", n=12)},
    }
    tables = mcgen.run(job, "out.h5", jobs=1)
    assert all((table.se <= 3e-4).all() for table in tables.values())
    assert (
        tables["t"].se[0].max() > 1.5e-4
        and tables["t"].replications[0, 0] > 4 * tables["t"].replications[1, 0]
    )
    assert_same_tables(tables, mcgen.run(job, jobs=2))
    assert_same_tables(tables, mcgen.run(job, "out.h5"))
    with pytest.warns(mcgen.McgenWarning, match="reached the cap"):
        assert mcgen.run(job, replications=100_000)["t"].replications.max() == 100_000


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_does_not_grow_with_replications():
    job = json.dumps(config(1e8, t=points("gini", n=3)))
    peak = python(
        f"import mcgen; mcgen.run({job}); print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    assert int(peak) < 500 * 1024
