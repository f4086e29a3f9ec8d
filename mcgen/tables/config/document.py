"""A config as plain data, with the line of every key and value, read within fixed limits."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode
from ruamel.yaml.scanner import Scanner

from mcgen.base.errors import McgenError, brief, unknown
from mcgen.base.parameters import scalar
from mcgen.base.paths import shipped
from mcgen.base.text import decode, read_bytes

MOST_BYTES, MOST_DEPTH, MOST_NODES = 100_000, 12, 100_000

Place = tuple[Any, ...]


class PlacedError(McgenError):
    """An error that already says where it is."""


@dataclass
class Document:
    name: str
    text: str | None = None
    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    _nodes: int = 0

    def error(self, place: Place, message: object) -> PlacedError:
        """Point at `place`, or at the nearest thing around it that the file has."""
        known = (place[:size] for size in range(len(place), -1, -1))
        line = next((self.lines[around] for around in known if around in self.lines), None)
        where = f", line {line}" if line else f" at {'.'.join(map(str, place))}" if place else ""
        return PlacedError(f"{self.name}{where}: {message}")

    @contextlib.contextmanager
    def at(self, *place: Any) -> Iterator[None]:
        """Give errors raised inside their place. A parameter's name completes it."""
        try:
            yield
        except PlacedError:
            raise
        except McgenError as error:
            deeper = (*place, getattr(error, "parameter", None))
            raise self.error(deeper if deeper in self.lines else place, error) from None

    def mapping(
        self, place: Place, value: object, what: str, keys: list[str] | None = None
    ) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise self.error(place, f"{what} must be a mapping of keys to values, not {brief(value)}")
        for key in value:
            if keys is not None and key not in keys:
                raise self.error((*place, key), unknown("key", key, keys))
            if value[key] is None:
                raise self.error((*place, key), f"{key} has no value")
        return value

    def enter(self, place: Place) -> None:
        self._nodes += 1
        if len(place) > MOST_DEPTH:
            raise self.error(place, f"nested more than {MOST_DEPTH} levels deep, or an alias contains itself")
        if self._nodes > MOST_NODES:
            raise self.error(place[:1], f"more than {MOST_NODES:,} items, once aliases are expanded")


def _from_node(document: Document, node: Any, place: Place) -> Any:
    document.lines.setdefault(place, node.start_mark.line + 1)
    document.enter(place)
    if not re.fullmatch(
        r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map|timestamp|value|merge)", str(node.tag)
    ):
        raise document.error(place, f"the tag {node.tag} is not allowed: a config holds plain data only")
    if isinstance(node, ScalarNode):
        return node.value if node.style else scalar(node.value)
    if isinstance(node, MappingNode):
        return _from_pairs(document, node.value, place)
    for item in node.value[1:]:
        if isinstance(item, ScalarNode) and not item.style and re.fullmatch(r"0\d\d", item.value):
            if (document.text or "")[item.start_mark.index - 1] == ",":
                raise document.error(
                    place, f"',{item.value}' starts a new item; write numbers without commas"
                )
    return [_from_node(document, item, (*place, index)) for index, item in enumerate(node.value)]


def _from_pairs(document: Document, pairs: list[tuple[Any, Any]], place: Place) -> dict[str, Any]:
    own: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, ScalarNode):
            raise document.error(place, "a key must be a name")
        inner, first = (*place, key.value), document.lines.get((*place, key.value))
        document.lines[inner] = key.start_mark.line + 1
        if key.value in own:
            raise document.error(inner, f"duplicate key {key.value!r}, first given on line {first}")
        own[key.value] = _from_node(document, value, inner)
    merged: dict[str, Any] = {}
    inherited = own.pop("<<", [])
    for source in inherited if isinstance(inherited, list) else [inherited]:
        merged = document.mapping((*place, "<<"), source, "what << merges") | merged
    return merged | own


def _from_python(document: Document, value: object, place: Place) -> Any:
    document.enter(place)
    if isinstance(value, Mapping):
        return {str(key): _from_python(document, item, (*place, key)) for key, item in value.items()}
    if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim):
        return [_from_python(document, item, (*place, index)) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


class _ShallowScanner(Scanner):
    """Its time grows with the square of the open brackets, which it reads before any node is made."""

    def fetch_flow_collection_start(self, token: type, to_push: str) -> None:
        if self.flow_level > MOST_DEPTH + 1:
            raise RecursionError
        super().fetch_flow_collection_start(token, to_push)


def parse(text: str, name: str) -> Document:
    document, reader = Document(name, text), YAML(typ="safe", pure=True)
    reader.Scanner = _ShallowScanner
    try:
        with warnings.catch_warnings(action="ignore"):
            root = reader.compose(text)
    except RecursionError:
        raise document.error((), f"nested more than {MOST_DEPTH} levels deep") from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        document.lines[()] = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        hint = "; indent with spaces, not tabs" if "\\t" in problem else ""
        if ":\xa0" in text or "\n\xa0" in text:
            hint += "; the file has non-breaking spaces, as text from a web page may, so retype them"
        raise document.error((), f"not valid YAML: {problem}{hint}") from None
    if root is None:
        raise document.error((), "the config is empty")
    document.data = _from_node(document, root, ())
    return document


def shipped_configs() -> dict[str, Path]:
    folder = shipped("configs")
    return {
        path.relative_to(folder).as_posix().removesuffix(".yaml"): path
        for path in sorted(folder.rglob("*.yaml"))
    }


def read(config: object) -> Document:
    """Read a mapping, a file, or a shipped config by its name."""
    if isinstance(config, Mapping):
        document = Document("config")
        document.data = _from_python(document, config, ())
        return document
    if not isinstance(config, str | os.PathLike):
        raise McgenError(f"a config must be a path or a mapping, not {brief(config)}")
    path = name = os.fspath(config)
    if name != "-" and (not os.path.exists(name) or os.path.isdir(name)):
        known, short = shipped_configs(), name.removeprefix("configs/").removesuffix(".yaml")
        if short not in known:
            raise McgenError(
                f"there is no file {name}, and it is an {unknown('shipped config', name, known)}"
            )
        path = str(known[short])
    return parse(decode(read_bytes(path, MOST_BYTES, "a config"), name), name)
