"""Random expressions on hostile samples: the kernel must give what NumPy gives.

A sum or a logarithm may differ from NumPy's in its last bits, and later steps may magnify that without limit.
So `blur` marks each such step, and NumPy's own answers under small changes there give the tolerance.
An expression with no such step must agree exactly.
"""

import os
import random

import numpy as np
import pytest
from scipy import special

from mcgen.base.sample import evaluate
from mcgen.compiler.tracing.evaluator import traced

EXPRESSIONS = int(os.environ.get("MCGEN_TEST_EXPRESSIONS", 40))
ROUNDED = "exp expm1 log log1p log2 sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh"
# v is a vector of n, s a number, m an n-by-n array, b a mask of n; c and k are a real and a whole constant.
ELEMENTWISE = [
    *(f"({{X}} {sign} {{{other}}})" for sign in "+-*/" for other in "Xs"),
    *("(-{X})", "abs({X})", "np.sqrt({X})", "np.sign({X})", "np.floor({X})", "np.square({X})"),
    *("np.maximum({X}, {X})", "np.minimum({X}, {s})", "np.fmax({X}, {X})", "np.clip({X}, -1, {c})"),
    *("np.where({X} > {X}, {X}, {c})", "(({X} == {X}) * {c})", "np.nan_to_num({X}, posinf=9, neginf=-9)"),
    *("blur({X} ** {k})", "blur(np.power({X} + 0.0, {X}))", "blur(({X} + 0.0) ** 1.5)"),
    *["blur(np.{f}({X}))"] * 6,
    *("blur(special.ndtr({X}))", "blur(special.log_ndtr({X}))", "blur(special.erf({X}))"),
]
RULES = {
    "v": [
        *(rule.replace("X", "v") for rule in ELEMENTWISE),
        *(
            "{v}[::-1]",
            "(np.sort({v}) + 0.0)",
            "np.cumsum({v})",
            "np.cumprod({v})",
            "np.diff({v}, prepend={s})",
        ),
        *("np.concatenate([{v}[2:], {v}[:2]])", "{v}[np.clip(i + {k}, 0, n - 1)]", "np.where({b}, {v}, {v})"),
        *("np.maximum.accumulate({v})", "blur({m}).sum(0)", "{m}.max(axis=1)", "np.diagonal({m})", "{m}[-1]"),
        *("blur(np.triu({m}, {k})).sum(1)", "np.append({v}[1:], {s})", "({v} * i)"),
    ],
    "s": [
        *(rule.replace("X", "s") for rule in ELEMENTWISE[::2]),
        *[
            *(
                "blur({v}).sum()",
                "blur({v}).mean()",
                "blur({v}).var()",
                "blur({v})[::2].std(ddof=1)",
                "{v}.min()",
            ),
            *("np.max({v}[1:])", "blur({v}.prod())", "blur({v}) @ {v}", "np.median({v})", "{v}[{k}]"),
            *("np.quantile({v}, 0.3)", "({b}.sum() + 0.0)", "blur({v})[{b}].sum()", "(np.argmax({v}) + 0.0)"),
            *("blur({m}).mean()", "{m}.min()", "blur({m})[i[:, None] > i].sum()", "max({s}, {s})"),
        ]
        * 2,
    ],
    "m": [*(rule.replace("X", "m") for rule in ELEMENTWISE[::2]), "{m}.T", "np.tril({m})", "({m} * {v})"],
    "b": ["({v} < {s})", "({v} >= {v})", "({v} != {v})", "({b} & ~{b})", "({b} | {b})", "np.isfinite({v})"],
}
LEAVES = {
    "v": ["x"],
    "s": ["x[0]", "x[-2]", "np.float64({c})"],
    "m": ["(x[:, None] - {v})", "np.add.outer(x, x)", "np.outer({v}, x)", "abs(np.subtract.outer(x, x))"],
    "b": ["(x > 0)", "(x <= x[1])"],
    "c": ["0.0", "1.0", "-2.0", "0.3", "2.5"],
    "k": ["-2", "-1", "0", "1", "2", "3"],
    "f": ROUNDED.split(),
}


def expression(rng, kind, depth):
    class Parts:
        def __getitem__(self, part):
            return expression(rng, part, depth - rng.choice([1, 1, 2]))

    text = rng.choice(RULES[kind] if depth > 0 and kind in RULES else LEAVES[kind]).format_map(Parts())
    return f"({text})" if kind == "s" else text


def hostile_samples(rng, n):
    plain, signed = rng.exponential(size=(8, n)), rng.normal(size=(8, n)) * 3
    tied, broken = rng.integers(-3, 4, (8, n)) / 2, rng.normal(size=(9, n))
    broken[np.arange(9), rng.integers(n, size=9)] = [np.nan, np.inf, -np.inf] * 3
    return np.vstack([plain, signed, tied, broken])


@pytest.mark.parametrize("seed", range(EXPRESSIONS))
def test_the_kernel_equals_numpy(seed):
    rng, chooser = np.random.default_rng(seed), random.Random(seed)
    n, texts = chooser.randint(4, 12), [expression(chooser, "s", 4) for _ in range(3)]
    text, samples = sorted(texts, key=len)[1], hostile_samples(rng, n)

    def function(blur):
        return eval(
            f"lambda x: {text}", {"np": np, "special": special, "n": n, "i": np.arange(n), "blur": blur}
        )

    def answers(blur):
        of_sample = function(blur)
        with np.errstate(all="ignore"):
            return np.array([of_sample(x) for x in samples], float)

    expected = answers(lambda value: value)
    nearby = [
        answers(lambda value: value * (1 + rng.uniform(-2e-15, 2e-15, np.shape(value)))) for _ in range(12)
    ]
    found = evaluate(traced(function(lambda value: value), n), samples)
    with np.errstate(all="ignore"):
        same = [(each == expected) | (np.isnan(each) & np.isnan(expected)) for each in (found, *nearby)]
        doubt = np.where(same[1:], 0, np.nan_to_num(abs(nearby - expected), nan=np.inf)).max(0)
        wrong = ~same[0] & ~(abs(found - expected) <= 20 * doubt) & (doubt < 1e300)
    assert not wrong.any(), (text, samples[wrong][0], found[wrong][0], expected[wrong][0])
