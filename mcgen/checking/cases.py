"""Give each printed number all that holds for it, from its labels, the flags and the captions."""

import functools
import re
from collections import defaultdict
from dataclasses import dataclass

from mcgen.base.errors import McgenError, brief, listed, some
from mcgen.base.kinds import MEASURES
from mcgen.base.parameters import UnusedParameter, Values, spell
from mcgen.checking import axes, notation, targets
from mcgen.checking.axes import CLAIMS
from mcgen.checking.entries import Entry, Printed
from mcgen.checking.targets import Target
from mcgen.checking.vocabulary import parameters_of, settings_in, statistic_named
from mcgen.engine.series import Series
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.parsing import accepted, parse

# The axes that are no statistic's parameters.
_OURS = {*CLAIMS, "statistic", "against", "tail", "alternative", "measure", "critical", "replications"}


@dataclass
class Case:
    """`printed` is None if the number is garbled, and `target` if it cannot be simulated; `fault` then says why.

    `scale` is 100 for a number in percent.
    """

    entry: Entry
    printed: str | None
    parameters: dict[str, object]
    target: Target | None
    fault: str = ""
    scale: float = 1.0


def _parsed(statistic: Procedure, given: dict[str, object], needed: set[str]) -> Cell:
    """Make a cell. It takes out of `given` what only its neighbours need, as the MLE does a prior."""
    while True:
        try:
            return parse(statistic, given)
        except UnusedParameter as error:
            if error.parameter in needed or given.pop(error.parameter, None) is None:
                raise


class Understood:
    """The `cases` of one printed table. A table that is in doubt raises its question instead.

    `used` gathers the axes that have told something of a case.
    """

    def __init__(self, table: Printed) -> None:
        axes.read_brackets(table)
        self.table, self.request, self.kind = table, table.request, axes.kind_of(table)
        axes.name_axes(table, self.kind)
        if table.questions or not table.entries:
            raise McgenError([*table.questions, "no column holds printed numbers; give --column-labels"][0])
        self.printed_as = table.request.printed_as
        axes.choose(table)
        self.says_warp = self.kind == "power" and bool(re.search(r"(?i)\bwarp[- ]speed", table.text))
        self.fixed, self.flags = self.table.values(table.fixed), dict(self.request.given)
        if "measure" in self.flags:
            self.flags["measure"] = self.table.value("measure", str(self.flags["measure"]))
        self.used = {*self.request.where, *(self.printed_as.names if self.printed_as else ())}
        self.find = functools.cache(find_procedure)
        self.cases = list(map(self.case, table.entries))
        self.check_labels()
        self.check_commas()
        self.find_percentages()
        self.describe()

    @property
    def targets(self) -> list[Target]:
        return [case.target for case in self.cases if case.target]

    @property
    def series(self) -> list[Series]:
        """What has to be simulated."""
        return list(dict.fromkeys(each for target in self.targets for each in target.part.series))

    def statistic_of(self, text: str) -> tuple[Procedure, dict[str, object]]:
        """The statistic, and the parameters that its label gives it."""
        named, asked = statistic_named(text), self.request.statistics
        if len(asked) != 1 and named is None:
            hint = f"--label '{text}: lilliefors'" if text else "mcgen check FILE lilliefors"
            raise McgenError(f"which statistic is {brief(text) if text else 'this'}? Name it, as in {hint}")
        statistic = asked[0] if len(asked) == 1 else self.find(named)
        return statistic, self.table.values(settings_in(text)) if named == statistic.name else {}

    def gathered(self, known: set[str], own: Values) -> dict[str, object]:
        """A number's own labels come first, then the flags, then the captions. A law takes in its parameters."""
        flags, fixed = self.flags, self.fixed
        if {*flags, *own} & CLAIMS:
            fixed = {name: value for name, value in fixed.items() if name not in CLAIMS}
        words = {**fixed, **flags, **own}
        if self.request.resamples and "resamples" in known:
            words.setdefault("resamples", self.request.resamples)
        axis = "against" if "against" in words and self.kind == "power" else "distribution"
        if axis in words:
            names = {*parameters_of(words[axis]), *({"shape"} & own.keys())}
            if str(words[axis]).startswith("scipy."):
                names |= own.keys()
            further = {name: words.pop(name) for name in list(words) if name in names - known}
            words[axis] = targets.law_text(words[axis], further)
        # Each of several statistics takes the flags that it knows, and a caption may speak of anything.
        meant = {*known, *own, *(flags if len(self.request.statistics) == 1 else ())}
        return {name: value for name, value in words.items() if name in meant}

    def target(self, own: Values) -> tuple[Target, dict[str, object]]:
        """What a number estimates, and its parameters as they are reported."""
        statistic, settings = self.statistic_of(str(own.get("statistic", self.fixed.get("statistic", ""))))
        its = set(accepted(statistic))
        words = self.gathered(its | _OURS, own) | settings
        unused = own.keys() & words.keys() - its - _OURS
        given = {name: value for name, value in words.items() if name not in (_OURS - its) | unused}
        ours = {name: value for name, value in words.items() if name in _OURS - (its - CLAIMS)}
        cell = _parsed(statistic, given, needed=set(settings))
        target = targets.BY_KIND[self.kind](
            cell, ours | {"resamples": self.request.resamples, "warp": self.says_warp}
        )
        if self.kind != "points" and not CLAIMS & ours.keys() and (taken := CLAIMS & target.stated.keys()):
            name = taken.pop()
            self.table.remarks.append(
                f"The {name} is taken to be {target.stated[name]}; if not, give --{name}."
            )
        self.used |= own.keys() - unused - (its - given.keys())
        in_label = settings if "statistic" in own else {}
        hidden = {"statistic", "confidence", "replications", *in_label, *its - given.keys()}
        shown = {name: value for name, value in words.items() if name not in hidden} | target.stated
        named = own["statistic"] if in_label else statistic.name
        return target, {"statistic": named} | shown

    def case(self, entry: Entry) -> Case:
        own, printed = self.table.values(entry.labels), notation.numeral(entry.text, self.table.decimal)
        try:
            target, parameters = self.target(own)
        except McgenError as error:
            label = own.get(getattr(error, "parameter", ""))
            garbled = isinstance(label, str) and notation.has_digit(label) and "=" not in label
            return Case(entry, None if garbled else printed, own, None, f"{str(error).removesuffix('.')}.")
        fault = "" if printed else f"{brief(entry.text)} is not a number."
        return Case(entry, printed, parameters, target, fault)

    def find_percentages(self) -> None:
        """Shares are in percent if the user, the text or their signs say so, or if they are too large for shares."""
        by_measure = defaultdict(list)
        for case in self.cases:
            if case.target and case.target.measure and not self.printed_as:
                by_measure[case.target.measure].append(case)
        shares = [name for name in by_measure if MEASURES[name].share]
        says_so = re.search(r"(?i)\bper ?cent\b|\(%\)|in %", self.table.text)
        stated = (shares or list(by_measure)) if self.request.percent else shares if says_so else []
        for name, members in by_measure.items():
            signs = sum("%" in case.entry.text + case.entry.labels.get("measure", "") for case in members)
            sizes = [size for case in members if (size := float(case.printed or 0))]
            too_large = name in ("power", "coverage") and sum(size > 1 for size in sizes) * 3 > len(sizes)
            if name in stated or too_large or signs * 2 > sum(bool(case.printed) for case in members):
                for case in members:
                    case.scale = 100.0

    def check_labels(self) -> None:
        """Every label must say something, and tell its number from the others, but for a test's two points."""
        if not any(case.target and case.printed for case in self.cases):
            first = next((case for case in self.cases if case.printed), self.cases[0])
            fault = first.fault.removesuffix(".")
            if "needs the" in fault:
                fault += ". Give it as a flag, or name the axes with --rows and --columns"
            raise McgenError(f"line {first.entry.line}: {fault}")
        alike = defaultdict(list)
        for case in self.cases:
            if case.target:
                labels = case.parameters | ({"level": None} if case.target.critical else {})
                alike[repr(labels), 1 + case.target.has_two_points].append(case)
        if unused := [axis for axis in self.table.axes if axis not in self.used]:
            raise McgenError(
                f"the statistic has no {listed(unused)}. Name the axes with --rows and --columns, where - skips "
                f"one; or pick one label, as in --where {unused[0]}={self.table.labels(unused[0])[0]}"
            )
        if same := next((members for (_, allowed), members in alike.items() if len(members) > allowed), None):
            lines = dict.fromkeys(case.entry.line for case in same)
            advice = "Mend the label, or name every axis with --rows and --columns"
            if len({case.parameters.get("level") for case in same}) > 1:
                advice = "A critical value has one level: pick it with --level"
            raise McgenError(
                f"line{'s' if len(lines) > 1 else ''} {some(lines, 12)}: several numbers have the labels "
                f"{', '.join(f'{axis} = {text}' for axis, text in same[0].entry.labels.items())}. {advice}"
            )

    def check_commas(self) -> None:
        """1,234 may be a whole number; and for a two-sided test, 3,27 may be its lower and its upper point."""
        commas = [case for case in self.cases if "," in case.entry.text]
        if self.request.decimal or not commas:
            return
        text, line = commas[0].entry.text, commas[0].entry.line
        if self.table.decimal is None:
            raise McgenError(
                f"line {line}: is {text} a decimal, or in thousands? Give --decimal , or --decimal ."
            )
        pairs = [re.fullmatch(r"(\d+), ?([1-9]\d*)\**", case.entry.text) for case in commas]
        lowers = [int(pair[1]) for pair in pairs if pair]
        has_two_points = any(case.target and case.target.has_two_points for case in commas)
        if has_two_points and all(pairs) and any(lowers):
            raise McgenError(
                f"line {line}: is {text} one number, or a lower and an upper point? For one number, give "
                "--decimal , and for two, put each in a column of its own, under the headings lower and upper"
            )

    def subject(self) -> str:
        """What the numbers are, as in `Power of gini, in percent`."""
        found = self.targets
        measures = dict.fromkeys(MEASURES[target.measure].title for target in found if target.measure)
        what = listed(measures) if measures else "critical values" if found[0].level else "percentage points"
        if self.kind == "power" and "against" not in found[0].stated:
            what = "size"
        names = dict.fromkeys(target.cell.procedure.name for target in found)
        parts = [f"{what.capitalize()} of {listed(names)}"]
        null, *others = {each.cell.words.get("distribution") for each in found}
        if null and not others:  # The default is easily overlooked.
            parts.append(f"for the {null} distribution")
        if scaled := {
            MEASURES[c.target.measure].title: None for c in self.cases if c.target and c.scale == 100
        }:
            parts.append(f"with {listed(scaled)} in percent" if len(scaled) < len(measures) else "in percent")
        if self.printed_as:
            parts.append(f"printed as {self.printed_as.text}")
        return ", ".join(parts)

    def describe(self) -> None:
        """Give the table its remarks on how it was read, and say which axes a report lays `across`."""
        # The level of a test may be printed as a confidence.
        renamed = {} if self.kind == "measures" else {"confidence": "level"}
        top = [renamed.get(axis, axis) for axis in self.table.across]
        side = [renamed.get(axis, axis) for axis in self.table.axes if axis not in self.table.across]
        self.across = tuple(top or {"level", "probability"} & {*side})
        labels: dict[str, dict[str, None]] = defaultdict(dict)
        for case in self.cases:
            for name, value in case.parameters.items():
                labels[name][spell(value)] = None
        others = [name for name in labels if name not in (*side, *top, "statistic")]
        read = []
        for where, names in ("Rows", side), ("Columns", top), ("Besides", others):
            if text := "; ".join(f"{name} = {some(labels[name], 12)}" for name in names if name in labels):
                read.append(f"{where}: {text}.")
        remarks = [" ".join(read), *dict.fromkeys(self.table.remarks)]
        if self.says_warp:
            remarks.append(
                "Any bootstrap of ours is the warp-speed one, as the text says that the table's is."
            )
        if any(target.tail == "both" and not target.critical for target in self.targets):
            remarks.append(
                "The level is two-sided, with half in each tail; for one tail, give --alternative."
            )
        self.table.remarks = remarks
