"""Imports run one way, whether they stand at the top of a module or inside a function."""

import ast
import graphlib
from pathlib import Path

import mcgen

PACKAGE = Path(mcgen.__file__).parent
# Each imports only those before it.
LAYERS = [
    *(
        "version",
        "base",
        "compiler",
        "kernels",
        "laws",
        "designs",
        "fitting",
        "procedures",
        "engine",
        "plugins",
    ),
    *("show", "tables", "data", "analyses", "checking", "papers", "bench", "cli", "__main__"),
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mcgen."):
            home = node.module.removeprefix("mcgen.")
            yield from (
                f"{home}.{each.name}" if f"{home}.{each.name}" in MODULES else home for each in node.names
            )
        elif isinstance(node, ast.Import):
            yield from (
                each.name.removeprefix("mcgen.") for each in node.names if each.name.startswith("mcgen.")
            )


GRAPH = {name: set(imported_by(path)) - {name} for name, path in MODULES.items()}


def test_no_modules_form_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(MODULES)


def test_no_package_imports_one_above_it():
    def layer(name):
        return LAYERS.index(name.partition(".")[0])

    assert [
        (name, other) for name, others in GRAPH.items() for other in others if layer(other) > layer(name)
    ] == []
