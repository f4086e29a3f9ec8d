"""What the codes of a status column mean: failed, or right-, left- or interval-censored."""

import re

from mcgen.base.errors import McgenError, some
from mcgen.data.headings import HEADINGS, words
from mcgen.data.numerals import code
from mcgen.data.questions import Offer, Question, spelled
from mcgen.data.table import Column

_WORDS = {
    "failed": "f fail failed failure failures dead died death event exact observed uncensored broken",
    "right": "c s cens censored right suspended suspension survived survivor alive running runout run-out",
    "left": "left",
    "interval": "interval",
}
STATES = {word: state for state, text in _WORDS.items() for word in text.split()}
SURVIVED = set(_WORDS["right"].split()) - {"c", "s", "right"}  # Those are also grades, and a side.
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
    if failed is None and column.kind == "failure date":
        failed = "filled"
    states = _unaided(column, preface) if failed is None else _as_stated(column, failed)
    if column.kind == "censored" and "left" in words(column.heading):
        return {each: "left" if state == "right" else state for each, state in states.items()}
    return states


def _unaided(column: Column, preface: str) -> dict[str, str]:
    said, codes = set(words(column.heading)), column.levels.keys() - {""}
    may_be_false = codes == {"f"} and column.kind in ("failed", "censored")
    if codes <= STATES.keys() and not may_be_false:
        return {each: STATES[each] for each in codes}
    if said == {"cnsr"} and column.whole:  # In CDISC's data, 0 is the event, and the others are censored.
        return {each: "failed" if each == "0" else "right" for each in codes}
    if codes <= _YES | _NO and not _OTHER_KEY.search(f"{column.heading}\n{preface}".lower()):
        if said & _ONE_IS_FAILED and not said & _NEGATIONS:
            return {each: "failed" if each in _YES else "right" for each in codes}
        # Packages disagree on whether 1 under "censored" means censored; yes and true are plain.
        if column.kind == "censored" and not codes & {"0", "1"}:
            return {each: "right" if each in _YES else "failed" for each in codes}
    raise Question(f"which code of column {column.name} marks a failure?", _offers(column))


def _as_stated(column: Column, failed: str) -> dict[str, str]:
    """A blank cell has a meaning only if it is the one status left for a survivor, or reads "none"."""
    codes = column.levels.keys() - {""}
    wanted = {code(failed)} if code(failed) in codes else {code(part.strip()) for part in failed.split(",")}
    if not wanted <= codes:
        if failed in ("blank", "filled"):
            filled, blank = ("failed", "right") if failed == "filled" else ("right", "failed")
            return {each: filled if each else blank for each in column.levels}
        if failed.startswith("not ") and code(failed[4:]) in codes:
            wanted = codes - {code(failed[4:])}
        elif failed.endswith("*") and (starting := {c for c in codes if c.startswith(failed[:-1].lower())}):
            wanted = starting
        elif not wanted | codes <= {"0", "1"}:
            holds = f"column {column.name}, which holds {some(sorted(codes), 8)}"
            raise McgenError(f"{spelled(failed=failed)} does not occur in {holds}")
    states = {each: each if each in ("left", "interval") else "right" for each in codes}
    blanks = {cell.lower() for cell in column.entire.texts[column.entire.blank]}
    left_over = column.kind == "remark" or codes <= wanted
    if blanks == {"none"} or (blanks and blanks <= {"", "-"} and left_over):
        states[""] = "right"
    return states | dict.fromkeys(wanted, "failed")


def _offers(column: Column) -> list[Offer]:
    """Any one of a few codes, or of their first words, may mark a failure; or all but one may."""
    codes = sorted(column.levels.keys() - {""})
    choices = ["1", "0"] if set(codes) <= {"0", "1"} else codes
    if len(choices) > 4:
        choices = sorted({f"{each.split()[0]}*" for each in codes})
    choices = choices if len(choices) <= 4 else []
    if "" in column.levels:
        choices = ["filled", *(["blank"] if len(codes) == 1 else []), *choices]
    elif len(codes) > 2:  # Survivors tend to have their own word, the lowest number, or the commonest code.
        usual = codes[0] if column.whole else column.levels.most_common(1)[0][0]
        choices = [*choices, f"not {next((each for each in codes if STATES.get(each) == 'right'), usual)}"]
    return [Offer(f"a failure's status is {choice}", {"failed": choice}) for choice in choices]


def described(states: dict[str, str]) -> list[str]:
    """A note such as "0 means censored, 1 means failed", unless the codes say as much themselves."""
    by_state: dict[str, list[str]] = {}
    for each in sorted(states):
        if len(each) < 2 or STATES.get(each) != states[each]:
            by_state.setdefault(states[each], []).append(each or "blank")
    clauses = [f"{some(codes, 3)} means {_WORDING[state]}" for state, codes in by_state.items()]
    return [", ".join(clauses)] if clauses else []
