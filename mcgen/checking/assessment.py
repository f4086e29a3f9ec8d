"""Judge the cases of one printed table, and say on what grounds."""

import math
from dataclasses import replace

import numpy as np

from mcgen.checking import diagnosis, scatter
from mcgen.checking.cases import Case, Understood
from mcgen.checking.diagnosis import FEWEST_BELIEVED
from mcgen.checking.findings import Finding, JudgedTable, replications_text
from mcgen.checking.judge import DIFFERS_AT, Comparison
from mcgen.checking.quantities import Reading, Results, gaps_of, quantity
from mcgen.checking.scatter import two_digits

_ASSUMED, _WELL_OFF = 1000, 2.5


class Assessment:
    """`given` is the user's count of the table's replications. The cells are judged by `count`, as `basis` says."""

    def __init__(self, table: Understood, results: Results, given: int | None) -> None:
        self.results, self.reading, self.failed = results, Reading(table.printed_as), 0.0
        self.table, self.cases = table, [self.within_reach(case) for case in table.cases]
        self.given, self.stated = given, given or table.table.replications
        usable = [case for case in self.cases if case.target and case.printed]
        self.scatter = scatter.estimate(gaps_of(quantity(case, results, self.reading) for case in usable))
        # A rough table is a short simulation, unless its gaps follow a trend.
        self.drifts = self.scatters_beyond(_ASSUMED) and diagnosis.drifts(self.findings(_ASSUMED))
        self.too_wide = self.drifts or self.scatters_beyond(FEWEST_BELIEVED)
        self.count, self.basis = self.counted()
        self.explanation = ""
        if len(usable) > 2:
            typical = np.nanmedian([abs(found.comparison.z) for found in self.findings(self.count)])
            if typical > _WELL_OFF or self.too_wide:
                self.diagnose(usable, most=bool(typical >= DIFFERS_AT))

    def within_reach(self, case: Case) -> Case:
        """The case, or why our own simulation cannot tell its value."""
        if (target := case.target) is None:
            return case
        found = [self.results[series] for series in target.part.series]
        entry = target.part.summarise(*found)[target.place]
        count = found[0].replications - entry.failures
        if count < entry.failures:
            fault = (
                "Most of our replications had no value, so this depends on what the table did with its own."
            )
        elif count * target.rarest < 2:
            fault = f"Only {count:,} replications had a value: too few for this."
        elif target.measure and (entry.carried or not math.isfinite(entry.value + entry.se)):
            fault = "A few replications carry this value, so no simulation settles it; it may be infinite."
        else:
            self.failed = max(self.failed, entry.failures / found[0].replications)
            return case
        return replace(case, target=None, fault=fault)

    def scatters_beyond(self, count: float) -> bool:
        """Whether the gaps are wider than so few replications would leave, and than the table's own would."""
        return self.scatter is not None and self.scatter.likeliest < min(count, (self.stated or math.inf) / 3)

    def counted(self) -> tuple[int, str]:
        """The replications to judge by, and the sentence that says where they come from."""
        found, stated = self.scatter, self.stated
        if stated:
            text = f"The table has {stated:,} replications, as {'given' if self.given else 'its text says'}."
            if found and found.cells >= 10 and not (found.unbounded or self.too_wide):
                if math.log(stated / found.likeliest) > max(0.7, 4 * (2 / found.cells) ** 0.5):
                    text += f" But its cells scatter as if it had only about {two_digits(found.likeliest):,}."
            return stated, text
        text = "The table's replications are not given (--printed-replications)."
        if found is None or found.cells < 4 or self.too_wide:
            why = "its cells lie too far off" if self.too_wide else "too few cells show them"
            return _ASSUMED, f"{text} They cannot be estimated, since {why}; {_ASSUMED:,} are assumed."
        cautious = max(two_digits(found.cautious), FEWEST_BELIEVED)
        text += f" Estimated from the scatter of {found.cells:,} cells, they are"
        if found.unbounded:
            text += f" at least {cautious:,}: the cells are as close as rounding and our error allow."
            return cautious, text
        text += f" about {two_digits(found.likeliest):,}; the cells are judged as if by {cautious:,}"
        return cautious, f"{text}, to allow for the error of that estimate."

    def diagnose(self, usable: list[Case], *, most: bool) -> None:
        """Look for another definition. A wrong one passes for scatter, so one that fits gives the better count."""
        change, count = diagnosis.change_that_fits(self.table, usable, self.results, self.stated)
        blame = "Most cells differ" if most else "The cells lie further off than chance explains"
        blame += ", so the definition is a likelier cause than misprints."
        # Beside a drift, a change that leaves a wide scatter only trades one rough fit for another.
        if change and (most or not self.drifts or count >= _ASSUMED):
            self.explanation = f"{blame} The table fits {change.words}. Check it again with {change.flags}."
            if not self.stated and count >= _ASSUMED:
                self.count = two_digits(count)
                self.basis = (
                    f"Estimated under the change that fits, the table's replications count as {self.count:,}."
                )
        elif most or self.too_wide:
            drift = "The printed values drift against ours as n grows. " if self.drifts else ""
            self.explanation = f"{drift}{blame} {diagnosis.what_to_compare(self.table)}"

    def finding(self, case: Case, count: int) -> Finding:
        """A garbled number gets our value beside it, unless only the number itself would say which tail is meant."""
        found = Comparison(case.printed or case.entry.text, math.nan, math.nan, math.nan, False)
        if case.target and (case.printed or not case.target.has_two_points):
            ours = quantity(case, self.results, self.reading).compare(count)
            found = ours if case.printed else replace(found, value=ours.value, se=ours.se)
        note = f"Line {case.entry.line}: {case.fault}" if case.printed is None else case.fault
        number, across = self.table.table.number or "1", self.table.across
        return Finding(number, case.parameters, found, note, across, not case.target, not case.printed)

    def findings(self, count: int) -> list[Finding]:
        return [self.finding(case, count) for case in self.cases]

    def judged(self, seed: int) -> JudgedTable:
        table, remarks = self.table.table, list(self.table.table.remarks)
        ours = [each.replications for each in self.results.values()]
        if self.failed:
            remarks.append(f"Up to {100 * self.failed:.2g}% of our replications had no value.")
        if min(ours) * (1 - self.failed) < 5 * self.count:
            remarks.append(
                "In some cells our own error is not small beside the table's; --replications lessens it."
            )
        return JudgedTable(
            f"Table {table.number}" if table.number else "",
            self.table.subject(),
            self.findings(self.count),
            f"{self.basis} Ours: {replications_text(ours)} replications, from seed {seed}.",
            tuple(remarks),
            self.explanation,
            tuple(table.unjudged),
        )
