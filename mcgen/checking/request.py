"""What the user says of a table, by flags or arguments."""

import re
from collections.abc import Mapping

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, unknown
from mcgen.checking.arithmetic import Formula
from mcgen.checking.captions import key_in
from mcgen.checking.lines import Line
from mcgen.checking.vocabulary import SKIP, VALUE, Vocabulary, parameters_of
from mcgen.procedures.catalogue import PROCEDURES, find_procedure
from mcgen.procedures.parsing import accepted

_USUAL_AXES = "level", "probability", "against", "statistic", "tail", "measure"


def _several(given: object) -> list[object]:
    """A list, or text with commas. Where the items hold commas themselves, semicolons part them."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(";" if ";" in given else ",")]
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


class Request:
    """The options of `check`, understood in the `vocabulary` of the table that has these lines.

    `given` fixes parameters, or picks among the table's own labels, as `where` does. The user's labels for the
    columns are a `heading` of their own, which has no line number and is set over the last columns.
    """

    def __init__(
        self,
        lines: list[Line],
        statistic: object,
        /,
        *,
        rows: object = None,
        columns: object = None,
        column_labels: object = None,
        printed_as: str | None = None,
        power: bool = False,
        labels: Mapping[str, str] | None = None,
        where: Mapping[str, object] | None = None,
        decimal: str | None = None,
        resamples: int | None = None,
        **parameters: object,
    ) -> None:
        self.statistics = [find_procedure(each) for each in _several(statistic)]
        self.given = {name: value for name, value in parameters.items() if value is not None}
        self.power = power or self.given.get("measure") in ("size", "power")
        self.percent = not self.takes("percent") and bool(self.given.pop("percent", False))
        self.printed_as = None if printed_as is None else Formula(printed_as)
        self.resamples = None if resamples is None else checks.resample_count("resamples", resamples)
        self.decimal = None if decimal is None else checks.choice(".", ",")("decimal", decimal)
        self.vocabulary = self._vocabulary([line.text for line in lines], labels or {})
        self.where = {self.vocabulary.axis(axis) or axis: label for axis, label in (where or {}).items()}
        self.rows, self.columns = self._axes("--rows", rows), self._axes("--columns", columns)
        if both := {*self.rows} & {*self.columns} - {SKIP}:
            raise McgenError(f"--rows and --columns both name {min(both)}")
        texts = tuple(checks.spell(label) for label in _several(column_labels))
        if column_labels is not None and not (texts and all(texts)):
            raise McgenError(f"--column-labels needs a label for each column, as in 10%,5%; {SKIP} skips one")
        self.heading = Line(0, texts, False) if texts else None

    def takes(self, name: str) -> bool:
        return any(name in accepted(each) for each in self.statistics)

    def _vocabulary(self, lines: list[str], labels: Mapping[str, str]) -> Vocabulary:
        """With the laws that the table names, and its statistics too if the user names none."""
        explained = {**key_in(lines), **labels}
        words = set(re.findall(r"[^\W\d]\w+", "\n".join([*lines, *explained.values()])))
        laws = [*words, self.given.get("distribution"), self.given.get("against")]
        statistics = self.statistics or [PROCEDURES[word] for word in words if word in PROCEDURES]
        return Vocabulary(statistics, {name for law in laws for name in parameters_of(law)}, explained)

    def _axes(self, flag: str, names: object) -> list[str]:
        found = []
        for name in _several(names):
            axis = self.vocabulary.axis(str(name))
            if axis is None or axis == VALUE:
                known = [*sorted(self.vocabulary.own), *_USUAL_AXES]
                raise McgenError(f"{flag}: {unknown('axis', name, known)}")
            found.append(axis)
        return found
