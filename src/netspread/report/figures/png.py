"""A drawn figure as a PNG file.

Pillow tries five filters on each row. Figures are mostly flat colour, and without a filter they are packed in a
quarter of the time, and smaller.
"""

import struct
import zlib

import numpy as np

from netspread.arrays import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB, _IN_METRES = 8, 2, 1
_METRES_PER_INCH = 0.0254
_LAST_QUICK_LEVEL = 3


def png_of(pixels: Array, dpi: float, title: str) -> bytes:
    """`pixels` are opaque: bytes of the shape (height, width, 4)."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each starts with its filter, 0
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[..., colour]
    per_metre = round(dpi / _METRES_PER_INCH)
    chunks = {
        b"IHDR": struct.pack(">IIBB3x", width, height, _BITS, _RGB),
        b"iTXt": struct.pack("5s5x", b"Title") + title.encode(),
        b"pHYs": struct.pack(">IIB", per_metre, per_metre, _IN_METRES),
        b"IDAT": zlib.compress(rows.data, _LAST_QUICK_LEVEL),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
        for kind, content in chunks.items()
    )
