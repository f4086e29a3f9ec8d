"""The report on the papers: the verdicts on their numbers, and their figures drawn again."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from html import escape
from itertools import chain

import numpy as np
from matplotlib.figure import Figure

from mcgen.analyses.fits.plots import Curve, survival_figure
from mcgen.analyses.fitting import fit
from mcgen.checking.charts import figure_html, z_chart
from mcgen.checking.findings import tally
from mcgen.checking.page import KEY, page, section
from mcgen.data.reading import read_data
from mcgen.papers.asgharzadeh import fibres
from mcgen.papers.reproduce import PAPERS, Reproduction
from mcgen.show.figures import single
from mcgen.show.markup import paragraph

Figures = Iterator[tuple[str, Figure]]


def _power_curves(paper: Reproduction) -> Figures:
    for number, name in enumerate(("2", "3"), 1):
        table, (figure, axes) = paper.tables[f"table_{name}"], single("true shape", "power at level 5%")
        shapes = [values["shape"] for _, values in table._details["against"]]
        value, se = table.value.ravel(), table.se.ravel()
        printed = [
            (f.parameters["true_shape"], float(f.comparison.printed))
            for f in paper.findings
            if f.table == name
        ]
        axes.plot(shapes, value, marker=".", label="regenerated")
        axes.fill_between(shapes, value - 2 * se, value + 2 * se, alpha=0.25)
        axes.plot(*zip(*printed, strict=True), "x", color="firebrick", label="printed")
        axes.set_ylim(0, 1.03)
        axes.legend(frameon=False, loc="lower right")
        yield f"Figure {number}. Power of the two-sided test of shape 1 at n = {table.axes['n'][0]}.", figure


def _shape_posterior(_paper: Reproduction) -> Figures:
    figure, axes = single("Weibull shape", "posterior density")
    draws, (shapes, density) = (
        fibres(bayes=way, resamples=19).bayes._shapes for way in ("gibbs", "quadrature")
    )
    axes.hist(draws, bins=60, density=True, alpha=0.5, label=f"{draws.size:,} MCMC draws")
    axes.plot(shapes, density, color="black", label="exact")
    axes.set_xlim(draws.min(), draws.max())
    axes.legend(frameon=False)
    yield "Figure 1. The posterior of the common shape, for the complete fibre data under prior 1.", figure


def _hazard_and_survival(_paper: Reproduction) -> Figures:
    data = read_data("cracks")
    fits = {"linear failure rate": fit("lfr", data), "exponential": fit("exponential", data)}
    figure, axes = single("time", "hazard per month")
    months = np.linspace(0, data.time.max(), 50)
    for (name, fitted), style in zip(fits.items(), ("-", "--"), strict=True):
        axes.plot(months, fitted.hazard(months), style, label=name)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    yield "Figure 1. The fitted hazards of the cracks data; time is in months.", figure
    curves = [Curve(name, fitted.survival, data) for name, fitted in fits.items()]
    yield "Figure 2. The empirical and fitted survival functions.", survival_figure(curves)


_FIGURES: dict[str, Callable[[Reproduction], Figures]] = {
    "ged-computational-approach": _power_curves,
    "weibull-stress-strength": _shape_posterior,
    "lfr-grouped": _hazard_and_survival,
}


def _opening(done: Reproduction) -> Iterator[str]:
    """What was found in one paper. Only the tables that do not hold get a word of their own."""
    tables, told = done.by_table(), set()
    yield f'<h3><a href="#{done.name}">{escape(PAPERS[done.name].short)}</a></h3>{paragraph(tally(tables))}'
    for index, table in enumerate(tables):
        if table.explanation or any(each.verdict != "agrees" for each in table.findings):
            found = escape(f"{tally([table])} {table.furthest()}")
            yield f'<p><a href="#{done.name}-{index}">{escape(table.heading)}</a>. {found}</p>'
            yield paragraph("" if table.explanation in told else table.explanation, "why")
            told.add(table.explanation)


def _chapter(done: Reproduction) -> Iterator[str]:
    """A paper's tables in full. Numbers with other parameters get a grid of their own."""
    paper, tables = PAPERS[done.name], done.by_table()
    yield f'<h2 id="{done.name}">{escape(paper.short)}</h2>{paragraph(paper.citation)}'
    yield z_chart(tables)
    for index, table in enumerate(tables):
        grids = defaultdict(list)
        for found in table.findings:
            grids[*found.parameters, found.across].append(found)
        yield from section(table, f"{done.name}-{index}", grids.values())
    if paper.extras:
        yield from ("<h3>Beyond the paper</h3>", *(done.tables[name].to_html() for name in paper.extras))
    if done.name in _FIGURES:
        yield "<h3>The paper's figures, drawn again</h3>"
        yield from (figure_html(*drawn) for drawn in _FIGURES[done.name](done))


def papers_report(papers: Sequence[Reproduction]) -> str:
    """The findings of all papers come first, and then their tables."""
    source = "one paper" if len(papers) == 1 else f"{len(papers)} papers"
    total = tally([table for done in papers for table in done.by_table()])
    introduction = (
        f"We computed or simulated anew every number in the tables and examples of {source}. {total}"
    )
    parts = chain(["<h2>Findings</h2>"], *map(_opening, papers), [KEY], *map(_chapter, papers))
    return page("Which printed numbers hold", introduction, parts)
