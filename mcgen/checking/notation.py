"""Numbers as tables print them: with stars, a second number in brackets, or a decimal comma."""

import functools
import math
import re
from collections import Counter
from collections.abc import Sequence

from mcgen.data import numerals

# A second number after the first: 0.21(3), 0.21 (0.03), 0.21 [0.03] or 0.21 +- 0.03.
SECOND = re.compile(r"[(\[][-+]?[\d.,]+(e[-+]?\d+)? ?%?[)\]]|(\u00b1|\+/?-) ?[\d.,]+")
_MISSING = numerals.MISSING - {"?"} | {"nan", "---", "...", "\u2026", "**"}
_LONGEST = 40


@functools.lru_cache(maxsize=4096)
def numeral(text: str, decimal: str | None = None) -> str | None:
    """The number in a cell as Python writes it, with all its printed digits. By default either mark will do."""
    if decimal is None:
        return numeral(text, ".") or numeral(text, ",")
    if len(text) > _LONGEST:
        return None
    text = numerals.tidy(SECOND.sub("", text, count=1).strip("%*\u2020\u2021' "))
    value = numerals.parse(text, decimal)
    if value is None or not math.isfinite(value) or re.search(r"[eE][-+]?\d{3}", text):
        return None
    return text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", ".")


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_bracketed(text: str) -> bool:
    """Whether a cell is a decimal number in brackets. (1), (2) and so on are the numbers of columns or of notes."""
    return bool(SECOND.fullmatch(text) and re.match(r"[(\[].*[.,]", text))


def looks_numeric(text: str) -> bool:
    """Whether a cell is a number, or what is left of one: 0/2207 or O.22l7."""
    garbled = sum(map(str.isdigit, text)) >= max(2, len(text) / 2) and not re.search(r"=|^\(| ", text)
    return garbled or bool(numeral(text)) or is_bracketed(text)


def is_fraction(text: str) -> bool:
    number = numeral(text)
    return number is not None and ("%" in text or 0 < float(number) < 1)


def decimal_mark(texts: Sequence[str]) -> str | None:
    """The mark that most numbers prove. 1.234 is taken as it stands, but 1,234 alone proves nothing."""
    proved = Counter[str]()
    for text in texts:
        marks = [mark for mark in ".," if numeral(text, mark)]
        proved.update(marks if len(marks) == 1 else ())
    if not proved and any(numeral(text) and "," in text for text in texts):
        return None
    return max(".,", key=lambda mark: proved[mark])
