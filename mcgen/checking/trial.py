"""Judge the cases of one printed table, and say on what grounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mcgen.checking import diagnosis, scatter, wording
from mcgen.checking.cases import Case, Study
from mcgen.checking.claims import Point, Rate, Reading, claim
from mcgen.checking.findings import Finding, JudgedTable, replications_text
from mcgen.checking.judge import DIFFERS_AT, Comparison
from mcgen.checking.scatter import two_digits
from mcgen.curve import Curve
from mcgen.simulation.series import Series

_ASSUMED, _WELL_OFF = 1000, 2.5


@dataclass(frozen=True)
class Count:
    """The replications that a table is judged by, and the sentence that says where they come from."""

    value: int
    source: str
    estimated: bool = False


class Trial:
    """`theirs` is the count of replications that the user gives."""

    def __init__(self, study: Study, curves: Mapping[Series, Curve], theirs: int | None) -> None:
        self.study, self.curves, self.reading = study, curves, Reading(study.printed_as, study.scale)
        self.given, self.theirs = theirs is not None, theirs or study.table.replications
        self.cases = [self.within_reach(case) for case in study.cases]
        self.usable = [case for case in self.cases if case.test and case.printed]
        claims = [self.claim(case, self.reading) for case in self.usable]
        self.gaps = [gap for each in claims if (gap := each.gap())]
        self.scatter = scatter.estimate(self.gaps)
        self.count, self.explanation = self.first_count(), ""
        if len(claims) > 2:
            typical = np.median([abs(each.compare(self.count.value).z) for each in claims])
            if typical > _WELL_OFF or self.too_wide:
                self.count, self.explanation = self.diagnosed(most=bool(typical >= DIFFERS_AT))

    @property
    def too_wide(self) -> bool:
        """Whether the gaps are too large to be the noise of any real simulation."""
        limit = min(diagnosis.FEWEST_BELIEVED, (self.theirs or math.inf) / 3)
        return self.scatter is not None and self.scatter.likeliest < limit

    def within_reach(self, case: Case) -> Case:
        if case.test is None:
            return case
        fewest = min(self.curves[series].count for series in case.test.series)
        if fewest * case.test.rarest >= 2:
            return case
        return replace(
            case, test=None, fault=f"Only {fewest:,} replications had a value: too few for this tail."
        )

    def claim(self, case: Case, reading: Reading) -> Point | Rate:
        """A garbled cell stands in as 0, for the sake of our own value."""
        assert case.test is not None
        curves = [self.curves[series] for series in case.test.series]
        return claim(case.printed or "0", case.test, curves, reading, is_power=self.study.power)

    def sample(self, reading: Reading, most: int) -> list[Point | Rate]:
        places = np.linspace(0, len(self.usable) - 1, min(most, len(self.usable))).round().astype(int)
        return [self.claim(self.usable[place], reading) for place in places]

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
        start = "The table's replications are not given (--printed-replications)."
        if found is None or found.cells < 4 or self.too_wide:
            why = "its cells lie too far off" if self.too_wide else "too few cells show them"
            return Count(
                _ASSUMED, f"{start} They cannot be estimated, since {why}; {_ASSUMED:,} are assumed."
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

    def diagnosed(self, *, most: bool) -> tuple[Count, str]:
        """A wrong definition passes for scatter, so a change that fits gives the better estimate of the count."""
        test = self.usable[0].test
        assert test is not None
        found = diagnosis.change_that_fits(
            self.sample, self.reading, test.tail, self.theirs, power=self.study.power
        )
        if found is None:
            return self.count, wording.no_change_fits(test, most=most) if most or self.too_wide else ""
        change, count = found[0], two_digits(found[1])
        source = f"Estimated under the change that fits, the table's replications count as {count:,}."
        return self.count if self.theirs else Count(count, source), wording.change_fits(
            test, change, most=most
        )

    def finding(self, case: Case) -> Finding:
        comparison = Comparison(case.printed or case.entry.text, math.nan, math.nan, math.nan, False)
        if case.test and case.printed:
            comparison = self.claim(case, self.reading).compare(self.count.value)
        elif case.test and (self.study.power or case.test.side or case.test.tail != "both"):
            ours = self.claim(case, self.reading).compare(self.count.value)
            comparison = replace(comparison, value=ours.value, se=ours.se)
        return Finding(
            self.study.table.number or "1",
            case.parameters,
            comparison,
            f"Line {case.entry.line}: {case.fault}" if case.fault else "",
            self.study.across,
            lacks_input=case.test is None,
            unreadable=case.printed is None,
        )

    def caveats(self, used: list[Curve]) -> list[str]:
        caveats = []
        if any(case.test and case.test.tail == "both" for case in self.usable):
            caveats.append(
                "The level is two-sided, with half in each tail; for one tail, give --alternative."
            )
        if failed := max(curve.failures / curve.replications for curve in used):
            caveats.append(f"Up to {100 * failed:.2g}% of our replications had no value, and are left out.")
        if min(curve.count for curve in used) < 5 * self.count.value:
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
        study = self.study
        used = [self.curves[series] for test in study.tests for series in test.series]
        ours = replications_text(curve.replications for curve in used)
        return JudgedTable(
            f"Table {study.table.number}" if study.table.number else "",
            wording.subject(study),
            [self.finding(case) for case in self.cases],
            f"{self.count.source} Ours: {ours} replications, from seed {seed}.",
            (wording.axes_as_read(study), *dict.fromkeys(study.remarks), *self.caveats(used)),
            self.explanation,
        )
