"""Turn printed cells into cases: a statistic, its parameters, and the series that must be simulated."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from mcgen import parameters as checks
from mcgen.catalogue import find_statistic
from mcgen.checking import arithmetic, labels, words
from mcgen.checking.arithmetic import Formula
from mcgen.checking.headers import SKIP
from mcgen.checking.layout import Entry, Printed
from mcgen.checking.selection import Request, chosen, holds_power, with_laws_placed
from mcgen.distributions.law import Law, law
from mcgen.errors import McgenError, brief, listed
from mcgen.families.registry import FAMILIES
from mcgen.simulation import parts, series
from mcgen.simulation.series import Series
from mcgen.statistics.definition import ALTERNATIVES, Statistic

_CLAIMS = ("level", "probability", "confidence")
_OWN_AXES = {*_CLAIMS, "statistic", "against", "tail", "alternative"}


@dataclass(frozen=True)
class Test:
    """What a cell claims to hold. `numbers` are the names that --printed-as may use."""

    statistic: Statistic
    series: tuple[Series, ...]
    numbers: dict[str, float]
    level: float | None
    probability: float | None
    alternative: str | None
    side: str | None
    null: str

    @property
    def tail(self) -> str:
        """The tail that the cell's fraction is the area of."""
        if self.level is None:
            return "lower"
        return ALTERNATIVES[self.alternative] if self.alternative else self.statistic.tail or "both"

    @property
    def rarest(self) -> float:
        fraction = self.level or self.probability or 0.5
        return min(fraction, 1 - fraction)


@dataclass(frozen=True)
class Case:
    """`printed` is None if the cell is garbled, and `test` if it cannot be simulated; `fault` then says why."""

    entry: Entry
    printed: str | None
    parameters: dict[str, Any]
    test: Test | None
    fault: str = ""


@dataclass
class Study:
    """The cases of one printed table. `scale` is 100 for power in percent."""

    table: Printed
    cases: list[Case]
    power: bool
    scale: float
    printed_as: Formula | None
    across: tuple[str, ...]
    remarks: list[str] = field(default_factory=list)

    @property
    def tests(self) -> list[Test]:
        return [case.test for case in self.cases if case.test]


def _law_of(text: Any, further: dict[str, Any]) -> Law:
    """A law from its label, as in `weibull shape=2` or `Weibull(2)`, and from parameters in columns of their own."""
    if not isinstance(text, str):
        return law(text)
    family = words.family_named(text)
    if family is None:
        raise McgenError(
            f"{brief(text)} is no known distribution; explain it, as in --label '{text}: weibull shape=2'"
        )
    given = {
        name: checks.scalar(value.strip(",;")) for name, value in words.settings_in(text).items()
    } | further
    shape = None
    if bracket := re.search(r"\(([^=]*)\)", text):
        shape = checks.scalar(bracket[1].strip())
        if not isinstance(shape, int | float):
            raise McgenError(f"name the parameters of {brief(text)}, as in --label '{text}: weibull shape=2'")
    if family in FAMILIES:
        for name in {"shape", "theta"} & given.keys() - {each.name for each in FAMILIES[family].parameters}:
            shape = given.pop(name)
    return law({"distribution": family, **given}, shape)


def _null_text(statistic: Statistic, values: dict[str, Any]) -> str:
    """The family of the null, for a statistic that offers a choice: its default is easily overlooked."""
    return str(values["distribution"]) if "distribution" in statistic.accepted else ""


class _CaseMaker:
    def __init__(self, request: Request, table: Printed) -> None:
        self.request, self.table = request, table
        entries, given = table.entries, request.given
        self.decimal = labels.decimal_mark(entries)
        self.power = holds_power(request, entries, table.text)
        wanted = request.statistics or self.statistics_in_caption()
        tail = wanted[0].tail if len(wanted) == 1 and not request.printed_as else None
        entries = labels.with_axes_named(
            request.name, entries, self.decimal, set(given), power=self.power, tail=tail
        )
        self.read = labels.label_reader(entries, self.decimal)
        entries = with_laws_placed(request, entries, power=self.power)
        self.entries, left_out = chosen(request, entries, self.read)
        self.remarks = table.remarks + left_out
        self.axes = labels.axes_of(self.entries)
        self.unused: set[str] = set()
        self.made: dict[str, tuple[Series, ...]] = {}

    def statistics_in_caption(self) -> list[Statistic]:
        name = words.statistic_named(self.table.entries[0].fixed.get("statistic", ""))
        return [find_statistic(name)] if name else []

    def statistic_of(self, own: dict[str, Any], fixed: dict[str, Any]) -> tuple[Statistic, dict[str, Any]]:
        """The cell's statistic, and the parameters that its label gives it."""
        text = str(own.get("statistic", fixed.get("statistic", "")))
        named, asked = words.statistic_named(text), self.request.statistics
        if len(asked) != 1 and named is None:
            hint = f"--label '{text}: lilliefors'" if text else "mcgen check FILE lilliefors"
            raise McgenError(f"which statistic is {brief(text) if text else 'this'}? Name it, as in {hint}")
        statistic = asked[0] if len(asked) == 1 else find_statistic(named)
        settings = words.settings_in(text) if named == statistic.name else {}
        return statistic, {name: self.read(name, value) for name, value in settings.items()}

    def case(self, entry: Entry, printed: str | None) -> Case:
        own = {axis: self.read(axis, text) for axis, text in entry.labels.items() if axis != SKIP}
        fault = entry.fault or ("" if printed else f"{brief(entry.text)} is not a number.")
        if entry.fault:
            return Case(entry, None, own, None, fault)
        try:
            test, parameters = self.test(
                own, {axis: self.read(axis, text) for axis, text in entry.fixed.items()}
            )
        except McgenError as error:
            label = own.get(getattr(error, "parameter", ""))
            garbled = isinstance(label, str) and bool(re.search(r"\d", label)) and "=" not in label
            return Case(entry, None if garbled else printed, own, None, f"{str(error).removesuffix('.')}.")
        return Case(entry, printed, parameters, test, fault)

    def settings_of(self, statistic: Statistic, own: dict[str, Any], fixed: dict[str, Any]) -> dict[str, Any]:
        """What holds for a cell besides its own labels: the flags, and failing those, the captions."""
        known = {*statistic.accepted, *_OWN_AXES}
        flags = {name: value for name, value in self.request.given.items() if name not in own}
        if len(self.request.statistics) != 1:  # Each of several statistics takes the flags that it knows.
            flags = {name: value for name, value in flags.items() if name in known}
        if {*flags, *own} & {*_CLAIMS}:
            known -= {*_CLAIMS}
        return {name: value for name, value in fixed.items() if name in known} | flags

    def test(self, own: dict[str, Any], fixed: dict[str, Any]) -> tuple[Test, dict[str, Any]]:
        """The cell's test, and its parameters as they are reported."""
        statistic, settings = self.statistic_of(own, fixed)
        cell = self.settings_of(statistic, own, fixed) | own | settings
        if isinstance(null := cell.get("distribution"), str) and "=" not in null:
            cell["distribution"] = words.family_named(null) or null
        further = {name: cell.pop(name) for name in own if name not in {*statistic.accepted, *_OWN_AXES}}
        against = self.against(cell, further) if self.power else None
        values = statistic.resolve(
            {name: value for name, value in cell.items() if name not in _OWN_AXES - {*statistic.accepted}}
        )
        level, probability = self.claim(statistic, cell)
        side = checks.choice("lower", "upper")("tail", str(cell["tail"]).lower()) if "tail" in cell else None
        alternative = cell.get("alternative")
        if alternative is not None:
            checks.choice("two-sided", "less", "greater")("alternative", alternative)
        numbers = self.numbers(values | cell | further | {"level": level, "probability": probability})
        self.unused |= further.keys() - numbers.keys()
        test = Test(
            statistic,
            self.series(statistic, values, level, against),
            numbers,
            level,
            probability,
            alternative,
            side,
            _null_text(statistic, values),
        )
        claim = {"level": level} if probability is None else {"probability": probability}
        in_label = settings if "statistic" in own else {}
        named = {"statistic": own["statistic"] if in_label else statistic.name}
        hidden = {"statistic", "confidence", *in_label}
        shown = {name: value for name, value in (cell | further).items() if name not in hidden}
        return test, named | shown | claim | ({"against": against.label} if against else {})

    def against(self, cell: dict[str, Any], further: dict[str, Any]) -> Law:
        if "against" not in cell:
            raise McgenError("power against what? Give --against, or name the axis, as in --rows against")
        family = FAMILIES.get(words.family_named(str(cell["against"])) or "")
        names = {"shape", "theta", *(each.name for each in family.parameters)} if family else set(further)
        return _law_of(cell["against"], {name: further.pop(name) for name in list(further) if name in names})

    def claim(self, statistic: Statistic, cell: dict[str, Any]) -> tuple[float | None, float | None]:
        """The cell's level, or else its probability."""
        if "probability" in cell and not self.power:
            return None, checks.probability("probability", cell["probability"])
        if statistic.tail is None:
            raise McgenError(f"{statistic.name} is not a test; its points have a probability, not a level")
        if "confidence" in cell:
            return round(1 - checks.probability("confidence", cell["confidence"]), 12), None
        if "level" not in cell and not self.power:
            raise McgenError(
                "the points need a level or a probability; give --level, or name the axis with --columns"
            )
        if "level" not in cell and not any("level is taken" in remark for remark in self.remarks):
            self.remarks.append("The level is taken to be 0.05; if it is not, give --level.")
        return checks.probability("level", cell.get("level", 0.05)), None

    def numbers(self, cell: dict[str, Any]) -> dict[str, float]:
        """The values of the names in --printed-as. A column may hold arithmetic itself, such as 1 + 0.6/n."""
        plain = {name: float(value) for name, value in cell.items() if type(value) in (int, float)}
        wanted = self.request.printed_as.names if self.request.printed_as else frozenset()
        worked_out = {
            name: float(arithmetic.parse(cell[name])(plain))
            for name in wanted
            if isinstance(cell.get(name), str)
        }
        return {name: value for name, value in plain.items() if name in wanted or name == "n"} | worked_out

    def series(
        self, statistic: Statistic, values: dict[str, Any], level: float | None, against: Law | None
    ) -> tuple[Series, ...]:
        key = f"{statistic.label(values)} | {against and (against.label, level)}"
        if key not in self.made and against and level:
            (part,) = parts.power(statistic, values, [level], against, None, self.request.resamples)
            self.made[key] = part.series
        elif key not in self.made:
            self.made[key] = (series.sampled(statistic, values),)
        return self.made[key]

    def check_distinct(self, cases: list[Case]) -> None:
        """Many cells with the same labels mean that an axis was missed. Two may be a lower and an upper point."""
        tests = [
            (
                case.test,
                repr({name: value for name, value in case.parameters.items() if name not in self.unused}),
            )
            for case in cases
            if case.test
        ]
        counts = Counter(key for _, key in tests)
        repeated = sum(
            counts[key] > 1 + (test.statistic.tail == "both" and not self.power) for test, key in tests
        )
        if repeated > max(len(tests) / 2, 2):
            extra = listed(sorted(self.unused))
            advice = (
                f"The statistic has no {extra}: pick one label with --where COLUMN=LABEL, or rename with --rows"
                if self.unused
                else "Name every axis with --rows and --columns"
            )
            raise McgenError(f"{self.request.name}: most cells share their labels with another. {advice}")

    def scale(self, numerals: list[str | None]) -> float:
        if not self.power or self.request.printed_as:
            return 1.0
        sizes = [float(text) for text in numerals if text and float(text)]
        says_so = re.search(r"\bper ?cent\b|\(%\)|in %", self.table.text, re.IGNORECASE)
        signed = sum("%" in entry.text for entry in self.entries) * 2 > len(self.entries)
        return 100.0 if says_so or signed or sum(size > 1 for size in sizes) * 3 > len(sizes) else 1.0

    def study(self) -> Study:
        entries = self.entries
        claims = [[text for axis, text in entry.labels.items() if axis in _CLAIMS] for entry in entries]
        numerals = [words.numeral(entry.text, self.decimal) for entry in entries]
        numerals = labels.with_zeros_restored(numerals, list(map(tuple, claims)))
        cases = [self.case(entry, printed) for entry, printed in zip(entries, numerals, strict=True)]
        if not any(case.test and case.printed for case in cases):
            first = next((case for case in cases if case.printed), cases[0])
            hint = ". Give it as a flag, or name the axes with --rows and --columns" * (
                "needs the" in first.fault
            )
            raise McgenError(
                f"{self.request.name}, line {first.entry.line}: {first.fault.removesuffix('.')}{hint}"
            )
        self.check_distinct(cases)
        if self.unused:
            self.remarks.append(f"The statistic has no {listed(sorted(self.unused))}, so that is left aside.")
        across = tuple("level" if axis == "confidence" else axis for axis in entries[0].top)
        across = across or tuple(axis for axis in self.axes if axis in ("level", "probability"))
        table = replace(self.table, entries=entries)
        return Study(
            table, cases, self.power, self.scale(numerals), self.request.printed_as, across, self.remarks
        )


def study_of(request: Request, table: Printed) -> Study:
    return _CaseMaker(request, table).study()
