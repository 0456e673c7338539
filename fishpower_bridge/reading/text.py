"""The one place where bytes become text."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from ..errors import InputError, suggest
from ..limits import MAX_RECORDS

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_MAX_BYTES = 16 << 30
_CHUNK = 1 << 20
LEGACY = "cp1252"


@contextmanager
def opened(path: Path, name: str) -> Iterator[BufferedIOBase]:
    """The file's bytes, unzipped if it is gzipped. Failures name the file and a remedy."""
    try:
        with path.open("rb") as file:
            if file.peek(2).startswith(b"\x1f\x8b"):
                yield gzip.GzipFile(fileobj=file)
            else:
                yield file
    except FileNotFoundError:
        suffix = path.suffix.lower()
        nearby = [p.name for p in path.parent.glob("*") if p.name.lower().endswith(suffix)][:200]
        hint = suggest(path.name, nearby) or "Check the name and the folder."
        raise InputError(f"{name}: there is no such file in {path.parent}. {hint}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"{name}: the compressed file is cut short or damaged. Copy it again."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{name}: cannot be read ({cause}). Check that it is a file, and close it if it is "
            "open in Excel."
        ) from None


def check_record_count(name: str, records: int) -> None:
    if records > MAX_RECORDS:
        raise InputError(
            f"{name}: more than {MAX_RECORDS:,} records, which is the limit. "
            "Export one fleet at a time, or sum hauls to days or trips."
        )


def read_bytes(path: Path, name: str) -> bytes:
    """The whole file, once a pass that keeps nothing has shown it to be within the limits."""
    with opened(path, name) as file:
        feeds = returns = size = 0
        while chunk := file.read(_CHUNK):
            octets = np.frombuffer(chunk, np.uint8)  # ten times quicker to count than bytes
            feeds += int(np.count_nonzero(octets == ord("\n")))
            returns += int(np.count_nonzero(octets == ord("\r")))
            size += len(chunk)
            check_record_count(name, max(feeds, returns) - 1)
            if size > _MAX_BYTES:
                raise InputError(f"{name}: larger than the limit of 16 GB. Export fewer columns.")
        file.seek(0)
        return file.read()


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str, bytes]:
    """The text, its encoding and its byte-order mark."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    body = data[len(mark) :]
    for candidate in [_MARKS[mark]] if mark else [encoding] if encoding else _likely(body):
        try:
            text = body.decode(candidate)
        except LookupError:
            raise InputError(f"{name}: '{candidate}' is not an encoding. Try \"cp1252\".") from None
        except UnicodeError:
            continue
        if "\0" not in text:
            return text, candidate, mark
    raise InputError(
        f"{name}: is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. "
        'Save it again as "CSV UTF-8" or plain UTF-8 text.'
    )


def as_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The same text in UTF-8, and the encoding that it had. Plain ASCII needs no copy."""
    if encoding is None and data.isascii() and b"\0" not in data:
        return data, "utf-8"
    text, found, _ = decode(data, name, encoding)
    return text.encode(), found


def _likely(body: bytes) -> list[str]:
    head = body[:200]
    if head[1::2].count(0) > len(head) / 4:
        return ["utf-16-le"]
    if head[::2].count(0) > len(head) / 4:
        return ["utf-16-be"]
    return ["utf-8", LEGACY]
