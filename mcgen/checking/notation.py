"""Numbers as tables print them: with stars, errors in brackets, decimal commas, percentages and dropped zeros."""

import functools
import math
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal

from mcgen.data import numerals

# A second number after the first: 0.21(3), 0.21 (0.03) or 0.21 +- 0.03.
SECOND = re.compile(r"\s*\([-+]?[\d.,]+(e[-+]?\d+)? ?%?\)|\s*(\u00b1|\+/?-)\s*[\d.,]+")
_MISSING = numerals.MISSING - {"?"} | {"nan", "---", "...", "\u2026", "**"}
_LONGEST = 40


def bare(text: str) -> str:
    """A printed number without its stars, its percent sign and its standard error."""
    return SECOND.sub("", text.strip("'*\u2020\u2021 "), count=1).strip("%* ")


@functools.lru_cache(maxsize=4096)
def numeral(text: str, decimal: str = ".") -> str | None:
    """The number in a field as Python writes it, with all its printed digits."""
    text = numerals.tidy(bare(text))
    value = numerals.parse(text, decimal) if len(text) <= _LONGEST else None
    if value is None or not math.isfinite(value) or re.search(r"[eE][-+]?\d{3}", text):
        return None
    return text.replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", ".")


def number_in(text: str) -> str | None:
    """With either decimal mark."""
    return numeral(text) or numeral(text, ",")


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def is_bracketed(text: str) -> bool:
    """A decimal number in brackets. (1), (2) and so on are the numbers of columns or of notes."""
    return bool(SECOND.fullmatch(text) and re.search(r"\(.*[.,]", text))


def looks_numeric(text: str) -> bool:
    """A number, or what is left of one: 0/2207 or O.22l7."""
    digits = sum(map(str.isdigit, text))
    garbled = digits >= max(2, len(text) / 2) and not re.search(r"=|^\(| ", text)
    return garbled or bool(number_in(text)) or is_bracketed(text)


def is_fraction(text: str) -> bool:
    number = number_in(text)
    return number is not None and ("%" in text or 0 < float(number) < 1)


def decimal_mark(texts: Sequence[str]) -> str:
    """The mark that most numbers prove. Between 1.234 and 1,234, a value is likelier small than in thousands."""
    proved, seen = Counter[str](), Counter[str]()
    for text in texts:
        marks = [mark for mark in ".," if numeral(text, mark)]
        proved.update(marks if len(marks) == 1 else ())
        seen.update(mark for mark in marks if mark in bare(text))
    if not proved and seen[","] and any(bare(text).isdigit() for text in texts):
        return "."  # 987 beside 1,234.
    return max(".,", key=lambda mark: (proved[mark], seen[mark]))


def with_zeros_restored(numbers: list[str | None], columns: Sequence[object]) -> list[str | None]:
    """A spreadsheet drops final zeros. If no number of many has one, 0.78 among 0.123s was printed as 0.780."""
    plain = {index: text for index, text in enumerate(numbers) if text and "e" not in text.lower()}
    if len(plain) < 20 or any(re.search(r"\.\d*0$", text) for text in plain.values()):
        return numbers
    by_column, restored = defaultdict[object, dict[int, Decimal]](dict), list(numbers)
    for index, text in plain.items():
        by_column[columns[index]][index] = Decimal(text)
    for column in by_column.values():
        decimals = statistics.median_low(-int(each.as_tuple().exponent) for each in column.values())
        significant = statistics.median_low(len(each.as_tuple().digits) for each in column.values())
        for index, number in column.items():
            places = min(decimals, significant - 1 - number.adjusted())
            if places > len(plain[index].partition(".")[2]):
                restored[index] = f"{number:.{places}f}"
    return restored
