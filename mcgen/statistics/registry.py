"""All statistics by name, built in or the user's."""

from collections.abc import Callable
from typing import Any

from mcgen.errors import ParameterError, unknown
from mcgen.statistics.definition import Definition, Statistic

DEFINITIONS: dict[str, Definition] = {}
_CURRENT: dict[str, Callable[[], Statistic]] = {}


def is_users(definition: Definition) -> bool:
    return isinstance(definition, Statistic) and bool(definition.fingerprint)


def register(definition: Definition) -> None:
    """Add a definition. A user's may be redefined, as in a notebook; a built-in one may not."""
    if definition.name in DEFINITIONS and not is_users(DEFINITIONS[definition.name]):
        raise ParameterError(f"{definition.name} is a built-in statistic; choose another name", "statistic")
    DEFINITIONS[definition.name] = definition


def register_users(name: str, current: Callable[[], Statistic]) -> None:
    """A user's function reads globals that may be bound or changed later, so `current` is asked at each use."""
    register(current())
    _CURRENT[name] = current


def name_of(statistic: Any) -> Any:
    """A decorated function stands for its name."""
    return getattr(statistic, "statistic_name", statistic)


def find(statistic: Any) -> Definition:
    name = name_of(statistic)
    if not isinstance(name, str) or name not in DEFINITIONS:
        hint = ". Load a statistic of your own with --plugin FILE"
        raise ParameterError(unknown("statistic", name, DEFINITIONS) + hint, "statistic")
    return _CURRENT[name]() if name in _CURRENT else DEFINITIONS[name]


def find_statistic(statistic: Any) -> Statistic:
    found = find(statistic)
    if not isinstance(found, Statistic):
        message = f"{found.name} has no null distribution; use it in a table of kind estimator or interval"
        raise ParameterError(message, "statistic")
    return found
