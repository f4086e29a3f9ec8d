"""Sort the lines of a table into grids, each with its headings and its rows, and the text around them."""

import itertools
import re
from typing import NamedTuple

from mcgen.checking.captions import is_title, settings
from mcgen.checking.lines import Line
from mcgen.checking.notation import has_digit, is_bracketed, looks_numeric, numeral
from mcgen.checking.vocabulary import SKIP, VALUE, Vocabulary


class Grid(NamedTuple):
    """Rows under the same headings, which are kept by their text. Each has the settings that the text above it made."""

    headings: dict[str, Line]
    rows: list[tuple[Line, dict[str, str]]]


def _lacks_corner(line: Line, following: Line) -> bool:
    """Whether a line has only numbers, and not the label that the next one starts with."""
    first, second, *_ = cells = [*line.filled.values()]
    is_short = len(line.cells) < len(following.cells) and not (first.isdigit() and not second.isdigit())
    is_above_row = len(cells) < len(following.filled) and looks_numeric(following.text.split()[-1])
    starts_later = min(line.filled) > min(following.filled)
    return is_above_row and (is_short or starts_later) and all(map(numeral, cells))


class Sorter:
    """Goes down the lines, and holds back all that is not a row until the next row shows what it was.

    `text` is all that is no row or heading, and `fixed` what that says of all rows. The settings that hold for only
    some are `sections`.
    """

    def __init__(self, lines: list[Line], vocabulary: Vocabulary) -> None:
        self.vocabulary, self.is_headed, self.questions = vocabulary, False, list[str]()
        self.grids, self.text, self.settings = list[Grid](), list[Line](), dict[str, str]()
        for line in lines:
            line.cells = line.cells if line.placed else vocabulary.split(line.cells[0])
        held: list[Line] = []
        for line, following in itertools.pairwise([*lines, *lines[-1:]]):
            if self.is_row(line, following):
                self.release(held)
                self.grids[-1].rows.append((line, self.settings))
                held = []
            else:
                self.is_headed = self.is_headed or (len(line.filled) > 1 and self.is_heading(line))
                held.append(line)
        self.text += held
        made = [said for grid in self.grids for _, said in grid.rows]
        varying = [name for name in self.settings if len({said.get(name) for said in made}) > 1]
        below = {name: text for line in held for name, text in settings(line.text, vocabulary).items()}
        self.fixed = {name: text for name, text in (below | self.settings).items() if name not in varying}
        self.sections = varying

    def repeats(self, line: Line) -> bool:
        return bool(self.grids) and line.text in self.grids[-1].headings

    def is_row(self, line: Line, following: Line) -> bool:
        first, *rest = words = [*map(self.vocabulary.word, line.filled.values())]
        if all(is_bracketed(word.text) for word in words):
            return bool(self.grids)
        numbers = [looks_numeric(word.text) for word in rest]
        is_numeric = any(numbers) and (line.placed or numbers[-1] or first.is_label)
        names = {axis for word in words if not word.labels for axis in word.names} - {SKIP}
        if names or not is_numeric or is_title(line.text) or self.repeats(line):
            return False
        top = self.grids[-1].rows[0][0].cells if self.grids else following.cells
        is_word = re.match(r"[^\W\d]{2}", first.text) and not first.is_label
        if is_word and all(map(numeral, top)) and (self.grids or len(top) == len(words)):
            return False  # Beside rows of numbers, `Biometrika 54 1967` and `One-sided 10% 5%` are none.
        if self.grids:  # New headings without a corner are followed by the first row's label again.
            return not (following.cells[0] == top[0] and _lacks_corner(line, following))
        # Until there are headings, `m 5% 1%` and `n = 10  20  30` are taken for them.
        is_label = first.is_label and not (first.names or "=" in first.text)
        return (self.is_headed or is_label) and not _lacks_corner(line, following)

    def is_heading(self, line: Line) -> bool:
        """Whether a line labels columns. One with unknown words does if it has a corner, or is mostly labels."""
        words = [*map(self.vocabulary.word, line.filled.values())]
        unknown = [word.text for word in words if not word.is_known]
        # A sentence has a word that is not known, or goes on as `Bias of the` does.
        in_prose = set(unknown) - {words[0].text}
        if words[0].labels and not words[0].names:
            in_prose.add("of")
        is_prose = any(word.text in in_prose and re.fullmatch(r"[a-z]{2,}", word.text) for word in words)
        if is_title(line.text) or (is_prose and not line.placed):
            return False
        if unknown:
            names = {axis for word in words[: None if line.placed else 1] for axis in word.names}
            has_corner = not line.cells[0] or names - {VALUE, SKIP}
            is_mostly_known = len(unknown) * 2 <= len(words) and not has_digit(words[0].text)
            return len(words) > 1 and bool(has_corner or (is_mostly_known and not self.grids))
        # `shape = 2, n = 20` fixes two parameters, and `n = 10  n = 20` labels two columns.
        parts = [part for word in words for part in word.parts or [word]]
        return len({next(iter(part.labels)) for part in parts if part.labels and not part.names}) < len(parts)

    def release(self, held: list[Line]) -> None:
        """Place the lines that were held back. Headings start a new grid, unless they only repeat those above."""
        is_page_break, headings = any(is_title(line.text) for line in held), {}
        for line in held:
            if self.repeats(line) or self.is_heading(line):
                headings[line.text] = line
                continue
            self.text.append(line)
            self.settings = self.settings | (found := settings(line.text, self.vocabulary))
            if self.grids and not (found or is_page_break or line.is_mostly_numbers):
                self.questions.append(
                    f"line {line.number}: what does {line.text[:60]!r} say of the rows below it? Explain it, as in "
                    f"--label '{line.text[:60]}: weibull shape=2', or delete it"
                )
        if not (self.grids and all(map(self.repeats, headings.values()))):
            self.grids.append(Grid(headings, []))
