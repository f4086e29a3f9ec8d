"""What the codes of a status column mean: failed, or right-, left- or interval-censored."""

import re
from collections import Counter

from mcgen.base.errors import McgenError
from mcgen.data.headings import HEADINGS, words
from mcgen.data.numerals import code
from mcgen.data.questions import Offer, Question, spelled
from mcgen.data.table import Column, some

_WORDS = {
    "failed": "f fail failed failure failures dead died death event exact observed uncensored broken",
    "right": "c s cens censored right suspended suspension survived survivor alive running runout run-out",
    "left": "left",
    "interval": "interval",
}
STATES = {word: state for state, text in _WORDS.items() for word in text.split()}
SURV = {"0": "right", "1": "failed", "2": "left", "3": "interval"}  # As R's Surv codes intervals.
_YES = {"1", "true", "yes", "y", "t", "ja", "j", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"0", "false", "no", "n", "f", "nein", "non", "falsch", "faux"}
_ONE_IS_FAILED = {*HEADINGS["failed"], "status", "event", "e", "delta", "observed", "fustat", "ereignis"}
_NEGATIONS = {*HEADINGS["censored"], "survival", "no", "not", "non", "free"}
_WORDING = {"failed": "failed", "right": "censored", "left": "failed before", "interval": "failed between"}
# A key to the codes, in a heading or a title, that says anything but the usual.
_OTHER_KEY = re.compile(
    r"\b(1\s*(=|:|if|for|means)\s*(?!\s|fail|dea[dt]|died|event)[a-z]|0\s*[=:]\s*(fail|dea[dt]|died|event))"
)


def meaning(column: Column, failed: str | None, preface: str) -> dict[str, str]:
    """The state that each code stands for, by the user's word, the codes' own or the heading's. Otherwise, ask."""
    codes = set(column.entire.codes.values())
    if failed is None and column.kind == "failure date":
        failed = "filled"
    states = _unaided(column, codes - {""}, preface) if failed is None else _as_stated(column, codes, failed)
    if states is None:
        raise Question(f"which code of column {column.name} marks a failure?", _offers(column.entire))
    if column.kind == "censored" and "left" in words(column.heading):
        return {each: "left" if state == "right" else state for each, state in states.items()}
    return states


def _unaided(column: Column, codes: set[str], preface: str) -> dict[str, str] | None:
    said = set(words(column.heading))
    if codes <= STATES.keys() and not (
        codes == {"f"} and column.kind in ("failed", "censored")
    ):  # F may be false.
        return {each: STATES[each] for each in codes}
    if (
        said == {"cnsr"} and column.whole
    ):  # In CDISC's data, 0 is the event, and the others are reasons to censor.
        return {each: "failed" if each == "0" else "right" for each in codes}
    if not codes <= _YES | _NO or _OTHER_KEY.search(f"{column.heading}\n{preface}".lower()):
        return None
    if said & _ONE_IS_FAILED and not said & _NEGATIONS:
        return {each: "failed" if each in _YES else "right" for each in codes}
    # Packages disagree on whether 1 under "censored" means censored; yes and true are plain.
    if column.kind == "censored" and not codes & {"0", "1"}:
        return {each: "right" if each in _YES else "failed" for each in codes}
    return None


def _as_stated(column: Column, codes: set[str], failed: str) -> dict[str, str]:
    """A blank cell has a meaning only if it is the one status left for a survivor, or reads "none"."""
    wanted = {code(failed)} if code(failed) in codes else {code(part.strip()) for part in failed.split(",")}
    if not wanted <= codes:
        if failed in ("blank", "filled"):
            return {each: "failed" if bool(each) == (failed == "filled") else "right" for each in codes}
        if failed.startswith("not ") and code(failed[4:]) in codes:
            wanted = codes - {code(failed[4:]), ""}
        elif failed.endswith("*") and (starting := {c for c in codes if c.startswith(failed[:-1].lower())}):
            wanted = starting - {""}
        elif not wanted | codes <= {"0", "1"}:
            holds = some(sorted(codes - {""}), 8)
            raise McgenError(
                f"{spelled(failed=failed)} does not occur in column {column.name}, which holds {holds}"
            )
    other = {each: each if each in ("left", "interval") else "right" for each in codes - {""}}
    blanks = {cell.lower() for cell, each in column.entire.codes.items() if not each}
    survives = blanks == {"none"} or (
        blanks <= {"", "-"} and (column.kind == "remark" or codes - {""} <= wanted)
    )
    return other | ({"": "right"} if blanks and survives else {}) | dict.fromkeys(wanted, "failed")


def _offers(column: Column) -> list[Offer]:
    counts = Counter(column.codes[cell] for cell in column.texts)
    codes, offers = sorted(counts.keys() - {""}), []
    if "" in counts:
        offers += [Offer("a blank marks a survivor", {"failed": "filled"})]
        offers += [Offer("a blank marks a failure", {"failed": "blank"})] if len(codes) == 1 else []
    if set(codes) <= {"0", "1"}:
        codes = ["1", "0"]
    if len(codes) > 4 and 1 < len(openings := sorted({each.split()[0] for each in codes})) <= 4:
        return offers + [Offer(f"{word}... marks a failure", {"failed": f"{word}*"}) for word in openings]
    if len(codes) <= 4:
        offers += [Offer(f"{each} marks a failure", {"failed": each}) for each in codes]
    if len(codes) > 2 and "" not in counts:
        # Survivors tend to have a word of their own, the lowest number, or the most common code.
        worded = [each for each in codes if STATES.get(each) == "right"]
        likely = worded or (codes[:1] if column.whole else [counts.most_common(1)[0][0]])
        offers += [Offer(f"only {each} marks a survivor", {"failed": f"not {each}"}) for each in likely]
    return offers


def described(states: dict[str, str]) -> list[str]:
    """A note such as "0 means censored, 1 means failed", unless the codes say as much themselves."""
    by_state: dict[str, list[str]] = {}
    for each in sorted(states):
        if len(each) < 2 or STATES.get(each) != states[each]:
            by_state.setdefault(states[each], []).append(each or "blank")
    clauses = [f"{some(codes, 3)} means {_WORDING[state]}" for state, codes in by_state.items()]
    return [", ".join(clauses)] if clauses else []
