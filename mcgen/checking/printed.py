"""A table's printed numbers, each with its labels; and an account of all the other numbers in its lines."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from mcgen.base.errors import brief, some
from mcgen.base.parameters import scalar, spell
from mcgen.checking.captions import CAPTION, OF_POINTS, POWER_TITLE, replications_in
from mcgen.checking.findings import Unjudged
from mcgen.checking.grids import Grid, Sorter
from mcgen.checking.headings import MISFIT, Columns
from mcgen.checking.lines import Line
from mcgen.checking.notation import MISSING, SECOND, decimal_mark, has_digit, is_bracketed, numeral
from mcgen.checking.request import Request
from mcgen.checking.vocabulary import CLAIMS, FRACTION, LAW, SKIP


@dataclass
class Entry:
    """One printed number, as text."""

    line: int
    text: str
    labels: dict[str, Any]


class Printed:
    """One table, read from its lines; or enough of it to pass `most` numbers. With `questions`, it cannot be judged.

    Its `kind` is points, power or measures. `text` is all that stands around its numbers, and `fixed` what that says
    of all of them. `across` are the axes of its columns.
    """

    def __init__(self, lines: list[Line], request: Request, most: int) -> None:
        found = Sorter(lines, request.vocabulary)
        headings = [line for grid in found.grids for line in grid.headings.values()]
        self.request, self.questions, self.unjudged = request, found.questions, list[Unjudged]()
        self.number = next((at[1] for line in found.text if (at := CAPTION.match(line.text)) and at[1]), "")
        self.text = "\n".join(line.text for line in found.text + headings).lower()
        self.fixed, self.across = dict[str, Any](found.fixed), list(found.sections)
        self._has_errors = "standard error" in self.text
        for line in found.text + (headings if request.heading else []):
            counts = line.is_mostly_numbers and not request.vocabulary.axis(line.cells[0])
            words = filter(has_digit, re.sub(r"^Table \S+", "", line.text).split())
            self.account(line.number, words, "without a place" if counts else "as text", counts=counts)
        entries = (entry for grid in found.grids for entry in self._entries(grid, found.sections))
        self.entries = list(itertools.islice(entries, most + 1))
        self.size = len(self.entries)
        self.decimal = request.decimal or decimal_mark([entry.text for entry in self.entries])
        stated = (f"{label} replications" for label in self.labels("replications"))
        self.replications = replications_in("\n".join([self.text, *stated]))
        self._in_percent = [axis for axis in (*CLAIMS, FRACTION) if self._are_percentages(axis)]
        self._whole = ["n", *filter(self._are_whole, request.vocabulary.counts)]
        for labels in self.fixed, *(entry.labels for entry in self.entries):
            labels |= {axis: self.value(axis, text) for axis, text in labels.items()}
        said = {*request.given, *self.axes, *self.fixed}
        self.kind = self._kind(said)
        self._name_axes(said)
        self._choose()

    @property
    def axes(self) -> list[str]:
        return list(dict.fromkeys(axis for entry in self.entries for axis in entry.labels))

    def labels(self, axis: str) -> list[Any]:
        return list(dict.fromkeys(entry.labels[axis] for entry in self.entries if axis in entry.labels))

    def account(self, line: int, texts: Iterable[str], why: str, *, counts: bool = False) -> None:
        self.unjudged += [Unjudged(line, text, why, counts) for text in texts]

    def _entries(self, grid: Grid, sections: list[str]) -> Iterator[Entry]:
        """A number has the labels nearest to its left, so that the halves of a table may stand side by side."""
        word, side = self.request.vocabulary.word, dict[int, str]()
        columns = Columns([*grid.headings.values()], [row for row, _ in grid.rows], self.request)
        self.questions.extend(f"line {columns.rows[0].number}: {text}" for text in columns.questions)
        self.across += [axis for axis in next(iter(columns.top.values()), ()) if axis not in self.across]
        # A caption's second measure is in the brackets, unless it has a place of its own or they hold errors.
        measure, tops = self.fixed.get("measure", ""), {each.get("measure") for each in columns.top.values()}
        if self._has_errors or len(tops) > 1 or "measure" in columns.side.values():
            measure = measure.partition(" ")[0]
        measure = self.request.measure or measure
        for row, said in grid.rows:
            cells = columns.cells(row)
            own = {at: word(cells[at]).on(axis) for at, axis in columns.side.items() if at in cells}
            # A label that is left out is that of the row above, but only outside the labels that are given.
            is_unlabelled = columns.side and not own and not all(map(is_bracketed, cells.values()))
            has_gap = own and any(min(own) < at < max(cells) for at in side.keys() - own)
            if not cells or is_unlabelled or has_gap:
                self.questions.append(f"line {row.number}: {MISFIT}")
                self.account(row.number, row.filled.values(), "without a place", counts=True)
                continue
            side |= own
            labels = {name: said[name] for name in sections if name in said}
            labels |= {columns.side[at]: side[at] for at in sorted(side)}
            for at, text in cells.items():
                if at in own:
                    labels[columns.side[at]] = own[at]
                elif at in columns.top and SKIP not in columns.top[at].values():
                    yield from self._in_cell(row.number, text, labels | columns.top[at], measure)
                elif has_digit(text):
                    self.account(row.number, [text], "beside the values")

    def _in_cell(self, line: int, text: str, labels: dict[str, str], shared: str) -> Iterator[Entry]:
        """Under the measure `bias (mse)`, a number in brackets is an MSE. No other such number is judged."""
        labels = {axis: label for axis, label in labels.items() if SKIP not in (axis, label)}
        own = labels.get("measure", shared)
        measures = (shared if shared.startswith(f"{own} (") else own).removesuffix(")").split(" (")
        second = SECOND.search(text) if numeral(text) or is_bracketed(text) else None
        numbers = [text.replace(second[0], "").strip(), second[0].strip("()[]")] if second else [text]
        for number, measure in zip(numbers, measures, strict=False):
            sign = "%" if "%" in measure and "%" not in number else ""
            named = {"measure": measure.strip("%")} if measure else {}
            if number.lower() not in MISSING:
                yield Entry(line, number + sign, labels | named)
        if second and len(measures) == 1:
            counts = is_bracketed(second[0]) and not self._has_errors
            why = "in brackets, which no --measure such as 'bias (mse)' explains"
            self.account(line, [second[0]], why if counts else "as standard errors", counts=counts)

    def _are_percentages(self, axis: str) -> bool:
        """Levels of 10, 5, 1 and 0.5 are all in percent."""
        bare = (numeral(text) for text in self.labels(axis) if "%" not in text)
        large = [float(number) >= 1 for number in bare if number]
        return any(large) and sum(large) * 2 >= len(large)

    def _are_whole(self, axis: str) -> bool:
        """Labels of 1.0, 2.0 and 3.0 may be meant as integers, but not if 0.5 is among them."""
        return all(float(numeral(text) or 0).is_integer() for text in self.labels(axis))

    def value(self, axis: str, text: str) -> object:
        """What a label on this axis stands for: a number, if it is one."""
        if axis in ("n", "replications") and re.fullmatch(r"[1-9]\d{0,2}([., ]\d{3}){1,4}", text):
            return int(re.sub(r"\D", "", text))
        number = numeral(text, self.decimal) or numeral(text)
        if number is None or axis in ("inspections", "critical"):  # Their commas part a list.
            word = scalar(text)
            return word if isinstance(word, bool) or (word and number) else text
        is_percentage = axis in self._in_percent or "%" in SECOND.sub("", text)
        value = float(Decimal(number) / (100 if is_percentage else 1))
        is_whole = value.is_integer() and abs(value) < 1e15 and ("." not in number or axis in self._whole)
        return int(value) if is_whole else value

    def _kind(self, said: set[str]) -> str:
        """A law that nothing explains is what a power is against, unless it may as well be the null."""
        has_critical = "critical" in said or "critical=" in str(self.labels("statistic"))
        is_power = self.request.power or has_critical or "against" in said or POWER_TITLE.search(self.text)
        if is_power and not self.request.measure:
            return "power"
        if "measure" in said:
            return "measures"
        if LAW not in said or ("power" not in self.text and OF_POINTS.search(self.text)):
            return "points"
        law = next(iter(self.labels(LAW)), self.fixed.get(LAW))
        is_plain = "power" in self.text or "=" in str(self.labels(LAW))
        if "distribution" in self.request.vocabulary.own and not is_plain:
            self.questions.append(
                f"is {brief(law)} the null, or what a power is against? Give --power; or for a null, "
                f"--columns distribution or --label '{law}: distribution={law}'"
            )
        return "power"

    def _fraction_axis(self) -> str:
        """Whether unnamed fractions are levels or probabilities. If both are possible, that is a question.

        Quantiles rise with their probability, and upper critical values fall with their level.
        """
        rows = defaultdict(list)
        for entry in self.entries:
            p, number = entry.labels.get(FRACTION), numeral(entry.text, self.decimal)
            if number and isinstance(p, float):
                rows[repr(entry.labels | {FRACTION: ""})].append((p, float(number)))
        steps = [b[1] - a[1] for row in rows.values() for a, b in itertools.pairwise(sorted(row))]
        rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
        largest = max((p for row in rows.values() for p, _ in row), default=0.3)
        tails = {each.tail for each in self.request.vocabulary.statistics}
        if self.kind != "points" or "tail" in self.axes:
            axis = "level" if largest <= 0.25 else "confidence" if largest >= 0.75 else ""
        elif falling > 2 * rising:
            axis = "level"
        elif largest >= 0.5 or (rising > 2 * falling and tails != {"lower"}):
            axis = "probability" if largest >= 0.5 or "both" not in tails else ""
        else:
            axis = "level" if largest <= 0.25 and tails in ({"lower"}, {"upper"}) else ""
        if not axis or CLAIMS & {*self.axes}:
            flag = "--columns" if FRACTION in self.across else "--rows"
            what = f"what do the labels {some(self.labels(FRACTION), 12)} stand for?"
            self.questions.append(f"{what} Name the axes, as in {flag} level or {flag} probability")
            return FRACTION
        return axis

    def _name_axes(self, said: set[str]) -> None:
        """In a table of power a law is the alternative, and in any other the law that is sampled."""
        names = {LAW: "against" if self.kind == "power" else "distribution"}
        is_size = said & {"critical", "measure"} and "distribution" in self.request.vocabulary.own
        if self.kind == "power" and not (is_size or said & {LAW, "against"}):
            names["distribution"] = "against"
        if FRACTION in self.axes:
            names[FRACTION] = self._fraction_axis()
        self.across = [names.get(axis, axis) for axis in self.across]
        self.fixed = {names.get(axis, axis): label for axis, label in self.fixed.items()}
        for entry in self.entries:
            entry.labels = {names.get(axis, axis): label for axis, label in entry.labels.items()}

    def _choose(self) -> None:
        """Keep the numbers that have the labels asked for. A table's only statistic is the one that the user names."""
        request = self.request
        wanted = {axis: [label] for axis, label in (request.given | request.where).items()}
        printed = {entry.labels.get("statistic") for entry in self.entries}
        if request.statistics and (len(request.statistics) > 1 or len(printed) > 1):
            wanted.setdefault("statistic", [each.name for each in request.statistics])
        for axis in wanted:
            labels = self.labels(axis)
            meant = [self.value(axis, request.vocabulary.word(spell(each)).on(axis)) for each in wanted[axis]]
            heads = {label: str(label).split(" ")[0] if axis == "statistic" else label for label in labels}
            dropped = {label: None for label in labels if label not in meant and heads[label] not in meant}
            if len(dropped) == len(labels) and (labels or axis in request.where):
                has = some(labels, 12) or "none"
                self.questions.append(f"it lacks that {axis}; it has {has}. --label explains a label")
                continue
            for entry in self.entries:
                if entry.labels.get(axis) in dropped:
                    self.account(entry.line, [entry.text], f"as asked, for {axis} {some(dropped, 12)}")
            self.entries = [entry for entry in self.entries if entry.labels.get(axis) not in dropped]
