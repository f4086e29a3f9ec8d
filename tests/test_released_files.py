"""A file of tables from any release opens whole, and each of its cells can be looked up."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import mcgen
from mcgen.tables import format1
from tests.support import python

FOLDER = Path(__file__).parent / "released"
RELEASES = ["4acdc1e", "d405085", "d405085-rate", "ae5dcde", "0dc49c0"]  # The last has format 2.
# Tables that were not what the user would get on data.
MENDED = {"d405085": {"weibull", "stress_strength"}, "ae5dcde": {"by_the_clock", "on_a_bound", "two_samples"}}


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.fixture
def released_file():
    """The first manual's own statistic, which rejects in the lower tail only, and a file that it made."""
    for name in "greenwood.py", "greenwood.h5":
        shutil.copy(FOLDER / name, name)
    return mcgen.load("greenwood.h5")


def test_a_released_file_is_looked_up_without_its_plugin(released_file):
    stored = released_file["points"].sel(n=10, probability=0.05).value
    critical = mcgen.critical_values("greenwood", n=10, store=released_file)
    assert (critical.lower.value, critical.upper) == (pytest.approx(stored), None)
    assert stored == pytest.approx(0.1316, abs=1e-4)


@pytest.mark.parametrize("against", ["uniform", "scipy.uniform", "logistic loc=3", "logistic location=3"])
def test_laws_that_were_scipys_are_found_under_either_name(released_file, against):
    stored = released_file["power"].value.ravel()[int("logistic" in against)]
    assert mcgen.power("greenwood", against=against, n=10, store=released_file).value == pytest.approx(stored)


def test_a_released_file_is_looked_up_and_verified_with_its_plugin(released_file):
    script = """
from mcgen.cli import main
for line in "critical greenwood --n 10 --store greenwood.h5", "verify greenwood.h5":
    main([*line.split(), "--plugin", "greenwood.py", "--json"], standalone_mode=False)
    print("---")
"""
    critical, verified, _ = python(script).split("---")
    stored = released_file["points"].sel(n=10, probability=0.05).value
    assert json.loads(critical)["lower"]["value"] == pytest.approx(stored)
    assert json.loads(critical)["upper"] is None
    assert [cell["verdict"] in ("identical", "agrees") for cell in json.loads(verified)] == [True] * 3


@pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_file_opens_whole(release):
    tables, then = mcgen.load(FOLDER / f"{release}.h5"), recorded(release)["tables"]
    assert {name: table.value.ravel().tolist() for name, table in tables.items()} == then
    assert all(table.to_text() for table in tables.values())


@pytest.mark.parametrize("plugin", [False, True])
@pytest.mark.parametrize("release", RELEASES)
def test_the_call_that_found_a_cell_still_finds_it(release, plugin):
    script = f"""
import json, runpy, mcgen
if {plugin}:
    runpy.run_path({str(FOLDER / "plugin.py")!r})
for function, arguments, _ in json.load(open({str(FOLDER / f"{release}.json")!r}))["lookups"]:
    print(getattr(mcgen, function)(**arguments, store={str(FOLDER / f"{release}.h5")!r}).value)
"""
    then = [value for _, _, value in recorded(release)["lookups"]]
    assert list(map(float, python(script).split())) == pytest.approx(then, rel=1e-12)


@pytest.mark.parametrize("release", RELEASES)
def test_only_cells_that_were_wrong_differ(release):
    """Each is simulated again from the file's own config."""
    line = ["verify", str(FOLDER / f"{release}.h5"), "--cells", "99", "--json"]
    line += ["--plugin", str(FOLDER / "plugin.py")] if release != "4acdc1e" else []
    cells = json.loads(subprocess.run([sys.executable, "-m", "mcgen", *line], capture_output=True).stdout)
    assert {cell["table"] for cell in cells} == recorded(release)["tables"].keys()
    differing = {cell["table"] for cell in cells if cell["verdict"] == "differs"}
    assert differing <= MENDED.get(release, set())
    assert release != "ae5dcde" or differing >= {"by_the_clock", "on_a_bound"}


def test_the_first_releases_plain_lognormal_says_that_its_sigma_is_one():
    tables = mcgen.load(FOLDER / "4acdc1e.h5")
    with pytest.warns(mcgen.McgenWarning, match="sigma 1"):
        found = mcgen.critical_values("ppcc", 0.1, n=10, distribution="lognormal", store=tables)
    stored = tables["ppcc"].sel(distribution="lognormal", censored=0).value.item()
    assert found.lower.value == pytest.approx(stored, abs=found.lower.se)


def test_the_first_releases_own_label_for_an_alternative_is_explained():
    table = mcgen.load(FOLDER / "4acdc1e.h5")["nested"]
    details = {key: value for key, value in table._details.items() if key != "meanings"}
    labelled = replace(table, axes=table.axes | {"against": ("mine",)}, _details=details)
    assert "mine is ged shape=2 scale=0.7" in format1.with_meanings(labelled).to_text()
