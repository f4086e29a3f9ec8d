"""Give each printed number all that holds for it, from its labels, the flags and the captions."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from mcgen.base.errors import McgenError, brief, listed, some
from mcgen.base.kinds import MEASURES
from mcgen.base.parameters import spell
from mcgen.checking.arithmetic import Formula
from mcgen.checking.notation import has_digit, numeral
from mcgen.checking.printed import Entry, Printed
from mcgen.checking.request import parameters_of
from mcgen.checking.targets import KINDS, Target
from mcgen.checking.vocabulary import CLAIMS, settings_in
from mcgen.procedures.catalogue import PROCEDURES
from mcgen.procedures.parsing import accepted, parse_needed

PERCENT = Formula("100*x")


class Case(NamedTuple):
    """`printed` is None if the number is garbled, and `target` if it cannot be simulated; `fault` then says why."""

    entry: Entry
    printed: str | None
    parameters: dict[str, Any]
    target: Target | None
    fault: str


class Understood:
    """The `cases` of one printed table, as far as it is understood, and the `series` to simulate for them."""

    def __init__(self, table: Printed) -> None:
        self.table, self.request = table, table.request
        self.cases = [*map(self._case, table.entries)]
        self.targets = [case.target for case in self.cases if case.target]
        self.series = list(dict.fromkeys(each for target in self.targets for each in target.part.series))
        if table.kind != "points" and not self.request.printed_as:
            self._find_percentages()

    def _case(self, entry: Entry) -> Case:
        printed, words = numeral(entry.text, self.table.decimal), self.request.given | entry.labels
        try:
            target = self._target(words)
        except McgenError as error:
            label = entry.labels.get(getattr(error, "parameter", ""))
            is_garbled = isinstance(label, str) and has_digit(label) and "=" not in label
            return Case(entry, None if is_garbled else printed, words, None, str(error).removesuffix("."))
        fault = "" if printed else f"{brief(entry.text)} is not a number"
        return Case(entry, printed, target.stated, target, fault)

    def _target(self, said: dict[str, Any]) -> Target:
        """What a number estimates. What the flags and its labels have `said` comes before the captions."""
        request, (make, ours) = self.request, KINDS[self.table.kind]
        overruled = {*said, *(CLAIMS if CLAIMS & said.keys() else ())}
        words = {name: value for name, value in self.table.fixed.items() if name not in overruled} | said
        label, asked = str(words.pop("statistic", "")), request.statistics
        if not (statistic := asked[0] if len(asked) == 1 else PROCEDURES.get(label.split(" ")[0])):
            hint = f"--label '{label}: lilliefors'" if label else "mcgen check FILE lilliefors"
            raise McgenError(f"which statistic is {brief(label) if label else 'this'}? Name it, as in {hint}")
        label = label if label.startswith(f"{statistic.name} ") else statistic.name
        its, law = {*accepted(statistic)}, "against" if "against" in words else "distribution"
        of_law = {*parameters_of(words.get(law))} - its
        # A caption may speak of anything, and a word may be for another statistic. The parser refuses the rest.
        for name in words.keys() - its - ours - of_law:
            if name not in said or name in request.vocabulary.own - request.columns_named:
                del words[name]
        meant = words | settings_in(label)
        if apart := {name: meant.pop(name) for name in of_law & words.keys()}:
            meant[law] = {"distribution": meant[law], **apart}
        given = {name: meant[name] for name in meant if name not in (ours | request.columns_named) - its}
        cell, unused = parse_needed(statistic, given, ("prior", "linex", "resamples"))
        target = make(cell, {key: meant[key] for key in meant.keys() - (its - CLAIMS)})
        hidden = {"confidence", "replications", "bootstrap", *unused, *its - given.keys()}
        shown = {name: value for name, value in words.items() if name not in hidden}
        target.stated, target.printed_as = {"statistic": label} | shown | target.stated, request.printed_as
        return target

    def _find_percentages(self) -> None:
        """Shares are in percent if the user, the text or their signs say so, or if they are too large for shares."""
        measures = {target.measure for target in self.targets}
        shares = {name for name in measures if MEASURES[name].share}
        says_so = re.search(r"\bper ?cent\b|\(%\)|in %", self.table.text)
        found: set[str] = set()
        if self.request.percent:
            found |= shares or measures
        elif says_so:
            found |= shares
        for name in measures:
            cases = [case for case in self.cases if case.target and case.target.measure == name]
            sizes = [size for case in cases if (size := float(case.printed or 0))]
            too_large = name in ("power", "coverage") and sum(size > 1 for size in sizes) * 3 > len(sizes)
            if too_large or sum("%" in case.entry.text for case in cases) * 2 > len(sizes):
                found.add(name)
        for target in self.targets:
            target.printed_as = PERCENT if target.measure in found else None

    def question(self) -> str:
        """The first that stands in the way of a verdict. A number's labels must tell it from all the others."""
        advice = "Name the axes with --rows and --columns, where - skips one; or pick a label with --where"
        if self.table.questions:
            return self.table.questions[0]
        if not self.cases:
            return "no column holds printed numbers; give --column-labels"
        if not any(case.target and case.printed for case in self.cases):
            first = next((case for case in self.cases if case.printed), self.cases[0])
            hint = "" if "--" in first.fault else f" Give what is lacking as a flag. {advice}"
            return f"line {first.entry.line}: {first.fault}.{hint}"
        alike = defaultdict(list)
        for entry, _, labels, target, _ in self.cases:
            if target:
                alike[repr(labels | {"level": None} if target.critical else labels)].append(entry)
        if same := next((entries for entries in alike.values() if len(entries) > 1), None):
            lines = some(dict.fromkeys(entry.line for entry in same), 12)
            shared = ", ".join(f"{axis} = {spell(label)}" for axis, label in same[0].labels.items())
            if len({entry.labels.get("level") for entry in same}) > 1:
                advice = "A critical value has one level: pick it with --level"
            elif self.targets[0].has_two_points:
                advice += ". Label a pair of points as in --column-labels '5% lower,5% upper'"
            return f"line{'s' if ',' in lines else ''} {lines}: several numbers have the labels {shared}. {advice}"
        # 1,234 may be a whole number; and for a two-sided test, 3,27 may be its lower and its upper point.
        commas = [case.entry for case in self.cases if "," in case.entry.text and not self.request.decimal]
        pairs = [re.fullmatch(r"(\d+), ?[1-9]\d*\**", entry.text) for entry in commas]
        are_pairs = all(pairs) and any(int(pair[1]) for pair in pairs if pair)
        if commas and (not self.table.decimal or (are_pairs and self.targets[0].has_two_points)):
            return (
                f"line {commas[0].line}: is the comma in {commas[0].text} a decimal mark? Give --decimal , if so, and "
                "--decimal . for thousands. A lower and an upper point need a column each, headed lower and upper"
            )
        return ""

    def subject(self) -> str:
        """What the numbers are, as in `Power of gini`. A default null is named, since it is easily overlooked."""
        first, cells = self.targets[0], [each.cell for each in self.targets]
        measures = dict.fromkeys(MEASURES[each.measure].title for each in self.targets if each.measure)
        points = "critical values" if first.tail else "percentage points"
        what = listed(measures) if measures else points
        if what == "power" and "against" not in first.stated:
            what = "size"
        text = f"{what.capitalize()} of {listed(dict.fromkeys(cell.procedure.name for cell in cells))}"
        null, *others = {cell.words.get("distribution") for cell in cells}
        return f"{text}, for the {null} distribution" if null and not others else text

    def remarks(self) -> list[str]:
        """How the table was read."""
        places, axes = {"Rows": list[str](), "Columns": [], "Besides": []}, self.table.axes
        for name in dict.fromkeys(name for target in self.targets for name in target.stated):
            labels = dict.fromkeys(spell(each.stated[name]) for each in self.targets if name in each.stated)
            place = "Columns" if name in self.table.across else "Rows" if name in axes else "Besides"
            if name != "statistic" or name in axes:
                places[place].append(f"{name} = {some(labels, 12)}")
        found = [" ".join(f"{place}: {'; '.join(texts)}." for place, texts in places.items() if texts)]
        for target in self.targets:
            if formula := target.printed_as:
                way = "in percent" if formula is PERCENT else f"as {formula.text}"
                found.append(f"The {target.measure or 'point'} is printed {way}.")
            if target.tail == "both" and not target.critical:
                found.append("The level is two-sided, half in each tail; for one tail, give --alternative.")
        if self.table.kind == "power" and "bootstrap" in self.table.fixed:
            found.append("Any bootstrap of ours is the warp-speed one, as the text says that the table's is.")
        return [*dict.fromkeys(found), *self.request.notes]
