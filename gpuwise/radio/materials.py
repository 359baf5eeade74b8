"""Building materials, with the constants of ITU-R P.2040, table 3."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

_VACUUM_PERMITTIVITY = 8.8541878128e-12
# Degli-Esposti and others (IEEE Trans. Antennas Propag. 55(1), 2007) found scattering coefficients of 0.4 for a
# building's wall with windows, and 0.05 for one of sheet metal. A share of power is the coefficient's square.
WALL_SCATTERING = 0.16
_METAL_SCATTERING = 0.0025
# Paths meet the ground near grazing, where it is smooth.
_GROUND_SCATTERING = 0.0


class ItuConstants(NamedTuple):
    """From `from_ghz` to `to_ghz`, the permittivity is a f^b and the conductivity c f^d S/m, with f in GHz."""

    from_ghz: float
    to_ghz: float
    a: float
    b: float
    c: float
    d: float

    def octaves_outside(self, frequency: float) -> float:
        ghz = frequency / 1e9
        return max(0.0, math.log2(self.from_ghz / ghz), math.log2(ghz / self.to_ghz))


class StatedLoss(NamedTuple):
    """A loss by the metre, or else for each crossing, that is stated from `low` to `high` Hz."""

    low: float
    high: float
    loss_db_per_m: float | None = None
    loss_db: float | None = None


@dataclass(frozen=True)
class Material:
    """A material, and the thickness in metres that a sheet of it has.

    With `loss_db`, a crossing costs that much at any angle and thickness, and the bands serve for reflection alone.
    The same holds with `loss_db_per_m`, which each metre of a path inside costs. `in_volume` marks the faces of a
    body whose volume charges for those metres, so that the faces don't. What `is_foliage` gets its loss by the metre
    from the frequency, with a `limit_db` that the loss of a straight leg tends to.

    `scattering` is the share that a face spreads diffusely, of the power that doesn't go through its wall.
    Of the losses `by_band`, the nearest of each kind takes the place of `loss_db` or `loss_db_per_m`.
    `is_guess` marks the default where it stands in for an indoor face, until the face's place shows what is likely.
    """

    name: str
    thickness: float
    bands: tuple[ItuConstants, ...]
    loss_db: float | None = None
    loss_db_per_m: float | None = None
    in_volume: bool = False
    is_foliage: bool = False
    limit_db: float = 0.0
    scattering: float = WALL_SCATTERING
    by_band: tuple[StatedLoss, ...] = ()
    is_guess: bool = False

    def in_band(self, frequency: float) -> "Material":
        """The material with the one loss that it has at a frequency."""
        if not self.by_band:
            return self
        nearest_first = sorted(self.by_band, key=lambda each: max(each.low / frequency, frequency / each.high))
        return replace(
            self,
            loss_db=next((each.loss_db for each in nearest_first if each.loss_db is not None), self.loss_db),
            loss_db_per_m=next(
                (each.loss_db_per_m for each in nearest_first if each.loss_db_per_m is not None), self.loss_db_per_m
            ),
            by_band=(),
        )

    @property
    def has_stated_loss(self) -> bool:
        """Whether its loss is given in dB, and doesn't follow from its constants."""
        return self.loss_db is not None or self.loss_db_per_m is not None

    @property
    def reflects(self) -> bool:
        return any(band.a != 1 or band.c != 0 for band in self.bands)

    @property
    def acts_at_faces(self) -> bool:
        """Whether a path is changed at a body's faces: by a reflection, or by a loss for each crossing."""
        return self.reflects or self.loss_db is not None

    def band(self, frequency: float) -> ItuConstants:
        """The first band that holds the frequency, or else the nearest."""
        return min(self.bands, key=lambda band: band.octaves_outside(frequency))

    def permittivity(self, frequency: float) -> float:
        """The real relative permittivity: ITU-R P.2040-3 (57)."""
        band = self.band(frequency)
        return float(band.a * (frequency / 1e9) ** band.b)

    def conductivity(self, frequency: float) -> float:
        """The conductivity in S/m: ITU-R P.2040-3 (58)."""
        band = self.band(frequency)
        return float(band.c * (frequency / 1e9) ** band.d)

    def complex_permittivity(self, frequency: float) -> complex:
        """Relative permittivity with its loss, for fields that go as exp(+j omega t): ITU-R P.2040-3 (9b)."""
        loss = self.conductivity(frequency) / (2 * math.pi * frequency * _VACUUM_PERMITTIVITY)
        return complex(self.permittivity(frequency), -loss)


def constant_bands(permittivity: float, conductivity: float) -> tuple[ItuConstants, ...]:
    """The bands of a material whose constants hold at every frequency."""
    return (ItuConstants(from_ghz=1e-6, to_ghz=1e6, a=permittivity, b=0.0, c=conductivity, d=0.0),)


# The bands of a body that only absorbs.
LIKE_AIR = constant_bands(permittivity=1.0, conductivity=0.0)
# Those of a wall that has a stated loss and no known material.
LIKE_MASONRY = constant_bands(permittivity=4.0, conductivity=0.0)

# Each has a name, the thickness of a sheet, and its rows of the table.
ITU_MATERIALS = {
    material.name: material
    for material in (
        Material("vacuum", 0.05, (ItuConstants(0.001, 100, 1, 0, 0, 0),)),
        Material(
            "concrete",
            0.2,
            (ItuConstants(1, 100, 5.24, 0, 0.0462, 0.7822), ItuConstants(110, 330, 5.17, 0, 0.0145, 1.09)),
        ),
        Material(
            "brick", 0.24, (ItuConstants(1, 40, 3.91, 0, 0.0238, 0.16), ItuConstants(110, 330, 4.15, 0, 0.0006, 1.5712))
        ),
        Material(
            "plasterboard",
            0.1,
            (
                ItuConstants(1, 100, 2.73, 0, 0.0085, 0.9395),
                ItuConstants(110, 330, 2.56, 0, 0.0001, 1.7799),
                ItuConstants(100, 400, 2.65, 0, 0.0002, 1.598),
            ),
        ),
        Material(
            "wood",
            0.04,
            (
                ItuConstants(0.001, 100, 1.99, 0, 0.0047, 1.0718),
                ItuConstants(110, 330, 1.82, 0, 0.004, 1.0761),
                ItuConstants(100, 400, 2.1183, 0, 0.0055, 1.1113),
            ),
        ),
        Material(
            "glass",
            0.01,
            (
                ItuConstants(0.1, 100, 6.31, 0, 0.0036, 1.3394),
                ItuConstants(220, 450, 5.79, 0, 0.0004, 1.658),
                ItuConstants(100, 400, 6.5767, 0, 0.0012, 1.4697),
            ),
        ),
        Material("clear_acrylic", 0.01, (ItuConstants(110, 330, 2.58, 0, 0.0001, 1.6524),)),
        Material(
            "ceiling_board",
            0.015,
            (
                ItuConstants(1, 100, 1.48, 0, 0.0011, 1.075),
                ItuConstants(220, 450, 1.52, 0, 0.0029, 1.029),
                ItuConstants(100, 400, 1.2567, 0, 0.00013, 1.454),
            ),
        ),
        Material(
            "chipboard",
            0.02,
            (ItuConstants(1, 100, 2.58, 0, 0.0217, 0.78), ItuConstants(100, 200, 2.16, 0, 0.0023, 1.359)),
        ),
        Material(
            "plywood",
            0.02,
            (
                ItuConstants(1, 40, 2.71, 0, 0.33, 0),
                ItuConstants(110, 330, 1.94, 0, 0.0067, 0.9982),
                ItuConstants(100, 400, 2.17, 0, 0.0063, 1.045),
            ),
        ),
        Material(
            "marble",
            0.03,
            (
                ItuConstants(1, 60, 7.074, 0, 0.0055, 0.9262),
                ItuConstants(110, 330, 7.94, 0, 0.0001, 1.733),
                ItuConstants(100, 400, 8.62, 0, 0.0027, 1.15),
            ),
        ),
        Material(
            "floorboard",
            0.02,
            (
                ItuConstants(50, 100, 3.66, 0, 0.0044, 1.3515),
                ItuConstants(220, 300, 5.27, 0, 2.22e-17, 7.3413),
                ItuConstants(300, 400, 5.27, 0, 0.0003, 2.0298),
                ItuConstants(400, 450, 5.27, 0, 49.8726, 0),
                ItuConstants(100, 400, 3.1575, 0, 0.001675, 1.32775),
            ),
        ),
        Material("vinyl_tile", 0.003, (ItuConstants(1, 40, 3.62, 0, 0.0051, 0.8422),)),
        Material("carpet_tile", 0.007, (ItuConstants(1, 40, 2.08, 0, 0.0009, 0.82),)),
        Material(
            "asphalt_concrete", 0.1, (ItuConstants(1, 40, 4.83, 0, 0.0108, 1.3969),), scattering=_GROUND_SCATTERING
        ),
        Material("metal", 0.005, (ItuConstants(1, 100, 1, 0, 10000000, 0),), scattering=_METAL_SCATTERING),
        Material("very_dry_ground", 1.0, (ItuConstants(1, 10, 3, 0, 0.00015, 2.52),), scattering=_GROUND_SCATTERING),
        Material(
            "medium_dry_ground", 1.0, (ItuConstants(1, 10, 15, -0.1, 0.035, 1.63),), scattering=_GROUND_SCATTERING
        ),
        Material("wet_ground", 1.0, (ItuConstants(1, 10, 30, -0.4, 0.15, 1.3),), scattering=_GROUND_SCATTERING),
    )
}

# Planners' stock figures for a loaded warehouse rack, and for shop or book shelves. They absorb and don't reflect.
OBSTACLE_MATERIALS = {
    "rack": Material("rack", 1.0, LIKE_AIR, loss_db_per_m=18.0),
    "shelf": Material("shelf", 0.4, LIKE_AIR, loss_db_per_m=5.0),
}
BUILT_IN_MATERIALS = ITU_MATERIALS | OBSTACLE_MATERIALS

# 3GPP TR 38.901, 7.4.3.1: what the rooms of a building cost, for each metre. No object's name is matched to it.
BUILDING_INTERIOR = Material("building_interior", 1.0, LIKE_AIR, loss_db_per_m=0.5)
