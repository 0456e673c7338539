"""Pixels as a PNG file.

Pillow tries five filters on every row. Figures are mostly flat colour, and without any filter their
files are smaller and take a third of the time.
"""

import struct
import zlib

import numpy as np
from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_INCHES_PER_METRE = 39.37


def as_png(image: Image.Image, dpi: float) -> bytes:
    rows = np.frombuffer(image.tobytes("raw", "RGB"), np.uint8).reshape(image.height, -1)
    marked = np.pad(rows, [(0, 0), (1, 0)])  # a zero before each row says that it has no filter
    per_metre = round(dpi * _INCHES_PER_METRE)
    chunks = {
        b"IHDR": struct.pack(">2I5B", *image.size, 8, 2, 0, 0, 0),  # 8 bits each of R, G and B
        b"pHYs": struct.pack(">2IB", per_metre, per_metre, 1),
        b"IDAT": zlib.compress(marked.data, level=1),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(_chunk(name, data) for name, data in chunks.items())


def _chunk(name: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
