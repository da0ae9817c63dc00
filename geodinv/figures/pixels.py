"""Pixels into a map, and a figure's pixels into a PNG. The usual ways take a third of a report's time."""

import struct
import zlib

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.image import AxesImage
from PIL import Image


class QuickImage(AxesImage):
    """RGBA bytes with `origin="lower"`, which skip floating point while they just fill their axes."""

    def draw(self, renderer: RendererBase) -> None:
        ax = self.axes
        fills = ax is not None and tuple(self.get_extent()) == (*ax.get_xlim(), *ax.get_ylim())
        if ax is None or not (fills and self.get_visible() and isinstance(renderer, RendererAgg)):
            super().draw(renderer)
            return
        left, bottom, right, top = np.round(ax.bbox.extents).astype(int).tolist()
        image = Image.fromarray(np.asarray(self.get_array()))
        image = image.resize((max(right - left, 1), max(top - bottom, 1)), Image.Resampling.NEAREST)
        context = renderer.new_gc()
        renderer.draw_image(context, left, bottom, np.array(image))
        context.restore()


def encode_png(rgba: np.ndarray, dpi: int) -> bytes:
    """An opaque PNG, with each row stored as its difference from the one above."""
    height, width, _ = rgba.shape
    packed = np.frombuffer(Image.fromarray(rgba).tobytes("raw", "RGB"), np.uint8).reshape(height, -1)
    rows = np.empty((height, 1 + 3 * width), np.uint8)
    rows[:, 0], rows[0, 1:] = 2, packed[0]  # 2 names that filter.
    np.subtract(packed[1:], packed[:-1], out=rows[1:, 1:])
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
