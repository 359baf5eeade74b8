"""What a project has on a floor beside its walls. Places are in metres, and heights are over the floor."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import shapely
from shapely import affinity

from gpuwise.geometry.shapes import NOTHING, common
from gpuwise.model.raw import Absorber
from gpuwise.radio.materials import Material


@dataclass(frozen=True, kw_only=True)
class AccessPoint:
    """One radio of an access point, aimed as a `Station` is. None stands for what the project doesn't say.

    `band` names one of Wi-Fi's. `channel` is the primary one, and `width` is in Hz.
    """

    name: str
    position: tuple[float, float, float]
    band: str | None
    power_dbm: float | None
    antenna: str | None
    azimuth: float
    tilt: float
    channel: int | None
    width: float


@dataclass(frozen=True, kw_only=True)
class StoreyContents:
    """What a storey holds beside its walls. `slab` is what its floor is made of, and `holes` where it has none.

    Coverage is wanted in `to_cover`, or everywhere if that is None, and never in `left_out`. An absorber that reaches
    the ceiling has an infinite top.
    """

    slab: Material | None = None
    holes: shapely.Geometry = NOTHING
    to_cover: shapely.Geometry | None = None
    left_out: shapely.Geometry = NOTHING
    absorbers: tuple[Absorber, ...] = ()
    access_points: tuple[AccessPoint, ...] = ()

    def moved(self, offset: tuple[float, float], turn: float = 0.0) -> "StoreyContents":
        """The contents turned anticlockwise about the origin by some degrees, and then shifted."""

        def placed(shape: shapely.Geometry) -> shapely.Geometry:
            return affinity.translate(affinity.rotate(shape, turn, origin=(0, 0)), *offset)

        def carried(each: AccessPoint) -> AccessPoint:
            point = placed(shapely.Point(each.position[:2]))
            return replace(each, position=(point.x, point.y, each.position[2]), azimuth=(each.azimuth - turn) % 360)

        return replace(
            self,
            holes=placed(self.holes),
            to_cover=None if self.to_cover is None else placed(self.to_cover),
            left_out=placed(self.left_out),
            absorbers=self._absorbers_over(placed),
            access_points=tuple(map(carried, self.access_points)),
        )

    def within(self, box: shapely.Polygon) -> "StoreyContents":
        """The contents with only the absorbers and access points that are in a box."""
        absorbers = self._absorbers_over(lambda outline: common(outline, box))
        return replace(
            self,
            absorbers=tuple(each for each in absorbers if not each.prism.outline.is_empty),
            access_points=tuple(each for each in self.access_points if shapely.intersects_xy(box, *each.position[:2])),
        )

    def _absorbers_over(self, change: Callable[[shapely.Geometry], shapely.Geometry]) -> tuple[Absorber, ...]:
        """The absorbers, each with its outline changed."""
        return tuple(
            Absorber(material, prism._replace(outline=change(prism.outline))) for material, prism in self.absorbers
        )
