"""From a file and the user's flags to tables that are understood: all that can go wrong before a simulation."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, brief, unknown
from mcgen.checking import axes, cases
from mcgen.checking.arithmetic import Formula
from mcgen.checking.axes import Request
from mcgen.checking.captions import key_in
from mcgen.checking.cases import Understood
from mcgen.checking.entries import Printed, read_table
from mcgen.checking.headers import Layout
from mcgen.checking.lines import Line, read_lines
from mcgen.checking.summary import unjudged_sentences
from mcgen.checking.vocabulary import SKIP, VALUE, Vocabulary, parameters_of
from mcgen.procedures.catalogue import PROCEDURES, find_procedure
from mcgen.procedures.parsing import accepted

MOST_NUMBERS = 20_000
_USUAL_AXES = "level", "probability", "against", "statistic", "tail", "measure"


@dataclass(frozen=True)
class File:
    """Each table as far as it was read, and then understood, or else why it is not."""

    name: str
    attempts: list[tuple[Printed, Understood | McgenError]]

    def understood(self) -> list[Understood]:
        """Of several tables, those that cannot be checked are listed as not judged, with the last that can."""
        found = [each for _, each in self.attempts if isinstance(each, Understood)]
        for table, error in self.attempts:
            if isinstance(error, McgenError):
                if not found:
                    raise McgenError(
                        f"{self.name}{',' if str(error).startswith('line') else ':'} {error}\n"
                        "If no flag helps, --as-read gives one number to a line, to mend and check instead."
                    )
                found[-1].remarks.append(f"Table {table.number} is left out: {error}.")
                emptied = table.without(lambda _: "in another table", counts=True)
                found[-1].table.unjudged.extend(emptied.unjudged)
        return found

    def as_read(self, replications: object) -> Iterator[tuple[str, list[str]]]:
        """Each table in long form, and what there is to say of it."""
        for table, found in self.attempts:
            if isinstance(found, McgenError):
                rows: _Rows = [({**table.fixed, **entry.labels}, entry.text) for entry in table.entries]
                notes = [f"warning: {found}"]
            else:
                table, rows, notes = found.table, _rows(found), found.remarks
            title = f"\nTable {table.number}\n" if len(self.attempts) > 1 else ""
            yield title + _long_form(table, rows, replications), [*notes, *unjudged_sentences(table.unjudged)]


_Rows = list[tuple[dict[str, object], str]]


def _rows(table: Understood) -> _Rows:
    """A number that cannot be simulated has only its own labels, so it gets those that all the others share."""
    first, *others = (case.parameters for case in table.cases if case.target)
    shared = {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}
    rows: _Rows = []
    for case in table.cases:
        number = f"{case.printed}%" if case.printed and case.scale == 100 else case.printed or case.entry.text
        rows.append((case.parameters if case.target else shared | case.parameters, number))
    return rows


def _inert(label: object) -> str:
    """A spreadsheet would run a cell that starts like a formula. Numbers and pairs of them may have a sign."""
    text = checks.spell(label)
    return f"'{text}" if re.match(r"[=@]|[-+].*[^-+\d.,%eE]", text) else text


def _long_form(table: Printed, rows: _Rows, replications: object) -> str:
    """CSV. What has no place in the table comes last, for the user to label."""
    names = list(dict.fromkeys(axis for labels, _ in rows for axis in labels))
    unlabelled = {axis: rows[0][0].get(axis, "?") if axis == "statistic" else "?" for axis in names}
    rows = rows + [(unlabelled, each.text.strip("()[]")) for each in table.unjudged if each.counts]
    count = replications or table.replications
    shared = {"replications": count} if count and "replications" not in names else {}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    # A column called alternative would be read as the law that a power is against.
    writer.writerow(
        _inert("rejects" if name == "alternative" else name) for name in [*names, *shared, "printed"]
    )
    for labels, number in rows:
        writer.writerow(map(_inert, [*(labels.get(axis, SKIP) for axis in names), *shared.values(), number]))
    return text.getvalue()


def _several(given: object) -> list[object]:
    """A list, or text with commas. Where the items hold commas themselves, semicolons part them."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(";" if ";" in given else ",")]
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _axes(flag: str, given: object, vocabulary: Vocabulary) -> list[str]:
    found = []
    for name in _several(given):
        axis = vocabulary.axis(str(name))
        if axis is None or axis == VALUE:
            raise McgenError(f"{flag}: {unknown('axis', name, [*sorted(vocabulary.own), *_USUAL_AXES])}")
        found.append(axis)
    return found


def _layout(rows: object, columns: object, labels: object, vocabulary: Vocabulary) -> Layout:
    """The user's labels are a line of their own, which has no number and is set over the last columns."""
    down, across = _axes("--rows", rows, vocabulary), _axes("--columns", columns, vocabulary)
    if both := {*down} & {*across} - {SKIP}:
        raise McgenError(f"--rows and --columns both name {min(both)}")
    texts = tuple(checks.spell(label) for label in _several(labels))
    if labels is not None and not (texts and all(texts)):
        raise McgenError(f"--column-labels needs a label for each column, as in 10%,5%; {SKIP} skips one")
    return Layout(down, across, Line(0, texts, False) if texts else None)


def _vocabulary(lines: list[Line], request: Request, explained: Mapping[str, str]) -> Vocabulary:
    """With the laws that a table names, and its statistics too if the user names none."""
    text = "\n".join([*(line.text for line in lines), *explained.values()])
    words = set(re.findall(r"[^\W\d]\w+", text))
    laws = [*words, request.given.get("distribution"), request.given.get("against")]
    statistics = request.statistics or [PROCEDURES[word] for word in words if word in PROCEDURES]
    return Vocabulary(statistics, {name for law in laws for name in parameters_of(law)}, explained)


def _attempt(request: Request, table: Printed) -> tuple[Printed, Understood | McgenError]:
    table = axes.with_brackets_read(request, table)
    kind = axes.kind_of(request, table)
    table = axes.with_axes_named(request, table, kind)
    try:
        return table, cases.understood(request, table, kind)
    except McgenError as error:
        return table, error


def read(
    file: str | os.PathLike[str],
    statistic: object = None,
    *,
    rows: object = None,
    columns: object = None,
    column_labels: object = None,
    printed_as: str | None = None,
    power: bool = False,
    labels: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    resamples: int | None = None,
    **parameters: object,
) -> File:
    """Read a file as far as it goes. The arguments are those of `check`."""
    if not isinstance(file, str | os.PathLike):
        raise McgenError(f"check takes a path, not {brief(file)}")
    name, statistics = os.fspath(file), [find_procedure(each) for each in _several(statistic)]
    given = {key: value for key, value in parameters.items() if value is not None}
    request = Request(
        statistics=statistics,
        given=given,
        where={},
        power=power or given.get("measure") in ("size", "power"),
        percent=not any("percent" in accepted(each) for each in statistics)
        and bool(given.pop("percent", False)),
        printed_as=None if printed_as is None else Formula(printed_as),
        resamples=None if resamples is None else checks.resample_count("resamples", resamples),
        decimal=None if decimal is None else checks.choice(".", ",")("decimal", decimal),
    )
    parts, notes = read_lines(file, sheet)
    explained = key_in(line.text for lines in parts for line in lines) | dict(labels or {})
    tables: list[tuple[Request, Printed]] = []
    room = MOST_NUMBERS
    for index, lines in enumerate(parts, 1):
        vocabulary = _vocabulary(lines, request, explained)
        table = read_table(lines, vocabulary, _layout(rows, columns, column_labels, vocabulary), room)
        room -= sum(not entry.second for entry in table.entries)
        if room < 0:
            raise McgenError(f"{name} is too large: it may hold at most {MOST_NUMBERS:,} printed numbers")
        picks = {vocabulary.axis(axis) or axis: label for axis, label in (where or {}).items()}
        number = table.number or (str(index) if len(parts) > 1 else "")
        tables.append((replace(request, where=picks), replace(table, number=number)))
    if not any(table.entries or table.questions for _, table in tables):
        raise McgenError(
            f"{name} holds no table: a line of headings, such as 'n 10% 5% 1%', and rows of numbers under it. "
            "In long form, call the column of numbers 'value'. If the headings are the trouble, give --column-labels"
        )
    attempts = [_attempt(*each) for each in tables]
    for _, found in attempts:
        if isinstance(found, Understood):
            found.remarks.extend(f"{note[0].upper()}{note[1:]}." for note in notes)
    return File(name, attempts)
