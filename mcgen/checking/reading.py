"""From a file and the user's flags to tables that are understood: all that can go wrong before a simulation."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, brief, unknown
from mcgen.checking import arithmetic, axes, cases
from mcgen.checking.axes import Request
from mcgen.checking.cases import Understood
from mcgen.checking.entries import Printed, read_tables
from mcgen.checking.headers import Layout
from mcgen.checking.lines import Line, placed, read_lines
from mcgen.checking.vocabulary import BESIDE, SKIP, VALUE, Vocabulary, our_name, parameters_of
from mcgen.data import splitting
from mcgen.procedures.catalogue import find_statistic

_USUAL_AXES = "level", "probability", "against", "statistic", "tail", "measure"


@dataclass(frozen=True)
class File:
    request: Request
    tables: list[Printed]

    def attempts(self) -> Iterator[tuple[Printed, Understood | McgenError]]:
        """Each table as far as it was read, and then understood, or else why it is not."""
        for index, table in enumerate(self.tables, 1):
            read = replace(table, number=table.number or str(index)) if len(self.tables) > 1 else table
            read = axes.with_brackets_read(self.request, read)
            try:
                if not read.entries:
                    raise McgenError("no column holds printed values; give --column-labels")
                kind = axes.kind_of(self.request, read)
                read = axes.with_axes_named(self.request, read, kind)
                yield read, cases.understood(self.request, read, kind)
            except McgenError as error:
                yield read, error

    def understood(self) -> list[Understood]:
        """Of several tables, those that cannot be checked are listed as not judged, with the last that can."""
        attempts = list(self.attempts())
        found = [each for _, each in attempts if isinstance(each, Understood)]
        for table, error in attempts:
            if isinstance(error, McgenError):
                if not found:
                    raise error
                found[-1].remarks.append(f"Table {table.number} is left out: {error}.")
                emptied = table.without(lambda _: "in another table", counts=True)
                found[-1].table.unjudged.extend(emptied.unjudged)
        return found


def _several(given: object) -> list[object]:
    """A list, or text with commas. Where the items hold commas themselves, semicolons part them."""
    if isinstance(given, str):
        return list(splitting.fields(given, ";" if ";" in given else ","))
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _axes(flag: str, given: object, vocabulary: Vocabulary) -> list[str]:
    found = []
    for name in _several(given):
        axis = SKIP if name == SKIP else vocabulary.axis(str(name))
        if axis is None or axis in (VALUE, BESIDE):
            known = [*sorted(vocabulary.own), *_USUAL_AXES]
            raise McgenError(f"{flag}: {unknown('axis', name, known)}")
        found.append(axis)
    return found


def _heading(labels: object) -> Line | None:
    """The user's labels as a line of their own, which has no number and is set over the last columns."""
    texts = [checks.spell(label).strip() for label in _several(labels)]
    if labels is not None and not (texts and all(texts)):
        raise McgenError(f"--column-labels needs a label for each column, as in 10%,5%; {SKIP} skips one")
    return replace(placed(0, [(text, 1) for text in texts]), placed=False) if texts else None


def read(
    file: str | os.PathLike[str],
    statistic: object = None,
    *,
    rows: str | Sequence[str] | None = None,
    columns: str | Sequence[str] | None = None,
    column_labels: str | Sequence[object] | None = None,
    printed_as: str | None = None,
    power: bool = False,
    labels: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    resamples: int | None = None,
    **parameters: object,
) -> File:
    """The arguments are those of `check`."""
    if not isinstance(file, str | os.PathLike):
        raise McgenError(f"check takes a path, not {brief(file)}")
    statistics = [find_statistic(each) for each in _several(statistic)]
    given = {name: value for name, value in parameters.items() if value is not None}
    percent = not any("percent" in each.accepted for each in statistics) and bool(given.pop("percent", False))
    if "measure" in given:
        given["measure"] = our_name("measure", str(given["measure"])) or given["measure"]
        power |= given["measure"] in ("size", "power")
    of_laws = {name for axis in ("distribution", "against") for name in parameters_of(given.get(axis))}
    lines = read_lines(file, sheet, labels or {})
    vocabulary = Vocabulary(statistics, of_laws).within(line.text for line in lines)
    down, across = _axes("--rows", rows, vocabulary), _axes("--columns", columns, vocabulary)
    for axis in {*down} & {*across} - {SKIP}:
        raise McgenError(f"--rows and --columns both name {axis}")
    request = Request(
        name=os.fspath(file),
        statistics=statistics,
        given=given,
        where={vocabulary.axis(name) or name: label for name, label in (where or {}).items()},
        power=power,
        percent=percent,
        printed_as=None if printed_as is None else arithmetic.parse(printed_as),
        resamples=None if resamples is None else checks.resample_count("resamples", resamples),
    )
    layout = Layout(down, across, _heading(column_labels))
    return File(request, read_tables(request.name, lines, vocabulary, layout))
