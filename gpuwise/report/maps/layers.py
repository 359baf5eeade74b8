"""A floor's receivers as images, in the colours that every picture and page shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from PIL import Image

from gpuwise.report.maps.service_layers import first_failures, rate_edges, rates_of
from gpuwise.report.maps.smoothing import Smoother
from gpuwise.result.record import FloorRow, Record, StationRow, Summary, ZoneRow
from gpuwise.result.rooms import Room, RoomLabel, room_labels, rooms_on
from gpuwise.result.underlays import ink_within, underlay_on

# Okabe and Ito's palette for colour-blind readers, then Tol's muted one.
DISTINCT = [
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
    "#332288",
    "#88ccee",
    "#117733",
    "#999933",
    "#882255",
]
# A zone that starts up to this many metres over the receivers is drawn on their floor, since it binds its stations.
_ZONE_REACH = 1.5
ZONE_COLOURS = {
    "forbidden": "#d55e00",
    "allowed": "#009e73",
    "target": "#cc79a7",
    "demand": "#0072b2",
    "leakage": "#332288",
}
_NONE = "#e3ddd6"
_NO_HOLE = "#dcebf5"
_FAILURES = ["#d55e00", "#332288", "#e69f00", "#cc79a7", "#009e73", "#882255", "#999933", "#56b4e9"]
# Even steps along the upper 70% of Matplotlib's viridis, and down the upper 85% of its cividis.
_VIRIDIS = ["#355f8d", "#26828e", "#20a386", "#4ec36b", "#a2da37", "#fde725"]
_CIVIDIS = ["#fee838", "#d9c55c", "#b3a670", "#8f8a78", "#6d6f72", "#4d556c", "#243c6e"]
# From pale to dark, with no grey that could be taken for a building.
_PURPLES = ["#fdf3e7", "#f6d5cd", "#e9aebd", "#cf84b4", "#a75ca8", "#763c91", "#44236b"]
# The colours over a threshold span the values there, less this percentage at each end, in one of these steps of dB.
_OUTLIERS = 2
_STEPS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20)
_UNCERTAINTY_STEPS = (0.25, 0.5, 1, 1.5, 2, 3, 5)
# A map has about this many pixels, or fewer where a report's floors would have more than that in all.
_MAP_PIXELS = 250_000
_REPORT_PIXELS = 5_000_000


@dataclass(frozen=True)
class MapLayer:
    """One quantity to map. Values between `edges` take the `colours` in turn; there is one more colour than edges."""

    key: str
    title: str
    unit: str
    values: np.ndarray
    edges: list[float]
    colours: list[str]
    labels: list[str] | None = None
    threshold: float | None = None

    def rgba(self, values: np.ndarray) -> np.ndarray:
        """Each value's colour as four bytes. NaN is transparent."""
        palette = np.array([[*bytes.fromhex(colour[1:]), 255] for colour in self.colours], dtype=np.uint8)
        colours = palette[np.searchsorted(self.edges, values, side="right")]
        colours[np.isnan(values)] = 0
        return colours

    def bands(self, values: np.ndarray) -> np.ndarray:
        """The number of each value's colour. That of NaN is one past the last."""
        return np.searchsorted(np.array([*self.edges, np.nan], dtype=values.dtype), values, side="right")

    def picture(self, values: np.ndarray) -> Image.Image:
        """Rows of values as an image with a palette, which is the quickest to encode, if that holds the colours."""
        if len(self.colours) > 255:
            return Image.fromarray(self.rgba(values))
        image = Image.fromarray(self.bands(values).astype(np.uint8))
        image.putpalette(b"".join(bytes.fromhex(colour[1:] + "ff") for colour in self.colours) + bytes(4), "RGBA")
        return image


def _threshold_layer(key: str, title: str, unit: str, values: np.ndarray, threshold: float, step: float) -> MapLayer:
    """A layer with warm greys under a threshold and viridis over it, so that the threshold shows to any eye."""
    under = ["#a3988e", "#b9aea4", "#cec5bb", "#e2dbd2"]
    edges = [threshold + step * i for i in range(-3, 1)] + _edges_over(threshold, values, step)
    return MapLayer(key, title, unit, values, edges, under + _VIRIDIS, threshold=threshold)


def _edges_over(threshold: float, values: np.ndarray, usual_step: float) -> list[float]:
    """Even steps over a threshold that fit the values. Where all are far over it, the first band is wider."""
    margins = values[np.isfinite(values) & (values >= threshold)] - threshold
    if not len(margins):
        return [threshold + usual_step * i for i in range(1, len(_VIRIDIS))]
    low, high = np.percentile(margins, [_OUTLIERS, 100 - _OUTLIERS]).tolist()
    step = next((each for each in _STEPS if each * len(_VIRIDIS) >= high - low), _STEPS[-1])
    return [threshold + step * (low // step + i) for i in range(1, len(_VIRIDIS))]


def layers(record: Record) -> list[MapLayer]:
    """Every layer that a result's maps can show. The first band's signal comes first."""
    summary = record.summary
    arrays = record.arrays
    signals = [arrays.received_dbm.max(axis=0), *arrays.other_signal_dbm]
    ratios = [arrays.sinr_db, *arrays.other_sinr_db]
    by_band = [_of_band(summary, number, signals[number], ratios[number]) for number in range(len(summary.all_bands))]
    signal, sinr, rate = by_band[0]
    spreads = [10.0, 20, 50, 100, 200, 500] if summary.outdoor else [2.0, 5, 10, 15, 20, 30]
    delay = MapLayer("delay", "Delay spread", "ns", arrays.delay_spread_ns, spreads, _CIVIDIS)
    others = [layer for band in by_band[1:] for layer in band]
    usual = [signal, _servers(record, signals[0]), sinr, _holes(record), delay, rate]
    return [*usual, *others, *_uncertainty(record), *_tail(record)]


def _tail(record: Record) -> list[MapLayer]:
    """Where the diffuse tail sets the level, or nothing if it nowhere does."""
    if not record.arrays.from_tail.any():
        return []
    values = record.arrays.from_tail - 1.0  # Classes count from -1, as the servers do.
    labels = ["traced paths", "the diffuse tail"]
    return [MapLayer("tail", "Level set by", "", values, [-0.5], [_NO_HOLE, DISTINCT[1]], labels)]


def _uncertainty(record: Record) -> list[MapLayer]:
    """The best station's uncertainty, in even steps that fit it; or nothing if no survey makes it vary."""
    if not record.arrays.uncertainty_db.size:
        return []
    values = record.arrays.best_uncertainty_db()
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    step = next((each for each in _UNCERTAINTY_STEPS if each * len(_PURPLES) >= high - low), _UNCERTAINTY_STEPS[-1])
    edges = [step * (low // step + i) for i in range(1, len(_PURPLES))]
    return [MapLayer("uncertainty", "Uncertainty", "dB", values, edges, _PURPLES)]


def _of_band(summary: Summary, number: int, signal_dbm: np.ndarray, sinr_db: np.ndarray) -> list[MapLayer]:
    band = summary.all_bands[number]
    key = str(number + 1) if number else ""
    where = f", {band.name}" if len(summary.all_bands) > 1 else ""
    wanted_db = summary.plan.get("min_sinr_db", summary.plan["sinr_threshold_db"])
    rates = rates_of(summary, band)
    level, level_dbm, threshold_dbm = band.as_asked(signal_dbm)
    return [
        _threshold_layer(
            f"signal{key}", f"{level}{where}", "dBm", level_dbm, threshold_dbm, 10 if summary.outdoor else 5
        ),
        _threshold_layer(f"sinr{key}", f"SINR{where}", "dB", sinr_db, wanted_db, 5),
        MapLayer(
            f"rate{key}", f"Data rate{where}", "Mbit/s", rates.rate_mbps(sinr_db), rate_edges(rates), [_NONE, *_VIRIDIS]
        ),
    ]


def _servers(record: Record, best_dbm: np.ndarray) -> MapLayer:
    is_heard = best_dbm >= record.summary.plan["threshold_dbm"]
    server = np.where(is_heard, record.arrays.received_dbm.argmax(axis=0), -1).astype(float)
    names = [station.name for station in record.summary.stations]
    palette = [DISTINCT[i % len(DISTINCT)] for i in range(len(names))]
    edges = [i - 0.5 for i in range(len(names))]
    return MapLayer("server", "Best server", "", server, edges, [_NONE, *palette], ["none", *names])


def _holes(record: Record) -> MapLayer:
    states, labels = first_failures(record)
    colours = [_NO_HOLE, "#f4f4f4", *(_FAILURES[i % len(_FAILURES)] for i in range(len(labels) - 2))]
    return MapLayer("holes", "Holes", "", states, [i + 0.5 for i in range(len(labels) - 1)], colours, labels)


@dataclass(frozen=True)
class FloorView:
    """What a floor's map shows."""

    record: Record
    floor: FloorRow

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = np.flatnonzero(self.record.arrays.floor == self.floor.index)
        xy = self.record.arrays.points[rows, :2]
        return rows, np.round((xy - xy.min(axis=0)) / self.spacing).astype(int), xy.min(axis=0)

    @property
    def spacing(self) -> float:
        return float(self.record.summary.plan["spacing"])

    @property
    def extent(self) -> np.ndarray:
        """(2, 2): the cells' south-west and north-east corners."""
        _, cells, low = self._cells
        return np.array([low - self.spacing / 2, low + (cells.max(axis=0) + 0.5) * self.spacing])

    @property
    def among_receivers(self) -> np.ndarray:
        """(2, 2): the corners of the box whose rim is the outermost receivers. Colour is blended all over it."""
        return self.extent + np.array([[0.5], [-0.5]]) * self.spacing

    def image(self, values: np.ndarray) -> np.ndarray:
        """One value a receiver as rows from north to south, with NaN where there is no receiver."""
        rows, cells, _ = self._cells
        image = np.full(cells.max(axis=0)[::-1] + 1, np.nan, dtype=np.float32)
        image[cells[:, 1], cells[:, 0]] = values[rows]
        return image[::-1]

    @property
    def has_dots(self) -> bool:
        """Whether receivers are drawn as dots, as listed points are. They say nothing of the places between them."""
        return "points" in self.record.summary.plan

    def dots(self, layer: MapLayer) -> list[tuple[str, np.ndarray]]:
        """Each colour of a layer with the (N, 2) places of the receivers that have it. With no value they are white."""
        rows = self._cells[0]
        bands = layer.bands(layer.values[rows])
        colours = [*layer.colours, "#ffffff"]
        return [(colours[band], self.record.arrays.points[rows[bands == band], :2]) for band in np.unique(bands)]

    @cached_property
    def smoother(self) -> Smoother:
        pixels = min(_MAP_PIXELS, _REPORT_PIXELS // len(self.record.summary.floors))
        return Smoother(self.record.arrays.points[self._cells[0], :2], self.spacing, self.rooms, self.walls, pixels)

    def smooth(self, layer: MapLayer) -> np.ndarray:
        """A layer's values between the receivers, over the smoother's extent."""
        values = layer.values[self._cells[0]]
        # No path at all blends as a level far under the scale.
        far_under = 2 * layer.edges[0] - layer.edges[-1]
        values = np.nan_to_num(values, nan=np.nan, neginf=far_under, posinf=layer.edges[-1])
        return self.smoother.image(values, are_classes=layer.labels is not None)

    def ink(self, size: tuple[int, int]) -> Image.Image | None:
        """The opacity of the drawing that the floor was read from, over the frame."""
        underlay = underlay_on(self.record.arrays, self.floor.index)
        return None if underlay is None else ink_within(underlay, self.frame, size)

    @cached_property
    def rooms(self) -> list[Room]:
        return rooms_on(self.record.arrays, self.floor.index)

    @cached_property
    def room_labels(self) -> list[RoomLabel]:
        stations = np.reshape([station.position[:2] for station in self.stations], (-1, 2))
        return room_labels(self.rooms, stations, float(np.ptp(self.frame, axis=0).max()))

    @cached_property
    def walls(self) -> np.ndarray:
        """The floor's (N, 4, 2) wall outlines, all anticlockwise.

        Otherwise the two faces of a wall would cancel when they are filled as one path.
        """
        walls = self.record.arrays.walls[self.record.arrays.wall_floor == self.floor.index]
        first = walls[:, 2] - walls[:, 0]
        second = walls[:, 3] - walls[:, 1]
        is_clockwise = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
        return np.where(is_clockwise[:, None, None], walls[:, ::-1], walls)

    @property
    def stations(self) -> list[StationRow]:
        return [station for station in self.record.summary.stations if station.floor == self.floor.index]

    @property
    def survey_points(self) -> np.ndarray:
        """(N, 2): where a survey was measured on this floor, within the frame."""
        xy = self.record.arrays.survey_points[self.record.arrays.survey_floor == self.floor.index, :2]
        return np.asarray(xy[((xy >= self.frame[0]) & (xy <= self.frame[1])).all(axis=1)])

    @property
    def zones(self) -> list[ZoneRow]:
        z = self.floor.level + 1.2
        zones = self.record.summary.zones
        if self.record.summary.outdoor:
            return zones
        starting_below = [each for each in zones if each.bottom is None or each.bottom <= z + _ZONE_REACH]
        return [each for each in starting_below if each.top is None or each.top >= z]

    @cached_property
    def frame(self) -> np.ndarray:
        """(2, 2): corners that hold the whole floor with its walls, stations and zones, and a margin."""
        others = [station.position[:2] for station in self.stations] + [
            xy for zone in self.zones for ring in zone.rings for xy in ring
        ]
        # A few listed points are shown on their whole floor.
        is_whole = self.has_dots and not self.record.summary.outdoor
        reach = np.inf if is_whole else np.ptp(self.extent, axis=0).max()
        points = np.vstack([self.extent, self.walls.reshape(-1, 2), np.reshape(others, (-1, 2))])
        points = np.clip(points, self.extent[0] - reach, self.extent[1] + reach)
        margin = 0.03 * np.ptp(points, axis=0).max()
        return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def name_place(zone: ZoneRow) -> np.ndarray:
    """Where a zone's name goes: half way from its middle to its north edge.

    A zone is often a room, whose own name is in the middle.
    """
    corners = np.array(zone.rings[0][:-1])
    x, y = corners.mean(axis=0)
    return np.array([x, (y + corners[:, 1].max()) / 2])


def floor_views(record: Record) -> list[FloorView]:
    return [FloorView(record, floor) for floor in record.summary.floors]
