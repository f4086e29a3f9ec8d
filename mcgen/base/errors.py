"""The one error that bad input raises, and the wording shared by its messages."""

import difflib
from collections.abc import Collection, Iterable
from itertools import islice

# Usual names that are not spelled like ours. A like spelling, such as Weibull or log-normal, needs no entry.
_OTHER_NAMES = {
    **dict.fromkeys(["ks", "kolmogorov", "kolmogorov_smirnov", "kolmogorov-smirnov"], "lilliefors"),
    **{"ad": "anderson_darling", "cvm": "cramer_von_mises", "wilcoxon": "mann_whitney"},
    **{"exp": "exponential", "gaussian": "normal", "frechet": "inverse_weibull", "erlang": "gamma"},
}


class McgenError(ValueError):
    """Bad input: a config, a parameter, a data file or a stored table. The message names the cause."""


class McgenWarning(UserWarning):
    """A result was produced, with a caveat that its user should read."""


class ParameterError(McgenError):
    """A bad parameter, which keeps its name so that a config can point at the line."""

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter


def brief(value: object) -> str:
    """Quote a user's value, cut to fit a message."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print integers of thousands of digits.
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def listed(words: Iterable[str]) -> str:
    """Join words as a sentence does: "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def some(items: Collection[object], most: int) -> str:
    """List the first few, and say how many more there are."""
    first = ", ".join(map(str, islice(items, most)))
    return f"{first} and {len(items) - most:,} more" if len(items) > most else first


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest valid one."""
    names = list(dict.fromkeys(valid))
    word = str(name)[:100].lower()
    meant = [_OTHER_NAMES[word]] if _OTHER_NAMES.get(word) in names else []
    near = meant or difflib.get_close_matches(word, names, n=1, cutoff=0.61)
    hint = f"; did you mean {near[0]!r}?" if near else "."
    choices = f" Choose from: {', '.join(names)}" if 0 < len(names) <= 40 else ""
    return f"unknown {what} {brief(name)}{hint}{choices}"
