"""Numbers as tables print them: with stars, a second number in brackets, or a decimal comma."""

import functools
import math
import re

from mcgen.data import numerals

# A second number after the first: 0.21(3), 0.21 (0.03), 0.21 [0.03] or 0.21 +- 0.03.
SECOND = re.compile(r"[(\[][-+]?[\d.,]+(e[-+]?\d+)? ?%?[)\]]|(\u00b1|\+/?-) ?[\d.,]+")
MISSING = numerals.MISSING - {"?"} | {"---", "...", "\u2026", "**"}
_PLAIN = re.compile(r"-?\d*\.?\d+")
_LONGEST = 40


@functools.lru_cache(maxsize=4096)
def numeral(text: str, decimal: str | None = None) -> str | None:
    """The number in a cell as Python writes it, with all its printed digits. By default either mark will do."""
    if len(text) > _LONGEST or not has_digit(text) or re.search(r"[eE][-+]?\d{3}", text):
        return None
    if decimal is None:
        return text if _PLAIN.fullmatch(text) else numeral(text, ".") or numeral(text, ",")
    text = numerals.tidy(SECOND.sub("", text, count=1).strip("%*\u2020\u2021' "))
    if (value := numerals.parse(text, decimal)) is None or not math.isfinite(value) or ":" in text:
        return None
    return text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", ".")


def decimal_mark(texts: list[str]) -> str | None:
    """The mark that most numbers prove. 1.234 is taken as it stands, but 1,234 alone proves nothing."""
    points, commas = (sum(bool(numeral(text, mark)) for text in texts) for mark in ".,")
    if points == commas and any("," in text and numeral(text) for text in texts):
        return None
    return "," if commas > points else "."


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def is_bracketed(text: str) -> bool:
    """Whether a cell is a decimal number in brackets. (1), (2) and so on are the numbers of columns or of notes."""
    return bool(SECOND.fullmatch(text) and re.match(r"[(\[].*[.,]", text))


def looks_numeric(text: str) -> bool:
    """Whether a cell is a number, or what is left of one: 0/2207 or O.22l7."""
    if numeral(text) or is_bracketed(text):
        return True
    return sum(map(str.isdigit, text)) >= max(2, len(text) / 2) and not re.search(r"=|^\(| ", text)
