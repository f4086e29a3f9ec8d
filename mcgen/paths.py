"""Where the shipped files and the user's cache are, and how a file is locked and replaced safely."""

import contextlib
import functools
import hashlib
import os
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from mcgen.errors import McgenError, McgenWarning
from mcgen.version import __version__

if TYPE_CHECKING:
    from filelock import BaseFileLock

PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """Find `configs` or `tables`: inside an installed package, or beside it in a checkout."""
    inside = PACKAGE / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def cache_folder(*parts: str) -> Path:
    """Name a folder of the user's cache, which may not exist and may not be writable."""
    root = os.environ.get("MCGEN_CACHE_DIR")
    if not root:
        import platformdirs

        root = platformdirs.user_cache_dir("mcgen")
    return Path(root, *parts)


@functools.cache
def source_digest(*subpackages: str) -> str:
    """Hash source files, so that nothing computed by other code is taken from a cache."""
    digest = hashlib.sha256()
    for subpackage in subpackages:
        for path in sorted((PACKAGE / subpackage).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # As a checkout on Windows has them.
    return digest.hexdigest()[:16]


@contextlib.contextmanager
def writing(path: object) -> Iterator[None]:
    """Report a full disk or a forbidden folder as an error that names the file."""
    try:
        yield
    except OSError as error:
        raise McgenError(f"cannot write {path}: {error.strerror or error}") from error


def write_atomically(path: Path, content: bytes, *, durable: bool = True) -> None:
    """Replace `path` whole or not at all. `durable` waits for the disk before the rename."""
    path = Path(os.path.realpath(path))
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with open(temporary, "xb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        os.replace(temporary, path)
    except BaseException:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise


def _lock(path: Path) -> "BaseFileLock | None":
    from filelock import FileLock

    lock = FileLock(path)
    try:
        lock.acquire(timeout=0)
    except (OSError, NotImplementedError):
        return None
    return lock


@contextlib.contextmanager
def locked(path: Path, output: Path) -> Iterator[None]:
    """Keep other runs from an output, by a lock that the system drops however this process ends."""
    import tempfile

    lock = _lock(path)
    if lock is None:
        # Errors do not tell a lock that is held from a file system without locks. One that nobody holds does.
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            if trial := _lock(Path(folder, "lock")):
                trial.release()
                raise McgenError(
                    f"another run is writing {output}; wait for it, or choose another output. "
                    f"If there is no such run, delete {path}"
                )
        warnings.warn(
            f"the file system of {output} has no locks, so a second run on it would not be refused. "
            "Start only one, or write to a local disk",
            McgenWarning,
            stacklevel=3,
        )
    try:
        yield
    finally:
        if lock:
            lock.release()


@functools.cache
def code_version() -> str:
    """The release, with a hash of the code that decides simulated values."""
    deciding = (
        "kernels distributions censoring compiler families estimation statistics catalogue plugins simulation"
    )
    return f"{__version__}+{source_digest(*deciding.split())}"
