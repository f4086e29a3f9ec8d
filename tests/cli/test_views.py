import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import numpy as np
import pytest

import mcgen
from mcgen.cli import main
from mcgen.procedures.catalogue import PROCEDURES
from tests.support import config, points, values_of


def test_list_has_each_statistic_once_under_its_heading(cli):
    text = cli("list")
    sections = {
        part.partition(":\n")[0]: re.findall(r"^  (\w+)", part, re.MULTILINE) for part in text.split("\n\n")
    }
    listed = [name for heading, names in list(sections.items())[:-3] for name in names]
    assert sorted(listed) == sorted(PROCEDURES)
    assert "gini" in sections["Tests of exponentiality"] and "blue_p" in sections["Pivots"]
    assert max(map(len, text.splitlines())) <= 110 and re.search(r"progressive +removals", text)
    assert json.loads(cli("list --json"))["statistics"]["t1"]["censoring"] == ["type2"]


def test_list_names_the_tail_that_means_ageing(cli):
    """The scores of a Weibull with shape 3 age, and those of an exponential do not."""
    section = cli("list").partition("Tests of exponentiality")[2].partition("\n\n")[0]
    names = re.findall(r"^  (\w+) +both", section, re.MULTILINE)
    assert "gini" in names
    hazards = -np.log1p(-(np.arange(20) + 0.5) / 20)
    for name in names:
        ageing, memoryless = values_of(name, np.array([hazards ** (1 / 3), hazards]))
        assert f"in the {'upper' if ageing > memoryless else 'lower'} tail" in PROCEDURES[name].summary


def test_a_statistics_own_parameters_are_listed_under_its_name_and_not_in_help(cli):
    assert re.search(r"--window +Vasicek's .* By default 3\.", cli("list entropy"))
    assert json.loads(cli("list entropy --json")) == json.loads(cli("list --json"))["statistics"]["entropy"]
    assert "did you mean 'entropy'" in cli("list entrpy", 2)
    for command in "critical", "power", "test", "check":
        assert "--window" not in cli(f"{command} --help") and "list NAME" in cli(f"{command} --help")
    found = json.loads(cli("critical entropy --n 12 --window 2 --replications 1000 --jobs 1 --json"))
    assert (
        found["upper"]["value"] == mcgen.critical_values("entropy", n=12, window=2, replications=1000).upper
    )


def test_show_writes_a_file_in_the_format_of_its_name(cli):
    mcgen.run(config(1000, t=points("gini", n=5) | {"title": "Klefsj\u00f6"}), "t.h5", jobs=1)
    for options, form in ("", "latex"), ("--format csv", "csv"):
        assert cli(f"show t.h5 --out a/t.tex {options}") == "Wrote a/t.tex\n"
        assert Path("a/t.tex").read_text("utf-8") == cli(f"show t.h5 --format {form}")
    assert "would replace a file of tables" in cli("show t.h5 --out ./t.h5", 2)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_the_output_is_named():
    mcgen.run(config(1000, t=points("gini", n=5)), "t.h5", jobs=1)
    with open("/dev/full", "w") as full:
        run = subprocess.run(
            [sys.executable, "-m", "mcgen", "show", "t.h5"], stdout=full, stderr=subprocess.PIPE
        )
    assert (run.returncode, run.stderr) == (2, b"error: cannot write the output: No space left on device\n")


def test_a_star_in_an_argument_is_no_pattern_of_files_on_windows(monkeypatch, capsys):
    Path("nx").touch()
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["mcgen", "show", "n*x"])
    assert main(standalone_mode=False) == 2
    assert "n*x" in capsys.readouterr().err
