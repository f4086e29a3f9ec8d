"""The families by name: the built-in ones, and the user's."""

from collections.abc import Callable

from mcgen.laws.built_in import FAMILIES
from mcgen.laws.family import Family

__all__ = ["FAMILIES", "RELIED_ON", "USERS", "users_fingerprints"]

# Statistics, solvers and shipped tables mean the built-in families by these names, so a user's law may not take one.
RELIED_ON = {
    *("exponential", "weibull", "rayleigh", "ged", "gamma", "lfr", "makeham", "lognormal"),
    *("normal", "cauchy", "gumbel", "logistic", "uniform"),
}

# A user's function reads globals that may be bound or changed later, so its family is made at each use.
USERS: dict[str, Callable[[], Family]] = {}


def users_fingerprints() -> tuple[str, ...]:
    """Changes whenever a user's law is added or edited, for those who remember answers by name."""
    return tuple(name + current().fingerprint for name, current in USERS.items())
