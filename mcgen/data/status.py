"""Recognise a status column, and decide what its codes mean."""

import re

from mcgen.data import numerals
from mcgen.data import vocabulary as known
from mcgen.data.columns import Column
from mcgen.errors import McgenError

_LETTERS = {"f", "c", "s"}


def code(cell: str) -> str:
    """A cell in one spelling: 1.0 is 1, and Right-censored is right."""
    if numerals.is_number(cell) and (value := numerals.parse(cell, "," if "," in cell else ".")) is not None:
        return repr(value).removesuffix(".0")
    return re.sub(r"^(left|right|interval)[ _-]?censored$", r"\1", cell.lower())


def _codes(column: Column) -> set[str]:
    return set(map(code, column.levels)) if len(column.levels) <= 20 else set(column.levels)


def _in_words(column: Column) -> bool:
    """Single letters may as well be grades or suppliers, so they need a fitting heading or none."""
    codes = _codes(column) - {""}
    fitting = not column.headed or bool(set(column.words) & known.STATE_HEADINGS)
    return codes <= known.STATES.keys() and (fitting or bool(codes - _LETTERS))


def _named(column: Column) -> bool:
    plain = column.key in known.ONE_IS_FAILED | known.CENSORING - {"survival"}
    called = plain or bool(set(column.words) & {"status", "censored", "censoring", "indicator"})
    return called and len(_codes(column)) <= 4 and column.words[-1] not in known.TIMES


def candidates(columns: list[Column]) -> list[Column]:
    in_words, named = list(filter(_in_words, columns)), list(filter(_named, columns))
    return [column for column in named if column in in_words] or named or in_words


def may_be_status(column: Column) -> bool:
    """Whether leaving the column out might pass survivors off as failures."""
    every = _codes(column)
    codes = every - numerals.MISSING
    if len(every) < 2:
        return bool(codes & {"censored", "suspended", "suspension", "survived"})
    binary = len(codes) == 2 and codes & known.YES and codes & known.NO and not column.counts_rows
    lettered = "f" in codes and "m" not in codes and len(codes) <= 3 and all(len(each) == 1 for each in codes)
    ticked = known.STATUS_HINT.search(column.key) and (len(codes) <= 2 or every != codes)
    return bool(binary or lettered or ticked or any(map(known.STATUS_HINT.search, codes)))


def _as_stated(column: Column, codes: set[str], failed: str) -> dict[str, str]:
    """A blank cell has a meaning only if it is the one status left for either side."""
    blank = {""} & column.levels
    wanted = {code(failed)} if code(failed) in codes else {code(part.strip()) for part in failed.split(",")}
    if wanted <= {"blank", ""} and blank:
        return dict.fromkeys(codes, "right") | {"": "failed"}
    if not wanted <= codes and not wanted | codes <= {"0", "1"}:
        listed = ", ".join(sorted(codes)[:8])
        raise McgenError(f"--failed {failed} does not occur in column {column.name}, which holds {listed}")
    kept = {each: each for each in codes if each in ("left", "interval")}
    meaning = {each: "failed" if each in wanted else "right" for each in codes} | kept
    return meaning | dict.fromkeys(blank if codes <= wanted else (), "right")


def states(column: Column, failed: str | None) -> dict[str, str]:
    """What each of the column's codes means: failed, or right-, left- or interval-censored."""
    codes, heading = set(map(code, column.levels)) - numerals.MISSING, set(column.words)
    if failed is not None:
        return _as_stated(column, codes, failed)
    false = codes == {"f"} and column.key in (known.ONE_IS_FAILED | known.CENSORING) - {"status", "event"}
    if codes <= known.STATES.keys() and not false:
        return {each: known.STATES[each] for each in codes}
    negated = heading & {*known.CENSORING, "no", "not", "non", "free"}
    if codes <= known.YES | known.NO and heading & known.ONE_IS_FAILED and not negated:
        legend = column.name.lower()
        if not re.search(r"[01]\s*[=:]", legend) or re.search(r"1\s*[=:]\s*(fail|dead|died|event)", legend):
            return {each: "failed" if each in known.YES else "right" for each in codes}
    # Packages disagree on whether 1 in a column called censored means censored; yes and true are plain.
    plain = column.key in ("censored", "is censored", "suspended", "survived", "alive", "running")
    if plain and codes <= (known.YES | known.NO) - {"0", "1"}:
        return {each: "right" if each in known.YES else "failed" for each in codes}
    listed = ", ".join(sorted(codes | ({"blank"} if "" in column.levels else set()))[:8])
    raise McgenError(
        f"column {column.name} holds {listed}, and it is not clear which means failed; say so with --failed VALUE"
    )
