"""Plots of fits, on the data that are hard to draw."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import mcgen
from mcgen.analyses.fits.plots import Curve, fit_figure


def test_a_few_failures_among_many_units_fill_both_panels():
    hours = np.append([300, 700, 900, 1200, 1500, 1900], np.full(1694, 2000.0))
    paper, survival = mcgen.fit("weibull", hours, failed=hours < 2000, intervals="likelihood").plot().axes
    bottom, top = survival.get_ylim()
    assert bottom < 1 - 6 / 1700 and top - bottom < 2 * 6 / 1700
    assert (
        len(paper.get_yticks()) >= 4 and max(float(each.get_text()) for each in paper.get_yticklabels()) < 1
    )


@pytest.mark.parametrize(("least", "most"), [(1e-3, 1e10), (1e5, 9e6), (1e9, 1.001e9), (1e-6, 3e-5)])
def test_the_labels_of_times_do_not_collide(least, most):
    figure = mcgen.fit("lognormal", np.geomspace(least, most, 12), intervals="likelihood").plot()
    figure.draw_without_rendering()
    for axes in figure.axes:
        left, right = axes.get_xlim()
        shown = [each for each in axes.get_xticklabels() if left <= each.get_position()[0] <= right]
        boxes = [each.get_window_extent() for each in shown]
        assert len(boxes) >= 2 and all(one.x1 < other.x0 for one, other in itertools.pairwise(boxes))


def test_a_failure_at_zero_gives_the_table_and_a_plot(cli):
    Path("zero.csv").write_text("time\n0\n2\n3\n5\n9\n")
    assert "Verdict" in cli("compare zero.csv --plot p.png --replications 99 --jobs 1")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_each_group_has_its_own_points_in_its_laws_colour():
    fits = [mcgen.fit("weibull", scale * np.arange(1.0, 9), intervals="likelihood") for scale in (1, 10)]
    paper = fit_figure([Curve("lot", fit.survival, fit._terms.data) for fit in fits], "Lots").axes[0]
    points, laws = paper.lines[:2], paper.lines[2:]
    assert [line.get_xdata()[0] for line in points] == [1, 10]
    assert [line.get_color() for line in points] == [line.get_color() for line in laws] == ["C0", "C1"]


def test_a_pdf_has_no_type_3_fonts():
    mcgen.fit("weibull", "cracks", intervals="likelihood").plot("p.pdf")
    content = Path("p.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_each_record_adds_one_to_the_plotted_cumulative_hazard():
    figure = mcgen.fit("weibull", [1.2, 2.9, 3.4, 5.0, 5.8], design="records").plot()
    steps = figure.axes[1].lines[0]
    assert steps.get_ydata()[:6] == pytest.approx(np.exp(-np.arange(6)))
    assert "Nelson-Aalen" in steps.get_label()
