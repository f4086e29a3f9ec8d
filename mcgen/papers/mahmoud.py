"""Mahmoud and Rady (2013): exponentiality against HNBUET ageing."""

from collections.abc import Iterator
from dataclasses import replace

from mcgen.analyses.hnbuet import NULL_VARIANCE, hnbuet_asymptotics, hnbuet_efficiency
from mcgen.checking import judge
from mcgen.checking.findings import Finding
from mcgen.laws.law import law
from mcgen.papers.printed import Part, curve, published, quantity
from mcgen.tables.table import Tables

_THEIRS = 10_000


def _points(tables: Tables) -> Iterator[Finding]:
    note = "These hold only for an exponential mean of 1."
    for table, printed, row in published("mahmoud_points"):
        comparison = judge.point(printed, curve(tables, "hnbuet", n=row["n"]), row["probability"], _THEIRS)
        yield Finding(table, row, comparison, note, ("probability",))


def _power(tables: Tables) -> Iterator[Finding]:
    note = "The Weibull with theta = 1 is the null itself, so its power must be the level."
    for table, printed, row in published("mahmoud_power"):
        null, drawn = (
            curve(tables, "hnbuet", each, n=row["n"]) for each in (None, law(row["against"], row["theta"]))
        )
        comparison = judge.rate(printed, judge.rejections(null, drawn, row["level"], "upper"), _THEIRS)
        yield Finding(table, row, comparison, note, ("against",))


def _efficiencies(_tables: Tables) -> Iterator[Finding]:
    yield quantity("section 2", "null variance", "16.583", NULL_VARIANCE)
    note = "The two rivals' efficiencies are taken as the paper quotes them."
    for table, printed, row in published("mahmoud_efficiency"):
        found = hnbuet_efficiency(row["against"])
        for name, text, value in (
            ("efficiency", printed, found.efficiency),
            ("ratio to Mugdadi and Ahmad", row["ratio_to_first"], found.ratio(row["mugdadi_ahmad"])),
            (
                "ratio to Mahmoud and Abdul Alim",
                row["ratio_to_second"],
                found.ratio(row["mahmoud_abdul_alim"]),
            ),
        ):
            yield replace(
                quantity(table, name, text, value, note, against=row["against"]), across=("quantity",)
            )


def _examples(_tables: Tables) -> Iterator[Finding]:
    note = (
        "Our copy lacks the data, so the usual version is assumed. A match confirms it; a gap proves nothing."
    )
    for data_set, unit, printed in ("leukemia", 1, "15.9033"), ("ball_bearings", 10, "158.6605"):
        value = hnbuet_asymptotics(data_set, mean=unit).statistic
        found = quantity("section 7", "hnbuet", printed, value, note, data=data_set)
        yield replace(found, lacks_input=found.comparison.differs)


def findings(tables: Tables) -> list[Finding]:
    return [found for part in (_points, _power, _efficiencies, _examples) for found in part(tables)]


def _why_no_power(tables: Tables) -> str:
    published_test, scaled = (tables[name].value for name in ("table_2", "table_2_scaled"))
    return (
        f"The paper prints a power of 1 throughout; we find {published_test.min():.3f} to {published_test.max():.3f}. "
        "The statistic depends on the unit of time, and its critical values are for an exponential mean of 1. These "
        "alternatives have shorter lives, which shrink the statistic, so the test often rejects less than under the "
        f"null. On data divided by their mean, it has a power of up to {scaled.max():.3f}: see the end of this paper's "
        "tables."
    )


def parts(tables: Tables) -> dict[str, Part]:
    return {
        "1": Part("Critical values of the HNBUET statistic", _THEIRS),
        "2": Part("Power of the HNBUET test", _THEIRS, _why_no_power(tables)),
        "3": Part(
            "Pitman efficiencies",
            explanation="An efficiency is divided by the null's standard deviation, and the paper's variance is "
            "wrong: see section 2. That accounts for the LFR; the other two are off by other factors.",
        ),
        "section 2": Part("The null variance", explanation="The exact value is 37/12."),
        "section 7": Part("The statistic on two data sets"),
    }
