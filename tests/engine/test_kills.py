"""Real processes, really killed. Waits have deadlines only so that a fault cannot hang the tests."""

import contextlib
import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import mcgen
from tests.support import assert_same_tables, config, points, saved, wait_for

# The command line, saving often, so that short runs have checkpoints and kills can land inside a write.
MCGEN = (
    "from mcgen.engine import driver; driver.SAVE_EVERY_SECONDS = 0.01; from mcgen.cli import main; main()"
)


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def spawn():
    started = []

    def start(*arguments, **pipes):
        # A shell that starts tests in the background makes them ignore SIGINT, and children would inherit that.
        restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
        started.append(
            subprocess.Popen(
                [sys.executable, *arguments], stderr=subprocess.PIPE, text=True, preexec_fn=restore, **pipes
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stderr.close()


def under_way(spawn, *options):
    """Start the job, and return once it has saved something new."""
    before = saved()
    run = spawn("-c", MCGEN, "run", "job.yaml", *options)
    wait_for(lambda: saved() - before or run.poll() is not None)
    assert run.poll() is None, run.stderr.read()
    return run


def write_job(replications, statistic):
    job = config(replications, t=points(statistic, n=[20, 30]))
    Path("job.yaml").write_text(json.dumps(job))
    return job


# Starts a run for each line that it reads, by a fork, which spares each run the imports and the loading of kernels.
STARTER = """
import os, sys, mcgen
from mcgen.cli import main
from mcgen.engine import driver

driver.SAVE_EVERY_SECONDS = 0.01
mcgen.run("job.yaml", "warm.h5", replications=70_000, jobs=1)
for jobs in iter(sys.stdin.readline, ""):
    if not (child := os.fork()):
        main(["run", "job.yaml", "--jobs", jobs.strip()])
    print(child, flush=True)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def test_twenty_kills_at_random_moments_change_no_bit(spawn):
    job, rng = write_job(10**9, ["gini", "greenwood"]), random.Random(6)
    old = mcgen.run(job, "job.h5", replications=1000)
    starter = spawn("-c", STARTER, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    for turn in range(21):
        before, number = saved(), [signal.SIGKILL, signal.SIGTERM, signal.SIGINT][turn % 3]
        print(1 + turn % 2, file=starter.stdin, flush=True)
        run = psutil.Process(int(starter.stdout.readline()))
        try:
            wait_for(lambda before=before: saved() - before)
            time.sleep(rng.uniform(0, 0.1))
        finally:
            run.send_signal(number)
        assert int(starter.stdout.readline()) == (-number if number == signal.SIGKILL else 128 + number)
        assert_same_tables(mcgen.load("job.h5"), old)
    assert "Traceback" not in starter.communicate(timeout=120)[1]
    count = max(int(Path(name).stem.split("-")[1]) for name in saved()) + 2 * 2**16 + 1
    assert_same_tables(mcgen.run("job.yaml", replications=count), mcgen.run(job, replications=count))


@pytest.mark.parametrize(
    ("backend", "number"),
    [("processes", signal.SIGKILL), ("processes", signal.SIGTERM), ("dask", signal.SIGKILL)],
)
def test_no_worker_is_left_behind(spawn, backend, number):
    write_job(1e9, "gini")
    run = under_way(spawn, "--backend", backend, "--jobs", "2")
    children = psutil.Process(run.pid).children(recursive=True)
    assert len(children) >= 2
    run.send_signal(number)
    wait_for(lambda: all(map(is_gone, children)))


def test_a_dead_worker_process_is_replaced(spawn):
    job = write_job(3e7, "gini")
    run = under_way(spawn, "--backend", "processes", "--jobs", "2")
    next(
        child for child in psutil.Process(run.pid).children() if "LokyProcess" in " ".join(child.cmdline())
    ).kill()
    assert run.wait(120) == 0, run.stderr.read()
    assert_same_tables(mcgen.load("job.h5"), mcgen.run(job))
