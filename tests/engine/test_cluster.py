"""A real dask scheduler and real workers, on the loopback address. The tests share them, as far as they survive.

Waits have deadlines only so that a fault cannot hang the tests.
"""

import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import mcgen
from mcgen.engine import backends, cluster, driver
from mcgen.laws.registry import USERS
from mcgen.plugins.decorators import load_plugin
from tests.support import assert_same_tables, config, points, power, saved, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PLUGIN = """
import numpy as np
import mcgen

@mcgen.statistic(null="exponential", tail="upper")
def spread(x):
    return x.max() / x.sum()

@mcgen.distribution
def lindley(x, theta):
    return (1 + theta * x / (1 + theta)) * np.exp(-theta * x)

@mcgen.estimator(distribution="lindley", of="theta", batched=True)
def resampled(x, rng):
    return 1 / rng.choice(x[0], x.shape).mean(axis=1)

@mcgen.design
def leaving(rng, law, n, top=3):
    life, limit = law.draw(rng, n), rng.uniform(0, top, n)
    return mcgen.Sample(np.minimum(life, limit), life < limit)
"""
HARMFUL = """
import os
import mcgen
{imports}

@mcgen.statistic(null="exponential", tail="upper", batched=True)
def harmful(x):
    if "IS_WORKER" in os.environ:
        {harm}
    return x[..., 0]
"""


class Machines:
    """A scheduler that cannot import mcgen, and that gives a task up when it has killed two workers."""

    def __init__(self, folder):
        self.folder, self.scheduler, self.started = folder, None, []
        (folder / "without_mcgen.py").write_text("import sys\nsys.modules['mcgen'] = None\n")
        (folder / "older.py").write_text("import mcgen.base.paths\nmcgen.base.paths.__version__ = '0.0.1'\n")

    def start(self, program, arguments, ready, **environment):
        log = self.folder / f"{len(self.started)}.log"
        with log.open("w") as file:
            command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *LOOPBACK]
            process = subprocess.Popen(command, stderr=file, cwd=self.folder, env=os.environ | environment)
        self.started.append(process)
        wait_for(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        return process, log.read_text()

    def add_worker(self, *options):
        arguments = [self.address, "--no-nanny", "--nthreads", "1", *options]
        return self.start("dask_worker", arguments, "Registered to", IS_WORKER="1")[0]

    def with_workers(self, count):
        """Start or stop workers until there are that many, and return them."""
        if not self.scheduler or self.scheduler.poll() is not None:
            self.stop(self.started)
            self.scheduler, log = self.start(
                "dask_scheduler",
                ["--port", "0", "--preload", "without_mcgen.py"],
                "dashboard at",
                DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES="1",
            )
            self.address = log.split("Scheduler at:")[1].split()[0]
        alive = [each for each in self.started if each is not self.scheduler and each.poll() is None]
        self.stop(alive[count:])
        return alive[:count] + [self.add_worker() for _ in range(count - len(alive))]

    def stop(self, processes):
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    shared = Machines(tmp_path_factory.mktemp("cluster"))
    yield shared
    shared.stop(shared.started)
    USERS.clear()


@pytest.fixture
def kill_once_under_way(monkeypatch):
    """Kill a process as soon as the run has merged the results of a few tasks."""
    run_calls = cluster.Cluster.map

    def arm(victim):
        def calls_with_a_death(self, *arguments):
            for result in run_calls(self, *arguments):
                yield result
                if saved() and victim.poll() is None:
                    victim.kill()
                    victim.wait()

        monkeypatch.setattr(driver, "SAVE_EVERY_SECONDS", 0)
        monkeypatch.setattr(cluster.Cluster, "map", calls_with_a_death)

    return arm


def harmful_job(harm, imports=""):
    Path("plugin.py").write_text(HARMFUL.format(harm=harm, imports=imports))
    Path("job.yaml").write_text(json.dumps(config(1000, t=points("harmful", n=5))))
    return "run job.yaml --plugin plugin.py --scheduler "


def test_plugins_travel_and_a_killed_worker_changes_no_bit(machines, kill_once_under_way):
    victim, _ = machines.with_workers(2)
    Path("plugin.py").write_text(PLUGIN)
    load_plugin("plugin.py")
    job = config(500_000, t=power(["gini", "spread"], ["0.5 lindley theta=1 + 0.5 uniform loc=50"], n=10))
    kill_once_under_way(victim)
    on_cluster = mcgen.run(job, "job.h5", scheduler=machines.address)
    assert victim.poll() is not None
    assert_same_tables(on_cluster, mcgen.run(job, jobs=1))


def test_a_users_random_numbers_fits_and_designs_are_the_same_on_a_cluster(machines):
    machines.with_workers(1)
    Path("plugin.py").write_text(PLUGIN)
    load_plugin("plugin.py")
    grid = {"n": 10, "distribution": "lindley theta=2"}
    job = config(300, t={"kind": "estimator", "statistic": ["resampled", "estimate"], "grid": grid})
    job["tables"]["left"] = {
        "kind": "estimator",
        "statistic": "estimate",
        "grid": grid | {"design": "leaving"},
    }
    assert_same_tables(mcgen.run(job, scheduler=machines.address), mcgen.run(job, jobs=1))


def test_a_module_that_a_worker_lacks_is_named(machines, cli):
    machines.with_workers(1)
    Path("only_here.py").write_text("LIMIT = 1\n")
    message = cli(harmful_job("x = x * only_here.LIMIT", "import only_here") + machines.address, status=2)
    assert "a dask worker cannot load its task (ModuleNotFoundError: No module named 'only_here')" in message


def test_a_users_own_error_comes_back(machines, cli):
    machines.with_workers(1)
    message = cli(harmful_job("raise OSError('no such table')") + machines.address, status=2)
    assert "OSError: no such table (raised by your function harmful)" in message


def test_a_lost_scheduler_ends_the_run_which_keeps_its_tallies_and_resumes(machines, kill_once_under_way):
    machines.with_workers(1)
    job = config(10**7, t=points("gini", n=10))
    kill_once_under_way(machines.scheduler)
    with pytest.raises(mcgen.McgenError, match=r"lost the dask scheduler at tcp://127\.0\.0\.1"):
        mcgen.run(job, "job.h5", scheduler=machines.address)
    assert saved()
    assert_same_tables(mcgen.run(job, "job.h5", jobs=1), mcgen.run(job, jobs=1))


def test_a_task_that_kills_its_workers_ends_the_run(machines, cli):
    workers = machines.with_workers(2)
    message = cli(harmful_job("os._exit(1)") + machines.address, status=2)
    assert "a task killed each dask worker that ran it" in message
    assert [worker.wait(120) for worker in workers] == [1, 1]


def test_a_cluster_whose_last_worker_died_is_not_waited_for(machines, monkeypatch):
    (worker,) = machines.with_workers(1)
    monkeypatch.setattr(cluster, "WORKER_WITHIN", 0.5)
    with (
        backends.start(scheduler=machines.address) as workers,
        pytest.raises(mcgen.McgenError, match="every dask worker has died or left"),
    ):
        list(workers.map(os._exit, [1]))
    assert worker.wait(120) == 1


def test_a_first_worker_is_waited_for_aloud_and_refused_if_its_version_differs(machines, monkeypatch):
    machines.with_workers(0)
    monkeypatch.setattr(cluster, "LOOK_EVERY", 0.02)

    def hear(message, *_where):
        if "waiting for a worker to join" in str(message):
            machines.add_worker("--preload", "older.py")

    with warnings.catch_warnings(action="always"), pytest.raises(mcgen.McgenError, match=r"version 0\.0\.1"):
        warnings.showwarning = hear
        mcgen.run(config(1000, t=points("gini", n=5)), scheduler=machines.address)
    machines.with_workers(0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_silent_scheduler_is_not_waited_for(machines, monkeypatch):
    machines.with_workers(1)
    with (
        pytest.raises(mcgen.McgenError, match="lost the dask scheduler"),
        backends.start(scheduler=machines.address) as workers,
    ):
        monkeypatch.setattr(cluster, "ANSWER_WITHIN", 0.5)
        machines.scheduler.send_signal(signal.SIGSTOP)
        list(workers.map(abs, [1]))
    machines.stop([machines.scheduler])
