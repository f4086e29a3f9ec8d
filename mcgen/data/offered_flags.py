"""The one form in which the reader states a doubt: the problem, then each flag with the case that it fits."""

from collections.abc import Iterable
from typing import NamedTuple

from mcgen.data.columns import Column


class Offer(NamedTuple):
    flags: str
    case: str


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
