"""Time each case from config to written file, beside its peers, and check that the answers agree.

Contestants take turns, and each one's best round counts: noise on a shared machine only adds time.
"""

import contextlib
import json
import math
import platform
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mcgen.base.arrays import LANES, aligned
from mcgen.base.parameters import choice, whole, within
from mcgen.bench import cases, experiments, life_tests, new_laws, studies, users
from mcgen.bench.cases import Case, Peer
from mcgen.engine.backends import cores
from mcgen.kernels.generator import fill_uniform
from mcgen.laws.sampling import seeded
from mcgen.show.lines import aligned_rows
from mcgen.tables.config.running import run
from mcgen.tables.runner import versions
from mcgen.tables.table import Tables

_GROUPS = cases, life_tests, users, new_laws, studies, experiments
CASES = {name: case for group in _GROUPS for name, case in group.CASES.items()}

_ROUNDS, _OWN_SECONDS, _PEER_SECONDS = 3, 0.6, 0.12
_BATCHES = (12_000, 25_000, 50_000, 100_000)
_PEERS = {
    "batched": "batched NumPy",
    "sharing": "sharing NumPy",
    "tuned": "tuned NumPy",
    "loop": "numba loop",
    "scipy": "SciPy",
}


@dataclass(frozen=True)
class Timing:
    """`ratios` says how many times faster than each peer. `bits_share` is the time of the generator alone."""

    name: str
    replications: int
    replications_per_second: float
    nanoseconds_per_variate: float
    bits_share: float
    ratios: dict[str, float]
    largest_z: float
    agree: bool


@dataclass(frozen=True)
class Measurements:
    cpu: str
    versions: dict[str, str]
    n: int
    cases: list[Timing]
    two_workers: float | None


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def timed_run(
    tables: dict[str, Any], replications: int, jobs: int = 1, **options: Any
) -> tuple[float, Tables]:
    """A fresh folder each time, so that no tally is reused."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "bench.yaml")
        config.write_text(json.dumps({"seed": 1, "replications": replications, "tables": tables}))
        return timed(lambda: run(config, config.with_suffix(".h5"), jobs=jobs, **options))


def _bits_seconds() -> float:
    """Per uniform variate."""
    state, tiles = seeded(0, "bench"), aligned(150, 25, LANES)
    return min(timed(lambda: fill_uniform(state, tiles))[0] for _ in range(200)) / tiles.size


def _generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(2))  # NumPy's fastest, and the kernels' own.


def _prepared(peer: Peer, case: Case, seconds: float) -> tuple[Callable[[], Any], int]:
    """Warm a peer up, and give it its fastest batch size and enough replications to be timed."""
    trial, enough = max(4, case.fewest), 200_000 // case.draws
    peer(_generator(), 4, _BATCHES[0])
    while trial < enough and timed(partial(peer, _generator(), trial, _BATCHES[0]))[0] < seconds / 2:
        trial = min(4 * trial, enough)
    best, batch = min((timed(partial(peer, _generator(), trial, batch))[0], batch) for batch in _BATCHES)
    count = max(40, case.fewest, int(trial * seconds / best))
    return lambda: peer(_generator(), count, batch), count


def _time_case(name: str, case: Case, effort: float, bits: float) -> Timing:
    count = max(
        200, case.fewest, int(float(f"{effort * _OWN_SECONDS / (case.draws * case.cost * 1e-9):.1g}"))
    )
    timed_run(case.tables, 40)
    peers = {key: _prepared(peer, case, effort * _PEER_SECONDS) for key, peer in case.peers.items()}
    best, answers = dict.fromkeys(["own", *peers], math.inf), {}
    for _ in range(_ROUNDS):
        seconds, tables = timed_run(case.tables, count)
        best["own"] = min(best["own"], seconds / count)
        for key, (work, theirs) in peers.items():
            seconds, answers[key] = timed(work)
            best[key] = min(best[key], seconds / theirs)
    value, se = (
        np.concatenate([getattr(t, part).ravel() for t in tables.values()])[case.entries]
        for part in ("value", "se")
    )
    z = max(
        float(np.abs((answers[key] - value) / se).max() / math.sqrt(1 + count / peers[key][1]))
        for key in peers
    )
    own, ratios = best["own"], {key: best[key] / best["own"] for key in peers}
    return Timing(name, count, 1 / own, own / case.draws * 1e9, bits * case.draws / own, ratios, z, z < 4.5)


def _two_workers(n: int, effort: float) -> float | None:
    if cores() < 2:
        return None
    tables, count = CASES["t1"](n).tables, max(200, int(effort * 4e8 / n))
    rounds = [[timed_run(tables, count, jobs)[0] for jobs in (1, 2)] for _ in range(_ROUNDS)]
    one, two = np.min(rounds, axis=0)
    return float(one / two)


def _cpu() -> str:
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


def measure(
    names: Sequence[str], n: int = 25, effort: float = 1, *, announce: Callable[[str], None]
) -> Measurements:
    n, effort = whole(5, 1000)("n", n), within(0.001, 1000)("effort", effort)
    chosen = [choice(*CASES, "workers")("case", name) for name in names] or [*CASES, "workers"]
    timings, workers = [], None
    with threadpool_limits(1):  # The peers get one core, like mcgen.
        bits = _bits_seconds()
        for name in chosen:
            announce(name)
            if name == "workers":
                workers = _two_workers(n, effort)
            else:
                timings.append(_time_case(name, CASES[name](n), effort, bits))
    return Measurements(_cpu(), versions(), n, timings, workers)


def lines(measured: Measurements) -> Iterator[str]:
    yield f"{measured.cpu}; " + ", ".join(f"{name} {version}" for name, version in measured.versions.items())
    yield f"One core, n = {measured.n}, warm, from config to written file. Under each peer: times faster than it.\n"
    rows = [["case", "replications/s", "ns/variate", *_PEERS.values(), "random bits", "answers"]]
    for case in measured.cases:
        ratios = [f"{case.ratios[key]:.1f}" if key in case.ratios else "-" for key in _PEERS]
        speed = f"{float(f'{case.replications_per_second:.3g}'):,.0f}", f"{case.nanoseconds_per_variate:.1f}"
        rows.append(
            [case.name, *speed, *ratios, f"{case.bits_share:.0%}", "agree" if case.agree else "DIFFER"]
        )
    yield from aligned_rows(rows, 1)
    if measured.two_workers:
        yield f"\nTwo workers are {measured.two_workers:.2f} times as fast as one."
