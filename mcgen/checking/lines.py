"""Split a file into lines of fields, whatever its format."""

import html
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from mcgen.base.errors import McgenError
from mcgen.base.text import decode, read_bytes
from mcgen.checking import latex
from mcgen.checking.vocabulary import belongs_to, family_named, statistic_named
from mcgen.data import splitting
from mcgen.data.workbooks import is_workbook, split_workbook
from mcgen.show.diagnostics import DOUBT

MOST_BYTES, MOST_LINES, MOST_CHARACTERS = 2_000_000, 25_000, 5_000

_PHRASE = (
    r"sample size(?: n)?|(?:significance|confidence|nominal) levels?|levels? of significance|tail area"
    r"|critical values?|percentage points?|(?:lower|upper) tail|test statistic|standard error|1 - \u03b1"
    r"|rel(?:ative|\.) (?:bias|mse)|(?:average|mean) (?:length|width)|coverage probability|level"
)
# A prior for each parameter, as in `a: gamma shape=2; b: lognormal`.
_PRIOR = r"\w+: \w+(?:\.\w+)?(?: \w+=[-+.\w]*\w)*"
NAMED_PRIORS = rf"prior = ({_PRIOR}(?:; {_PRIOR})*)"
_WORD = re.compile(
    rf"{NAMED_PRIORS}|{_PRIOR}(?:; {_PRIOR})+|"
    rf"(?:(?:{_PHRASE})(?: \u03b1)?(?!\S| ?=)|\w+ [\\/] \w+"
    r"|(?:[^\s=]+ ?= ?)?(?:\d{1,3}(?: 0\d\d)+(?!\S)|[^\s(]*\([^()]{1,30}\)\S*|\S+))"
    r"(?: %|(?<!\)) \([^()]{1,30}\)\**| \u00b1 [\d.,]+)?",
    re.IGNORECASE,
)
_MARKUP = re.compile(r"(?<!\\)(\*+|`)|</?(b|i|em|strong|sub|sup)>|(?<![\w\\])__?(?=\S)|(?<=[^\\\s])__?(?!\w)")


@dataclass(frozen=True)
class Field:
    """`start` and `stop` count columns where the file has separators, and characters where it has blanks."""

    text: str
    start: int
    stop: int

    def joined(self, following: "Field") -> "Field":
        return Field(f"{self.text} {following.text}", self.start, following.stop)


@dataclass(frozen=True)
class Line:
    """The fields that hold anything. They are `placed` if the file says which column each stands in."""

    number: int
    fields: tuple[Field, ...]
    placed: bool

    @property
    def texts(self) -> list[str]:
        return [field.text for field in self.fields]

    @property
    def text(self) -> str:
        return " ".join(self.texts)

    @property
    def by_place(self) -> dict[int, str]:
        return {each.start if self.placed else index: each.text for index, each in enumerate(self.fields)}

    @property
    def width(self) -> int:
        return self.fields[-1].start + 1 if self.placed else len(self.fields)

    @property
    def spaced(self) -> bool:
        """Whether more than single blanks part its fields."""
        pairs = zip(self.fields, self.fields[1:], strict=False)
        return self.placed or any(right.start - left.stop > 1 for left, right in pairs)


def split_words(text: str) -> list[Field]:
    """Split at blanks, but keep together `n = 10`, `5 %`, `1 000`, `0.21 (0.03)` and `weibull shape=2`."""
    found: list[Field] = []
    for match in _WORD.finditer(text):
        word, (name, equals, _) = Field(match[0], *match.span()), match[0].partition("=")
        follows = found and word.start == found[-1].stop + 1 and found[-1].text[-1] not in ",;"
        if follows and equals and belongs_to(found[-1].text, name.strip()):
            found[-1] = found[-1].joined(word)
        else:
            found.append(word)
    return found


def placed(number: int, spanned: list[tuple[str, int]]) -> Line:
    """A line from the text of each field, and the count of columns that it spans."""
    fields, column = [], 0
    for text, span in spanned:
        if tidied := " ".join(splitting.tidy(text).split()):
            fields.append(Field(tidied, column, column + span))
        column += span
    return Line(number, tuple(fields), True)


def _parted(line: str, separator: str) -> list[str]:
    def without_markup(text: str) -> str:
        text = re.sub(r"(?<!\\)\$([^$]*)\$", lambda match: latex.plain_text(match[1]), text)
        return html.unescape(re.sub(r"\\([^\w\s]|_)", r"\1", _MARKUP.sub("", text)))

    texts = splitting.fields(line, separator)
    return list(map(without_markup, texts)) if separator == "|" else texts


def _separator(lines: list[str]) -> str | None:
    """The mark that parts the fields of most lines of numbers, and leaves no two numbers in one field."""
    numeric = [line for line in lines if re.search(r"\d[\W\d]*$", line)][:300] or lines
    numeric = [re.sub(rf'"[^"]*"|; {_PRIOR}', "_", line) for line in numeric]
    for separator in "\t|;,":
        parted = [
            texts
            for texts in (_parted(line, separator) for line in numeric if separator in line)
            if not any(re.search(r"[\d)] +-?\d*[.,]\d|\d +\d+$|,\d+ +\d", text) for text in texts[1:])
            and (separator != "," or not re.match(r"\s*[\d.]+ +-?\d", texts[0]))
        ]
        if len(parted) * 2 > len(numeric):
            ends = [max(i for i, text in enumerate(["-", *texts]) if text) for texts in parted]
            # Tabs that only indent put the rows' last fields in different columns.
            return None if separator == "\t" and max(ends) > max(ends[:3]) and ends[0] > 2 else separator
    return None


def _translator(meanings: Mapping[str, str], notes: list[str]) -> Callable[[str], str]:
    """Replaces a table's own labels, as the user explains them, or a note such as `Key: KS is lilliefors`."""
    keys = (part for note in notes for part in note.partition("Key: ")[2].strip(" .").split("; "))
    known = {
        label: meaning
        for label, _, meaning in (key.rpartition(" is ") for key in keys)
        if label not in ("", "the statistic") and (statistic_named(meaning) or family_named(meaning))
    } | dict(meanings)
    labels = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![^\s,;])({labels})(?![^\s,;])")
    return lambda text: pattern.sub(lambda match: known[match[1]], text) if known else text


def _check_size(name: str, lines: list[str]) -> None:
    if len(lines) > MOST_LINES or max(map(len, lines), default=0) > MOST_CHARACTERS:
        raise McgenError(
            f"{name} is too large: a table may have at most {MOST_LINES:,} lines of {MOST_CHARACTERS:,} characters"
        )


def _stored_number(text: str) -> str:
    """A workbook keeps a number, not its printed digits."""
    return f"{float(text):.15g}" if re.fullmatch(r"-?\d\.\d{17}e[-+]\d+", text) else text


def _text_lines(text: str, meanings: Mapping[str, str]) -> list[Line]:
    if latex.is_latex(text):
        return [placed(*row) for row in latex.rows(text)]
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if not splitting.is_rule(line)}
    if separator := _separator(list(lines.values())):
        return [placed(n, [(each, 1) for each in _parted(line, separator)]) for n, line in lines.items()]
    translated = _translator(meanings, list(lines.values()))
    loose = {
        n: re.sub(r'[|"\u2502]', " ", line.replace("\t", " \t").expandtabs()) for n, line in lines.items()
    }
    return [Line(n, tuple(split_words(translated(line))), False) for n, line in loose.items()]


def read_lines(path: str | os.PathLike[str], sheet: str | None, meanings: Mapping[str, str]) -> list[Line]:
    name, content = os.fspath(path), read_bytes(path, MOST_BYTES, "a printed table")
    if is_workbook(content):
        rows = split_workbook(content, name, sheet).rows
        _check_size(name, [" ".join(texts) for _, texts in rows])
        lines = [placed(number, [(_stored_number(text), 1) for text in texts]) for number, texts in rows]
    elif sheet is not None:
        raise McgenError(f"{name} is not a workbook; leave --sheet out")
    elif content.startswith(b"%PDF"):
        raise McgenError(f"{name} is a PDF; copy the table from it, and paste it into a text file")
    else:
        text = splitting.tidy(decode(content, name))
        _check_size(name, text.split("\n"))
        if f"(shown with {DOUBT})" in text:  # Our own mark of a doubtful error.
            text = re.sub(rf"(?<=[\d)]){re.escape(DOUBT)}", "", text)
        lines = _text_lines(text, meanings)
    translated = _translator(meanings, [line.text for line in lines])
    return [
        replace(line, fields=tuple(replace(each, text=translated(each.text)) for each in line.fields))
        if line.placed
        else line
        for line in lines
        if line.fields
    ]
