"""Judge the cases of one printed table, and say on what grounds."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcgen.checking import diagnosis, scatter
from mcgen.checking.cases import Case, Understood
from mcgen.checking.findings import Finding, JudgedTable, brief_list, replications_text
from mcgen.checking.judge import DIFFERS_AT, Comparison
from mcgen.checking.quantities import Quantity, Reading, gaps_of, quantity
from mcgen.checking.scatter import two_digits
from mcgen.checking.simulate import Result
from mcgen.engine.series import Series

_ASSUMED, _WELL_OFF = 1000, 2.5
_NOT_GIVEN = "The table's replications are not given (--printed-replications)."


@dataclass(frozen=True)
class Count:
    """The replications that a table is judged by, and the sentence that says where they come from."""

    value: int
    source: str
    estimated: bool = False


class Assessment:
    """`theirs` is the count of replications that the user gives."""

    def __init__(self, table: Understood, results: Mapping[Series, Result], theirs: int | None) -> None:
        self.table, self.results, self.reading = table, results, Reading(table.printed_as)
        self.given, self.theirs = theirs is not None, theirs or table.table.replications
        self.failed = 0.0
        self.cases = [self.within_reach(case) for case in table.cases]
        self.usable = [case for case in self.cases if case.target and case.printed]
        self.gaps = gaps_of(self.sample(self.reading, len(self.usable)))
        self.scatter = scatter.estimate(self.gaps)
        # A rough table is a short simulation, unless its gaps follow a trend.
        self.drift = diagnosis.drift(self.findings(_ASSUMED)) if self.scatters_beyond(_ASSUMED) else ""
        self.too_wide = bool(self.drift) or self.scatters_beyond(diagnosis.FEWEST_BELIEVED)
        self.count, self.explanation = self.first_count(), ""
        if len(self.usable) > 2:
            typical = np.nanmedian([abs(found.comparison.z) for found in self.findings(self.count.value)])
            if typical > _WELL_OFF or self.too_wide:
                self.diagnose(most=bool(typical >= DIFFERS_AT))

    def scatters_beyond(self, count: float) -> bool:
        """Whether the gaps are wider than so few replications would leave, and than the table's own would."""
        return self.scatter is not None and self.scatter.likeliest < min(count, (self.theirs or math.inf) / 3)

    def within_reach(self, case: Case) -> Case:
        """Our own simulation must be able to tell the value."""
        if (target := case.target) is None:
            return case
        found = [self.results[series] for series in target.part.series]
        entry = target.part.summarise(*found)[target.place]
        self.failed = max(self.failed, entry.failures / found[0].replications)
        count = found[0].replications - entry.failures
        if count < entry.failures:
            fault = (
                "Most of our replications had no value, so this depends on what the table did with its own."
            )
            return replace(case, target=None, fault=fault)
        if count * target.rarest < 2:
            return replace(
                case, target=None, fault=f"Only {count:,} replications had a value: too few for this."
            )
        if entry.carried or not math.isfinite(entry.value + entry.se):
            fault = "A few replications carry this value, so no simulation settles it; it may be infinite."
            return replace(case, target=None, fault=fault) if target.measure else case
        return case

    def sample(self, reading: Reading, most: int) -> list[Quantity]:
        places = np.linspace(0, len(self.usable) - 1, min(most, len(self.usable))).round().astype(int)
        return [quantity(self.usable[place], self.results, reading) for place in places]

    def first_count(self) -> Count:
        found = self.scatter
        if self.theirs:
            source = f"The table has {self.theirs:,} replications, as {'given' if self.given else 'its text says'}."
            if found and found.cells >= 10 and not (found.unbounded or self.too_wide):
                rough = f"{two_digits(found.likeliest):,}"
                if math.log(self.theirs / found.likeliest) > max(0.7, 4 * math.sqrt(2 / found.cells)):
                    source += f" But its cells scatter as if it had only about {rough}."
                elif not self.given:
                    source += f" The count estimated from its scatter, roughly {rough}, does not speak against that."
            return Count(self.theirs, source)
        if found is None or found.cells < 4 or self.too_wide:
            why = "its cells lie too far off" if self.too_wide else "too few cells show them"
            return Count(
                _ASSUMED, f"{_NOT_GIVEN} They cannot be estimated, since {why}; {_ASSUMED:,} are assumed."
            )
        cautious = max(two_digits(found.cautious), diagnosis.FEWEST_BELIEVED)
        size = (
            f"at least {cautious:,}: the cells are as close as rounding and our own error allow"
            if found.unbounded
            else f"about {two_digits(found.likeliest):,}; the cells are judged as if by {cautious:,}, "
            "to allow for the error of that estimate"
        )
        source = f"{_NOT_GIVEN} Estimated from the scatter of {found.cells:,} cells, they are {size}."
        return Count(cautious, source, estimated=True)

    def diagnose(self, *, most: bool) -> None:
        """A wrong definition passes for scatter, so a change that fits gives the better estimate of the count."""
        found = diagnosis.change_that_fits(self.table, self.sample, self.theirs)
        if found and self.drift and not most and found[1] < _ASSUMED:
            found = None  # It only trades one rough fit for another.
        blame = "Most cells differ" if most else "The cells lie further off than chance explains"
        blame += ", so the definition is a likelier cause than misprints."
        if found:
            change, count = found[0], two_digits(found[1])
            self.explanation = f"{blame} The table fits {change.words}. Check it again with {change.flags}."
            source = f"Estimated under the change that fits, the table's replications count as {count:,}."
            self.count = self.count if self.theirs or count < _ASSUMED else Count(count, source)
        elif most or self.too_wide:
            self.explanation = f"{self.drift} {blame} {diagnosis.what_to_compare(self.table)}".strip()

    def comparison(self, case: Case, count: int) -> Comparison:
        """A garbled number gets our value beside it, unless only the number itself would say which tail is meant."""
        unknown = Comparison(case.printed or case.entry.text, math.nan, math.nan, math.nan, False)
        if (target := case.target) is None:
            return unknown
        ours = quantity(case, self.results, self.reading).compare(count)
        if case.printed:
            return ours
        is_placed = target.measure or target.side or target.tail != "both"
        return replace(unknown, value=ours.value, se=ours.se) if is_placed else unknown

    def findings(self, count: int) -> list[Finding]:
        across = self.shown(self.table.table.across) or self.shown(
            {"level", "probability"} & {*self.table.table.axes}
        )
        return [
            Finding(
                self.table.table.number or "1",
                case.parameters,
                self.comparison(case, count),
                f"Line {case.entry.line}: {case.fault}" if case.fault else "",
                across,
                lacks_input=case.target is None,
                unreadable=case.printed is None,
            )
            for case in self.cases
        ]

    def shown(self, axes: Iterable[str]) -> tuple[str, ...]:
        """The names under which axes are reported."""
        return tuple(
            "level" if axis == "confidence" and self.table.kind != "measures" else axis
            for axis in axes
            if axis in self.table.table.axes
        )

    def axes_as_read(self) -> str:
        cells = [case.parameters for case in self.table.cases]

        def axes(names: Iterable[str]) -> str:
            labels = {name: dict.fromkeys(cell[name] for cell in cells if name in cell) for name in names}
            return "; ".join(f"{name} = {brief_list(found)}" for name, found in labels.items() if found)

        top = self.shown(self.table.table.across)
        side = [axis for axis in self.shown(self.table.table.axes) if axis not in top]
        others = {name: None for cell in cells for name in cell if name not in (*side, *top, "statistic")}
        parts = {"Rows": axes(side), "Columns": axes(top), "Besides": axes(others)}
        return " ".join(f"{where}: {text}." for where, text in parts.items() if text)

    def caveats(self, fewest: float) -> list[str]:
        caveats = []
        if any(target.tail == "both" and not target.critical for target in self.table.targets):
            caveats.append(
                "The level is two-sided, with half in each tail; for one tail, give --alternative."
            )
        if self.failed:
            caveats.append(
                f"Up to {100 * self.failed:.2g}% of our replications had no value, and are left out."
            )
        if fewest * (1 - self.failed) < 5 * self.count.value:
            caveats.append(
                "In some cells our own error is not small beside the table's; --replications lessens it."
            )
        lean = 2 * sum(gap.size > 0 for gap in self.gaps) - len(self.gaps)
        if (
            self.count.estimated
            and abs(lean) > 0.8 * len(self.gaps)
            and len({gap.row for gap in self.gaps}) >= 8
        ):
            caveats.append(
                f"Nearly all printed values lie {'above' if lean > 0 else 'below'} ours. A small difference of "
                "definition would do that, and the estimated replications would hide it."
            )
        return caveats

    def judged(self, seed: int) -> JudgedTable:
        table, findings = self.table, self.findings(self.count.value)
        ours = [
            self.results[series].replications for target in table.targets for series in target.part.series
        ]
        verdicts = Counter(found.verdict for found in findings)
        # A few misprints among numbers that agree cast no doubt on the reading.
        is_doubted = self.explanation or verdicts["differs"] > verdicts["agrees"] / 3
        hint = diagnosis.fixed_critical_values(table) if is_doubted else ""
        return JudgedTable(
            f"Table {table.table.number}" if table.table.number else "",
            table.subject,
            findings,
            f"{self.count.source} Ours: {replications_text(ours)} replications, from seed {seed}.",
            (self.axes_as_read(), *table.remarks, *self.caveats(min(ours))),
            f"{self.explanation} {hint}".strip(),
            tuple(table.table.unjudged),
        )
