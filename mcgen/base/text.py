"""Read a user's text file, however it was saved."""

import contextlib
import os
import sys

from mcgen.base.errors import McgenError


def read_bytes(path: str | os.PathLike[str], most: int, what: str) -> bytes:
    """Read a file, or standard input for `-`, but never more than the limit."""
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            content = file.read(most + 1)
    except (OSError, UnicodeError) as error:
        raise McgenError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > most:
        raise McgenError(f"{path} is too large: {what} may have at most {most:,} bytes")
    return content


def decode(content: bytes, name: str) -> str:
    """The text of UTF-8, UTF-16 or Windows-1252 bytes. Lines end in \\n."""
    from charset_normalizer import from_bytes

    # Left free to choose any encoding, it garbles small files.
    matches = from_bytes(content, cp_isolation=["utf_8", "utf_16", "utf_16_le", "cp1252"], threshold=1)
    # It ranks them by how much they look like prose, which puts a table of UTF-8 ticks behind its garbling.
    utf_8 = (each for each in matches if each.encoding == "utf_8" and "\0" not in str(each))
    match = next(utf_8, matches.best())
    if match is None or "\0" in str(match):
        raise McgenError(f"{name} is not a text file that can be read; save it as text in UTF-8")
    return str(match).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
