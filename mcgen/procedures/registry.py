"""All statistics by name, built in or the user's."""

from collections.abc import Callable
from typing import Any

from mcgen.base.errors import ParameterError, unknown
from mcgen.procedures.definition import DEFINITIONS, Statistic

# Users could never take these names. They may have taken any newer one, so there theirs wins.
_RESERVED = """anderson_darling blue_p blue_r1 blue_r2 blue_r3 ca_normal_mean ca_rate ca_shape gini hnbuet
hnbuet_scaled hnbuet_u lfr_alpha lfr_beta lfr_lrt lilliefors ppcc stress_strength t1 t2""".split()  # noqa: SIM905

BUILT_IN: dict[str, Statistic] = {}
_CURRENT: dict[str, Callable[[], Statistic]] = {}


def register(definition: Statistic) -> None:
    """Add a built-in definition."""
    BUILT_IN[definition.name] = definition
    DEFINITIONS.setdefault(definition.name, definition)


def register_users(name: str, current: Callable[[], Statistic]) -> None:
    """A user's function reads globals that may be bound or changed later, so `current` is asked at each use.

    It may be redefined, as in a notebook.
    """
    if name in _RESERVED:
        raise ParameterError(f"{name} is a built-in statistic; choose another name", "statistic")
    DEFINITIONS[name], _CURRENT[name] = current(), current


def name_of(statistic: object) -> Any:
    """A decorated function stands for its name."""
    return getattr(statistic, "statistic_name", statistic)


def find_statistic(statistic: object) -> Statistic:
    if isinstance(statistic, Statistic):
        return statistic
    name = name_of(statistic)
    if not isinstance(name, str) or name not in DEFINITIONS:
        hint = " Run mcgen list for the names, or load a statistic of your own with --plugin FILE"
        refusal = unknown("statistic", name, DEFINITIONS).partition(" Choose from")[0]
        raise ParameterError(refusal + hint, "statistic")
    return _CURRENT[name]() if name in _CURRENT else DEFINITIONS[name]
