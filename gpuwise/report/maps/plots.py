"""What all our Matplotlib figures share. None of it touches pyplot or the user's own settings."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from gpuwise.report.maps.fonts import default_font, font_runs, readable

_STYLE = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.usetex": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "legend.frameon": False,
}


def figure_label(name: str, otherwise: str) -> str:
    """A user's name as a figure can show it. Matplotlib joins letters and writes from right to left since 3.11."""
    return readable(name, otherwise, can_shape=matplotlib.__version_info__ >= (3, 11))


def _families(texts: Sequence[str]) -> list[str]:
    """The default font's family, and those that have the characters that it lacks."""
    families = ["DejaVu Sans"]
    for file in sorted({font for text in texts for _, font in font_runs(text)} - {default_font()}):
        # Matplotlib's own list is cached, and misses a font that was installed later.
        if all(known.fname != str(file) for known in font_manager.fontManager.ttflist):
            font_manager.fontManager.addfont(file)
        families.append(font_manager.get_font(file).family_name)
    return families


@contextmanager
def figure(width: float, height: float, *, texts: Sequence[str] = ()) -> Iterator[Figure]:
    """`texts` are the users' names in it, from `figure_label`."""
    with matplotlib.rc_context(_STYLE | {"font.family": _families(texts)}):  # type: ignore[arg-type]
        yield Figure(figsize=(width, height), layout="compressed")


def encode(drawn: Figure, software: str = "gpuwise") -> bytes:
    """As a PNG file that names the software that drew it."""
    out = io.BytesIO()
    drawn.savefig(out, format="png", dpi=130, metadata={"Software": software})
    return out.getvalue()


def plan_size(frame: np.ndarray) -> tuple[float, float]:
    """Inches for a plan with these corners and a legend beside it."""
    width, height = np.maximum(np.ptp(frame, axis=0), 1e-3)
    scale = min(8.5 / width, 8 / height)
    return max(width * scale, 4) + 2.8, max(height * scale, 2.5) + 0.8


def plan_axes(drawn: Figure, frame: np.ndarray, title: str, cell: SubplotSpec | int = 111) -> Axes:
    axes = drawn.add_subplot(cell)
    axes.set(xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal", xlabel="x (m)", ylabel="y (m)", title=title)
    return axes


def draw_walls(axes: Axes, walls: np.ndarray, colour: str = "#222222", width: float = 0.7, label: str = "") -> None:
    axes.add_collection(
        PolyCollection(list(walls), facecolors=colour, edgecolors=colour, linewidths=width, label=label), autolim=False
    )
