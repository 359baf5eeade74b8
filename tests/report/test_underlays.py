"""A floor plan's own picture, under the maps."""

import base64
import io
import re
from pathlib import Path

import numpy as np
from PIL import Image

from gpuwise.building.model import Underlay
from gpuwise.result.record import Arrays
from gpuwise.result.underlays import ink_within, pack_underlays, underlay_on
from tests.support.floor_pictures import Building, drawn, pixels


def test_each_floor_gets_its_own_picture_back():
    first = Underlay(np.arange(6, dtype=np.uint8).reshape(2, 3), 0, 1, 3, 3)
    second = Underlay(np.arange(8, dtype=np.uint8).reshape(4, 2) + 50, -2, -4, 0, 0)
    arrays = Arrays(*[np.zeros(0)] * 11, **pack_underlays({0: first, 1: None, 3: second}))
    assert underlay_on(arrays, 1) is None
    for floor, given in ((0, first), (3, second)):
        np.testing.assert_equal(vars(underlay_on(arrays, floor)), vars(given))


def test_ink_lies_where_it_is_drawn_and_grey_paper_is_clear():
    grey = np.full((100, 200), 205, dtype=np.uint8)
    grey[10:20, 40:60] = 0  # From x = 14 to 16, and from y = 28 to 29.
    ink = ink_within(Underlay(grey, 10, 20, 30, 30), np.array([[12, 25], [22, 35]]), (50, 50))
    assert np.allclose(ink.getbbox(), (10, 30, 20, 35), atol=1)


def test_the_report_is_redrawn_over_the_drawing_once_that_is_gone(cli):
    figure = drawn(Building())
    figure.axes[0].text(18, 15, "CORRIDOR", size=20, ha="center", va="center")
    pixels(figure, 0.05).save("plan.png")
    assert (
        cli("predict", "plan.png", "--scale", "0.05", "--station", "10,15,2.5", "--spacing", "2", "--out", "a")[0] == 0
    )
    first = Path("a/map-0.png").read_bytes()
    for name in ("plan.png", "a/map-0.png", "a/report.html"):
        Path(name).unlink()
    assert cli("report", "a")[0] == 0
    assert Path("a/map-0.png").read_bytes() == first
    group = re.search(r'<g class="underlay">.*?</g>', Path("a/report.html").read_text(), re.DOTALL)[0]
    ink = np.asarray(Image.open(io.BytesIO(base64.b64decode(re.search(r'base64,([^"]+)', group)[1]))))[..., 1]
    rows, columns = ink.shape
    corridor = ink[int(0.48 * rows) : int(0.52 * rows)]
    assert corridor[:, int(0.45 * columns) : int(0.55 * columns)].any()
    assert not corridor[:, int(0.2 * columns) : int(0.3 * columns)].any()
