"""Turn printed cells into cases: a statistic, its parameters, and the series that must be simulated."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from mcgen import parameters as checks
from mcgen.catalogue import find_statistic
from mcgen.checking import arithmetic, labels, words
from mcgen.checking.arithmetic import Formula
from mcgen.checking.headers import SKIP
from mcgen.checking.labels import Value
from mcgen.checking.layout import Entry, Printed
from mcgen.distributions.families import FAMILIES
from mcgen.distributions.law import Law, law
from mcgen.errors import McgenError, brief, listed, unknown
from mcgen.parameters import spell
from mcgen.simulation import kinds, series
from mcgen.simulation.series import Series
from mcgen.statistics.definition import ALTERNATIVES, Statistic

_CLAIMS = ("level", "probability", "confidence")
_OWN_AXES = {*_CLAIMS, "statistic", "against", "tail", "alternative"}


@dataclass(frozen=True)
class Request:
    """What the user says of the table. `given` fixes parameters, or picks among the table's own labels."""

    name: str
    statistics: list[Statistic]
    given: dict[str, Any]
    where: dict[str, Any]
    power: bool
    printed_as: Formula | None
    resamples: int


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


def _same(first: Any, second: Any) -> bool:
    def plain(label: Any) -> str:
        text = spell(label)
        return (words.statistic_named(text) or text) if "=" not in text else " ".join(sorted(text.split()))

    return plain(first).lower() == plain(second).lower()


class _CaseMaker:
    def __init__(self, request: Request, table: Printed) -> None:
        self.request, self.table = request, table
        self.remarks = list(table.remarks)
        entries, given = table.entries, request.given
        self.decimal = labels.decimal_mark(entries)
        self.power = self.is_power(entries)
        wanted = request.statistics or self.statistics_in_caption()
        tail = wanted[0].tail if len(wanted) == 1 and not request.printed_as else None
        entries = labels.with_axes_named(
            request.name, entries, self.decimal, set(given), power=self.power, tail=tail
        )
        self.read = labels.label_reader(entries, self.decimal)
        self.entries = self.chosen(self.with_laws_placed(entries))
        self.axes = labels.axes_of(self.entries)
        self.unused: set[str] = set()
        self.made: dict[str, tuple[Series, ...]] = {}

    def statistics_in_caption(self) -> list[Statistic]:
        name = words.statistic_named(self.table.entries[0].fixed.get("statistic", ""))
        return [find_statistic(name)] if name else []

    def is_power(self, entries: list[Entry]) -> bool:
        if self.request.power or "against" in {*self.request.given, *entries[0].fixed, *entries[0].side}:
            return True
        takes_law = any("distribution" in each.accepted for each in self.request.statistics)
        heads = [entry.top["against"] for entry in entries if "against" in entry.top]
        says_so = re.search(r"\bpower\b", self.table.text, re.IGNORECASE)
        return bool(heads and (says_so or not takes_law or any("=" in text for text in heads)))

    def with_laws_placed(self, entries: list[Entry]) -> list[Entry]:
        """In a table of points a law is the null; in one of power, the alternative."""
        axes = labels.axes_of(entries)
        if self.power and "against" not in {*axes, *self.request.given, *entries[0].fixed}:
            return labels.renamed(entries, "distribution", "against")
        return entries if self.power else labels.renamed(entries, "against", "distribution")

    def chosen(self, entries: list[Entry]) -> list[Entry]:
        """Keep the cells that have the labels asked for."""
        axes, request = labels.axes_of(entries), self.request
        for axis in request.where.keys() - {*axes, "table"}:
            raise McgenError(f"--where: {unknown('column', axis, axes)}")
        for axis, wanted in (request.given | request.where).items():
            if axis in axes:
                entries = self.narrowed(entries, axis, lambda label, wanted=wanted: _same(label, wanted))  # type: ignore[misc]
        tests = {(entry.side | entry.top).get("statistic") for entry in entries} - {None}
        names = [each.name for each in request.statistics]
        if names and (len(tests) > 1 or len(names) > 1) and tests:
            entries = self.narrowed(
                entries, "statistic", lambda label: words.statistic_named(str(label)) in names
            )
        return entries

    def narrowed(self, entries: list[Entry], axis: str, keep: Callable[[Value], bool]) -> list[Entry]:
        texts = dict.fromkeys((entry.side | entry.top).get(axis, "") for entry in entries)
        dropped = [text for text in texts if not keep(self.read(axis, text))]
        if len(dropped) == len(texts):
            hint = ". Say what its labels stand for, as in --label 'KS: lilliefors'" * (axis == "statistic")
            raise McgenError(f"{self.request.name} has not that {axis}, but {brief(', '.join(texts))}{hint}")
        if dropped:
            self.remarks.append(f"Left out, as asked: {axis} {labels.brief_list(dropped)}.")
        return [entry for entry in entries if (entry.side | entry.top).get(axis, "") not in dropped]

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
        own = {axis: self.read(axis, text) for axis, text in (entry.side | entry.top).items() if axis != SKIP}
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

    def test(self, own: dict[str, Any], fixed: dict[str, Any]) -> tuple[Test, dict[str, Any]]:
        statistic, settings = self.statistic_of(own, fixed)
        known = {*statistic.accepted, *_OWN_AXES}
        flags = {name: value for name, value in self.request.given.items() if name not in own}
        if len(self.request.statistics) != 1:  # Each of several statistics takes the flags that it knows.
            flags = {name: value for name, value in flags.items() if name in known}
        if {*flags, *own} & {*_CLAIMS}:
            fixed = {name: value for name, value in fixed.items() if name not in _CLAIMS}
        cell = {name: value for name, value in fixed.items() if name in known} | flags | own | settings
        if isinstance(null := cell.get("distribution"), str) and "=" not in null:
            cell["distribution"] = words.family_named(null) or null
        further = {name: cell.pop(name) for name in own if name not in known}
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
        named = {"statistic": cell["statistic"] if settings and "statistic" in own else statistic.name}
        shown = {
            name: value for name, value in (cell | further).items() if name not in ("statistic", "confidence")
        }
        shown = {
            name: value for name, value in shown.items() if name not in settings or "statistic" not in own
        }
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
            self.made[key] = kinds.power(statistic, values, [level], against, None, self.request.resamples)[
                0
            ].series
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
        claims = [
            [text for axis, text in (entry.side | entry.top).items() if axis in _CLAIMS] for entry in entries
        ]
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
