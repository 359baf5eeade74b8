"""Map footprints into a model: walls and flat roofs, the ground that they stand on, and the woods around."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import shapely

from gpuwise.core.errors import InputError
from gpuwise.formats.maps.elevation import Elevation
from gpuwise.formats.maps.tags import LEVEL_HEIGHT, Footprint, height_of, length_under, says_yes
from gpuwise.formats.maps.woods import make_woods
from gpuwise.formats.references import some_names
from gpuwise.geometry.georeference import Georeference, projection
from gpuwise.geometry.prisms import Prism
from gpuwise.geometry.shapes import common, level_triangles, merged, without
from gpuwise.geometry.terrain import Terrain
from gpuwise.model.raw import Mesh, RawModel, check_size

DEFAULT_HEIGHT = 9.0
# The ground reaches this many metres beyond the buildings, and woods are kept that far.
_GROUND_MARGIN = 100.0
_WOODS_MARGIN = 5000.0
_WIDEST = 50_000.0
# Outlines that share fewer square metres than this only touch.
_TOUCHING = 0.01


@dataclass(frozen=True, kw_only=True)
class MapContents:
    """What a reader found, in longitude and latitude.

    `anchors` are outlines that count towards the origin and the extent, as the buildings do. `crs` is the pyproj
    system that the file was in, if it may be in any.
    """

    buildings: list[Footprint]
    woods: list[Footprint]
    notes: list[str]
    warnings: list[str]
    anchors: list[shapely.Geometry] = field(default_factory=list)
    crs: Any = None


def _bottom_of(footprint: Footprint) -> float:
    given = length_under(footprint.tags, ["min_height"], footprint.unit)
    return given or length_under(footprint.tags, ["building:min_level"], LEVEL_HEIGHT) or 0.0


def _heights(footprints: list[Footprint], tree: shapely.STRtree, is_part: np.ndarray) -> list[float | None]:
    """Each footprint's height. A part with none takes that of the smallest building around its middle."""
    own = [height_of(each.tags, each.unit) for each in footprints]
    heights = list(own)
    outlines = tree.geometries
    for part in np.flatnonzero(is_part):
        if own[part] is None:
            around = tree.query(outlines[part].representative_point(), "intersects")
            buildings = [i for i in around if own[i] and says_yes(footprints[i].tags, "building")]
            if buildings:
                heights[part] = own[min(buildings, key=lambda i: outlines[i].area)]
    return heights


def extrude_footprints(path: Path, contents: MapContents, elevation: Path | None) -> RawModel:
    """Make a model of a map's buildings, ground and woods, in metres from its middle."""
    notes = list(contents.notes)
    warnings = list(contents.warnings)
    footprints = [each for each in contents.buildings if each.tags.get("location") != "underground"]
    if not footprints and not contents.anchors:
        reasons = "".join(f" {warning}" for warning in warnings)
        raise InputError(f"{path}: it holds no building outlines. Export an area with buildings, as polygons.{reasons}")
    outlines = np.array([*(each.outline for each in footprints), *contents.anchors], dtype=object)
    check_size(path, 3 * int(shapely.get_num_coordinates(outlines).sum()))
    origin = _middle_of(path, outlines)
    to_metres = projection(origin, str(path)).transform
    outlines = shapely.transform(outlines, to_metres, interleaved=False)
    low, high = shapely.total_bounds(outlines).reshape(2, 2)
    if not (high - low).max() < _WIDEST:
        raise InputError(f"{path}: it spans more than {_WIDEST / 1000:.0f} km. Export a smaller area.")

    bounds = np.array([low - _GROUND_MARGIN, high + _GROUND_MARGIN])
    terrain = Elevation(elevation, notes, warnings, contents.crs).terrain(origin, bounds) if elevation else None
    meshes = _extrude_buildings(footprints, _repair(footprints, outlines[: len(footprints)], notes), terrain, notes)
    ground = terrain.triangles if terrain else _prism_faces(shapely.box(*bounds.ravel()), 0, 0)
    reach = _GROUND_MARGIN if terrain else _WOODS_MARGIN
    return RawModel(
        [*meshes, Mesh(ground, "ground", "medium_dry_ground", sheet=True)],
        scale=1.0,
        up="z",
        trusted=True,
        georeference=origin,
        is_map=True,
        notes=notes,
        warnings=warnings,
        woods=make_woods(contents.woods, to_metres, shapely.box(*(low - reach), *(high + reach)), notes),
        terrain=terrain,
    )


def _middle_of(path: Path, outlines: np.ndarray) -> Georeference:
    west, south, east, north = shapely.total_bounds(outlines)
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise InputError(
            f"{path}: its coordinates aren't longitude and latitude. Export it in WGS 84, or name its crs."
        )
    return Georeference(round(float(west + east) / 2, 6), round(float(south + north) / 2, 6))


def _repair(footprints: list[Footprint], outlines: np.ndarray, notes: list[str]) -> np.ndarray:
    if len(broken := np.flatnonzero(~shapely.is_valid(outlines))):
        notes.append(
            f"Repaired {len(broken)} self-crossing outlines: {some_names([footprints[i].name for i in broken])}."
        )
        outlines[broken] = shapely.make_valid(outlines[broken], method="structure", keep_collapsed=False)
    outlines = shapely.set_precision(outlines, 0.001)
    if len(flat := np.flatnonzero(shapely.is_empty(outlines))):
        notes.append(f"Left out {len(flat)} outlines with no area: {some_names([footprints[i].name for i in flat])}.")
    return outlines


def _extrude_buildings(
    footprints: list[Footprint], outlines: np.ndarray, terrain: Terrain | None, notes: list[str]
) -> list[Mesh]:
    if not footprints:
        return []
    tree = shapely.STRtree(outlines)
    is_part = np.array([says_yes(each.tags, "building:part") for each in footprints])
    bottoms, tops = _spans(footprints, _heights(footprints, tree, is_part), notes)
    # Parts replace the building where they stand; elsewhere the taller of two that overlap stays whole.
    rank = np.argsort(np.lexsort((tops, is_part)))
    overlaps = _overlaps(tree, rank)
    feet, levels = _footing(terrain, outlines, overlaps, is_part, tops)
    prisms = [
        Prism(outline, level + bottom if bottom else foot, level + top)
        for outline, foot, level, bottom, top in zip(outlines, feet, levels, bottoms, tops, strict=True)
    ]
    meshes = []
    for i, each in enumerate(footprints):
        over = overlaps.indices[overlaps.indptr[i] : overlaps.indptr[i + 1]]
        replacing = bottoms[over] <= bottoms[i]
        own = prisms[i]
        if replacing.any():
            own = own._replace(outline=own.outline.difference(merged(outlines[over[replacing]])))
        faces = _prism_faces(own.outline, own.bottom, own.top, has_underside=bool(bottoms[i]))
        inside = _apart_from(own, [prisms[j] for j in over[~replacing]])
        material = str(each.tags.get("building:material") or "concrete")
        meshes.append(Mesh(faces, each.name, material, "building", sheet=True, inside=inside))
    return meshes


def _spans(footprints: list[Footprint], heights: list[float | None], notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The metres from the ground to each underside and to each roof."""
    notes.append(
        f"{len(footprints)} footprints; {heights.count(None)} have no usable height or levels and were guessed "
        f"at {DEFAULT_HEIGHT:g} m. A level counts as {LEVEL_HEIGHT:g} m."
    )
    tops = np.array([height or DEFAULT_HEIGHT for height in heights])
    bottoms = np.array([_bottom_of(each) for each in footprints])
    # A guess must not put a raised building's top below its underside.
    too_low = np.array([height is None for height in heights]) & (bottoms >= tops)
    tops = np.where(too_low, bottoms + LEVEL_HEIGHT, tops)
    # A canopy is a roof with no walls.
    is_canopy = [each.tags.get("building") == "roof" for each in footprints]
    return np.where(is_canopy, tops, np.minimum(bottoms, tops)), tops


def _overlaps(tree: shapely.STRtree, rank: np.ndarray) -> Any:
    """A sparse matrix whose row i marks the outlines of a higher rank that overlap outline i."""
    outlines = tree.geometries
    pairs = tree.query(outlines, "intersects")
    pairs = pairs[:, rank[pairs[1]] > rank[pairs[0]]]
    pairs = pairs[:, shapely.area(shapely.intersection(*outlines[pairs])) > _TOUCHING]
    return scipy.sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(rank), len(rank)))


def _footing(
    terrain: Terrain | None, outlines: np.ndarray, overlaps: Any, is_part: np.ndarray, tops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The z that each outline's walls go down to, and the z that its heights count from.

    Heights count from a building's lowest ground, and its parts share that level. It is raised where a roof would
    have less than a storey over the highest ground.
    """
    if terrain is None:
        return np.zeros(len(outlines)), np.zeros(len(outlines))
    lowest, highest = terrain.range_under(outlines)
    count, building = scipy.sparse.csgraph.connected_components(overlaps.multiply(is_part) > 0, directed=False)
    level = np.full(count, np.inf)
    np.minimum.at(level, building, lowest)
    np.maximum.at(level, building, highest - np.maximum(tops - LEVEL_HEIGHT, 0))
    return lowest, level[building]


def _apart_from(whole: Prism, others: Sequence[Prism]) -> tuple[Prism, ...]:
    """The pieces of a building that lie in none of the others, so that no metre is paid for twice."""
    pieces = [whole]
    for other in others:
        pieces = [piece for each in pieces for piece in _cut(each, other)]
    return tuple(piece for piece in pieces if piece.top > piece.bottom)


def _cut(prism: Prism, other: Prism) -> list[Prism]:
    if min(prism.top, other.top) <= max(prism.bottom, other.bottom):
        return [prism]
    shared = common(prism.outline, other.outline)
    beside = prism._replace(outline=without(prism.outline, other.outline))
    pieces = [beside, Prism(shared, prism.bottom, other.bottom), Prism(shared, other.top, prism.top)]
    return [piece for piece in pieces if not piece.outline.is_empty]


def _prism_faces(outline: shapely.Geometry, bottom: float, top: float, *, has_underside: bool = False) -> np.ndarray:
    polygons = [part for part in shapely.get_parts(outline) if part.geom_type == "Polygon" and part.area > _TOUCHING]
    triangles = [level_triangles(polygons, z) for z in sorted({top, bottom if has_underside else top})]
    for ring in shapely.get_rings(polygons) if top > bottom else ():
        xy = shapely.get_coordinates(ring)
        a, b, c, d = (
            np.column_stack([p, np.full(len(p), z)])
            for p, z in ((xy[:-1], bottom), (xy[1:], bottom), (xy[1:], top), (xy[:-1], top))
        )
        triangles += [np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)]
    return np.concatenate(triangles)
