"""No layout is misread in silence, and the flags in the messages lead to its right reading."""

from pathlib import Path

import pytest

import mcgen
from tests.data.following import attempt, follow, outcome
from tests.data.layouts import KNOWN, LAYOUTS, MORE_LAYOUTS

EVERY = LAYOUTS | MORE_LAYOUTS
PLAIN = [
    "Minitab, arbitrary censoring",
    "SAS, ADaM",
    "Stata, stset",
    "Stata, list",
    "R, a Surv matrix",
    "R, tmerge",
    "R, summary of survfit",
    "lifelines, T and E",
    "reliability, FNRN",
    "Weibull++, intervals",
    "German inspections",
    "ranges in one cell",
    "one-shot devices",
    "side by side, in English",
    "one of two cells filled",
    "ages at entry and exit",
]
# No flag reads these.
UNREAD = {
    "remarks": "column notes may say in its remarks that some units did not fail",
    "R, printed intervals": "no column holds the values",
    "survivors in a second block": "row 9: the value 'Suspensions'",
}
SPECIAL = {"an asterisk for a survivor", "SuperSMITH, negative suspensions", *UNREAD}


def written(name):
    Path("data").write_text(EVERY[name][0], encoding="utf-8")
    return "data"


@pytest.mark.parametrize("name", [name for name in EVERY if name not in SPECIAL])
def test_the_messages_lead_to_the_right_reading(name):
    start, reached = outcome(written(name), EVERY[name][1], KNOWN)
    assert reached
    assert start == "right" if name in PLAIN else start != "MISREAD IN SILENCE"


@pytest.mark.parametrize("name", [name for name in EVERY if name not in SPECIAL])
def test_no_offered_flag_is_a_dead_end(name):
    """Each gives data, or a further question."""
    for each in follow(written(name), KNOWN, steps=2):
        assert each.data or ". Give --" in each.messages[0], each.flags


@pytest.mark.parametrize("name", UNREAD)
def test_what_no_flag_reads_is_not_passed_in_silence(name):
    assert UNREAD[name] in attempt(written(name), {}).messages[0]


def test_a_star_marks_a_survivor_with_a_warning():
    name = "an asterisk for a survivor"
    assert outcome(written(name), EVERY[name][1])[0] == "right, with a warning"


def test_negative_times_for_survivors_are_not_fitted():
    with pytest.raises(mcgen.McgenError, match="row 3: the value -455 is not positive"):
        mcgen.fit("weibull", written("SuperSMITH, negative suspensions"))
