"""Sort the lines of a table into grids, each with its headings and its rows, and the text around them."""

import re
from dataclasses import dataclass, field, replace

from mcgen.checking.captions import is_title, settings
from mcgen.checking.lines import Line
from mcgen.checking.notation import has_digit, is_bracketed, looks_numeric, numeral
from mcgen.checking.vocabulary import NUMBER, SKIP, VALUE, Vocabulary


@dataclass
class Grid:
    """Rows under the same headings. Each row comes with the settings that the text above it has made."""

    headings: list[Line]
    rows: list[tuple[Line, dict[str, str]]] = field(default_factory=list)


def is_mostly_numbers(line: Line) -> bool:
    return sum(map(looks_numeric, line.filled)) * 2 > len(line.filled) and not is_title(line.text)


def _lacks_label(line: Line, following: Line) -> bool:
    """Whether a line has only numbers, and not the label that the next one starts with."""
    if not (all(map(numeral, line.filled)) and len(line.filled) < len(following.filled)):
        return False
    starts_as_row = line.filled[0].isdigit() and not line.filled[1].isdigit()
    is_short = len(line.cells) < len(following.cells) and not starts_as_row
    return looks_numeric(following.filled[-1]) and (is_short or line.start > following.start)


class Sorter:
    """Goes down the lines, and holds back all that is not a row until the next row shows what it was.

    `questions` are about lines among the rows that are no heading, setting or page break, such as `Censored samples`.
    """

    def __init__(self, lines: list[Line], vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.grids: list[Grid] = []
        self.text: list[Line] = []
        self.held: list[Line] = []
        self.settings: dict[str, str] = {}
        self.questions: list[str] = []
        self.seen: set[str] = set()
        self.has_labels = False
        lines = [
            each if each.placed else replace(each, cells=(*vocabulary.phrases(each.text),)) for each in lines
        ]
        for line, following in zip(lines, [*lines[1:], *lines[-1:]], strict=True):
            if self.is_row(line, following):
                self.release(line)
                self.grids[-1].rows.append((line, self.settings))
            else:
                self.has_labels |= self.is_heading(line) and bool(self.kinds(line) or self.names(line)[1:])
                self.held.append(line)
        self.text += self.held

    def kinds(self, line: Line) -> set[str]:
        """The axes that a line's labels belong to."""
        return {label.axes[0] for cell in line.filled for label in self.vocabulary.labels(cell) if label.axes}

    def names(self, line: Line) -> list[str]:
        """The axes that a line names, in words that can be nothing else."""
        words = (cell for cell in line.filled if not self.vocabulary.label(cell).axes)
        return [axis for word in words for axis in self.vocabulary.axes(word)]

    def is_row(self, line: Line, following: Line) -> bool:
        first, *rest = line.filled
        if all(map(is_bracketed, line.filled)):
            return bool(self.grids)
        numbers = sum(map(looks_numeric, rest))
        is_numeric = numbers and (line.placed or looks_numeric(rest[-1]) or numbers * 2 >= len(rest))
        if not is_numeric or is_title(line.text) or set(self.names(line)) - {SKIP}:
            return False
        lacks_label = _lacks_label(line, following)
        if not self.grids:
            # Until there are headings, `m 5% 1%` and `n = 10  20  30` are taken for them.
            is_label = self.vocabulary.label(first).axes and not ("=" in first or self.vocabulary.axis(first))
            return bool(self.has_labels or is_label) and not lacks_label
        top = self.grids[-1].rows[0][0].filled
        is_word = re.match(r"[^\W\d]{2}", first) and not self.vocabulary.label(first).axes
        if is_word and numeral(top[0]) and looks_numeric(top[1]):
            return False  # Among rows of numbers, `Biometrika 54 1967` and `Average 0.3 0.2` are none.
        return not (line.text in self.seen or (lacks_label and following.filled[0] == top[0]))

    def is_heading(self, line: Line, row: Line | None = None) -> bool:
        """Whether a line labels columns. `row` is given for the line that stands right above the first row."""
        labels = [self.vocabulary.labels(cell) for cell in line.filled if not self.vocabulary.axes(cell)]
        unknown = [each[0].text for each in labels if not each[0].axes]
        is_prose = not line.placed and any(re.search(r" [a-z]", text) for text in unknown)
        if is_title(line.text) or is_prose:
            return False
        if not unknown:
            # `shape = 2, n = 20` fixes two parameters, and `n = 10  n = 20` labels two columns.
            kinds = self.kinds(line)
            return len(labels) < len(line.filled) or NUMBER in kinds or len(kinds) < sum(map(len, labels))
        if len(line.filled) < 2:
            return bool(re.fullmatch(r"[(\[].*[)\]]", line.text)) and self.vocabulary.knows(line.text[1:-1])
        has_corner = not line.cells[0] or self.vocabulary.axis(line.cells[0]) not in (None, VALUE, SKIP)
        is_as_wide = row is not None and len(line.filled) >= len(row.filled) - 1
        return has_corner or (is_as_wide and not has_digit(line.filled[0]))

    def release(self, row: Line) -> None:
        """Place the lines that were held back. Headings that name no axis replace only those of their own kind."""
        is_page_break = any(is_title(line.text) for line in self.held)
        headings: dict[str, Line] = {}
        for line in self.held:
            is_last = line is self.held[-1] and not (self.grids or self.has_labels)
            if line.text in self.seen or self.is_heading(line, row if is_last else None):
                headings[line.text] = line
                continue
            self.text.append(line)
            found = settings(line.text, self.vocabulary)
            self.settings = self.settings | found
            if self.grids and not (found or is_page_break or is_mostly_numbers(line)):
                self.questions.append(
                    f"line {line.number}: what does {line.text[:60]!r} say of the rows below it? Explain it, as in "
                    f"--label '{line.text[:60]}: weibull shape=2', or delete it"
                )
        self.held = []
        self.seen |= headings.keys()
        if headings or not self.grids:
            new = list(headings.values())
            earlier = self.grids[-1].headings if self.grids and not any(map(self.names, new)) else []
            kinds = [self.kinds(line) for line in new]
            self.grids.append(Grid([line for line in earlier if self.kinds(line) not in kinds] + new))
