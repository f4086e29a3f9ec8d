import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import mcgen
from mcgen.cli import main
from mcgen.show.numbers import plain


@pytest.mark.parametrize(
    ("line", "call"),
    [
        (
            "critical t1 --n 20 --shape 2 --observed-fraction 0.8 --level 0.1",
            lambda: mcgen.critical_values("t1", 0.1, n=20, shape=2, censored=4),
        ),
        ("quantile hnbuet 0.9 0.95 --n=12", lambda: mcgen.quantile("hnbuet", [0.9, 0.95], n=12)),
        (
            "pvalue blue_r1 -1.2 --n 20 --shape 2 --alternative less",
            lambda: mcgen.p_value("blue_r1", -1.2, n=20, shape=2, alternative="less"),
        ),
        (
            "power hnbuet --n 9 --against 'lfr beta=2' --replications 1e4",
            lambda: mcgen.power("hnbuet", against="lfr beta=2", n=9, replications=10_000),
        ),
        ("test hnbuet leukemia --mean 3", lambda: mcgen.apply_test("hnbuet", "leukemia", mean=3)),
        ("fit lfr air_conditioning", lambda: mcgen.fit("lfr", "air_conditioning")),
        (
            "interval blue_r1 ball_bearings --shape 5 --scale 30",
            lambda: mcgen.interval("blue_r1", "ball_bearings", shape=5, scale=30),
        ),
        (
            "stress-strength fibre_20mm fibre_10mm --scheme-x 45,inf --shift 0.75",
            lambda: mcgen.stress_strength(
                "fibre_20mm", "fibre_10mm", scheme_x=(45, float("inf")), shift=0.75
            ),
        ),
    ],
)
def test_json_is_the_python_result(cli, line, call):
    assert cli(line).strip()  # This also fills the cache, so that both sources are the same.
    assert json.loads(cli(f"{line} --json"), parse_constant=pytest.fail) == plain(call())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("critical t1 --n 23 --shap 2", "did you mean 'shape'"),
        ("critical t1 --n many --shape 2", "n must be a finite number"),
        ("critical t1 --shape 2", "needs the parameter n"),
        ("power t1 --n 9 --shape 2 --against weibull", "weibull needs the parameter shape"),
        ("test t1 missing.csv", "cannot read missing.csv"),
        ("fit frechet cracks", "unknown distribution"),
        ("fit Weibull cracks", "did you mean 'weibull'"),
        ("fit exp cracks", "did you mean 'exponential'"),
        ("fit log-normal cracks", "did you mean 'lognormal'"),
        ("test ks leukemia", "did you mean 'lilliefors'"),
        ("critical AD --n 9", "did you mean 'anderson_darling'"),
        ("list cvm", "did you mean 'cramer_von_mises'"),
        ("fit weibull cracks --plot p.jpg", ".png, .svg or .pdf"),
        ("run hnbuet --jobs 0", "jobs must be at least 1"),
        ("run hnbuet --backend mpi", "unknown backend"),
        ("run hnbuet --out .", "is a folder"),
        ("run hnbuett", "did you mean 'hnbuet'"),
        ("reproduce sultan", "unknown paper"),
        ("show missing.h5", "cannot read"),
    ],
)
def test_bad_input_exits_with_2(cli, line, message):
    assert message in cli(line, 2)


def test_a_test_is_put_in_words(cli):
    printed = cli("test hnbuet_scaled ball_bearings")
    assert re.findall(r"^\S+", printed, re.MULTILINE) == [
        "Data",
        "Null",
        "Alternative",
        "Method",
        "Statistic",
        "Critical",
        "p-value",
        "Decision",
    ]
    assert "reject the null hypothesis at level 0.05" in printed and "do not" not in printed
    assert "approximate" in cli("interval ball_bearings --shape estimate --replications 1000")


def test_dry_run_writes_nothing(cli):
    found = json.loads(cli("run hnbuet --dry-run --json"))
    assert len(found["cells"]) == 46 + 2 * 27 and found["seconds"] > 0
    assert not list(Path().iterdir())


def test_list_names_everything(cli):
    found = json.loads(cli("list --json"))
    assert found["statistics"]["t2"]["tail"] == "lower"
    assert (
        "makeham" in found["distributions"]
        and "cracks" in found["data_sets"]
        and "hnbuet" in found["configs"]
    )


def test_the_help_lists_every_command_once(cli):
    assert sorted(
        re.findall(r"^  ([a-z-]+)  +[A-Z]", cli("--help").split("exit.")[-1], re.M)
    ) == main.list_commands(None)


def test_a_warning_is_printed_once():
    line = [
        "test",
        "watson",
        "-",
        "--distribution=weibull",
        "--n=6",
        "--censoring=type1 time=60",
        "--replications=2000",
    ]
    assert CliRunner().invoke(main, line, input="12 19 23").output.count("had no value. They") == 1


@pytest.mark.parametrize(
    ("command", "entry", "message"),
    [
        ("run", "grid: {n: 9, design: type1, time: [1, 2]}", "design: {design: type1, time: [1, 2]}"),
        ("run", "n: 9", "confidence, measures. A parameter, such as n, belongs inside grid"),
        ("show", "grid: {n: 9}", "c.yaml is a config; first make its tables with: mcgen run c.yaml"),
    ],
)
def test_a_slip_with_a_config_leads_on(cli, command, entry, message):
    Path("c.yaml").write_text(f"tables:\n  t: {{kind: percentage_points, statistic: lilliefors, {entry}}}")
    assert message in cli(f"{command} c.yaml", 2)


def test_flags_given_as_censored_lead_to_failed():
    with pytest.raises(mcgen.McgenError, match="failed=, with 1 for a failure"):
        mcgen.fit("weibull", [1, 2, 3, 4, 5], censored=[0, 0, 0, 1, 1])


@pytest.mark.parametrize("flag", ["--n_y 6", "--observed_fraction=0.5"])
def test_a_flag_may_be_spelled_as_its_keyword(cli, flag):
    line = "critical logrank --n 8 --replications 1000 --jobs 1"
    first, second = (cli(f"{line} {each}").splitlines()[0] for each in (flag, flag.replace("_", "-")))
    assert first == second != cli(line).splitlines()[0]
