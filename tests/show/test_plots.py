from pathlib import Path

import numpy as np
import pytest

import mcgen


@pytest.fixture
def power(make):
    laws = [("weibull", {"shape": 3.0}), ("weibull", {"shape": 1.5}), ("makeham", {"theta": 2.0})]
    labels = ["W3", "_W1.5", r"$\oops$"]
    value = [[0.6, 0.2, 0.3], [0.9, 0.4, 0.5]]
    return make(
        "power", value, details={"against": laws}, shape=[2.0], n=[5, 10], against=labels, level=[0.05]
    )


def texts(artists):
    return [each.get_text() for each in artists]


def test_plot_files(power, save, cli):
    save(power)
    for suffix, start in ("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"):
        cli(f"plot t.h5 --x n --out p.{suffix}")
        assert Path(f"p.{suffix}").read_bytes().startswith(start)
    assert "unknown axis 'm'" in cli("plot t.h5 --x m", 2)


def test_every_line_has_a_band_and_a_name(power):
    figure = power.plot("n")
    assert figure.axes[0].lines[1].get_xydata().tolist() == [[5, 0.2], [10, 0.4]]
    assert len(figure.axes[0].collections) == len(figure.axes[0].lines) == 3
    assert texts(figure.legends[0].texts) == ["W3", "_W1.5", r"\$\oops\$"]


def test_alternatives_without_the_parameter_are_named(power):
    with pytest.warns(mcgen.McgenWarning, match=r"no shape: \$\\oops"):
        figure = power.sel(n=10).plot("shape")
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1.5, 0.4], [3, 0.9]]
    assert "oops" in figure.get_supxlabel() and "weibull" in figure.axes[0].get_xlabel()


def test_against_draws_every_alternative(power, study):
    assert power.sel(n=5).plot("against").axes[0].lines[0].get_ydata().tolist() == [0.6, 0.2, 0.3]
    assert power.where(against=["W3", "_W1.5"]).plot("against").axes[0].lines[0].get_xdata().tolist() == [
        1.5,
        3,
    ]
    axes = study.sel(n=20, statistic="test0").plot("against").axes[0]
    assert texts(axes.get_xticklabels()) == list(study.axes["against"])
    assert axes.lines[0].get_ydata().tolist() == study.value[0, 0, :, 0].tolist()


def test_a_broad_study_is_a_map(study):
    axes = study.sel(n=50).plot().axes[0]
    assert np.array_equal(axes.images[0].get_array(), study.value[:, 1, :, 0].T)
    assert texts(axes.get_xticklabels())[0] == r"${\hat{\beta}}_{0.75}$"


def test_values_that_cannot_be_drawn_are_counted(make):
    table = make("percentage_points", [1, np.nan, np.inf], n=[5, 6, 7], probability=[0.5])
    with pytest.warns(mcgen.McgenWarning, match="2 of the 3 values"):
        assert table.plot()._repr_png_().startswith(b"\x89PNG")
