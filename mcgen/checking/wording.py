"""Sentences on how a table was understood, and on why it may differ."""

from collections.abc import Iterable

from mcgen.checking.cases import Study, Test
from mcgen.checking.diagnosis import Change
from mcgen.checking.labels import brief_list
from mcgen.errors import listed


def subject(study: Study) -> str:
    tests = study.tests
    kind = "Power" if study.power else "Critical values" if tests[0].level else "Percentage points"
    parts = [f"{kind} of {listed(list(dict.fromkeys(test.statistic.name for test in tests)))}"]
    if len(nulls := {test.null for test in tests}) == 1 and all(nulls):
        parts.append(f"for the {tests[0].null} distribution")
    if study.scale == 100:
        parts.append("in percent")
    if study.printed_as:
        parts.append(f"printed as {study.printed_as.text}")
    return ", ".join(parts)


def axes_as_read(study: Study) -> str:
    cells = [case.parameters for case in study.cases if case.test]

    def renamed(names: Iterable[str]) -> list[str]:
        return ["level" if name == "confidence" else name for name in names]

    def axes(names: Iterable[str]) -> str:
        labels = {name: list(dict.fromkeys(cell[name] for cell in cells if name in cell)) for name in names}
        return "; ".join(f"{name} = {brief_list(found)}" for name, found in labels.items() if found)

    first = study.cases[0].entry
    side, top = renamed(first.side), renamed(first.top)
    others = [name for name in cells[0] if name not in (*side, *top, "statistic")]
    parts = {"Rows": axes(side), "Columns": axes(top), "Besides": axes(others)}
    return " ".join(f"{where}: {text}." for where, text in parts.items() if text)


def _blame(*, most: bool) -> str:
    return f"Most cells {'differ' if most else 'lie well off'}, so the definition is a likelier cause than misprints."


def change_fits(test: Test, change: Change, *, most: bool) -> str:
    renaming = (
        ", and the probabilities named level" if test.probability and change.reading.alternative else ""
    )
    return f"{_blame(most=most)} The table fits {change.words}. Check it again with {change.flags}{renaming}."


def no_change_fits(test: Test, *, most: bool) -> str:
    text = "No simple change of tail or factor fits. Compare the formula, the null and what is estimated."
    if nuisance := test.statistic.nuisance:
        text += f" If the {nuisance.parameter} was fitted, give --nuisance estimated."
    return f"{_blame(most=most)} {text}"
