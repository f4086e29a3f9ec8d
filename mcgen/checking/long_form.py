"""A table as it was understood, one number to a line. Mended by hand, that is a valid input again."""

import csv
import io
from collections.abc import Iterable

from mcgen.checking.cases import Understood
from mcgen.checking.entries import Entry, Printed
from mcgen.checking.vocabulary import SKIP
from mcgen.parameters import spell

# Stands for a label that the reader could not tell.
_UNKNOWN = "?"
# A column called alternative would be read as the law that a power is against.
_HEADINGS = {"alternative": "rejects"}

Row = tuple[dict[str, object], str]


def _labels(entry: Entry, labels: dict[str, object]) -> dict[str, object]:
    return dict.fromkeys(labels, _UNKNOWN) if entry.fault else labels


def _rows(table: Understood | Printed) -> Iterable[Row]:
    if isinstance(table, Printed):
        return [(_labels(entry, {**entry.fixed, **entry.labels}), entry.text) for entry in table.entries]
    # A number that cannot be simulated has only its own labels, so it gets those that all the others share.
    first, *others = (case.parameters for case in table.cases if case.target)
    shared = {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}
    stated = {"replications": table.table.replications} if table.table.replications else {}
    return [
        (
            (case.parameters if case.target else shared | _labels(case.entry, case.parameters)) | stated,
            f"{case.printed}{'%' * (case.scale == 100)}" if case.printed else case.entry.text,
        )
        for case in table.cases
    ]


def long_form(table: Understood | Printed) -> str:
    """CSV. What has no place in the table comes last, for the user to label."""
    rows, text = list(_rows(table)), io.StringIO()
    axes = list(dict.fromkeys(axis for labels, _ in rows for axis in labels))
    shared = {axis: label for axis, label in rows[0][0].items() if axis == "statistic"} if rows else {}
    unjudged = table.unjudged if isinstance(table, Printed) else table.table.unjudged
    rows += [
        (dict.fromkeys(axes, _UNKNOWN) | shared, each.text.strip("()")) for each in unjudged if each.counts
    ]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*(_HEADINGS.get(axis, axis) for axis in axes), "printed"])
    writer.writerows([*(spell(labels.get(axis, SKIP)) for axis in axes), number] for labels, number in rows)
    return text.getvalue()
