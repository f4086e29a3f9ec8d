"""Small files of arrays, for checkpoints and the cache. They can always be computed again.

A file is a SHA-256 followed by arrays in NumPy's format. The hash also covers an identity, so a
damaged file, and a sound one that belongs to something else, both read as missing.
"""

import contextlib
import hashlib
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from mcgen.base.paths import write_atomically


def file_stem(identity: str) -> str:
    return hashlib.sha256(identity.encode()).hexdigest()[:32]


def _seal(identity: str, body: bytes) -> bytes:
    return hashlib.sha256(identity.encode() + b"\0" + body).digest()


def write(path: Path, identity: str, arrays: Iterable[Any]) -> None:
    buffer = io.BytesIO()
    for array in arrays:
        np.save(buffer, array, allow_pickle=False)
    write_atomically(path, _seal(identity, buffer.getvalue()) + buffer.getvalue(), durable=False)


def keep(path: Path, identity: str, arrays: Iterable[Any]) -> None:
    """Write to the cache. One that cannot be written costs only time, so that is no error."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write(path, identity, arrays)


def read(path: Path, identity: str) -> list[Any] | None:
    """The arrays, with those of no dimensions as Python numbers."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if content[:32] != _seal(identity, content[32:]):
        return None
    buffer, arrays = io.BytesIO(content[32:]), []
    while buffer.tell() < len(content) - 32:
        array = np.load(buffer, allow_pickle=False)
        arrays.append(array if array.ndim else array.item())
    return arrays
