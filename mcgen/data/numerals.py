"""Numbers as people write them: decimal commas, thousands separators, a typographic minus."""

import contextlib
import functools
import re
import statistics
from collections.abc import Iterable, Sequence

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError
from mcgen.data.questions import Offer, Question

_GAPS = " \u00a0\u202f\u2009'\u2019"
_TIDY = str.maketrans({"\u2212": "-", **dict.fromkeys(_GAPS, " ")})
_SPECIAL = re.compile(r"[-+]?(nan|inf|infinity|\u221e)", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?\d+")
# With one mark before exactly three digits, a number reads both ways.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", ".", "?", "missing", "*", "\u2013", "\u2014"}
ERROR = re.compile(r"#[A-Z/0_]+[!?]")  # A spreadsheet's, such as #DIV/0!.
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")  # A duration, which is read in hours.
SURVIVOR_MARK = re.compile(r"\d ?[+*]$|^> ?[-\d.,]", re.MULTILINE)
_END = r"\d[\d.,]*"
_SPANS = [
    re.compile(form)
    for form in (
        rf"({_END}) ?(?:-|\u2013|\u2014|to) ?({_END})",
        r"[(\[] ?([\d.]+) ?[,;] ?([\d.]+|[Ii]nf) ?[)\]]",
        rf"()(?:<=?|\u2264) ?({_END})",
        rf"()({_END})-",  # As R prints a failure before that time.
    )
]
_BARE_NUMBER = {mark: re.compile(rf"[0-9]+([{mark}][0-9]*)?") for mark in ".,"}
_BARE = {mark: str.maketrans("", "", f"0123456789eE+-\n{mark}") for mark in ".,"}


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+" + (
        r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    )
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?")


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(cell: str) -> str:
    return cell.translate(_TIDY).strip()


def unmarked(cell: str) -> str:
    """A trailing + or *, or a leading > marks a survivor."""
    return tidy(cell).removesuffix("+").removesuffix("*").removeprefix(">").lstrip()


@functools.lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    text = unmarked(cell)
    return any(form.fullmatch(text) for form in (*_FORMS.values(), _SPECIAL, CLOCK))


def parse(cell: str, decimal: str) -> float | None:
    text = tidy(cell)
    if _FORMS[decimal].fullmatch(text):
        return float(text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", "."))
    if clock := CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3]) / 3600
    return float(text.replace("\u221e", "inf")) if _SPECIAL.fullmatch(text) else None


def parse_all(cells: list[str], decimal: str) -> Floats:
    """`parse` for a column, whose cells may have a survivor's mark. What is no number is NaN."""
    text = "\n".join(cells)
    if not text.translate(_BARE[decimal]):
        plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
        if "" in cells or "+" in text:
            plain = [cell.removesuffix("+") or "nan" for cell in plain]
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, plain), float, len(plain))
    bare = _BARE_NUMBER[decimal].fullmatch
    values = {
        cell: float(cell.replace(",", ".")) if bare(cell) else parse(unmarked(cell), decimal)
        for cell in set(cells)
    }
    return np.array([values[cell] for cell in cells], float)


def stored(text: str) -> str:
    """The text of a number that was stored as one. 1.234 is then no thousand, and one more digit says so."""
    return f"{text}0" if text[-4:-3] == "." and _EITHER.fullmatch(text) else text


def span(cell: str) -> tuple[str, str] | None:
    """The ends of 100-200, (100, 200] or <200."""
    return next(((found[1], found[2]) for form in _SPANS if (found := form.fullmatch(cell))), None)


def code(cell: str) -> str:
    """A cell in one spelling: 1.0 is 1, and Right-censored is right."""
    if is_number(cell) and (value := parse(cell, "," if "," in cell else ".")) is not None:
        return cell if _PLAIN.fullmatch(cell) and len(cell) > 15 else f"{value:.15g}"
    return re.sub(r"^(left|right|interval)[ _-]?censored$", r"\1", cell.lower())


def _suggests_thousands(whole: list[float], doubtful: list[str]) -> bool:
    """Beside 85, 1.234 is out of scale; and a writer who keeps the zeros of 1.200 would write 85.000."""
    if not (any(whole) and doubtful):
        return False
    typical = statistics.median(abs(float(text.replace(",", "."))) for text in doubtful)
    return max(whole) > 3 * typical or any(text.endswith("0") for text in doubtful)


def decimal_mark(columns: Sequence[list[str]], rows: Iterable[int], usual: str) -> str:
    """Find the decimal mark from columns of cells. `usual` is the one that the separator implies."""
    texts = ["".join(cells) for cells in columns]
    present = {mark for mark in ".," if any(mark in text for text in texts)}
    proof: dict[str, tuple[int, str]] = {}
    doubtful, thousands = None, False
    for cells, joined in zip(columns, texts, strict=True):
        if not any(mark in joined for mark in present):
            continue
        whole, either = [], []
        for row, cell in zip(rows, cells, strict=True):
            text = unmarked(cell)
            if _PLAIN.fullmatch(text):
                whole += [abs(float(text))] if len(text) <= 3 else []
            elif _EITHER.fullmatch(text):
                either.append(text)
                doubtful = (row, text) if doubtful is None or usual not in text else doubtful
            elif len(marks := [mark for mark, form in _FORMS.items() if form.fullmatch(text)]) == 1:
                proof.setdefault(marks[0], (row, text))
                if len(present) == 1 and marks[0] in present:
                    return marks[0]
        thousands |= _suggests_thousands(whole, either)
    if len(proof) == 2:
        (first, point), (second, comma) = proof["."], proof[","]
        raise McgenError(f"row {first} has {point} and row {second} has {comma}; use one decimal mark")
    if proof:
        return next(iter(proof))
    if doubtful and (usual not in doubtful[1] or thousands):
        row, text = doubtful
        mark, other = text[-4], ",."[text[-4] == ","]
        offers = Offer("it is a decimal", {"decimal": mark}), Offer("it is whole", {"decimal": other})
        raise Question(
            f"row {row}: {text} may be a decimal or the whole number {text.replace(mark, '')}", offers
        )
    return usual
