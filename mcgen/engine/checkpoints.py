"""Tallies kept beside an output, from which a run resumes or is extended.

A file holds one series after a number of replications. A `.done` file ends a request, or its whole blocks, and
stays; an `.open` one marks progress and is replaced by the next.
"""

import contextlib
import glob
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcgen.base import sealed
from mcgen.base.arrays import Floats, Integers
from mcgen.base.paths import code_version, locked, writing
from mcgen.engine.bins import Bins
from mcgen.engine.series import Series
from mcgen.engine.tally import Sums, Tally


def _fields(tally: Tally | Sums) -> list[Any]:
    if isinstance(tally, Sums):
        return [tally.totals]
    bins = tally.bins
    return [tally.counts, tally.loose, bins.edges, [bins.origin, bins.low, bins.high, bins.tied]]


def _tally(replications: int, counts: Integers, loose: Floats, edges: Floats, cells: Floats) -> Tally:
    origin, low, high, tied = cells.tolist()
    return Tally(Bins(edges, origin, low, high, bool(tied)), counts, loose, replications)


class Checkpoints:
    def __init__(self, folder: Path, seed: int) -> None:
        self._folder, self._seed = folder, seed
        self._files: dict[str, set[tuple[int, str]]] = defaultdict(set)
        for path in folder.iterdir():
            if match := re.fullmatch(r"([0-9a-f]{32})-([1-9]\d*)\.(done|open)", path.name):
                self._files[match[1]].add((int(match[2]), match[3]))

    def _identity(self, series: Series) -> str:
        return f"{code_version()}\n{self._seed}\n{series.identity}"

    def _path(self, stem: str, count: int, state: str) -> Path:
        return self._folder / f"{stem}-{count}.{state}"

    def latest(self, series: Series, target: int) -> Tally | Sums | None:
        """The furthest sound tally on the way to `target` replications. One that ends within a block cannot go on."""
        identity = self._identity(series)
        stem = sealed.file_stem(identity)
        for count, state in sorted(self._files.get(stem, ()), reverse=True):
            if count == target or (count < target and count % series.block == 0):
                if fields := sealed.read(self._path(stem, count, state), f"{identity}\n{count}"):
                    return _tally(count, *fields) if series.centre is None else Sums(fields[0], count)
        return None

    def save(self, series: Series, tally: Tally | Sums, *, done: bool) -> None:
        identity, count = self._identity(series), tally.replications
        stem, state = sealed.file_stem(identity), "done" if done else "open"
        with writing(f"a checkpoint in {self._folder}"):
            sealed.write(self._path(stem, count, state), f"{identity}\n{count}", _fields(tally))
        for older in [file for file in self._files[stem] if file[1] == "open" and file[0] < count]:
            self._path(stem, *older).unlink(missing_ok=True)
            self._files[stem].remove(older)
        self._files[stem].add((count, state))


@contextlib.contextmanager
def claim(output: Path, seed: int) -> Iterator[Checkpoints]:
    """Lock an output against other runs."""
    output = output.resolve()
    folder = output.with_name(output.name + ".tallies")
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / "lock", output):
        # A run that was killed while it wrote has left these.
        parts = *folder.glob(".*.part"), *output.parent.glob(f".{glob.escape(output.name)}.????????.part")
        for path in parts:
            path.unlink(missing_ok=True)
        yield Checkpoints(folder, seed)
