"""What every picture of a floor plan has round it: a title, axes, and a legend or a colour bar."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from gpuwise.report.maps.canvas import Canvas, PlanCanvas, text_width
from gpuwise.report.maps.ticks import bar_length, with_minus

# All sizes are in pixels. A narrow plan still leaves room for the title, and a low one for a colour bar's label.
_LEAST_ROOM = (420, 360)
_WIDEST_TITLE = 1120
_TITLE_SIZE = 22
_TOP_MARGIN = 48
_BOTTOM_MARGIN = 88
_RIGHT_MARGIN = 44
_TICK_LENGTH = 6
_TICK_SPACING = 60
_MOST_STEPS = 10
# The bar, its figures and its label.
COLOUR_BAR_WIDTH = 146
_BAR_WIDTH = 26
_TALLEST_BAR = 620
_SWATCH = (36, 18)
_LEGEND_PITCH = 28
_LEGEND_GAP = 12


@dataclass(frozen=True)
class LegendEntry:
    label: str
    colour: str
    is_hatched: bool = False


class Sheet(Canvas):
    """A finished plan under a title, with axes in its `unit` and a legend.

    `beside` more pixels are left free to its right. `tick_steps` are the most steps along x and along y.
    """

    def __init__(
        self,
        plan: PlanCanvas,
        title: str,
        *,
        legend: Sequence[LegendEntry] = (),
        beside: int = 0,
        unit: str = "m",
        tick_steps: Sequence[int] = (),
    ) -> None:
        self._plan = plan
        # Survey coordinates have long labels.
        self._label_widths = [max(text_width(f"{value:.1f}") for value in ends) for ends in plan.frame.T]
        self._left = round(self._label_widths[1]) + 52
        title_width = min(round(text_width(title, _TITLE_SIZE)), _WIDEST_TITLE)
        self._room = np.max([plan.size, _LEAST_ROOM, (title_width, len(legend) * _LEGEND_PITCH)], axis=0)
        self._corner = (self._left, _TOP_MARGIN) + (self._room - plan.size) // 2
        self._key_left = self._left + self._room[0] + _RIGHT_MARGIN
        legend_width = max((_SWATCH[0] + 2 * _LEGEND_GAP + round(text_width(each.label)) for each in legend), default=0)
        super().__init__(self._key_left + legend_width + beside, _TOP_MARGIN + self._room[1] + _BOTTOM_MARGIN)

        self.image.paste(plan.image, tuple(self._corner.tolist()))
        self.text(title, self._corner[0] + plan.size[0] / 2, self._corner[1] - _TOP_MARGIN / 2, size=_TITLE_SIZE)
        spacing = (max(_TICK_SPACING, 1.4 * self._label_widths[0]), _TICK_SPACING)
        x_steps, y_steps = tick_steps or np.minimum(plan.size / spacing, _MOST_STEPS).astype(int).tolist()
        self._draw_x_axis(unit, x_steps)
        self._draw_y_axis(unit, y_steps)
        self._draw_legend(legend)

    def place(self, point: np.ndarray) -> np.ndarray:
        """The pixel at which a point of the plan lies, or the nearest on the plan's edge."""
        return np.asarray(self._corner + np.clip(self._plan.pixels(point), 0, self._plan.size))

    def _draw_x_axis(self, unit: str, steps: int) -> None:
        left, bottom = self._corner + np.array([0, self._plan.size[1]])
        width = self._plan.size[0]
        self.pen.line((left, bottom, left + width, bottom), "black")
        for offset, label in self._plan.ticks(0, steps):
            self.pen.line((left + offset, bottom, left + offset, bottom + _TICK_LENGTH), "black")
            self.text(label, left + offset, bottom + 20)
        self.text(f"x ({unit})", left + width / 2, bottom + 48)

    def _draw_y_axis(self, unit: str, steps: int) -> None:
        left, top = self._corner
        height = self._plan.size[1]
        self.pen.line((left, top, left, top + height), "black")
        for offset, label in self._plan.ticks(1, steps):
            self.pen.line((left - _TICK_LENGTH, top + offset, left, top + offset), "black")
            self.text(label, left - 2 * _TICK_LENGTH, top + offset, align=1)
        self.upright_text(f"y ({unit})", left - self._label_widths[1] - 30, top + height / 2)

    def _draw_legend(self, legend: Sequence[LegendEntry]) -> None:
        for row, entry in enumerate(legend):
            swatch = Canvas(*_SWATCH)
            if entry.is_hatched:
                swatch.hatch(Image.new("L", _SWATCH, 255), entry.colour)
            corners = (0, 0, _SWATCH[0] - 1, _SWATCH[1] - 1)
            swatch.pen.rectangle(corners, fill=None if entry.is_hatched else entry.colour, outline=entry.colour)
            top = _TOP_MARGIN + row * _LEGEND_PITCH
            self.image.paste(swatch.image, (self._key_left, top))
            self.text(entry.label, self._key_left + _SWATCH[0] + _LEGEND_GAP, top + _SWATCH[1] / 2, align=0)

    def scale_bar(self) -> None:
        """Draw a bar of a round length in the lower left corner."""
        metres = bar_length(float(np.ptp(self._plan.frame[:, 0])))
        right = self._left + metres * self._plan.scale
        y = self.image.height - 14
        self.pen.line((self._left, y, right, y), "black", width=4)
        self.text(f"{metres:g} m", right + 8, y, align=0)

    def colour_bar(
        self, edges: Sequence[float], colours: Sequence[str], label: str, threshold: float | None = None
    ) -> None:
        """Draw a band for each colour beside the plan. The first and the last have no limit, and end in a point."""
        left = self._key_left
        right = left + _BAR_WIDTH
        middle = _TOP_MARGIN + self._room[1] / 2
        reach = min(0.9 * self._room[1], _TALLEST_BAR) / 2 - _BAR_WIDTH
        levels = np.linspace(middle + reach, middle - reach, len(edges)).round()
        for colour, bottom, top in zip(colours[1:-1], levels[:-1], levels[1:], strict=True):
            self.pen.rectangle((left, top, right, bottom), colour)
        centre = left + _BAR_WIDTH / 2
        low_end = [(left, levels[0]), (centre, levels[0] + _BAR_WIDTH), (right, levels[0])]
        high_end = [(right, levels[-1]), (centre, levels[-1] - _BAR_WIDTH), (left, levels[-1])]
        self.pen.polygon(low_end, colours[0])
        self.pen.polygon(high_end, colours[-1])
        self.pen.polygon(low_end + high_end, outline="black")
        for edge, y in zip(edges, levels, strict=True):
            self.pen.line((right, y, right + _TICK_LENGTH, y), "black")
            self.text(with_minus(f"{edge:g}"), right + 2 * _TICK_LENGTH, y, align=0, bold=edge == threshold)
            if edge == threshold:
                self.pen.line((left, y, right, y), "black", width=4)
        self.upright_text(label, right + 98, middle)
