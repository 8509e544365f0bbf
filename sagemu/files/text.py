"""A user's file as clean text, however it was packed, encoded or pasted."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from sagemu.core.errors import InputError, listed, warn

MAX_FILE_BYTES = 256 * 2**20
"""The limit on a file, before and after unpacking."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PASTED = {0xA0: " ", 0x2007: " ", 0x2009: " ", 0x202F: " ", 0x2212: "-", 0x200B: None, 0xFEFF: None}


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file, with LF line ends and plain spaces."""
    try:
        with path.open("rb") as file:
            data = _limited(file, path, max_bytes)
        data = _unpacked(data, path, max_bytes)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Download or pack it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from None
    return clean_text(data, str(path))


def clean_text(data: bytes, source: str) -> str:
    """Decode bytes as `read_text` does."""
    text = _decoded(data, source)
    if "\0" in text:
        raise InputError(f"{source} is not a text file. Save it as text, in UTF-8.")
    if not text.isascii():
        text = text.translate(_PASTED)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _limited(file: io.BufferedIOBase | zipfile.ZipExtFile, path: Path, max_bytes: int) -> bytes:
    parts, size = [], 0
    while part := file.read(2**22):
        size += len(part)
        if size > max_bytes:
            raise InputError(f"{path} holds over {max_bytes // 2**20} MiB, the limit. Cut it down to what you need.")
        parts.append(part)
    return b"".join(parts)


def _unpacked(data: bytes, path: Path, max_bytes: int) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        return _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), path, max_bytes)
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", name)]
    names = [name for name in names if name.lower().endswith(".kml")] or names
    if len(names) != 1:
        raise InputError(f"{path} holds {len(names)} files ({listed(names, 5)}). Unpack it and name the one to read.")
    with archive.open(names[0]) as member:
        assert isinstance(member, zipfile.ZipExtFile)
        return _limited(member, path, max_bytes)


def _decoded(data: bytes, source: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding is None and (declared := re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)):
        encoding = None if declared[1].lower().startswith(b"utf") else declared[1].decode()
    try:
        return data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(f"{source} is marked as {encoding} but is not. Save it again, in UTF-8.") from None
    text = data.decode("cp1252", errors="replace")
    if "\0" not in text:
        warn(f"{source} is not UTF-8, and was read as Windows-1252. If names look wrong, save it in UTF-8.")
    return text
