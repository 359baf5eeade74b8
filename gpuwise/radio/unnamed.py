"""What the walls and slabs of a building are likely to be, where its file names no material for them."""

from dataclasses import replace
from typing import Literal, get_args

from gpuwise.radio.materials import ITU_MATERIALS, Material
from gpuwise.radio.wall_types import WALL_TYPES

# "concrete" is what release 1.1 took. It leaves them all to the default material.
WallsSetting = Literal["masonry", "light", "concrete"]
WALLS_SETTINGS: tuple[WallsSetting, ...] = get_args(WallsSetting)

# Each is a material of its own, so that a calibration fits them apart.
INNER_WALL = "unnamed_inner_wall"
OUTER_WALL = "unnamed_outer_wall"
SLAB = "unnamed_slab"
UNNAMED = (INNER_WALL, OUTER_WALL, SLAB)

# In metres. With its screed and ceiling a floor costs more than its structure alone, as surveys across floors show.
_SLAB_THICKNESS = 0.3


def unnamed_materials(walls: Literal["masonry", "light"]) -> dict[str, Material]:
    """The three materials by name. A building of stud walls still has a heavy shell and floors."""
    brick = ITU_MATERIALS["brick"]
    # Both are as thick, so that the setting changes the losses and leaves the floors and the receivers as they are.
    inner = brick if walls == "masonry" else replace(WALL_TYPES["dry_wall"], thickness=brick.thickness)
    slab = replace(ITU_MATERIALS["concrete"], thickness=_SLAB_THICKNESS)
    return {name: replace(like, name=name) for name, like in zip(UNNAMED, (inner, brick, slab), strict=True)}
