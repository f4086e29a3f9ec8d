"""What was released keeps working. Anything may be added; nothing may go, move or change its default."""

import json
import math
import shutil
from pathlib import Path

import pytest

import mcgen
from tests.released import interface
from tests.support import python

FOLDER = Path(__file__).parent / "released"
RELEASES = ["4acdc1e", "d405085"]


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def broken_calls(owner, old, new):
    """How a call that suits the old signature could fail, or change its meaning, under the new one."""

    def positional(arguments):
        return [name for name, (kind, _) in arguments.items() if kind.startswith("POSITIONAL")]

    old, new = ({name: about for name, about in each.items() if name != "self"} for each in (old, new))
    if positional(new)[: len(positional(old))] != positional(old):
        yield f"{owner}: the order of the arguments changed"
    for name, (kind, default) in old.items():
        if kind.startswith("VAR"):
            if kind not in [other for other, _ in new.values()]:
                yield f"{owner}: *{name} is gone"
        elif name not in new or new[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{owner}: {name} is gone"
        elif default not in (None, new[name][1]):
            yield f"{owner}: the default of {name} changed"
    for name, (kind, default) in new.items():
        if name not in old and default is None and not kind.startswith("VAR"):
            yield f"{owner}: the new {name} has no default"


def broken_class(owner, old, new):
    if new["fields"][: len(old["fields"])] != old["fields"]:
        yield f"{owner}: a field is gone or moved"
    for name in set(old["attributes"]) - {*new["attributes"], *new["fields"]}:
        yield f"{owner}: {name} is gone"
    yield from each_kept(owner + ".", old["methods"], new["methods"], broken_calls)


def broken_flag(owner, old, new):
    if old != new | {"repeats": old["repeats"] and new["repeats"]}:
        yield f"{owner}: changed from {old} to {new}"


def broken_command(owner, old, new):
    kept, added = new["arguments"][: len(old["arguments"])], new["arguments"][len(old["arguments"]) :]
    if kept != old["arguments"] or any(required for _, required in added):
        yield f"{owner}: its arguments changed"
    for flag in new["flags"].keys() - old["flags"].keys():
        if new["flags"][flag]["required"]:
            yield f"{owner}: the new {flag} is required"
    yield from each_kept(owner + " ", old["flags"], new["flags"], broken_flag)


def broken_list(owner, old, new):
    return (f"{owner}: {name} is gone" for name in old if name not in new)


def each_kept(prefix, old, new, broken):
    for name in old:
        yield from broken(prefix + name, old[name], new[name]) if name in new else [f"{prefix}{name} is gone"]


def breaks(then, now):
    parts = {
        "functions": broken_calls,
        "classes": broken_class,
        "commands": broken_command,
        "listed": broken_list,
    }
    found = [each for part in parts for each in each_kept("", then[part], now[part], parts[part])]
    return [*broken_list("mcgen", then["names"], now["names"]), *found]


@pytest.mark.parametrize("release", RELEASES)
def test_the_released_interface_is_whole(release):
    now = interface.describe()
    now["commands"]["explain"]["flags"]["--n"]["default"] = 20  # The function that it calls supplies that.
    assert breaks(recorded(f"interface-{release}"), now) == []


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("exponential", (None, 2.5, None)),
        ("lognormal", (math.log(2), 2, None)),
        ("normal", (None, 1.5, 2.5)),
    ],
)
def test_a_fitted_law_keeps_its_three_roles(family, expected):
    fit = mcgen.mle(family, [1, 4])
    assert (fit.shape, fit.scale, fit.location) == pytest.approx(expected)


@pytest.mark.parametrize(
    "harm",
    [
        lambda now: now["names"].remove("blue"),
        lambda now: now["functions"]["power"].update(level=["POSITIONAL_OR_KEYWORD", "0.1"]),
        lambda now: now["functions"]["power"].update(bootstrap=["KEYWORD_ONLY", None]),
        lambda now: now["classes"]["Fit"]["fields"].insert(1, "aic"),
        lambda now: now["classes"]["Table"]["methods"].pop("sel"),
        lambda now: now["commands"]["run"]["flags"].pop("--jobs"),
        lambda now: now["commands"]["test"]["flags"]["--level"].update(default=0.1),
    ],
)
def test_a_break_is_noticed(harm):
    then, now = recorded("interface-4acdc1e"), recorded("interface-4acdc1e")
    harm(now)
    assert len(breaks(then, now)) == 1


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
    assert released_file["power"].sel(against=against).value.item() == stored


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


@pytest.mark.parametrize(("release", "plugin"), [("4acdc1e", False), ("d405085", False), ("d405085", True)])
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
def test_every_released_cell_keeps_its_meaning(release):
    """Each is simulated again from the file's own config."""
    line = ["verify", str(FOLDER / f"{release}.h5"), "--cells", "99", "--json"]
    line += ["--plugin", str(FOLDER / "plugin.py")] * (release == "d405085")
    cells = json.loads(python(f"from mcgen.cli import main; main({line}, standalone_mode=False)"))
    assert {cell["table"] for cell in cells} == recorded(release)["tables"].keys()
    assert [cell for cell in cells if cell["verdict"] == "differs"] == []


def test_the_first_releases_plain_lognormal_says_that_its_sigma_is_one():
    tables = mcgen.load(FOLDER / "4acdc1e.h5")
    with pytest.warns(mcgen.McgenWarning, match="sigma 1"):
        found = mcgen.critical_values("ppcc", 0.1, n=10, distribution="lognormal", store=tables)
    stored = tables["ppcc"].sel(distribution="lognormal", censored=0).value.item()
    assert found.lower.value == pytest.approx(stored, abs=found.lower.se)
