"""Judge the cases of one printed table, and say on what grounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mcgen.checking import diagnosis, scatter
from mcgen.checking.cases import Case, Study, brief_list
from mcgen.checking.claims import Point, Rate, Reading, claim
from mcgen.checking.findings import Finding, JudgedTable, replications_text
from mcgen.checking.judge import Comparison
from mcgen.checking.scatter import Gap, two_digits
from mcgen.curve import Curve
from mcgen.errors import listed
from mcgen.simulation.series import Series
from mcgen.statistics.definition import ALTERNATIVES

_ASSUMED, _SAMPLED = 1000, 48


@dataclass(frozen=True)
class Count:
    """The replications that a table is judged by, and the sentence that says where they come from."""

    value: float
    source: str
    estimated: bool = False


class Trial:
    def __init__(self, study: Study, curves: Mapping[Series, Curve], theirs: int | None) -> None:
        self.study, self.curves, self.reading = study, curves, Reading(study.printed_as, study.scale)
        self.given, self.theirs = theirs is not None, theirs or study.table.replications
        self.cases = [self.within_reach(case) for case in study.cases]
        self.usable = [case for case in self.cases if case.test and case.printed]
        cells = self.claims(self.usable, self.reading)
        self.scatter = scatter.estimate([gap for _, gap in cells if gap])
        self.gaps = [gap for _, gap in cells if gap]
        self.count = self.first_count()
        differing = sum(each.compare(self.count.value).differs for each, _ in cells)
        self.diagnosis = (
            self.diagnose(differing * 2 > len(cells))
            if len(cells) > 2 and (differing * 3 > len(cells) or self.too_wide)
            else ""
        )

    @property
    def too_wide(self) -> bool:
        """Whether the gaps are too large to be the noise of any real simulation."""
        limit = min(diagnosis.FEWEST_BELIEVED, (self.theirs or math.inf) / 3)
        return self.scatter is not None and self.scatter.likeliest < limit

    def within_reach(self, case: Case) -> Case:
        if case.test is None:
            return case
        fewest = min(self.curves[series].count for series in case.test.series)
        fraction = case.test.level or case.test.probability or 0.5
        if fewest * min(fraction, 1 - fraction) >= 2:
            return case
        return replace(
            case, test=None, fault=f"Only {fewest:,} replications had a value: too few for this tail."
        )

    def claims(self, cases: Sequence[Case], reading: Reading) -> list[tuple[Point | Rate, Gap | None]]:
        found = []
        for case in cases:
            assert case.test is not None
            curves = [self.curves[series] for series in case.test.series]
            made = claim(case.printed or "1e99", case.test, curves, reading, is_power=self.study.power)
            found.append((made, made.gap(case.test.series[-1])))
        return found

    def first_count(self) -> Count:
        found = self.scatter
        if self.theirs:
            source = f"The table has {self.theirs:,} replications, as {'given' if self.given else 'its text says'}."
            if found and found.cells >= 6 and not (found.unbounded or self.too_wide):
                source += f" Estimated from the scatter of its cells, they are about {two_digits(found.likeliest):,}."
            return Count(self.theirs, source)
        start, end = (
            "The table's replications are not given.",
            "If you know them, give --printed-replications.",
        )
        if found is None or self.too_wide:
            why = "its cells do not show them" if found is None else "its cells lie too far off"
            return Count(
                _ASSUMED, f"{start} They cannot be estimated, since {why}; {_ASSUMED:,} are assumed. {end}"
            )
        cautious = two_digits(found.cautious)
        size = (
            f"at least {cautious:,}: the cells are as close as rounding and our own error allow"
            if found.unbounded
            else f"about {two_digits(found.likeliest):,}; the cells are judged as if by {cautious:,}, "
            "to allow for the error of that estimate"
        )
        return Count(
            cautious, f"{start} Estimated from the scatter of {found.cells:,} cells, they are {size}.", True
        )

    def diagnose(self, most: bool) -> str:
        sample = self.usable[:: -(-len(self.usable) // _SAMPLED)]
        test = sample[0].test
        assert test is not None
        tails = {tail: alternative for alternative, tail in ALTERNATIVES.items()}
        own = "less" if test.probability else test.alternative or tails[test.statistic.tail or "both"]
        found = diagnosis.change_that_fits(
            lambda reading: self.claims(sample, reading),
            self.reading,
            own,
            self.theirs,
            power=self.study.power,
        )
        opening = "Most cells differ" if most else "Most cells lie well off"
        opening += ", so a different definition is a likelier cause than misprints."
        if found is None:
            advice = "No simple change of tail or factor fits. Compare the formula, the null and what is estimated."
            if test.statistic.nuisance:
                advice += (
                    f" If the {test.statistic.nuisance.parameter} was fitted, give --nuisance estimated."
                )
            return f"{opening} {advice}" if most or self.too_wide else ""
        change, count = found
        flags = change.flags + " with the probabilities named level" * bool(
            test.probability and change.reading.alternative
        )
        if not self.theirs:
            source = f"Estimated under that change, the table's replications count as {two_digits(count):,}."
            self.count = Count(two_digits(count), source)
        return f"{opening} The table fits {change.words}. Check it again with {flags}."

    def finding(self, case: Case) -> Finding:
        text = case.printed or case.entry.text
        comparison = Comparison(text, math.nan, math.nan, math.nan, False)
        if case.test and (case.printed or case.test.side or self.study.power or not self.is_two_sided(case)):
            judged = self.claims([case], self.reading)[0][0].compare(self.count.value)
            comparison = judged if case.printed else replace(comparison, value=judged.value, se=judged.se)
        return Finding(
            self.study.table.number or "1",
            case.parameters,
            comparison,
            f"Line {case.entry.line}: {case.fault}" if case.fault else "",
            self.study.across,
            lacks_input=case.test is None,
            unreadable=case.printed is None,
        )

    def is_two_sided(self, case: Case) -> bool:
        test = case.test
        if test is None or test.level is None:
            return False
        return test.alternative == "two-sided" if test.alternative else test.statistic.tail == "both"

    def reading_text(self) -> str:
        """How the axes were read, with their labels as they were understood."""
        entries, cells = self.study.table.entries, [case.parameters for case in self.cases if case.test]

        def axes(names: Sequence[str]) -> str:
            shown = ("level" if name == "confidence" else name for name in names)
            labels = {
                name: list(dict.fromkeys(cell[name] for cell in cells if name in cell)) for name in shown
            }
            return "; ".join(f"{name} = {brief_list(found)}" for name, found in labels.items() if found)

        side, top = list(entries[0].side), list(entries[0].top)
        fixed = [name for name in cells[0] if name not in (*side, *top, "statistic")] if cells else []
        fixed = [name for name in fixed if name != "level" or "confidence" not in (*side, *top)]
        parts = {"Rows": axes(side), "Columns": axes(top), "Throughout": axes(fixed)}
        return " ".join(f"{where}: {text}." for where, text in parts.items() if text)

    def remarks(self) -> list[str]:
        remarks, used = [self.reading_text(), *dict.fromkeys(self.study.remarks)], self.used_curves()
        if any(map(self.is_two_sided, self.usable)):
            remarks.append(
                "The level is two-sided, with half in each tail; for one tail, give --alternative."
            )
        if failed := max((curve.failures / curve.replications for curve in used), default=0):
            remarks.append(
                f"Up to {failed:.2g} of our replications had no value, as a share, and are left out."
            )
        if used and min(curve.count for curve in used) < 5 * self.count.value:
            remarks.append(
                "In some cells our own error is not small beside the table's; --replications lessens it."
            )
        above = sum(gap.size > 0 for gap in self.gaps)
        leans = (
            abs(2 * above - len(self.gaps)) > 0.8 * len(self.gaps)
            and len({gap.row for gap in self.gaps}) >= 8
        )
        if self.count.estimated and leans and not self.diagnosis:
            remarks.append(
                f"Nearly all printed values lie {'above' if 2 * above > len(self.gaps) else 'below'} ours. A small "
                "difference of definition would do that, and the estimated replications would hide it."
            )
        return remarks

    def used_curves(self) -> list[Curve]:
        return [self.curves[series] for case in self.cases if case.test for series in case.test.series]

    def judged(self, seed: int) -> JudgedTable:
        study, formula = self.study, self.reading.printed_as
        names = list(dict.fromkeys(case.test.statistic.name for case in study.cases if case.test))
        kind = (
            "Power"
            if study.power
            else "Critical values"
            if any(c.test and c.test.level for c in study.cases)
            else "Percentage points"
        )
        subject = f"{kind} of {listed(names)}" + ", in percent" * (study.scale == 100)
        nulls = {case.test.null for case in study.cases if case.test}
        subject += f", for the {next(iter(nulls))} distribution" if len(nulls) == 1 and all(nulls) else ""
        subject += f", printed as {formula.text}" if formula else ""
        ours = replications_text(
            self.curves[s].replications for c in study.cases if c.test for s in c.test.series
        )
        return JudgedTable(
            f"Table {study.table.number}" if study.table.number else "",
            subject,
            [self.finding(case) for case in self.cases],
            f"{self.count.source} Ours: {ours} replications, from seed {seed}.",
            tuple(self.remarks()),
            self.diagnosis,
        )
