"""Read a file's printed numbers, each with the labels of its row and its column, and account for all the others."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from mcgen.base.errors import McgenError
from mcgen.checking.blocks import Block, Sheet, Sorter
from mcgen.checking.captions import axes_across, is_text, replications_in, settings, table_number
from mcgen.checking.findings import Unjudged
from mcgen.checking.headers import UNUSED, Header, HeaderReader, Layout, is_beside
from mcgen.checking.lines import Field, Line
from mcgen.checking.notation import SECOND, has_digit, is_bracketed, is_missing, looks_numeric, number_in
from mcgen.checking.vocabulary import FRACTIONS, SKIP, TEXT, Vocabulary

MOST_NUMBERS = 20_000
_WORDED_AXES = {"against", "statistic", "distribution", "censoring", "tail", "nuisance", "positions", "row"}
_DIGITS = re.compile(r"\d*\.?\d+")


@dataclass(frozen=True)
class Entry:
    """One printed number, as text. `fixed` is what captions say, and `fault` why it has no place in its row.

    It is `second` if it stands in brackets beside or below another, whose labels it then has.
    """

    line: int
    text: str
    labels: dict[str, str]
    fixed: dict[str, str]
    fault: str = ""
    second: bool = False


@dataclass(frozen=True)
class Printed:
    """One table of the file. `text` is all that stands around its numbers. With `doubts`, it cannot be judged."""

    number: str
    text: str
    replications: int | None
    entries: list[Entry]
    across: list[str]
    unjudged: list[Unjudged]
    doubts: list[str]

    @property
    def axes(self) -> list[str]:
        return list(dict.fromkeys(axis for entry in self.entries for axis in entry.labels))

    def labels(self, axis: str) -> list[str]:
        return list(dict.fromkeys(entry.labels[axis] for entry in self.entries if axis in entry.labels))

    def without(self, reason: Callable[[Entry], object], *, counts: bool = False) -> "Printed":
        """The one way for a number to leave a table: it is listed, with the reason that is given for it."""
        pairs = [(entry, reason(entry)) for entry in self.entries]
        gone = [Unjudged(each.line, each.text, str(why), counts) for each, why in pairs if why]
        unjudged = self.unjudged + [each for each in gone if has_digit(each.text)]
        return replace(self, entries=[each for each, why in pairs if not why], unjudged=unjudged)


def _panels(block: Block, vocabulary: Vocabulary) -> Block:
    """Set below one another the halves of a table that stand side by side."""
    names = block.headings[-1].texts if block.headings else [""]
    count, size = names.count(names[0]), len(names) // names.count(names[0])
    is_corner = vocabulary.axes(names[0]) and vocabulary.label(names[0]).axis == TEXT
    if count < 2 or not is_corner or names[::size] != names[:1] * count:
        return block
    *upper, heading = block.headings

    def cut(line: Line, panel: int) -> Line:
        if not line.placed:
            return replace(line, fields=line.fields[panel * size :][: size if panel + 1 < count else None])
        left, right = heading.fields[panel * size].start, heading.fields[(panel + 1) * size - 1].stop
        inside = (each for each in line.fields if left <= each.start < right)
        return replace(line, fields=tuple(Field(f.text, f.start - left, f.stop - left) for f in inside))

    rows = [(cut(line, panel), fixed) for panel in range(count) for line, fixed in block.rows]
    headings = [
        *(replace(line, fields=line.fields[: len(line.fields) // count]) for line in upper),
        cut(heading, 0),
    ]
    return Block([line for line in headings if line.fields], [row for row in rows if row[0].fields])


def _by_position(line: Line, model: Line) -> dict[int, str]:
    """In aligned text, each field stands under one field of a full row."""
    found: dict[int, str] = {}
    for each in line.fields if line.spaced and model.spaced else ():
        under = [i for i, f in enumerate(model.fields) if each.start < f.stop and f.start < each.stop]
        found |= dict.fromkeys(under if len(under) == 1 else [], each.text)
    return found if len(found) == len(line.fields) else {}


def _by_count(texts: list[str], header: Header) -> dict[int, str]:
    """The values are the last fields. Labels are given from the innermost, which changes in every row.

    The usual damage of pasting is undone first, so that only the damaged numbers are lost.
    """
    first, surplus = min(header.top), len(texts) - header.width
    worded = max((place for place, axis in header.side.items() if axis in _WORDED_AXES), default=None)
    strays = [place for place in range(first + 1, len(texts)) if not re.search(r"[.,]", texts[place])]
    fused = [place for place, text in enumerate(texts) if re.fullmatch(r"-?\d*\.\d\d+-?\d*\.\d\d+", text)]
    if surplus > 0 and worded is not None and not all(map(number_in, texts[worded + 1 :][:surplus])):
        texts[worded : worded + surplus + 1] = [" ".join(texts[worded : worded + surplus + 1])]
    elif surplus == 1 and len(strays) == 1:  # A blank within a number.
        texts[strays[0] - 1 : strays[0] + 1] = ["_".join(texts[strays[0] - 1 : strays[0] + 1])]
    elif surplus == -1 and len(fused) == 1:
        texts.insert(fused[0], texts[fused[0]])
    fewest = header.width - first + (first > 0 and not is_bracketed(texts[0]))
    return dict(enumerate(texts, header.width - len(texts))) if fewest <= len(texts) <= header.width else {}


def _columns(line: Line, header: Header, model: Line) -> dict[int, str]:
    """The text in each column of a row; nothing, if its fields cannot be placed."""
    if not line.placed:
        is_short = line.width < header.width == model.width
        return (is_short and _by_position(line, model)) or _by_count(line.texts, header)
    texts = line.by_place
    for place, text in texts.items() if line.width == header.width + 1 else ():
        if re.fullmatch(r"0\d\d", text) and place - 1 in texts:  # 1,000 in CSV.
            texts[place - 1] += f",{text}"
            return {other - (other > place): each for other, each in texts.items() if other != place}
    return {} if any(looks_numeric(texts[place]) for place in texts if place >= header.width) else texts


def _is_foreign(line: Line, header: Header) -> bool:
    """A line such as `Biometrika 54 1967` or `Mean 0.3 0.2`, among rows whose labels are numbers."""
    is_word = re.fullmatch(r"(?![Ii]nf)[^\W\d]{3,}\W?", line.texts[0])
    return bool(is_word) and set(header.side.values()) <= {"n", "shape", "censored", *FRACTIONS}


def _entries(block: Block, header: Header, notes: dict[str, str]) -> Iterator[Entry]:
    model = next((line for line, _ in block.rows if line.width == header.width), block.rows[0][0])
    side: dict[str, str] = {}
    for line, fixed in (row for row in block.rows if not _is_foreign(row[0], header)):
        model, fault = line if line.width == header.width else model, ""
        if not (texts := _columns(line, header, model)):
            fault = f"This row has {len(line.fields)} cells where {header.width} are expected."
            texts = dict.fromkeys(range(header.width), "?") | dict(enumerate(line.texts))
        # The label `n = 10` is 10.
        own = {
            axis: re.sub(r"^\w+ ?= ?\[*", "", texts[at]) for at, axis in header.side.items() if at in texts
        }
        below = not own and all(map(is_bracketed, line.texts))
        fault = fault or ("This row has no label." if header.side and not (own or below) else "")
        for place, top in header.top.items():
            labels = {
                a: text for a, text in (side | own | top).items() if SKIP not in (a, text) or a == UNUSED
            }
            text = texts.get(place, "")
            second = match[0] if (number_in(text) or below) and (match := SECOND.search(text)) else ""
            entry = Entry(line.number, text.replace(second, ""), labels, notes | fixed, fault)
            yield from [] if is_missing(entry.text) else [entry]
            yield from [replace(entry, text=second.strip(), second=True)] if second else []
        side = side if fault else side | own


def _left_over(sheet: Sheet, entries: list[Entry]) -> Iterator[Unjudged]:
    """Every field with a number that is in no value and in no label, however the lines were sorted."""
    in_rows, in_labels = defaultdict[int, set[str]](set), set[str]()
    for entry in entries:
        labels = _DIGITS.findall(" ".join([*entry.labels.values(), *entry.fixed.values()]))
        in_labels.update(labels)
        in_rows[entry.line].update(labels, _DIGITS.findall(entry.text))
    headings = {line.number for block in sheet.blocks for line in block.headings}
    for line in sheet.lines:
        is_numeric = sum(map(looks_numeric, line.texts)) * 2 >= len(line.fields) and not is_text(line)
        for index, text in enumerate(line.texts):
            if not in_rows.get(line.number, in_labels).issuperset(_DIGITS.findall(text)):
                is_value = looks_numeric(text) and not (index == 0 and text.isdigit())
                counts = is_value and (line.number in in_rows or (is_numeric and line.number not in headings))
                yield Unjudged(line.number, text, "without a place" if counts else "as text", counts)


def _printed(sheet: Sheet, vocabulary: Vocabulary, layout: Layout) -> Printed:
    reader = HeaderReader(vocabulary, layout, axes_across(sheet.text, vocabulary))
    last_row = sheet.blocks[-1].rows[-1][0].number
    notes = settings([line for line in sheet.notes if line.number > last_row], vocabulary)
    entries, across = list[Entry](), dict[str, None]()
    for whole in sheet.blocks:
        if (block := whole if layout.heading else _panels(whole, vocabulary)).rows:
            header = reader.read(block.headings, [line for line, _ in block.rows])
            entries += itertools.islice(_entries(block, header, notes), 4 * MOST_NUMBERS + 1 - len(entries))
            across |= {axis: None for labels in header.top.values() for axis in labels if axis != UNUSED}
    if len(misfits := [entry.fault for entry in entries if entry.fault]) * 2 > len(entries):
        reader.doubts.append(
            f"most rows do not fit the header. {misfits[0]} Name each column of labels, as in --rows shape,n, "
            "and each column of numbers, as in --column-labels 10%,5%"
        )
    text = "\n".join([sheet.text, *(line.text for block in sheet.blocks for line in block.headings)])
    number, unjudged = table_number(sheet.caption), list(_left_over(sheet, entries))
    table = Printed(number, text, replications_in(sheet.text), entries, [*across], unjudged, reader.doubts)
    beside = {heading for heading in table.labels(UNUSED) if is_beside(heading, vocabulary)}
    table = table.without(lambda each: each.labels.get(UNUSED) in beside and "beside the values")
    return table.without(lambda each: UNUSED in each.labels and f"under {each.labels[UNUSED]}", counts=True)


def read_tables(name: str, lines: list[Line], vocabulary: Vocabulary, layout: Layout) -> list[Printed]:
    sheets = Sorter(vocabulary, labelled=bool(layout.heading)).sort(lines)
    tables = [_printed(each, vocabulary.within(line.text for line in each.lines), layout) for each in sheets]
    if not any(table.entries for table in tables):
        raise McgenError(
            f"{name} holds no table: a line of headings, such as 'n 10% 5% 1%', and rows of numbers under it. "
            "In long form, call the column of numbers 'value'. If the headings are the trouble, give --column-labels"
        )
    values = sum(not entry.second for table in tables for entry in table.entries)
    if max(values, sum(len(table.entries + table.unjudged) for table in tables) / 4) > MOST_NUMBERS:
        raise McgenError(f"{name} is too large: it may hold at most {MOST_NUMBERS:,} printed numbers")
    return tables
