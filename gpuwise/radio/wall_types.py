"""Walls, doors and glazing as planners know them: by their loss for each crossing."""

from dataclasses import replace

from gpuwise.radio.materials import ITU_MATERIALS, Material, StatedLoss
from gpuwise.radio.standards.wifi import WIFI_BANDS

# The stock wall types of Ekahau's projects, the same in every band: what each reflects like, its dB and its metres.
_STOCK = {
    "cubicle": ("chipboard", 1, 0.1),
    "hollow_dry_wall": ("plasterboard", 2, 0.1),
    "dry_wall": ("plasterboard", 3, 0.1),
    "cinder_block": ("brick", 5, 0.25),
    "brick_wall": ("brick", 10, 0.3),
    "concrete_wall": ("concrete", 12, 0.5),
    "lift_shaft": ("concrete", 30, 0.2),
    "single_glazing": ("glass", 1, 0.005),
    "hollow_door": ("wood", 4, 0.04),
    "solid_door": ("wood", 6, 0.04),
    "roller_door": ("metal", 11, 0.038),
    "fire_door": ("metal", 13, 0.04),
}
# 3GPP TR 38.901, table 7.4.3-1, for standard multi-pane and infrared-reflecting glass: dB, and dB more for each GHz.
_GLAZING = {"double_glazing": (2, 0.2), "coated_glass": (23, 0.3)}
_GLAZING_THICKNESS = 0.025
# Beside Wi-Fi's bands, glazing has a loss at each of these GHz. Any other frequency takes the nearest.
_OTHER_GHZ = (0.8, 1.8, 3.5, 10, 14, 19, 24, 28, 33, 39, 47, 54, 60, 70, 80, 90, 100)


def _glazing(name: str, loss_db: float, db_per_ghz: float) -> Material:
    def at(frequency: float) -> float:
        return round(loss_db + db_per_ghz * frequency / 1e9, 1)

    in_wifi = [StatedLoss(band.low, band.high, loss_db=at(band.usual)) for band in WIFI_BANDS.values()]
    elsewhere = [StatedLoss(ghz * 1e9, ghz * 1e9, loss_db=at(ghz * 1e9)) for ghz in _OTHER_GHZ]
    glass = replace(ITU_MATERIALS["glass"], name=name, thickness=_GLAZING_THICKNESS)
    return replace(glass, loss_db=at(WIFI_BANDS["5 GHz"].usual), by_band=(*in_wifi, *elsewhere))


WALL_TYPES = {
    name: replace(ITU_MATERIALS[like], name=name, loss_db=float(loss_db), thickness=thickness)
    for name, (like, loss_db, thickness) in _STOCK.items()
} | {name: _glazing(name, *law) for name, law in _GLAZING.items()}
