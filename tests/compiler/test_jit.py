"""What passes between Python and a kernel."""

import threading

import numba
import numpy as np
import psutil
import pytest

import mcgen
from mcgen.compiler.jit import kernel


@kernel
def weighted(pair, offset, size):
    values, weight = pair
    total = np.empty(size)
    total[0] = 0.0
    for i in range(values.shape[0]):
        total[0] += (i + 1) * values[i, 1] * weight
    if offset is not None:
        total[0] += offset
    if total[0] < 0:
        raise ArithmeticError("a negative total")
    return total[0]


def test_arguments_arrive_as_they_are():
    values = np.arange(12.0).reshape(4, 3)
    assert weighted((values, 2.0), None, 1) == weighted((values, np.float64(2)), None, np.int64(1)) == 140
    assert weighted((values.T[::-1].astype(np.int32, order="F"), True), np.uint64(2**63), 1) == 2.0**63
    assert weighted((values.T[::-1], 1.0), None, 1) == 1 * 5 + 2 * 4 + 3 * 3


@pytest.mark.parametrize(
    ("weight", "size", "error", "words"),
    [
        (-1.0, 1, ArithmeticError, "a negative total"),
        (1.0, -1, ValueError, "negative dimensions"),
        (1.0, 2**58, MemoryError, "Allocation failed"),
        (1.0, 2**64, OverflowError, "too"),
    ],
)
def test_an_error_reaches_the_caller(weight, size, error, words):
    with pytest.raises(error, match=words):
        weighted((np.ones((2, 2)), weight), None, size)


def test_a_kernel_frees_what_it_allocates():
    values, process = np.ones((2, 2)), psutil.Process()
    weighted((values, 1.0), None, 1)
    before = process.memory_info().vms
    for _ in range(100):
        weighted((values, 1.0), None, 2**24)
    assert process.memory_info().vms - before < 10 * 8 * 2**24


def test_python_runs_while_a_kernel_does():
    @kernel
    def meet(flags, same):
        flags[0] = 1
        for turn in range(10**10):
            same[turn & 1 | 2] = turn  # It may change the flags, so they are read afresh.
            if flags[1]:
                return True
        return False

    def answer():
        while not flags[0]:
            pass
        flags[1] = 1

    flags = np.zeros(4, int)
    threading.Thread(target=answer, daemon=True).start()
    assert meet(flags, flags)


def test_what_needs_numba_at_run_time_is_refused():
    with pytest.raises(TypeError, match="needs numba's runtime"):
        kernel(lambda: np.random.random())()


def test_without_the_compiler_the_error_says_why(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(mcgen.McgenError, match="unset NUMBA_DISABLE_JIT"):
        kernel(lambda: 1)()
