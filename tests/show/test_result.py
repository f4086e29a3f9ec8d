"""A result's rows, in each of their forms; and numbers as a person would write them."""

import html
import re
import warnings
from dataclasses import dataclass

import pytest

import mcgen
from mcgen.show.numbers import error_of_ends, interval_record, number, span, with_error
from mcgen.show.result import Columns, Result


@dataclass(frozen=True, repr=False)
class Example(Result):
    label: str
    _brief = ("label",)

    def _rows(self):
        yield "Data", self.label, "", "a note"
        records = [{"name": "a", "x": 1.23456, "to": 2}, {"name": self.label, "x": 100.0, "to": 3000}]
        shown = {
            "": "name",
            "x": lambda row: number(row["x"], 2),
            "ends": lambda row: span(row["x"], row["to"]),
        }
        yield Columns(records, shown)
        yield "A sentence."


def test_text_lines_up_and_a_label_stays_text():
    result = Example("<b>\n")
    assert str(result).splitlines() == [
        "Data         <b>",
        "             a note",
        "        x  ends",
        "a     1.2  1.23456 to 2",
        "<b>   100      100 to 3,000",
        "A sentence.",
    ]
    assert "<b>" not in result._repr_html_() and repr(result) == r"Example(label='<b>\n')"
    assert result.to_pandas()["x"].tolist() == [1.23456, 100]


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("fit weibull cracks", lambda: mcgen.fit("weibull", "cracks")),
        ("test hnbuet_scaled leukemia", lambda: mcgen.apply_test("hnbuet_scaled", "leukemia")),
        ("critical hnbuet --n 20", lambda: mcgen.critical_values("hnbuet", n=20)),
    ],
)
def test_the_shell_print_and_a_notebook_have_the_same_words(cli, line, call):
    with warnings.catch_warnings(action="ignore"):
        result = call()
    in_notebook = html.unescape(re.sub("<.*?>", " ", result._repr_html_())).partition("Warning")[0]
    assert cli(line).endswith(f"{result}\n") and in_notebook.split() == str(result).split()


def test_a_data_frame_holds_the_numbers():
    fit = mcgen.fit("weibull", "cracks")
    shape = fit.to_pandas().set_index("name").loc["shape"]
    assert (shape["estimate"], shape["lower"], shape["upper"]) == (
        fit.parameters["shape"],
        *fit.intervals["shape"],
    )
    critical = mcgen.critical_values("hnbuet", n=20)
    assert critical.to_pandas()["upper.value"].tolist() == [critical.upper.value]
    points = mcgen.quantile("hnbuet", [0.9, 0.95], n=20)
    assert points.to_pandas()["se"].tolist() == list(points.se)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (24610.0, "24,610"),
        (1234567.8, "1,234,570"),
        (-5e-5, "-0.00005"),
        (2e-9, "2e-09"),
        (3e15, "3e+15"),
        (0.0, "0"),
    ],
)
def test_a_number_has_an_exponent_only_if_it_is_very_large_or_small(value, text):
    assert number(value) == text


def test_simulated_numbers_have_the_digits_that_their_errors_support():
    assert (
        with_error(24_612.3, 48) == "24,610 (se 50)"
        and with_error(1.23456e7, 3e4) == "12,350,000 (se 30,000)"
    )
    assert span(24_612.3, 35_021.0, (50, 300)) == "24,610 to 35,000"
    assert span(1e9 + 1, 1e9 + 8) == "1,000,000,001 to 1,000,000,008"
    assert "at most 6% of its distance" in error_of_ends([interval_record("a", 30, (25, 40), (0.3, 0.1))])
    assert error_of_ends([interval_record("a", 30, (25, 40))]) == ""
