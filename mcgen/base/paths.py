"""Where the shipped files and the user's cache are, and how a file is locked and replaced safely."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from mcgen.base.errors import McgenError, McgenWarning
from mcgen.version import __version__

if TYPE_CHECKING:
    from filelock import BaseFileLock

PACKAGE = Path(__file__).parents[1]
_STARTED = time.time()
# These keep files or talk to the user, and decide nothing of a kernel's code.
_AROUND_KERNELS = {
    "mcgen",
    "mcgen.base",
    *(f"mcgen.base.{name}" for name in ("background", "errors", "paths", "progress", "sealed")),
}
_IMPORT = re.compile(r"^ *(?:from|import) (mcgen[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


def shipped(folder: str) -> Path:
    """Find `configs` or `tables`: inside an installed package, or beside it in a checkout."""
    inside = PACKAGE / "shipped" / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def cache_folder(*parts: str) -> Path:
    """Name a folder of the user's cache, which may not exist and may not be writable."""
    root = os.environ.get("MCGEN_CACHE_DIR")
    if not root:
        import platformdirs

        root = platformdirs.user_cache_dir("mcgen")
    return Path(root, *parts)


@functools.cache
def installed_version(package: str) -> str:
    """Without importing the package, and if possible without `importlib.metadata`, which is slow to import."""
    spec = importlib.util.find_spec(package)
    records = (
        list(Path(spec.origin).parents[1].glob(f"{package}-*.dist-info")) if spec and spec.origin else []
    )
    if len(records) == 1:
        return records[0].stem.removeprefix(f"{package}-")
    return str(importlib.import_module(package).__version__)


def _digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(files):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # As a checkout on Windows has them.
        if _STARTED < path.stat().st_mtime <= time.time():  # What runs here may be the file's older text.
            digest.update(os.urandom(16))
    return digest.hexdigest()[:16]


@functools.cache
def _imported_by(path: Path) -> set[Path]:
    """The files of mcgen that one of them names, at its top or in a function."""
    names = set()
    for module, items in _IMPORT.findall(path.read_text("utf-8")):
        names.add(module)
        if _file_of(module).name == "__init__.py":
            names |= {f"{module}.{item}" for item in re.findall(r"\w+", items)}
    return {file for name in names - _AROUND_KERNELS if (file := _file_of(name)).is_file()}


def _file_of(module: str) -> Path:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def source_digest(module: str) -> str:
    """Hash a module's source and all of mcgen that it imports, so that nothing made by other code is reused."""
    files = {_file_of(module)}
    while further := set().union(*map(_imported_by, files)) - files:
        files |= further
    return _digest(files)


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
    """The release with a hash of its code, then the libraries. Nearly any of that can decide a simulated value."""
    libraries = ", ".join(f"{name} {installed_version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"{__version__}+{_digest(PACKAGE.rglob('*.py'))} ({libraries})"


def save_output(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file that the user asked for, whole or not at all, and make its folder."""
    with writing(path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(Path(path), content)
