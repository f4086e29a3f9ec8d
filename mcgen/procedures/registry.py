"""All procedures by name. A user's own takes the place of a built-in one."""

from collections.abc import Callable
from typing import Any

from mcgen.base.errors import ParameterError, unknown
from mcgen.procedures.cell import Procedure

BUILT_IN: dict[str, Procedure] = {}
PROCEDURES: dict[str, Procedure] = {}
_CURRENT: dict[str, Callable[[], Procedure]] = {}


def register(*procedures: Procedure) -> None:
    """Add built-in ones."""
    for each in procedures:
        BUILT_IN[each.name] = each
        PROCEDURES.setdefault(each.name, each)


def register_users(name: str, current: Callable[[], Procedure]) -> None:
    """Add a user's. It reads globals that may be bound or changed later, so `current` is asked at each use."""
    PROCEDURES[name], _CURRENT[name] = current(), current


def name_of(statistic: object) -> Any:
    """A decorated function stands for its name."""
    return getattr(statistic, "statistic_name", statistic)


def find_procedure(statistic: object) -> Procedure:
    if isinstance(statistic, Procedure):
        return statistic
    name = name_of(statistic)
    if callable(name):
        raise ParameterError(
            "put @mcgen.statistic, @mcgen.estimator or @mcgen.experiment above the function", "statistic"
        )
    if not isinstance(name, str) or name not in PROCEDURES:
        hint = " Run mcgen list for the names, or load a statistic of your own with --plugin FILE"
        refusal = unknown("statistic", name, PROCEDURES).partition(" Choose from")[0]
        raise ParameterError(refusal + hint, "statistic")
    return _CURRENT[name]() if name in _CURRENT else PROCEDURES[name]
