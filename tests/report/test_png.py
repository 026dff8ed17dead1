import io

import numpy as np
import pytest
from PIL import Image

from netspread.report.figures.png import png_of


def test_pillow_reads_the_pixels_the_size_and_the_title_back():
    pixels = np.random.default_rng(1).integers(0, 256, (5, 7, 4), dtype=np.uint8)
    content = png_of(pixels, 110, "Zürich, 東京")
    Image.open(io.BytesIO(content)).verify()
    image = Image.open(io.BytesIO(content))
    assert np.array_equal(np.asarray(image), pixels[..., :3])
    assert image.info["Title"] == "Zürich, 東京"
    assert image.info["dpi"] == pytest.approx((110, 110), abs=0.02)
