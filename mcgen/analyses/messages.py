"""The warning and the refusal that all analyses of data share."""

import warnings
from collections.abc import Iterable

from mcgen.base.errors import McgenError, McgenWarning


def warn_of(doubts: Iterable[str]) -> None:
    """Warn at the line that called a public function."""
    for doubt in doubts:
        warnings.warn(doubt, McgenWarning, stacklevel=3)


def no_estimate(reason: str) -> McgenError:
    return McgenError(f"no finite estimate exists: {reason}")
