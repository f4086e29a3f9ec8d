import random
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from scipy import stats

import mcgen
from mcgen.tables import hdf5
from tests.support import assert_same_tables, assert_within, config, points, power

FORMAT_1 = Path(__file__).with_name("format-1.h5")


@pytest.fixture
def written():
    tables = {
        "points": points(["t1", "t2"], shape=2, n=[5, 6]),
        "power": power("gini", ["normal mean=9", "weibull shape=2"], n=5),
    }
    return mcgen.run(config(2000, seed=2**100, **tables), "out.h5")


def test_round_trip(written):
    loaded = mcgen.load("out.h5")
    assert_same_tables(loaded, written)
    assert loaded.seed == 2**100 and loaded.versions["numpy"] == np.__version__
    assert loaded["points"].axes == {
        "statistic": ("t1", "t2"),
        "shape": (2,),
        "n": (5, 6),
        "probability": (0.05, 0.5, 0.95),
    }


def test_xarray_sees_named_axes(written):
    with xarray.open_dataset("out.h5", group="power", engine="h5netcdf") as table:
        assert table["se"].dims == ("n", "against", "level")
        assert (
            table["value"].sel(n=5, against="weibull shape=2", level=0.05) == written["power"].value[0, 1, 0]
        )


def test_any_flipped_bit_or_cut_is_an_error(written):
    content, rng = Path("out.h5").read_bytes(), random.Random(1)
    for position in [*range(0, 520, 7), *rng.sample(range(len(content)), 150)]:
        flipped = bytearray(content)
        flipped[position] ^= 1 << rng.randrange(8)
        for damaged in flipped, content[:position]:
            Path("bad.h5").write_bytes(damaged)
            with pytest.raises(mcgen.McgenError, match=r"damaged|newer format"):
                mcgen.load("bad.h5")


def test_foreign_newer_and_missing_files(written):
    h5py.File("foreign.h5", "w").close()
    Path("newer.h5").write_bytes(Path("out.h5").read_bytes().replace(b"format 2", b"format 3", 1))
    for name, message in {
        "foreign.h5": "not a file of mcgen",
        "newer.h5": "newer format 3",
        "none.h5": "cannot read",
        ".": "cannot read",
    }.items():
        with pytest.raises(mcgen.McgenError, match=message):
            mcgen.quantile("t1", 0.5, n=5, shape=2, store=name)


def test_verify_recomputes_and_notices_wrong_numbers(written, cli):
    assert cli("verify out.h5").count("identical") == 4
    wrong = replace(written["points"], value=written["points"].value - 0.1)
    hdf5.write(
        Path("wrong.h5"),
        replace(written, _tables=dict(written) | {"points": wrong}),
        {"points": {}, "power": {}},
    )
    assert "differs" in cli("verify wrong.h5", 1)


def test_format_1_opens_whole():
    """Never regenerate this file: it stands for those that users already have."""
    tables = mcgen.load(FORMAT_1)
    assert {name: table.kind for name, table in tables.items()} == {
        "points": "percentage_points",
        "power": "power",
        "nested": "power",
        "interval": "interval",
        "estimator": "estimator",
    }
    points = tables["points"].sel(n=5)
    assert_within(points.value, stats.irwinhall(4).ppf(points.axes["probability"]) / 4, points.se)
    found = mcgen.quantile("gini", 0.3, n=5, store=FORMAT_1)
    assert_within(found.value, stats.irwinhall(4).ppf(0.3) / 4, found.se)
    found = mcgen.power("ca_normal_mean", 0.05, against="normal mean=1", n=4, sd=1, store=FORMAT_1)
    assert_within(found.value, stats.norm.sf(1.96 - 2), found.se)
    assert (
        mcgen.power("ca_normal_mean", 0.1, against="normal", n=8, store=FORMAT_1).value
        == tables["nested"].value.item()
    )
    assert_within(tables["estimator"].value.ravel(), [0, 1 / 4], tables["estimator"].se.ravel())
    coverage = tables["interval"].sel(measure="coverage")
    assert_within(coverage.value, 0.95, coverage.se)
