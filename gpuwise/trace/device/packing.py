"""The model and the batch as the flat arrays that kernels/job.h and records.h describe."""

from collections.abc import Sequence

import numpy as np

from gpuwise.geometry.bvh import FAN
from gpuwise.geometry.facets import Facets
from gpuwise.geometry.vectors import dot, norm
from gpuwise.radio.clutter import FREE_SPACE_EXPONENT, REFERENCE_DISTANCE
from gpuwise.scene.geometry.solids import Surfaces
from gpuwise.scene.geometry.wedges import Wedges
from gpuwise.trace.inputs import Tiles, Transmitters, rounding_margin
from gpuwise.trace.settings import TraceSettings
from gpuwise.trace.tables import TRANSITION_STEPS, TraceModel, transition

PATTERN_ROWS = 180 * 360
# The cosine between two sides of a facet whose corners, once its sides are pushed out, still lie within its box.
_SQUARE_ENOUGH = 0.5
# The box round a plane's facets is this many tolerances larger, so that rounding puts no corner of a path outside it.
_PLANE_MARGIN = 8
# The corners of that box start this far out, beyond any facet.
_NO_BOX = 1e15
# The transition function's table ends this short of an infinite argument.
_SHORT_OF_INFINITY = 1e-9


def _floats(*columns: np.ndarray) -> np.ndarray:
    """Rows of records, flat. A spare float keeps an empty array from becoming a null pointer."""
    rows = np.column_stack([column.reshape(len(column), int(np.prod(column.shape[1:]))) for column in columns])
    return np.append(rows.astype(np.float32), np.float32(0))


def _rectangle_sizes(facets: Facets) -> np.ndarray:
    """(N, 2): the distances between a rectangle's opposite sides, which are quicker to test. Zeros in other shapes."""
    normal = facets.sides[..., :3]
    offset = facets.sides[..., 3]
    # Each side is tested as the one opposite, moved across. That must move no corner by much of the tolerance.
    heights = np.einsum("nsi,nci->nsc", normal, facets.corners) - offset[..., None]
    across = heights[:, :2] + heights[:, 2:]
    parallel = (np.ptp(across, axis=2) < facets.tolerance / 4).all(axis=1)
    square = np.abs(dot(normal[:, 0], normal[:, 1])) < _SQUARE_ENOUGH
    four_sided = (facets.corners[:, 2] != facets.corners[:, 3]).any(axis=1)
    return across.mean(axis=2) * (parallel & square & four_sided)[:, None]


def _in_packets(rays: np.ndarray) -> np.ndarray:
    """(N, 4): directions, ordered so that each 16 are neighbours: to and fro along bands four rays high."""
    spacing = np.sqrt(4 * np.pi / len(rays))
    band = np.floor(np.arccos(rays[:, 2]) / (4 * spacing))
    turn = np.arctan2(rays[:, 1], rays[:, 0]) / (2 * np.pi)
    order = np.argsort(band + np.where(band % 2, turn, -turn))
    return np.pad(rays[order], ((0, -len(rays) % FAN), (0, 1)), mode="edge")


def pack_model(model: TraceModel) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """The job's arrays and numbers that never change."""
    arrays = _scene_arrays(model)
    if model.wedges is not None:
        arrays |= _diffraction_arrays(model, model.wedges)
    if (patches := model.patches) is not None:
        arrays["patches"] = _floats(patches.corners, patches.normal, patches.slab, patches.share, patches.rank)
    return arrays, _scene_numbers(model) | _settings_numbers(model.settings)


def _scene_arrays(model: TraceModel) -> dict[str, np.ndarray]:
    tree, facet_of = model.surfaces.facets.quick_tree
    volumes = model.surfaces.volumes
    exponents = np.column_stack([volumes.db_per_m, volumes.limit_db]) * np.log(10) / 10
    return {
        "nodes": tree.boxes.ravel(),
        "facet_of": facet_of,
        "facets": _facet_records(model.surfaces),
        "planes": _plane_records(model),
        "slabs": _floats(model.slab_fields.view(float)),
        "slab_powers": _floats(model.slab_powers),
        "rays": _floats(_in_packets(model.settings.rays)),
        "cell_nodes": volumes.tree.boxes.ravel(),
        "cells": _floats(volumes.first_side[:-1], volumes.first_side[1:], exponents),
        "cell_sides": _floats(volumes.sides),
        "ground_nodes": model.ground.tree.boxes.ravel(),
        "ground_facet_of": np.append(model.ground.facet_of, 0).astype(np.int32),
    }


def _facet_records(surfaces: Surfaces) -> np.ndarray:
    facets = surfaces.facets
    plane = facets.planes[facets.plane]
    width, length = _rectangle_sizes(facets).T
    low, high = facets.box.transpose(1, 0, 2)
    unused = np.zeros(len(facets))
    return _floats(plane, surfaces.depth, surfaces.slab, facets.plane, width, facets.sides, length, low, high, unused)


def _plane_records(model: TraceModel) -> np.ndarray:
    facets = model.surfaces.facets
    margin = _PLANE_MARGIN * facets.tolerance
    low = np.full((len(facets.planes), 3), _NO_BOX)
    high = np.full((len(facets.planes), 3), -_NO_BOX)
    np.minimum.at(low, facets.plane, facets.box[:, 0] - margin)
    np.maximum.at(high, facets.plane, facets.box[:, 1] + margin)
    return _floats(facets.planes, low, model.ground.is_plane, high, model.ground.slab)


def _diffraction_arrays(model: TraceModel, wedges: Wedges) -> dict[str, np.ndarray]:
    part = np.linspace(0, 1 - _SHORT_OF_INFINITY, TRANSITION_STEPS + 1)
    values = transition(part / (1 - part))
    return {
        "transition": _floats(np.column_stack([values[:-1], np.diff(values)]).view(float)),
        "wedges": _floats(wedges.start, wedges.axes, wedges.length, wedges.opening, wedges.slab, wedges.thickness),
        "crests": _floats(model.crests.start, model.crests.end, model.crests.gentle),
        "crest_nodes": model.crests.tree.boxes.ravel(),
    }


def _scene_numbers(model: TraceModel) -> dict[str, float]:
    facets = model.surfaces.facets
    volumes = model.surfaces.volumes
    wedges = model.wedges
    patches = model.patches
    tree, _ = facets.quick_tree
    return {
        "first_facet_item": tree.first_item,
        "first_cell_item": volumes.tree.first_item,
        "first_crest_item": 0 if wedges is None else model.crests.tree.first_item,
        "first_ground_item": model.ground.tree.first_item,
        "hilly": int(wedges is not None and model.crests.gentle.any()),
        "absorbing": int(len(volumes) > 0),
        "wedge_count": 0 if wedges is None else len(wedges.length),
        "patch_count": 0 if patches is None else len(patches),
        "patch_near": 0 if patches is None else patches.near,
        "tolerance": facets.tolerance,
        "extent": model.extent,
    }


def _settings_numbers(settings: TraceSettings) -> dict[str, float]:
    return {
        "air_rate": settings.air_rate,
        "background_share": settings.clutter.background_share(np.array(REFERENCE_DISTANCE)).item(),
        "background_fall": settings.clutter.background_exponent - FREE_SPACE_EXPONENT,
        "ray_count": len(settings.rays),
        "last_order": settings.max_reflections,
        "spreading": settings.spreading,
        "wavenumber": settings.wavenumber,
        "cone": settings.cone,
        "cut": settings.cut,
    }


def pack_tiles(tiles: Tiles) -> dict[str, np.ndarray]:
    """The job's arrays for a set of receivers."""
    rows = np.column_stack([tiles.points, tiles.factor]).reshape(-1, FAN, 4)
    points = rows[..., :3]
    centre = (points.min(axis=1) + points.max(axis=1)) / 2
    radius = norm(points - centre[:, None]).max(axis=1) + rounding_margin(points).max(axis=1)
    return {
        "tiles": _floats(rows.transpose(0, 2, 1)),
        "points": _floats(rows),
        "tile_balls": _floats(centre, radius),
        "tile_nodes": tiles.tree.boxes.ravel(),
    }


def pack_patterns(patterns: Sequence[np.ndarray]) -> np.ndarray:
    """The job's table of antenna gains."""
    gains = np.array(patterns).reshape(-1, 181, 361)
    corners = [gains[:, :-1, :-1], gains[:, :-1, 1:], gains[:, 1:, :-1], gains[:, 1:, 1:]]
    return _floats(np.stack(corners, axis=-1))


def pack_transmitters(batch: Transmitters) -> np.ndarray:
    """The job's records for a batch of stations."""
    row = np.where(batch.antenna < 0, -1, batch.antenna * PATTERN_ROWS)
    return _floats(batch.position, row, batch.axes, batch.peak, batch.goal, batch.min_gain)
