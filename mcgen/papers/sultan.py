"""Sultan (2007): correlation tests and BLUE pivots for the GED."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcgen.analyses.fitting import fit
from mcgen.base.sample import evaluate
from mcgen.checking import judge
from mcgen.checking.findings import Finding
from mcgen.checking.judge import Comparison
from mcgen.data.reading import read_data
from mcgen.laws.order import blue, order_moments
from mcgen.papers.printed import Part, curve, published, quantity
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.catalogue.order_statistics import PIVOTS
from mcgen.procedures.parsing import parse
from mcgen.tables.table import Tables

_THEIRS, _SHAPE = 10_000, 5.2589
_CELL = ("shape", "observed_fraction", "n")
_INTERVALS = {
    "blue_r1": "-.538 .389 -.327 .228 -.278 .197",
    "blue_r2": ".607 1.955 .711 1.529 .729 1.447",
    "blue_r3": "-.802 .287 -.410 .188 -.336 .169",
}
_MEANS = """0.7273 0.9408 1.9500 1.2255 1.3437 1.4551 1.5628 1.6689 1.7750 1.8826 1.9928 2.1072 2.2271 2.3544 2.4913
2.6407 2.8068 2.9956 3.2168 3.4871 3.8399 4.3587 5.376"""
_WEIGHTS = """0.03028 0.02846 0.02730 0.02636 0.02554 0.02479 0.02408 0.02341 0.02276 0.02212 0.02149 0.02087 0.02024
0.01961 0.01897 0.01831 0.01762 0.01692 0.01617 0.01537 0.01449 0.01350 0.01226"""


def _points(tables: Tables) -> Iterator[Finding]:
    for table, printed, row in published("sultan_points"):
        null = curve(tables, row["statistic"], **{name: row[name] for name in _CELL})
        comparison = judge.point(printed, null, row["probability"], _THEIRS)
        yield Finding(table, row, comparison, across=("probability",))


def _power(tables: Tables) -> Iterator[Finding]:
    for table, printed, row in published("sultan_power"):
        cell = {name: row[name] for name in _CELL}
        curves = (
            curve(tables, row["statistic"], **cell),
            curve(tables, row["statistic"], row["against"], **cell),
        )
        comparison = judge.rate(printed, judge.rejections(*curves, row["level"], "lower"), _THEIRS)
        note = "The test rejects for small values, as these tables imply; the paper's text says large."
        yield Finding(table, row, comparison, note, ("against", "level"))


def _widths(tables: Tables) -> Iterator[Finding]:
    for table, printed, row in published("sultan_widths"):
        cell = tables["table_8"].sel(measure="width", **row)
        # Two of the widths are proportional to the estimated scale, whose mean the paper simulated too.
        weights = blue("ged", row["n"], shape=row["shape"])
        scale_variance = 0 if row["statistic"] == "blue_r1" else weights.cov[1, 1]
        their_se = math.sqrt((cell.se**2 * cell.replications + cell.value**2 * scale_variance) / _THEIRS)
        comparison = judge.simulated(printed, float(cell.value), float(cell.se), their_se)
        yield Finding(table, row, comparison, across=("statistic", "confidence"))


def _decisions(tables: Tables) -> Iterator[Finding]:
    note = (
        "Printed: 1 for rejection, on a random sample that is not printed. Regenerated: the rejection rate."
    )
    samples = {"GE(0,1,2)": "t1", "GE(1,1,2)": "t2", "G(0,2,10)": "t1", "G(2,2,10)": "t2"}
    for fraction, (sample, statistic) in itertools.product((1.0, 0.8), samples.items()):
        printed, against = (
            ("0", "ged shape=2") if sample.startswith("GE") else ("1", "gamma scale=2 shape=10")
        )
        cell = tables["section_2.4"].sel(statistic=statistic, observed_fraction=fraction, against=against)
        rate, count = cell.value.item(), cell.replications.item()
        z = judge.binomial_z(float(printed), (rate * count + 0.5) / (count + 1), 1)
        comparison = Comparison(printed, rate, cell.se.item(), z, abs(z) >= judge.DIFFERS_AT)
        parameters = {"observed_fraction": fraction, "sample": sample}
        yield Finding("section 2.4", parameters, comparison, note, ("sample",), lacks_input=True)


def _interval_end(
    tables: Tables, name: str, n: int, shape: float, estimate: float, printed: str, end: str
) -> Comparison:
    """An end of a 95% interval is judged as the point of its pivot."""
    pivot, null = PIVOTS[name], curve(tables, name, n=n, shape=shape)
    sd, p = pivot.sd(blue("ged", n, shape=shape)), 0.975 if end == "lower" else 0.025

    def back(x: float) -> float:
        return (estimate - x if pivot.target == "location" else estimate / x - (name == "blue_r2")) / sd

    return judge.point(printed, null, p, _THEIRS, lambda q: pivot.end(estimate, 1.0, sd, q), back)


def _intervals(tables: Tables) -> Iterator[Finding]:
    note = "95% intervals at shape 2, for estimates of 0 for the location and 1 for the scale."
    for name, numbers in _INTERVALS.items():
        places = itertools.product((10, 20, 25), ("lower", "upper"))
        for (n, end), printed in zip(places, numbers.split(), strict=True):
            comparison = _interval_end(
                tables, name, n, 2, float(PIVOTS[name].target == "scale"), printed, end
            )
            yield Finding(
                "section 3", {"statistic": name, "n": n, "end": end}, comparison, note, ("n", "end")
            )


def _bearings(tables: Tables) -> Iterator[Finding]:
    table, x = "section 4", np.sort(read_data("ball_bearings").lower)
    fitted, weights = fit("ged", x).parameters, blue("ged", 23, shape=_SHAPE)
    quoted = "The shape and scale are quoted as MLEs, and are not quite. The rest of the example uses the quoted shape."
    yield quantity(table, "shape", str(_SHAPE), fitted["shape"], quoted)
    yield quantity(table, "scale", "31.85", fitted["scale"], quoted)
    for name, printed in ("t1", "0.9984"), ("t2", "0.9975"):
        statistic = find_procedure(name)
        value = evaluate(statistic.evaluator(parse(statistic, {"n": 23, "shape": _SHAPE})), x[None])[0]
        yield quantity(table, name, printed, value)
    scale = float(weights.scale_only @ x)
    retyped = float(weights.scale_only @ np.where(np.arange(23) == 12, 68.44, x))
    note = f"The paper types one 68.64 as 68.44, which would give a BLUE of {retyped:.5f}."
    yield quantity(table, "BLUE of the scale", "30.8658", scale, note)
    yield quantity(table, "variance of the BLUE", "0.01147", weights.scale_only_variance)
    for end, printed in ("lower", "25.4583"), ("upper", "38.2997"):
        comparison = _interval_end(tables, "blue_p", 23, _SHAPE, scale, printed, end)
        yield Finding(table, {"quantity": f"{end} end of the 95% interval"}, comparison)
    means = order_moments("ged", 23, shape=_SHAPE).mean
    for name, numbers, values in ("mean", _MEANS, means), ("weight", _WEIGHTS, weights.scale_only):
        for i, (printed, value) in enumerate(zip(numbers.split(), values, strict=True), 1):
            yield replace(quantity(table, name, printed, value, i=i), across=("quantity",))


def findings(tables: Tables) -> list[Finding]:
    judges = _points, _power, _widths, _decisions, _intervals, _bearings
    return [found for each in judges for found in each(tables)]


def parts(_tables: Tables) -> dict[str, Part]:
    long_tail = "The printed lower tail is too long at shape 0.5"
    misprint = (
        "0.760 is a misprint, ten times too large. Table 7's long tail also widens R3's intervals a little."
    )
    bearings = "The quoted shape and scale are not quite the MLEs, and the third mean is a misprint."
    return {
        "1": Part("Percentage points of the correlation T1", _THEIRS),
        "2": Part("Percentage points of the correlation T2", _THEIRS),
        "3": Part("Power of the test by T1", _THEIRS),
        "4": Part("Power of the test by T2", _THEIRS),
        "5": Part("Percentage points of the pivot R1", _THEIRS, f"{long_tail}, and at 1% for shape 2."),
        "6": Part("Percentage points of the pivot R2", _THEIRS),
        "7": Part("Percentage points of the pivot R3", _THEIRS, f"{long_tail}."),
        "8": Part("Mean widths of the intervals", _THEIRS, misprint),
        "section 2.4": Part("Decisions of the tests on four random samples", 1),
        "section 3": Part("Intervals from the three pivots", _THEIRS),
        "section 4": Part("The ball bearings", _THEIRS, bearings),
    }
