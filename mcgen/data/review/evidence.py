"""A doubt about a column, the strength of its signs, and the reading that it would change."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mcgen.arrays import Floats
from mcgen.data import patterns
from mcgen.data.choices import Choices
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Offer
from mcgen.data.roles import Roles


class Sign(IntEnum):
    """CONCEIVABLE is mentioned only beside something stronger. FAINT is dismissed by a covariate's name."""

    CONCEIVABLE = 0
    FAINT = 1
    POSSIBLE = 2
    LIKELY = 3


class Doubt(NamedTuple):
    sign: Sign
    what: str
    offers: list[Offer]


def sign_of(*, likely: object = False, possible: object = False, faint: object = False) -> Sign:
    return Sign.LIKELY if likely else Sign.POSSIBLE if possible else Sign.FAINT if faint else Sign.CONCEIVABLE


@dataclass
class Reading:
    """What is known of the columns that are used."""

    roles: Roles
    choices: Choices

    @property
    def times(self) -> Floats:
        return self.roles.times.numbers

    @cached_property
    def marks_survivors(self) -> bool:
        roles = self.roles
        if roles.status and roles.meaning and len(roles.status.levels) > 1:
            return True
        if roles.upper:
            return not np.isfinite(roles.upper.numbers).all()
        return bool(roles.until or self.choices.until or roles.times.marked.any())

    @property
    def has_survivors(self) -> bool:
        return self.marks_survivors or self.roles.tabulates_survivors

    @cached_property
    def tabular(self) -> bool:
        """Whether the rows run in order of time, as a table of counts does."""
        return patterns.ascending(self.times)

    @cached_property
    def scattered(self) -> bool:
        """Whether most times differ, as those of single units do."""
        return np.unique(self.times).size > self.times.size / 2

    @cached_property
    def clock_times(self) -> set[Column]:
        """Two columns whose difference is the lifetime add nothing to it."""
        numeric = [column for column in self.roles.spare if column.numeric][:12]
        pairs = permutations(numeric, 2)
        return {
            c
            for a, b in pairs
            if np.allclose(b.numbers[:200] - a.numbers[:200], self.times[:200])
            for c in (a, b)
        }

    @cached_property
    def repeats_rows(self) -> bool:
        """Rows that are the same in all but their numbering stand for single units: a count would join them."""
        columns = [c for c in [*self.roles.taken().values(), *self.roles.spare] if not c.counts_rows]
        rows = list(zip(*(column.cells[:5000] for column in columns), strict=True))
        return len(rows) - len(set(rows)) > max(1, len(rows) / 10)
