"""The report on the five papers."""

from collections.abc import Sequence

from mcgen.papers.reproduce import PAPERS, Reproduction
from mcgen.report.figures import FIGURES
from mcgen.report.page import Chapter, figure_html, page


def _chapter(done: Reproduction) -> Chapter:
    paper = PAPERS[done.name]
    beyond = [f'<div class="scroll">{done.tables[name].to_html()}</div>' for name in paper.extras]
    figures = [figure_html(*drawn) for drawn in FIGURES[done.name](done)] if done.name in FIGURES else []
    extras = ["<h3>Beyond the paper</h3>"] * bool(beyond) + beyond
    extras += ["<h3>The paper's figures, drawn again</h3>"] * bool(figures) + figures
    return Chapter(paper.short, paper.citation, done.by_table(), extras)


def papers_report(papers: Sequence[Reproduction]) -> str:
    source = "one paper" if len(papers) == 1 else f"{len(papers)} papers"
    introduction = f"We computed or simulated anew every number in the tables and examples of {source}."
    return page("Which printed numbers hold", introduction, list(map(_chapter, papers)))
