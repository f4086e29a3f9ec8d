"""Recognise a status column, and decide what its codes mean."""

import re
import shlex
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mcgen.base.errors import McgenError
from mcgen.data import vocabulary as known
from mcgen.data.columns import Column
from mcgen.data.numerals import MISSING, code
from mcgen.data.offered_flags import Offer

_LETTERS = {"f", "c", "s"}
_EVENT_COLUMNS = {"E", "_d"}  # As lifelines and Stata name them.
_SURV_CODES = {"0": "right", "1": "failed", "2": "left", "3": "interval"}
_WORDING = {"failed": "failed", "right": "censored", "left": "failed before", "interval": "failed between"}
_LEGEND = re.compile(
    r"\b(\d)\s*(?:[=:]|for|if|means)\s*(?:an? |the unit )?(?:fail|dead|died|death|event)\w*\b(?![- ](?:free|not))"
)


def _shown(code: str) -> str:
    return f"'{code}'" if code[:1].isalpha() else code or "blank"


@dataclass(frozen=True)
class Meaning:
    """Each code's state: failed, or right-, left- or interval-censored. `other` is that of any code not listed."""

    states: dict[str, str]
    other: str = ""

    def of(self, cell: str) -> str:
        return self.states.get(cell.lower() if self.other else code(cell), self.other)

    def __str__(self) -> str:
        listed = [f"{_shown(each)} means {_WORDING[state]}" for each, state in sorted(self.states.items())]
        return ", ".join(listed + ([f"anything else means {_WORDING[self.other]}"] if self.other else []))


def codes_of(column: Column) -> set[str]:
    return set(map(code, column.levels)) if len(column.levels) <= 20 else column.levels


def _in_words(column: Column) -> bool:
    """Single letters may as well be grades or suppliers, so they need a fitting heading or none."""
    codes = codes_of(column) - {""}
    fitting = not column.headed or (column.says(known.STATE_HEADINGS) and not column.says({"truncation"}))
    sides = codes <= {"left", "right"} and column.says(known.COVARIATES | {"truncation"})
    return codes <= known.STATES.keys() and (fitting or bool(codes - _LETTERS and not sides))


def _by_legend(column: Column) -> str | None:
    """The code for a failure, where the heading or a line above the table gives it for a column of two codes."""
    stated, codes = set(_LEGEND.findall(f"{column.name} {column.legend}".lower())), codes_of(column)
    return stated.pop() if len(stated) == 1 and len(codes | stated) == 2 else None


def is_named(column: Column) -> bool:
    plain = column.key in known.ONE_IS_FAILED | known.CENSORING - {"survival"}
    called = plain or column.says({"status", "censored", "censoring", "indicator"})
    called = called and len(codes_of(column)) <= 4 and column.words[-1] not in known.TIMES
    return called or column.key == "cnsr"


def _dates_failures(column: Column) -> bool:
    return column.says(known.FAILING - {"observed"}) and column.dated and bool(column.levels & MISSING)


def candidates(columns: list[Column]) -> list[Column]:
    in_words, named = list(filter(_in_words, columns)), list(filter(is_named, columns))
    implied = [c for c in columns if (c.name in _EVENT_COLUMNS and c.binary) or _by_legend(c)]
    both = [column for column in named if column in in_words]
    return both or named or in_words or implied or list(filter(_dates_failures, columns))


def is_likely(column: Column) -> bool:
    """Whether the heading or the codes are those of a status."""
    every = codes_of(column)
    codes = every - MISSING
    if len(every) < 2:
        return bool(codes & {"censored", "suspended", "suspension", "survived"})
    if len(codes) == 2 and codes & known.YES and codes & known.NO and not column.counts_rows:
        return not column.says(known.COVARIATES, {"is"})
    lettered = "f" in codes and "m" not in codes and len(codes) <= 3 and all(len(each) == 1 for each in codes)
    ticked = known.STATUS_HINT.search(column.key) and (len(codes) <= 2 or every != codes)
    worded = not column.numeric and known.STATUS_HINT.search("\n".join(codes))
    return bool(lettered or ticked or worded)


def has_surv_codes(column: Column, lower: Column, upper: Column) -> bool:
    """R's Surv(time, time2, event, type="interval") has a second time only where the code is 3."""
    if not codes_of(column) <= _SURV_CODES.keys():
        return False
    between, spans = column.numbers == 3, lower.numbers < upper.numbers
    stray = spans & (upper.numbers != 1)  # R itself fills the other rows with 1.
    return "3" in codes_of(column) and bool(np.all(spans[between]) and not np.any(stray[~between]))


SURV = Meaning(_SURV_CODES)


def _as_stated(column: Column, codes: set[str], failed: str) -> Meaning:
    """A blank cell has a meaning only if it is the one status left for either side."""
    blank = column.levels & MISSING
    wanted = {code(failed)} if code(failed) in codes else {code(part.strip()) for part in failed.split(",")}
    if wanted <= {"blank", ""} and blank:
        return Meaning(dict.fromkeys(blank, "failed"), "right")
    if wanted == {"filled"} and "filled" not in codes:
        return Meaning(dict.fromkeys(blank, "right"), "failed")
    if not wanted <= codes and failed.startswith("not ") and code(failed[4:]) in codes:
        wanted = codes - {code(failed[4:])}
    if not wanted <= codes and not wanted | codes <= {"0", "1"}:
        listed = ", ".join(sorted(codes)[:8])
        raise McgenError(f"--failed {failed} does not occur in column {column.name}, which holds {listed}")
    kept = {each: each for each in codes if each in ("left", "interval")}
    states = {each: "failed" if each in wanted else "right" for each in codes} | kept
    return Meaning(
        states | dict.fromkeys(blank & {"", "none", "-"} if codes <= wanted else blank & {"none"}, "right")
    )


def says_survived(column: Column) -> bool:
    """Whether the heading or the codes say more than "censored", which leaves the side open."""
    right = {word for word, state in known.STATES.items() if state == "right"} - {"c", "cens", "censored"}
    return column.says(right) or bool(codes_of(column) & right)


def meaning(column: Column, failed: str | None) -> Meaning | None:
    """None if the column does not say which of its codes is a failure."""
    found = _codes_meaning(column, failed)
    if found and column.says({"left"}) and column.says({"censored", "censor", "cens", "censoring"}):
        turned = {"right": "left"}
        states = {each: turned.get(state, state) for each, state in found.states.items()}
        return found if says_survived(column) else Meaning(states, turned.get(found.other, found.other))
    return found


def _codes_meaning(column: Column, failed: str | None) -> Meaning | None:
    if failed is None and _dates_failures(column):
        failed = "filled"
    codes = set(map(code, set(column.every))) - MISSING
    if failed is not None:
        return _as_stated(column, codes, failed)
    false = codes == {"f"} and column.key in (known.ONE_IS_FAILED | known.CENSORING) - {"status", "event"}
    if codes <= known.STATES.keys() and not false:
        return Meaning({each: known.STATES[each] for each in codes})
    # In CDISC's CNSR, 0 is the event, and every other code a reason for censoring.
    stated = "0" if column.key == "cnsr" and column.whole else _by_legend(column)
    if stated is not None:
        return Meaning({each: "failed" if each == stated else "right" for each in codes})
    negated = column.says({*known.CENSORING, "no", "not", "non", "free"})
    one_is_failed = (column.says(known.ONE_IS_FAILED) or column.name in _EVENT_COLUMNS) and not negated
    if codes <= known.YES | known.NO and one_is_failed:
        legend = f"{column.name} {column.legend}".lower()
        disputed = re.search(r"[01]\s*[=:]", column.name) or re.search(r"1\s*[=:]\s*(cens|susp|surv)", legend)
        if not disputed or _LEGEND.findall(legend) == ["1"]:
            return Meaning({each: "failed" if each in known.YES else "right" for each in codes})
    # Packages disagree on whether 1 in a column called censored means censored; yes and true are plain.
    plain = column.key in ("censored", "is censored", "suspended", "survived", "alive", "running")
    if plain and codes <= (known.YES | known.NO) - {"0", "1"}:
        return Meaning({each: "right" if each in known.YES else "failed" for each in codes})
    return None


def offers(column: Column) -> list[Offer]:
    """The ways to read the column as a status."""
    start, codes = f"--status {column.handle} --failed", sorted(codes_of(column) - MISSING)
    ticks = [
        Offer(f"{start} filled", "a blank marks a survivor"),
        Offer(f"{start} blank", "a blank marks a failure"),
    ]
    measured = column.dated or (column.numeric and not all(len(each) <= 2 for each in codes))
    if column.levels & MISSING and (len(codes) != 2 or measured):
        return ticks
    if len(codes) == 1 and codes[0] in known.STATES:
        return [Offer(f"--status {column.handle}", "it is the status")]
    if set(codes) <= {"0", "1"}:
        codes = ["0", "1"]
    found = [Offer(f"{start} {shlex.quote(each)}", "that marks a failure") for each in codes[:4]]
    if len(codes) > 2:
        # Survivors tend to have the lowest number, or the most common word.
        common = [code(cell) for cell, _ in Counter(column.cells).most_common(3) if code(cell) in codes]
        for each in codes[:1] if column.numeric else common:
            found.append(Offer(f"{start} {shlex.quote(f'not {each}')}", "only that marks a survivor"))
    return found + (ticks[:1] if column.levels & MISSING else [])
