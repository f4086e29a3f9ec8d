"""The HDF5 format, described in docs/file-format.md.

Files are built and read in memory. So a reader holds no lock, and sees the very bytes whose digest
it checked, even while a run replaces the file.
"""

import functools
import hashlib
import io
import json
import os
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mcgen.base.errors import McgenError, brief
from mcgen.base.paths import write_atomically
from mcgen.engine.curve import Curve
from mcgen.procedures.cell import Procedure
from mcgen.show.grid import ARRAYS
from mcgen.tables import format1, records
from mcgen.tables.table import Table, Tables

FORMAT = 2
_MAGIC, _USER_BLOCK = b"mcgen tables\n", 512
_CURVE_COUNTS = ("replications", "failures", "resamples")
_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


def _header(body: bytes | memoryview, version: int = FORMAT) -> bytes:
    text = f"format {version}\nsha256 {hashlib.sha256(body).hexdigest()}\n"
    return (_MAGIC + text.encode()).ljust(_USER_BLOCK, b"\0")


def _axis(group: Any, name: str, labels: Any) -> Any:
    if any(isinstance(label, str | bool) for label in labels):
        scale = group.create_dataset(name, data=list(map(str, labels)), dtype=h5py.string_dtype())
    else:
        numbers = np.array(labels)
        scale = group.create_dataset(name, data=numbers.astype(float) if numbers.dtype == object else numbers)
    scale.make_scale(name)
    return scale


def _array(group: Any, name: str, scales: list[Any], **options: Any) -> Any:
    dataset = group.create_dataset(name, **options)
    for dimension, scale in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(scale)
    return dataset


def _write_array(group: Any, name: str, data: Any, scales: list[Any]) -> None:
    _array(group, name, scales, data=data, **(_PACKED if data.nbytes > 16_384 else {}))


def _write_curves(group: Any, curves: Mapping[str, Curve]) -> None:
    """The longest curve may have ten times the usual knots. Chunks that would hold only padding are not written."""
    rows = list(curves.values())
    shape = len(rows), max(1, *(curve.x.size for curve in rows))
    scales = [_axis(group, "curve", range(shape[0])), _axis(group, "knot", range(shape[1]))]
    _write_array(group, "curve_key", np.array([key.encode() for key in curves]), scales[:1])
    for name in _CURVE_COUNTS:
        _write_array(group, f"curve_{name}", np.array([getattr(curve, name) for curve in rows]), scales[:1])
    height, width = min(shape[0], 16), min(shape[1], 256)
    options = {"shape": shape, "dtype": float, "fillvalue": np.nan, "chunks": (height, width), **_PACKED}
    for name in "x", "rank":
        dataset = _array(group, f"curve_{name}", scales, **options)
        for start in range(0, len(rows), height):
            band = [getattr(curve, name) for curve in rows[start : start + height]]
            padded = np.full((len(band), max(map(len, band))), np.nan)
            for row, knots in zip(padded, band, strict=True):
                row[: knots.size] = knots
            dataset[start : start + height, : padded.shape[1]] = padded


def write(path: Path, tables: Tables, curves: Mapping[str, Mapping[str, Curve]]) -> None:
    """Write the tables, each with its curves by key."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_USER_BLOCK, track_order=True) as file:
        file.attrs.update(
            format_version=FORMAT,
            seed=str(tables.seed),
            config=tables.config,
            versions=json.dumps(tables.versions),
        )
        for table in tables.values():
            group = file.create_group(table.name, track_order=True)
            group.attrs.update(
                kind=table.kind,
                title=table.title,
                axes=json.dumps(list(table.axes)),
                details=json.dumps(table._details),
            )
            scales = [_axis(group, *axis) for axis in table.axes.items()]
            for name, array in (table._arrays() | table._diagnostics).items():
                _write_array(group, name, array, scales)
            if curves[table.name]:
                _write_curves(group, curves[table.name])
    body = buffer.getvalue()[_USER_BLOCK:]
    write_atomically(path, _header(body) + body)


def check_replaceable(path: Path) -> None:
    """Refuse an output that would overwrite anything but tables, whole or cut short."""
    if path.is_dir():
        raise McgenError(f"the output {path} is a folder; give a file name")
    if path.exists() and not path.is_file():
        raise McgenError(f"the output {path} is not an ordinary file")
    if path.exists():
        with path.open("rb") as file:
            if not _MAGIC.startswith(file.read(len(_MAGIC))):
                raise McgenError(
                    f"{path} exists and is not a file of mcgen tables; move it, or choose another output"
                )


def _verified(path: str) -> bytes:
    with open(path, "rb") as file:
        head = file.read(_USER_BLOCK)
        if not head.startswith(_MAGIC):
            if Path(path).suffix.lower() in (".yaml", ".yml"):
                raise McgenError(
                    f"{path} is a config; first make its tables with: mcgen run {shlex.quote(str(path))}"
                )
            raise McgenError(f"{path} is not a file of mcgen tables, or its start is damaged")
        body = file.read()
    stated = re.match(rb"format (\d+)\n", head[len(_MAGIC) :])
    if stated and int(stated[1]) > FORMAT:
        raise McgenError(
            f"{path} has the newer format {int(stated[1])}, and this mcgen reads format {FORMAT}; upgrade it"
        )
    if not stated or head != _header(body, int(stated[1])):
        raise McgenError(f"{path} is damaged or truncated: its checksum does not match. Run its config again")
    return head + body


class StoredFile:
    """A file whose digest has been checked."""

    def __init__(self, path: str) -> None:
        self.path = path
        content = _verified(path)
        try:
            self._file = h5py.File(io.BytesIO(content), "r")
            version = int(self._file.attrs["format_version"])
        except (OSError, KeyError) as error:
            raise McgenError(f"{path} is not a file of mcgen tables: {error}") from None
        if not 1 <= version <= FORMAT:
            raise McgenError(f"{path} has format {version}, and this mcgen reads format {FORMAT}; upgrade it")
        self._format = format1 if version == 1 else records

    @functools.cached_property
    def _descriptions(self) -> dict[str, Any]:
        details = (json.loads(group.attrs["details"]) for group in self._file.values())
        return {name: about for detail in details for name, about in detail["statistics"].items()}

    @functools.cached_property
    def procedures(self) -> dict[str, Procedure]:
        """Those of its tables. For a user's own, a stand-in that can parse its cells."""
        return {name: self._format.procedure(name, about) for name, about in self._descriptions.items()}

    @functools.cached_property
    def _rows(self) -> list[tuple[str, int, int, Any, int]]:
        """For each curve: its key, its replications and resamples, its group and its row there."""
        found = []
        for group in self._file.values():
            if "curve_key" in group:
                columns = [
                    group[f"curve_{name}"][()].tolist() for name in ("key", "replications", "resamples")
                ]
                rows = enumerate(zip(*columns, strict=True))
                found += [
                    (key.decode(), count, resamples, group, row) for row, (key, count, resamples) in rows
                ]
        return sorted(found, key=lambda each: -each[1])

    def curves(self, name: str, n: int | None = None) -> Iterator[tuple[records.Record, Callable[[], Curve]]]:
        """What it holds of a procedure, or of that at one n, and how to read each. The longest runs come first."""
        size = re.compile(rf"\bn\W+{n}\b" if n else "")
        for key, _, resamples, group, row in self._rows if name in self._descriptions else ():
            if name in key and size.search(key):
                record = self._format.read(key, resamples, self._descriptions)
                if record.statistic == name:
                    yield record, functools.partial(self._curve, record, group, row)

    def _curve(self, record: records.Record, group: Any, row: int) -> Curve:
        x, rank = group["curve_x"][row], group["curve_rank"][row]
        used = ~np.isnan(x)
        curve = Curve(x[used], rank[used], *(int(group[f"curve_{name}"][row]) for name in _CURVE_COUNTS))
        return format1.as_tabled(record, curve) if self._format is format1 else curve

    def tables(self) -> Tables:
        # In h5py 3.11, the file itself lists its groups by name, not as they were made.
        root = self._file["/"]
        attrs, tables = root.attrs, {name: _table(name, group) for name, group in root.items()}
        if self._format is format1:
            tables = {name: format1.with_meanings(table) for name, table in tables.items()}
        return Tables(
            tables, Path(self.path), int(attrs["seed"]), attrs["config"], json.loads(attrs["versions"])
        )


def _table(name: str, group: Any) -> Table:
    scales = {axis: group[axis] for axis in json.loads(group.attrs["axes"])}
    axes = {
        axis: tuple((scale.asstr() if scale.dtype == object else scale)[()].tolist())
        for axis, scale in scales.items()
    }
    arrays = {array: group[array][()] for array in ARRAYS if array in group and array not in axes}
    details = json.loads(group.attrs["details"])
    diagnostics = {array: group[array][()] for array in group if " " in array and array not in axes}
    kind, title = group.attrs["kind"], group.attrs["title"]
    return Table(name, kind, title, axes, **arrays, _details=details, _diagnostics=diagnostics)


@functools.lru_cache(maxsize=16)
def _opened(path: str, *_signature: int) -> StoredFile:
    return StoredFile(path)


def opened(path: Any, *, afresh: bool = False) -> StoredFile:
    """Open a file, or reuse it if it has not changed since."""
    if not isinstance(path, str | os.PathLike):
        raise McgenError(f"a store must be the path of a file, not {brief(path)}")
    name = os.fspath(path)
    try:
        status = os.stat(name)
        signature = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return StoredFile(name) if afresh else _opened(name, *signature)
    except OSError as error:
        raise McgenError(f"cannot read {name}: {error.strerror}") from None


def load(path: str | os.PathLike[str]) -> Tables:
    """Read the tables of a file, after checking its digest.

    Returns
    -------
    Tables
        A mapping from name to `Table`, with the file's `seed`, `config` and `versions`.
    """
    return opened(path, afresh=True).tables()
