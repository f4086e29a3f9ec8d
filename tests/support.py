"""Small builders that many tests share."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import mcgen
from mcgen.base.arrays import aligned, from_tiles, tiles_for
from mcgen.base.sample import evaluate
from mcgen.laws.law import law
from mcgen.laws.sampling import sampler, seeded
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse


def points(statistic, probabilities=(0.05, 0.5, 0.95), **grid):
    return {"kind": "percentage_points", "statistic": statistic, "grid": grid, "probabilities": probabilities}


def power(statistic, against, levels=(0.05,), **grid):
    return {"kind": "power", "statistic": statistic, "grid": grid, "against": against, "levels": levels}


def config(replications, seed=1, **tables):
    return {"seed": seed, "replications": replications, "tables": tables}


def run_one(table, replications, seed=1, **options):
    return mcgen.run(config(replications, seed, t=table), **options)["t"]


def draw(spec, count, n, ordered=False, seed=1):
    tiles = aligned(tiles_for(count), n, 16)
    sampler(law(spec), ordered)(seeded(seed, "test"), tiles)
    return from_tiles(tiles)[:count]


def values_of(name, samples, **parameters):
    statistic = find_procedure(name)
    cell = parse(statistic, {"n": samples.shape[1], **parameters})
    if cell.design.name != "inspections":
        return evaluate(statistic.evaluator(cell), samples)
    ends = [0, *cell.design.times, np.inf]
    counts = np.array([np.histogram(x, ends)[0] for x in samples])
    return evaluate(statistic.evaluator(cell), np.broadcast_to(ends[:-1], counts.shape), count=counts)


def numpy_ged(rng, shape, size):
    return -np.log1p(-(rng.random(size) ** (1 / shape)))


def assert_within(actual, expected, se, errors=4):
    z = (np.asarray(actual) - expected) / se
    assert np.all(np.abs(z) < errors), f"z = {z}"


def assert_same_tables(first, second):
    assert list(first) == list(second)
    for name in first:
        for array in "value", "se", "replications", "failures":
            np.testing.assert_array_equal(getattr(first[name], array), getattr(second[name], array))


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


def saved():
    return {path.name for path in Path("job.h5.tallies").glob("[0-9a-f]*")}
