"""Describe the public interface of whichever mcgen is imported, as plain data.

`interface-COMMIT.json` is what this prints for a release. Beside it, `greenwood.h5` is what commit
4acdc1e writes for `mcgen run greenwood.yaml --plugin greenwood.py`. Neither is ever made again from newer code.
"""

import dataclasses
import inspect
import json
import typing
import unittest.mock

import click
from click.testing import CliRunner

import mcgen
from mcgen.cli import main


def signature(function):
    """Each argument's kind and default, in order. A default of None means that there is none."""
    return {
        p.name: [p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    }


def members(kind):
    """What a class offers besides its fields, without what it inherits from Python's own classes."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("mcgen")]
    protocols = ("__float__", "__fspath__", "__getitem__", "__iter__", "__len__")
    names = {name for base in own for name in vars(base) if not name.startswith("_") or name in protocols}
    return {name: inspect.getattr_static(kind, name) for name in sorted(names - set(fields(kind)))}


def fields(kind):
    found = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return [field.name for field in found if not field.name.startswith("_")]


def classes_in(annotation):
    if isinstance(annotation, type) and annotation.__module__.startswith("mcgen"):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from classes_in(inner)


def hints(annotated):
    """Its annotations. A name that is imported only for type checkers stands for anything."""
    absent = {}
    while True:
        try:
            return typing.get_type_hints(annotated, localns=absent)
        except NameError as error:
            absent[error.name] = unittest.mock.MagicMock()


def returned(member):
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return hints(function).get("return") if inspect.isfunction(function) else None


def result_classes(public):
    """Every class that a caller can reach through return values and their fields."""
    waiting = [kind for item in public for kind in (*classes_in(item), *classes_in(returned(item)))]
    found = {}
    while waiting:
        kind = waiting.pop(0)
        if kind.__name__ not in found:
            found[kind.__name__] = kind
            reached = [hints(kind)[name] for name in fields(kind)] + list(
                map(returned, members(kind).values())
            )
            waiting += [inner for annotation in reached for inner in classes_in(annotation)]
    return found


def describe_class(kind):
    offered = members(kind)
    return {
        "fields": fields(kind),
        "attributes": [name for name, member in offered.items() if not inspect.isfunction(member)],
        "methods": {
            name: signature(member) for name, member in offered.items() if inspect.isfunction(member)
        },
    }


def describe_command(command):
    parameters = command.get_params(click.Context(command))
    return {
        "arguments": [[p.nargs, p.required] for p in parameters if isinstance(p, click.Argument)],
        "flags": {
            flag: {
                "switch": p.is_flag,
                "repeats": p.multiple,
                "required": p.required,
                "default": (p.default or None) if isinstance(p.default, int | float | str) else None,
            }
            for p in parameters
            if isinstance(p, click.Option)
            for flag in p.opts + p.secondary_opts
        },
    }


def describe():
    public = {name: getattr(mcgen, name) for name in mcgen.__all__}
    callables = {name: item for name, item in public.items() if inspect.isfunction(item) or fields(item)}
    context = click.Context(main)
    listing = json.loads(CliRunner().invoke(main, ["list", "--json"]).stdout)
    return {
        "names": sorted(public),
        "functions": {name: signature(item) for name, item in callables.items()},
        "classes": {name: describe_class(kind) for name, kind in result_classes(public.values()).items()},
        "commands": {
            name: describe_command(main.get_command(context, name)) for name in main.list_commands(context)
        },
        "listed": {what: list(names) for what, names in listing.items()},
    }


if __name__ == "__main__":
    print(json.dumps(describe(), separators=(",", ":")).replace("},", "},\n"))
