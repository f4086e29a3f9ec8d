"""Regenerate a paper's tables, and judge each of its printed numbers."""

from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from mcgen.base.parameters import DEFAULT_REPLICATIONS, MOST_REPLICATIONS, whole
from mcgen.checking.findings import Finding, JudgedTable, replications_text
from mcgen.papers import alkhedhairi, asgharzadeh, mahmoud, pandey, sultan
from mcgen.papers.printed import Part
from mcgen.tables import runner
from mcgen.tables.config import document
from mcgen.tables.config.planning import plan
from mcgen.tables.table import Tables


@dataclass(frozen=True)
class Paper:
    """Its `module` has `findings(tables)` and `parts(tables)`. `extras` names tables that the paper does not print."""

    module: ModuleType
    short: str
    citation: str
    extras: tuple[str, ...] = ()


PAPERS = {
    "ged-order-statistics": Paper(
        sultan,
        "Sultan: order statistics of the GED",
        "K. S. Sultan (2007), Order Statistics from the Generalized Exponential Distribution and Applications, "
        "doi:10.1080/03610920601077188",
    ),
    "ged-computational-approach": Paper(
        pandey,
        "Pandey: the computational approach",
        "A. Pandey, Computational Approach in Testing of Hypothesis for Generalized Exponential Distribution",
    ),
    "weibull-stress-strength": Paper(
        asgharzadeh,
        "Asgharzadeh, Kazemi and Kundu: stress-strength",
        "Asgharzadeh, Kazemi and Kundu, on P(X > Y) for Weibull samples under hybrid censoring, arXiv:1707.05804",
        ("table_2_likelihood", "table_2_nested"),
    ),
    "hnbuet": Paper(
        mahmoud,
        "Mahmoud and Rady: the HNBUET test",
        "M. A. W. Mahmoud and D. M. Rady (2013), Testing Exponentiality against HNBUET Class Based on Goodness of "
        "Fit Approach, doi:10.21608/absb.2013.6580",
        ("table_2_scaled",),
    ),
    "lfr-grouped": Paper(
        alkhedhairi,
        "Al-khedhairi: grouped LFR data",
        "A. Al-khedhairi (2008), Parameters Estimation for a Linear Exponential Distribution Based on Grouped Data",
        ("likelihood_ratio",),
    ),
}


@dataclass(frozen=True)
class Reproduction:
    name: str
    tables: Tables
    findings: list[Finding]

    def _judged(self, name: str, part: Part) -> JudgedTable:
        """A part is judged by the tables that bear its name. One that has none draws on the others."""
        title = f"table {name}" if name.isdigit() else name
        own = [table for key, table in self.tables.items() if key.startswith(title.replace(" ", "_"))]
        ours = replications_text(
            [int(n) for table in own or self.tables.values() for n in table.replications.flat]
        )
        basis = f"Replications in the paper: {part.theirs:,}. Ours: {ours}, from seed {self.tables.seed}."
        findings = [found for found in self.findings if found.table == name]
        heading = f"{title.capitalize()}. {part.subject}"
        return JudgedTable(heading, findings, basis if part.theirs else "", part.explanation)

    def by_table(self) -> list[JudgedTable]:
        return [self._judged(*each) for each in PAPERS[self.name].module.parts(self.tables).items()]

    def records(self) -> list[dict[str, Any]]:
        return [found.record(self.name) for found in self.findings]


def reproduce(
    name: str, folder: Path, replications: int | None = None, jobs: int | None = None
) -> Reproduction:
    """`replications` sets the tables of points and power. It can shorten the costly studies, but not lengthen them."""
    planned = plan(document.read(document.shipped_configs()[name]))
    if replications is not None:
        count = whole(200, MOST_REPLICATIONS)("replications", replications)
        for index, table in enumerate(planned.tables):
            if table.replications >= min(count, DEFAULT_REPLICATIONS):
                planned.tables[index] = replace(table, replications=count)
    tables = runner.execute(planned, folder / f"{name}.h5", jobs=jobs)
    return Reproduction(name, tables, PAPERS[name].module.findings(tables))
