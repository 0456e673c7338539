"""R's serialisation format, as "R Internals" describes it, as far as data frames use it.

A column means nothing without its attributes (a Date may be stored as integers, and an integer64
is stored as doubles), so all of them are kept. Nothing in the file is ever evaluated.
"""

import bz2
import gzip
import lzma
import struct
import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..arrays import Array
from .text import LEGACY

_SYMBOL, _PAIRS, _CALL, _CHARACTERS, _STRINGS, _LIST, _POINTER = 1, 2, 6, 9, 16, 19, 22
_FUNCTION, _ENVIRONMENT, _COMPACT, _REFERENCE = 3, 4, 238, 255
# NULL, R's own environments and the like, of which only the kind is written.
_EMPTY = (241, 242, 250, 251, 252, 253, 254)
LOGICAL, COMPLEX = 10, 15
_NUMBERS = {LOGICAL: ">i4", 13: ">i4", 14: ">f8", COMPLEX: ">c16", 24: "u1"}
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14
_COMPRESSED = {b"\x1f\x8b": gzip, b"BZ": bz2, b"\xfd7": lzma}
_DAMAGE = (
    *(struct.error, zlib.error, lzma.LZMAError, EOFError, OSError),
    *(ValueError, TypeError, LookupError, AttributeError, RecursionError),
)


class NeedsR(Exception):
    """The file holds what only R can make sense of, such as byte code, or it is damaged."""


@dataclass(frozen=True)
class Vector:
    kind: int
    values: Any  # an array of numbers, an Arrow array of texts, or a list of other objects
    attributes: dict[str, "Vector"] = field(default_factory=dict)

    def texts(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return found.values.to_pylist() if found and isinstance(found.values, pa.Array) else []


def unserialise(data: bytes) -> dict[str, Vector]:
    """The objects of an .RData file by name, or that of an .rds file as 'table'."""
    try:
        if module := _COMPRESSED.get(data[:2]):
            data = module.decompress(data)
        named = data.startswith(b"RDX")
        found = _Stream(data, start=5 if named else 0).item()
        return dict(found or []) if named else {"table": found}
    except _DAMAGE:
        raise NeedsR from None


class _Stream:
    def __init__(self, data: bytes, start: int) -> None:
        if data[start : start + 2] != b"X\n":
            raise NeedsR
        self._data, self._at = data, start + 2
        self._seen: list[str | None] = []
        version = self._numbers(">i4", 3)[0]
        self._encoding = self._numbers("u1", self._integer()).tobytes() if version > 2 else b""

    def item(self) -> Any:
        flags = self._integer()
        kind = flags & 0xFF
        if kind in _EMPTY:
            return None
        if kind == _REFERENCE:
            return self._seen[(flags >> 8 or self._integer()) - 1]
        if kind == _SYMBOL:
            self._seen.append(self._strings(1)[0].as_py())
            return self._seen[-1]
        if kind == _ENVIRONMENT:  # as a formula or a function has; no table is looked for in it
            self._seen.append(None)
            self._integer()
            return [self.item() for _ in ("enclosure", "frame", "hash table", "attributes")]
        if kind in (_PAIRS, _CALL, _FUNCTION):
            return self._pairs(flags)
        if kind == _COMPACT:
            return self._compact()
        values = self._values(kind)
        return Vector(kind, values, dict(self.item()) if flags & _HAS_ATTRIBUTES else {})

    def _values(self, kind: int) -> Any:
        if kind == _POINTER:  # every data.table has one
            self._seen.append(None)
            return [self.item(), self.item()]
        if kind not in (*_NUMBERS, _STRINGS, _LIST) or (length := self._integer()) < 0:
            raise NeedsR
        if kind == _LIST:
            return [self.item() for _ in range(length)]
        return self._strings(length) if kind == _STRINGS else self._numbers(_NUMBERS[kind], length)

    def _pairs(self, flags: int) -> list[tuple[str | None, Any]]:
        pairs = []
        while flags & 0xFF in (_PAIRS, _CALL, _FUNCTION):
            if flags & _HAS_ATTRIBUTES:
                self.item()
            pairs.append((self.item() if flags & _HAS_TAG else None, self.item()))
            flags = self._integer()
        self._at -= 4
        last = self.item()
        return pairs if last is None else [*pairs, (None, last)]

    def _compact(self) -> Vector:
        """Expand an ALTREP vector, such as 1:n stored as its two ends."""
        name, state, attributes = self.item()[0][1], self.item(), dict(self.item() or [])
        if name in ("compact_intseq", "compact_realseq"):
            length, first, step = state.values
            if not (length <= len(self._data) + 1e6 and abs(first) + abs(step) < 2**53):
                raise NeedsR
            whole = name == "compact_intseq"
            values = (first + step * np.arange(length)).astype(">i4" if whole else ">f8")
            return Vector(13 if whole else 14, values, attributes)
        if name.startswith("wrap_"):
            inner = state.values[0] if isinstance(state, Vector) else state[0][1]
            return replace(inner, attributes=attributes)
        if name == "deferred_string":  # as.character() of numbers, not yet carried out
            texts = [None if np.isnan(x) else f"{x:.15g}" for x in as_floats(state[0][1].values)]
            return Vector(_STRINGS, pa.array(texts, pa.string()), attributes)
        raise NeedsR

    def _integer(self) -> int:
        self._at += 4
        return struct.unpack_from(">i", self._data, self._at - 4)[0]

    def _numbers(self, dtype: str, length: int) -> Array:
        values = np.frombuffer(self._data, dtype, length, self._at)
        self._at += values.nbytes
        return values

    def _strings(self, length: int) -> pa.Array:
        """Read strings, each stored as flags, size (-1 for NA) and bytes. Decode each only once."""
        data, at, size_at = self._data, self._at, struct.Struct(">4xi").unpack_from
        distinct: dict[bytes, int] = {}
        codes = []
        for _ in range(length):
            (size,) = size_at(data, at)
            start, at = at, at + (8 + size if size > 0 else 8)
            codes.append(distinct.setdefault(data[start:at], len(distinct)))
        self._at = at
        texts = pa.array(map(self._decoded, distinct), pa.string())
        return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32()), texts)

    def _decoded(self, entry: bytes) -> str | None:
        flags, size = struct.unpack_from(">ii", entry)
        if flags & 0xFF != _CHARACTERS:
            raise NeedsR
        if size < 0:
            return None
        for encoding in [] if flags & _LATIN_1 else ["utf-8", self._encoding.decode() or LEGACY]:
            try:
                return entry[8:].decode(encoding)
            except (UnicodeError, LookupError):
                continue
        return entry[8:].decode(LEGACY, errors="replace")


def as_floats(values: Array) -> Array:
    """Convert to floats, with NaN for R's NA (among integers, the lowest value)."""
    numbers = values.astype(float)
    # Among doubles NA is a signalling NaN, on which any arithmetic would warn.
    missing = values == np.iinfo(np.int32).min if values.dtype.kind == "i" else np.isnan(numbers)
    numbers[missing] = np.nan
    return numbers
