"""What all our Matplotlib figures share. None of it touches pyplot or the user's own settings."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

_STYLE = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.usetex": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 9),
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gpuwise",
}


@contextmanager
def figure(width: float, height: float, fitted: bool = True) -> Iterator[Figure]:
    """Fitting the layout to the labels takes as long as drawing."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width, height), layout="compressed" if fitted else None)


def encode(drawn: Figure, kind: str = "png") -> bytes:
    out = io.BytesIO()
    drawn.savefig(out, format=kind, dpi=130, metadata={"Date": None, "Creator": None} if kind == "svg" else None)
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
