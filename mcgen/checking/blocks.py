"""Sort a file's lines into headings, rows of numbers, and the text around them."""

import re
from dataclasses import dataclass, field

from mcgen.checking.captions import PAGE_NUMBER, is_text, replications_in, settings, table_number
from mcgen.checking.lines import Line, split_words
from mcgen.checking.notation import has_digit, is_bracketed, is_fraction, looks_numeric
from mcgen.checking.vocabulary import NUMBER, TEXT, Vocabulary

_SUBJECT = re.compile(r"(?i)^[\w. -]+: |points|critical|power")


@dataclass
class Block:
    """Rows under one header. Each row comes with the settings that the text above it has made."""

    headings: list[Line]
    rows: list[tuple[Line, dict[str, str]]] = field(default_factory=list)


@dataclass
class Sheet:
    """One printed table. `caption` is the text above it, and `notes` the rest."""

    caption: list[Line]
    blocks: list[Block]
    notes: list[Line] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in (*self.caption, *self.notes) if "Key: " not in line.text)

    @property
    def lines(self) -> list[Line]:
        inside = (line for each in self.blocks for line in (*each.headings, *(row for row, _ in each.rows)))
        return [*self.caption, *inside, *self.notes]


class Sorter:
    """Goes down the lines, holding back all that is not a row until the next row shows what it was.

    A table is `labelled` if the user gives its headings.
    """

    def __init__(self, vocabulary: Vocabulary, *, labelled: bool) -> None:
        self.vocabulary, self.labelled = vocabulary, labelled
        self.sheets: list[Sheet] = []
        self.held: list[Line] = []
        self.under_header = False
        self.settings: dict[str, str] = {}
        self.headings_seen: set[str] = set()

    def is_known(self, text: str) -> bool:
        return self.vocabulary.label(text).axis != TEXT or bool(self.vocabulary.axes(text))

    def is_numeric(self, line: Line) -> bool:
        numbers = sum(map(looks_numeric, line.texts))
        if not numbers or is_text(line) or (len(line.fields) < 2 and not is_bracketed(line.text)):
            return False
        unknown = sum(bool(re.search(r"[^\W\d]{3}", text)) and not self.is_known(text) for text in line.texts)
        return unknown < numbers or (line.spaced and (line.placed or looks_numeric(line.texts[-1])))

    def has_labels(self, line: Line) -> bool:
        """Whether a heading labels columns, rather than only naming axes or fixing a parameter."""
        axes = [self.vocabulary.axes(text) for text in line.texts]
        if self.vocabulary.long_form(line.texts):
            return line.placed or all(axes)
        kinds = [self.vocabulary.label(split_words(text)[-1].text).axis for text in line.texts]
        rest = [kind for kind, named in zip(kinds, axes, strict=True) if not named or kind != TEXT]
        known = [kind for kind in rest if kind != TEXT]
        if not rest or is_text(line):
            return False
        if axes[0]:
            plain_words = any(text.islower() and not self.is_known(text) for text in line.texts)
            return line.spaced or len(known) * 2 >= len(rest) or not plain_words
        if len(known) == len(set(known)) and NUMBER not in known:
            return False
        return len(known) * 2 >= len(rest) and (len(rest) > 1 or is_fraction(line.texts[-1]))

    def is_heading(self, line: Line) -> bool:
        if all(self.vocabulary.axes(text) for text in line.texts) or self.has_labels(line):
            return True
        return len(line.fields) > 1 and line.spaced and not is_text(line) and line.fields[0].start > 0

    def is_row(self, line: Line, following: Line) -> bool:
        first = line.fields[0]
        # `shape` names an axis, but under a header it may be what a row estimates.
        is_label = self.under_header and self.vocabulary.label(first.text).axis != TEXT
        is_corner = self.vocabulary.axes(first.text) and not is_label
        if is_corner or not self.is_numeric(line) or line.text in self.headings_seen:
            return False
        lacks_label = len(line.fields) < len(following.fields) and self.is_numeric(following)
        lacks_label &= not line.placed or first.start > following.fields[0].start
        if not (self.sheets or self.under_header):
            # The first line of numbers is a heading, unless it starts as a row does.
            if self.labelled:
                return not lacks_label and has_digit(first.text) >= has_digit(following.texts[0])
            labels_columns = lacks_label or is_fraction(first.text) or "=" in line.texts[-1]
            return has_digit(first.text) and not labels_columns
        if not lacks_label or all(map(is_bracketed, line.texts)):
            return True
        # A line that lacks the label of the next is a heading if the rows start again, or if it ends a header.
        if self.sheets and following.texts[0] == self.sheets[-1].blocks[-1].rows[0][0].texts[0]:
            return False
        if all(map(is_fraction, line.texts)):
            return not any(map(self.is_heading, self.held))
        return bool(self.sheets) or not (line.placed or len(set(line.texts)) * 2 <= len(line.texts))

    def starts_table(self, caption: list[Line], headings: list[Line]) -> bool:
        """Whether a caption opens a new table, rather than a further page of the last."""
        last, number = self.sheets[-1], table_number(caption)
        if number:
            return number != table_number(last.caption)
        if not (headings and caption) or "continued" in caption[0].text.lower():
            return False
        has_ended = any(replications_in(line.text) for line in last.notes)
        text = "\n".join(line.text for line in caption)
        return has_ended or (text not in last.text and bool(_SUBJECT.search(text)))

    def held_headings(self) -> dict[str, Line]:
        """A law on a line of its own is a heading only between two others."""
        places = [index for index, line in enumerate(self.held) if self.is_heading(line)]
        between = self.held[places[0] : places[-1] + 1] if any(map(self.has_labels, self.held)) else []
        laws = [line for line in between if self.vocabulary.label(line.text).axis == "against"]
        return {line.text: line for line in between if line in laws or self.is_heading(line)}

    def release(self) -> None:
        """Place the lines that were held back, now that a row follows them."""
        by_text = self.held_headings()
        headings, rest = list(by_text.values()), [line for line in self.held if line.text not in by_text]
        text = [line for line in rest if not PAGE_NUMBER.fullmatch(line.text)]
        pages = [line for line in rest if PAGE_NUMBER.fullmatch(line.text)]
        if self.sheets and headings:
            start = _caption_start(text)
            self.sheets[-1].notes += text[:start]
            text = text[start:]
        blocks = self.sheets[-1].blocks if self.sheets else [Block([])]
        if not self.sheets or self.starts_table(text, headings):
            self.sheets.append(Sheet(text, [Block(headings or blocks[-1].headings)], pages))
            self.settings = {}
        else:
            self.sheets[-1].notes += text + pages
            blocks += (
                [Block(headings)] if by_text.keys() - {line.text for line in blocks[-1].headings} else []
            )
        self.headings_seen |= by_text.keys()
        self.settings, self.held = self.settings | settings(text, self.vocabulary), []

    def sort(self, lines: list[Line]) -> list[Sheet]:
        for line, following in zip(lines, [*lines[1:], *lines[-1:]], strict=True):
            if self.is_row(line, following):
                if self.held or not self.sheets:
                    self.release()
                self.sheets[-1].blocks[-1].rows.append((line, self.settings))
                self.under_header = True
            else:
                self.under_header = self.has_labels(line) or (self.under_header and not is_text(line))
                self.held.append(line)
        if self.sheets:
            self.sheets[-1].notes += self.held
        return self.sheets


def _caption_start(text: list[Line]) -> int:
    """Between two tables, the caption starts at the word Table, or else is the last paragraph."""
    titles = [index for index, line in enumerate(text) if re.match(r"(?i)\W*table\b", line.text)]
    breaks = [index for index in range(1, len(text)) if text[index].number > text[index - 1].number + 1]
    return titles[0] if titles else breaks[-1] if breaks else 0
