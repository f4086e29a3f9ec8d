import random

import pytest
from matplotlib.mathtext import MathTextParser

import mcgen
from mcgen.show.mathtext import SYMBOLS, as_html, as_tex, as_text, check_math


@pytest.mark.parametrize(
    ("label", "tex", "html", "text"),
    [
        ("L_{0.75}", "$L_{0.75}$", "<i>L</i><sub>0.75</sub>", "L0.75"),
        (r"$\hat\beta^2$", r"${\hat{\beta}}^{2}$", "<i>\u03b2\u0302</i><sup>2</sup>", "\u03b2\u03022"),
        ("\u0393(a<1)", r"$\Gamma(a<1)$", "\u0393(<i>a</i>&lt;1)", "\u0393(a<1)"),
        (r"\text{LN}\mu x", r"${\mathrm{LN}}\mu x$", "LN<i>\u03bcx</i>", "LN\u03bcx"),
        ("T'^2", r"$T{^{\prime}}^{2}$", "<i>T</i>\u2032<sup>2</sup>", "T\u20322"),
        (r"L_\mathrm{max}", r"$L_{\mathrm{max}}$", "<i>L</i><sub>max</sub>", "Lmax"),
    ],
)
def test_each_form(label, tex, html, text):
    assert (as_tex(label), as_html(label), as_text(label)) == (tex, html, text)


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
