"""The families by name: the built-in ones, and the user's."""

import re
from collections.abc import Callable

from mcgen.laws.built_in import FAMILIES
from mcgen.laws.family import Family

__all__ = ["FAMILIES", "RESERVED", "SHARED_WITH_SCIPY", "USERS", "respelled", "users_fingerprints"]

# Statistics rely on these names. A user's law may take any other, so that a new family breaks no plugin.
RESERVED = {
    *("exponential", "weibull", "rayleigh", "ged", "gamma", "lfr", "makeham", "lognormal"),
    *("normal", "cauchy", "gumbel", "logistic", "uniform"),
}

# These names were SciPy's first, and stay so unless a parameter shows otherwise: here are the built-in one's
# that SciPy's lacks, and SciPy's that it lacks.
SHARED_WITH_SCIPY = {
    "gompertz": ({"shape"}, {"c", "loc"}),
    "lomax": ({"shape"}, {"c", "loc"}),
    "burr": ({"k"}, {"d", "loc"}),
}

# A user's function reads globals that may be bound or changed later, so its family is made at each use.
USERS: dict[str, Callable[[], Family]] = {}


def users_fingerprints() -> tuple[str, ...]:
    """Changes whenever a user's law is added or edited, for those who remember answers by name."""
    return tuple(name + current().fingerprint for name, current in USERS.items())


def respelled(text: str) -> str:
    """One spelling for a key or a label that names the logistic or the uniform.

    Files of the first release know these two only as SciPy's, even where the config did not say so.
    """
    return re.sub(
        r"\b(?:scipy\.)?(logistic|uniform)\b( loc=)?",
        lambda found: found[1] + " location=" * bool(found[2]),
        text,
    )
