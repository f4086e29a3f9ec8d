"""The report on the papers: the verdicts on their numbers, and their figures drawn again."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from mcgen.analyses.fits.plots import Curve, survival_figure
from mcgen.analyses.fitting import fit
from mcgen.checking.page import Chapter, figure_html, page
from mcgen.data.reading import read_data
from mcgen.papers.asgharzadeh import fibres
from mcgen.papers.reproduce import PAPERS, Reproduction
from mcgen.show.figures import single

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


def _chapter(done: Reproduction) -> Chapter:
    paper = PAPERS[done.name]
    extras = []
    if paper.extras:
        extras += ["<h3>Beyond the paper</h3>", *(done.tables[name].to_html() for name in paper.extras)]
    if done.name in _FIGURES:
        extras.append("<h3>The paper's figures, drawn again</h3>")
        extras += [figure_html(*drawn) for drawn in _FIGURES[done.name](done)]
    return Chapter(paper.short, paper.citation, done.by_table(), extras)


def papers_report(papers: Sequence[Reproduction]) -> str:
    source = "one paper" if len(papers) == 1 else f"{len(papers)} papers"
    introduction = f"We computed or simulated anew every number in the tables and examples of {source}."
    return page("Which printed numbers hold", introduction, list(map(_chapter, papers)))
