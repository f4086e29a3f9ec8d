"""Read a user's text file, however it was saved."""

import codecs
import os
import sys

from mcgen.base.errors import McgenError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str], most: int, what: str) -> bytes:
    """Read a file, or standard input for `-`, but never more than the limit."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(most + 1)
        else:
            with open(path, "rb") as file:
                content = b"" if os.fstat(file.fileno()).st_size > most else file.read(most + 1)
                if not content and file.read(1):
                    raise _too_large(path, most, what)
    except (OSError, UnicodeError) as error:
        raise McgenError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > most:
        raise _too_large(path, most, what)
    return content


def _too_large(path: object, most: int, what: str) -> McgenError:
    return McgenError(f"{path} is too large: {what} may have at most {most:,} bytes")


def decode(content: bytes, name: str) -> str:
    """Honour a byte-order mark, then try UTF-16 without one, UTF-8 and Windows-1252. Lines end in \\n."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and content[:400].count(0) > len(content[:400]) / 4:
        encodings = ["utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise McgenError(f"{name} is not a text file, or it is damaged")
