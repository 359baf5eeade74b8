"""What the charts that Matplotlib draws share. None of it touches pyplot."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

DPI = 130
_STYLE = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.usetex": False,
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "legend.frameon": False,
}


@contextmanager
def figure(width: float, height: float) -> Iterator[Figure]:
    """A figure of this many inches in our style, which holds until the block ends."""
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        yield Figure(figsize=(width, height), layout="compressed")


def render(chart: Figure) -> Image.Image:
    out = io.BytesIO()
    chart.savefig(out, format="png", dpi=DPI)
    return Image.open(out)
