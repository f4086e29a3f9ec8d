import json
import re

from mcgen.catalogue import DEFINITIONS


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
