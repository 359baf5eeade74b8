"""From a grid of receivers to a smooth picture. A pixel blends the receivers round it that no wall hides from it."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely
from PIL import Image, ImageDraw

from gpuwise.geometry.shapes import polygons
from gpuwise.result.rooms import Room

# The grid gets this many cells more on every side, since a room's wall is up to a cell from its last receiver.
_BORDER = 1
# Finer than this many pixels a cell adds nothing.
_FINEST = 48
# A pixel that sees no receiver takes after a neighbour in its room, up to this many cells away.
_FILL_WITHIN_ROOMS = 2.0
# With no rooms to stop it, as in a result of release 1.0, colour must not run far out of a window.
_FILL_WITHOUT_ROOMS = 0.25
# Colour runs this many pixels under the walls and past the rooms' rims, where it is covered or cut off.
_OVERLAP = 2
_CORNERS = tuple(itertools.product((0, 1), (0, 1)))


class Smoother:
    """Blends the values at (R, 2) places on a grid into about `pixels` pixels, within rooms and (N, 4, 2) walls."""

    def __init__(self, xy: np.ndarray, spacing: float, rooms: Sequence[Room], walls: np.ndarray, pixels: int) -> None:
        self._origin = xy.min(axis=0) - _BORDER * spacing
        cells = np.round((xy - self._origin) / spacing).astype(int)
        columns, rows = cells.max(axis=0) + _BORDER
        self._fineness = int(np.clip(np.sqrt(pixels / (rows * columns)), 1, _FINEST))
        self._pixel = spacing / self._fineness
        self._shape = (rows * self._fineness + 1, columns * self._fineness + 1)
        self._receiver_at = np.full((rows + 1, columns + 1), -1, dtype=np.int32)
        self._receiver_at[cells[:, 1], cells[:, 0]] = np.arange(len(xy))

        room = self._room_picture(rooms)
        # With a pixel a cell there is nothing to blend, and walls would only hide receivers.
        is_wall = self._wall_picture(walls if self._fineness > 1 else walls[:0])
        own_room = _rooms_of(xy, rooms)
        receivers, weights = self._blend(np.where(is_wall, -1, room), own_room)
        reach = _FILL_WITHIN_ROOMS if rooms else _FILL_WITHOUT_ROOMS
        source = _filled(weights.sum(axis=0) > 0, room, is_wall, steps=round(reach * self._fineness))
        source = self._crop(source)
        self._is_painted = source >= 0
        chosen = source[self._is_painted]
        self._receivers = receivers.reshape(4, -1).take(chosen, axis=1)
        self._weights = weights.reshape(4, -1).take(chosen, axis=1)
        self._weights /= self._weights.sum(axis=0)

    def image(self, values: np.ndarray, *, are_classes: bool) -> np.ndarray:
        """One value a receiver, as rows from north to south over `extent`. It is NaN where nothing is known."""
        around = values.astype(np.float32).take(self._receivers)
        if are_classes:
            blended = _by_vote(around, self._weights)
        elif np.isnan(values).any():
            known = np.where(np.isnan(around), 0, self._weights)
            share = known.sum(axis=0)
            blended = np.nansum(around * known, axis=0) / np.where(share >= 0.5, share, np.nan)
        else:
            blended = np.einsum("cp,cp->p", around, self._weights)
        image = np.full(self._is_painted.shape, np.nan, dtype=np.float32)
        image[self._is_painted] = blended
        return image

    def _crop(self, source: np.ndarray) -> np.ndarray:
        """Cut a picture down to its painted part with north up, and make that part's corners the `extent`."""
        rows, columns = (np.flatnonzero((source >= 0).any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            rows = columns = np.zeros(1, dtype=int)
        corners = np.array([[columns[0] - 0.5, rows[0] - 0.5], [columns[-1] + 0.5, rows[-1] + 0.5]])
        self.extent = self._origin + self._pixel * corners
        return source[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1][::-1]

    def _in_pixels(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(np.round((points - self._origin) / self._pixel))

    def _room_picture(self, rooms: Sequence[Room]) -> np.ndarray:
        """Each pixel's room, counted from 1, or 0 outside them."""
        picture = Image.new("I", self._shape[::-1], 0 if rooms else 1)
        pen = ImageDraw.Draw(picture)
        parts = [(number, part) for number, room in enumerate(rooms, 1) for part in polygons(room.outline)]
        # What lies in another's hole is drawn after it.
        for number, part in sorted(parts, key=lambda pair: -pair[1].envelope.area):
            for ring, fill in [(part.exterior, number), *((hole, 0) for hole in part.interiors)]:
                pen.polygon(self._in_pixels(shapely.get_coordinates(ring)).ravel().tolist(), fill=fill, outline=number)
        return np.asarray(picture)

    def _wall_picture(self, walls: np.ndarray) -> np.ndarray:
        picture = Image.new("1", self._shape[::-1])
        pen = ImageDraw.Draw(picture)
        for outline in self._in_pixels(walls).reshape(-1, 8).tolist():
            pen.polygon(outline, fill=1)
            pen.line(outline + outline[:2], fill=1)
        return np.asarray(picture)

    def _blend(self, open_room: np.ndarray, own_room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(4, rows, columns) twice: the receivers at the corners of each pixel's cell, and their bilinear weights.

        `open_room` is each pixel's room, or -1 on a wall. A receiver that is hidden or missing has no weight.
        """
        fine = self._fineness
        rows, columns = np.array(self._receiver_at.shape) - 1
        # (fine + 1, fine + 1, rows, columns): the pixels of each cell, up to and with those of its far corners.
        cells = np.lib.stride_tricks.sliding_window_view(open_room, (fine + 1, fine + 1))[::fine, ::fine]
        cells = np.ascontiguousarray(cells.transpose(2, 3, 0, 1))
        # No weight is quite zero, so that the only receiver in sight counts from anywhere in the cell.
        nearness = np.linspace(1, 1e-3, fine + 1, dtype=np.float32)
        receivers = np.zeros((4, *self._shape), dtype=np.int32)
        weights = np.zeros((4, *self._shape), dtype=np.float32)
        for corner, (north, east) in enumerate(_CORNERS):
            receiver = self._receiver_at[north : north + rows, east : east + columns]
            from_corner = (slice(None, None, -1 if north else 1), slice(None, None, -1 if east else 1))
            is_open = (cells[from_corner] == own_room[receiver]) & (receiver >= 0)
            weight = (_reached(is_open) * np.outer(nearness, nearness)[..., None, None])[from_corner]
            weights[corner, :-1, :-1] = weight[:-1, :-1].transpose(2, 0, 3, 1).reshape(rows * fine, columns * fine)
            receivers[corner, :-1, :-1] = receiver.repeat(fine, axis=0).repeat(fine, axis=1)
        return receivers, weights


def _rooms_of(xy: np.ndarray, rooms: Sequence[Room]) -> np.ndarray:
    """The room of each place, counted from 1, or -2 outside them. With no rooms, all is one."""
    found = np.full(len(xy), -2 if rooms else 1, dtype=np.int32)
    for number, room in enumerate(rooms, 1):
        west, south, east, north = room.outline.bounds
        near = np.flatnonzero(((xy >= (west, south)) & (xy <= (east, north))).all(axis=1))
        shapely.prepare(room.outline)
        found[near[shapely.intersects_xy(room.outline, xy[near])]] = number
    return found


def _reached(is_open: np.ndarray) -> np.ndarray:
    """The open pixels of each cell that can be walked to from its first, with no step back and none across a corner."""
    reached = is_open.copy()
    reached[0] = np.logical_and.accumulate(is_open[0], axis=0)
    for row in range(1, len(reached)):
        reached[row, 0] &= reached[row - 1, 0]
        for column in range(1, len(reached)):
            reached[row, column] &= reached[row - 1, column] | reached[row, column - 1]
    return reached


def _filled(is_known: np.ndarray, room: np.ndarray, is_wall: np.ndarray, steps: int) -> np.ndarray:
    """For each pixel the flat index of the known one that it takes after, or -1."""
    source = np.where(is_known.ravel(), np.arange(is_known.size), -1)
    width = is_known.shape[1]
    is_inner = np.pad(np.ones(np.array(is_known.shape) - 2, dtype=bool), 1).ravel()
    rooms = room.ravel()
    passes_on = np.where(is_wall.ravel(), -1, rooms)
    waiting = np.flatnonzero((source < 0) & is_inner & (rooms > 0))
    for _ in range(steps):
        count = len(waiting)
        for offset in (-1, 1, -width, width):
            neighbours = waiting + offset
            source[waiting] = np.where(passes_on[neighbours] == rooms[waiting], source[neighbours], -1)
            waiting = waiting[source[waiting] < 0]
        if len(waiting) == count:
            break
    waiting = np.flatnonzero((source < 0) & is_inner & (passes_on <= 0))
    for offset in (-1, 1, -width, width) * _OVERLAP:
        source[waiting] = source[waiting + offset]
        waiting = waiting[source[waiting] < 0]
    return source.reshape(is_known.shape)


def _by_vote(classes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of each pixel's four classes, the one with the most weight."""
    winners = classes[0].copy()
    mixed = np.flatnonzero((classes != winners).any(axis=0))
    classes = classes.take(mixed, axis=1)
    weights = weights.take(mixed, axis=1)
    votes = np.array([((classes == each) * weights).sum(axis=0) for each in classes])
    winners[mixed] = classes[votes.argmax(axis=0), np.arange(len(mixed))]
    return np.asarray(winners)
