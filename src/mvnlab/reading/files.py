"""A file's bytes, unpacked. What is past the limits is refused before it is held in memory."""

import bz2
import contextlib
import gzip
import io
import lzma
import mmap
import re
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mvnlab.errors import InputError, suggestion
from mvnlab.reading import limits
from mvnlab.reading.formats import signed_format
from mvnlab.reading.table import Account
from mvnlab.wording import quoted

# Large text is parsed where it lies, and is copied only if it needs mending.
Content = bytes | mmap.mmap

_CHUNK_BYTES = 2**20
_MAPPED_BYTES = 2**21
_UNCHECKED_BYTES = 256 * 2**20
_SPOOL_BYTES = 32 * 2**20
_PACKERS: tuple[tuple[bytes, str, Any], ...] = (
    (rb"\x1f\x8b", "gzip", gzip),
    (rb"BZh[1-9]1AY", "bzip2", bz2),
    (rb"\xfd7zXZ", "xz", lzma),
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


def read_path(path: Path) -> Content:
    """All of a file, which may also be a pipe."""
    try:
        with path.open("rb") as file:
            if not path.is_file():
                return _drain(file)
            size = path.stat().st_size
            limits.check_bytes(size)
            if size > _UNCHECKED_BYTES:
                for _ in _checked_chunks(file):
                    pass
                file.seek(0)
            if size > _MAPPED_BYTES and _is_text(file.peek()):
                # Some file systems cannot map.
                with contextlib.suppress(OSError):
                    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return file.read()
    except FileNotFoundError:
        raise InputError(f"There is no file {str(path)!r}.{_nearby(path)}") from None
    except OSError as error:
        if isinstance(error, IsADirectoryError):
            raise InputError(f"{str(path)!r} is a folder. Name a file in it.") from None
        raise InputError(f"Cannot read {str(path)[:200]!r}: {error.strerror}.") from None


def _is_text(head: bytes) -> bool:
    is_packed = any(re.match(mark, head) for mark, _, _ in _PACKERS)
    return not is_packed and signed_format(head) == "csv"


def _nearby(path: Path) -> str:
    if re.match(r"(?:https?|ftp|s3):", str(path)):
        return " mvnlab reads local files only: download it first."
    try:
        return suggestion(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return f" There is no folder {str(path.parent)!r}."


def read_standard_input() -> bytes:
    """All that was piped in."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' reads a table from standard input, but nothing is piped in.")
    if hasattr(sys.stdin, "buffer"):
        return _drain(sys.stdin.buffer)
    return sys.stdin.read().encode()


def unpack(data: Content, account: Account) -> Content:
    """Undo gzip, bzip2, xz or a zip archive of one file. Anything else comes back as it is."""
    try:
        for mark, name, module in _PACKERS:
            if re.match(mark, data):
                account.reading["compression"] = name
                with module.open(io.BytesIO(data)) as stream:
                    return _drain(stream, len(data))
        if data[:4] == b"PK\x03\x04":
            return _unzip(bytes(data), account)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"The file cannot be unpacked ({error}). It may be damaged or cut short: copy it again."
        ) from None
    return data


def _unzip(data: bytes, account: Account) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return data
        # macOS adds hidden companions to what it packs.
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if len(members) != 1:
            names = quoted([member.filename for member in members])
            raise InputError(f"The archive holds {len(members)} files ({names}). Unpack one.")
        limits.check_bytes(members[0].file_size)
        limits.check_inflation(len(data), members[0].file_size)
        account.reading["compression"] = "zip"
        with archive.open(members[0]) as stream:
            return _drain(stream, len(data))


def _drain(stream: IO[bytes], packed: int | None = None) -> bytes:
    """Read a stream of unknown length. It waits on disk until it is known to fit."""
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
        for chunk in _checked_chunks(stream):
            spool.write(chunk)
            if packed is not None:
                limits.check_inflation(packed, spool.tell())
        spool.seek(0)
        return spool.read()


def _checked_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    size = lines = separators = 0
    is_text = False
    while chunk := stream.read(_CHUNK_BYTES):
        if not size:
            is_text = _is_text(chunk)
            separator = max((b"\t", b";", b"|"), key=chunk.count)
            # Commas may be decimal marks where there is another separator.
            separator = separator if chunk.count(separator) > chunk.count(b"\n") else b","
        size += len(chunk)
        limits.check_bytes(size)
        if is_text:
            ends = chunk.count(b"\n") or chunk.count(b"\r")
            if not ends:
                limits.check_line(len(chunk) + 1, lines + 1)
            lines += ends
            separators += chunk.count(separator)
            limits.check_shape(lines - 1, 1)
            limits.check_cells(separators)
        yield chunk
