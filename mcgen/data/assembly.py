"""Turn columns that have their roles into the lifetimes of units."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError
from mcgen.data import numerals, status
from mcgen.data.cells import CellReader, unreadable
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.options import TIMINGS
from mcgen.data.questions import Offer, Question, named
from mcgen.data.roles import Roles
from mcgen.data.table import Column, Mask

States = NDArray[np.str_]
_DAY = 86_400


class Assembly(CellReader):
    """One reading of a table. Until it is done, a sample's `rows` are places in the table."""

    def __init__(self, roles: Roles) -> None:
        super().__init__(roles)
        self.notes: list[str] = []
        self.timing, self.meaning = roles.timing, dict[str, str]()

    def lifetimes(self) -> Lifetimes:
        data = self._two_lists() if "survivor_times" in self.used else self._rows()
        # A row without units still shows an inspection, unless it is the one at time 0 that opens a life table.
        data = data.at((data.count > 0) | (data.upper > 0))
        covariates = {name: self._covariate(column)[data.rows] for name, column in self.covariates.items()}
        return replace(data, rows=self.table.rows[data.rows], covariates=covariates or None)

    def _rows(self) -> Lifetimes:
        state = self._states()
        lower, upper = self._single(state) if "column" in self.used else self._paired(state)
        if since := self.used.get("since"):
            start, unit = self._values(since), _DAY if since.form == "date" else 1
            self.table.refuse(np.maximum(lower, upper) < start, f"the row ends before its {since.name}")
            lower, upper = (lower - start) / unit, (upper - start) / unit
        times = np.where(np.isfinite(upper), upper, lower)
        count, leaving = self._tallies(times)
        if self.timing not in (None, "exact"):
            lower, upper = self._inspected(lower, upper, times, count)
            times = np.where(np.isfinite(upper), upper, lower)
        entry = np.zeros(times.size)
        if column := self.used.get("entry"):
            entry = self._values(column, 0)
            if column.blank.any():
                self.notes.append(f"a unit with no {column.name} is taken to be watched from new")
            # A unit that entered after its interval began was still working then.
            within = (entry > 0) & (lower < entry) & (entry < upper) & np.isfinite(upper)
            lower = np.where(within, entry, lower)
        late = entry if entry.any() else None
        data = Lifetimes(lower, upper=upper, count=count, rows=np.arange(count.size), entry=late)
        if not leaving.any():
            return self._whole_units(data)
        if (lower < times).any() and self.timing != "once":
            self.notes.append("withdrawn units are taken to have survived to the end of their interval")
        gone = replace(data, time=times, upper=np.full(times.size, np.inf), count=leaving)
        return data.joined(gone.occupied())

    def _states(self) -> States:
        """Each row's state by the status column, or "" without one."""
        column, state = self.used.get("status"), np.full(self.table.rows.size, "", "U8")
        if column is None:
            if self.given.get("failed", "starred") not in ("starred", "unstarred"):
                raise McgenError(f"{named('failed')} needs a status column, given by {named('status')}")
            return state
        codes = set(column.entire.codes.values()) if "upper" in self.used else set()
        if "3" in codes and codes <= status.SURV.keys() and "failed" not in self.given:
            self.meaning = status.SURV
        else:
            self.meaning = status.meaning(column, self.given.get("failed"), self.table.preface)
        for each in set(self.meaning.values()):
            cells = {cell for cell, code in column.codes.items() if self.meaning.get(code) == each}
            state[column.among(cells)] = each
        self.table.refuse(state == "", f"the status is missing in column {column.name}")
        self.notes.extend(status.described(self.meaning))
        return state

    def _single(self, state: States) -> tuple[Floats, Floats]:
        """The ends of each row, from one column of times, which may hold marks and spans."""
        column, running = self.used["column"], self._marked()
        dashed = column.form != "date" and any(mark in column.joined for mark in "-t<([\u2264\u2014")
        if dashed and re.search(r"\d ?(-|to)|[<(\[\u2264\u2014]", column.joined):
            self.table.refuse(column.blank, f"the cell is empty in column {column.name}")
            starts, ends = zip(*(numerals.span(cell) or (cell, cell) for cell in column.texts), strict=True)
            lower = self._values(column.holding(starts), -np.inf, marks=True)
            upper = self._values(column.holding(ends), marks=True)
        elif "until" in self.given:
            lower, unfinished = self._until(column)
            upper, running = lower, running | unfinished
        else:
            beside_others = self.roles.open("status") and len(self.table.columns) > 1
            if beside_others and np.isnan(column.numbers).any() and column.blank.any():
                first, until = column.blank.argmax(), "DATE" if column.form == "date" else "TIME"
                offer = Offer("a blank marks a unit that was still running then", {"until": until})
                raise Question(f"row {self.table.rows[first]}: {unreadable(column, first)}", [offer])
            lower = upper = self._values(column, marks=True)
        misfit = ((state == "interval") & (lower == upper)) | (running & (state != "") & (state != "right"))
        self.table.refuse(misfit, "the status does not fit a single value; an interval needs two ends")
        self._check_enclosed(lower, upper, state)
        survived = running | (state == "right")
        lower = np.where(survived & np.isfinite(upper), upper, lower)
        return np.where(state == "left", -np.inf, lower), np.where(survived, np.inf, upper)

    def _marked(self) -> Mask:
        """The times that are marked as survivors'. Some authors star those, and some the failures."""
        column = self.used["column"]
        if "*" not in column.joined or not (column.marked & np.char.endswith(column.texts, "*")).any():
            return column.marked
        if "failed" not in self.given or "status" in self.used:
            offers = [Offer("it marks a survivor", {"failed": "unstarred"})]
            offers += [Offer("it marks a failure", {"failed": "starred"})]
            raise Question(f"what does a star mean in column {column.name}?", offers)
        return column.marked if self.given["failed"] == "unstarred" else ~column.marked

    def _until(self, column: Column) -> tuple[Floats, Mask]:
        """The times, with the end of observation for the units that were still running then; and those units."""
        times, end = self._values(column, np.nan, marks=True), self._last_seen(column)
        running, mark = np.isnan(times), "a blank"
        if not (running.any() or column.entire.blank.any() or "until" in self.used or column.form == "date"):
            running, mark = times == end, self.given["until"]
        self.notes.append(f"{mark} in column {column.name} means censored")
        times = np.where(running, end, times)
        self.table.refuse(np.isnan(times), f"neither {column.name} nor the end of observation is given")
        return times, running

    def _paired(self, state: States) -> tuple[Floats, Floats]:
        """The ends of each row, from two columns."""
        lower, upper = self._values(self.used["lower"], -np.inf), self._values(self.used["upper"], np.inf)
        if self.meaning is status.SURV:
            # R fills in 1 where there is no second time.
            stray = (state != "interval") & (lower < upper) & np.isfinite(upper) & (upper != 1)
            self.table.refuse(stray, f"R's codes allow a second time only with 3; give {named('failed')}")
            upper = np.where(state == "interval", upper, lower)
        if (flagged := (upper == -1) & (lower >= 0)).any():  # As WeibullR marks them.
            upper = np.where(flagged, np.inf, upper)
            self.notes.append("an upper end of -1 means censored")
        spans = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
        clash = spans & (state == "left") & (lower != 0)
        clash |= np.isinf(upper) & (state != "") & (state != "right")
        self.table.refuse(clash, "the status contradicts the two ends; correct one of them")
        if self.used["lower"].kind != "last inspected" and "status" not in self.given:
            self._check_enclosed(lower, upper, state)
        if (spans & (state == "right")).any():
            self.notes.append(f"survivors are censored at their {self.used['upper'].name}")
        # Some files repeat the one known end of a left- or right-censored row.
        lower = np.where((state == "right") & np.isfinite(upper) & (lower < upper), upper, lower)
        return np.where(state == "left", -np.inf, lower), np.where(state == "right", np.inf, upper)

    def _check_enclosed(self, lower: Floats, upper: Floats, state: States) -> None:
        """Ask about ends that enclose a failure beside "censored", which may only mean that the time is inexact.

        Where failures lie between such ends too, these are the bins of a table, and the censored outlived theirs.
        """
        enclosed = np.isfinite(upper) & (lower < upper)
        if enclosed.any() and (state[enclosed] == "right").all():
            column, row = self.used["status"], self.table.rows[enclosed.argmax()]
            offers = [Offer("the ends are right", {"status": "none"}, tuple(self.given.keys() & {"failed"}))]
            if "upper" in self.used:
                offers.append(Offer("such units outlived the upper end", {"status": column.handle}))
            raise Question(
                f"row {row}: the ends enclose a failure, but column {column.name} says censored", offers
            )

    def _tallies(self, times: Floats) -> tuple[Integers, Integers]:
        """The units of each row, and the survivors that leave with them."""
        table, used = self.table, self.used
        count = self._counts("count", blank_is_none=self.roles.tabulates_survivors or bool(self.timing))
        leaving = self._counts("survivors", blank_is_none=True) if "survivors" in used else 0 * count
        if self.timing == "once":
            if "at_risk" in used:
                leaving = self._counts("at_risk") - count
                table.refuse(leaving < 0, "more units failed than were inspected")
            return count, leaving
        if self.timing == "cumulative" or "at_risk" in used or "remaining" in used:
            problem = (
                f"the time is below that of the row above; choose one group of several with {named('where')}"
            )
            table.refuse(np.append(False, np.diff(times) < 0), problem)
        if self.timing == "cumulative":
            count = np.diff(count, prepend=0)
            table.refuse(count < 0, "the cumulative count falls")
        if "at_risk" in used:
            at_risk = self._counts("at_risk")
            if not np.ptp(at_risk):  # The number put on test, repeated.
                at_risk = at_risk - (count + leaving).cumsum() + count + leaving
        elif "remaining" in used:
            left = self._counts("remaining")
            if "count" not in used:
                table.refuse(times[:1] > 0, "the first row must give the units at time 0")
                count, self.timing = -np.diff(left, prepend=left[0]) - leaving, self.timing or "since-last"
                table.refuse(count < 0, "more units remain than the row above left")
            at_risk = left + count + leaving
        else:
            return count, leaving
        lost = at_risk - count - leaving - np.append(at_risk[1:], 0)
        table.refuse(lost < 0, "fewer units are left than the next row has at risk, or than fail in this one")
        if lost[:-1].any():
            self.notes.append("units that are missing from the next row are censored at the time of this one")
        return count, leaving + lost

    def _inspected(
        self, lower: Floats, upper: Floats, times: Floats, count: Integers
    ) -> tuple[Floats, Floats]:
        """Widen exact failures to the intervals that their timing stands for."""
        exact, plan = lower == upper, np.unique(times)
        self.notes.append(TIMINGS[self.timing or "exact"])
        if self.timing == "until-next":
            following = np.append(plan[1:], np.inf)[plan.searchsorted(times)]
            if (exact & np.isinf(following) & (count > 0)).any():
                self.notes.append("the last interval has no end, so its units are censored at its start")
            return lower, np.where(exact, following, upper)
        previous = np.append(-np.inf, plan[:-1])[plan.searchsorted(times)]
        return np.where(exact, -np.inf if self.timing == "once" else previous, lower), upper

    def _two_lists(self) -> Lifetimes:
        lists = []
        for role, sizes in ("column", "count"), ("survivor_times", "survivors"):
            column = self.used[role]
            times, count = self._values(column, np.nan, marks=True), self._counts(sizes, blank_is_none=True)
            listed: Mask = ~np.isnan(times)
            if counts := self.used.get(sizes):
                self.table.refuse(
                    listed == counts.blank, f"only one of {column.name} and {counts.name} is given"
                )
            upper = np.where(column.marked | (role == "survivor_times"), np.inf, times)
            lists.append(Lifetimes(times, upper=upper, count=count, rows=np.arange(times.size)).at(listed))
        return lists[0].joined(lists[1])

    def _whole_units(self, data: Lifetimes) -> Lifetimes:
        """Join each unit's periods at risk, where one starts as the last ends. Covariates may differ between them."""
        labels = [] if data.entry is None else [c for c in self.roles.headed("label") if c.repeats]
        if not labels or data.entry is None or "count" in self.used or self.covariates:
            return data
        unit = np.unique(labels[0].texts, return_inverse=True)[1]
        order = np.lexsort((data.entry, unit))
        prolongs = np.append(
            False, (np.diff(unit[order]) == 0) & (data.entry[order][1:] == data.time[order][:-1])
        )
        if (prolongs & ~np.roll(data.survived[order], 1)).any():
            arguments = {"entry": self.used["entry"].handle, "ignore": labels[0].handle}
            offer = Offer("each period counts as a unit of the age reached", arguments)
            raise Question(f"some units of column {labels[0].name} run on after a failure", [offer])
        if prolongs.any():
            self.notes.append("each unit's periods at risk are joined")
        entry = data.entry[order[~prolongs]]
        return replace(data.at(order[np.append(~prolongs[1:], True)]), entry=entry if entry.any() else None)
