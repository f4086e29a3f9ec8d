"""Have a release write its file of tables, and print each lookup of that file with its answer.

Run by the release itself, as `python record.py COMMIT > COMMIT.json`, and never again by newer code.
"""

import itertools
import json
import runpy
import sys
from pathlib import Path

from ruamel.yaml import YAML

import mcgen


def as_list(value):
    return value if isinstance(value, list) else [value]


def lookups(table):
    """For each cell, the function that finds it and its arguments, in the config's own words."""
    grid = {"statistic": table["statistic"], **table["grid"]}
    if table["kind"] == "percentage_points":
        function, grid["probability"] = "quantile", table["probabilities"]
    elif table["kind"] == "power":
        function, grid = "power", grid | {key: table[key] for key in ("against", "bootstrap") if key in table}
    else:
        return
    for cell in itertools.product(*map(as_list, grid.values())):
        arguments = dict(zip(grid, cell, strict=True))
        if isinstance(entry := arguments["statistic"], dict):
            arguments |= entry
            arguments["statistic"] = arguments.pop("name")
        yield function, arguments


if __name__ == "__main__":
    config = Path(__file__).with_name(f"{sys.argv[1]}.yaml")
    if hasattr(mcgen, "distribution"):
        runpy.run_path(str(config.with_name("plugin.py")))
    tables = mcgen.run(config, out=config.with_suffix(".h5"), jobs=1)
    answers = [
        [function, arguments, getattr(mcgen, function)(**arguments, store=tables).value]
        for table in YAML(typ="safe").load(config)["tables"].values()
        for function, arguments in lookups(table)
    ]
    values = {name: table.value.ravel().tolist() for name, table in tables.items()}
    print(json.dumps({"lookups": answers, "tables": values}).replace("], ", "],\n"))
