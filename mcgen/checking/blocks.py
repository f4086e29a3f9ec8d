"""Sort a file's lines into headings, rows of numbers, and the text around them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from mcgen.checking import words
from mcgen.checking.lines import Line, split_words
from mcgen.checking.words import NUMBER, TEXT, Vocabulary

_TITLE = re.compile(r"\W*(table|tab\.|page|notes?|source|key|vol\.?)\b", re.IGNORECASE)
_TABLE_NUMBER = re.compile(r"\W*table\s+([A-Z]?[\d.]*\d\w?|[IVX]+)\b", re.IGNORECASE)
_SUBJECT = re.compile(r"^[\w. -]+: |points|critical|power", re.IGNORECASE)
_PAGE_NUMBER = re.compile(r"\W*\d{1,4}( (of|/) \d+)?[^\w%]*")
_REPLICATIONS = re.compile(
    r"(?<![\w.,^])(\d{1,3}(?:[,. ]\d{3})+|\d{3,11}|10\^\d)(?: to [\d,]+)? (?:monte carlo |simulated |random )?"
    r"(?:replications|replicates|repetitions|simulations|samples|runs|iterations)",
    re.IGNORECASE,
)
_LEVEL = re.compile(
    r"(?:level(?: of)?|\bat(?: the)?) ([\d.]+ ?%|0?\.\d+)|([\d.]+ ?%) (?:significance )?level"
)


@dataclass
class Block:
    """Rows under one header. Each row comes with the settings that the text above it has made."""

    headings: list[Line]
    rows: list[tuple[Line, dict[str, str]]] = field(default_factory=list)


@dataclass
class Sheet:
    """One printed table. `caption` is the text above it, and `notes` the rest."""

    caption: list[Line]
    blocks: list[Block] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in (*self.caption, *self.notes) if "Key: " not in line.text)

    @property
    def number(self) -> str:
        return _table_number(self.caption)

    @property
    def replications(self) -> int | None:
        """The count that the table states, if it states one."""
        stated = [
            10 ** int(text[-1]) if "^" in text else int(re.sub(r"\D", "", text))
            for text in _REPLICATIONS.findall(self.text)
        ]
        return min((count for count in stated if count >= 100), default=None)


def _table_number(lines: Sequence[Line]) -> str:
    return next((match[1] for line in lines if (match := _TABLE_NUMBER.match(line.text))), "")


def _without_key(text: str) -> str:
    """Of a key to the labels, keep only what holds for the whole table."""
    before, _, key = text.partition("Key: ")
    return before + "".join(re.findall(r"the statistic is ([^;]*)", key))


def settings(lines: Sequence[Line], vocabulary: Vocabulary) -> dict[str, str]:
    """What a text fixes, as in `Power of gini at the 5% level (n = 20)`."""
    found = {}
    for line in lines:
        text = re.sub(r"[(),;:.]+(?= |$)|(?<!\S)\(", " ;", _without_key(line.text))
        if match := _LEVEL.search(text):
            found["level"] = match[1] or match[2]
        before = ""
        for word in (cell.text for cell in split_words(text.replace(" ;", " ; "))):
            label = vocabulary.label(word)
            is_named = label.axis == "statistic" or (label.axis, before) == ("against", "against")
            if label.axis not in (NUMBER, TEXT) and ("=" in word or is_named or word == line.text):
                found[label.axis] = label.text
            before = word.lower()
    return found


class Sorter:
    """Goes down the lines, holding back all that is not a row until the next row shows what it was."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.sheets: list[Sheet] = []
        self.held: list[Line] = []
        self.settings: dict[str, str] = {}
        self.headings_seen: set[str] = set()

    def unknown_words(self, line: Line) -> int:
        return sum(
            bool(re.search(r"[^\W\d]{3}", text))
            and self.vocabulary.label(text).axis == TEXT
            and not self.vocabulary.axes(text)
            for text in line.texts
        )

    def is_numeric(self, line: Line) -> bool:
        numbers = sum(map(words.looks_numeric, line.texts))
        if not numbers or len(line.cells) < 2 or _TITLE.match(line.text) or _PAGE_NUMBER.fullmatch(line.text):
            return False
        if _REPLICATIONS.search(line.text):
            return False
        return self.unknown_words(line) < numbers or (
            line.spaced and (line.placed or words.looks_numeric(line.texts[-1]))
        )

    def has_labels(self, line: Line) -> bool:
        """Whether a heading labels columns, rather than only naming axes or fixing a parameter."""
        axes = [self.vocabulary.axes(text) for text in line.texts]
        if [words.VALUE] in axes[1:] or (axes[0] == [words.VALUE] and all(axes)):
            return len(line.cells) > 1 and (line.placed or all(axes))
        rest = [text for text, named in zip(line.texts, axes, strict=True) if not named]
        if not rest or _TITLE.match(line.text) or _PAGE_NUMBER.fullmatch(line.text):
            return False
        kinds = [self.vocabulary.label(split_words(text)[-1].text).axis for text in rest]
        known = [kind for kind in kinds if kind != TEXT]
        if axes[0]:
            return line.spaced or len(known) * 2 >= len(rest) or not any(map(str.islower, rest))
        if len(known) == len(set(known)) and NUMBER not in known:
            return False
        return len(known) * 2 >= len(rest) and (len(rest) > 1 or words.is_fraction(rest[0]))

    def is_heading(self, line: Line) -> bool:
        if all(self.vocabulary.axes(text) for text in line.texts) or self.has_labels(line):
            return True
        return len(line.cells) > 1 and line.spaced and not _TITLE.match(line.text) and line.cells[0].start > 0

    def is_row(self, line: Line, following: Line | None) -> bool:
        if (
            not self.is_numeric(line)
            or self.vocabulary.axes(line.texts[0])
            or line.text in self.headings_seen
        ):
            return False
        if not self.sheets and not any(map(self.has_labels, self.held)):
            return False
        if not self.held or following is None or len(line.cells) >= len(following.cells):
            return True
        # Just under other headings, a line that lacks the labels of the next is the last line of a header.
        if line.placed and line.cells[0].start <= following.cells[0].start:
            return True
        repeats = len(set(line.texts)) * 2 <= len(line.texts)
        fresh = not self.sheets or any(map(self.is_heading, self.held))
        return not fresh or not (
            all(map(words.is_fraction, line.texts)) or (not self.sheets and (line.placed or repeats))
        )

    def starts_table(self, caption: list[Line], headings: list[Line]) -> bool:
        """Whether a caption opens a new table, rather than a further page of the last."""
        if not self.sheets:
            return True
        last, number = self.sheets[-1], _table_number(caption)
        if number:
            return number != last.number
        if not (headings and caption) or "continued" in caption[0].text.lower():
            return False
        has_ended = any(_REPLICATIONS.search(line.text) for line in last.notes)
        text = "\n".join(line.text for line in caption)
        return has_ended or (text not in last.text and bool(_SUBJECT.search(text)))

    def release(self) -> None:
        """Place the lines that were held back, now that a row follows them."""
        headings = list({line.text: line for line in self.held if self.is_heading(line)}.values())
        headings = headings if any(map(self.has_labels, headings)) else []
        text = [
            line
            for line in self.held
            if line.text not in {each.text for each in headings} and not _PAGE_NUMBER.fullmatch(line.text)
        ]
        if self.sheets and headings:
            start = _caption_start(text)
            self.sheets[-1].notes += text[:start]
            text = text[start:]
        if self.starts_table(text, headings):
            earlier = self.sheets[-1].blocks[-1].headings if self.sheets else []
            self.sheets.append(Sheet(text, [Block(headings or earlier)]))
            self.settings = {}
        else:
            self.sheets[-1].notes += text
            blocks = self.sheets[-1].blocks
            repeated = {line.text for line in headings} <= {line.text for line in blocks[-1].headings}
            blocks += [] if repeated else [Block(headings)]
        self.headings_seen |= {line.text for line in headings}
        self.settings, self.held = self.settings | settings(text, self.vocabulary), []

    def sort(self, lines: list[Line]) -> list[Sheet]:
        for line, following in zip(lines, [*lines[1:], None], strict=False):
            if self.is_row(line, following):
                if self.held:
                    self.release()
                self.sheets[-1].blocks[-1].rows.append((line, self.settings))
            else:
                self.held.append(line)
        if self.sheets:
            self.sheets[-1].notes += self.held
        return self.sheets


def _caption_start(text: list[Line]) -> int:
    """Between two tables, the caption starts at the word Table, or else is the last paragraph."""
    titles = [index for index, line in enumerate(text) if re.match(r"\W*table\b", line.text, re.IGNORECASE)]
    breaks = [index for index in range(1, len(text)) if text[index].number > text[index - 1].number + 1]
    return titles[0] if titles else breaks[-1] if breaks else 0
