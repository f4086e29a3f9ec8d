"""A doubt about a column, and the one form in which it is stated: the problem, then each flag with its case."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from mcgen.data.columns import Column


class Offer(NamedTuple):
    flags: str
    case: str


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


def question(problem: str, offers: Iterable[Offer]) -> str:
    *others, last = (f"{flags} if {case}" for flags, case in offers)
    return f"{problem}. Give {'; '.join([*others, f'or {last}']) if others else last}"


def pair_offers(first: Column, second: Column, *, intervals: bool = True, ages: bool = True) -> list[Offer]:
    """The readings of two columns of which the first is never above the second."""
    a, b = first.handle, second.handle
    between = Offer(f"--lower {a} --upper {b}", "each failure lies between the two")
    late = Offer(f"--entry {a} --column {b}", f"units came under observation at the age in {first.name}")
    elapsed = Offer(f"--since {a} --column {b}", "the lifetime is their difference")
    return [between] * intervals + [late, elapsed] * ages
