"""Pandey: the computational approach to tests for the GED."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from mcgen.analyses.fitting import fit
from mcgen.checking import judge
from mcgen.checking.findings import Finding
from mcgen.data.reading import read_data
from mcgen.papers.printed import Part, curve, exact, published, quantity
from mcgen.tables.table import Tables

_CUT_OFFS = {23: ("0.6894382", "1.579667"), 30: ("0.7187328", "1.579667")}
_CLASSES = 5


def normal_size(n: int, level: float) -> float:
    """The exact size of the test of a normal mean with the sd estimated, as the resamples grow."""
    square = special.ndtri(level / 2) ** 2
    return float(special.fdtrc(1, n - 1, (n - 1) * square / (n - square))) if square < n else 0.0


def _sizes() -> Iterator[Finding]:
    for table, printed, row in published("pandey_size"):
        yield Finding(table, row, exact(printed, normal_size(row["n"], row["level"])), across=("n",))


def _power(tables: Tables) -> Iterator[Finding]:
    for table, printed, row in published("pandey_power"):
        n = row["n"]
        null, drawn = (
            curve(tables, "ca_shape", n=n),
            curve(tables, "ca_shape", f"ged shape={row['true_shape']}", n=n),
        )
        size = null.share_beyond(*map(float, _CUT_OFFS[n]))
        note = f"The cut-offs printed for n = {n} give a test of size {size:.1%}, not 5%, which inflates its power."
        if n == 30:
            note += " The caption says n = 23, but the table belongs to n = 30."
        comparison = judge.rate(printed, judge.rejections(null, drawn, row["level"], "both"), 5000)
        yield Finding(table, row, comparison, note, ("true_shape",))


def _example(tables: Tables, data_set: str, printed: dict[str, str], chi_square: str) -> Iterator[Finding]:
    table, x = "section 4", read_data(data_set).lower
    fitted, null = fit("ged", x), curve(tables, "ca_shape", n=x.size)
    shape, rate = fitted.parameters["shape"], 1 / fitted.parameters["scale"]
    values = {"shape": shape, "rate": rate, "loglik": fitted.loglik, "rate at shape 1": 1 / x.mean()}
    for name, text in printed.items():
        yield quantity(table, name, text, values[name.removesuffix(", as first quoted")], data=data_set)
    counts = np.bincount((fitted.survival(x) * _CLASSES).astype(int), minlength=_CLASSES)
    value = float(((counts - counts.mean()) ** 2).sum() / counts.mean())
    note = (
        f"The classes of the chi-square are not given. Assumed: {_CLASSES}, equally probable under the fit."
    )
    yield replace(quantity(table, "chi-square", chi_square, value, note, data=data_set), lacks_input=True)
    note = f"For {data_set}, the two-sided p-value of shape 1 is {null.p_value(shape, 'both')[0]:.2g}."
    for p, text in zip((0.025, 0.975), _CUT_OFFS[x.size], strict=True):
        comparison = judge.point(text, null, p, 100_000)
        yield Finding(table, {"data": data_set, "quantity": f"{p:.1%} cut-off"}, comparison, note)


def findings(tables: Tables) -> list[Finding]:
    bearings = {
        "rate, as first quoted": "0.0314",
        "shape, as first quoted": "5.2589",
        "loglik": "-112.9763",
        "rate": "0.03229609",
        "shape": "5.283211",
        "rate at shape 1": "0.01384308",
    }
    cooling = {
        "rate": "0.01454297",
        "shape": "0.8092874",
        "loglik": "-152.264",
        "rate at shape 1": "0.01677852",
    }
    first = _example(tables, "ball_bearings", bearings, "0.783")
    return [*_sizes(), *_power(tables), *first, *_example(tables, "air_conditioning", cooling, "3.383")]


def parts(_tables: Tables) -> dict[str, Part]:
    inflated = (
        "The paper's cut-offs reject a true null two to three times as often as 5%, which inflates its power."
    )
    narrow = "The printed cut-offs are too close together for a test at 5%."
    return {
        "1": Part("Exact size of the test of a normal mean"),
        "2": Part("Power of the test of shape 1 at n = 23", 5000, inflated),
        "3": Part("Power of the test of shape 1 at n = 30", 5000, inflated),
        "section 4": Part("Fits and cut-offs for two data sets", 100_000, narrow),
    }
