"""Turn the columns of a layout into the lifetimes of its units."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcgen.base.arrays import Floats, Integers
from mcgen.base.errors import McgenError, brief
from mcgen.data import numerals, patterns, status
from mcgen.data.cells import Mask
from mcgen.data.choices import TIMINGS
from mcgen.data.columns import Body, Column
from mcgen.data.lifetimes import Lifetimes
from mcgen.data.offered_flags import Offer, question
from mcgen.data.roles import Roles
from mcgen.data.table import Table

States = NDArray[np.str_]


def _disputed(lower: Floats, upper: Floats, state: States) -> Mask:
    """The rows whose ends enclose a failure, and whose status is censored.

    Where failures lie between such ends too, these are the bins of a table, and the censored outlived theirs.
    """
    enclosed = np.isfinite(upper) & (lower < upper)
    return enclosed & (state == "right") & ~(enclosed & (state != "right")).any()


@dataclass
class Builder:
    """It adds its assumptions to the notes and the warnings of `body`."""

    body: Body
    table: Table
    roles: Roles

    def lifetimes(self) -> Lifetimes:
        roles, table = self.roles, self.table
        if roles.survivor_times:
            return self._side_by_side(roles.times, roles.survivor_times)
        state = self._states()
        lower, upper = self._single(roles.value, state) if roles.value else self._paired(state)
        if roles.since:
            start = table.numbers(roles.since)
            table.refuse(np.maximum(lower, upper) < start, f"the row ends before its {roles.since.name}")
            lower, upper = lower - start, upper - start
        # Survivors leave at their row's time, or at the end of its interval.
        times = np.where(np.isfinite(upper), upper, lower)
        count = table.counts(roles.count, blank_is_none=roles.tabulates_survivors or bool(roles.timing))
        count, leaving = self._tallies(count, times)
        if roles.timing not in (None, "exact"):
            lower, upper = self._inspected(lower, upper, times, count)
            times = np.where(np.isfinite(upper), upper, lower)
        entry = table.numbers(roles.entry, 0) if roles.entry else np.zeros(times.size)
        if roles.entry and np.isnan(roles.entry.numbers).any():
            self.body.notes.append(f"a unit with no {roles.entry.name} is taken to be watched from new")
        # A unit that entered after its interval began was still working then.
        lower = np.where((entry > 0) & (lower < entry) & (entry < upper) & np.isfinite(upper), entry, lower)
        data = Lifetimes(
            lower, upper=upper, count=count, rows=table.rows, entry=entry if entry.any() else None
        )
        if leaving.any():
            if (lower < times).any() and roles.timing != "once":
                self.body.notes.append(
                    "withdrawn units are taken to have survived to the end of their interval"
                )
            gone = replace(data, time=times, upper=np.full(times.size, np.inf), count=leaving)
            data = data.joined(gone.occupied())
        elif roles.unit and data.entry is not None:
            data = self._whole_units(data, roles.unit)
        return data

    def _states(self) -> States:
        column, meaning = self.roles.status, self.roles.meaning
        state = np.full(self.table.rows.size, "", "U8")
        if column and meaning:
            of = {cell: meaning.of(cell) for cell in set(column.cells)}
            for each in set(of.values()):
                state[column.among({cell for cell in of if of[cell] == each})] = each
            self.table.refuse(state == "", f"the status is missing in column {column.name}")
            self.body.notes.append(str(meaning))
        return state

    def _single(self, column: Column, state: States) -> tuple[Floats, Floats]:
        table, running = self.table, column.marked
        if "*" in column.text and (starred := running & np.char.endswith(column.cells, "*")).any():
            self.body.warnings.append(
                f"a star, as in {column.cells[starred.argmax()]}, is taken to mark a survivor"
            )
        if column.ranged or "<" in column.text:
            ends = [numerals.span(cell) or (cell, cell) for cell in column.cells]
            table.refuse(column.blank, f"the cell is empty in column {column.name}")
            lower = table.values(column, [end for end, _ in ends], -np.inf)
            upper = table.values(column, [end for _, end in ends], np.inf)
        elif self.roles.until or self.roles.choices.until is not None:
            lower = table.values(column, column.cells, np.nan)
            blank = np.isnan(lower)
            lower = upper = np.where(blank, self._last_seen(column), lower)
            table.refuse(np.isnan(lower), f"neither {column.name} nor the end of observation is given")
            running = running | blank
            self.body.notes.append(f"a blank in column {column.name} means censored")
        else:
            offer = Offer(
                f"--until {'DATE' if column.dated else 'TIME'}", "such units were still running then"
            )
            lower = upper = table.values(
                column, column.cells, hint="" if self.roles.status else question("", [offer])
            )
        misfit = ((state == "interval") & (lower == upper)) | (running & (state != "") & (state != "right"))
        table.refuse(misfit, "the status does not fit a single value; intervals need --lower and --upper")
        if (disputed := _disputed(lower, upper, state)).any():
            assert self.roles.status
            name = self.roles.status.name
            if status.says_survived(self.roles.status):
                table.refuse(
                    disputed, lambda i: f"{column.cells[i]} is a failure, but column {name} says it survived"
                )
            self.body.notes.append(
                f"{column.cells[disputed.argmax()]} is a failure, whose time {name} marks as inexact"
            )
        survived = running | ((state == "right") & ~disputed)
        lower = np.where(survived & np.isfinite(upper), upper, lower)
        return np.where(state == "left", -np.inf, lower), np.where(survived, np.inf, upper)

    def _last_seen(self, values: Column) -> Floats:
        if self.roles.until:
            return self.table.numbers(self.roles.until, np.nan)
        end = self.table.parse([str(self.roles.choices.until)], dated=values.dated)
        if np.isnan(end[0]):
            kind = "a date such as 2024-12-31" if values.dated else "a time"
            raise McgenError(f"--until takes a column or {kind}, not {brief(self.roles.choices.until)}")
        return end

    def _paired(self, state: States) -> tuple[Floats, Floats]:
        first, second, table = self.roles.lower, self.roles.upper, self.table
        assert first and second
        lower, upper = table.numbers(first, -np.inf), table.numbers(second, np.inf)
        if self.roles.meaning is status.SURV:
            upper = np.where(state == "interval", upper, lower)
        if (flagged := (upper == -1) & (lower >= 0)).any():  # As WeibullR marks them.
            upper = np.where(flagged, np.inf, upper)
            self.body.notes.append("an upper end of -1 means censored")
        spans = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
        clash = (spans & (state == "left") & (lower != 0)) | (
            np.isinf(upper) & (state != "") & (state != "right")
        )
        table.refuse(clash, "the status contradicts the two ends; correct one of them")
        flags = self.roles.status
        if flags and self.roles.open("status") and not status.says_survived(flags):
            offers = [
                Offer(f"--ignore {flags.handle}", "the ends are right"),
                Offer(f"--status {flags.handle}", f"such units survived to their {second.name}"),
            ]
            problem = f"the ends enclose a failure, but column {flags.name} says censored"
            table.refuse(_disputed(lower, upper, state), question(problem, offers))
        if (spans & (state == "right")).any():
            self.body.notes.append(f"survivors are censored at their {second.name}")
        # Some files repeat the one known end of a left- or right-censored row.
        lower = np.where((state == "right") & np.isfinite(upper) & (lower < upper), upper, lower)
        return np.where(state == "left", -np.inf, lower), np.where(state == "right", np.inf, upper)

    def _tallies(self, count: Integers, times: Floats) -> tuple[Integers, Integers]:
        """The units of each row, and the survivors that leave with them."""
        roles, table = self.roles, self.table
        leaving = table.counts(roles.survivors, blank_is_none=True) if roles.survivors else 0 * count
        if roles.timing == "once":
            if roles.at_risk:
                leaving = table.counts(roles.at_risk) - count
                table.refuse(leaving < 0, "more units failed than were inspected")
            return count, leaving
        if roles.timing == "cumulative" or roles.at_risk or roles.remaining:
            table.refuse(
                np.append(False, np.diff(times) < 0),
                "the time is below that of the row above; if the file holds several groups, choose one with --where",
            )
        if roles.timing == "cumulative":
            count = np.diff(count, prepend=0)
            table.refuse(count < 0, "the cumulative count falls")
        if roles.at_risk:
            at_risk = table.counts(roles.at_risk)
            if not np.ptp(at_risk):  # The number put on test, repeated.
                at_risk = at_risk - (count + leaving).cumsum() + count + leaving
        elif roles.remaining:
            left = table.counts(roles.remaining)
            if not roles.count:
                table.refuse(times[:1] > 0, "the first row must give the units at time 0")
                count, roles.timing = -np.diff(left, prepend=left[0]) - leaving, roles.timing or "since-last"
                table.refuse(count < 0, "more units remain than the row above left")
            at_risk = left + count + leaving
        else:
            return count, leaving
        lost = patterns.unaccounted(at_risk.astype(float), (count + leaving).astype(float)).astype(np.int64)
        table.refuse(lost < 0, "fewer units are left than the next row has at risk, or than fail in this one")
        if lost[:-1].any():
            self.body.notes.append(
                "units that are missing from the next row are censored at the time of this one"
            )
        return count, leaving + lost

    def _inspected(
        self, lower: Floats, upper: Floats, times: Floats, count: Integers
    ) -> tuple[Floats, Floats]:
        """Widen exact failures to the intervals that their timing stands for."""
        timing, exact, plan = self.roles.timing, lower == upper, np.unique(times)
        assert timing
        self.body.notes.append(TIMINGS[timing])
        if timing == "until-next":
            following = np.append(plan[1:], np.inf)[plan.searchsorted(times)]
            if (exact & np.isinf(following) & (count > 0)).any():
                self.body.notes.append("the last interval has no end, so its units are censored at its start")
            return lower, np.where(exact, following, upper)
        previous = np.append(-np.inf, plan[:-1])[plan.searchsorted(times)]
        return np.where(exact, -np.inf if timing == "once" else previous, lower), upper

    def _side_by_side(self, failures: Column, survivors: Column) -> Lifetimes:
        table, lists = self.table, []
        for column, sizes in (failures, self.roles.count), (survivors, self.roles.survivors):
            times = table.values(column, column.cells, np.nan)
            listed, count = ~np.isnan(times), table.counts(sizes, blank_is_none=True)
            gaps = ~listed & (np.cumsum(listed[::-1])[::-1] > 0)
            if gaps.any() and (failures.blank == survivors.blank).any():
                self.body.notes.append(
                    f"column {column.name} has no value in row {table.rows[gaps.argmax()]}"
                )
            if sizes:
                table.refuse(listed == sizes.blank, f"only one of {column.name} and {sizes.name} is given")
            upper = np.where(column.marked | (column is survivors), np.inf, times)
            lists.append(
                Lifetimes(times[listed], upper=upper[listed], count=count[listed], rows=table.rows[listed])
            )
        return lists[0].joined(lists[1])

    def _whole_units(self, data: Lifetimes, labels: Column) -> Lifetimes:
        """Join each unit's periods at risk, where one starts as the last ends."""
        assert data.entry is not None
        chain = patterns.continuations(labels, data.entry, data.time)
        if chain is None:
            return data
        order, prolongs = chain
        after_failure = prolongs & ~np.roll(data.survived[order], 1)
        prolongs &= ~after_failure
        if after_failure.any():
            self.body.warnings.append(
                f"some units of column {labels.name} run on after a failure. "
                "Each such period is taken as a further unit, of the age reached"
            )
        self.body.notes.append("each unit's periods at risk are joined")
        entry = data.entry[order[~prolongs]]
        return replace(data.at(order[np.append(~prolongs[1:], True)]), entry=entry if entry.any() else None)
