"""A config as plain data, with the line of every key and value, read within fixed limits."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode
from ruamel.yaml.scanner import Scanner, ScannerError

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.base.parameters import Check, scalar
from mcgen.base.paths import shipped
from mcgen.base.text import decode, read_bytes

MOST_BYTES, MOST_DEPTH, MOST_NODES = 100_000, 12, 100_000
# Their values are text, even where they read as numbers.
_CAPTIONS = ("label", "title")
_THOUSANDS = re.compile(r",0\d\d(?![\w.])")


class PlacedError(McgenError):
    """An error that already says where it is."""


@dataclass(frozen=True)
class Item:
    """A config or a part of it: its plain `data`, where it stands, and its `parts` by key or by index.

    A whole file also has its `text`.
    """

    where: str
    data: Any
    parts: dict[Any, "Item"] = field(default_factory=dict)
    text: str = ""

    def error(self, message: object) -> PlacedError:
        return PlacedError(f"{self.where}: {message}")

    def part(self, key: object) -> "Item":
        """The place to point at for a key: its own, or this one if it is not given."""
        return self.parts.get(key, self)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Give errors raised inside this place, or that of the parameter that they name."""
        try:
            yield
        except PlacedError:
            raise
        except McgenError as error:
            raise self.part(getattr(error, "parameter", None)).error(error) from None

    def checked(self, name: str, check: Check) -> Any:
        with self.blamed():
            return check(name, self.data)

    def mapping(self, what: str, keys: list[str] | None = None, hint: str = "") -> dict[str, "Item"]:
        if not isinstance(self.data, dict):
            raise self.error(f"{what} must be a mapping of keys to values, not {brief(self.data)}")
        for key, part in self.parts.items():
            if keys is not None and key not in keys:
                raise part.error(unknown("key", key, keys) + hint)
            if part.data is None:
                raise part.error(f"{key} has no value")
        return self.parts

    def entries(self, name: str) -> list["Item"]:
        """The items of a list. Anything else stands for a list of one."""
        if isinstance(self.data, list) and not self.data:
            raise self.error(f"{name} is an empty list")
        return list(self.parts.values()) if isinstance(self.data, list) else [self]


def _joined(where: str, parts: dict[str, Item] | list[Item]) -> Item:
    if isinstance(parts, list):
        return Item(where, [part.data for part in parts], dict(enumerate(parts)))
    return Item(where, {key: part.data for key, part in parts.items()}, parts)


class _Reader:
    """Makes the items of one config, and holds it to the limits."""

    def __init__(self, name: str, text: str = "") -> None:
        self.name, self.text, self.count = name, text, 0

    def enter(self, where: str, depth: int) -> None:
        self.count += 1
        if depth > MOST_DEPTH:
            raise PlacedError(
                f"{where}: nested more than {MOST_DEPTH} levels deep, or an alias contains itself"
            )
        if self.count > MOST_NODES:
            raise PlacedError(f"{self.name}: more than {MOST_NODES:,} items, once aliases are expanded")

    def from_python(self, value: object, path: tuple[str, ...] = ()) -> Item:
        where = f"{self.name} at {'.'.join(path)}" if path else self.name
        self.enter(where, len(path))
        if isinstance(value, Mapping):
            return _joined(
                where, {str(key): self.from_python(value[key], (*path, str(key))) for key in value}
            )
        if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
            return _joined(where, [self.from_python(each, (*path, str(i))) for i, each in enumerate(value)])
        value = getattr(value, "design_name", value)
        return Item(where, value.item() if isinstance(value, np.generic) else value)

    def from_yaml(self, node: Any, depth: int = 0, key: Any = None) -> Item:
        """A value stands on the line of its key."""
        where = f"{self.name}, line {(key or node).start_mark.line + 1}"
        self.enter(where, depth)
        if isinstance(node, ScalarNode):
            is_text = node.style or (key and key.value in _CAPTIONS and scalar(node.value) is not None)
            return Item(where, node.value if is_text else scalar(node.value))
        if isinstance(node, MappingNode):
            return _joined(where, self.from_pairs(node.value, depth + 1))
        for each in node.value[1:]:
            if found := _THOUSANDS.match(self.text, each.start_mark.index - 1):
                raise PlacedError(f"{where}: '{found[0]}' starts a new item; write numbers without commas")
        return _joined(where, [self.from_yaml(each, depth + 1) for each in node.value])

    def from_pairs(self, pairs: list[tuple[Any, Any]], depth: int) -> dict[str, Item]:
        own: dict[str, Item] = {}
        for key, value in pairs:
            item = self.from_yaml(value, depth, key)
            if not isinstance(key, ScalarNode):
                raise item.error("a key must be a name")
            if key.value in own:
                first = own[key.value].where.rpartition(", ")[2]
                raise item.error(f"duplicate key {key.value!r}, first given on {first}")
            own[key.value] = item
        merged: dict[str, Item] = {}
        for source in own.pop("<<").entries("<<") if "<<" in own else []:
            merged = source.mapping("what << merges") | merged
        return merged | own


class _PlainScanner(Scanner):
    """Refuses tags and deep brackets as it meets them, before any node is made."""

    def fetch_tag(self) -> None:
        token = self.scan_tag()
        tag = "".join(filter(None, token.value))
        problem = f"the tag {tag} is not allowed: a config holds plain data only"
        raise ScannerError(problem=problem, problem_mark=token.start_mark)

    def fetch_flow_collection_start(self, token: type, to_push: str) -> None:
        """The scanner's time grows with the square of the open brackets."""
        if self.flow_level > MOST_DEPTH + 1:
            raise RecursionError
        super().fetch_flow_collection_start(token, to_push)


def parse(text: str, name: str) -> Item:
    reader = YAML(typ="safe", pure=True)
    reader.Scanner = _PlainScanner
    try:
        with warnings.catch_warnings(action="ignore"):
            root = reader.compose(text)
    except RecursionError:
        raise PlacedError(f"{name}: nested more than {MOST_DEPTH} levels deep") from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        hint = "; indent with spaces, not tabs" if "\\t" in problem else ""
        if ":\xa0" in text or "\n\xa0" in text:
            hint += "; the file has non-breaking spaces, as text from a web page may, so retype them"
        raise PlacedError(f"{name}, line {line}: not valid YAML: {problem}{hint}") from None
    if root is None:
        raise PlacedError(f"{name}: the config is empty")
    return replace(_Reader(name, text).from_yaml(root), text=text)


def shipped_configs() -> dict[str, Path]:
    folder = shipped("configs")
    paths = sorted(folder.rglob("*.yaml"))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def read(config: object) -> Item:
    """Read a mapping, a file, or a shipped config by its name."""
    if isinstance(config, Mapping):
        return _Reader("config").from_python(config)
    if not isinstance(config, str | os.PathLike):
        raise McgenError(f"a config must be a path or a mapping, not {brief(config)}")
    path = name = os.fspath(config)
    if name != "-" and (not os.path.exists(name) or os.path.isdir(name)):
        known = shipped_configs()
        if not (path := str(known.get(name.removeprefix("configs/").removesuffix(".yaml"), ""))):
            raise McgenError(f"there is no file {name}; {unknown('shipped config', name, known)}")
    return parse(decode(read_bytes(path, MOST_BYTES, "a config"), name), name)
