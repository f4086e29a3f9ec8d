"""What the user says of a table, by flags or arguments."""

import contextlib
import re
from typing import Any

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenError, unknown
from mcgen.checking.arithmetic import Formula
from mcgen.checking.captions import axes_across, key_in
from mcgen.checking.lines import Line
from mcgen.checking.vocabulary import AXES, SKIP, VALUE, Vocabulary
from mcgen.laws.law import family_of
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.procedures.catalogue import PROCEDURES, find_procedure


def _several(given: object) -> list[object]:
    """A list, or text with commas. Where the items hold commas themselves, semicolons part them."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(";" if ";" in given else ",")]
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def parameters_of(law: object) -> tuple[str, ...]:
    """The names of a law's parameters; none, if it is no law."""
    with contextlib.suppress(McgenError):
        return family_of(law)[1].names if law else ()
    return ()


class Request:
    """The options of `check`, understood in the `vocabulary` of the table that has this `text`.

    Those that are left in `given` fix parameters, or pick among the table's own labels, as `where` does. The user's
    labels for the columns are a `heading` of their own, on line 0. The `columns_named` by other options need not be
    parameters. `across` are the axes that a caption puts there, and `notes` say what a workbook hides.
    """

    def __init__(self, text: str, notes: list[str], statistic: object, options: dict[str, Any]) -> None:
        self.notes = notes
        self.given = given = {name: value for name, value in options.items() if value is not None}
        explained = {**key_in(text), **given.pop("labels", {})}
        self.statistics = [*map(find_procedure, _several(statistic or explained.get("the statistic")))]
        self.printed_as = Formula(given.pop("printed_as")) if "printed_as" in given else None
        self.decimal = "decimal" in given and checks.choice(".", ",")("decimal", given.pop("decimal"))
        # The vocabulary has the laws that the table names, and its statistics too if the user names none.
        words = set(re.findall(r"\w+", " ".join([text, *explained.values()])))
        laws = {*FAMILIES, *USERS} & {*words, *map(str.lower, words)}
        of_laws = set().union(*map(parameters_of, [*laws, given.get("distribution"), given.get("against")]))
        statistics = self.statistics or [PROCEDURES[word] for word in words if word in PROCEDURES]
        in_formula = self.printed_as.names - {"x"} if self.printed_as else set()
        self.vocabulary = vocabulary = Vocabulary(statistics, of_laws, in_formula, explained)
        self.power = given.pop("power", False) or given.get("measure") in ("size", "power")
        self.measure = "" if self.power else vocabulary.word(str(given.pop("measure", ""))).on("measure")
        self.percent = "percent" not in vocabulary.own and given.pop("percent", False)
        self.where = {vocabulary.axis(axis) or axis: label for axis, label in given.pop("where", {}).items()}
        if self.measure and "(" not in self.measure:
            self.where["measure"] = self.measure.strip("%")
        self.columns_named = {*in_formula, *self.where, "replications"}
        self.rows = [self._axis("--rows", name) for name in _several(given.pop("rows", None))]
        self.columns = [self._axis("--columns", name) for name in _several(given.pop("columns", None))]
        texts = [checks.spell(label) or SKIP for label in _several(given.pop("column_labels", None))]
        self.across = axes_across(text, vocabulary)
        self.heading = Line(0, texts, False) if texts else None

    def _axis(self, flag: str, name: object) -> str:
        if (axis := self.vocabulary.axis(str(name))) and axis != VALUE:
            return axis
        raise McgenError(f"{flag}: {unknown('axis', name, sorted({*self.vocabulary.own, *AXES} - {VALUE}))}")
