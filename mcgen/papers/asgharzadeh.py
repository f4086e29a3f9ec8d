"""Asgharzadeh, Kazemi and Kundu: stress-strength reliability under hybrid censoring.

The available copy has lost its formulas and settings, so every number is judged under assumed ones.
"""

from collections.abc import Iterator
from typing import Any

from mcgen.analyses.stress_strength import StressStrength, stress_strength
from mcgen.checking import judge
from mcgen.checking.findings import Finding
from mcgen.papers.printed import Part, exact, published
from mcgen.tables.table import Tables

_THEIRS, _THEIR_RESAMPLES, _OUR_RESAMPLES = 1000, 250, 100_000
_SCHEMES = {1: ((45, 2.5), (40, 2.5)), 2: ((35, 1.7), (25, 2.2))}
# The ends of each method's interval, and its estimate; under each scheme.
_EXAMPLE = {
    "mle": ("0.2723 0.5193 0.3958", "0.2781 0.5267 0.4024"),
    "amle": ("0.2617 0.4891 0.3872", "0.2960 0.5531 0.4092"),
    "bayes": ("0.2937 0.4829 0.3933", "0.2870 0.5371 0.4238"),
    "boot_p": ("0.3045 0.5523", "0.3359 0.5711"),
    "boot_t": ("0.3106 0.5526", "0.3484 0.5964"),
}


def fibres(**options: Any) -> StressStrength:
    return stress_strength("fibre_20mm", "fibre_10mm", shift=0.75, **options)


def _study(tables: Tables, table: str, source: str) -> Iterator[Finding]:
    note = (
        "Assumed: 30 units in each sample, shape 1.5, both thetas 1, 95% intervals, a parametric bootstrap, "
        "prior 1 all zeros, prior 2 with a = 1 and b = 2."
    )
    parts = [each for name, each in tables.items() if name.startswith(f"table_{table}")]
    for _, printed, row in published(source):
        part = next(each for each in parts if row["method"] in each.axes["method"])
        schemes = {"scheme_x": f"{row['r1']},{row['T1']}", "scheme_y": f"{row['r2']},{row['T2']}"}
        cell = part.sel(**schemes, method=row["method"], measure=row["measure"].replace("length", "width"))
        ours = cell.value.item(), cell.se.item(), cell.replications.item()
        comparison = judge.average(printed, *ours, _THEIRS)
        yield Finding(table, row, comparison, note, ("method", "measure"), lacks_input=True)


def _example(number: int) -> Iterator[Finding]:
    scheme_x, scheme_y = _SCHEMES[number]
    result = fibres(scheme_x=scheme_x, scheme_y=scheme_y, resamples=_OUR_RESAMPLES)
    note = f"Scheme {number} is assumed to be (r, T) = {scheme_x} and {scheme_y}."
    for method, numbers in _EXAMPLE.items():
        found = getattr(result, method)
        for index, printed in enumerate(numbers[number - 1].split()):
            name, value = ("lower", "upper", "estimate")[index], (*found.interval, found.value)[index]
            if method.startswith("boot"):
                se = found.interval_se[index]
                comparison = judge.average(printed, value, se, found.resamples, _THEIR_RESAMPLES)
            else:
                comparison = exact(printed, value)
            parameters = {"scheme": number, "method": method, "quantity": name}
            yield Finding("section 6.2", parameters, comparison, note, ("quantity",), lacks_input=True)


def findings(tables: Tables) -> list[Finding]:
    studies = *_study(tables, "1", "asgharzadeh_estimates"), *_study(tables, "2", "asgharzadeh_lengths")
    return [*studies, *_example(1), *_example(2)]


def parts(_tables: Tables) -> dict[str, Part]:
    lost = (
        "Our copy of the paper has lost its formulas and settings, so these are compared under assumed ones."
    )
    return {
        "1": Part("Means and MSEs of the estimates of P(X > Y)", _THEIRS, lost),
        "2": Part("Mean lengths of the intervals", _THEIRS, lost),
        "section 6.2": Part(
            "The carbon fibres",
            explanation=f"{lost} The bootstrap ends come from {_THEIR_RESAMPLES} resamples in the paper, and from "
            f"{_OUR_RESAMPLES:,} here.",
        ),
    }
