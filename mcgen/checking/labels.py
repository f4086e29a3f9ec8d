"""Settle what a table's cells and labels are worth: its decimal mark, its unnamed axes, its percentages."""

import itertools
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from mcgen.checking import words
from mcgen.checking.layout import Entry
from mcgen.checking.words import FRACTION, FRACTIONS, NUMBER
from mcgen.errors import McgenError, brief
from mcgen.parameters import scalar, spell

Value = int | float | str | bool


def decimal_mark(entries: Sequence[Entry]) -> str:
    """The mark that most cells prove. Between 1.234 and 1,234, a value is likelier small than in thousands."""
    proved, seen = Counter[str](), Counter[str]()
    for entry in entries:
        marks = [mark for mark in ".," if words.numeral(entry.text, mark)]
        proved.update(marks if len(marks) == 1 else ())
        seen.update(mark for mark in marks if mark in words.bare(entry.text))
    whole = sum(words.bare(entry.text).isdigit() for entry in entries)
    if not proved and seen[","] and whole:
        return "."  # 987 beside 1,234.
    return max(".,", key=lambda mark: (proved[mark], seen[mark]))


def with_zeros_restored(numerals: list[str | None], columns: Sequence[object]) -> list[str | None]:
    """A spreadsheet drops final zeros. If no number of many has one, 0.78 among 0.123s was printed as 0.780."""
    plain = [text for text in numerals if text and "e" not in text.lower()]
    if len(plain) < 20 or any(re.search(r"\.\d*0$", text) for text in plain):
        return numerals
    digits = defaultdict(list)
    for text, column in zip(numerals, columns, strict=True):
        if text and "e" not in text.lower():
            digits[column].append(
                (-int(Decimal(text).as_tuple().exponent), len(Decimal(text).as_tuple().digits))
            )
    usual = {
        column: [statistics.median_low(counts) for counts in zip(*pairs, strict=True)]
        for column, pairs in digits.items()
    }

    def restored(text: str, column: object) -> str:
        decimals, significant = usual[column]
        places = min(decimals, significant - 1 - Decimal(text).adjusted())
        return f"{Decimal(text):.{places}f}" if places > len(text.partition(".")[2]) else text

    return [
        restored(text, column) if text and "e" not in text.lower() else text
        for text, column in zip(numerals, columns, strict=True)
    ]


def _number(text: str) -> str | None:
    return words.numeral(text) or words.numeral(text, ",")


def label_reader(entries: Sequence[Entry], decimal: str) -> Callable[[str, str], Value]:
    """Read the labels of one table. Levels of 10, 5, 1 and 0.5 are all in percent."""
    sizes = defaultdict(set)
    for entry in entries:
        for axis, text in entry.labels.items():
            if axis in FRACTIONS and (number := _number(text)):
                sizes[axis].add(float(number))
    in_percent = {axis for axis, found in sizes.items() if sum(size >= 1 for size in found) * 2 >= len(found)}

    def read(axis: str, text: str) -> Value:
        if axis == "n" and re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3})+", text):
            return int(re.sub(r"\D", "", text))
        if axis in FRACTIONS and (number := _number(text)):
            return float(Decimal(number) / (100 if "%" in text or axis in in_percent else 1))
        if axis not in ("inspections", "censoring") and (
            number := words.numeral(text, decimal) or _number(text)
        ):
            value = float(Decimal(number) / (100 if "%" in text else 1))
            return int(value) if value.is_integer() and abs(value) < 1e15 else value
        return text if scalar(text) is None else scalar(text)

    return read


def _trend(entries: Sequence[Entry], decimal: str) -> int:
    """Whether the values mostly rise (1) or fall (-1) with the unnamed fraction."""
    read, rows = label_reader(entries, decimal), defaultdict(list)
    for entry in entries:
        labels = entry.labels
        fraction, number = read(FRACTION, labels.pop(FRACTION, "")), words.numeral(entry.text, decimal)
        if number and isinstance(fraction, float):
            rows[(*labels.values(), *entry.fixed.values())].append((fraction, float(number)))
    steps = [b[1] - a[1] for row in rows.values() for a, b in itertools.pairwise(sorted(row)) if a[0] < b[0]]
    rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    return 1 if rising > 2 * falling else -1 if falling > 2 * rising else 0


def _fraction_axis(entries: Sequence[Entry], decimal: str, tail: str | None) -> str | None:
    """Quantiles rise with their probability, and upper critical values fall with their level."""
    read = label_reader(entries, decimal)
    found = {read(FRACTION, entry.labels.get(FRACTION, "")) for entry in entries}
    fractions = [each for each in found if isinstance(each, float)]
    trend, largest = _trend(entries, decimal), max(fractions, default=0.5)
    if trend < 0 or (largest <= 0.25 and (tail == "lower" or (tail == "upper" and not trend))):
        return "level"
    return "probability" if largest >= 0.5 or (trend and tail != "both") else None


def renamed(entries: Sequence[Entry], old: str, new: str) -> list[Entry]:
    def rename(labels: dict[str, str]) -> dict[str, str]:
        return {new if axis == old else axis: text for axis, text in labels.items()}

    return [
        replace(
            entry,
            side=rename(entry.side),
            top=rename(entry.top),
            fixed=rename(entry.fixed) if old == "against" else entry.fixed,
        )
        for entry in entries
    ]


def axes_of(entries: Sequence[Entry]) -> list[str]:
    return list(dict.fromkeys(axis for entry in entries for axis in (*entry.side, *entry.top)))


def with_axes_named(
    name: str, entries: list[Entry], decimal: str, given: set[str], *, power: bool, tail: str | None
) -> list[Entry]:
    """Name the axes of bare numbers where only one reading is left, and otherwise stop."""
    for axis in NUMBER, FRACTION:
        axes = axes_of(entries)
        if axis not in axes:
            continue
        down = any(axis in entry.side for entry in entries)
        texts = list(dict.fromkeys(entry.labels.get(axis, "") for entry in entries))
        known = {*axes, *given, *entries[0].fixed}
        if axis == NUMBER:
            named_else = bool(set(axes) - {NUMBER, FRACTION})
            sizes = sum(bool(re.fullmatch(r"\d+([, ]\d{3})*", text)) for text in texts) * 2 > len(texts)
            meaning = "n" if sizes and named_else and "n" not in known else None
        elif {"level", "probability", "confidence"} & set(axes):
            meaning = None
        else:
            meaning = "level" if power else _fraction_axis(entries, decimal, tail)
        if meaning is None:
            flag, example = "--rows" if down else "--columns", "n" if down and axis == NUMBER else "level"
            raise McgenError(
                f"{name}, line {entries[0].line}: what do the {flag[2:]} {brief(', '.join(texts))} stand for? "
                f"Name their axis, as in {flag} {example}" + f" or {flag} probability" * (example == "level")
            )
        entries = renamed(entries, axis, meaning)
    return entries


def brief_list(labels: Sequence[object]) -> str:
    texts = list(map(spell, labels))
    return (
        ", ".join(texts)
        if len(texts) <= 12
        else f"{', '.join(texts[:4])}, ..., {texts[-1]} ({len(texts)} in all)"
    )
