"""What the codes of a status column mean: failed, or right-, left- or interval-censored."""

import re

from mcgen.base.errors import McgenError, brief, some
from mcgen.data.headings import HEADINGS, words
from mcgen.data.numerals import code
from mcgen.data.questions import Offer, Question, named
from mcgen.data.table import Column

_WORDS = {
    "failed": "f fail failed failure failures dead died death event exact observed uncensored broken",
    "censored": "c s right cens censored suspended suspension survived survivor alive running runout run-out",
    "failed before": "left",
    "failed between": "interval",
}
FAILED, RIGHT, LEFT, INTERVAL = _WORDS
STATES = {word: state for state, text in _WORDS.items() for word in text.split()}
SURVIVED = set(_WORDS[RIGHT].split()[3:])  # The first three are also grades, and a side.
SURV = {"0": RIGHT, "1": FAILED, "2": LEFT, "3": INTERVAL}  # As R's Surv codes intervals.
_YES = {"1", "true", "yes", "y", "t", "ja", "j", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"0", "false", "no", "n", "f", "nein", "non", "falsch", "faux"}
_ONE_IS_FAILED = {*HEADINGS["failed"], "status", "event", "e", "delta", "observed", "fustat", "ereignis"}
_NEGATIONS = {*HEADINGS["censored"], "survival", "no", "not", "non", "free"}
# A key to the codes, in a heading or a title, that says anything but the usual.
_FAILS = "fail|dea[dt]|died|event"
_OTHER_KEY = re.compile(
    rf"(?i)\b(1\s*(=|:|if|for|means)\s*(?!\s|{_FAILS})[a-z]|0\s*[=:]\s*({_FAILS}|yes|true))"
)
# A heading such as "Status (alive)".
_OTHER_SENSE = re.compile(r"(?i)[(\[][^\d=:]*\b(cens|aliv|surviv|susp|run|work|pass|ok\b|not\b)[^\d=:]*$")


def meaning(column: Column, failed: str | None, preface: str) -> dict[str, str]:
    """The state that each code stands for, by the user's word, the codes' own or the heading's. Otherwise, ask."""
    said, codes = set(words(column.heading)), column.levels - {""}
    flags = codes <= _YES | _NO and not _OTHER_KEY.search(f"{column.heading}\n{preface}")
    flags = flags and not _OTHER_SENSE.search(column.heading)
    if failed is not None or column.kind == "failure date":
        failures, codes = _as_stated(column, failed or "filled")
    elif "" in column.levels and codes and codes <= SURVIVED:
        offer = Offer("a failure's status is blank", {"failed": "blank"})
        raise Question(f"column {column.name} marks only survivors; did all the others fail?", [offer])
    elif codes <= STATES.keys() and not (codes == {"f"} and column.kind in ("failed", "censored")):
        failures = {each for each in codes if STATES[each] == FAILED}
    elif said == {"cnsr"} and column.whole:  # In CDISC's data, 0 is the event, and the others are censored.
        failures = {"0"}
    elif flags and said & _ONE_IS_FAILED and not said & _NEGATIONS:
        failures = _YES
    elif flags and column.kind == "censored" and not codes & {"0", "1"}:  # Packages disagree on 0 and 1.
        failures = _NO
    else:
        raise Question(f"which code of column {column.name} marks a failure?", _offers(column))
    other = LEFT if column.kind == "censored" and "left" in said else RIGHT
    return {c: FAILED if c in failures else STATES[c] if c in ("left", "interval") else other for c in codes}


def _as_stated(column: Column, failed: str) -> tuple[set[str], set[str]]:
    """The codes that `failed` names, and all that have a meaning. A blank has one if it must be the survivors'."""
    codes = column.levels - {""}
    wanted = {code(failed)} if code(failed) in codes else {code(part.strip()) for part in failed.split(",")}
    if not wanted <= codes:
        if failed in ("blank", "filled"):
            return codes if failed == "filled" else {""}, column.levels
        if failed.startswith("not ") and code(failed[4:]) in codes:
            wanted = codes - {code(failed[4:])}
        elif failed.endswith("*") and (starting := {c for c in codes if c.startswith(failed[:-1].lower())}):
            wanted = starting
        elif not wanted | codes <= {"0", "1"}:
            holds = f"column {column.name}, which holds {some(sorted(codes), 8)}"
            raise McgenError(f"{named('failed')}: {brief(failed)} does not occur in {holds}")
    blanks = {cell.lower() for cell in column.entire.distinct[0] if not code(cell)}
    survives = blanks == {"none"} or (blanks <= {"", "-"} and (column.kind == "remark" or codes <= wanted))
    return wanted, column.levels if survives else codes


def _offers(column: Column) -> list[Offer]:
    """Any one of a few codes, or of their first words, may mark a failure; or all but one may."""
    codes = sorted(column.levels - {""})
    choices = ["1", "0"] if set(codes) <= {"0", "1"} else codes
    choices = sorted({f"{each.split()[0]}*" for each in codes}) if choices[4:] else choices
    choices = [] if choices[4:] else choices
    if "" in column.levels:
        choices = ["filled", *([] if codes[1:] else ["blank"]), *choices]
    elif codes[2:]:  # Survivors tend to have their own word, the lowest number, or the commonest code.
        usual = codes[0] if column.whole else code(max(column.first, key=column.first.count))
        choices = [*choices, f"not {min(SURVIVED.intersection(codes), default=usual)}"]
    return [Offer(f"a failure's status is {choice}", {"failed": choice}) for choice in choices]
