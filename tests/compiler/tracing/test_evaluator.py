import math
import os
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats

from mcgen.base.arrays import LANES
from mcgen.base.sample import Sample, evaluate
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import _loaded, traced
from mcgen.compiler.tracing.stages import through_kernel

TIMES = np.random.default_rng(0).exponential(size=(40, 12))
CALLS = []


def weighted(x, a=0.3):
    y = x / x.mean()
    return (y**a * np.arange(len(x))).sum() + np.exp(-a * abs(y[:, None] - y)).mean() + y[len(x) // 2]


def test_one_kernel_serves_every_size_and_parameter():
    traced(weighted, 12)
    kernels = _loaded.cache_info().currsize
    for n, a in (5, 1.7), (8, -0.2), (11, 0.3):
        function = partial(weighted, a=a)
        expected = [function(x[:n]) for x in TIMES]
        np.testing.assert_allclose(evaluate(traced(function, n), TIMES), expected, rtol=1e-13)
    assert _loaded.cache_info().currsize == kernels


def test_the_same_bits_in_threads_in_another_process_and_beside_any_neighbours(tmp_path):
    evaluator = traced(weighted, 12)
    expected = evaluate(evaluator, TIMES)
    with ThreadPoolExecutor(4) as pool:
        assert all((each == expected).all() for each in pool.map(partial(evaluate, evaluator), [TIMES] * 20))
    spoilt = TIMES.copy()
    spoilt[::2, 3] = -1e6
    assert (evaluate(evaluator, spoilt)[1::2] == expected[1::2]).all()

    script = "import pickle, sys; f, *a = pickle.load(sys.stdin.buffer); print(f(*a).tobytes().hex())"
    (tmp_path / "file").touch()  # No folder can be made in it, so the process compiles for itself.
    variables = {"MCGEN_CACHE_DIR": str(tmp_path / "file"), "PYTHONPATH": os.pathsep.join(sys.path)}
    sent = pickle.dumps((evaluate, evaluator, TIMES))
    reply = subprocess.check_output([sys.executable, "-c", script], input=sent, env=os.environ | variables)
    assert reply.decode().strip() == expected.tobytes().hex()


def extremes(factor, values, offset, out):
    CALLS.append(factor)
    out[:, 0], out[:, 1] = values.min(1) * factor, values.max(1) + offset[:, 0]


SOLVER = SimpleNamespace(extremes=extremes)  # So that it is not copied, as a user's helper is.


def test_statistics_share_a_stage_only_if_it_is_the_same_and_leave_the_samples_alone():
    def staged(x, part, factor=2, power=2, offset=1.0):
        x **= power
        return through_kernel(SOLVER.extremes, 2, x, offset, settings=(factor,))[part] + x.sum()

    samples, out = Sample(TIMES[:LANES]).stacked(), np.empty((1, LANES))
    counts = []
    for changes in {}, {"part": 1}, {"factor": 3}, {"power": 3}, {"offset": 2.0}, {}:
        function = partial(staged, **{"part": 0} | changes)
        expected = [function(x.copy()) for x in TIMES[:LANES]]
        CALLS.clear()
        traced(function, 12)(samples, out)
        counts.append(len(CALLS))
        np.testing.assert_allclose(out[0], expected, rtol=1e-14)
    assert counts == [1, 0, 1, 1, 1, 0]
    assert (TIMES[:LANES] == samples.time[0].T).all()


def test_masked_pairs_of_a_large_sample_take_little_memory():
    n = 1000
    evaluator = traced(lambda x: (x[:, None] > x)[np.triu(np.ones((n, n), bool), 1)].sum(), n)
    assert len(pickle.dumps(evaluator)) < 30 * n
    tracemalloc.start()
    inversions = evaluate(evaluator, np.array([np.arange(n), -np.arange(n)]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert inversions.tolist() == [0, math.comb(n, 2)] and peak < 1000 * n


def test_a_guard_of_the_users_raises_only_for_a_sample_that_meets_it():
    def guarded(x):
        if x[0] < 100 and (x <= 0).any():
            raise ValueError("positive, please")
        return x[0]

    evaluator = traced(guarded, 12)
    assert (evaluate(evaluator, TIMES) == TIMES[:, 0]).all()
    assert evaluate(evaluator, np.array([[200.0] + [-1] * 11])) == 200
    with pytest.raises(ValueError, match="positive, please"):
        evaluate(evaluator, TIMES - 0.1)


def test_samples_that_are_too_short_are_refused():
    with pytest.raises(ValueError, match="do not hold samples of 13"):
        evaluate(traced(np.sum, 13), TIMES)


def swallowed(x):
    try:
        return np.einsum("i", x).sum()  # here
    except Exception:
        return 0.0


def handled(x):
    try:
        return math.log(x[0] - 1)  # here
    except ValueError:
        return 0.0


def iterated(x):
    guess = x.sum()
    while guess > 1:  # here
        guess /= 2
    return guess


def nested(x):
    return swallowed(x) + 1


def shared_memory(x):
    pairs = np.outer(x, x)
    pairs.ravel()[0] = 0  # here
    return pairs.sum()


def in_a_list(x):
    values = list(x)
    values.sort()  # here
    return values[0]


def minimised(x):
    return optimize.minimize_scalar(lambda a: abs(x - a).sum()).x  # here


def endless(x):
    return sum(x[k % 12] for k in range(10**9))  # here


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (swallowed, "np.einsum"),
        (nested, "np.einsum"),
        (handled, "Python number"),
        (iterated, "too many decisions"),
        (shared_memory, "changed in place"),
        (endless, "too long"),
        (lambda x: x.astype(np.float32).sum(), "float32"),  # here
        (lambda x: ((x > 1).sum() + 10**6) ** 4, "too large"),  # here
        (lambda x: (x > 1).sum() ** -1, "negative"),  # here
        (lambda x: x[x > 1] @ x[x < 1], "length of a selection"),  # here
        (lambda x: (float(x[0]) > 1) + (float(x[1]) > 1), "truth values"),  # here
        (lambda x: x[12], "out of bounds"),  # here
        (lambda x: x[0] + 1e-20 * np.random.default_rng().random(), "random"),  # here
        (lambda x: x[0] if type(x[0]) is float else 0, "type"),  # here
        (in_a_list, r"list\.sort\(\), which np.sort replaces"),
        (minimised, "^scipy.optimize.minimize_scalar is not traced"),
        (lambda x: stats.shapiro(x)[0], "^scipy.stats.shapiro is not traced"),  # here
        (lambda x: stats.pearsonr(x, x * x)[1], "^SciPy's pvalue is not traced"),  # here
        (lambda x: np.median(x, keepdims=True)[0], "median .*the traced form got an unexpected"),  # here
        (lambda x: x + "a", r"^[^_]* \(/"),  # here
        (lambda x: np.add(x[::2].ravel(), 1, out=x[::2]).sum(), "changed in place"),  # here
        (lambda x: x * 2, "one number"),  # here
    ],
)
def test_a_refusal_gives_its_reason_and_the_users_line(function, reason):
    with pytest.raises(Untraceable, match=reason) as caught:
        traced(function, 12)
    assert caught.value.__cause__ is caught.value.__context__ is None  # dask would pickle those too.
    error = pickle.loads(pickle.dumps(caught.value))
    with open(error.file) as file:
        assert error.file == __file__ and file.readlines()[error.line - 1].endswith("# here\n")
