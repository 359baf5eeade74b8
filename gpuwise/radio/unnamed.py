"""What the walls and slabs of a building are likely to be, where its file names no material for them."""

from dataclasses import replace
from typing import Literal, get_args

from gpuwise.radio.materials import ITU_MATERIALS, Material

# "concrete" is what release 1.1 took. It leaves them all to the default material.
WallsSetting = Literal["masonry", "light", "concrete"]
WALLS_SETTINGS: tuple[WallsSetting, ...] = get_args(WallsSetting)

# Each is a material of its own, so that a calibration fits them apart.
INNER_WALL = "unnamed_inner_wall"
OUTER_WALL = "unnamed_outer_wall"
SLAB = "unnamed_slab"
UNNAMED = (INNER_WALL, OUTER_WALL, SLAB)

# Wi-Fi planners' stock figure for a stud wall, in dB.
_DRY_WALL_DB = 3.0
# In metres. With its screed and ceiling a floor costs more than its structure alone, as surveys across floors show.
_SLAB_THICKNESS = 0.3


def unnamed_materials(walls: Literal["masonry", "light"]) -> dict[str, Material]:
    """The three materials by name. A building of stud walls still has a heavy shell and floors."""
    brick = ITU_MATERIALS["brick"]
    inner = brick if walls == "masonry" else replace(ITU_MATERIALS["plasterboard"], loss_db=_DRY_WALL_DB)
    slab = replace(ITU_MATERIALS["concrete"], thickness=_SLAB_THICKNESS)
    return {name: replace(like, name=name) for name, like in zip(UNNAMED, (inner, brick, slab), strict=True)}
