"""Whether a column that is left out could say which units failed."""

from collections.abc import Iterator

from mcgen.data import numerals, patterns, status
from mcgen.data import vocabulary as known
from mcgen.data.cells import ERROR
from mcgen.data.columns import Column
from mcgen.data.offered_flags import Doubt, Offer, Sign, sign_of
from mcgen.data.roles import Roles, is_covariate


def as_status(column: Column, roles: Roles) -> Iterator[Doubt]:
    if roles.has_survivors or not roles.vacant("status") or column.counts_rows:
        return
    codes = status.codes_of(column) - numerals.MISSING
    recurring = 2 <= len(codes) < len(column.every)
    text = not (column.numeric or column.dated or column.ranged)
    coded = recurring and (len(codes) <= 20 if text else codes <= known.words("-1 0 1 2 3 4 5 9 99"))
    ticked = bool(codes and column.levels & numerals.MISSING)
    named = status.is_likely(column)
    few = 2 <= len(codes) <= 3
    if coded or ticked or named or few:
        ended = few and patterns.marks_the_end(column, roles.times.numbers)
        lettered = codes in (set("abcdef"[: len(codes)]), {"m", "f"}, {"male", "female"})
        sign = sign_of(
            likely=roles.value and (named or (ended and not is_covariate(column))),
            possible=named or ended or column.binary,
            faint=ticked or (coded and not lettered),
        )
        yield Doubt(sign, "say which units failed", status.offers(column))
    elif text and len(codes) > 1 and sum(cell.count(" ") > 1 for cell in column.cells[:200]) > 1:
        yield Doubt(
            Sign.FAINT, "say in its remarks that some units did not fail (then add a status column)", []
        )


def as_rival_status(column: Column, roles: Roles) -> Iterator[Doubt]:
    """A second column that plainly says which units failed must agree with the first."""
    taken, meaning = roles.status, roles.meaning
    if not (taken and meaning and roles.open("status") and status.candidates([column])):
        return
    rival = status.meaning(column, None)
    pairs = set(zip(taken.cells, column.cells, strict=True))
    if rival and any({meaning.of(first), rival.of(second)} == {"failed", "right"} for first, second in pairs):
        offers = [Offer(f"--status {column.handle}", "it is the status")]
        yield Doubt(Sign.LIKELY, f"say which units failed, and it contradicts {taken.name}", offers)


def as_unreadable(column: Column, _roles: Roles) -> Iterator[Doubt]:
    if all(ERROR.fullmatch(cell) for cell in column.cells if cell) and any(column.cells):
        yield Doubt(Sign.POSSIBLE, "matter, but holds only errors or formulas without a value", [])
