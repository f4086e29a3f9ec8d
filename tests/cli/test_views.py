import json
import re

import numpy as np

from mcgen.procedures.catalogue import DEFINITIONS
from tests.support import values_of


def test_list_has_each_statistic_once_under_its_heading(cli):
    text = cli("list")
    sections = {
        part.partition("\n")[0]: re.findall(r"^  (\w+)", part, re.MULTILINE) for part in text.split("\n\n")
    }
    listed = [name for heading, names in list(sections.items())[:-4] for name in names]
    assert sorted(listed) == sorted(DEFINITIONS)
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
        assert f"in the {'upper' if ageing > memoryless else 'lower'} tail" in DEFINITIONS[name].summary
