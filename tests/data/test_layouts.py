"""Each layout is read rightly, or draws one question, of which an offer reads it rightly."""

import shlex
from pathlib import Path

import pytest

import mcgen
from tests.data.following import outcome
from tests.data.layouts import KNOWN, LAYOUTS, MORE_LAYOUTS

pytestmark = pytest.mark.filterwarnings("error")
EVERY = LAYOUTS | MORE_LAYOUTS
PLAIN = [
    "Minitab, C and F",
    "Minitab, arbitrary censoring",
    "Stata, list",
    "R, a printed Surv",
    "R, printed intervals",
    "R, interval2",
    "R, a Surv matrix",
    "lifelines, T and E",
    "Weibull++, intervals",
    "German inspections",
    "ranges in one cell",
    "one-shot devices",
    "side by side, in English",
    "one of two cells filled",
    "ages at entry and exit",
    "a life table with its total",
    "survivors in a second block",
]


def written(name):
    Path("data").write_text(EVERY[name][0], encoding="utf-8")
    return "data"


@pytest.mark.parametrize("name", EVERY)
def test_it_is_read_rightly_after_one_question_at_most(name):
    assert outcome(written(name), EVERY[name][1], KNOWN) in (
        ["right"] if name in PLAIN else ["right", "asked"]
    )


@pytest.mark.parametrize("command", ["fit exponential", "fit normal", "compare"])
def test_negative_times_are_asked_about(cli, command):
    printed = cli(f"{command} {written('SuperSMITH, negative suspensions')}", status=2)
    assert f"If a minus marks a survivor:\n    mcgen {command} data --failed positive" in printed
    assert mcgen.read_data("data", status="none").time.min() == -748


def test_signed_decimals_are_plain_values_until_a_law_of_lifetimes_meets_them():
    Path("data").write_text("2.5\n-4.5\n1.25\n")
    assert mcgen.read_data("data").time.tolist() == [2.5, -4.5, 1.25]
    with pytest.raises(
        mcgen.McgenError, match=r"(?s)row 2: the value -4.5 is not positive.*failed='positive'"
    ):
        mcgen.fit("exponential", "data")
    assert mcgen.fit("exponential", mcgen.read_data("data", failed="positive")).mttf == pytest.approx(
        8.25 / 2
    )


@pytest.mark.filterwarnings("ignore::mcgen.McgenWarning")
def test_the_commands_of_a_question_run_as_they_are_printed(cli):
    printed = cli(f"fit exponential {written('cumulative failures')} --intervals wald", status=2)
    commands = [shlex.split(line) for line in printed.splitlines() if line.startswith("    mcgen fit ")]
    assert "on test               60  60  60" in printed
    assert any("60 units, 36 failures" in cli(shlex.join(words[1:])) for words in commands)
