import random

import pytest
from matplotlib.mathtext import MathTextParser

import mcgen
from mcgen.show.mathtext import SYMBOLS, as_html, as_tex, check_math


@pytest.mark.parametrize(
    ("label", "tex", "html"),
    [
        ("L_{0.75}", "$L_{0.75}$", "<i>L</i><sub>0.75</sub>"),
        (r"$\hat\beta^2$", r"${\hat{\beta}}^{2}$", "<i>\u03b2\u0302</i><sup>2</sup>"),
        ("\u0393(a<1)", r"$\Gamma(a<1)$", "\u0393(<i>a</i>&lt;1)"),
        (r"\text{LN}\mu x", r"${\mathrm{LN}}\mu x$", "LN<i>\u03bcx</i>"),
        ("T'^2", r"$T{^{\prime}}^{2}$", "<i>T</i>\u2032<sup>2</sup>"),
        (r"L_\mathrm{max}", r"$L_{\mathrm{max}}$", "<i>L</i><sub>max</sub>"),
    ],
)
def test_each_form(label, tex, html):
    assert (as_tex(label), as_html(label)) == (tex, html)


@pytest.mark.parametrize(
    "label",
    [
        r"\input{a}",
        "a$b",
        "50%",
        "a&b",
        "x^^41",
        "a_b_c",
        "{a",
        "a}",
        "",
        r"\hat",
        "{" * 20 + "a" + "}" * 20,
        "a" * 200,
        5,
    ],
)
def test_anything_else_is_refused(label):
    with pytest.raises(mcgen.McgenError, match="math"):
        check_math("math", label)


def test_matplotlib_takes_whatever_is_accepted():
    rng, accepted = random.Random(1), 0
    words = [
        *"aB1_^_^{}{}'+-=<>*/|()[],.:;!",
        r"\,",
        r"\hat",
        r"\overline",
        r"\widetilde",
        r"\mathrm ",
        r"\mu ",
    ]
    labels = [f"\\{name}" for name in SYMBOLS]
    for label in labels + ["".join(rng.choices(words, k=5)) for _ in range(300)]:
        try:
            check_math("math", label)
        except mcgen.McgenError:
            continue
        MathTextParser("path").parse(as_tex(label))
        accepted += 1
    assert accepted > 100
